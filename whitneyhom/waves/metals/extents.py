"""How thin and how narrow the solids are, which decides how far a metal may be simplified."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Ellipsoid, Geometry, Helix, Loop, Solid, Sphere, SplitRing
from whitneyhom.cell.uniformity import as_patterns


@dataclass(frozen=True)
class Extent:
    """The two smallest dimensions of a body, in units of a. For a round body both are its radius."""

    thickness: float
    width: float

    def least(self, other: "Extent") -> "Extent":
        return Extent(min(self.thickness, other.thickness), min(self.width, other.width))


# The host or a STEP solid is taken to be one period across until it has been measured.
UNKNOWN = Extent(1.0, 1.0)


@dataclass(frozen=True)
class Measures:
    """The sizes of the regions once overlaps have been cut away. The arrays are (regions,).

    surfaces: the area of a region's interfaces with others.
    clearances: the mean width of the gap outside it, weighted toward narrow gaps, where fields gather.
    shortest: the size of the smallest feature beside its sheets. In a mesh that is the shortest edge there.
    on_wall: whether it reaches a face of the cell.
    bars: whether it covers an edge of the cell, or leaves no open path along some lattice vector.
    has_corners: whether any interface of the crystal has a sharp edge or a corner.
    """

    volumes: Array
    surfaces: Array
    clearances: Array
    shortest: Array
    on_wall: Array
    bars: Array
    has_corners: bool


def _area_and_perimeter(loop: Loop) -> tuple[float, float]:
    points = np.array(loop) @ [1, 1j]
    following = np.roll(points, -1)
    return abs((points.conj() * following).imag.sum()) / 2, np.abs(following - points).sum()


def _lengths(solid: Solid, dimension: int) -> list[float]:
    """The dimensions of the solid, of which the two smallest are its thickness and width."""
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
    """The least extent of a region's solids; for the host, that of the solids embedded in it.

    With `measures`, the width is lowered to that of a narrow gap beside the region, and both lengths are
    lowered if its ratio of surface to volume shows that later solids have carved it thinner.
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
