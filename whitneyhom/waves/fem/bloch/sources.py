"""Which sectors give the waves of a direction. One that a rotation makes a copy of another is not solved."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction
from whitneyhom.cell.symmetry import Symmetry
from whitneyhom.errors import SolverError
from whitneyhom.waves.copies import images, turned_waves
from whitneyhom.waves.fem.mirrors.blocks import MirrorBlocks
from whitneyhom.waves.fem.mirrors.gluing import Gluing
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import direction_name, reciprocal

Entry = WavePairs | SolverError


@dataclass(frozen=True)
class Source:
    """A sector whose waves give those of `direction`, after the rotation `matrix` if there is one."""

    sector: Sector
    direction: Direction
    matrix: Array | None = None

    def waves(self, entries: Sequence[Entry]) -> list[Entry]:
        """The waves along `direction` at some frequencies, from the sector's waves or errors at them."""
        if self.matrix is not None:
            lattice = self.sector.operator.mesh.space.geometry.lattice
            entries = turned_waves(entries, self.matrix, lattice, self.direction)
        name = direction_name(self.direction)
        return [e if isinstance(e, WavePairs) else type(e)(f"along {name}, {e}") for e in entries]


class Sources:
    """The sectors of one operator. `of(direction)` lists the sources of that direction's waves."""

    def __init__(self, operator: WaveOperator, symmetry: Symmetry) -> None:
        self._symmetry, self._unfolding = symmetry, Unfolding.of(operator.mesh)
        self._gluing = cache(partial(Gluing, operator, self._unfolding))
        self._blocks = MirrorBlocks.of_crystal(operator)
        self._solved: list[tuple[Sector, Array]] = []
        self.of = cache(self._of)

    def _of(self, direction: Direction) -> list[Source]:
        """One source for each parity that a plane wave along this direction can have.

        A plane wave is odd in a mirror if its e is normal to it, and even if e lies in it.
        """
        lattice = self._symmetry.lattice
        k = reciprocal(lattice) @ direction
        if lattice.dimension == 2:
            return [self._source(direction, 0, np.diag([0.0, 0.0, 1.0]))]
        spans = {
            1 << bit: _onto(lattice.matrix[mirror.axis])
            for bit, mirror in enumerate(self._unfolding.mirrors)
            if not direction[mirror.axis]
        }
        if len(spans) < 2:
            spans[0] = np.eye(3) - _onto(k) - sum(spans.values())
        return [self._source(direction, parity, span) for parity, span in spans.items()]

    def _source(self, direction: Direction, parity: int, span: Array) -> Source:
        """A known sector that a symmetry turns into the one asked for, or else a new one.

        `span` (3, 3) projects on the polarizations that the sector has.
        """
        lattice, operations = self._symmetry.lattice, self._symmetry.of_cell
        for sector, known in self._solved:
            for matrix, image in zip(operations, images(lattice, operations, sector.direction), strict=True):
                if image == direction and np.allclose(matrix @ known @ matrix.T, span):
                    return Source(sector, direction, matrix)
        sector = Sector(self._gluing(direction), self._blocks, parity, round(np.trace(span)))
        self._solved.append((sector, span))
        return Source(sector, direction)


def _onto(vector: Array) -> Array:
    return np.outer(vector, vector) / (vector @ vector)
