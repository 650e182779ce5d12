"""Finding the curved element that holds a point."""

import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.mapping import barycentric_grid

_CANDIDATES = 24  # about as many tetrahedra as meet at a vertex
# Bounds on a point's least barycentric coordinate: the search stops above _INSIDE, and accepts above _FOUND.
_INSIDE, _FOUND = -1e-10, -1e-6
_PAIRS_AT_ONCE = 1_000_000  # pairs of a point and an element that are tested together; it bounds the memory
_NEWTON_STEPS, _LAST_STEP = 20, 1e-8  # convergence is quadratic, so a step this small leaves only rounding
_NOT_SINGULAR = 1e-30  # added to the diagonal, since a Jacobian may vanish in a cusp


def locate(curving: Curving, points: Array) -> tuple[Array, Array]:
    """The elements (n,) that hold the points (n, dimension), or -1, and barycentric coordinates there."""
    corners = curving.mesh.dim + 1
    center = np.full(corners, 1 / corners)
    # NGSolve's own search knows of neither the cuts nor the correction, but is mostly right.
    elements = np.searchsorted(curving.parts.parents, curving.mesh(*np.ascontiguousarray(points.T))["nr"])
    best = _invert(curving, elements, points, center)

    def attempt(which: Array, candidates: Array, starts: Array) -> None:
        is_lost = best[which].min(axis=1) < _INSIDE
        which, candidates = which[is_lost], candidates[is_lost]
        local = _invert(curving, candidates, points[which], starts[is_lost])
        deeper = local.min(axis=1) > best[which].min(axis=1)
        elements[which[deeper]], best[which[deeper]] = candidates[deeper], local[deeper]

    vertices = curving.positions(curving.elements, np.eye(corners))
    inverses = np.linalg.pinv(np.pad(vertices, ((0, 0), (0, 0), (0, 1)), constant_values=1))
    lost = np.flatnonzero(best.min(axis=1) < _INSIDE)
    for chunk in np.array_split(lost, 1 + len(lost) * len(vertices) // _PAIRS_AT_ONCE):
        depths = (np.column_stack([points[chunk], np.ones(len(chunk))]) @ inverses).min(axis=-1)
        for candidates in np.argsort(-depths, axis=0)[:_CANDIDATES]:
            attempt(chunk, candidates, np.tile(center, (len(chunk), 1)))

    # A strongly bent element may lie far from its straight form, so start from the nearest of many samples.
    lost = np.flatnonzero(best.min(axis=1) < _FOUND)
    if len(lost):
        grid = barycentric_grid(corners, order=5, inset=0.05)
        samples = curving.positions(curving.elements, grid).reshape(-1, corners - 1)
        for nearest in KDTree(samples).query(points[lost], min(4 * _CANDIDATES, len(samples)))[1].T:
            attempt(lost, nearest // len(grid), grid[nearest % len(grid)])
    return np.where(best.min(axis=1) >= _FOUND, elements, -1), best


def _invert(curving: Curving, elements: Array, points: Array, starts: Array) -> Array:
    """Barycentric coordinates by Newton's method; -1 where it fails."""
    dimension = points.shape[1]
    local, active = np.zeros((len(points), dimension + 1)) + starts, np.arange(len(points))
    for _ in range(_NEWTON_STEPS):
        if len(active) == 0:
            break
        here = elements[active], local[active, None]
        miss = points[active] - curving.positions(*here)[:, 0]
        jacobians = curving.jacobians(*here)[:, 0] + _NOT_SINGULAR * np.eye(dimension)
        step = np.linalg.solve(jacobians, miss[..., None])[..., 0]
        step /= np.maximum(np.abs(step).max(axis=1, keepdims=True), 1)
        local[active] += np.column_stack([step, -step.sum(axis=1)])
        active = active[(np.abs(step).max(axis=1) > _LAST_STEP) & (local[active].min(axis=1) > -1)]
    local[active] = -1
    return local
