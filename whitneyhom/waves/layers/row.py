"""A row of a stack that lies parallel to the slab's surface. Its traces are e_y and e_z, or u in 2D."""

from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.vector_fields import curl_matrix
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.layers.slices import Slices
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow, Row

# Which components of (e, h) the traces are.
_TRACES = {"Ez": [2], "Hz": [5], "3D": [1, 2]}


class StackRows:
    error_floor = 0.0, ""

    def __init__(self, slices: Slices, cut: Cut, points: int, contraction: Contraction) -> None:
        self._slices, self._cut, self._points, self.contraction = slices, cut, points, contraction
        self.resolution = f"{points} points a slice"

    def lit(self, light: Light) -> LitRow:
        """The row at this light's angle. Its inner unknowns are those of `Slices.equations`."""
        slices, cut, traces = self._slices, self._cut, _TRACES[self._slices.polarization]
        modes = Floquet.of(cut, light, slices.polarization, 0.0)
        k = np.append(0, modes.kt[0])
        equations, size = slices.equations(k @ cut.frame, self._points), len(traces)
        fields = np.kron(np.eye(2), cut.frame) @ slices.cartesian(slices.tangential)
        values, fluxes = fields[traces], 1j * slices.omega * (curl_matrix(np.eye(3)[0]) @ fields)[traces]
        ends = [slice(0, 2 * size), slice(-2 * size, None)][:: -1 if cut.reversed else 1]
        on_faces = np.zeros((2, 2, size, equations.shape[1]), complex)
        for side, phase in enumerate([1, np.exp(1j * k @ cut.step)]):
            on_faces[:, side, :, ends[side]] = phase * np.array([(2 * side - 1) * fluxes, values])
        inner = np.vstack([on_faces.reshape(4 * size, -1), equations])

        def at(states: Array, points: Array) -> Array:
            periodic = cut.turned_field(partial(slices.at, states[2 * size :]), points)
            return periodic * np.exp(1j * (points + cut.step / 2) @ k)[:, None, None]

        moments = np.zeros((len(modes.kx), size))
        moments[:size] = modes.tangent[:size] if size == 2 else 1
        return LitRow(Row.of_equations(inner, size, at), modes, moments)
