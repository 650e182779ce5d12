"""A surface's matrix: what is left when all but the main Bloch waves and the zeroth order are eliminated.

In a half-space the other Bloch waves run away from the surface, and so do the other orders outside it.
"""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.bloch import Candidate, RowWaves
from whitneyhom.slab.joints import Joints
from whitneyhom.slab.ports import ClosedRow, Port
from whitneyhom.waves.floquet import HELD

# What a well-conditioned solve leaves, relative to the largest of its numbers.
_ROUNDING = 1e-15


def _conditions(joints: Joints, outer: Port, side: int, states: Array) -> tuple[Array, Array, int]:
    """On the amplitudes of the Bloch waves `states` (2n, waves) and then the port's loads: n equations, and
    the coordinates of the surface's traces. Also, how many rows behind the surface the states are taken.

    That is one, unless the surface has the same traces as the joints.
    """
    n, inward = len(states) // 2, 1 - 2 * side
    onward, returning = (states[:n], states[n:])[::inward]
    if np.array_equal(outer.basis, joints.inner.basis):
        traces, fluxes = 0.5j * (onward + returning), 0.5 * (onward - returning)
        equations = np.hstack([fluxes + outer.impedance @ traces, -outer.load])
        return equations, np.hstack([traces, np.zeros(outer.load.shape)]), 0
    row = ClosedRow.of(joints.lit.row, *(outer, joints.inner)[::inward]).scattering
    (r, t), (r_inner, t_inner) = ((row.r, row.t), (row.r_back, row.t_back))[::inward]
    return np.hstack([r_inner @ returning - onward, t]), np.hstack([t_inner @ returning, r]), 1


def surface_matrix(
    joints: Joints, crystal: RowWaves, main: list[Candidate], waves: Array, side: int
) -> tuple[Array, float]:
    """Of the front (0) or the back, with the error that rounding leaves in it where a wave decays steeply.

    `waves` has ψ of the `main` waves as columns, the forward ones first.
    """
    modes, count, inward = joints.lit.modes, len(main) // 2, 1 - 2 * side
    kept = min(wave.kept for wave in main)
    outer = joints.outer(side, kept**2)
    states = np.column_stack([*(wave.state for wave in main), crystal.subspace(inward, main)])
    equations, coordinates, depth = _conditions(joints, outer, side, states)
    rounding = _ROUNDING / kept ** (1 + depth)
    inside = waves * np.array([wave.factor for wave in main]) ** (-inward * depth)
    if side == len(joints.outsides):
        # A ground plane ties the backward waves to the forward ones, and the matrix takes their E to 0.
        tied = -np.linalg.solve(equations[:, count:-count], equations[:, :count])[:count]
        e, h = np.split(inside[:, :count] + inside[:, count:] @ tied, 2)
        unit = np.eye(count)
        return np.block([[unit, -e @ np.linalg.inv(h)], [0 * unit, unit]]), rounding
    slaved = -np.linalg.solve(equations[:, len(main) :], equations[:, : len(main)])
    outside = joints.outsides[side]
    traces = (
        outside.zeroth @ outer.basis @ (coordinates[:, : len(main)] + coordinates[:, len(main) :] @ slaved)
    )
    fluxes = inward * (slaved[-count:] + 1j * outside.admittance * traces)
    source, target = (modes.tangential(traces, fluxes)[HELD[modes.polarization]], inside)[::inward]
    return np.linalg.solve(source.T, target.T).T, rounding
