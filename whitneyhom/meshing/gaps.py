"""Element sizes that narrow gaps and tangencies need.

Where a surface of radius R faces another across a gap g, a chord longer than √(8Rg) would cut through, and
the field varies along the gap over √(2Rg). Where the two meet at an angle θ, that length is Rθ.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.meshing.bodies import Body
from whitneyhom.meshing.partition import Partition
from whitneyhom.meshing.survey import Boundary, normal_of, outline, polyline, surfaces

# The least size that the survey can resolve, in radii of curvature, by dimension.
_RESOLVED = {2: 0.02, 3: 0.15}
# Half the widest gap that is looked for.
_REACH = 0.15


@dataclass(frozen=True)
class Gaps:
    """`spots` (n, 4) are points and the size wanted at each, for one element per radius of curvature.

    `contacts` (m, 3) are the points at which two surfaces touch, or all but. `narrowest` is the least
    distance, in radii of curvature, between two faces that come close but share no edge.
    """

    spots: Array
    contacts: Array
    narrowest: float = np.inf


@dataclass(frozen=True)
class _Facing:
    """Pairs of points of a boundary across a gap. `lengths` are the sizes they need, over `radii`."""

    near: Array
    far: Array
    widths: Array
    radii: Array
    lengths: Array


@lru_cache(maxsize=8)
def gaps(partition: Partition) -> Gaps:
    dimension, faces = partition.geometry.lattice.dimension, list(dict.fromkeys(partition.body.faces))
    found = []
    lines = {edge: polyline(edge) for edge in partition.body.edges}
    for face in faces:
        own = [line for edge in dict.fromkeys(face.edges) if (line := lines[edge]) is not None]
        if (normal := normal_of(face, own)) is not None:
            boundary = outline(own, normal)
            found += [
                _across(boundary, _facing(boundary), _RESOLVED[dimension]),
                _near_corners(own, dimension),
            ]
    for boundary in surfaces(partition.body) if dimension == 3 else []:
        facing = _facing(boundary)
        found += [_across(boundary, facing, _RESOLVED[3]), *_pinches(boundary, facing, faces)]
    return Gaps(
        np.concatenate([part.spots for part in found]),
        np.concatenate([part.contacts for part in found]),
        min(part.narrowest for part in found),
    )


def _facing(boundary: Boundary) -> _Facing:
    """What each curved part of the boundary faces."""
    points, normals = boundary.points, boundary.normals
    near = np.flatnonzero(boundary.radii < 100)
    # Weighting the normals finds a point that looks the opposite way, rather than the next point along.
    tree = KDTree(np.hstack([points, _REACH * normals]))
    _, far = tree.query(np.hstack([points[near], -_REACH * normals[near]]), distance_upper_bound=2 * _REACH)
    near, far = near[far < len(points)], far[far < len(points)]
    cosines = -np.einsum("nx,nx->n", normals[near], normals[far])
    near, far, cosines = (values[cosines > 0.5] for values in (near, far, cosines))
    apart = points[far] - points[near]
    widths = np.maximum(
        np.abs(np.einsum("nx,nx->n", apart, normals[far])),
        np.linalg.norm(apart, axis=1) - boundary.spacings[far],
    )
    radii = np.minimum(boundary.radii[near], boundary.radii[far])
    lengths = np.maximum(1.3 * np.sqrt(2 * widths / radii), np.arccos(np.minimum(cosines, 1)))
    return _Facing(near, far, widths, radii, lengths)


def _across(boundary: Boundary, facing: _Facing, resolved: float) -> Gaps:
    """Sizes on both sides of the gaps."""
    points, sizes = boundary.points[facing.near], facing.radii * np.maximum(facing.lengths, resolved)
    both_sides = points, points + facing.widths[:, None] * boundary.normals[facing.far]
    spots = np.concatenate([np.column_stack([side, sizes])[facing.lengths < 1] for side in both_sides])
    return Gaps(spots, points[facing.lengths < resolved])


def _pinches(boundary: Boundary, facing: _Facing, faces: list[Body]) -> list[Gaps]:
    """Sizes in gaps that are too narrow for the survey, from the exact distance between two faces."""
    pairs, found = boundary.sides[np.column_stack([facing.near, facing.far])], []
    is_close = facing.lengths < 2 * _RESOLVED[3]
    for first, second in np.unique(pairs[is_close], axis=0):
        if set(faces[first].edges) & set(faces[second].edges):
            continue
        own = is_close & (pairs == (first, second)).all(axis=1)
        near, far, radius = facing.near[own], facing.far[own], np.median(facing.radii[own])
        width = faces[first].Distance(faces[second]) / radius
        if (length := np.sqrt(2 * width)) < _RESOLVED[3] / 1.3:
            # The gap is narrowest where the normals are opposite.
            turn = boundary.normals[near] + boundary.normals[far]
            points = (
                boundary.points[near] + turn / (1 / boundary.radii[near] + 1 / boundary.radii[far])[:, None]
            )
            sizes = np.full(len(points), radius * max(length, 0.01))
            found.append(Gaps(np.column_stack([points, sizes]), points, width))
    return found


def _near_corners(lines: list[Array], dimension: int) -> Gaps:
    """Sizes at the corners of a flat face that come close to another of its edges."""
    factor, smallest = (3, 1e-4) if dimension == 2 else (6, 0.02)
    paths = np.array(lines)
    starts, steps, tips = paths[:, :-1], np.diff(paths, axis=1), paths[:, [0, -1]]
    found = []
    for corner in tips[np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1) > 1e-6].reshape(-1, 3):
        along = np.clip(((corner - starts) * steps).sum(axis=-1) / (steps**2).sum(axis=-1), 0, 1)
        distances = np.linalg.norm(starts + along[..., None] * steps - corner, axis=-1).min(axis=1)
        found.append([*corner, max(factor * distances[distances > 1e-6].min(initial=np.inf), smallest)])
    return Gaps(np.array(found).reshape(-1, 4), np.zeros((0, 3)))
