"""A row of a stack that lies parallel to the slab's surface. Its traces are e_y and e_z, or u in 2D."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import coo_array, csc_array, vstack

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.vector_fields import curl_matrix
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.layers.modes import factorized
from whitneyhom.waves.layers.slices import Slices
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow, Row

# Which components of (e, h) the traces are.
_TRACES = {"Ez": [2], "Hz": [5], "3D": [1, 2]}
# Flat layers diffract nothing. A cell that is narrowed by this factor has the zeroth order alone.
_NARROW = 1e-9


def _solutions(slices: Slices, k: Array, points: int) -> Array:
    """(unknowns, n): all solutions of `Slices.equations`, each for a unit of power that enters by one face.

    Unlike the columns of a transfer matrix, these stay bounded however opaque the layers are.
    """
    equations, tangential = slices.equations(k, points), slices.tangential
    (rows, size), half = equations.shape, tangential.shape[1] // 2
    # The power along the normal is a quadratic form in ψ, with the eigenvalues -1 and then +1.
    senses = np.linalg.eigh(tangential.T @ slices.curl(slices.axes[0]) @ tangential)[1].T
    front, back = np.zeros((2, half, size))
    front[:, : 2 * half], back[:, -2 * half :] = senses[half:], senses[:half]
    loads = np.zeros((size, 2 * half), complex)
    loads[:half, :half] = loads[half + rows :, half:] = np.eye(half)
    return factorized(csc_array(vstack([coo_array(front), equations, coo_array(back)])))(loads)


class StackRows:
    error_floor = 0.0, ""

    def __init__(self, slices: Slices, cut: Cut, points: int, contraction: Contraction) -> None:
        self._slices, self._cut, self._points, self.contraction = slices, cut, points, contraction
        self.resolution = f"{points} points a slice"
        self._narrow = replace(
            cut, lattice=Lattice(tuple(map(tuple, _NARROW * np.array(cut.lattice.vectors))))
        )

    def lit(self, light: Light) -> LitRow:
        """The row at this light's angle. Its inner unknowns are the amplitudes of `_solutions`."""
        slices, cut, traces = self._slices, self._cut, _TRACES[self._slices.polarization]
        modes = Floquet.of(self._narrow, light, slices.polarization, 0.0)
        k = np.append(0, modes.kt[0])
        solutions, size = _solutions(slices, k @ cut.frame, self._points), len(traces)
        fields = np.kron(np.eye(2), cut.frame) @ slices.cartesian(slices.tangential)
        values, fluxes = fields[traces], 1j * slices.omega * (curl_matrix(np.eye(3)[0]) @ fields)[traces]
        ends = [slice(0, 2 * size), slice(-2 * size, None)][:: -1 if cut.reversed else 1]
        on_faces = np.zeros((2, 2, size, 2 * size), complex)
        for side, phase in enumerate([1, np.exp(1j * k @ cut.step)]):
            on_faces[:, side] = phase * np.array([(2 * side - 1) * fluxes, values]) @ solutions[ends[side]]
        inner = on_faces.reshape(4 * size, -1)

        def at(states: Array, points: Array) -> Array:
            periodic = cut.turned_field(partial(slices.at, solutions @ states[2 * size :]), points)
            return periodic * np.exp(1j * (points + cut.step / 2) @ k)[:, None, None]

        moments = np.zeros((len(modes.kx), size))
        moments[:size] = modes.tangent[:size] if size == 2 else 1
        return LitRow(Row.of_equations(inner, size, at), modes, moments)
