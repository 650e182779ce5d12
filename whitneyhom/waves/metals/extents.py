"""How thin and how narrow the solids are, which decides how far a metal may be simplified."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Ellipsoid, Geometry, Helix, Loop, Solid, Sphere, SplitRing
from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import as_patterns
from whitneyhom.errors import SolverError
from whitneyhom.meshing.process import isolation
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.space.mesh_handle import MESHING_SECONDS


@dataclass(frozen=True)
class Extent:
    """The least and the next least length of a body. Both are the radius of a round one."""

    thickness: float
    width: float

    def least(self, other: "Extent") -> "Extent":
        return Extent(min(self.thickness, other.thickness), min(self.width, other.width))


# What is known of the host, or of a STEP solid, before it is meshed: it has a period.
UNKNOWN = Extent(1.0, 1.0)


@dataclass(frozen=True)
class Measures:
    """What a mesh tells of each region; the arrays are (regions,).

    surfaces: toward other regions.
    clearances: the height of the elements that face it, weighted toward the narrow gaps, where fields gather.
    shortest: the shortest edge of an element beside its sheets.
    on_wall: it reaches a face of the cell. bars: it covers an edge of the cell, or closes the cell.
    """

    volumes: Array
    surfaces: Array
    clearances: Array
    shortest: Array
    on_wall: Array
    bars: Array
    has_corners: bool


def measures_of(cell: Cell, sizes: MeshSizes) -> Measures | None:
    """None if the cell cannot be meshed."""
    arguments = cell.geometry, replace(sizes, corner=None), len(cell.materials)
    try:
        return isolation.call(
            "whitneyhom.waves.fem.child.measuring:measure", *arguments, timeout=MESHING_SECONDS
        )
    except SolverError:
        return None


def _area_and_perimeter(loop: Loop) -> tuple[float, float]:
    points = np.array(loop) @ [1, 1j]
    following = np.roll(points, -1)
    return abs((points.conj() * following).imag.sum()) / 2, np.abs(following - points).sum()


def _lengths(solid: Solid, dimension: int) -> list[float]:
    """Across the solid, in the directions in which it is thin."""
    match shape := solid.shape:
        case Box(size):
            return list(size)
        case Sphere(radius) | Helix(_, radius):
            return [radius] * 2
        case Ellipsoid(semi_axes):
            return [min(semi_axes)] * 2
        case Cylinder(radius):
            across = [radius] * 2
        case SplitRing(outer, inner):
            across = [outer - inner]
        case _:
            across = []
            for pattern in as_patterns(solid, dimension):
                areas, perimeters = np.array([_area_and_perimeter(loop) for loop in pattern.islands[0]]).T
                across.append(2 * (areas[0] - areas[1:].sum()) / perimeters.sum())
    # A section's outline is not known to be a strip, so its width stands for both of its lengths.
    return [min(across, default=np.inf)] * 2 + [getattr(shape, "height", None) or np.inf]


def extent_of(solid: Solid, dimension: int) -> Extent:
    return Extent(*sorted(_lengths(solid, dimension))[:2]).least(UNKNOWN)


def region_extent(geometry: Geometry, region: int, measures: Measures | None) -> Extent:
    """The least over its solids, or over the holes in the host. A narrow gap beside it counts as its width.

    What later solids carve from a region shows in its surface over its volume.
    """
    extent = UNKNOWN
    for solid in geometry.solids:
        if region in (0, solid.region) and not solid.is_sheet:
            extent = extent.least(extent_of(solid, geometry.lattice.dimension))
    if measures and measures.surfaces[region]:
        # For a strip, S/2V = 1/thickness + 1/width.
        excess = measures.surfaces[region] / (2 * measures.volumes[region]) - 1 / extent.thickness
        if excess * extent.width > 1:
            extent = extent.least(Extent(1 / excess, 1 / excess))
        extent = replace(extent, width=min(extent.width, measures.clearances[region]))
    return extent
