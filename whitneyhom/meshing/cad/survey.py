"""Points and normals on the boundaries of the pieces of a cell."""

from dataclasses import dataclass
from typing import Any

import ngsolve as ngs
import numpy as np
from netgen import meshing, occ

from whitneyhom.arrays import Array
from whitneyhom.meshing.cad.bodies import Body, position
from whitneyhom.meshing.curved.mapping import barycentric_grid

SEGMENTS_PER_EDGE = 0.3  # under 1, so that a short edge does not set the size of the elements around it
POLE_LENGTH = 1e-9  # a shorter edge is the pole of a sphere
_POINTS_PER_EDGE = 121  # one every 3° of a circle
_PROBES = 3  # points that, with its length, show an edge to be straight
_ROUNDING = 1e-12  # of a point on an edge, in units of a
_FLAT = 1e-5  # a flat face is at most this share of its width thick
_ON_RAY = 1e-13  # rounding, so that a vertex on a ray counts for only one of its two segments
_LEAST_CURVATURE = 1e-9  # keeps the radius of a flat side finite
_CUTS = 5  # along each side of a curved triangle; the flat parts then miss by about 0.2% of its radius
_SPACINGS_PER_TRIANGLE = 2.5  # a triangle's width over the spacing of the samples on it


@dataclass(frozen=True)
class Survey:
    """Points (n, 3) around one piece, with outward normals, radii of curvature (n,) and spacings (n,).

    `sides` (n,) numbers the edge or face on which each lies.
    """

    points: Array
    normals: Array
    radii: Array
    spacings: Array
    sides: Array


def polyline(edge: Body) -> Array | None:
    """(points, 3) along an edge, or None if the edge is the pole of a sphere."""
    if edge.mass < POLE_LENGTH:
        return None
    first, last = edge.parameter_interval
    probes = np.array([position(edge.Value(t)) for t in np.linspace(first, last, _PROBES)])
    if np.abs(probes - np.linspace(probes[0], probes[-1], _PROBES)).max() < _ROUNDING and (
        edge.mass < np.linalg.norm(probes[-1] - probes[0]) + _ROUNDING
    ):
        return np.linspace(probes[0], probes[-1], _POINTS_PER_EDGE)
    return np.array([position(edge.Value(t)) for t in np.linspace(first, last, _POINTS_PER_EDGE)])


def is_straight(line: Array) -> bool:
    """Whether the points (n, 3) of a `polyline` are evenly spaced on a straight line."""
    return bool(np.abs(np.diff(line, 2, axis=0)).max() < _ROUNDING / _POINTS_PER_EDGE)


def chords(lines: list[Array]) -> tuple[Array, Array]:
    """The ends (n, 2, 3) of the straight pieces of polylines, and the number (n,) of the line of each."""
    points = [line[[0, -1]] if is_straight(line) else line for line in lines]
    ends = np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in points])
    return ends, np.arange(len(lines)).repeat([len(each) - 1 for each in points])


def normal_of(face: Body, lines: list[Array]) -> Array | None:
    """The unit normal (3,) of a face with the edges `lines`, or None if it is not flat."""
    if not lines:
        return None
    points = np.concatenate(lines) - position(face.center)
    _, spread, axes = np.linalg.svd(points, full_matrices=False)
    return axes[2] if spread[2] < _FLAT * spread[1] else None


def outline(lines: list[Array], plane_normal: Array) -> Survey:
    """The boundary of a flat face, its normals lying in the face."""
    starts, ends = np.array(lines)[:, :-1], np.array(lines)[:, 1:]
    middles, lengths = (starts + ends) / 2, np.linalg.norm(ends - starts, axis=-1)
    tangents = (ends - starts) / lengths[..., None]
    normals = np.cross(tangents, plane_normal)
    pieces, owners = chords(lines)
    firsts = np.searchsorted(owners, np.arange(len(lines) + 1))
    for line, (middle, tangent, normal) in enumerate(zip(middles, tangents, normals, strict=True)):
        # A ray that leaves the face crosses its outline an even number of times.
        at = _POINTS_PER_EDGE // 3
        (x0, x1), (y0, y1) = ((pieces - middle[at]) @ np.array([normal[at], tangent[at]]).T).T
        crossing = (y0 > _ON_RAY) != (y1 > _ON_RAY)
        crossing[min(firsts[line] + at, firsts[line + 1] - 1)] = False
        if (((x0 * y1 - x1 * y0) * (y1 - y0))[crossing] > 0).sum() % 2:
            normal *= -1
    curvatures = np.linalg.norm(np.gradient(tangents, axis=1), axis=-1) / lengths
    radii = 1 / np.maximum(curvatures, _LEAST_CURVATURE)
    edges = np.arange(len(lines)).repeat(lengths.shape[1])
    return Survey(middles.reshape(-1, 3), normals.reshape(-1, 3), radii.ravel(), lengths.ravel(), edges)


