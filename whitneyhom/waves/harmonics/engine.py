"""Bloch waves and static fields of a rod lattice, with ever more harmonics."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import slightly_lossy
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves import plane
from whitneyhom.waves.harmonics.bloch import bloch_phases, bloch_waves
from whitneyhom.waves.harmonics.boundary import Boundary, boundary
from whitneyhom.waves.harmonics.fields import RodFields
from whitneyhom.waves.harmonics.radial import Layers, RadialTable
from whitneyhom.waves.harmonics.rod import Rod, as_rod
from whitneyhom.waves.harmonics.row import RodRows
from whitneyhom.waves.harmonics.statics import rod_statics
from whitneyhom.waves.interface import Candidates, Contraction, EntryFace, Statics, WavePairs
from whitneyhom.waves.selection import choose, not_found
from whitneyhom.whitney.quadrature import gauss

# Beyond this many moments a side, rounding grows faster than the truncation error falls.
_MOST_MOMENTS = 42
# Moments added at each step, which buy about two digits.
_STEP = 4


class HarmonicsSolver:
    """`count` Legendre moments on each side, and four times as many harmonics."""

    contraction = Contraction(0.3)
    takes_batches = True

    def __init__(self, cell: Cell, rod: Rod, count: int) -> None:
        self.cell, self.rod, self._count = cell, rod, count
        self.resolution = f"{4 * count} harmonics"
        self._last_table: tuple[bytes, RadialTable] | None = None
        self._last_lossy: tuple[object, Array] | None = None

    def boundary(self, layers: Layers) -> Boundary:
        has_mirrors = self.cell.uses_symmetry and not layers.is_gyrotropic
        return boundary(self.rod.width, self.rod.height, self._count, has_mirrors)

    def _traces(self, sides: Boundary, layers: Layers, omega: Array) -> Array:
        key = omega.tobytes() + layers.indices.tobytes()
        if self._last_table is None or self._last_table[0] != key:
            self._last_table = key, RadialTable(layers, omega, sides.harmonics.orders, sides.radii)
        return sides.traces(self._last_table[1], layers)

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs] | SolverError]:
        omega = 2 * np.pi * np.array(frequencies)
        layers = Layers.of(self.rod, [self.cell.media(frequency) for frequency in frequencies], polarization)
        sides = self.boundary(layers)
        traces = self._traces(sides, layers, omega)
        moments = sides.moments(traces)
        fields = [
            RodFields(self.rod, sides.harmonics, layers.at(number), w, polarization)
            for number, w in enumerate(omega.tolist())
        ]
        chosen = []
        for direction in directions:
            phases, coefficients = bloch_waves(sides, moments, direction)
            of_waves = real_product(traces, coefficients)
            u, flux_x, flux_y = of_waves
            left, bottom = (side.start for side in sides.sides)  # where their means are
            along = self.rod.width * flux_y[:, bottom], -self.rod.height * flux_x[:, left]
            corner = plane.corner_circulations(polarization, omega[:, None], u[:, -1], *along)
            faces = tuple(
                _entry_face(axis, of_waves[:, :, side], omega, polarization)
                for axis, side in enumerate(sides.sides)
                if direction[axis]
            )
            with_loss = partial(self._phases_with_loss, sides, np.array(frequencies), polarization, direction)
            candidates = Candidates(direction, phases, corner, faces, coefficients, fields, with_loss)
            # Inversion pairs λ with 1/λ, even where reciprocity does not.
            chosen.append(choose(candidates, self.cell.lattice, layers.lossless))
        return [
            not_found(directions[pairs.index(None)]) if None in pairs else list(pairs)
            for pairs in zip(*chosen, strict=True)
        ]

    def unresolved(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        return 0.0, ""

    def _phases_with_loss(
        self,
        sides: Boundary,
        frequencies: Array,
        polarization: Polarization,
        direction: Direction,
        rows: Array,
    ) -> Array:
        key = sides, frequencies[rows].tobytes(), polarization
        if self._last_lossy is None or self._last_lossy[0] != key:  # the directions share it
            media = [slightly_lossy(self.cell.media(f)) for f in frequencies[rows].tolist()]
            layers = Layers.of(self.rod, media, polarization)
            table = RadialTable(layers, 2 * np.pi * frequencies[rows], sides.harmonics.orders, sides.radii)
            self._last_lossy = key, sides.moments(sides.traces(table, layers))
        return bloch_phases(sides, self._last_lossy[1], direction)

    def statics(self, polarization: Polarization) -> Statics:
        layers = Layers.static(self.rod, self.cell.media(0.0), polarization)
        return rod_statics(self.boundary(layers), layers, self.rod.width * self.rod.height, polarization)


def _entry_face(axis: int, moments: Array, omega: Array, polarization: Polarization) -> EntryFace:
    """From the Legendre moments (3, frequencies, count, waves) of u and its flux."""
    count = moments.shape[2]
    nodes, weights = gauss(count)
    u = np.zeros((count, 3))
    u[:, axis], u[:, 1 - axis] = -0.5, nodes
    series = np.polynomial.legendre.legvander(2 * nodes, count - 1) * (2 * np.arange(count) + 1)
    fields = plane.vector_fields(polarization, omega[:, None, None], *real_product(series, moments))
    return EntryFace(axis, u, weights, fields)


class HarmonicsEngine:
    def __init__(self, cell: Cell) -> None:
        self.cell, self.rod = cell, as_rod(cell.geometry)
        self._solvers: dict[int, HarmonicsSolver] = {}

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[HarmonicsSolver]:
        # About two moments buy a digit. The count is even, so that both sides of a square get the same.
        first = 2 * int(np.clip(np.ceil(1 - np.log10(self.cell.tolerance)), 4, 10))
        for count in range(first, _MOST_MOMENTS + 1, _STEP):
            if count not in self._solvers:
                self._solvers[count] = HarmonicsSolver(self.cell, self.rod, count)
            yield self._solvers[count]
        raise OutOfReach("more harmonics would only add rounding error")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[RodRows]:
        layers = Layers.of(self.rod, [self.cell.media(frequency)], polarization).at(0)
        for solver in self.solvers(frequency, polarization):
            sides = solver.boundary(layers)
            series = RodFields(self.rod, sides.harmonics, layers, 2 * np.pi * frequency, polarization)
            yield RodRows(series, sides, cut, solver.contraction)
