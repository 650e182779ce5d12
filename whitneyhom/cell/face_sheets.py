"""Sheets in a face of the cell. The crystal has no use for the side on which they were drawn; a slab has."""

import numpy as np

from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.uniformity import SAME_LENGTH


def low_face_share(geometry: Geometry, axis: int) -> float:
    """How much of the sheets in the faces of a lattice vector a single row has on its low face.

    It is 1 or 0 if all of them were drawn in the low or in the high face, and otherwise ½.
    """
    gradient = np.linalg.inv(geometry.lattice.matrix)[:, axis]
    sheets = [solid for solid in geometry.solids if solid.is_sheet]
    levels = [gradient @ s.center for s in sheets if np.abs(np.cross(s.normal, gradient)).max() < SAME_LENGTH]
    sides = {bool(level < 0) for level in levels if abs(level % 1 - 0.5) < SAME_LENGTH}
    return float(sides.pop()) if len(sides) == 1 else 0.5
