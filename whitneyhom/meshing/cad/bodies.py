"""Each shape as an OpenCascade body: a face in 2D, a solid in 3D.

OpenCascade closes a round surface along a seam, and a sphere has two poles as well. Meshing may fail if one
of these grazes another surface. So each attempt has its own number, `variant`, which turns them elsewhere.
"""

from typing import Any

import numpy as np
from netgen import occ

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Ellipsoid,
    Helix,
    Loop,
    Pattern,
    Prism,
    Shape,
    Solid,
    Sphere,
    SplitRing,
    StepFile,
)
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.cell.sampling import endless_axis, image_centers
from whitneyhom.errors import InputError
from whitneyhom.meshing.cad.helix import wire
from whitneyhom.meshing.cad.polyhedra import cad_solid
from whitneyhom.meshing.cad.step import step_solids
from whitneyhom.meshing.domain import MERGE_DISTANCE, Domain

Body = Any

_SEAM_DEGREES = 37.0  # the turn from one variant to the next; no low multiple is an angle of symmetry
_SPHERE_TURN_AXIS = (3, 2, 1)  # oblique, so that a turn moves the poles as well as the seam
_OVERHANG = 1.05  # an endless shape is this much too long, so that its ends do not lie in the walls


def position(point: Any) -> Array:
    return np.array([point.x, point.y, point.z])


def domain_body(domain: Domain) -> Body:
    if domain.dimension == 2:
        return cross_section(domain, 2, 0.0)
    return _polygon(_section_corners(domain, 2, -0.5)).Extrude(occ.Vec(*domain.matrix[2]))


def cross_section(domain: Domain, axis: int, level: float) -> Body:
    """The face (a segment in 2D) where the domain's coordinate along `axis` equals `level`."""
    corners = _section_corners(domain, axis, level)
    if domain.dimension == 2 and axis < 2:
        return occ.Segment(*(occ.Pnt(x, y, 0) for x, y, _ in corners[:2]))
    return _polygon(corners)


def _section_corners(domain: Domain, axis: int, level: float) -> Array:
    return domain.points(np.insert(np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2, axis, level, axis=1))


def images(solid: Solid, domain: Domain, variant: int) -> list[Body]:
    """The periodic images of a solid that may reach into the cell."""
    shape, rotation, lattice = solid.shape, np.array(solid.rotation), domain.lattice
    if isinstance(shape, StepFile):
        if lattice.dimension == 2:
            raise InputError(f"{shape.name} is a 3D shape; give it a 3D lattice")
        return [
            _placed(body, rotation, center)
            for body in step_solids(shape)
            for center in image_centers(solid, lattice, np.array([position(p) for p in body.bounding_box]))
        ]
    if solid.is_sheet:
        body = _sheet(shape, lattice.dimension, variant)
        return [_placed(body, rotation, center) for center in image_centers(solid, lattice)]
    centers, length = image_centers(solid, lattice), 0.0
    if (axis := endless_axis(shape, lattice.dimension)) is not None:
        axis = rotation @ axis
        length = np.abs(lattice.matrix @ axis).sum()
        slide = centers @ axis
        if isinstance(shape, Helix):
            slide = shape.pitch * np.round(slide / shape.pitch)
            length += 2 * np.abs(centers @ axis - slide).max(initial=0) + 2 * shape.wire_radius
        centers = centers - np.outer(slide, axis)
    body = _flat(shape, variant) if lattice.dimension == 2 else _solid(shape, _OVERHANG * length, variant)
    if isinstance(shape, Sphere) and variant == 0:
        return [_placed(body, _seam_outside(domain, center), center) for center in centers]
    return [_placed(body, rotation, center) for center in centers]


def _seam_outside(domain: Domain, center: Array) -> Array:
    """The rotation of a sphere on an edge of the domain that leaves its seam (+x) and poles (±z) outside."""
    fractions = domain.fractions(center)
    normals = (np.linalg.inv(domain.matrix) * np.sign(fractions)).T[np.abs(fractions) > 0.5 - MERGE_DISTANCE]
    if len(normals) < 2:
        return np.eye(3)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    seam, pole = normals.sum(axis=0), normals[0] - normals[1]
    seam /= np.linalg.norm(seam)
    pole -= (pole @ seam) * seam
    pole /= np.linalg.norm(pole)
    return np.column_stack([seam, np.cross(pole, seam), pole])


def _placed(body: Body, rotation: Array, center: Array) -> Body:
    frame = occ.Axes(occ.Pnt(*center), n=occ.Dir(*rotation[:, 2]), h=occ.Dir(*rotation[:, 0]))
    return occ.gp_Trsf.Transformation(frame, occ.Axes())(body)


def _turned(body: Body, axis: Any, variant: int) -> Body:
    return body.Rotate(occ.Axis((0, 0, 0), occ.Dir(*axis)), _SEAM_DEGREES * variant)


