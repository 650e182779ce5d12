"""Refining a coarse mesh toward the corners (2D) or sharp edges (3D) of its interfaces."""

from collections import defaultdict
from collections.abc import Collection
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Cutter
from whitneyhom.meshing.curved.nodes import Key
from whitneyhom.meshing.domain import Domain
from whitneyhom.meshing.grading.crowding import Crowding
from whitneyhom.meshing.grading.layers import graded_layers
from whitneyhom.meshing.grading.remap import Remapped
from whitneyhom.meshing.sizing import MeshSizes

# An edge may be this many times as long as its distance from a corner. Polynomials then converge along it
# about as fast as they do across a layer.
_LONGEST_PASSING = 2.1
_RETREAT = 2.5  # the factor on 1 - strength around a folded element
_MOST_HALVINGS = 12  # of such an edge; beyond that it passes through a contact
_WIDEST_TIP = np.radians(100)  # a wider angle is weakly singular, or that of two chords of a curve
# A ridge that is so many times the shortest edge at a tip is cut at this share of its length.
_LONG_RIDGE, _TIP_SHARE = 2.5, 0.2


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
    families |= _shorten_at_tips(cutter, families - plain, ridges)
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


def _shorten_at_tips(cutter: Cutter, families: Collection[int], ridges: Collection[Key]) -> set[int]:
    """Cut long ridges near the corners of sheets, where two alone meet. Returns the new vertices' families.

    Crowding acts across a ridge, and at such a corner the field is as singular along it.
    """
    leaving = defaultdict(list)
    for key, ((a, b), *_) in cutter.edges_from(families).items():
        if key in ridges:
            tangent = (cutter.points[b] - cutter.points[a]) / cutter.length((a, b))
            leaving[key[0]].append(tangent)
            leaving[key[1]].append(-tangent)
    tips = [tip for tip, own in leaving.items() if len(own) == 2 and own[0] @ own[1] > np.cos(_WIDEST_TIP)]
    added: set[int] = set()
    for tip in sorted(set(tips) & set(families)):
        spokes = cutter.edges_from({tip})
        shortest = min(cutter.length(images[0]) for images in spokes.values())
        for key, images in spokes.items():
            if (key[1] in families or key[1] in added) and cutter.length(images[0]) > _LONG_RIDGE * shortest:
                added.add(cutter.cut(images, _TIP_SHARE))
    return added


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
