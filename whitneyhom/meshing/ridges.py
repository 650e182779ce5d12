"""Where the material interfaces of the endless crystal are not smooth: corners in 2D, sharp edges in 3D."""

from collections import defaultdict
from itertools import combinations
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.meshing.mapping import jacobians, regions_of, simplices
from whitneyhom.meshing.nodes import Key, Nodes

RIDGE_ORDER = {2: 16, 3: 6}  # by dimension, the order of curving at which normals are compared
_SMOOTH = {2: 0.003, 3: 0.08}  # radians; a smaller kink may be the error of the normals at that order


def ridges(mesh: Any, nodes: Nodes) -> dict[Key, bool]:
    """The keys of the singular vertices (2D) or edges (3D), each with whether a cusp lies there."""
    cells, regions, corners = simplices(mesh), regions_of(mesh), mesh.dim + 1
    # In 3D only the edges of the geometry can be singular, but not every mesh lists them.
    borders = list(mesh.Elements(ngs.BBND)) if mesh.dim == 3 else []
    candidates = {
        nodes.key(ridge)
        for element in borders or mesh.Elements(ngs.BND)
        for ridge in combinations([vertex.nr for vertex in element.vertices], mesh.dim - 1)
    }
    on_ridge = np.isin(nodes.family, [family for key in candidates for family in key[: mesh.dim - 1]])

    facets: dict[tuple[Key, Key], list[tuple[int, tuple[int, ...], int]]] = defaultdict(list)
    for element in np.flatnonzero(on_ridge[cells].sum(axis=1) >= mesh.dim - 1).tolist():
        cell = cells[element]
        for ridge in combinations(np.flatnonzero(on_ridge[cell]).tolist(), mesh.dim - 1):
            if (key := nodes.key(cell[list(ridge)])) in candidates:
                for tip in set(range(corners)).difference(ridge):
                    facets[key, nodes.key(cell[[*ridge, tip]])].append((element, ridge, tip))
    interfaces = [(k, *own[0]) for (k, _), own in facets.items() if regions[own[0][0]] != regions[own[-1][0]]]
    if not interfaces:
        return {}

    keys, elements, spans, tips = zip(*interfaces, strict=True)
    vertices = np.eye(corners)
    middles = vertices[np.array(spans)].mean(axis=1)
    jacobian = jacobians(mesh, np.array(elements), middles[:, None])[:, 0]
    away = np.einsum("nxa,na->nx", jacobian, (vertices[list(tips)] - middles)[:, :-1])
    if mesh.dim == 3:
        along = np.einsum("nxa,na->nx", jacobian, np.diff(vertices[np.array(spans)], axis=1)[:, 0, :-1])
        away -= along * ((away * along).sum(axis=1) / (along**2).sum(axis=1))[:, None]
    away /= np.linalg.norm(away, axis=1, keepdims=True)
    sheets = defaultdict(list)
    for key, direction in zip(keys, away, strict=True):
        sheets[key].append(direction)
    return {
        key: any(np.linalg.norm(a - b) < _SMOOTH[mesh.dim] for a, b in combinations(own, 2))
        for key, own in sheets.items()
        if len(own) != 2 or np.linalg.norm(own[0] + own[1]) > _SMOOTH[mesh.dim]
    }
