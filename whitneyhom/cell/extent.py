"""Where a shape is, in its own frame: a box around it, and the points that it holds."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Ellipsoid,
    Helix,
    Pattern,
    Prism,
    Shape,
    Sphere,
    SplitRing,
)
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.polyhedron import Polyhedron
from whitneyhom.errors import InputError


def bounding_box(shape: Shape, dimension: int, period: float) -> Array:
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
            return bounding_box(Prism(sum((island[0] for island in islands), ()), height), dimension, period)
        case MinimalSurface(periods=periods):
            half[:] = np.array(periods) / 2
        case Polyhedron():
            return shape.bounds
        case _:
            raise InputError(f"{shape.name} is a STEP file, which only the fem engine can read")
    half[dimension:] = 0
    return np.array([-half, half])


def contains(shape: Shape, points: Array, dimension: int) -> Array:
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
        case MinimalSurface() | Polyhedron():
            return shape.contains(points)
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
