"""Bloch waves and static fields of a rod lattice, with ever more harmonics."""

from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.copies import originals, turned_waves
from whitneyhom.waves.harmonics.boundary import Boundary, boundary
from whitneyhom.waves.harmonics.fields import RodFields
from whitneyhom.waves.harmonics.radial import RadialTable, Shells
from whitneyhom.waves.harmonics.rod import Rod, as_rod
from whitneyhom.waves.harmonics.row import RodRows
from whitneyhom.waves.harmonics.statics import rod_statics
from whitneyhom.waves.harmonics.waves import RodWaves
from whitneyhom.waves.interface import Contraction, Statics, WavePairs
from whitneyhom.waves.selection import not_found

# Beyond this many moments a side, rounding grows faster than the truncation error falls.
_MOST_MOMENTS = 42
# Moments added at each step, which buy about two digits.
_STEP = 4


class HarmonicsSolver:
    """One resolution: `count` Legendre moments on each side, and four times as many harmonics."""

    contraction = Contraction(0.3)
    takes_batches, has_expensive_probes = True, False

    def __init__(self, cell: Cell, rod: Rod, count: int, latest: dict[Polarization, RodWaves]) -> None:
        """`latest` is shared with the other resolutions, so that only one of them holds its moments."""
        self.cell, self.rod, self._count, self._latest = cell, rod, count, latest
        self.resolution = f"{4 * count} harmonics"
        self._last_table: tuple[bytes, RadialTable] | None = None
        self._originals = cache(partial(originals, cell.lattice, symmetry_of(cell).of_cell))

    def boundary(self, shells: Shells) -> Boundary:
        has_mirrors = self.cell.uses_symmetry and not shells.is_gyrotropic
        return boundary(self.rod.width, self.rod.height, self._count, has_mirrors)

    def _at(self, frequencies: Sequence[float], polarization: Polarization) -> RodWaves:
        """The waves at these frequencies, kept for the probes. Both polarizations may share the table."""
        last = self._latest.get(polarization)
        if last and last.frequencies == list(frequencies) and last.boundary.count == self._count:
            return last
        shells = Shells.of(self.rod, [self.cell.media(frequency) for frequency in frequencies], polarization)
        sides, omega = self.boundary(shells), 2 * np.pi * np.array(frequencies)
        key = omega.tobytes() + shells.indices.tobytes()
        if self._last_table is None or self._last_table[0] != key:
            self._last_table = key, RadialTable(shells, omega, sides.harmonics.orders, sides.radii)
        found = RodWaves(self.cell, self.rod, frequencies, polarization, shells, sides, self._last_table[1])
        self._latest[polarization] = found
        return found

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs | SolverError] | SolverError]:
        waves, lattice = self._at(frequencies, polarization), self.cell.lattice
        chosen: dict[Direction, list[WavePairs | None]] = {}
        for direction, (original, matrix, _) in self._originals(tuple(directions)).items():
            if original == direction:
                chosen[direction] = waves.along(direction)
            else:
                chosen[direction] = turned_waves(chosen[original], matrix, lattice, direction)
        # Under `auto` a missing direction fails the frequency, so that `fem` can look for steeper waves.
        return [
            not_found(directions[found.index(None)])
            if None in found and self.cell.engine == "auto"
            else [pairs or not_found(direction) for pairs, direction in zip(found, directions, strict=True)]
            for found in zip(*chosen.values(), strict=True)
        ]

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        return 0.0, ""

    def statics(self, polarization: Polarization) -> Statics:
        shells = Shells.static(self.rod, self.cell.media(0.0), polarization)
        return rod_statics(self.boundary(shells), shells, self.rod.width * self.rod.height, polarization)


class HarmonicsEngine:
    def __init__(self, cell: Cell) -> None:
        self.cell, self.rod = cell, as_rod(cell.geometry)
        self._solvers: dict[int, HarmonicsSolver] = {}
        self._latest: dict[Polarization, RodWaves] = {}

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[HarmonicsSolver]:
        # About two moments buy a digit. The count is even, so that both sides of a square get the same.
        first = 2 * int(np.clip(np.ceil(1 - np.log10(self.cell.tolerance)), 4, 10))
        for count in range(first, _MOST_MOMENTS + 1, _STEP):
            if count not in self._solvers:
                self._solvers[count] = HarmonicsSolver(self.cell, self.rod, count, self._latest)
            yield self._solvers[count]
        raise OutOfReach("more harmonics would only add rounding error")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[RodRows]:
        shells = Shells.of(self.rod, [self.cell.media(frequency)], polarization).at(0)
        for solver in self.solvers(frequency, polarization):
            sides = solver.boundary(shells)
            series = RodFields(self.rod, sides.harmonics, shells, 2 * np.pi * frequency, polarization)
            yield RodRows(series, sides, cut, solver.contraction)
