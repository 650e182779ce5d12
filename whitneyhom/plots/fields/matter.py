"""The materials behind a stored field, in the field's own axes."""

from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.plots.cell.sheets import Sheets
from whitneyhom.plots.core.planes import Plane
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.results.fields import FieldResult

_CELLS_BESIDE = 3  # to each side along the surface; a map shows no more
_ROUNDING = 1e-9


class Matter:
    """`media` has those of the cell's regions, and then those in front of a slab and behind it."""

    def __init__(self, result: FieldResult, request: PlotRequest) -> None:
        self._result, self._request = result, request
        self.cell = cell = result.input.study().cell()
        self._cut = Cut.of(cell.lattice, cell.incidence) if result.layers else None
        materials = (*cell.materials, cell.incidence.front, cell.incidence.back)
        self.media = [material.medium(result.frequency) for material in materials]

    @property
    def frame_text(self) -> str:
        """How a slab's axes lie in the cell, unless they are the cell's."""
        if self._cut is None or (self._cut.frame == np.eye(3)).all():
            return ""
        return f"in the slab's axes: x is the cell's {'xyz'[self.cell.incidence.normal]}"

    def regions(self, points: Array) -> Array:
        """(...) at points (..., 3). Equal media have one number, the first."""
        flat, cut = points.reshape(-1, 3), self._cut
        found = self._request.regions(self.cell.geometry, (flat - cut.step / 2) @ cut.frame if cut else flat)
        if cut:
            rows, count = cut.row_of(flat, self._result.layers), len(self.cell.materials)
            found = np.where(rows < 0, count, np.where(rows < self._result.layers, found, count + 1))
        return np.array([self.media.index(medium) for medium in self.media])[found].reshape(points.shape[:-1])

    def sheets_in_slab(self, normal: int, level: float, reach: float) -> Array:
        """(n, 2, 2): the ends, in x and the other axis, of the sheets that cross a plane y or z = level.

        `reach` is how far along that other axis to look. Sheets along x may run on beyond the slab's faces.
        """
        cut, cell = self._cut, self.cell
        if cut is None or not cell.geometry.has_sheets:
            return np.empty((0, 2, 2))
        depth = min(self._result.thickness, self._result.grid[0].max())
        beside = [range(-_CELLS_BESIDE, _CELLS_BESIDE + 1)] * len(cut.lateral)
        steps = np.array(list(product(range(round(depth / cut.spacing)), *beside)))
        shifts = steps @ [cut.step, *cut.lattice.matrix[cut.lateral]] @ cut.frame
        centre, sides = cut.step / 2, np.ones(3)
        sides[[0, 3 - normal]] = 2 * depth, 2 * (reach + abs(centre[3 - normal]))
        plane = Plane(sides[:, None] * cut.frame, None, normal, level - centre[normal])
        ends = np.reshape([e for _, e in Sheets.of(cell, self._request, shifts).traces(plane)], (-1, 2, 2))
        ends = ends * sides[plane.spanning] + centre[plane.spanning]
        x = ends[..., 0]
        return ends[(x.max(axis=1) > -_ROUNDING) & (x.min(axis=1) < depth + _ROUNDING)]
