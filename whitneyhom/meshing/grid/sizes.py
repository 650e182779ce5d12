"""What a caller asks of a cut grid, and what it learns of the result."""

from dataclasses import dataclass

from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.meshing.sizing import MeshSizes


@dataclass(frozen=True)
class GridSizes(MeshSizes):
    """Asks for a cut grid with steps of at most `size`. It obeys `mirrors`, `apertures` and `crowding`."""


@dataclass(frozen=True)
class Misfit:
    """How a mesh departs from one inclusion. The numbers are shares of the cell's volume.

    roughness: the distance between the two surfaces times the angle between them, integrated over the area.
    excess: the magnitude of the error in the inclusion's volume, or in a sheet's area times a.
    lost: the walls, struts and gaps that the mesh lacks.
    """

    inclusion: int
    roughness: float
    excess: float
    lost: float


def needs_grid(geometry: Geometry) -> bool:
    """Whether the cell has a shape that only the cut grid can mesh."""
    return any(
        isinstance(shape, MinimalSurface) or (isinstance(shape, Polyhedron) and not shape.has_few_faces)
        for shape in (solid.shape for solid in geometry.solids)
    )
