"""The share of a cell that is not host.

Each solid has its exact volume, less the part that later solids or its own periodic images cover. That part
is measured along parallel rays, on which the chords are exact. The rays move and stretch with the solid, so
the share is a continuous function of the dimensions, and it is exact where nothing overlaps.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.extent import bounding_box, contains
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
    StepFile,
)
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.sampling import endless_axis, period_along

# The rays start from a Fibonacci lattice, the most even rule on a square. This many give about 1e-5.
_RAYS, _STRIDE = 17_711, 10_946
_RAYS_IN_2D = 8_191
# Their direction, in a solid's box: oblique to every usual face, so that no chord jumps from ray to ray.
_SLANT = np.array([1.0, 0.7548776662, 0.5698402910])
# A shape without a formula for its chords is sampled at so many steps, and each crossing then halved.
_STEPS, _HALVINGS = 48, 12
# Boxes that overlap by less than this, in units of a, only touch.
_TOUCHING = 1e-10
_ROUNDING = 1e-13
# The volume of a gyroid or a Schwarz surface comes from a quadrature, good to this share of the cell.
_QUADRATURE = 1e-5


def shape_volume(shape: Shape, dimension: int) -> float | None:
    """The volume of a finite shape, or its area in 2D. None if no formula gives it."""
    height = getattr(shape, "height", None) if dimension == 3 else 1.0
    match shape:
        case Sphere(radius):
            return shape_volume(Ellipsoid((radius,) * dimension), dimension)
        case Ellipsoid(semi_axes):
            return math.pi * math.prod(semi_axes[:dimension]) * (4 / 3 if dimension == 3 else 1)
        case Box(size):
            return math.prod(size[:dimension])
        case Cylinder(radius) if height:
            return math.pi * radius**2 * height
        case Prism(vertices) if height:
            return _area(vertices) * height
        case Pattern(islands) if height:
            return sum(_area(outline) - sum(map(_area, holes)) for outline, *holes in islands) * height
        case SplitRing(outer, inner, gap) if height:
            return (_slit_disc(outer, gap) - _slit_disc(inner, gap)) * height
        case Helix(radius, wire, pitch, turns) if turns:
            return math.pi * wire**2 * turns * math.hypot(2 * math.pi * radius, pitch)
    return getattr(shape, "volume", None)


def _area(loop: Any) -> float:
    x, y = np.transpose(loop)
    return abs(float(x @ np.roll(y, 1) - y @ np.roll(x, 1))) / 2


def _slit_disc(radius: float, gap: float) -> float:
    """The area of a disc without the strip |y| < gap/2 on its +x side."""
    half = min(gap / 2, radius)
    strip = half * math.sqrt(radius**2 - half**2) + radius**2 * math.asin(half / radius) if radius else 0
    return math.pi * radius**2 - strip


@dataclass(frozen=True)
class _Rays:
    """The lines starts + t·direction, for 0 ≤ t ≤ lengths, in a shape's own frame. starts: (rays, 3)."""

    starts: Array
    direction: Array
    lengths: Array

    def at(self, t: Array) -> Array:
        return self.starts[:, None] + t[..., None] * self.direction

    def on_quadric(self, scales: Array) -> Array:
        """(rays, 2): where |scales @ r| = 1."""
        starts, direction = self.starts @ scales.T, scales @ self.direction
        square, middle = direction @ direction, -starts @ direction
        reach = np.sqrt(middle**2 - square * ((starts**2).sum(axis=1) - 1))
        return (middle[:, None] + reach[:, None] * [-1, 1]) / square

    def on_planes(self, normal: Any, *offsets: float) -> Array:
        return (np.array(offsets) - (self.starts @ normal)[:, None]) / (self.direction @ normal)

    def on_walls(self, loops: list[Any]) -> Array:
        """(rays, most): where the rays cross the sides of polygons in the xy plane."""
        across = np.array([-self.direction[1], self.direction[0]])
        offsets, rays, found = self.starts[:, :2] @ across, [], []
        order = np.argsort(offsets)
        for loop in map(np.array, loops):
            levels = loop @ across
            places = np.searchsorted(offsets[order], levels)
            for i in range(len(loop)):
                hit = order[min(places[i - 1], places[i]) : max(places[i - 1], places[i])]
                shares = (offsets[hit] - levels[i - 1]) / (levels[i] - levels[i - 1])
                points = loop[i - 1] + shares[:, None] * (loop[i] - loop[i - 1])
                rays.append(hit)
                found.append((points - self.starts[hit, :2]) @ self.direction[:2] / (across @ across))
        return self.table(np.concatenate(rays), np.concatenate(found))

    def table(self, rays: Array, values: Array) -> Array:
        """(rays, most): each ray's values, then NaN."""
        order = np.argsort(rays, kind="stable")
        rays, values = rays[order], values[order]
        places = np.arange(len(rays)) - np.searchsorted(rays, rays)
        table = np.full((len(self.starts), places.max(initial=-1) + 1), np.nan)
        table[rays, places] = values
        return table


