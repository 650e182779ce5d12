"""The cell cut into its material regions, with the same pattern on opposite walls."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from netgen import occ

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry, Lattice
from whitneyhom.errors import SolverError
from whitneyhom.meshing.bodies import Body, position
from whitneyhom.meshing.painting import painted, pieces, sides

# OpenCascade merges what is closer than 1e-7.
TOLERANCE = 3e-7


class MeshError(SolverError):
    """No valid mesh was found."""


@dataclass(frozen=True, eq=False)
class Partition:
    """`regions` and `volumes` follow the order of `pieces(body)`."""

    geometry: Geometry
    body: Body
    regions: tuple[int, ...]
    volumes: Array


def walls_of(part: Body, lattice: Lattice) -> list[str]:
    """The names of the cell's walls in which a face or an edge lies."""
    points = np.array([position(part.center), *(position(vertex.p) for vertex in part.vertices)])
    fractions = points @ np.linalg.inv(lattice.matrix)
    return [
        f"{name}{axis}"
        for axis in range(lattice.dimension)
        for name, level in (("low", -0.5), ("high", 0.5))
        if abs(fractions[0, axis] - level) < TOLERANCE and np.abs(fractions[:, axis] - level).max() < 1e-5
    ]


def wall_sides(body: Body, lattice: Lattice, axis: int) -> tuple[list[Body], list[Body]]:
    """The sides in the low wall and in the high wall of an axis."""
    found = [(side, walls_of(side, lattice)) for side in sides(body, lattice.dimension)]
    low, high = ([side for side, walls in found if f"{end}{axis}" in walls] for end in ("low", "high"))
    return low, high


@lru_cache(maxsize=8)
def partition(geometry: Geometry, variant: int) -> Partition:
    return glued(geometry, painted(geometry, variant))


def glued(geometry: Geometry, regions: dict[int, Body]) -> Partition:
    lattice, dimension = geometry.lattice, geometry.lattice.dimension
    named = []
    for region, body in regions.items():
        for piece in pieces(body, dimension):
            piece.name = str(region)
            named.append(piece)
    body = occ.Glue(named)
    # An imprint that reaches an edge of the cell changes the walls of the other axes, hence the second pass.
    for axis in 2 * list(range(dimension)):
        body = _imprinted(body, lattice, axis)
    parts = pieces(body, dimension)
    volumes = np.array([piece.mass for piece in parts])
    total = abs(np.linalg.det(lattice.matrix))
    if volumes.min(initial=1) <= 0 or abs(volumes.sum() - total) > 2e-3 * total:
        raise MeshError("the pieces of the cell do not add up to its volume")
    return Partition(geometry, body, tuple(int(piece.name) for piece in parts), volumes)


def _imprinted(body: Body, lattice: Lattice, axis: int) -> Body:
    """The body with each wall of an axis also cut along the pattern of the other."""
    low, high = wall_sides(body, lattice, axis)
    shift = lattice.matrix[axis]
    stamps = [
        side.Move(occ.Vec(*step))
        for own, other, step in ((low, high, shift), (high, low, -shift))
        for side in own
        if not any(_is_image(side, candidate, step) for candidate in other)
    ]
    return occ.Compound(pieces(occ.Glue([body, *stamps]), lattice.dimension)) if stamps else body


def _is_image(side: Body, other: Body, shift: Array) -> bool:
    if np.abs(position(side.center) + shift - position(other.center)).max() > 1e-5:
        return False
    own, others = (np.array([position(v.p) for v in part.vertices]) for part in (side, other))
    distances = np.abs(own[:, None] + shift - others).max(axis=-1)
    return bool(max(distances.min(axis=0).max(), distances.min(axis=1).max()) < TOLERANCE)
