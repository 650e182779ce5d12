"""Which sheet covers a point."""

from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.sampling import sheet_at
from whitneyhom.meshing.cad.regions import holds
from whitneyhom.meshing.domain import BARE

_REACH = 5e-7  # points this near to a sheet lie in it; a little above the tolerance of OpenCascade


def with_apertures(geometry: Geometry, apertures: tuple[int, ...]) -> Geometry:
    """The geometry in which the sheets of these regions are `BARE`."""
    solids = (replace(s, region=BARE) if s.is_sheet and s.region in apertures else s for s in geometry.solids)
    return replace(geometry, solids=tuple(solids))


def sheets_at(geometry: Geometry, points: Array, spans: Array) -> Array:
    """(n,) the sheet's region at points (n, 3), on facets that are spanned by the vectors (n, any, 3)."""
    regions, covers = np.array([*(s.region for s in geometry.solids), BARE]), np.full(len(points), BARE)
    for normal in map(np.array, {tuple(s.normal): None for s in geometry.solids if s.is_sheet}):
        own = np.abs(spans @ normal).max(axis=1) < 2 * _REACH
        covers[own] = regions[sheet_at(geometry, points[own], normal, _REACH, holds)]
    return covers
