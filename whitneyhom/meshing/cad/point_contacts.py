"""Opening the points at which round solids touch each other or a wall of a 3D cell.

No curved tetrahedron fits the cusp there. The mesh records the change, so that its effect can be reported.
"""

from dataclasses import replace

from whitneyhom.cell.geometry import Cylinder, Ellipsoid, Geometry, Helix, Shape, Sphere, SplitRing


def with_contacts_opened(geometry: Geometry, share: float) -> Geometry:
    """The geometry with the radii of its round solids smaller by this share; larger if it is negative."""
    solids = tuple(replace(solid, shape=_scaled(solid.shape, 1 - share)) for solid in geometry.solids)
    return replace(geometry, solids=solids)


def _scaled(shape: Shape, factor: float) -> Shape:
    match shape:
        case Sphere() | Cylinder():
            return replace(shape, radius=factor * shape.radius)
        case Ellipsoid(semi_axes):
            return Ellipsoid(tuple(factor * length for length in semi_axes))
        case SplitRing(outer, inner):
            return replace(shape, outer_radius=factor * outer, inner_radius=factor * inner)
        case Helix():
            return replace(shape, wire_radius=factor * shape.wire_radius)
    return shape