def _sampled_crossings(shape: Shape, rays: _Rays, dimension: int) -> Array:
    t = rays.lengths[:, None] * np.linspace(0, 1, _STEPS + 1)
    inside = contains(shape, rays.at(t).reshape(-1, 3), dimension).reshape(t.shape)
    ray, step = np.nonzero(inside[:, 1:] != inside[:, :-1])
    low, high = t[ray, step], t[ray, step + 1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        stays = (
            contains(shape, rays.starts[ray] + middle[:, None] * rays.direction, dimension)
            == inside[ray, step]
        )
        low, high = np.where(stays, middle, low), np.where(stays, high, middle)
    return rays.table(ray, (low + high) / 2)


def _crossings(shape: Shape, rays: _Rays, dimension: int) -> list[Array]:
    """Arrays (rays, n) that hold every t at which a ray enters or leaves the shape, among others."""
    x, y, z = axes = np.eye(3)
    half = (getattr(shape, "height", None) or 0) / 2
    ends = [rays.on_planes(getattr(shape, "axis", z), -half, half)] if half and dimension == 3 else []
    match shape:
        case Sphere(radius):
            return [rays.on_quadric(axes / radius)]
        case Ellipsoid(semi_axes):
            return [rays.on_quadric(axes[:dimension] / np.array(semi_axes)[:dimension, None])]
        case Box(size):
            return [rays.on_planes(axes[i], -size[i] / 2, size[i] / 2) for i in range(dimension)]
        case Cylinder(radius, axis):
            return [*ends, rays.on_quadric((axes - np.outer(axis, axis)) / radius)]
        case Prism(vertices):
            return [*ends, rays.on_walls([vertices])]
        case Pattern(islands):
            return [*ends, rays.on_walls([loop for island in islands for loop in island])]
        case SplitRing(outer, inner, gap):
            rims = [rays.on_quadric(axes[:2] / radius) for radius in (outer, inner)]
            return [*ends, *rims, rays.on_planes(x, 0), rays.on_planes(y, -gap / 2, gap / 2)]
    return [_sampled_crossings(shape, rays, dimension)]


def _chords(shape: Shape, rays: _Rays, dimension: int) -> tuple[Array, Array, Array]:
    """The pieces of the rays that lie in a shape: each one's ray, and the t of its two ends."""
    lengths = rays.lengths[:, None]
    with np.errstate(all="ignore"):
        t = np.hstack([0 * lengths, *_crossings(shape, rays, dimension), lengths])
    t = np.sort(np.clip(np.nan_to_num(t), 0, lengths), axis=1)
    ray, piece = np.nonzero(np.diff(t, axis=1) > 0)
    low, high = t[ray, piece], t[ray, piece + 1]
    inside = contains(shape, rays.starts[ray] + (low + high)[:, None] / 2 * rays.direction, dimension)
    return ray[inside], low[inside], high[inside]


def _rays_through(box: Array, dimension: int) -> tuple[_Rays, float]:
    """Rays that fill a box (2, 3) evenly, and the volume that a unit of t on one of them stands for."""
    slant = _SLANT[:dimension] / np.linalg.norm(_SLANT[:dimension])
    across = np.linalg.svd(slant[None])[2][1:]
    count = _RAYS if dimension == 3 else _RAYS_IN_2D
    steps = np.arange(count)[:, None] * [1, _STRIDE][: dimension - 1] % count
    widths = np.abs(across).sum(axis=1)
    points = ((steps + 0.5) / count - 0.5) * widths @ across
    enter, leave = ((-0.5 - points) / slant).max(axis=1), ((0.5 - points) / slant).min(axis=1)
    size, padding = box[1] - box[0], (0, 3 - dimension)
    starts = np.pad(points + enter[:, None] * slant, ((0, 0), padding)) * size + box.mean(axis=0)
    rays = _Rays(starts, np.pad(slant, padding) * size, np.maximum(leave - enter, 0))
    return rays, float(widths.prod() * size[:dimension].prod() / count)


def _covered_lengths(own: tuple[Array, ...], covers: Sequence[tuple[Array, ...]], rays: _Rays) -> Array:
    """(rays,): the length of each ray that lies in the solid and in at least one cover."""
    ray, low, high = (np.concatenate(parts) for parts in zip(own, *covers, strict=True))
    is_own = np.tile(np.arange(len(ray)) < len(own[0]), 2)
    ray, t, steps = np.tile(ray, 2), np.concatenate([low, high]), np.repeat([1, -1], len(low))
    order = np.lexsort((t, ray))
    inside, covered = (np.cumsum((steps * kind)[order])[:-1] > 0 for kind in (is_own, ~is_own))
    return np.bincount(ray[order][:-1], np.diff(t[order]) * (inside & covered), len(rays.starts))


def _one_period(solid: Solid, lattice: Lattice) -> Solid:
    """An endless solid as the finite one whose images make it up."""
    shape: Any = solid.shape
    if (axis := endless_axis(shape, lattice.dimension)) is None:
        return solid
    period = period_along(lattice, np.array(solid.rotation) @ axis)
    cut = {"turns": period / shape.pitch} if isinstance(shape, Helix) else {"height": period}
    return replace(solid, shape=replace(shape, **cut))


def _corners(solid: Solid, dimension: int) -> Array:
    box = bounding_box(solid.shape, dimension, 0)
    box[:, dimension:] = 0
    return np.array(list(product(*box.T))) @ np.transpose(solid.rotation) + solid.center


def _covers(solids: list[Solid], bounds: Array, number: int, lattice: Lattice) -> Iterator[Solid]:
    """The images of later solids that may overlap one, and half of its own, so that each point counts once.

    bounds: (solids, 2, dimension), boxes in lattice coordinates.
    """
    first = np.ceil(bounds[number, 0] - bounds[:, 1] + _TOUCHING).astype(int)
    last = np.floor(bounds[number, 1] - bounds[:, 0] - _TOUCHING).astype(int)
    for other in number + np.flatnonzero((first <= last).all(axis=1)[number:]):
        for steps in product(*map(range, first[other], last[other] + 1)):
            if other > number or steps > (0,) * len(steps):
                center = solids[other].center + np.array(steps) @ lattice.matrix[: len(steps)]
                image = replace(solids[other], center=tuple(center))
                if not _are_apart(solids[number], image, lattice.dimension):
                    yield image


def _are_apart(one: Solid, other: Solid, dimension: int) -> bool:
    """Whether the line of centres, or a face of either's box, shows that two solids do not overlap."""
    if type(one.shape) is type(other.shape) and isinstance(one.shape, Sphere | Cylinder):
        is_round = isinstance(one.shape, Sphere) or dimension == 2
        distance = math.dist(one.center[:dimension], other.center[:dimension])
        if is_round and distance > one.shape.radius + other.shape.radius - _TOUCHING:  # type: ignore[union-attr]
            return True
    axes = np.hstack([one.rotation, other.rotation])
    axes = axes[:, np.abs(axes[:dimension]).max(axis=0) > _TOUCHING]
    mine, its = (_corners(solid, dimension) @ axes for solid in (one, other))
    return bool((np.minimum(mine.max(0), its.max(0)) - np.maximum(mine.min(0), its.min(0)) < _TOUCHING).any())


def _visible_volume(solid: Solid, covers: list[Solid], dimension: int) -> tuple[float, float]:
    """The volume of a solid that none of the covers hides, and its error."""
    whole = shape_volume(solid.shape, dimension)
    doubt = _QUADRATURE * math.prod(solid.shape.periods) if isinstance(solid.shape, MinimalSurface) else 0.0
    if whole is not None and not covers:
        return whole, doubt
    box = bounding_box(solid.shape, dimension, 0)
    box[:, dimension:] = 0
    (rays, weight), chords = _rays_through(box, dimension), []
    for cover in covers:
        turn = np.transpose(solid.rotation) @ cover.rotation
        shift = np.subtract(solid.center, cover.center) * (np.arange(3) < dimension) @ cover.rotation
        seen = _Rays(rays.starts @ turn + shift, rays.direction @ turn, rays.lengths)
        chords.append(_chords(cover.shape, seen, dimension))
    own = _chords(solid.shape, rays, dimension)
    lengths = np.bincount(own[0], own[2] - own[1], len(rays.starts))
    visible = lengths - _covered_lengths(own, chords, rays)
    if not lengths.any():
        return whole or 0.0, whole or weight

    def volume(part: slice) -> float:
        if whole is None:
            return float(visible[part].mean() * len(visible) * weight)
        return float(whole * visible[part].sum() / (lengths[part].sum() or np.nan))

    # Every third ray makes a coarser rule, whose error is several times that of all.
    best = volume(slice(None))
    return best, doubt + float(
        np.fmax.reduce([abs(volume(slice(start, None, 3)) - best) for start in range(3)])
    )


def filled_share(geometry: Geometry) -> tuple[float, float]:
    """The share of the cell's volume that is not host, and its error. Both are NaN with STEP solids."""
    lattice, dimension = geometry.lattice, geometry.lattice.dimension
    if any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return math.nan, math.nan
    solids = [_one_period(solid, lattice) for solid in geometry.solids if not solid.is_sheet]
    fractions = [
        (_corners(solid, dimension) @ np.linalg.inv(lattice.matrix))[:, :dimension] for solid in solids
    ]
    bounds = np.array([[each.min(axis=0), each.max(axis=0)] for each in fractions])
    total = np.zeros(2)
    for number, solid in enumerate(solids):
        if solid.region:
            total += _visible_volume(solid, list(_covers(solids, bounds, number, lattice)), dimension)
    share, error = total / abs(np.linalg.det(lattice.matrix))
    return min(float(share), 1.0), float(error) + _ROUNDING
