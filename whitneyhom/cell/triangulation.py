"""Any solid of a cell as a closed surface of triangles, for the cut grid and for printing.

Round shapes become polygons of the same area, so that their volumes are kept.
"""

from collections.abc import Iterable
from itertools import product
from math import cos, sin

import numpy as np
from manifold3d import MIN_RELATIVE_PRECISION, CrossSection, Manifold, OpType

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Ellipsoid, Helix, Lattice, Shape, Solid, Sphere, SplitRing
from whitneyhom.cell.minimal_surface import MinimalSurface, level_of
from whitneyhom.cell.polyhedron import Body, Polyhedron
from whitneyhom.cell.sampling import endless_axis, image_centers
from whitneyhom.cell.uniformity import as_patterns

_SIDES = 128  # of a circle, which then strays from the true one by 2e-4 of its radius
_WIRE_SIDES = 48  # of a helix's wire, which is far thinner than its coil
_OVERLAP = 2e-7  # images grow by this share, so that those which share a face join in spite of rounding
_STEPS_PER_PERIOD = 32  # of the grid on which a minimal surface is traced; it then strays by about a/2000
_SAME_PLACE = 9  # decimals to which the centres of two images agree if they are one


def union(bodies: Iterable[Body]) -> Body:
    return Manifold.batch_boolean(list(bodies), OpType.Add)


def parallelepiped(edges: Array, center: Array) -> Body:
    """The body with the edge vectors (3, 3), as rows, around a centre."""
    return _precise(Manifold.cube((1, 1, 1), center=True)).transform(np.column_stack([edges.T, center]))


def block(lattice: Lattice, repeat: tuple[int, ...]) -> tuple[Array, Array]:
    """The edges (3, 3) and the centre of so many cells, of which the first is centred on the origin."""
    return lattice.matrix * np.array(repeat)[:, None], (np.array(repeat) - 1) / 2 @ lattice.matrix


def images_body(solid: Solid, lattice: Lattice, repeat: tuple[int, ...] = (1, 1, 1)) -> Body:
    """The union of a solid's images that reach into a `block` of a 3D lattice. It may reach beyond it."""
    shape, rotation = solid.shape, np.array(solid.rotation)
    edges, middle = block(lattice, repeat)
    corners = np.array(list(product((-0.5, 0.5), repeat=3))) @ edges + middle
    if isinstance(shape, MinimalSurface):
        body = _traced(shape, (corners - solid.center) @ rotation)
        return body.transform(np.column_stack([rotation, solid.center]))
    steps = np.array(list(product(*map(range, repeat)))) @ lattice.matrix
    centers, length = (image_centers(solid, lattice)[:, None] + steps).reshape(-1, 3), 0.0
    if (axis := endless_axis(shape, 3)) is not None:
        axis = rotation @ axis
        slide, length = (centers - middle) @ axis, 2 * np.ptp(corners @ axis)
        if isinstance(shape, Helix):
            slide = shape.pitch * np.floor(np.round(slide / shape.pitch, _SAME_PLACE))
            length += 2 * (shape.pitch + shape.wire_radius)
        centers = centers - np.outer(slide, axis)
    centers = centers[np.unique(centers.round(_SAME_PLACE), axis=0, return_index=True)[1]]
    body, growth = _precise(shape_body(shape, length)), 1 + _OVERLAP * (len(centers) > 1)
    return union(body.transform(np.column_stack([growth * rotation, center])) for center in centers)


def shape_body(shape: Shape, length: float) -> Body:
    """A shape in its own frame. An endless one is given this length."""
    match shape:
        case Polyhedron():
            return shape.body
        case Box(size):
            return Manifold.cube(size, center=True)
        case Sphere(radius):
            return shape_body(Ellipsoid((radius,) * 3), length)
        case Ellipsoid(semi_axes):
            ball = Manifold.sphere(1, _SIDES)
            return ball.scale(np.multiply(semi_axes, (4 * np.pi / 3 / ball.volume()) ** (1 / 3)))
        case Helix():
            return _coil(shape, length)
    height = getattr(shape, "height", None) or length
    body = Manifold.extrude(section(shape), height).translate((0, 0, -height / 2))
    if not isinstance(shape, Cylinder):
        return body
    first = np.eye(3)[np.abs(shape.axis).argmin()]
    second = np.cross(shape.axis, first) / np.linalg.norm(np.cross(shape.axis, first))
    return body.transform(np.column_stack([np.cross(second, shape.axis), second, shape.axis, np.zeros(3)]))


