"""Where a 2D interface or sheet runs into the slab's surface, there is a corner that the crystal lacks.

The mesher grades toward the corners of regions. So a strip of the host, behind the surface, is made a region
of its own: nothing physical changes, and the new corners are graded like any other.
"""

from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.geometry import Box, Solid
from whitneyhom.cell.model import Cell
from whitneyhom.cell.sampling import region_at

_SAMPLES = 2048
_BESIDE = 1e-9  # so far from the surface, a point is off it in spite of rounding
# The strip's possible widths, in rows. The one whose back crosses the fewest interfaces is taken.
_DEPTHS = (0.47, 0.57, 0.37, 0.67, 0.27)


def _regions(cell: Cell, cut: Cut, depth: float) -> Array:
    """The regions along one period of a line parallel to the surface, `depth` rows behind it."""
    along = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
    points = (depth - 0.5) * cut.step + np.outer(along, cut.lattice.matrix[cut.lateral[0]])
    return region_at(cell.geometry, points @ cut.frame)


def _crosses(solid: Solid, cut: Cut) -> bool:
    """Whether the solid is a sheet that reaches the surface, and does not lie in it."""
    if not (solid.is_sheet and isinstance(solid.shape, Box)):
        return False
    reach = abs(cut.frame[0] @ np.array(solid.rotation)[:, :2] @ solid.shape.size) / 2
    distance = abs(cut.frame[0] @ solid.center % cut.spacing - cut.spacing / 2)
    return bool(reach > _BESIDE and reach > distance - _BESIDE)


def with_surface_corners(cell: Cell, cut: Cut) -> Cell | None:
    """The same crystal with the strip as its first solid; None if it needs none."""
    if cell.lattice.dimension == 3:
        return None
    inside, outside = _regions(cell, cut, _BESIDE), _regions(cell, cut, -_BESIDE)
    unbroken = inside == outside
    has_interface = (unbroken & np.roll(unbroken, 1) & (inside != np.roll(inside, 1))).any()
    if not (has_interface or any(_crosses(solid, cut) for solid in cell.geometry.solids)):
        return None

    def crossings(depth: float) -> int:
        regions = _regions(cell, cut, depth)
        return int(np.count_nonzero(regions != np.roll(regions, 1)))

    width = min(_DEPTHS, key=crossings) * cut.spacing
    sides, (x, y, _) = np.abs([width, cut.area, 0] @ cut.frame), (width - cut.spacing) / 2 * cut.frame[0]
    strip = Solid(Box(tuple(sides[:2].tolist())), len(cell.materials), (float(x), float(y), 0.0))
    geometry = replace(cell.geometry, solids=(strip, *cell.geometry.solids))
    return cell.changed(geometry=geometry, materials=(*cell.materials, cell.materials[0]))
