"""Which solid fills a point or sheet covers it, and which periodic images of a solid reach into the cell."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Ellipsoid,
    Geometry,
    Helix,
    Lattice,
    Pattern,
    Prism,
    Shape,
    Solid,
    Sphere,
    SplitRing,
)
from whitneyhom.errors import InputError

_LARGEST_INDEX = 12
_MOST_IMAGES = 20_000
_TOUCHING = 1e-12  # rounding, in lattice coordinates
# In units of a: how near a sheet a point counts as on it, and how far off it each side is looked at.
_ON_SHEET = 1e-9
_BESIDE = 1e-8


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
            found[_holds(solid, geometry.lattice, points)] = number
    return found


def sheet_at(geometry: Geometry, points: Array, normal: Array) -> Array:
    """(n,) the place in `geometry.solids` of the sheet with this unit normal at each point (n, 3), or -1.

    It is the last one there, which may be an aperture, unless the point is inside a later solid.
    """
    lattice = geometry.lattice
    on, above, below = (wrapped(lattice, points + side * _BESIDE * normal) for side in (0, 1, -1))
    found = np.full(len(on), -1)
    for number, solid in enumerate(geometry.solids):
        if not solid.is_sheet and (covered := np.flatnonzero(found >= 0)).size:
            inside = _holds(solid, lattice, above[covered]) & _holds(solid, lattice, below[covered])
            found[covered[inside]] = -1
        elif solid.is_sheet and np.linalg.norm(np.cross(solid.normal, normal)) < _ON_SHEET:
            found[_holds(_thickened(solid), lattice, on)] = number
    return found


def _thickened(sheet: Solid) -> Solid:
    shape: Any = sheet.shape
    if isinstance(shape, Box):
        return replace(sheet, shape=Box(tuple(side or 2 * _ON_SHEET for side in shape.size)))
    return replace(sheet, shape=replace(shape, height=2 * _ON_SHEET))


def _holds(solid: Solid, lattice: Lattice, points: Array) -> Array:
    """(n,) whether each of the points (n, 3), which lie in the cell, is in any image of a solid."""
    inside = np.zeros(len(points), bool)
    for center in image_centers(solid, lattice):
        inside |= _contains(solid.shape, (points - center) @ np.array(solid.rotation), lattice.dimension)
    return inside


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
    period = 0.0 if axis is None else _period(lattice, rotation @ axis)
    if bounds is None:
        bounds = _bounds(solid.shape, dimension, period)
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
    rotation, axis = np.array(solid.rotation), endless_axis(solid.shape, lattice.dimension)
    low, high = _bounds(
        solid.shape, lattice.dimension, 0 if axis is None else _period(lattice, rotation @ axis)
    )
    return np.random.default_rng(0).uniform(low, high, (count, 3)) @ rotation.T + solid.center


def _period(lattice: Lattice, direction: Array) -> float:
    """The length of the shortest lattice vector along a unit vector."""
    fractions = direction @ np.linalg.inv(lattice.matrix)
    for index in range(1, _LARGEST_INDEX + 1):
        steps = index * fractions / np.abs(fractions).max()
        if np.abs(steps - np.round(steps)).max() < 1e-5:
            return float(np.linalg.norm(np.round(steps) @ lattice.matrix))
    raise InputError("an endless inclusion must lie along a lattice direction; turn it, or give it a height")


def _bounds(shape: Shape, dimension: int, period: float) -> Array:
    """(2, 3) a box around the shape, or around one period of an endless one."""
    half = np.zeros(3)
    match shape:
        case Sphere(radius):
            half[:] = radius
        case Box(size):
            half[: len(size)] = np.array(size) / 2
        case Ellipsoid(semi_axes):
            half[: len(semi_axes)] = semi_axes
        case Cylinder(radius, axis, height):
            along = np.abs(axis)
            half[:] = along * (height or period) / 2 + radius * np.sqrt(np.maximum(1 - along**2, 0))
        case SplitRing(outer_radius=radius, height=height):
            half[:] = radius, radius, (height or period) / 2
        case Helix(radius, wire, pitch, turns):
            half[:] = radius + wire, radius + wire, period / 2 if turns is None else turns * pitch / 2 + wire
        case Prism(vertices, height):
            top = (height or period) / 2
            return np.array([[*np.min(vertices, axis=0), -top], [*np.max(vertices, axis=0), top]])
        case Pattern(islands, height):
            return _bounds(Prism(sum((island[0] for island in islands), ()), height), dimension, period)
        case _:
            raise InputError(f"{shape.name} is a STEP file, which only the fem engine can read")
    half[dimension:] = 0
    return np.array([-half, half])


def _contains(shape: Shape, points: Array, dimension: int) -> Array:
    """(n,) whether the points (n, 3), in the shape's own frame, lie in it."""
    x, y, z = points.T
    match shape:
        case Sphere(radius):
            return np.linalg.norm(points, axis=1) <= radius
        case Box(size):
            return (np.abs(points[:, :dimension]) <= np.array(size[:dimension]) / 2).all(axis=1)
        case Ellipsoid(semi_axes):
            return np.linalg.norm(points[:, :dimension] / semi_axes[:dimension], axis=1) <= 1
        case Cylinder(radius, axis, height):
            return (np.linalg.norm(np.cross(points, axis), axis=1) <= radius) & _within(points @ axis, height)
        case Prism(vertices, height):
            return _in_polygon(np.array(vertices), x, y) & _within(z, height)
        case Pattern(islands, height):
            crossings = [_in_polygon(np.array(loop), x, y) for island in islands for loop in island]
            return np.logical_xor.reduce(crossings) & _within(z, height)
        case SplitRing(outer, inner, gap, height):
            slit = (x > 0) & (np.abs(y) < gap / 2)
            return (np.hypot(x, y) <= outer) & (np.hypot(x, y) >= inner) & ~slit & _within(z, height)
        case Helix():
            return _in_helix(shape, x, y if shape.right_handed else -y, z)
    raise InputError(f"{shape.name} is a STEP file, which only the fem engine can read")


def _within(along: Array, height: float | None) -> Array:
    return np.abs(along) <= (np.inf if height is None else height / 2)


def _in_polygon(vertices: Array, x: Array, y: Array) -> Array:
    """A ray toward +x from an inner point crosses an odd number of sides."""
    inside = np.zeros(len(x), bool)
    for (x0, y0), (x1, y1) in zip(vertices, np.roll(vertices, -1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def _in_helix(helix: Helix, x: Array, y: Array, z: Array) -> Array:
    """The wire is the union of the discs normal to its centre line."""
    radius, wire, rise = helix.radius, helix.wire_radius, helix.pitch / (2 * np.pi)
    rho, azimuth = np.hypot(x, y), np.arctan2(y, x)
    azimuth = azimuth + 2 * np.pi * np.round((z / rise - azimuth) / (2 * np.pi))
    # The nearest point of the centre line is at t = azimuth + s, with ρR sin s + rise² s = rise · offset.
    offset = z - rise * azimuth
    low, high = np.full(len(x), -np.pi), np.full(len(x), np.pi)
    for _ in range(40):
        s = (low + high) / 2
        beyond = rho * radius * np.sin(s) + rise**2 * s > rise * offset
        low, high = np.where(beyond, low, s), np.where(beyond, s, high)
    squared = rho**2 + radius**2 - 2 * rho * radius * np.cos(s) + (offset - rise * s) ** 2
    return (squared <= wire**2) & _within((azimuth + s) / (2 * np.pi), helix.turns)
