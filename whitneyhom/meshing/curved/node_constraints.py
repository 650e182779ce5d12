"""How the vertices and edges of a mesh may move without changing the geometry."""

from dataclasses import dataclass
from itertools import combinations

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.mapping import barycentric_grid, facets_of, side_corners, simplices, skeleton
from whitneyhom.meshing.domain import Domain

_FLAT, _ROUNDING = 1e-7, 1e-12  # a flat side is thinner than _FLAT times its width, plus _ROUNDING
_UNHELD = 1e-11  # an eigenvalue of the summed constraints that is zero but for rounding


@dataclass(frozen=True)
class NodeConstraints:
    """`unknowns` (elements, functions) numbers the vertices and edges, periodic images alike.

    `projectors` (unknowns, dimension, dimension) project onto the directions in which each may move.
    `curved_sides` (elements,) counts the sides that lie on a curved interface.
    """

    unknowns: Array
    projectors: Array
    curved_sides: Array


def node_constraints(curving: Curving, domain: Domain) -> NodeConstraints:
    """Vertices and edges on a curved interface are fixed. On a flat one or a wall, they may slide."""
    dimension, cells, nodes = domain.dimension, curving.parts.cells, curving.parts.nodes
    corners = range(dimension + 1)
    spans = np.array([*((i, i) for i in corners), *combinations(corners, 2)])
    ends = np.take_along_axis(cells[:, spans], np.argsort(nodes.original[cells[:, spans]], axis=-1), axis=-1)
    shifts = nodes.offset[ends[..., 1]] - nodes.offset[ends[..., 0]]
    keys = np.concatenate([nodes.original[ends], shifts], axis=-1).reshape(-1, 2 + dimension)
    unknowns = np.unique(keys, return_inverse=True, axis=0)[1].reshape(len(cells), -1)

    # A side bounds a region if only one element of that region has it.
    sides = side_corners(dimension + 1)
    labels = np.column_stack([facets_of(cells), curving.regions.repeat(len(sides))])
    _, label, counts = np.unique(labels, return_inverse=True, return_counts=True, axis=0)
    is_held = counts[label.reshape(len(cells), -1)] == 1
    if domain.has_imprints:
        listed = _are_among(facets_of(simplices(curving.mesh)), skeleton(curving.mesh, ngs.BND))
        is_held |= curving.parts.inherited(listed.reshape(-1, dimension + 1), inner=False)
    elements, side = np.nonzero(is_held)
    points = curving.positions(elements, barycentric_grid(dimension, 3) @ np.eye(dimension + 1)[sides[side]])
    _, spread, axes = np.linalg.svd(points - points[:, :1], full_matrices=False)
    is_flat = spread[:, -1] < _ROUNDING + _FLAT * spread[:, 0]
    held = np.where(is_flat[:, None, None], axes[:, -1, :, None] * axes[:, -1, None], np.eye(dimension))

    holds = np.zeros((unknowns.max() + 1, dimension, dimension))
    on_side = np.array([np.flatnonzero(np.isin(spans, own).all(axis=1)) for own in sides])
    np.add.at(holds, unknowns[elements[:, None], on_side[side]], held[:, None])
    if domain.has_imprints:  # the outline of a sheet may not slide in its plane
        borders = skeleton(curving.mesh, ngs.BBND)[:, [[0, 0], [0, -1], [-1, -1]]].reshape(-1, 2)
        holds[unknowns.ravel()[_are_among(ends.reshape(-1, 2), borders)]] = np.eye(dimension)
    strengths, directions = np.linalg.eigh(holds)
    directions = directions * (strengths < _UNHELD)[:, None]
    projectors = directions @ directions.swapaxes(1, 2)
    return NodeConstraints(unknowns, projectors, np.bincount(elements, ~is_flat, len(cells)))


def _are_among(groups: Array, known: Array) -> Array:
    """(n,): whether each group of vertices (n, size) is in `known`, in any order."""
    listed = set(map(frozenset, known.tolist()))
    return np.array([frozenset(group) in listed for group in groups.tolist()])
