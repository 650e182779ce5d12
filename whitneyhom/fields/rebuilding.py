"""The fine field that belongs to a coarse one.

In each cell the coarse field is expanded in the basis waves' interpolants, and the waves are then summed.
"""

from collections.abc import Callable

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.whitney.forms import EDGE_AXIS, EDGE_START
from whitneyhom.whitney.interpolants import gram_matrix
from whitneyhom.whitney.quadrature import gauss

Field = Callable[[Array], Array]

_EDGE_NODES = 8


def _circulations(field: Field, vectors: Array, centres: Array) -> Array:
    """(cells, waves, 2, 12) for centres (cells, 3). The field maps points (n, 3) to (n, 6, waves)."""
    nodes, weights = gauss(_EDGE_NODES)
    u = EDGE_START[:, None] - 0.5 + (nodes + 0.5)[:, None] * np.eye(3)[EDGE_AXIS, None]
    values = field((centres[:, None, None] + u @ vectors).reshape(-1, 3))
    values = values.reshape(len(centres), 12, _EDGE_NODES, 2, 3, -1)
    return np.einsum("n,ei,cenfiw->cwfe", weights, vectors[EDGE_AXIS], values)


def _coarse_counterparts(solution: Solution) -> Array:
    """(waves, 2, 12): the circulations by which the method in use represents each basis wave."""
    basis = solution.basis
    if solution.plane_waves is None:
        return basis.circulations
    amplitudes = solution.plane_waves[0] * basis.scale / solution.waves.scale

    def plane_waves(points: Array) -> Array:
        return amplitudes * np.exp(1j * points @ basis.k.T)[:, None]

    return _circulations(plane_waves, basis.lattice.matrix, np.zeros((1, 3)))[0]


def rebuild(solution: Solution, cut: Cut, layers: int, coarse: Field, ky: float, points: Array) -> Array:
    """(n, 6, waves) at points (n, 3), for a coarse field ∝ exp(i ky y). Outside the slab it is unchanged."""
    vectors, counterparts = solution.basis.lattice.matrix @ cut.frame.T, _coarse_counterparts(solution)
    count, result = len(counterparts), coarse(points)
    rows = cut.row_of(points, layers)
    inside = np.flatnonzero((rows >= 0) & (rows < layers))
    local, moved = cut.in_row(points[inside], rows[inside])
    # The rows of a rectangular lattice all meet the grid at the same points of the cell.
    distinct, place = np.unique(local.round(12), axis=0, return_inverse=True)
    waves = cut.turned_field(solution.basis.fields, distinct)
    for row, circulations in enumerate(
        _circulations(coarse, vectors, np.outer(np.arange(layers) + 0.5, cut.step))
    ):
        gram = gram_matrix(vectors, np.concatenate([counterparts, circulations]))
        weights = np.linalg.lstsq(gram[:count, :count], gram[:count, count:], rcond=1e-12)[0]
        here = rows[inside] == row
        result[inside[here]] = np.exp(1j * ky * moved[here])[:, None, None] * (
            waves[place.ravel()[here]] @ weights
        )
    return result
