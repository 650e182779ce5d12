"""Arcs as straight sides, and copies of shapes under affine maps.

A map is a matrix (3, 3) that acts on the column (x, y, 1).
"""

import math

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits

CURVE_NOTE = "curves are taken as straight sides, which stray by up to `chord_error`"
_FEWEST_SIDES = 16  # of a circle, however small


def check_curve(corners: float) -> None:
    if not corners <= limits.MERGING_VERTICES:
        raise InputError(
            f"a curve passes the limit of {limits.MERGING_VERTICES:,} corners; "
            "check the file's unit, or raise `chord_error`"
        )


def arc(start: float, span: float, radius: float, chord: float) -> Array:
    """(n, 2): points on the unit circle, near enough for an arc of this radius to stray by at most `chord`.

    The angles are in radians. An even count of steps keeps an arc's mirror, and a multiple of 4 a circle's.
    """
    step = min(math.sqrt(8 * chord / max(radius, chord)), math.tau / _FEWEST_SIDES)
    check_curve(abs(span) / step if step else math.inf)
    multiple = 4 if math.isclose(abs(span), math.tau) else 2
    count = multiple * max(math.ceil(round(abs(span) / step / multiple, 9)), 1)
    angles = start + np.linspace(0, span, count + 1)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def stretch(maps: Array) -> float:
    """The largest factor by which any of the maps (m, 3, 3) lengthens a line."""
    (a, b), (c, d) = maps[:, :2, :2].transpose(1, 2, 0)
    return float((np.hypot(a + d, b - c) + np.hypot(a - d, b + c)).max() / 2)


def mapped(points: Array, maps: Array) -> Array:
    """(m, n, 2): the images of points (n, 2) under maps (m, 3, 3)."""
    images = points @ maps[:, :2, :2].mT + maps[:, None, :2, 2]
    check_finite(images)
    return images


def copies(shapes: Array | list[shapely.Geometry], maps: Array) -> list[shapely.Geometry]:
    """The image of each shape under each of the maps (m, 3, 3)."""
    images = mapped(shapely.get_coordinates(shapes), maps).reshape(-1, 2)
    return list(shapely.set_coordinates(np.tile(np.array(shapes, object), len(maps)), images))


def check_finite(numbers: Array) -> None:
    if not (np.abs(numbers) < limits.HUGE).all():
        raise InputError("a coordinate or a scale in it is not a finite number; export it again")


def check_corners(count: float) -> None:
    """Refuses a layer by the number of corners that its copies will have, before they are made."""
    if count > limits.DRAWN_VERTICES:
        raise InputError(
            f"it passes the limit of {limits.DRAWN_VERTICES:,} corners; "
            "name the unit cell with `cell`, or raise `chord_error` if it has curves"
        )
