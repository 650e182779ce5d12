"""A row of a rod lattice, from cylindrical harmonics. Its traces are Legendre moments."""

from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.harmonics.fields import RodFields
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.light import Light
from whitneyhom.waves.plane import legendre_moments
from whitneyhom.waves.rows import LitRow, Row


class RodRows:
    error_floor = 0.0, ""

    def __init__(self, series: RodFields, boundary: Boundary, cut: Cut, contraction: Contraction) -> None:
        self._series, self._cut, self.contraction = series, cut, contraction
        self.resolution = f"{len(boundary.harmonics.order)} harmonics"
        low, high = series.on_sides(boundary)
        value, slope = ((boundary.axis == cut.axis) & (boundary.derivative == d) for d in (0, 1))
        self._norms = np.sqrt(2 * np.arange(value.sum()) + 1)
        norms = np.tile(self._norms, 2)[:, None]
        self._traces = norms * np.vstack([low[value], high[value]])
        self._fluxes = norms * np.vstack([-low[slope], high[slope]])
        self._bottom, self._top = low[boundary.axis != cut.axis], high[boundary.axis != cut.axis]

    def lit(self, light: Light) -> LitRow:
        """The row at this light's angle. Its inner unknowns are the coefficients of the harmonics, whose sum
        must equal the traces on the two faces and obey the Bloch condition along the row."""
        series, cut, size = self._series, self._cut, len(self._norms)
        period = cut.lattice.matrix[cut.lateral[0], 1]
        modes = Floquet.of(cut, light, series.polarization, np.pi * size / abs(period))
        bloch = self._top - np.exp(1j * light.ky * period) * self._bottom
        harmonics = np.vstack([self._fluxes, self._traces, bloch])

        def fields(states: Array, points: Array) -> Array:
            return cut.turned_field(partial(series.at, states[2 * size :], np.zeros(0)), points)

        moments = legendre_moments(modes.kt[:, 0] * period, size) * self._norms * cut.frame[2, 2]
        return LitRow(Row.of_equations(harmonics, size, fields), modes, moments)
