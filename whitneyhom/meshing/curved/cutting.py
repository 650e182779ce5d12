"""Refining a mesh by cutting edges. An edge is cut with all its images, so the mesh stays periodic."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.mapping import side_corners
from whitneyhom.meshing.curved.nodes import Key, Nodes

Edge = tuple[int, int]


@dataclass(frozen=True)
class Subdivision:
    """Elements that are cut from those of a parent mesh.

    Element i has the vertices `cells[i]` and lies in `parents[i]`, which never decreases with i.
    `corners` (elements, vertices, parent's vertices) are barycentric coordinates in the parent.
    """

    cells: Array
    parents: Array
    corners: Array
    nodes: Nodes

    def inherited(self, labels: Array, inner: int) -> Array:
        """(elements, corners): each side's label, that of the parent's side it lies in, or else `inner`."""
        lies_in = (self.corners[:, side_corners(self.cells.shape[1])] == 0).all(axis=2)
        own = np.take_along_axis(labels[self.parents], lies_in.argmax(axis=-1), axis=1)
        return np.where(lies_in.any(axis=-1), own, inner)


class Cutter:
    """A mesh that is refined by cutting edges."""

    def __init__(self, points: Array, cells: Array, nodes: Nodes) -> None:
        self.points: list[Array] = list(points.copy())
        self.original: list[int] = nodes.original.tolist()
        self.offset: list[Array] = list(nodes.offset)
        self.cells: list[list[int]] = cells.tolist()
        self.parents = list(range(len(cells)))
        self.corners = [np.eye(cells.shape[1])] * len(cells)
        self._around: dict[int, set[int]] = defaultdict(set)
        for element, cell in enumerate(self.cells):
            for vertex in cell:
                self._around[vertex].add(element)

    def edges_from(self, originals: Collection[int]) -> dict[Key, list[Edge]]:
        """The edges that start at these vertices, each as the list of its periodic images."""
        found, original, offset = defaultdict(set), self.original, self.offset
        for cell in self.cells:
            for pair in combinations(cell, 2):
                if original[pair[0]] in originals or original[pair[1]] in originals:
                    a, b = sorted(pair, key=lambda v: (original[v] not in originals, original[v], *offset[v]))
                    found[original[a], original[b], *(offset[b] - offset[a]).tolist()].add((a, b))
        return {key: sorted(edges) for key, edges in sorted(found.items())}

    def cut_spanning_edges(self) -> None:
        """Halve the edges that join a vertex to its own image, which a periodic space cannot orient."""
        originals = np.sort(np.array(self.original)[self.cells])
        for key, images in self.edges_from(set(originals[:, 1:][np.diff(originals) == 0].tolist())).items():
            if key[0] == key[1]:
                self.halve(images)

    def length(self, edge: Edge) -> float:
        return float(np.linalg.norm(self.points[edge[0]] - self.points[edge[1]]))

    def add_vertices(self, images: list[Edge], fraction: float) -> dict[Edge, int]:
        """Add a vertex at this fraction of an edge and of each of its images. Returns their numbers."""
        lowest = np.min([self.offset[a] for a, _ in images], axis=0)
        first, added = len(self.points), {}
        for a, b in sorted(images, key=lambda edge: self.offset[edge[0]].sum()):
            added[a, b] = len(self.points)
            self.points.append(self.points[a] + fraction * (self.points[b] - self.points[a]))
            self.original.append(first)
            self.offset.append(self.offset[a] - lowest)
        return added

    def halve(self, images: list[Edge]) -> None:
        self.cut(images, 0.5)

    def cut(self, images: list[Edge], fraction: float) -> int:
        """Cut an edge and its images at a fraction of their length. Returns the original new vertex."""
        for (a, b), new in self.add_vertices(images, fraction).items():
            for element in sorted(self._around[a] & self._around[b]):
                self._split(element, a, b, new, fraction)
        return self.original[-1]

    def _split(self, element: int, a: int, b: int, new: int, fraction: float) -> None:
        near, far = self.cells[element], list(self.cells[element])
        i, j = near.index(a), near.index(b)
        near_corners, far_corners = self.corners[element].copy(), self.corners[element].copy()
        near_corners[j] = far_corners[i] = (1 - fraction) * near_corners[i] + fraction * near_corners[j]
        near[j] = far[i] = new
        self.corners[element] = near_corners
        self._around[b].remove(element)
        self._around[new].add(element)
        for vertex in far:
            self._around[vertex].add(len(self.cells))
        self.cells.append(far)
        self.corners.append(far_corners)
        self.parents.append(self.parents[element])

    def subdivision(self) -> Subdivision:
        order = np.argsort(self.parents, kind="stable")
        cells, parents, corners = (np.array(each)[order] for each in (self.cells, self.parents, self.corners))
        return Subdivision(cells, parents, corners, Nodes(np.array(self.original), np.array(self.offset)))
