"""Where sheets lie. They have no thickness, so each is sampled on its own plane."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import ORIGIN, Geometry, StepFile
from whitneyhom.cell.materials import APERTURE
from whitneyhom.cell.model import Cell
from whitneyhom.cell.sampling import image_centers, sheet_at
from whitneyhom.plots.core.planes import Plane
from whitneyhom.plots.core.request import PlotRequest

BARE = -1
# In units of a: within the first, two planes are one; the second is just off a sheet.
SAME_PLANE, BESIDE = 1e-9, 1e-6
_SAMPLES_ALONG = 1500  # finer than the pixels


@dataclass(frozen=True, eq=False)
class Sheets:
    """`planes` has the unit normal and the distance from the origin of each plane that holds one."""

    cell: Cell
    request: PlotRequest
    planes: list[tuple[Array, float]]

    @classmethod
    def of(cls, cell: Cell, request: PlotRequest, shifts: ArrayLike = (ORIGIN,)) -> "Sheets":
        """Those in the cell, or in its copies at these shifts (n, 3)."""
        planes: dict[tuple[float, ...], tuple[Array, float]] = {}
        for sheet in (solid for solid in cell.geometry.solids if solid.is_sheet):
            normal = sheet.normal * np.sign(sheet.normal[np.abs(sheet.normal).round(9).argmax()])
            for distance in np.add.outer(image_centers(sheet, cell.lattice) @ normal, shifts @ normal).flat:
                planes[tuple(np.round([*normal, distance], 9))] = normal, float(distance)
        return cls(cell, request, list(planes.values()))

    def regions(self, points: Array, normal: Array) -> Array:
        """(n,) the region of the sheet with this normal at each point (n, 3), or BARE, as in an aperture."""
        lattice, solids = self.cell.lattice, self.cell.geometry.solids
        plain = [n for n, solid in enumerate(solids) if not isinstance(solid.shape, StepFile)]
        found = sheet_at(Geometry(lattice, tuple(solids[n] for n in plain)), points, normal)
        found = np.array([*plain, -1])[found]
        for number in set(range(len(solids))) - set(plain):
            if len(earlier := np.flatnonzero((found >= 0) & (found < number))):
                alone = Geometry(lattice, (replace(solids[number], region=1),))
                sides = [self.request.regions(alone, points[earlier] + s * BESIDE * normal) for s in (1, -1)]
                found[earlier[np.all(sides, axis=0)]] = -1
        regions = [BARE if self.cell.materials[s.region] == APERTURE else s.region for s in solids]
        return np.array([*regions, BARE])[found]

    def levels(self, axis: int) -> list[float]:
        """The lattice coordinates of the planes parallel to a face. Those in both faces count once."""
        slopes = ((self.cell.lattice.matrix @ normal, distance) for normal, distance in self.planes)
        levels = [d / s[axis] for s, d in slopes if np.abs(np.delete(s, axis)).max() < SAME_PLANE]
        return [float(level) for level in levels if level > SAME_PLANE - 0.5]

    def _lines(self, cut: Plane) -> Iterator[tuple[Array, Array, float]]:
        """Each plane as its normal, and the equation slopes · (u, v) = rest in the cut's coordinates."""
        for normal, distance in self.planes:
            slopes = cut.vectors @ normal
            yield normal, slopes[cut.spanning], distance - cut.level * slopes[cut.normal]

    def laid_over(self, regions: Array, cut: Plane, points: Array) -> Array:
        """The regions (n,) at points (n, 3) of a cut, with the sheets that lie in the cut on top."""
        for normal, slopes, rest in self._lines(cut):
            if max(*np.abs(slopes), abs(rest)) < SAME_PLANE:
                covers = self.regions(points, normal)
                regions = np.where(covers == BARE, regions, covers)
        return regions

    def traces(self, cut: Plane) -> Iterator[tuple[int, Array]]:
        """For each piece of a sheet that crosses the cut, its region and its ends (2, 2) in (u, v)."""
        for normal, slopes, rest in self._lines(cut):
            steep = int(np.abs(slopes).argmax())
            if abs(slopes[steep]) < SAME_PLANE:
                continue
            bounds = np.empty((_SAMPLES_ALONG + 1, 2))
            bounds[:, 1 - steep] = along = np.linspace(-0.5, 0.5, len(bounds))
            bounds[:, steep] = (rest - slopes[1 - steep] * along) / slopes[steep]
            middles = (bounds[1:] + bounds[:-1]) / 2
            points = middles @ cut.vectors[cut.spanning] + cut.level * cut.vectors[cut.normal]
            covers = np.where(abs(middles[:, steep]) < 0.5 + SAME_PLANE, self.regions(points, normal), BARE)
            changes = np.flatnonzero(np.diff(covers, prepend=BARE, append=BARE))
            for start, stop in zip(changes, changes[1:], strict=False):
                if covers[start] != BARE:
                    yield int(covers[start]), bounds[[start, stop]]
