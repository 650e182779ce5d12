"""How a lattice stacks into a slab whose normal is x."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice

_IN_PLANE = 1e-9
_LARGEST_INDEX = 8
# Vectors typed to four digits still count as commensurate when another cut is suggested.
_NEARLY_IN_PLANE = 1e-4


@dataclass(frozen=True)
class Cut:
    """Row j is the cell centred at (j + ½) `step`, so that the front face is centred on the origin.

    `axis` is the one lattice vector that leaves the yz plane.
    """

    lattice: Lattice
    axis: int

    @classmethod
    def of(cls, lattice: Lattice) -> "Cut | None":
        """None if the cell's faces do not form a plane surface normal to x."""
        leaving = np.flatnonzero(np.abs(lattice.matrix[:, 0]) > _IN_PLANE)
        return cls(lattice, int(leaving[0])) if len(leaving) == 1 else None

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

    def row_of(self, points: Array, layers: int) -> Array:
        """(n,) the row of each point (n, 3), counting on into the vacuum. A slab includes its faces."""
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
