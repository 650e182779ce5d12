"""Where the interfaces and sheets of the crystal are not smooth: corners in 2D, sharp edges in 3D."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.mapping import side_corners, skeleton
from whitneyhom.meshing.curved.nodes import Key
from whitneyhom.meshing.domain import BARE, COINCIDENT, Domain

RIDGE_ORDER = {2: 16, 3: 6}  # by dimension, the order of curving at which normals are compared
_SMOOTH = {2: 0.003, 3: 0.08}  # radians; a smaller kink may be the error of the normals at that order


@dataclass(frozen=True)
class Ridge:
    """`turn` is the angle in radians by which an interface bends there, and π where it ends or branches."""

    turn: float
    is_cusp: bool


def ridges(curving: Curving, side_sheets: Array, domain: Domain) -> dict[Key, Ridge]:
    """The singular vertices (2D) or edges (3D), by their `Nodes.keys`.

    The interface is smooth at a vertex or an edge if just two facets meet there, leave it in opposite
    directions, and carry the same sheet.
    """
    dimension, cells, nodes = domain.dimension, curving.parts.cells, curving.parts.nodes
    sides = side_corners(dimension + 1)
    elements, side = _interfaces(curving, side_sheets)
    if len(elements) == 0:
        return {}
    # A leaf is a facet of an interface with one of its edges (ends in 2D). Its tip is the vertex opposite.
    leaf, end = np.divmod(np.arange(dimension * len(side)), dimension)
    elements, side = elements[leaf], side[leaf]
    tips = sides[side, end]
    spans = np.take_along_axis(sides[side], side_corners(dimension)[end], axis=1)
    keys = list(map(tuple, nodes.keys(cells[elements[:, None], spans]).tolist()))
    away = _away(curving, elements, spans, tips)
    fractions = domain.fractions(curving.straight())
    signs = np.sign(fractions) * (np.abs(fractions) > 0.5 - COINCIDENT)
    in_mirror = np.abs(signs[elements[:, None], spans].mean(axis=1)) == 1
    is_flat = np.abs(signs[elements[:, None], sides[side]].mean(axis=1)) == 1

    leaves: dict[Key, list[tuple[Array, int]]] = defaultdict(list)
    for i, key in enumerate(keys):
        images = [away[i]]
        for axis in (m.axis for m in domain.mirrors if in_mirror[i, m.axis] and not is_flat[i, m.axis]):
            normal = domain.matrix[axis, :dimension] / np.linalg.norm(domain.matrix[axis])
            images += [image - 2 * (image @ normal) * normal for image in images]
        leaves[key] += [(image, side_sheets[elements[i], side[i]]) for image in images]
    # In 3D only the edges of the geometry can be singular, but not every mesh lists them.
    if dimension == 3 and len(borders := skeleton(curving.mesh, ngs.BBND)):
        leaves = {key: leaves[key] for key in map(tuple, nodes.keys(borders).tolist()) if key in leaves}
    smooth = _SMOOTH[dimension]
    return {
        key: Ridge(turn, any(np.linalg.norm(a - b) < smooth for (a, _), (b, _) in combinations(own, 2)))
        for key, own in leaves.items()
        if (turn := _turn(own)) > smooth
    }


def _turn(leaves: list[tuple[Array, int]]) -> float:
    """The angle by which two leaves, each a unit tangent and a sheet, fail to continue each other."""
    if len(leaves) != 2 or leaves[0][1] != leaves[1][1]:
        return np.pi
    return 2 * float(np.arcsin(min(np.linalg.norm(leaves[0][0] + leaves[1][0]) / 2, 1)))


def _interfaces(curving: Curving, side_sheets: Array) -> tuple[Array, Array]:
    """An element and its side for each facet on an interface or a sheet; periodic images count once."""
    corners = side_sheets.shape[1]
    keys = curving.parts.nodes.keys(curving.parts.cells[:, side_corners(corners)].reshape(-1, corners - 1))
    _, first, facet = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    regions, facet = curving.regions.repeat(corners), facet.ravel()
    counts = np.bincount(facet, (regions != regions[first][facet]) | (side_sheets.ravel() != BARE))
    return np.divmod(first[counts > 0], corners)


def _away(curving: Curving, elements: Array, spans: Array, tips: Array) -> Array:
    """(n, dimension) the unit tangents of the leaves, normal to their ridges at the middle."""
    vertices = np.eye(spans.shape[1] + 2)
    middles = vertices[spans].mean(axis=1)
    jacobian = curving.jacobians(elements, middles[:, None])[:, 0]
    away = np.einsum("nxa,na->nx", jacobian, (vertices[tips] - middles)[:, :-1])
    if spans.shape[1] == 2:
        along = np.einsum("nxa,na->nx", jacobian, np.diff(vertices[spans], axis=1)[:, 0, :-1])
        away -= along * ((away * along).sum(axis=1) / (along**2).sum(axis=1))[:, None]
    return away / np.linalg.norm(away, axis=1, keepdims=True)
