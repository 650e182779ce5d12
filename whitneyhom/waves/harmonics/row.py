"""A row of a rod lattice, from cylindrical harmonics. Its traces are Legendre moments."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.waves import plane
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.harmonics.fields import WALLS, RodFields
from whitneyhom.waves.harmonics.radial import RadialTable
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.legendre import legendre_moments
from whitneyhom.waves.rows import LitRow, Row


class RodRows:
    hidden_error = 0.0, ""

    def __init__(self, series: RodFields, boundary: Boundary, cut: Cut, contraction: Contraction) -> None:
        self._series, self._cut, self.contraction = series, cut, contraction
        layers, omega, polarization = series.layers, series.omega, series.polarization
        alphas, _ = plane.coefficients(polarization, layers.permittivities)
        table = RadialTable(layers, omega, boundary.harmonics.orders, boundary.radii)
        low = boundary.moments(boundary.samples(*table.profiles(alphas, WALLS[polarization])))
        # A harmonic is even or odd across the cell, and its derivative is the opposite.
        high = low * (1 - 2 * (boundary.harmonics.odd[:, boundary.axis].T ^ boundary.derivative[:, None]))
        value, slope = ((boundary.axis == 0) & (boundary.derivative == d) for d in (0, 1))
        self._norms = np.sqrt(2 * np.arange(value.sum()) + 1)
        norms = np.tile(self._norms, 2)[:, None]
        self._traces = norms * np.vstack([low[value], high[value]])
        self._fluxes = norms * alphas[-1] * np.vstack([-low[slope], high[slope]])
        self._bottom, self._top = low[boundary.axis == 1], high[boundary.axis == 1]

    def lit(self, angle: float) -> LitRow:
        """The inner unknowns are the harmonics' coefficients. Their sum meets the traces and Bloch's law."""
        series, size = self._series, len(self._norms)
        height = series.rod.height
        modes = Floquet.of(self._cut, series.omega, angle, series.polarization, np.pi * size / height)
        bloch = self._top - np.exp(1j * modes.kt[0, 0] * height) * self._bottom
        harmonics = np.vstack([self._fluxes, self._traces, bloch])
        matrix = np.hstack([-np.eye(len(harmonics), 2 * size, -2 * size), harmonics])

        def fields(states: Array, points: Array) -> Array:
            return series.at(states[2 * size :], np.zeros(0), points)

        moments = legendre_moments(modes.kt[:, 0] * height, size) * self._norms
        return LitRow(Row(matrix, size, fields), modes, moments)
