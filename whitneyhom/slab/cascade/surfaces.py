"""The surface matrix, which relates the zeroth order outside a surface to the main Bloch waves inside.

The other Bloch waves and the other diffraction orders are eliminated, since in a half-space they only run
away from the surface.
"""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.cascade.bloch import Candidate, RowWaves
from whitneyhom.slab.cascade.interfaces import Interfaces
from whitneyhom.slab.cascade.ports import ClosedRow, Port
from whitneyhom.waves.floquet import HELD

# The rounding error of a well-conditioned solve, relative to the largest of its numbers.
_ROUNDING = 1e-15


def _conditions(interfaces: Interfaces, outer: Port, side: int, states: Array) -> tuple[Array, Array, int]:
    """The n equations that hold at a surface, the coordinates of its traces, and a depth.

    The first two act on the amplitudes of the Bloch waves `states` (2n, waves), and then on the port's loads.
    The states are taken `depth` rows behind the surface: one, or none if it has the basis of the interfaces.
    """
    n, inward = len(states) // 2, 1 - 2 * side
    onward, returning = (states[:n], states[n:])[::inward]
    if np.array_equal(outer.basis, interfaces.inner.basis):
        traces, fluxes = 0.5j * (onward + returning), 0.5 * (onward - returning)
        equations = np.hstack([fluxes + outer.impedance @ traces, -outer.load])
        return equations, np.hstack([traces, np.zeros(outer.load.shape)]), 0
    row = ClosedRow.of(interfaces.lit.row, *(outer, interfaces.inner)[::inward]).scattering
    (r, t), (r_inner, t_inner) = ((row.r, row.t), (row.r_back, row.t_back))[::inward]
    return np.hstack([r_inner @ returning - onward, t]), np.hstack([t_inner @ returning, r]), 1


def surface_matrix(
    interfaces: Interfaces, crystal: RowWaves, main: list[Candidate], waves: Array, side: int
) -> tuple[Array, float]:
    """The matrix of the front (0) or back (1) surface, and its rounding error, which steep decay raises.

    `waves` has ψ of the `main` waves as columns, the forward ones first.
    """
    modes, count, inward = interfaces.lit.modes, len(main) // 2, 1 - 2 * side
    kept = min(wave.kept for wave in main)
    outer = interfaces.outer(side, kept**2)
    states = np.column_stack([*(wave.state for wave in main), crystal.subspace(inward, main)])
    equations, coordinates, depth = _conditions(interfaces, outer, side, states)
    rounding = _ROUNDING / kept ** (1 + depth)
    inside = waves * np.array([wave.factor for wave in main]) ** (-inward * depth)
    if side == len(interfaces.outsides):
        # A ground plane ties the backward waves to the forward ones, and the matrix takes their E to 0.
        tied = -np.linalg.solve(equations[:, count:-count], equations[:, :count])[:count]
        e, h = np.split(inside[:, :count] + inside[:, count:] @ tied, 2)
        unit = np.eye(count)
        return np.block([[unit, -e @ np.linalg.inv(h)], [0 * unit, unit]]), rounding
    slaved = -np.linalg.solve(equations[:, len(main) :], equations[:, : len(main)])
    outside = interfaces.outsides[side]
    traces = (
        outside.zeroth @ outer.basis @ (coordinates[:, : len(main)] + coordinates[:, len(main) :] @ slaved)
    )
    fluxes = inward * (slaved[-count:] + 1j * outside.admittance * traces)
    source, target = (modes.tangential(traces, fluxes)[HELD[modes.polarization]], inside)[::inward]
    return np.linalg.solve(source.T, target.T).T, rounding