def section(shape: Shape) -> CrossSection:
    """A 2D shape, or the cross-section of an extruded one."""
    match shape:
        case Cylinder(radius):
            return _disc(radius)
        case Ellipsoid(semi_axes):
            return _disc(1).scale(semi_axes[:2])
        case SplitRing(outer, inner, gap):
            return (
                _disc(outer) - _disc(inner) - CrossSection.square((2 * outer, gap)).translate((0, -gap / 2))
            )
    islands = []
    for pattern in as_patterns(Solid(shape, 0), 2):
        outline, *holes = (CrossSection([_counterclockwise(np.array(loop))]) for loop in pattern.islands[0])
        islands.append(CrossSection.batch_boolean([outline, *holes], OpType.Subtract))
    return CrossSection.batch_boolean(islands, OpType.Add)


def _counterclockwise(loop: Array) -> Array:
    points = loop @ [1, 1j]
    return np.array(loop if (points.conj() * np.roll(points, -1)).imag.sum() > 0 else loop[::-1], float)


def _disc(radius: float, sides: int = _SIDES) -> CrossSection:
    return CrossSection.circle(radius / np.sqrt(np.sinc(2 / sides)), sides)


def _precise(body: Body) -> Body:
    """The body in double precision. By default, boolean operations merge what single precision would."""
    return body.with_precision(MIN_RELATIVE_PRECISION)


def _coil(helix: Helix, length: float) -> Body:
    """A straight wire, bent so that its cross-sections stay normal to the centre line."""
    turns, rise = helix.turns or length / helix.pitch, helix.pitch / (2 * np.pi)
    slope = np.arctan2(rise, helix.radius)

    def bent(points: Array) -> Array:
        outward, down, share = points.T
        angle = 2 * np.pi * turns * (share - 0.5)
        flat = (helix.radius + outward + 1j * down * sin(slope)) * np.exp(1j * angle)
        return np.column_stack([flat.real, flat.imag, rise * angle - down * cos(slope)])

    wire = Manifold.extrude(_disc(helix.wire_radius, _WIRE_SIDES), 1, int(_SIDES * turns)).warp_batch(bent)
    return wire if helix.right_handed else wire.mirror((0, 1, 0))


def _traced(shape: MinimalSurface, corners: Array) -> Body:
    """The shape, with its true volume, in a little more than the box around `corners` (n, 3)."""
    (kx, ky, kz), name = (2 * np.pi / np.array(shape.periods)).tolist(), shape.name

    def depth(x: float, y: float, z: float) -> float:
        """-g. The tracer asks for one point at a time, for which NumPy is thirty times slower."""
        if name == "gyroid":
            return -(sin(x) * cos(y) + sin(y) * cos(z) + sin(z) * cos(x))
        return -(
            cos(x) + cos(y) + cos(z) if name == "schwarz_p" else sin(x) * cos(y - z) + cos(x) * sin(y + z)
        )

    step = 2 * np.pi / _STEPS_PER_PERIOD
    low, high = (np.multiply(end, (kx, ky, kz)) for end in (corners.min(axis=0), corners.max(axis=0)))

    def below(level: float, high: Array) -> Body:
        bounds = [*(low - 2 * step), *(high + 2 * step)]
        return _precise(Manifold.level_set(depth, bounds, step * (1 - _OVERLAP), -level, step / 1000))

    def filled(level: float, high: Array) -> Body:
        return below(level, high) - below(-level, high) if shape.is_sheet else below(level, high)

    # Flat triangles cut off a little volume. One period shows how much, and the level makes up for it.
    period, level = parallelepiped(2 * np.pi * np.eye(3), low + np.pi), shape.level
    share = (filled(level, low + 2 * np.pi) ^ period).volume() / period.volume()
    level += level - level_of(name, shape.is_sheet, share)
    return filled(level, high).scale((1 / kx, 1 / ky, 1 / kz))
