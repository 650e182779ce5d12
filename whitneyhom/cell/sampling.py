"""Which solid fills a point or sheet covers it, and which periodic images of a solid reach into the cell."""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.extent import bounding_box, contains
from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Geometry,
    Helix,
    Lattice,
    Pattern,
    Prism,
    Shape,
    Solid,
    SplitRing,
)
from whitneyhom.errors import InputError

_LARGEST_INDEX = 12
_MOST_IMAGES = 20_000
_TOUCHING = 1e-12  # rounding, in lattice coordinates
# In units of a: how near a sheet a point counts as on it. Each side is looked at so many times farther off.
_ON_SHEET, _BESIDE = 1e-9, 4
_HALVINGS = 20  # bring a point within a millionth of a shape's size of its rim

Holds = Callable[[Solid, Lattice, Array], Array]


def in_images(solid: Solid, lattice: Lattice, points: Array) -> Array:
    """(n,) whether each of the points (n, 3), which lie in the cell, is in any image of a solid."""
    inside = np.zeros(len(points), bool)
    for center in image_centers(solid, lattice):
        inside |= contains(solid.shape, (points - center) @ np.array(solid.rotation), lattice.dimension)
    return inside


def region_at(geometry: Geometry, points: Array) -> Array:
    """(n,) the region at each of the points (n, 3), which may lie in any cell. In 2D z is ignored."""
    regions = np.array([*(solid.region for solid in geometry.solids), 0])
    return regions[solid_at(geometry, points)]


def solid_at(geometry: Geometry, points: Array) -> Array:
    """(n,) the place in `geometry.solids` of the last one that fills each point (n, 3), or -1."""
    points = wrapped(geometry.lattice, points)
    found = np.full(len(points), -1)
    for number, solid in enumerate(geometry.solids):
        if not solid.is_sheet:
            found[in_images(solid, geometry.lattice, points)] = number
    return found


def sheet_at(
    geometry: Geometry, points: Array, normal: Array, reach: float = _ON_SHEET, holds: Holds = in_images
) -> Array:
    """(n,) the place in `geometry.solids` of the sheet with this unit normal at each point (n, 3), or -1.

    It is the last one within `reach`, which may be an aperture, unless the point is inside a later solid.
    Solids from files need a `holds` that knows them.
    """
    lattice = geometry.lattice
    on, above, below = (wrapped(lattice, points + side * _BESIDE * reach * normal) for side in (0, 1, -1))
    found = np.full(len(on), -1)
    for number, solid in enumerate(geometry.solids):
        if not solid.is_sheet and (covered := np.flatnonzero(found >= 0)).size:
            inside = holds(solid, lattice, above[covered]) & holds(solid, lattice, below[covered])
            found[covered[inside]] = -1
        elif solid.is_sheet and np.linalg.norm(np.cross(solid.normal, normal)) < reach:
            found[in_images(thickened(solid, 2 * reach), lattice, on)] = number
    return found


def thickened(sheet: Solid, thickness: float) -> Solid:
    shape: Any = sheet.shape
    if isinstance(shape, Box):
        return replace(sheet, shape=Box(tuple(side or thickness for side in shape.size)))
    return replace(sheet, shape=replace(shape, height=thickness))


def wrapped(lattice: Lattice, points: Array) -> Array:
    """(n, 3) the images of the points (n, 3) in the cell."""
    fractions = np.asarray(points, float).reshape(-1, 3) @ np.linalg.inv(lattice.matrix)
    fractions -= np.round(fractions)
    fractions[:, lattice.dimension :] = 0
    return fractions @ lattice.matrix


def endless_axis(shape: Shape, dimension: int) -> Array | None:
    """(3,) the direction, in the shape's own frame, along which it has no end in a 3D cell."""
    match shape:
        case Cylinder(height=None) if dimension == 3:
            return np.array(shape.axis, float)
        case Prism(height=None) | Pattern(height=None) | SplitRing(height=None) | Helix(turns=None) if (
            dimension == 3
        ):
            return np.array([0.0, 0.0, 1.0])
    return None


