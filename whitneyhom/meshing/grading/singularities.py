"""Refining a coarse mesh toward the corners (2D) or sharp edges (3D) of its interfaces."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Cutter
from whitneyhom.meshing.curved.mapping import edge_ends
from whitneyhom.meshing.curved.nodes import Key
from whitneyhom.meshing.domain import Domain
from whitneyhom.meshing.grading.crowding import Crowding
from whitneyhom.meshing.grading.remap import Remapped
from whitneyhom.meshing.grading.rings import graded_rings, spoke_lengths
from whitneyhom.meshing.sizing import SLIGHT_BEND, MeshSizes

# An edge may be this many times as long as its distance from a corner. Polynomials then converge along it
# about as fast as they do across a ring.
_LONGEST_PASSING = 2.1
_RETREAT = 2.5  # where crowding folds an element over, 1 - strength is multiplied by this
_MOST_HALVINGS = 12  # of an edge that passes a corner; one that needs more passes through a contact
_WIDEST_TIP = np.radians(100)  # a wider angle is weakly singular, or that of two chords of a curve
# At a sheet's corner, a ridge over _LONG_RIDGE times the shortest edge is cut at _TIP_SHARE of its length.
_LONG_RIDGE, _TIP_SHARE = 2.5, 0.2


def graded(curving: Curving, ridges: Mapping[Key, float], sizes: MeshSizes, domain: Domain) -> Any:
    """The `Remapped` mesh with the rings (2D) or the crowding (3D) that the sizes ask for.

    `ridges` has the angle by which the interface turns at each.
    """
    cutter, originals = (
        curving.cutter(),
        {original for key in ridges for original in key[: domain.dimension - 1]},
    )
    if domain.dimension == 2 and sizes.corner and (innermost := _corner_sizes(cutter, ridges, sizes.corner)):
        _halve_passing_edges(cutter, innermost, domain)
        _halve_bridges(cutter, innermost, innermost, ridges)
        return Remapped(curving, graded_rings(cutter, innermost, sizes.grading), domain)
    if not (originals and (strength := sizes.crowding * (curving.order > 1))):
        return Remapped(curving, cutter.subdivision(), domain)
    # Fields are sampled along the cell's edges, and crowded elements are accurate only on average.
    plain = set(curving.parts.nodes.original[domain.on_cell_edges(np.array(cutter.points))].tolist())
    _halve_bridges(cutter, originals, originals | plain, ridges)
    originals |= _shorten_at_tips(cutter, originals - plain, ridges)
    parts = cutter.subdivision()
    original = parts.nodes.original[parts.cells]
    strengths = strength * np.isin(original, list(originals - plain))
    # The crowded shape of a curved element is interpolated, and may fold where its Jacobian is least.
    while len(folded := (mesh := Remapped(curving, parts, domain, Crowding(strengths))).folded()):
        weaker = np.isin(original, original[folded])
        strengths = np.where(weaker, np.maximum(1 - _RETREAT * (1 - strengths), 0), strengths)
    return mesh


def _corner_sizes(cutter: Cutter, turns: Mapping[Key, float], size: float) -> dict[int, float]:
    """The element size wanted at each 2D corner, but for the slight bends whose elements are that small.

    The singular field at a slight bend is proportional to its angle θ, so an element of size h leaves an
    error of order (θh)². The size may therefore be larger in proportion as the bend is slighter.
    """
    wanted = {key[0]: size * max(SLIGHT_BEND / turn, 1) for key, turn in turns.items()}
    reaches = spoke_lengths(cutter, wanted)
    return {corner: own for corner, own in wanted.items() if own == size or own < reaches[corner]}


def _halve_bridges(
    cutter: Cutter, starts: Collection[int], ends: Collection[int], ridges: Collection[Key]
) -> None:
    """Halve the edges from `starts` to `ends`, since an edge can be graded toward one end only."""
    bridges = [own for key, own in cutter.edges_from(starts).items() if key[1] in ends and key not in ridges]
    for images in sorted(bridges, key=lambda images: -round(cutter.length(images[0]), ndigits=9)):
        cutter.halve(images)


def _shorten_at_tips(cutter: Cutter, originals: Collection[int], ridges: Collection[Key]) -> set[int]:
    """Cut long ridges near a sheet's corners, where just two ridges meet. Returns the new vertices.

    Crowding acts across a ridge, and at such a corner the field is as singular along it.
    """
    leaving = defaultdict(list)
    for key, ((a, b), *_) in cutter.edges_from(originals).items():
        if key in ridges:
            tangent = (cutter.points[b] - cutter.points[a]) / cutter.length((a, b))
            leaving[key[0]].append(tangent)
            leaving[key[1]].append(-tangent)
    tips = [tip for tip, own in leaving.items() if len(own) == 2 and own[0] @ own[1] > np.cos(_WIDEST_TIP)]
    added: set[int] = set()
    for tip in sorted(set(tips) & set(originals)):
        spokes = cutter.edges_from({tip})
        shortest = min(cutter.length(images[0]) for images in spokes.values())
        for key, images in spokes.items():
            if (key[1] in originals or key[1] in added) and cutter.length(images[0]) > _LONG_RIDGE * shortest:
                added.add(cutter.cut(images, _TIP_SHARE))
    return added


def _halve_passing_edges(cutter: Cutter, originals: Collection[int], domain: Domain) -> None:
    """Halve the long edges that pass near a corner, as in a gap. Rings refine only those that end there."""
    steps = np.array(list(product(*((-1, 0, 1) if axis in domain.periodic else (0,) for axis in range(2)))))
    corners = np.array([cutter.points[original] for original in sorted(originals)])
    corners = (corners[:, None] + steps @ domain.matrix[:2, :2]).reshape(-1, 2)
    for _ in range(_MOST_HALVINGS):
        points, sides = np.array(cutter.points), np.array(cutter.cells)[:, edge_ends(3).T].reshape(-1, 2)
        if not len(passing := sides[_nearness(points[sides], corners) > _LONGEST_PASSING]):
            return
        # Both ends are given, so that each edge is listed from the same end as among all edges.
        edges = list(cutter.edges_from({cutter.original[end] for end in passing.ravel()}).values())
        nearness = _nearness(points[np.array([images[0] for images in edges])], corners)
        for edge in np.argsort(-nearness.round(9), kind="stable")[: (nearness > _LONGEST_PASSING).sum()]:
            cutter.halve(edges[edge])


def _nearness(ends: Array, corners: Array) -> Array:
    """(edges,) the length of each edge (edges, 2, 2) over its distance from the nearest other corner.

    It may be given as 0 where it is under `_LONGEST_PASSING`.
    """
    steps = ends[:, 1] - ends[:, 0]
    lengths, nearness = np.linalg.norm(steps, axis=1), np.zeros(len(ends))
    near = KDTree(corners).query_ball_point(ends.mean(axis=1), lengths * (0.5 + 1 / _LONGEST_PASSING))
    edges = np.arange(len(ends)).repeat([len(own) for own in near])
    offsets = corners[np.concatenate(near).astype(int)] - ends[edges, 0]
    along = np.clip((offsets * steps[edges]).sum(axis=1) / lengths[edges] ** 2, 0, 1)
    distances = np.linalg.norm(offsets - along[:, None] * steps[edges], axis=1) / lengths[edges]
    is_other = distances > 2.0**-_MOST_HALVINGS
    np.maximum.at(nearness, edges[is_other], 1 / distances[is_other])
    return nearness
