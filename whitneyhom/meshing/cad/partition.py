"""The cell cut into its material regions, with the same pattern on opposite walls."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from netgen import occ

from whitneyhom.arrays import Array
from whitneyhom.meshing.cad.bodies import Body, position
from whitneyhom.meshing.cad.painting import imprints, painted, pieces, sides
from whitneyhom.meshing.domain import COINCIDENT, IMAGE_DISTANCE, Domain, MeshError

_VOLUME_ERROR = 2e-3  # relative; OpenCascade integrates over curved faces only roughly


@dataclass(frozen=True, eq=False)
class Partition:
    """The domain as one CAD body, made of pieces that each hold one material.

    `regions` and `volumes` follow the order of `pieces(body)`. `is_section` marks the plane of a stack.
    """

    domain: Domain
    body: Body
    regions: tuple[int, ...]
    volumes: Array
    is_section: bool = False


def wall_sides(body: Body, domain: Domain, axis: int) -> tuple[list[Body], list[Body]]:
    """The sides in the low wall and in the high wall of an axis."""
    low: list[Body] = []
    high: list[Body] = []
    for side in sides(body, domain.dimension):
        points = np.array([position(side.center), *(position(vertex.p) for vertex in side.vertices)])
        fractions = domain.fractions(points)[:, axis]
        for wall, level in ((low, -0.5), (high, 0.5)):
            if abs(fractions[0] - level) < COINCIDENT and np.abs(fractions - level).max() < IMAGE_DISTANCE:
                wall.append(side)
    return low, high


@lru_cache(maxsize=8)
def partition(domain: Domain, variant: int) -> Partition:
    return glued(domain, painted(domain, variant), variant)


def glued(domain: Domain, regions: dict[int, Body], variant: int) -> Partition:
    """The regions' bodies joined along their common sides, and cut along sheets and periodic images."""
    dimension = domain.dimension
    named = []
    for region, body in regions.items():
        for piece in pieces(body, dimension):
            piece.name = str(region)
            named.append(piece)
    body = occ.Glue(named)
    if stamps := imprints(domain, variant):
        body = _stamped(body, stamps, dimension)
    # A cut that reaches an edge of the cell changes the walls of the other axes, hence the second pass.
    for axis in 2 * domain.periodic:
        body = _imprinted(body, domain, axis)
    parts = pieces(body, dimension)
    volumes = np.array([piece.mass for piece in parts])
    total = domain.volume
    if volumes.min(initial=1) <= 0 or abs(volumes.sum() - total) > _VOLUME_ERROR * total:
        raise MeshError("the pieces of the cell do not add up to its volume")
    return Partition(domain, body, tuple(int(piece.name) for piece in parts), volumes)


def _imprinted(body: Body, domain: Domain, axis: int) -> Body:
    """The body with each of two opposite walls also cut along the outlines on the other."""
    low, high = wall_sides(body, domain, axis)
    shift = domain.matrix[axis]
    stamps = [
        side.Move(occ.Vec(*step))
        for own, other, step in ((low, high, shift), (high, low, -shift))
        for side in own
        if not any(_is_image(side, candidate, step) for candidate in other)
    ]
    return _stamped(body, stamps, domain.dimension) if stamps else body


def _stamped(body: Body, stamps: list[Body], dimension: int) -> Body:
    return occ.Compound(pieces(occ.Glue([body, *stamps]), dimension))


def _is_image(side: Body, other: Body, shift: Array) -> bool:
    if np.abs(position(side.center) + shift - position(other.center)).max() > IMAGE_DISTANCE:
        return False
    own, others = (np.array([position(v.p) for v in part.vertices]) for part in (side, other))
    distances = np.abs(own[:, None] + shift - others).max(axis=-1)
    return bool(max(distances.min(axis=0).max(), distances.min(axis=1).max()) < COINCIDENT)