def image_centers(solid: Solid, lattice: Lattice, bounds: Array | None = None) -> Array:
    """(images, 3) the centres of the distinct images of a solid that may reach into the cell.

    `bounds` (2, 3) is a box around the shape in its own frame, needed for STEP solids only.
    """
    dimension, rotation, matrix = lattice.dimension, np.array(solid.rotation), lattice.matrix
    axis = endless_axis(solid.shape, dimension)
    period = 0.0 if axis is None else period_along(lattice, rotation @ axis)
    if bounds is None:
        bounds = bounding_box(solid.shape, dimension, period)
    corners = np.array(list(product(*bounds.T))) @ rotation.T + solid.center
    fractions = (corners @ np.linalg.inv(matrix))[:, :dimension]
    # An image that only touches the cell is left out, but a sheet in a face is in the opposite one too.
    margin = np.where(np.ptp(fractions, axis=0) < _TOUCHING, -_TOUCHING, _TOUCHING)
    first = np.ceil(-0.5 - fractions.max(axis=0) + margin)
    last = np.floor(0.5 - fractions.min(axis=0) - margin)
    if np.prod(last - first + 1) > _MOST_IMAGES:
        raise InputError(f"an inclusion spans more than {_MOST_IMAGES} cells; check its size and its unit")
    steps = np.array(list(product(*map(np.arange, first, last + 1)))).reshape(-1, dimension)
    centers = solid.center + steps @ matrix[:dimension]
    centers[:, dimension:] = 0
    if axis is None:
        return centers
    across = np.cross(steps @ matrix, rotation @ axis)
    same = np.linalg.norm(across[:, None] - across, axis=-1) < 1e-4
    return centers[np.unique(same.argmax(axis=1))]


def sample_points(solid: Solid, lattice: Lattice, count: int = 200) -> Array:
    """(count, 3) seeded points in a box around a solid, or around one period of an endless one."""
    low, high = _own_box(solid, lattice)
    points = np.random.default_rng(0).uniform(low, high, (count, 3))
    return points @ np.transpose(solid.rotation) + solid.center


def inner_points(solid: Solid, lattice: Lattice, count: int) -> Array:
    """(n, 3): those of `count` seeded points that are in a solid or on a sheet, and as many at its rim."""
    rng, dimension, shape = np.random.default_rng(0), lattice.dimension, solid.shape
    low, high = _own_box(solid, lattice)
    # Half of the far points are the box's corners, which are a box's own.
    near, far = rng.uniform(low, high, (count, 3)), rng.uniform(low, high, (count, 3))
    far[::2] = np.where(rng.random(far[::2].shape) < 0.5, low, high)
    if solid.is_sheet:
        normal, shape = solid.normal @ solid.rotation, thickened(solid, 2 * _ON_SHEET).shape
        near, far = (points - np.outer(points @ normal, normal) for points in (near, far))
    is_inside = contains(shape, near, dimension)
    near, far = near[is_inside], far[is_inside]
    rim = near.copy()
    for _ in range(_HALVINGS):
        middle = (rim + far) / 2
        is_inside = contains(shape, middle, dimension)[:, None]
        rim, far = np.where(is_inside, middle, rim), np.where(is_inside, far, middle)
    return np.concatenate([near, rim]) @ np.transpose(solid.rotation) + solid.center


def _own_box(solid: Solid, lattice: Lattice) -> Array:
    axis = endless_axis(solid.shape, lattice.dimension)
    period = 0 if axis is None else period_along(lattice, np.array(solid.rotation) @ axis)
    return bounding_box(solid.shape, lattice.dimension, period)


def period_along(lattice: Lattice, direction: Array) -> float:
    """The length of the shortest lattice vector along a unit vector."""
    fractions = direction @ np.linalg.inv(lattice.matrix)
    for index in range(1, _LARGEST_INDEX + 1):
        steps = index * fractions / np.abs(fractions).max()
        if np.abs(steps - np.round(steps)).max() < 1e-5:
            return float(np.linalg.norm(np.round(steps) @ lattice.matrix))
    raise InputError("an endless inclusion must lie along a lattice direction; turn it, or give it a height")
