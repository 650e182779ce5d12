"""From a geometry to a periodic, curved mesh."""

from typing import Any

import numpy as np

from whitneyhom.cell.geometry import Geometry
from whitneyhom.meshing.domain import BARE, MeshError
from whitneyhom.meshing.generate.coarse import Coarse
from whitneyhom.meshing.generate.search import coarse_mesh
from whitneyhom.meshing.grading.singularities import graded
from whitneyhom.meshing.grid.sizes import GridSizes
from whitneyhom.meshing.sizing import COARSEST, MeshSizes


def build_mesh(geometry: Geometry, sizes: MeshSizes, curve_order: int, attempt: int = 0) -> Any:
    """A periodic ngsolve.Mesh of triangles or tetrahedra. After a crash, try again with a higher `attempt`.

    Materials are named "0", "1", ... by region, and walls "low0", "high0", "low1", ... by lattice axis.
    The mesh's `opening` is the fraction by which radii were reduced to separate touching solids; mostly 0.
    Its `sheets` (n, 3) list each side of an element under a sheet: element, opposite vertex and region.
    Its `misfits` say how a cut grid, which `GridSizes` ask for, departs from the shapes.
    """
    ungraded = sizes.ungraded
    coarse = _coarse(geometry, ungraded, attempt)
    try:
        return _finished(coarse, sizes, curve_order)
    except MeshError:
        return _finished(_coarse(geometry, ungraded, attempt, curve_order), sizes, curve_order)


def has_corners(geometry: Geometry, sizes: MeshSizes = COARSEST) -> bool:
    """Whether the interfaces of the infinite crystal have a corner, a sharp edge or a contact.

    This is read from a mesh, so passing the sizes that will be used next saves making one.
    """
    coarse = _coarse(geometry, sizes.ungraded, 0)
    return bool(coarse.opening or coarse.ridges)


def element_count(geometry: Geometry, sizes: MeshSizes) -> int:
    return int(build_mesh(geometry, sizes, curve_order=2).ne)


def _coarse(geometry: Geometry, sizes: MeshSizes, attempt: int, order: int | None = None) -> Coarse:
    if not isinstance(sizes, GridSizes):
        return coarse_mesh(geometry, sizes, attempt, order)
    from whitneyhom.meshing.grid.build import cut_grid

    return cut_grid(geometry, sizes)


def _finished(coarse: Coarse, sizes: MeshSizes, order: int) -> Any:
    """The coarse mesh curved to `order`, graded toward its ridges, and labelled with its sheets."""
    curving = coarse.curved(order)
    if curving.ratios.min() <= 0:
        raise MeshError("curved elements fold over")
    # Elements graded in a cusp would be thinner than the error of its curved sides. `gaps` refines cusps.
    ridges = coarse.ridges if sizes != sizes.ungraded else {}
    sharp = {key: ridge.turn for key, ridge in ridges.items() if not ridge.is_cusp}
    mesh = graded(curving, sharp, sizes, coarse.domain)
    mesh.opening, mesh.misfits = coarse.opening, getattr(coarse, "misfits", ())
    side_sheets = mesh.parts.inherited(coarse.side_sheets, inner=BARE)
    mesh.sheets = np.column_stack([*np.nonzero(side_sheets != BARE), side_sheets[side_sheets != BARE]])
    return mesh