def _polygon(corners: Array) -> Body:
    """The face with corners (n, 3), its normal toward +z."""
    corners = corners[np.linalg.norm(corners - np.roll(corners, 1, axis=0), axis=1) > MERGE_DISTANCE]
    if np.cross(corners, np.roll(corners, -1, axis=0))[:, 2].sum() < 0:
        corners = corners[::-1]
    points = [occ.Pnt(*corner) for corner in corners]
    sides = zip(points, [*points[1:], points[0]], strict=True)
    return occ.Face(occ.Wire([occ.Segment(start, end) for start, end in sides]))


def _island(outline: Loop, *holes: Loop) -> Body:
    face, *cuts = (_flat(Prism(loop), 0) for loop in (outline, *holes))
    return face - occ.Compound(cuts) if cuts else face


def _rectangle(left: float, right: float, width: float) -> Body:
    top = width / 2
    return _polygon(np.array([[left, -top, 0], [right, -top, 0], [right, top, 0], [left, top, 0]]))


def _disc(radius: float, variant: int) -> Body:
    return _turned(occ.Face(occ.Wire([occ.Circle(occ.Pnt(0, 0, 0), occ.Z, radius)])), (0, 0, 1), variant)


def _flat(shape: Shape, variant: int) -> Body:
    """A 2D shape, or the cross-section of an extruded one."""
    match shape:
        case Cylinder(radius):
            return _disc(radius, variant)
        case Box(size):
            return _rectangle(-size[0] / 2, size[0] / 2, size[1])
        case Prism(vertices):
            return _polygon(np.pad(np.array(vertices, float), ((0, 0), (0, 1))))
        case Pattern(islands):
            # Islands that touch at a corner must share its vertex, or Netgen cannot mesh the host there.
            return occ.Glue([_island(*loops) for loops in islands])
        case Ellipsoid((a, b)) if a == b:
            return _disc(a, variant)
        case Ellipsoid((a, b)):
            sign = (-1) ** variant
            major = occ.gp_Ax2d(occ.gp_Pnt2d(0, 0), occ.gp_Dir2d(*((sign, 0) if a > b else (0, sign))))
            return occ.Ellipse(major, max(a, b), min(a, b)).Face()
        case SplitRing(outer, inner, gap):
            ring = _disc(outer, 0) - _disc(inner, 0) if inner > 0 else _disc(outer, 0)
            return ring - _rectangle(0, 2 * outer, gap) if gap > 0 else ring
    raise InputError(f"a {type(shape).__name__.lower()} is a 3D shape; give it a 3D lattice")


def _sheet(shape: Shape, dimension: int, variant: int) -> Body:
    """A shape of zero thickness: a segment in 2D, and faces in 3D."""
    match shape:
        case Box(size) if dimension == 2:
            return occ.Segment(*(occ.Pnt(side * size[0], side * size[1], 0) for side in (-0.5, 0.5)))
        case Box(size):
            first, second = np.diag(size)[np.array(size) != 0] / 2
            return _polygon(np.array([-first - second, first - second, first + second, second - first]))
        case Cylinder(radius, axis):
            circle = occ.Circle(occ.Pnt(0, 0, 0), occ.Dir(*axis), radius)
            return _turned(occ.Face(occ.Wire([circle])), axis, variant)
    return _flat(shape, variant)


def _solid(shape: Shape, length: float, variant: int) -> Body:
    """A 3D shape. An endless one is given at least this length."""
    match shape:
        case Sphere(radius):
            return _turned(occ.Sphere(occ.Pnt(0, 0, 0), radius), _SPHERE_TURN_AXIS, variant)
        case Ellipsoid((a, b, c)) if a == b == c:
            return _solid(Sphere(a), length, variant)
        case Ellipsoid((a, b, c)):
            return occ.gp_GTrsf([a, 0, 0, 0, b, 0, 0, 0, c])(_solid(Sphere(1), length, variant))
        case Box(size):
            return occ.Box(occ.Pnt(*(-np.array(size) / 2)), occ.Pnt(*(np.array(size) / 2)))
        case Cylinder(radius, axis, height):
            height = height or length
            body = occ.Cylinder(occ.Pnt(*(-height / 2 * np.array(axis))), occ.Dir(*axis), radius, height)
            return _turned(body, axis, variant)
        case Prism(height=height) | Pattern(height=height) | SplitRing(height=height):
            height = height or length
            return _flat(shape, variant).Move((0, 0, -height / 2)).Extrude(occ.Vec(0, 0, height))
        case Polyhedron():
            return cad_solid(shape)
        case Helix(pitch=pitch, turns=turns):
            seam = np.radians(_SEAM_DEGREES * variant)
            if turns is not None:
                return wire(shape, -np.pi * turns, np.pi * turns, seam)
            # Patches meet at odd quarter turns, away from the walls of a cell centred on the helix.
            reach = np.pi * (np.ceil(length / pitch) + 0.5)
            return wire(shape, -reach + min(seam, 1) / 2, reach + min(seam, 1) / 2, seam)
    raise TypeError(f"{type(shape).__name__} is not a solid")
