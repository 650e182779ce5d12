"""Which sheet covers a point."""

from dataclasses import replace
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Geometry, Solid
from whitneyhom.meshing.domain import BARE
from whitneyhom.meshing.regions import regions_at

_THICKNESS = 1e-6  # points this near to a sheet lie in it; a little above the tolerance of OpenCascade


def with_apertures(geometry: Geometry, apertures: tuple[int, ...]) -> Geometry:
    """The geometry in which the sheets of these regions are `BARE`."""
    solids = (replace(s, region=BARE) if s.is_sheet and s.region in apertures else s for s in geometry.solids)
    return replace(geometry, solids=tuple(solids))


def _thickened(sheet: Solid) -> Solid:
    shape: Any = sheet.shape
    if isinstance(shape, Box):
        return replace(sheet, shape=Box(tuple(side or _THICKNESS for side in shape.size)))
    return replace(sheet, shape=replace(shape, height=_THICKNESS))


def sheets_at(geometry: Geometry, points: Array, spans: Array) -> Array:
    """(n,) the sheet's region at points (n, 3), on facets that are spanned by the vectors (n, any, 3)."""

    def holds(solid: Solid, where: Array) -> Array:
        return regions_at(replace(geometry, solids=(replace(solid, region=1),)), where) == 1

    covers, normals = np.full(len(points), BARE), np.zeros(points.shape)
    for solid in geometry.solids:
        if solid.is_sheet:
            own = np.flatnonzero(np.abs(spans @ solid.normal).max(axis=1) < _THICKNESS)
            own = own[holds(_thickened(solid), points[own])]
            covers[own], normals[own] = solid.region, solid.normal
        elif len(own := np.flatnonzero(covers != BARE)):
            above, below = (
                holds(solid, points[own] + step * normals[own]) for step in (_THICKNESS, -_THICKNESS)
            )
            covers[own[above & below]] = BARE
    return covers
