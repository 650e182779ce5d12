"""The Bloch waves of a rod lattice at several frequencies, in one polarization."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.media import slightly_lossy
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.waves import plane
from whitneyhom.waves.harmonics.bloch import bloch_phases, bloch_waves
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.harmonics.fields import RodFields
from whitneyhom.waves.harmonics.radial import RadialTable, Shells
from whitneyhom.waves.harmonics.rod import Rod
from whitneyhom.waves.interface import Candidates, EntryFace, WavePairs
from whitneyhom.waves.selection import RULES, choose
from whitneyhom.whitney.quadrature import gauss


class RodWaves:
    """The moments that all directions share. `table` is made for these shells, frequencies and boundary."""

    def __init__(
        self,
        cell: Cell,
        rod: Rod,
        frequencies: Sequence[float],
        polarization: Polarization,
        shells: Shells,
        boundary: Boundary,
        table: RadialTable,
    ) -> None:
        self._cell, self._rod, self._polarization, self.boundary = cell, rod, polarization, boundary
        self.frequencies, self._omega = list(frequencies), 2 * np.pi * np.array(frequencies)
        self._lossless, self._traces = shells.lossless, boundary.traces(table, shells)
        self._moments = boundary.moments(self._traces)
        self._fields = [
            RodFields(rod, boundary.harmonics, shells.at(number), omega, polarization)
            for number, omega in enumerate(self._omega.tolist())
        ]
        self._lossy_moments: dict[int, Array] = {}

    def along(self, direction: Direction) -> list[WavePairs | None]:
        phases, coefficients = bloch_waves(self.boundary, self._moments, direction)
        traces = real_product(self._traces, coefficients)
        (u, flux_x, flux_y), sides = traces, self.boundary.sides
        # The first moment of a side is its mean.
        along = self._rod.width * flux_y[:, sides[1].start], -self._rod.height * flux_x[:, sides[0].start]
        corner = plane.corner_circulations(self._polarization, self._omega[:, None], u[:, -1], *along)
        faces = tuple(self._entry_face(axis, traces[:, :, sides[axis]]) for axis in (0, 1) if direction[axis])
        with_loss = partial(self._phases_with_loss, direction)
        candidates = Candidates(direction, phases, corner, faces, coefficients, self._fields, with_loss)
        # Inversion pairs λ with 1/λ, even where reciprocity does not.
        return choose(candidates, self._cell.lattice, self._lossless, rule=RULES[self._cell.basis.pick])

    def _entry_face(self, axis: int, moments: Array) -> EntryFace:
        """The fields on a low side, from the moments (3, frequencies, count, waves) of u and its flux."""
        u, weights, series = _face_rule(axis, moments.shape[2])
        samples = real_product(series, moments)
        return EntryFace(
            axis, u, weights, plane.vector_fields(self._polarization, self._omega[:, None, None], *samples)
        )

    def _phases_with_loss(self, direction: Direction, rows: Array) -> Array:
        boundary = self.boundary
        if new := [row for row in rows.tolist() if row not in self._lossy_moments]:
            media = [slightly_lossy(self._cell.media(self.frequencies[row])) for row in new]
            shells = Shells.of(self._rod, media, self._polarization)
            table = RadialTable(shells, self._omega[new], boundary.harmonics.orders, boundary.radii)
            self._lossy_moments.update(
                zip(new, boundary.moments(boundary.traces(table, shells)), strict=True)
            )
        return bloch_phases(
            boundary, np.array([self._lossy_moments[row] for row in rows.tolist()]), direction
        )


@cache
def _face_rule(axis: int, count: int) -> tuple[Array, Array, Array]:
    """Gauss's points on a low side, their weights, and the matrix that sums the moments there."""
    nodes, weights = gauss(count)
    u = np.zeros((count, 3))
    u[:, axis], u[:, 1 - axis] = -0.5, nodes
    return u, weights, np.polynomial.legendre.legvander(2 * nodes, count - 1) * (2 * np.arange(count) + 1)
