"""How a lattice stacks into a slab. In the slab's frame the normal is x and the plane of incidence xy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import NO_ROTATION, Geometry, Lattice
from whitneyhom.cell.model import Cell, Incidence

_IN_PLANE = 1e-9
_LARGEST_INDEX = 8
# Vectors typed to four digits still count as commensurate when another cut is suggested.
_NEARLY_IN_PLANE = 1e-4
# Turning leaves dust in the last digit of what should be 0.
_DIGITS = 15


def slab_frame(incidence: Incidence, dimension: int) -> Array:
    """(3, 3): the slab's axes as rows, in those of the cell. In 2D the plane of incidence is always xy."""
    normal, first, second = np.roll(np.eye(3), -incidence.normal, axis=0)
    azimuth = np.radians(incidence.azimuth + 90 * (dimension == 2 and incidence.normal == 1))
    along = np.round(np.cos(azimuth) * first + np.sin(azimuth) * second, _DIGITS)
    return np.array([normal, along, np.cross(normal, along)]) + 0.0


def in_frame(lattice: Lattice, frame: Array) -> Lattice:
    vectors = (lattice.matrix @ frame.T)[: lattice.dimension, : lattice.dimension]
    return Lattice(tuple(map(tuple, np.where(np.abs(vectors) < 10.0**-_DIGITS, 0, vectors).tolist())))


def faces_with_sheets(geometry: Geometry, axis: int) -> tuple[int, ...]:
    gradient = np.linalg.inv(geometry.lattice.matrix)[:, axis]
    sheets = (solid for solid in geometry.solids if solid.is_sheet)
    levels = [s.center @ gradient for s in sheets if np.abs(np.cross(s.normal, gradient)).max() < _IN_PLANE]
    return tuple(sorted({int(level > 0) for level in levels if abs(level % 1 - 0.5) < _IN_PLANE}))


@dataclass(frozen=True)
class Cut:
    """Row j is the cell centred at (j + ½) `step`, so that the front face is centred on the origin.

    `lattice` is in the slab's frame, and `axis` is its one vector that leaves the yz plane.
    sheet_faces: those of the cell's faces, low (0) and high (1), on which sheets were placed.
    """

    lattice: Lattice
    axis: int
    rotation: tuple[tuple[float, ...], ...] = NO_ROTATION
    sheet_faces: tuple[int, ...] = ()

    @classmethod
    def of(cls, lattice: Lattice, incidence: Incidence | None = None) -> "Cut | None":
        """None if the cell's faces do not form a plane surface with that normal."""
        frame = slab_frame(incidence or Incidence(), lattice.dimension)
        lattice = in_frame(lattice, frame)
        leaving = np.flatnonzero(np.abs(lattice.matrix[:, 0]) > _IN_PLANE)
        return cls(lattice, int(leaving[0]), tuple(map(tuple, frame.tolist()))) if len(leaving) == 1 else None

    @classmethod
    def of_cell(cls, cell: Cell) -> "Cut | None":
        cut = cls.of(cell.lattice, cell.incidence)
        return cut and replace(cut, sheet_faces=faces_with_sheets(cell.geometry, cut.axis))

    @property
    def frame(self) -> Array:
        """(3, 3), which takes a vector from the cell's axes to the slab's."""
        return np.array(self.rotation)

    def turned_field(self, field: Callable[[Array], Array], points: Array) -> Array:
        """(n, 6, waves) at points (n, 3), all in the slab's frame, of a field that knows the cell's axes."""
        return np.kron(np.eye(2), self.frame) @ field(points @ self.frame)

    @property
    def reversed(self) -> bool:
        """Whether the cell's high face is its front."""
        return bool(self.lattice.matrix[self.axis, 0] < 0)

    @property
    def step(self) -> Array:
        """(3,) from one row to the next."""
        return self.lattice.matrix[self.axis] * (-1 if self.reversed else 1)

    @property
    def spacing(self) -> float:
        return float(self.step[0])

    @property
    def lateral(self) -> list[int]:
        """The lattice vectors that lie in the surface."""
        return [axis for axis in range(self.lattice.dimension) if axis != self.axis]

    @property
    def area(self) -> float:
        return abs(float(np.linalg.det(self.lattice.matrix))) / self.spacing

    def row_of(self, points: Array, layers: float) -> Array:
        """(n,) the row of each point (n, 3), counting on beyond the slab. A slab includes its faces."""
        depth = points[:, 0] / self.spacing + _IN_PLANE
        return (np.floor(depth) - (np.abs(depth - layers) < 2 * _IN_PLANE)).astype(int)

    def in_row(self, points: Array, row: Array | int) -> tuple[Array, Array]:
        """Points (n, 3) of these rows, brought into the cell; and how far each was moved along y."""
        vectors = self.lattice.matrix
        local = points - np.multiply.outer(row + 0.5, self.step)
        moved = np.round(local @ np.linalg.inv(vectors))[:, self.lateral] @ vectors[self.lateral]
        return local - moved, moved[:, 1]


def recut(lattice: Lattice) -> Array | None:
    """Vectors (d, d) of the same lattice of which only the first leaves the yz plane, if there are any."""
    d = lattice.dimension
    steps = np.array([p for p in product(range(_LARGEST_INDEX, -_LARGEST_INDEX - 1, -1), repeat=d) if any(p)])
    vectors = steps @ np.array(lattice.vectors)
    lengths = np.linalg.norm(vectors, axis=1)
    order = np.lexsort((-vectors[:, -1], -vectors[:, 1].round(9), lengths.round(9)))
    flat = [i for i in order if abs(vectors[i, 0]) < _NEARLY_IN_PLANE * lengths[i]][:12]
    rising = order[vectors[order, 0] > _NEARLY_IN_PLANE * lengths[order]]
    for surface in map(list, combinations(flat, d - 1)):
        cells = np.concatenate([steps[rising, None], np.tile(steps[surface], (len(rising), 1, 1))], axis=1)
        if (primitive := np.abs(np.linalg.det(cells)).round() == 1).any():
            found = vectors[[rising[primitive.argmax()], *surface]]
            found[1:, 0] = 0
            return found
    return None
