"""Inclusions that have no effect on the cell, as far as seeded points in them can tell."""

from dataclasses import replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Solid, StepFile
from whitneyhom.cell.sampling import inner_points, sheet_at, solid_at

# A point near its centre shows most inclusions, and a few points most others. Only the rest are given many.
_OFF_CENTRE = 1e-6 * np.array([0.81, 0.47, 0.34])  # in units of a; a centre may lie on an interface
_COUNTS = (16, 1000)


def hidden(geometry: Geometry) -> list[int]:
    """The inclusions that later ones cover entirely. STEP solids are taken to cover nothing, and to show."""
    solids = tuple(solid for solid in geometry.solids if not isinstance(solid.shape, StepFile))
    geometry, owners = replace(geometry, solids=solids), np.array([*(each.inclusion for each in solids), -1])
    suspects = set(owners[owners < owners.max()].tolist()) - {-1}
    centres = np.array([solid.center for solid in solids if solid.inclusion in suspects]).reshape(-1, 3)
    if suspects:
        suspects -= set(owners[solid_at(geometry, centres + _OFF_CENTRE)].tolist())
    for count in _COUNTS:
        groups: dict[tuple[float, ...], list[Array]] = {}
        for solid in (solid for solid in solids if solid.inclusion in suspects):
            if len(points := inner_points(solid, geometry.lattice, count)):
                groups.setdefault(tuple(solid.normal) if solid.is_sheet else (), []).append(points)
            elif count == _COUNTS[-1]:
                suspects.discard(solid.inclusion)
        for normal, parts in groups.items():
            points = np.concatenate(parts)
            found = sheet_at(geometry, points, np.array(normal)) if normal else solid_at(geometry, points)
            suspects -= set(owners[found].tolist())
    return sorted(suspects)


def covers_a_sheet(geometry: Geometry, sheet: Solid) -> bool:
    """Whether one of the geometry's sheets lies on any earlier one."""
    sheets = [solid for solid in geometry.solids if solid.is_sheet and solid.inclusion < sheet.inclusion]
    earlier, alone = replace(geometry, solids=tuple(sheets)), replace(geometry, solids=(sheet,))
    pairs = [(sheet, earlier), *((each, alone) for each in sheets)]
    return any(
        (sheet_at(other, inner_points(one, geometry.lattice, count), one.normal) >= 0).any()
        for count in _COUNTS
        for one, other in pairs
    )
