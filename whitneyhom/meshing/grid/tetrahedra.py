"""A mesh of flat tetrahedra on which opposite faces of the cell are one, so that every change is periodic."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise, permutations
from typing import Self

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.mapping import determinants, edge_ends, side_corners
from whitneyhom.meshing.curved.nodes import Nodes
from whitneyhom.meshing.domain import Domain

ENDS = edge_ends(4).T
# The vertices of the facet opposite each vertex, counterclockwise as seen from outside.
FACETS = np.array([own[:: 1 - 2 * (i % 2)] for i, own in enumerate(side_corners(4))])
_FEWEST_STEPS = (
    4  # in a period. An edge is then under half of it long, and is the shortest way between its ends.
)
_SPARE_STEP = 0.1  # a number of steps is rounded down if it exceeds an integer by less
_ROUNDING = 1e-12


def _keys(ends: Array) -> Array:
    return ends.min(axis=-1) << 32 | ends.max(axis=-1)


@dataclass(frozen=True, eq=False)
class Tetrahedra:
    """points: (n, 3), as `Domain.fractions`. On a periodic axis the wall at -½ stands for the one at ½.

    cells: (m, 4), the vertices of each element, all in the same sense.
    planes: for each axis, the fractions of the planes that stay flat: the walls, sheets and flat faces.
    inside: (m, boundaries), the side of each element, for the boundaries that have been cut. For a sheet
        it marks the elements that lie on it.
    fixed: (n,), the vertices on those boundaries.
    """

    domain: Domain
    points: Array
    cells: Array
    planes: tuple[Array, ...]
    inside: Array
    fixed: Array

    @classmethod
    def grid(cls, domain: Domain, planes: tuple[Array, ...], size: float, fewest: float) -> Self:
        """Blocks of six tetrahedra, with at least the `fewest` in a period.

        Each block mirrors its neighbours, so that no diagonal is preferred.
        """
        ticks = []
        for axis, own in enumerate(planes):
            is_periodic = axis in domain.periodic
            density = max(
                np.linalg.norm(domain.matrix[axis]) / size, max(fewest, _FEWEST_STEPS) / (2 - is_periodic)
            )
            runs = [
                np.linspace(low, high, max(int(np.ceil((high - low) * density - _SPARE_STEP)), 1), False)
                for low, high in pairwise(own)
            ]
            ticks.append(np.concatenate([*runs, [] if is_periodic else [0.5]]))
        counts = [len(each) for each in ticks]
        blocks = np.argwhere(np.ones([n - (axis not in domain.periodic) for axis, n in enumerate(counts)]))
        paths = np.array([np.tri(4, 3, -1, int)[:, order] for order in permutations(range(3))])
        corners = (paths ^ blocks[:, None, None] % 2).reshape(-1, 4, 3)
        is_flipped = determinants(corners[:, :3] - corners[:, 3:]) * np.linalg.det(domain.matrix) > 0
        corners[is_flipped, :2] = corners[is_flipped, 1::-1]
        cells = np.ravel_multi_index(tuple((corners + blocks.repeat(6, axis=0)[:, None]).T), counts, "wrap").T
        points = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1).reshape(-1, 3)
        return cls(
            domain, points, cells, planes, np.zeros((len(cells), 0), bool), np.zeros(len(points), bool)
        )

    def wrapped(self, fractions: Array) -> Array:
        """The images of points in the domain, or the shortest images of vectors."""
        return fractions - np.floor(fractions + 0.5 + _ROUNDING) * np.isin(range(3), self.domain.periodic)

    def steps(self, edges: Array) -> Array:
        """(k, 3): from the first end of each edge (k, 2) to its second, in fractions."""
        return self.wrapped(self.points[edges[:, 1]] - self.points[edges[:, 0]])

    def lengths(self, edges: Array) -> Array:
        return np.linalg.norm(self.steps(edges) @ self.domain.matrix, axis=1)

    def along(self, edges: Array, shares: Array | float) -> Array:
        """(k, 3): the point at a share of each edge."""
        return self.wrapped(self.points[edges[:, 0]] + np.reshape(shares, (-1, 1)) * self.steps(edges))

    @cached_property
    def _edge_table(self) -> tuple[Array, Array]:
        keys, which = np.unique(_keys(self.cells[:, ENDS]), return_inverse=True)
        return np.column_stack(np.divmod(keys, 1 << 32)), which.reshape(-1, 6)

    @property
    def edges(self) -> Array:
        return self._edge_table[0]

    @property
    def cell_edges(self) -> Array:
        """(m, 6): the numbers of each element's edges, in the order of `ENDS`."""
        return self._edge_table[1]

    @cached_property
    def corners(self) -> Array:
        """(m, 4, 3): each element's vertices as fractions, with those on a high wall at ½."""
        points = self.points[self.cells]
        points = points[:, :1] + self.wrapped(points - points[:, :1])
        centres = points.mean(axis=1, keepdims=True)
        return points + np.round(self.wrapped(centres) - centres)

    @property
    def volumes(self) -> Array:
        """(m,): negative for an element that has been turned inside out."""
        return -determinants((self.corners[:, :3] - self.corners[:, 3:]) @ self.domain.matrix) / 6

    @cached_property
    def pins(self) -> Array:
        """(n, 3): for each vertex and axis the number of the plane in which it lies, or -1."""
        hits = [np.abs(self.points[:, axis, None] - own) < _ROUNDING for axis, own in enumerate(self.planes)]
        return np.column_stack([np.where(own.any(axis=1), own.argmax(axis=1), -1) for own in hits])

    def in_planes(self, vertices: Array) -> Array:
        """(k, 3): for each axis, whether the edge or the facet (k, any) lies in one of its planes."""
        pins = self.pins[vertices]
        return ((pins == pins[:, :1]) & (pins >= 0)).all(axis=1)

    @cached_property
    def neighbours(self) -> Array:
        """(m, 4): the element beyond the facet opposite each vertex; at a mirror the element itself."""
        facets = np.sort(self.cells[:, side_corners(4)]).reshape(-1, 3)
        order, beyond = np.lexsort(facets.T), np.arange(len(facets))
        pairs = np.flatnonzero((facets[order[1:]] == facets[order[:-1]]).all(axis=1))
        beyond[order[pairs]], beyond[order[pairs + 1]] = order[pairs + 1], order[pairs]
        return beyond.reshape(-1, 4) // 4

    def split(self, edges: Array, shares: Array | float) -> Self:
        """With a new vertex at a share of each edge (k, 2), numbered after the old ones.

        All elements take their edges in the same order, the longest first, and so agree on common facets.
        """
        if not len(edges):
            return self
        keys, rank = _keys(edges), np.argsort(np.argsort(self.lengths(edges).round(9), kind="stable"))
        by_key, cells, inside = np.argsort(keys), self.cells.copy(), self.inside
        active = np.arange(len(cells))
        while len(active):
            own = _keys(cells[active][:, ENDS])
            found = by_key[np.searchsorted(keys[by_key], own).clip(max=len(keys) - 1)]
            ranks = np.where(keys[found] == own, rank[found], -1)
            is_cut, first = ranks.max(axis=1) >= 0, ranks.argmax(axis=1)
            active, first = active[is_cut], first[is_cut]
            new, halves = len(self.points) + found[is_cut, first], cells[active]
            cells[active, ENDS[first, 0]] = halves[np.arange(len(active)), ENDS[first, 1]] = new
            inside = np.concatenate([inside, inside[active]])
            active, cells = (
                np.append(active, len(cells) + np.arange(len(active))),
                np.concatenate([cells, halves]),
            )
        points = np.concatenate([self.points, self.along(edges, shares)])
        fixed = np.append(self.fixed, self.fixed[edges].all(axis=1))
        return replace(self, points=points, cells=cells, inside=inside, fixed=fixed)

    def bisected(self, marked: Array) -> Self:
        """With the edges of a mask halved, and the longest edge of each of their elements, to keep shapes."""
        marked, own = marked.copy(), self.cell_edges
        longest = own[np.arange(len(own)), self.lengths(self.edges)[own].argmax(axis=1)]
        while not marked[wanted := longest[marked[own].any(axis=1)]].all():
            marked[wanted] = True
        return self.split(self.edges[marked], 0.5)

    def unrolled(self) -> tuple[Array, Array, Nodes]:
        """The points and the cells with vertices of their own on the high walls, and their periodic pairs."""
        offsets = np.round(self.corners - self.points[self.cells]).astype(int)
        keys, cells = np.unique(self.cells * 8 + offsets @ [4, 2, 1], return_inverse=True)
        offset = keys[:, None] >> np.array([2, 1, 0]) & 1
        nodes = Nodes(np.searchsorted(keys, keys // 8 * 8), offset)
        return self.points[keys // 8] + offset, cells.reshape(-1, 4), nodes
