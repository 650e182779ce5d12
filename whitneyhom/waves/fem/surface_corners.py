"""Where an interface of a 2D cell runs into the slab's surface, there is a corner that the crystal lacks.

The mesher grades toward the corners of regions. So a strip of the host, behind the surface, is made a region
of its own: nothing physical changes, and the new corners are graded like any other.
"""

import re
from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.geometry import Box, Solid
from whitneyhom.cell.model import Cell
from whitneyhom.cell.sampling import region_at

_SAMPLES = 2048
_DEPTHS = (0.47, 0.57, 0.37, 0.67, 0.27)


def _regions(cell: Cell, cut: Cut, depth: float) -> Array:
    """Along one period of a line parallel to the surface, `depth` rows behind it."""
    along = (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5
    return region_at(
        cell.geometry, (depth - 0.5) * cut.step + np.outer(along, cut.lattice.matrix[cut.lateral[0]])
    )


def with_surface_corners(cell: Cell, cut: Cut) -> Cell | None:
    """The same crystal with the strip as its first solid; None if it needs none."""
    if cell.lattice.dimension == 3:
        return None
    inside, outside = _regions(cell, cut, 1e-9), _regions(cell, cut, -1e-9)
    unbroken = inside == outside
    if not (unbroken & np.roll(unbroken, 1) & (inside != np.roll(inside, 1))).any():
        return None

    def crossings(depth: float) -> int:
        regions = _regions(cell, cut, depth)
        return int(np.count_nonzero(regions != np.roll(regions, 1)))

    width = min(_DEPTHS, key=crossings) * cut.spacing
    strip = Solid(Box((width, cut.area)), len(cell.materials), ((width - cut.spacing) / 2, 0.0, 0.0))
    geometry = replace(cell.geometry, solids=(strip, *cell.geometry.solids))
    return replace(cell, geometry=geometry, materials=(*cell.materials, cell.materials[0]))


def without_strip(message: str) -> str:
    """A message about that cell, with its inclusions numbered as in the cell file."""
    return re.sub(
        r"inclusions\.(\d+)", lambda n: f"inclusions.{int(n[1]) - 1}" if int(n[1]) else "the host", message
    )
