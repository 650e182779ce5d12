"""Whether a shape is possible in itself, and in its lattice."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell import geometry
from whitneyhom.cell.geometry import Z_AXIS, Lattice, Rotation, Shape, Solid, Vector
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import mistake_at
from whitneyhom.reading.numerals import rounded

_COINCIDENT = 1e-12  # rounding, relative to a polygon's size
_WHOLE = 1e-9  # how near a ratio of typed lengths must be to a whole number
_OFF_LATTICE = (
    f"an endless shape must run along a lattice direction, with indices up to {limits.DIRECTION_INDEX}"
)


@lru_cache(maxsize=16)
def simple_polygon(vertices: Sequence[Sequence[float]]) -> tuple[tuple[float, float], ...]:
    """Drops a vertex that repeats the one before it, as a closed outline's last does."""
    corners = [(x, y) for i, (x, y) in enumerate(vertices) if vertices[i] != vertices[i - 1]]
    if len(vertices) > 1 and vertices[0] == vertices[-1] and corners:
        corners.insert(0, corners.pop())
    if len(corners) < 3:
        raise InputError(
            "a polygon needs three different corners; write them as in [[0, 0], [0.3, 0], [0, 0.3]]"
        )
    start = np.array([complex(*corner) for corner in corners])
    start /= np.abs(start).max()
    edge = np.roll(start, -1) - start
    if np.abs(edge).min() < _COINCIDENT:
        raise InputError("two corners in a row all but coincide; remove one")
    # In the frame of edge i, which runs from 0 to 1, vertex j lies at local[i, j].
    local = (start - start[:, None]) / edge[:, None]
    side = np.sign(local.imag) * (np.abs(local.imag) > _COINCIDENT)
    straddles = side * np.roll(side, -1, axis=1) < 0
    own = np.eye(len(start), dtype=bool)
    on_edge = (side == 0) & (np.abs(local.real - 0.5) < 0.5 + _COINCIDENT) & ~own & ~np.roll(own, 1, axis=1)
    if (meetings := np.argwhere(straddles & straddles.T | on_edge)).size:
        raise InputError(
            f"the outline crosses or touches itself, on the side that starts at vertex {meetings[0][0]} "
            "(counted from 0); list the corners in order around it"
        )
    return tuple(corners)


def _bounds(shape: Shape) -> tuple[Array, Vector | None]:
    """(3, 3): the half-edges of a box around the shape; and the direction in which it is endless."""
    axis, height = Z_AXIS, getattr(shape, "height", 0.0)
    match shape:
        case geometry.Cylinder():
            axis = shape.axis
            across = np.linalg.svd([axis])[2][1:] * shape.radius
            return np.vstack([across, np.multiply(axis, (height or 0) / 2)]), axis if height is None else None
        case geometry.Sphere():
            half = [shape.radius] * 3
        case geometry.Box():
            half = [side / 2 for side in (*shape.size, 0)[:3]]
        case geometry.Ellipsoid():
            half = [*shape.semi_axes, 0][:3]
        case geometry.Prism():
            half = [*np.ptp(shape.vertices, axis=0) / 2, (height or 0) / 2]
        case geometry.Pattern():
            corners = [corner for island in shape.islands for corner in island[0]]
            half = [*np.ptp(corners, axis=0) / 2, (height or 0) / 2]
        case geometry.SplitRing():
            half = [shape.outer_radius, shape.outer_radius, (height or 0) / 2]
        case geometry.Helix():
            height = shape.turns and shape.turns * shape.pitch
            half = [shape.radius + shape.wire_radius] * 2 + [(height or 0) / 2]
        case geometry.MinimalSurface():
            half = [period / 2 for period in shape.periods]
        case geometry.Polyhedron():
            half = list(np.ptp(shape.vertices, axis=0) / 2)
        case geometry.StepFile():
            from whitneyhom.reading.schema.geometry.step import vertex_span

            half = list(vertex_span(shape.content) * shape.scale / 2)
    return np.diag(half), axis if height is None else None


def check_fit(solid: Solid, lattice: Lattice) -> None:
    half_edges, endless = _bounds(solid.shape)
    to_lattice = np.transpose(solid.rotation) @ np.linalg.inv(lattice.matrix)
    cells = 2 * np.abs(half_edges @ to_lattice).sum(axis=0)[: lattice.dimension]
    if not math.prod(np.ceil(cells).clip(1, limits.HUGE)) <= limits.IMAGES:
        raise InputError(
            f"the shape is {cells.max():.3g} cells across, and wraps around more than the limit of "
            f"{limits.IMAGES:,} times; check the unit of its lengths against that of the lattice"
        )
    if endless is None or lattice.dimension == 2:
        return
    period = _period(np.array(endless) @ to_lattice)
    if period is None:
        extent = "turns" if isinstance(solid.shape, geometry.Helix) else "height"
        raise InputError(f"{_OFF_LATTICE}; change its axis or rotation, or give it `{extent}`")
    if isinstance(solid.shape, geometry.Helix):
        pitches = period / solid.shape.pitch
        if abs(pitches - round(pitches)) > _WHOLE * pitches or pitches > limits.TURNS:
            raise mistake_at(
                "pitch",
                message=f"the period along the axis holds {pitches:.10g} pitches, and an endless helix "
                "needs a whole number up to 1,000; change the pitch, or give `turns`",
            )


def covering(size: tuple[float, ...], rotation: Rotation, lattice: Lattice) -> tuple[float, ...]:
    """The sides of a box, each endless one as long as the lattice's period along it."""
    directions = np.transpose(rotation) @ np.linalg.inv(lattice.matrix)
    sides = []
    for index, side in enumerate(size):
        if (length := _period(directions[index]) if side == math.inf else side) is None:
            raise mistake_at("size", index, message=f"{_OFF_LATTICE}; change the rotation, or give a length")
        sides.append(rounded(length) if side == math.inf else side)
    return tuple(sides)


def on_sites(solid: Solid, endless: Array, sites: Sequence[Vector]) -> list[Solid]:
    """Its copies on the sites of a cubic cell, less those that only slide along its `endless` axes (n, 3)."""
    across = np.eye(3) - endless.T @ endless
    steps = np.array(list(product(range(-limits.DIRECTION_INDEX, limits.DIRECTION_INDEX + 1), repeat=3)))
    kept: list[Vector] = []
    for site in sites:
        gaps = (np.abs((steps + site - other) @ across).max(axis=1).min() for other in kept)
        if all(gap > _WHOLE for gap in gaps):
            kept.append(site)
    return [replace(solid, center=tuple(np.add(solid.center, site).tolist())) for site in kept]


def _period(direction: Array) -> float | None:
    """The shortest lattice translation along a unit vector, which is given in lattice coordinates."""
    for largest in range(1, limits.DIRECTION_INDEX + 1):
        length = largest / np.abs(direction).max()
        if np.abs(direction * length - np.round(direction * length)).max() < _WHOLE:
            return float(length)
    return None
