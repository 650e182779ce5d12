"""Refining a coarse mesh toward the corners (2D) or sharp edges (3D) of its interfaces."""

from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.crowding import Crowding
from whitneyhom.meshing.curving import Curving
from whitneyhom.meshing.cutting import Cutter
from whitneyhom.meshing.domain import Domain
from whitneyhom.meshing.layers import graded_layers
from whitneyhom.meshing.nodes import Key
from whitneyhom.meshing.remap import Remapped
from whitneyhom.meshing.sizing import MeshSizes

# An edge may be this many times as long as its distance from a corner. Polynomials then converge along it
# about as fast as they do across a layer.
_LONGEST_PASSING = 2.1
_RETREAT = 2.5  # the factor on 1 - strength around a folded element
_MOST_HALVINGS = 12  # of such an edge; beyond that it passes through a contact


def graded(curving: Curving, ridges: Collection[Key], sizes: MeshSizes, domain: Domain) -> Any:
    """The `Remapped` mesh with the layers or the crowding that the sizes ask for."""
    cutter, families = curving.cutter(), {family for key in ridges for family in key[: domain.dimension - 1]}
    if domain.dimension == 2 and families and sizes.corner:
        _halve_passing_edges(cutter, families, domain)
        _halve_bridges(cutter, families, families, ridges)
        return Remapped(curving, graded_layers(cutter, families, sizes.corner, sizes.grading), domain)
    if not (families and (strength := sizes.crowding * (curving.order > 1))):
        return Remapped(curving, cutter.subdivision(), domain)
    # Fields are sampled along the cell's edges, and crowded elements are good in the mean only.
    plain = set(curving.parts.nodes.family[domain.on_frame(np.array(cutter.points))].tolist())
    _halve_bridges(cutter, families, families | plain, ridges)
    parts = cutter.subdivision()
    family = parts.nodes.family[parts.cells]
    strengths = strength * np.isin(family, list(families - plain))
    # The crowded shape of a curved element is interpolated, and may fold where its Jacobian is least.
    while len(folded := (mesh := Remapped(curving, parts, domain, Crowding(strengths))).folded()):
        weaker = np.isin(family, family[folded])
        strengths = np.where(weaker, np.maximum(1 - _RETREAT * (1 - strengths), 0), strengths)
    return mesh


def _halve_bridges(
    cutter: Cutter, starts: Collection[int], ends: Collection[int], ridges: Collection[Key]
) -> None:
    """Halve the edges between these families, since an edge can be graded toward one of its ends only."""
    bridges = [own for key, own in cutter.edges_from(starts).items() if key[1] in ends and key not in ridges]
    for images in sorted(bridges, key=lambda images: -round(cutter.length(images[0]), ndigits=9)):
        cutter.halve(images)


def _halve_passing_edges(cutter: Cutter, families: Collection[int], domain: Domain) -> None:
    """Layers refine only the elements that touch a corner. In a narrow gap others come as near to it."""
    steps = np.array(list(product(*((-1, 0, 1) if axis in domain.periodic else (0,) for axis in range(2)))))
    corners = np.array([cutter.points[family] for family in sorted(families)])
    corners = (corners[:, None] + steps @ domain.matrix[:2, :2]).reshape(-1, 2)
    for _ in range(_MOST_HALVINGS):
        edges = list(cutter.edges_from(set(cutter.family)).values())
        ends = np.array(cutter.points)[np.array([images[0] for images in edges])]
        nearness = _nearness(ends, corners)
        if nearness.max() <= _LONGEST_PASSING:
            return
        for edge in np.argsort(-nearness.round(9), kind="stable")[: (nearness > _LONGEST_PASSING).sum()]:
            cutter.halve(edges[edge])


def _nearness(ends: Array, corners: Array) -> Array:
    """(edges,) the length of each edge (edges, 2, 2) over its distance from the nearest other corner."""
    nearness = np.zeros(len(ends))
    for edge, (start, end) in enumerate(ends):
        step, offsets = end - start, corners - start
        along = np.clip(offsets @ step / (step @ step), 0, 1)
        distances = np.linalg.norm(offsets - np.outer(along, step), axis=1) / np.linalg.norm(step)
        nearness[edge] = 1 / distances[distances > 2.0**-_MOST_HALVINGS].min(initial=np.inf)
    return nearness
