"""Thin lines and arcs of a DXF file, joined into closed outlines that each count once."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.polygons import each_filled
from whitneyhom.reading.drawings.union import near_pairs


def enclosed(curves: list[Array], reach: float) -> list[shapely.Geometry]:
    """The areas within the curves, joined end to end. Ends within `reach` of each other meet."""
    ends = np.array([curve[[0, -1]] for curve in curves]).reshape(-1, 2)
    met = ends[_first_near(ends, reach)].reshape(-1, 2, 2)
    lines = shapely.linestrings(
        np.vstack(
            [part for curve, own in zip(curves, met, strict=True) for part in (own[0], curve[1:-1], own[1])]
        ),
        indices=np.arange(len(curves)).repeat([len(curve) for curve in curves]),
    )
    loose = dict.fromkeys(shapely.normalize(lines[~shapely.is_closed(lines)]))
    joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(loose))))
    for line in (line for line in joined if not line.is_closed):
        x, y = line.coords[0]
        raise InputError(
            f"an outline is open or branches at ({x:.6g}, {y:.6g}); close it, give the line a width, "
            "or move it to another layer"
        )
    loops = [*lines[shapely.is_closed(lines)], *joined]
    return list(each_filled(shapely.get_coordinates(loops), shapely.get_num_coordinates(loops)))


def _near(points: Array, reach: float) -> Iterator[Array]:
    """(2, n), in batches: the pairs of points (m, 2) that differ by at most `reach` along both axes."""
    boxes = shapely.box(*(points - reach).T, *(points + reach).T)
    return near_pairs(shapely.points(points), boxes, limits.NEAR_PAIRS)


def _first_near(points: Array, reach: float) -> Array:
    """(n,): for each of the points (n, 2), the number of the first that lies within `reach` of it."""
    unique, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    least = first.copy()
    for one, other in _near(unique, reach):
        np.minimum.at(least, one, first[other])
    return least[which.ravel()]


def distinct(areas: list[shapely.Geometry], known: list[shapely.Geometry], reach: float) -> list[Any]:
    """The areas less those that are drawn twice, or that only outline a known one."""
    known = list(dict.fromkeys(known))
    every = np.array(list(dict.fromkeys(known + areas)), object)
    bounds, is_new = shapely.bounds(every).reshape(-1, 4), np.arange(len(every)) >= len(known)
    for pairs in _near(bounds[:, :2], reach):
        is_alike = (pairs[0] > pairs[1]) & (np.abs(bounds[pairs[0]] - bounds[pairs[1]]).max(axis=1) <= reach)
        for later, earlier in pairs[:, is_alike].T.tolist():
            if is_new[later]:
                is_new[later] = every[later].boundary.hausdorff_distance(every[earlier].boundary) > reach
    return list(every[is_new])
