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
from whitneyhom.waves.harmonics.boundary import boundary
from whitneyhom.waves.harmonics.fields import WALLS, RodFields, sum_series
from whitneyhom.waves.harmonics.radial import Layers, RadialTable, Wall
from whitneyhom.waves.harmonics.rod import Rod, as_rod
from whitneyhom.waves.harmonics.row import RodRows
from whitneyhom.waves.interface import (
    SHORTED,
    Candidates,
    Contraction,
    EntryFace,
    Statics,
    WavePairs,
)
from whitneyhom.waves.selection import choose, not_found

# Beyond this many moments a side, rounding grows faster than the truncation error falls.
_MOST_MOMENTS = 42
# Moments added at each step, which buy about two digits.
_STEP = 4


class HarmonicsSolver:
    """`count` Legendre moments on each side, and four times as many harmonics."""

    contraction = Contraction(0.3)
    takes_batches = True

    def __init__(self, cell: Cell, rod: Rod, count: int) -> None:
        self.cell, self.rod = cell, rod
        self.boundary = boundary(rod.width, rod.height, count)
        self.resolution = f"{4 * count} harmonics"
        self._last_table: tuple[list[float], RadialTable] | None = None
        self._last_lossy: tuple[object, Array] | None = None

    def _table(self, layers: Layers, omega: float | Array) -> RadialTable:
        return RadialTable(layers, omega, self.boundary.harmonics.orders, self.boundary.radii)

    def _samples(self, table: RadialTable, alphas: Array, wall: Wall) -> Array:
        values, slopes = table.profiles(alphas, wall)
        if not table.layers.permittivities.imag.any():
            values, slopes = values.real, slopes.real
        return self.boundary.samples(values, slopes)

    def _wave_samples(self, table: RadialTable, polarization: Polarization) -> tuple[Array, Array]:
        """The samples, and the host's α."""
        alphas, _ = plane.coefficients(polarization, table.layers.permittivities)
        return self._samples(table, alphas, WALLS[polarization]), alphas[..., -1]

    def _layers(self, frequencies: Sequence[float]) -> Layers:
        return Layers.of(self.rod, [self.cell.media(frequency) for frequency in frequencies])

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs] | SolverError]:
        omega, sides, weights = 2 * np.pi * np.array(frequencies), self.boundary.sides, self.boundary.weights
        if self._last_table is None or self._last_table[0] != list(frequencies):
            self._last_table = list(frequencies), self._table(self._layers(frequencies), omega)
        layers = self._last_table[1].layers
        samples, alpha = self._wave_samples(self._last_table[1], polarization)
        moments = self.boundary.moments(samples)
        fields = [
            RodFields(self.rod, self.boundary.harmonics, layers.at(number), w, polarization)
            for number, w in enumerate(omega.tolist())
        ]
        chosen = []
        for direction in directions:
            phases, coefficients = self.boundary.waves(moments, direction)
            u, dx, dy = real_product(samples, coefficients)
            dx, dy = alpha[:, None, None] * dx, alpha[:, None, None] * dy
            along = self.rod.width * weights @ dy[:, sides[1]], -self.rod.height * weights @ dx[:, sides[0]]
            faces = tuple(
                EntryFace(
                    axis,
                    self.boundary.u[side],
                    weights,
                    plane.vector_fields(
                        polarization, omega[:, None, None], u[:, side], dx[:, side], dy[:, side]
                    ),
                )
                for axis, side in enumerate(sides)
                if direction[axis]
            )
            corner = plane.corner_circulations(polarization, omega[:, None], u[:, -1], *along)
            with_loss = partial(self._phases_with_loss, np.array(frequencies), polarization, direction)
            candidates = Candidates(direction, phases, corner, faces, coefficients, fields, with_loss)
            chosen.append(
                choose(candidates, self.cell.lattice, np.abs(layers.permittivities.imag).max(axis=-1) == 0)
            )
        return [
            not_found(directions[pairs.index(None)]) if None in pairs else list(pairs)
            for pairs in zip(*chosen, strict=True)
        ]

    def unresolved(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        return 0.0, ""

    def _phases_with_loss(
        self, frequencies: Array, polarization: Polarization, direction: Direction, rows: Array
    ) -> Array:
        key = frequencies[rows].tobytes(), polarization
        if self._last_lossy is None or self._last_lossy[0] != key:  # the directions share it
            lossy = Layers.of(
                self.rod, [slightly_lossy(self.cell.media(f)) for f in frequencies[rows].tolist()]
            )
            samples, _ = self._wave_samples(self._table(lossy, 2 * np.pi * frequencies[rows]), polarization)
            self._last_lossy = key, self.boundary.moments(samples)
        return self.boundary.waves(self._last_lossy[1], direction)[0]

    def statics(self, polarization: Polarization) -> Statics:
        """The in-plane field comes from a potential. The field along z is uniform, outside conductors."""
        table = self._table(self._layers([0.0]).at(0), 0.0)
        layers, lengths = table.layers, (self.rod.width, self.rod.height)
        ones = np.ones_like(layers.permittivities)
        # With Hz the in-plane field is e, and with Ez it is h.
        in_plane, along_z = (0, 5) if polarization == "Hz" else (3, 2)
        alphas, betas = (
            (layers.permittivities, ones) if polarization == "Hz" else (ones, layers.permittivities)
        )
        wall: Wall = "value" if polarization == "Hz" else "flux"
        samples = self._samples(table, alphas, wall)
        moments = self.boundary.moments(samples)
        potentials = np.array([self.boundary.potential(moments, axis) for axis in (0, 1)]).T
        means = np.zeros((3, 6), complex)
        for axis, side in enumerate(self.boundary.sides):
            slope = self.boundary.weights @ samples[1 + axis, side] @ potentials[:, axis]
            means[axis, in_plane + axis] = alphas[-1] * slope
        inside = np.pi * layers.bounds[:-1] ** 2 / np.prod(lengths)
        means[2, along_z] = betas @ np.diff(inside, append=1.0)
        count = 2 if polarization == "Ez" and layers.bounds[0] else 3

        def fields(points: Array) -> Array:
            (_, dx, dy), alpha = sum_series(
                self.boundary.harmonics, layers, 0.0, alphas, wall, potentials, points
            )
            result = np.zeros((len(points), 6, 3), complex)
            result[:, in_plane, :2], result[:, in_plane + 1, :2], result[:, along_z, 2] = dx, dy, alpha != 0
            return result[..., :count]

        return Statics(
            np.array([in_plane, in_plane + 1, along_z])[:count],
            means[:count],
            fields,
            (SHORTED,) * (count < 3),
        )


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
        layers = Layers.of(self.rod, [self.cell.media(frequency)]).at(0)
        for solver in self.solvers(frequency, polarization):
            series = RodFields(
                self.rod, solver.boundary.harmonics, layers, 2 * np.pi * frequency, polarization
            )
            yield RodRows(series, solver.boundary, cut, solver.contraction)
