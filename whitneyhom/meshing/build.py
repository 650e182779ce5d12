"""From a geometry to a periodic, curved mesh."""

from dataclasses import replace
from typing import Any

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.sampling import wrapped
from whitneyhom.meshing.coarse import Coarse
from whitneyhom.meshing.layers import graded_layers
from whitneyhom.meshing.locating import locate
from whitneyhom.meshing.partition import MeshError
from whitneyhom.meshing.remap import Remapped
from whitneyhom.meshing.search import coarse_mesh
from whitneyhom.meshing.sizing import COARSEST, MeshSizes


def build_mesh(geometry: Geometry, sizes: MeshSizes, curve_order: int, attempt: int = 0) -> Any:
    """A periodic ngsolve.Mesh of triangles or tetrahedra. After a crash, try again with a higher `attempt`.

    Materials are named "0", "1", ... by region, and walls "low0", "high0", "low1", ... by lattice axis.
    The mesh's `opening` is the share by which radii were reduced to open points of contact; mostly 0.
    """
    ungraded = replace(sizes, corner=None)
    coarse = coarse_mesh(geometry, ungraded, attempt)
    try:
        return _finished(coarse, geometry, sizes, curve_order)
    except MeshError:
        return _finished(coarse_mesh(geometry, ungraded, attempt, curve_order), geometry, sizes, curve_order)


def has_corners(geometry: Geometry, sizes: MeshSizes = COARSEST) -> bool:
    """Whether the interfaces of the endless crystal have a corner, a sharp edge or a contact.

    This is read from a mesh, so passing the sizes that will be used next saves making one.
    """
    coarse = coarse_mesh(geometry, replace(sizes, corner=None), attempt=0)
    return bool(coarse.opening or coarse.ridges)


def element_count(geometry: Geometry, sizes: MeshSizes) -> int:
    return int(build_mesh(geometry, sizes, curve_order=2).ne)


def regions_at(geometry: Geometry, points: Array) -> Array:
    """(n,) the region at each of the points (n, 3), read from a mesh, and so for STEP solids too."""
    curving = coarse_mesh(geometry, COARSEST, attempt=0).judged
    elements, _ = locate(curving, wrapped(geometry.lattice, points)[:, : curving.mesh.dim])
    if (elements < 0).any():
        raise MeshError("a point lies in no element of the mesh")
    return curving.regions[elements]


def _finished(coarse: Coarse, geometry: Geometry, sizes: MeshSizes, order: int) -> Any:
    curving = coarse.curved(order)
    if curving.ratios.min() <= 0:
        raise MeshError("curved elements fold over")
    if sizes.corner is None:
        parts = curving.cutter().subdivision()
    else:
        # Layers in a cusp would be thinner than the error of its curved sides. Gaps are graded instead.
        sharp = {key for key, is_cusp in coarse.ridges.items() if not is_cusp}
        parts = graded_layers(curving.cutter(), sharp, sizes.corner, sizes.grading)
    mesh = Remapped(curving, parts, geometry.lattice)
    mesh.opening = coarse.opening
    return mesh
