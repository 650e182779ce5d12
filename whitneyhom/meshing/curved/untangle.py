"""Bending the inner edges of a mesh to make room for curved interfaces.

Netgen places straight elements and then bends only the faces on an interface, which folds their neighbours
over unless the mesh is fine. Here the vertices and edges near such elements move, off the interfaces, to
minimize the distortion |T|² / (d σ^(2/d)). T is the Jacobian relative to the straight element, and
σ = (det T + √(det² T + 4δ²)) / 2 stays positive for a folded element (Escobar et al., 2003).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving, quadratic_gradients, sample_grid, uncorrected
from whitneyhom.meshing.curved.cutting import Cutter
from whitneyhom.meshing.curved.mapping import edge_ends, simplices
from whitneyhom.meshing.curved.node_constraints import NodeConstraints, node_constraints
from whitneyhom.meshing.curved.nodes import Nodes
from whitneyhom.meshing.domain import Domain

# Bounds on an element's least Jacobian over its greatest. Elements under _POOR_RATIO are bent until none is
# under FAIR_RATIO. Under BAD_RATIO bending has failed, and the element is cut or meshed again.
_POOR_RATIO, FAIR_RATIO, BAD_RATIO = 0.2, 0.08, 0.04
_ROUNDS = 4  # of cutting and bending, before refining is left to Netgen
_SOFTNESSES = (0.1, 0.02, 0.004)  # δ over the mean of det T: a large one unfolds, a small one polishes
_GRID_ORDER = {2: 6, 3: 2}  # by dimension; few samples, since every step of the search visits them all
_SEARCH = {"maxiter": 60, "ftol": 1e-4}  # a rough search: a valid shape is wanted, not the best
_FLATTEST = 0.25  # the least aspect ratio of the straight element that distortion is measured from


def shaped(mesh: Any, order: int, nodes: Nodes, domain: Domain) -> Curving:
    """Improve Netgen's mesh, curved to `order`, by cutting a few edges and bending others."""
    cutter = Cutter(mesh.ngmesh.Coordinates(), simplices(mesh), nodes)
    cutter.cut_spanning_edges()
    curving = uncorrected(mesh, order, cutter.subdivision())
    if curving.ratios.min() >= _POOR_RATIO:
        return curving
    constraints = node_constraints(curving, domain)
    # An element with two sides on one smooth interface is flat between them, however it is bent.
    hopeless, best = (curving.ratios < FAIR_RATIO) & (constraints.curved_sides > 1), curving
    for round_ in range(_ROUNDS):
        if hopeless.any() and (cut := _cut_chords(curving, constraints, hopeless)) is not None:
            curving, constraints = cut, node_constraints(cut, domain)
        elif round_ > 0:
            break
        curving = untangled(curving, constraints, FAIR_RATIO if round_ else _POOR_RATIO)
        hopeless, best = curving.ratios < BAD_RATIO, max(best, curving, key=lambda c: c.ratios.min())
    return best


def _cut_chords(curving: Curving, constraints: NodeConstraints, elements: Array) -> Curving | None:
    """Halve, in each of these elements, the longest edge that may move in more directions than its ends."""
    dimension, corners = curving.mesh.dim, curving.straight()[elements]
    i, j = edge_ends(dimension + 1)
    ranks = np.trace(constraints.projectors, axis1=1, axis2=2).round()[constraints.unknowns[elements]]
    own = ranks[:, dimension + 1 :]
    lengths = np.linalg.norm(corners[:, i] - corners[:, j], axis=-1)
    lengths *= (own > np.maximum(ranks[:, i], ranks[:, j])) & (own >= dimension - 1)
    longest = np.take_along_axis(curving.parts.cells[elements], np.array([i, j]).T[lengths.argmax(axis=1)], 1)
    keys = set(map(tuple, curving.parts.nodes.keys(longest[lengths.any(axis=1)]).tolist()))
    cutter = curving.cutter()
    edges = cutter.edges_from({original for key in keys for original in key[:2]})
    for key in sorted(keys):
        cutter.halve(edges[key])
    return curving.refined(cutter.subdivision()) if keys else None


