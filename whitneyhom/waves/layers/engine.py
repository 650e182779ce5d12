"""Bloch waves, static fields and rows of a stack, with ever more points across each layer."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Media, are_lossless, are_reciprocal, slightly_lossy
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.uniformity import Stack, as_stack, uniform_axes
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.copies import originals, turned_waves
from whitneyhom.waves.interface import Contraction, Opaque, Statics, WavePairs
from whitneyhom.waves.layers.modes import TooManyWaves
from whitneyhom.waves.layers.row import StackRows
from whitneyhom.waves.layers.slices import Slices
from whitneyhom.waves.layers.statics import stack_statics
from whitneyhom.waves.layers.waves import StackWaves
from whitneyhom.waves.selection import RULES, TOO_FEW, choose, direction_name

# The points that each level adds to a slice. Two more gain a digit at least, and mostly several.
_ADDED_POINTS, _CONTRACTION = (0, 2, 4, 8, 14), Contraction(0.1)
# A problem of this size takes about a gigabyte.
_MOST_UNKNOWNS = 200_000

_CROWDED = "along {}, the period is so many wavelengths thick that no one wave stands for it"


def _points(slices: Slices, tolerance: float, added: int) -> int:
    points = slices.points_for(tolerance) + added
    if len(slices.zeta) * points * len(slices.components) > _MOST_UNKNOWNS:
        raise OutOfReach("the stack has too many layers, or too many wavelengths in a period")
    return points


class StackSolver:
    """One resolution, with `added` more points in each slice than the tolerance is expected to need.

    `crowded` holds the ω, polarization and direction of each search that had too many waves. All resolutions
    share it, since a finer one would fail too.
    """

    contraction, takes_batches, has_expensive_probes = _CONTRACTION, False, False

    def __init__(self, cell: Cell, stack: Stack, added: int, crowded: set[Hashable]) -> None:
        self.cell, self.stack, self.added, self._crowded = cell, stack, added, crowded
        self._originals = cache(lambda each: originals(cell.lattice, symmetry_of(cell).of_cell, each))
        self.resolution = f"{len(stack.regions)} layer{'s' * (len(stack.regions) > 1)}"

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs | Opaque]]:
        # A wave that is only probed is matched to its prediction, so no tie need be broken.
        return [self._at(f, polarization, tuple(directions), breaks_ties=not probe) for f in frequencies]

    def _at(
        self,
        frequency: float,
        polarization: Polarization,
        directions: tuple[Direction, ...],
        breaks_ties: bool,
    ) -> list[WavePairs | Opaque]:
        lattice, media = self.cell.lattice, self.cell.media(frequency)
        slices = Slices.of(self.stack, lattice, media, 2 * np.pi * frequency, polarization)
        found: dict[Direction, WavePairs | str] = {}
        for direction, (original, matrix, _) in self._originals(directions).items():
            if original == direction:
                found[direction] = self._chosen(slices, media, direction, breaks_ties)
            else:
                (found[direction],) = turned_waves([found[original]], matrix, lattice, direction)
        return [
            Opaque(each.format(direction_name(direction))) if isinstance(each, str) else each
            for direction, each in found.items()
        ]

    def _chosen(
        self, slices: Slices, media: Media, direction: Direction, breaks_ties: bool
    ) -> WavePairs | str:
        """The waves, or the reason why there are none, with a gap for the direction's name."""
        if (search := (slices.omega, slices.polarization, direction)) in self._crowded:
            return _CROWDED
        lattice, rule = self.cell.lattice, RULES[self.cell.basis.pick]
        points = _points(slices, self.cell.tolerance, self.added)
        # The share that the search sees differs a little from that on the entry face.
        waves = StackWaves(slices, lattice, self.stack.axis, direction, points, rule.least_coupling / 2)

        def with_loss() -> StackWaves:
            lossy = Slices.of(self.stack, lattice, slightly_lossy(media), slices.omega, slices.polarization)
            return replace(waves, slices=lossy)

        try:
            if not len(waves.modes.phases):
                return "no wave gets through the layers along {}"
            candidates = waves.candidates(with_loss if breaks_ties else lambda: waves)
            (pairs,) = choose(
                candidates, lattice, np.array([are_lossless(media)]), are_reciprocal(media), rule=rule
            )
        except TooManyWaves:
            self._crowded.add(search)
            return _CROWDED
        return pairs or f"along {{}}, {TOO_FEW}"

    def statics(self, polarization: Polarization) -> Statics:
        if self.cell.geometry.has_sheets:
            raise OutOfReach("the layers engine takes no sheet at frequency 0")
        return stack_statics(self.stack, self.cell.lattice, self.cell.media(0.0), polarization)

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        return 0.0, ""


class LayersEngine:
    def __init__(self, cell: Cell) -> None:
        if (stack := as_stack(cell.geometry)) is None:
            raise OutOfReach("the cell is no stack of flat layers")
        self.cell, self.stack = cell, stack
        crowded: set[Hashable] = set()
        self._solvers = [StackSolver(cell, stack, added, crowded) for added in _ADDED_POINTS]

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[StackSolver]:
        yield from self._solvers
        raise OutOfReach("rounding limits the accuracy")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[StackRows]:
        cell, stack = self.cell, replace(self.stack, axis=cut.axis)
        if not set(cut.lateral) <= set(uniform_axes(cell.geometry)):
            raise OutOfReach("the layers end on the slab's surface, which needs the fem engine")
        share = float(cut.sheet_faces == (0,)) if len(cut.sheet_faces) == 1 else 0.5
        slices = Slices.of(
            stack, cell.lattice, cell.media(frequency), 2 * np.pi * frequency, polarization, share
        )
        for added in _ADDED_POINTS:
            yield StackRows(slices, cut, _points(slices, cell.tolerance, added), _CONTRACTION)
        raise OutOfReach("rounding limits the accuracy")
