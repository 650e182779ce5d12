"""What a cut grid has missed of a boundary."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.polyhedron import area_vectors
from whitneyhom.meshing.cad.rays import Surface
from whitneyhom.meshing.curved.mapping import barycentric_grid
from whitneyhom.meshing.grid.bending import Bent, covered, interface, nearest_hits
from whitneyhom.meshing.grid.boundaries import NUDGE, OCTANTS, Boundary, Sheet
from whitneyhom.meshing.grid.cutting import crossings, sides
from whitneyhom.meshing.grid.tetrahedra import FACETS

_DEPTH = (
    0.15  # in steps of the grid: a point this far from the boundary must be on its right side of the mesh
)
_PARALLEL = -0.9  # two normals with a smaller cosine are those of a wall, and not of a wedge's tip
_CLEAR = 0.4  # the half side of a cube that lies on one side of the boundary, over the depth of its centre
_ROUNDING = 1e-12
_CUTS = 4  # along each side of a curved facet, whose flat parts then miss it by 1/16 of its bulge
_PARTS = (
    np.concatenate(
        [
            barycentric_grid(3, _CUTS - 1)[:, None] * (_CUTS - 1) + np.eye(3),
            barycentric_grid(3, _CUTS - 2)[:, None] * (_CUTS - 2) + 1 - np.eye(3),
        ]
    ).reshape(-1, 3)
    / _CUTS
)


def _flat_parts(curved: Bent, elements: Array, opposite: Array) -> Array:
    """(n, 3 corners, 3): small flat triangles that make up these facets."""
    return curved.positions(elements, _PARTS @ np.eye(4)[FACETS[opposite]]).reshape(-1, 3, 3)


def missed_points(curved: Bent, boundary: Boundary, number: int, size: float) -> tuple[Array, Array]:
    """Points (n, 3) well within a wall, strut or gap that the mesh lacks, and the volume of each (n,).

    They lie a little inside and outside the boundary, or in the middle of whatever is thinner than that.
    """
    mesh, (probes, normals, areas) = curved.mesh, boundary.probes
    inverse, reach = np.linalg.inv(mesh.domain.matrix), min(2 * _DEPTH * size, boundary.clearance)
    signs = np.repeat([-1, 1], len(probes))
    starts, outward = np.tile(probes, (2, 1)), np.concatenate([-normals, normals])
    segments, shares, met = crossings(mesh, boundary, starts, reach * outward @ inverse)
    is_other_side = (met * outward[segments]).sum(axis=1) * signs[segments] < _PARALLEL
    is_other_side &= shares * reach > NUDGE.sum()
    depths = np.full(len(starts), reach / 2)
    np.minimum.at(depths, segments[is_other_side], shares[is_other_side] * reach / 2)
    points = starts + depths[:, None] * outward @ inverse

    is_held = _holds(curved, boundary, number, points)
    wrong = np.flatnonzero((np.abs(points).max(axis=1) < 0.5) & (is_held != (signs < 0)))
    cubes = _CLEAR * depths[wrong, None, None] * OCTANTS @ inverse
    if isinstance(boundary, Sheet):
        cubes[..., boundary.axis] = 0
    wrong = wrong[sides(mesh, boundary, points[wrong], cubes) == signs[wrong]]
    return points[wrong], (depths * np.tile(areas, 2))[wrong]


def _holds(curved: Bent, boundary: Boundary, number: int, points: Array) -> Array:
    """(n,): whether the mesh has each point inside the boundary, or has the sheet there."""
    mesh, inside = curved.mesh, curved.mesh.inside[:, number]
    if not inside.any():
        return np.zeros(len(points), bool)
    if isinstance(boundary, Sheet):
        import shapely

        parts = mesh.domain.fractions(_flat_parts(curved, *np.nonzero(covered(mesh, number, boundary))))
        tree = shapely.STRtree(shapely.polygons(np.delete(parts, boundary.axis, axis=-1)))
        hits = tree.query(shapely.points(np.delete(points, boundary.axis, axis=-1)), "intersects")
        return np.isin(np.arange(len(points)), hits[0])
    in_wall = (np.abs(mesh.corners[:, FACETS].mean(axis=2)) > 0.5 - _ROUNDING).any(axis=2)
    outer = np.nonzero(inside[:, None] & (~inside[mesh.neighbours] | in_wall))
    return Surface(_flat_parts(curved, *outer)).encloses(mesh.domain.points(points))


def roughness(curved: Bent, boundary: Boundary, number: int, size: float) -> float:
    """The integral over the facets of their distance from the boundary, times the angle between the two.

    Once the volume is right, a corrugation that the mesh smooths away changes ζ in proportion to this.
    """
    mesh = curved.mesh
    corners = _flat_parts(curved, *interface(mesh, number))[::3]
    vectors = area_vectors(corners)
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / areas[:, None]
    reach = 2 * _DEPTH * size
    multiples, met = nearest_hits(
        mesh, boundary, mesh.domain.fractions(corners.mean(axis=1)), reach * normals
    )
    return 3 * float(np.nansum(areas * np.abs(multiples) * reach * np.linalg.norm(met - normals, axis=1)))