def _surface_mesh(body: Body) -> Any:
    """Curved triangles on the faces that can be meshed, or None if there is no such face."""
    surface = meshing.Mesh()  # coarse and hardly optimized, since it only carries the samples
    try:
        occ.OCCGeometry(body.Move((0, 0, 0))).GenerateMesh(
            mesh=surface,
            maxh=0.4,
            curvaturesafety=1.5,
            segmentsperedge=SEGMENTS_PER_EDGE,
            closeedgefac=None,
            grading=0.9,
            optsteps2d=1,
            parallel_meshing=False,
            perfstepsend=meshing.MeshingStep.MESHSURFACE,
        )
    except meshing.NgException:
        if len(surface.Elements2D()) == 0:
            return None
    mesh = ngs.Mesh(surface)
    mesh.Curve(order=3)
    return mesh


def _sampled(mesh: Any, barycentric: Array) -> Array:
    rule = ngs.IntegrationRule([tuple(point) for point in barycentric[:, :2]], [1.0] * len(barycentric))
    return mesh.MapToAllElements(rule, ngs.BND)


def triangles_of(solid: Body) -> Array | None:
    """(n, 3 corners, 3): flat triangles that enclose a solid, or None if a face cannot be meshed."""
    mesh = _surface_mesh(solid)
    if mesh is None or len(set(mesh.ngmesh.Elements2D().NumPy()["index"])) < len(set(solid.faces)):
        return None
    upright = barycentric_grid(3, _CUTS - 1)[:, None] * (_CUTS - 1) + np.eye(3)
    inverted = barycentric_grid(3, _CUTS - 2)[:, None] * (_CUTS - 2) + 1 - np.eye(3)
    grid = np.concatenate([np.eye(3), *upright / _CUTS, *inverted / _CUTS])
    points = ngs.CF((ngs.x, ngs.y, ngs.z))(_sampled(mesh, grid)).reshape(-1, len(grid), 3)
    is_curved = np.abs(points - grid @ points[:, :3]).max(axis=(1, 2)) > POLE_LENGTH
    return np.concatenate([points[~is_curved, :3], points[is_curved, 3:].reshape(-1, 3, 3)])


def surfaces(body: Body) -> list[Survey]:
    """The boundary of each solid, sampled on a surface mesh. Faces that cannot be meshed are left out."""
    if (mesh := _surface_mesh(body)) is None:
        return []
    surface = mesh.ngmesh
    grid = barycentric_grid(corners=3, order=3, inset=0.1)
    samples = _sampled(mesh, grid)
    points, normals = ngs.CF((ngs.x, ngs.y, ngs.z))(samples), ngs.specialcf.normal(3)(samples)
    curvatures = np.linalg.norm(ngs.specialcf.Weingarten(3)(samples), axis=1).reshape(-1, len(grid))
    radii = np.repeat(1 / np.maximum(np.median(curvatures, axis=1), _LEAST_CURVATURE), len(grid))
    widths = np.ptp(points.reshape(-1, len(grid), 3), axis=1).max(axis=1)
    spacings = np.repeat(widths / _SPACINGS_PER_TRIANGLE, len(grid))
    faces = np.repeat(surface.Elements2D().NumPy()["index"] - 1, len(grid))
    domains: Any = np.array([(face.domin, face.domout) for face in surface.FaceDescriptors()])[faces]
    surveys = []
    for domain in np.unique(domains[domains > 0]):
        own, signs = (domains == domain).any(axis=1), np.where(domains[:, :1] == domain, 1, -1)
        surveys.append(Survey(points[own], (signs * normals)[own], radii[own], spacings[own], faces[own]))
    return surveys