def untangled(curving: Curving, constraints: NodeConstraints, threshold: float = FAIR_RATIO) -> Curving:
    """The same interfaces, with elements that fold less or not at all."""
    ratios, cells = curving.ratios, curving.parts.cells
    patch = ratios < threshold
    for softness in _SOFTNESSES:
        moving = np.unique(constraints.unknowns[patch])
        moving = moving[constraints.projectors[moving].any(axis=(1, 2))]
        if len(moving):
            trial = _relaxed(curving, constraints, moving, softness)
            new = trial.ratios
            is_better = np.minimum(new, _POOR_RATIO).sum() > np.minimum(ratios, _POOR_RATIO).sum()
            if is_better or new.min() > ratios.min():
                curving, ratios = trial, new
        if ratios.min() >= FAIR_RATIO:
            break
        patch = np.isin(cells, cells[ratios < FAIR_RATIO]).sum(axis=1) >= 2
    return curving


def _relaxed(curving: Curving, constraints: NodeConstraints, moving: Array, softness: float) -> Curving:
    """The mesh with the vertices and edges `moving` displaced so as to minimize the distortion."""
    dimension = curving.mesh.dim
    number = np.full(len(constraints.projectors), len(moving))
    number[moving] = np.arange(len(moving))
    elements = np.flatnonzero((number[constraints.unknowns] < len(moving)).any(axis=1))
    local = number[constraints.unknowns[elements]]

    grid = sample_grid(dimension, min(curving.order, _GRID_ORDER[dimension]))
    inverse = _inverse_targets(curving.straight()[elements], curving.orientations[elements])
    # T is stored as (row, column, elements, points), so that its entries are contiguous.
    start = np.ascontiguousarray((curving.jacobians(elements, grid) @ inverse[:, None]).transpose(2, 3, 0, 1))
    gradients = np.einsum("qfa,eab->efbq", quadratic_gradients(grid), inverse).reshape(*local.shape, -1)
    delta = softness * np.abs(_cofactors(start)[0]).mean(axis=1, keepdims=True)
    # Scaling each unknown by its stiffness takes the place of a preconditioner.
    stiffness = np.bincount(local.ravel(), (gradients**2).mean(axis=-1).ravel())[: len(moving)]
    scales = constraints.projectors[moving] / np.sqrt(stiffness)[:, None, None]

    def moves(values: Array) -> Array:
        steps = (scales @ values.reshape(-1, dimension, 1))[..., 0]
        return np.concatenate([steps, np.zeros((1, dimension))])[local]

    def distortion(values: Array) -> tuple[float, Array]:
        change = (moves(values).swapaxes(1, 2) @ gradients).reshape(len(elements), dimension, dimension, -1)
        t = start + change.transpose(1, 2, 0, 3)
        det, cofactors = _cofactors(t)
        root, norm = np.sqrt(det**2 + 4 * delta**2), np.einsum("abeq,abeq->eq", t, t)
        sigma = np.where(det > 0, (root + det) / 2, 2 * delta**2 / (root + np.abs(det)))  # no cancellation
        energy = np.sqrt((norm / dimension) ** dimension) / sigma
        slope = dimension * energy / norm * t - energy / root * cofactors
        forces = gradients @ slope.transpose(2, 1, 3, 0).reshape(len(elements), -1, dimension)
        summed = np.column_stack([np.bincount(local.ravel(), f.ravel()) for f in np.moveaxis(forces, -1, 0)])
        total = energy.sum()
        return np.log(total), (scales @ summed[: len(moving), :, None]).ravel() / total

    from scipy.optimize import minimize

    best = minimize(distortion, np.zeros(scales[:, 0].size), jac=True, method="L-BFGS-B", options=_SEARCH)
    correction = curving.correction.copy()
    correction[elements] += moves(best.x)
    return replace(curving, correction=correction)


def _inverse_targets(corners: Array, signs: Array) -> Array:
    """(elements, d, d) the inverse Jacobians of the straight elements, with the flattest made thicker."""
    dimension = corners.shape[-1]
    regular = np.linalg.cholesky((np.eye(dimension) + 1) / 2).T
    u, s, vh = np.linalg.svd((corners[:, :-1] - corners[:, -1:]).swapaxes(1, 2) @ np.linalg.inv(regular))
    s = np.maximum(s, _FLATTEST * s[:, :1])
    s[:, -1] *= signs * np.linalg.det(u @ vh)
    return np.linalg.inv(u * s[:, None] @ vh @ regular)


def _cofactors(t: Array) -> tuple[Array, Array]:
    """The determinants and cofactor matrices of matrices (d, d, ...)."""
    if len(t) == 2:
        cofactors = np.array([[t[1, 1], -t[1, 0]], [-t[0, 1], t[0, 0]]])
    else:
        others = ((1, 2), (2, 0), (0, 1))
        cofactors = np.array([[t[a, c] * t[b, d] - t[a, d] * t[b, c] for c, d in others] for a, b in others])
    return (t[0] * cofactors[0]).sum(axis=0), cofactors
