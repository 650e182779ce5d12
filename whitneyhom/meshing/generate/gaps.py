"""The element sizes that narrow gaps and tangencies need, and the opening of points of contact.

Where a surface of radius R faces another across a gap g, a chord longer than √(8Rg) would cut through, and
the field varies along the gap over √(2Rg). Where the two meet at an angle θ, that length is Rθ.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Geometry, Helix, Shape, Sphere, SplitRing
from whitneyhom.meshing.cad.bodies import Body
from whitneyhom.meshing.cad.partition import Partition
from whitneyhom.meshing.cad.survey import Survey, is_straight, normal_of, outline, polyline, surfaces
from whitneyhom.meshing.generate.corners import corner_spots, sliver_spots

_RESOLVED = {2: 0.02, 3: 0.15}  # by dimension, the least size that a survey resolves, in radii of curvature
_REACH = 0.15  # half the widest gap that is looked for, in units of a
_FLAT_RADIUS = 100  # in units of a; a surface that bends less counts as flat
_OPPOSITE = 0.5  # the cosine of 60°: surfaces face each other if their normals are that near to opposite
_STRETCH = 1.3  # elements in a gap are this many times √(2Rg) long; at 2 their chords would cut through
_FINEST = 0.01  # in radii of curvature; it stops the grading where the gap closes
# By dimension: the element size at a corner over its distance from the next edge, and the least such size.
# In 2D the fields are sampled at the cell's corner, so no element may reach from there to an inclusion's.
_CORNER_SIZES = {2: (0.5, 1e-4), 3: (6, 0.02)}
_SECTION_CORNER_SIZES = (3, 1e-4)  # the same in a stack's plane, where a triangle costs a column of prisms


@dataclass(frozen=True)
class Gaps:
    """`spots` (n, 4) are points and the size wanted at each, for one element per radius of curvature.

    `contacts` (m, 3) are the points at which two surfaces touch or nearly do. `narrowest` is the least
    distance, in radii of curvature, between two faces that come close but share no edge.
    """

    spots: Array
    contacts: Array
    narrowest: float = np.inf


@dataclass(frozen=True)
class _Facing:
    """Pairs of surveyed points across a gap. `lengths` are the sizes they need, in units of `radii`."""

    near: Array
    far: Array
    widths: Array
    radii: Array
    lengths: Array


@lru_cache(maxsize=8)
def gaps(partition: Partition) -> Gaps:
    dimension, faces = partition.domain.dimension, list(dict.fromkeys(partition.body.faces))
    found = [Gaps(np.zeros((0, 4)), np.zeros((0, 3)))]
    corner_sizes = _SECTION_CORNER_SIZES if partition.is_section else _CORNER_SIZES[dimension]
    lines = {edge: polyline(edge) for edge in dict.fromkeys(partition.body.edges)}
    for face in faces:
        own = [line for edge in dict.fromkeys(face.edges) if (line := lines[edge]) is not None]
        if (normal := normal_of(face, own)) is None:
            continue
        if not all(map(is_straight, own)):
            survey = outline(own, normal)
            found.append(_across(survey, _facing(survey), _RESOLVED[dimension]))
        found.append(Gaps(corner_spots(own, *corner_sizes), np.zeros((0, 3))))
        # In 3D each of a sliver's many triangles would cost a column of elements.
        if dimension == 2 and not partition.is_section:
            found.append(Gaps(sliver_spots(own), np.zeros((0, 3))))
    for survey in surfaces(partition.body) if dimension == 3 else []:
        facing = _facing(survey)
        found += [_across(survey, facing, _RESOLVED[3]), *_pinches(survey, facing, faces)]
    spots, contacts, widths = zip(*((g.spots, g.contacts, g.narrowest) for g in found), strict=True)
    return Gaps(np.concatenate(spots), np.concatenate(contacts), min(widths))


def _facing(survey: Survey) -> _Facing:
    """For each point on a curved part of the boundary, the point that faces it across a gap."""
    points, normals = survey.points, survey.normals
    near = np.flatnonzero(survey.radii < _FLAT_RADIUS)
    # Weighting the normals finds a point that looks the opposite way, rather than the next point along.
    tree = KDTree(np.hstack([points, _REACH * normals]))
    _, far = tree.query(np.hstack([points[near], -_REACH * normals[near]]), distance_upper_bound=2 * _REACH)
    near, far = near[far < len(points)], far[far < len(points)]
    cosines = -np.einsum("nx,nx->n", normals[near], normals[far])
    near, far, cosines = (values[cosines > _OPPOSITE] for values in (near, far, cosines))
    apart = points[far] - points[near]
    widths = np.maximum(
        np.abs(np.einsum("nx,nx->n", apart, normals[far])),
        np.linalg.norm(apart, axis=1) - survey.spacings[far],
    )
    radii = np.minimum(survey.radii[near], survey.radii[far])
    lengths = np.maximum(_STRETCH * np.sqrt(2 * widths / radii), np.arccos(np.minimum(cosines, 1)))
    return _Facing(near, far, widths, radii, lengths)


def _across(survey: Survey, facing: _Facing, resolved: float) -> Gaps:
    """The element sizes on both sides of the gaps, and the points of contact."""
    points, sizes = survey.points[facing.near], facing.radii * np.maximum(facing.lengths, resolved)
    both_sides = points, points + facing.widths[:, None] * survey.normals[facing.far]
    spots = np.concatenate([np.column_stack([side, sizes])[facing.lengths < 1] for side in both_sides])
    return Gaps(spots, points[facing.lengths < resolved])


def _pinches(survey: Survey, facing: _Facing, faces: list[Body]) -> list[Gaps]:
    """Sizes in gaps that are too narrow for the survey, from the exact distance between two faces."""
    pairs, found = survey.sides[np.column_stack([facing.near, facing.far])], []
    is_close = facing.lengths < 2 * _RESOLVED[3]
    for first, second in np.unique(pairs[is_close], axis=0):
        if set(faces[first].edges) & set(faces[second].edges):
            continue
        own = is_close & (pairs == (first, second)).all(axis=1)
        near, far, radius = facing.near[own], facing.far[own], np.median(facing.radii[own])
        width = faces[first].Distance(faces[second]) / radius
        if (length := np.sqrt(2 * width)) < _RESOLVED[3] / _STRETCH:
            # The gap is narrowest where the normals are opposite.
            turn = survey.normals[near] + survey.normals[far]
            points = survey.points[near] + turn / (1 / survey.radii[near] + 1 / survey.radii[far])[:, None]
            sizes = np.full(len(points), radius * max(length, _FINEST))
            found.append(Gaps(np.column_stack([points, sizes]), points, width))
    return found


def with_contacts_opened(geometry: Geometry, share: float) -> Geometry:
    """The geometry with the radii of its round solids smaller by the fraction `share`, or larger if negative.

    No curved tetrahedron fits the cusp where round solids touch each other or a wall of a 3D cell. The mesh
    records the change, so that its effect can be reported.
    """
    solids = tuple(replace(solid, shape=_scaled(solid.shape, 1 - share)) for solid in geometry.solids)
    return replace(geometry, solids=solids)


def _scaled(shape: Shape, factor: float) -> Shape:
    match shape:
        case Sphere() | Cylinder():
            return replace(shape, radius=factor * shape.radius)
        case Ellipsoid(semi_axes):
            return Ellipsoid(tuple(factor * length for length in semi_axes))
        case SplitRing(outer, inner):
            return replace(shape, outer_radius=factor * outer, inner_radius=factor * inner)
        case Helix():
            return replace(shape, wire_radius=factor * shape.wire_radius)
    return shape
