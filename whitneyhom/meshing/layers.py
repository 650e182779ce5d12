"""Geometric layers of elements around corners (2D) and along sharp edges (3D).

Each mesh edge that leaves a singular vertex is cut at distances in geometric progression. Along a sharp edge
the new tetrahedra are long and thin, as the field there is, and far fewer than equilateral ones.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import permutations
from math import ceil, log

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.cutting import Cutter, Edge, Subdivision
from whitneyhom.meshing.nodes import Key, Nodes
from whitneyhom.meshing.sizing import MeshSizes

_SMALLEST = 1e-8  # a smaller element would be lost in the rounding of its coordinates
# The size of a layer over that of the next. Steep layers cost accuracy at a given order, but in 3D each layer
# costs more than the whole first mesh.
_STEEPEST_2D, _GENTLEST, _RATIO_3D = 0.15, 0.5, 0.04


def spokes(cutter: Cutter, ridges: Collection[Key]) -> dict[Key, list[Edge]]:
    """The edges that leave the ridges, with their images."""
    families = {family for key in ridges for family in key[: len(cutter.points[0]) - 1]}
    return {key: images for key, images in cutter.edges_from(families).items() if key not in ridges}


def is_finer(size: float | None, cutter: Cutter, ridges: Collection[Key]) -> bool:
    """Whether it takes layers to reach this size at the ridges."""
    return size is not None and bool(ridges) and max(_reaches(cutter, spokes(cutter, ridges)).values()) > size


def graded_layers(cutter: Cutter, ridges: Collection[Key], sizes: MeshSizes) -> Subdivision:
    """Make the elements at these vertices (2D) or edges (3D) about `sizes.corner` across.

    No other edge may join two of the ridges' vertices.
    """
    size, edges = max(sizes.corner or 0, _SMALLEST), spokes(cutter, ridges)
    is_plane = len(cutter.points[0]) == 2
    ratio = min(max(1 - sizes.grading, _STEEPEST_2D), _GENTLEST) if is_plane else _RATIO_3D
    fractions = {family: _fractions(size / reach, ratio) for family, reach in _reaches(cutter, edges).items()}
    chains = {}
    for key, images in edges.items():
        inner = [cutter.add_vertices(images, fraction) for fraction in fractions[key[0]][1:-1]]
        chains.update({(a, b): [a, *(level[a, b] for level in inner), b] for a, b in images})

    cells, parents, corners = [], [], []
    for element in np.argsort(cutter.parents, kind="stable"):
        for cell, local in _slices(cutter.cells[element], cutter.family, fractions, chains):
            cells.append(cell)
            parents.append(cutter.parents[element])
            corners.append(local @ cutter.corners[element])
    nodes = Nodes(np.array(cutter.family), np.array(cutter.offset))
    return Subdivision(np.array(cells), np.array(parents), np.array(corners), nodes)


def _reaches(cutter: Cutter, edges: dict[Key, list[Edge]]) -> dict[int, float]:
    """The size at each singular family: its longest edge in 2D, and one median for all in 3D.

    Layers along a sharp edge must continue from one of its vertices to the next.
    """
    lengths = defaultdict(list)
    for key, images in edges.items():
        lengths[key[0]].append(cutter.length(images[0]))
    if len(cutter.points[0]) == 3:
        return dict.fromkeys(lengths, float(np.median(np.concatenate(list(lengths.values())))))
    return {family: max(own) for family, own in lengths.items()}


def _fractions(innermost: float, ratio: float) -> tuple[float, ...]:
    """From 0 to 1 along an edge."""
    count = max(ceil(log(innermost) / log(ratio)), 0)
    step = min(innermost ** (1 / max(count, 1)), _GENTLEST)
    return 0.0, *(step**level for level in range(count, -1, -1))


def _slices(
    cell: list[int], family: list[int], fractions: dict[int, tuple[float, ...]], chains: dict[Edge, list[int]]
) -> Iterator[tuple[list[int], Array]]:
    """The parts of one element: their vertices, and those in its barycentric coordinates."""
    ranked = sorted(range(len(cell)), key=lambda i: family[cell[i]])
    singular = tuple(i for i in ranked if family[cell[i]] in fractions)
    regular = tuple(i for i in ranked if i not in singular)
    if not singular or not regular:
        yield cell, np.eye(len(cell))
        return
    for path, corners in _staircases(singular, regular, fractions[family[cell[singular[0]]]]):
        yield [chains[cell[i], cell[j]][level] for i, j, level in path], corners


@lru_cache(maxsize=256)
def _staircases(
    singular: tuple[int, ...], regular: tuple[int, ...], fractions: tuple[float, ...]
) -> list[tuple[list[tuple[int, int, int]], Array]]:
    """Cuts the layers into simplices. A vertex is (singular end, regular end, level) of an edge.

    Each order of stepping these three from first to last visits the vertices of one simplex. Neighbours agree
    on their common side, because both order its vertices by family.
    """
    unit = np.eye(len(singular) + len(regular))
    moves = [0] * (len(singular) - 1) + [1] * (len(regular) - 1) + [2]
    found = []
    for layer in range(len(fractions) - 1):
        for order in sorted(set(permutations(moves))):
            steps = np.cumsum([(0, 0, layer), *np.eye(3, dtype=int)[list(order)]], axis=0).tolist()
            path = [(singular[i], regular[j], level) for i, j, level in steps]
            corners = np.array([(1 - fractions[k]) * unit[i] + fractions[k] * unit[j] for i, j, k in path])
            # In the first and last layers one of the simplices shrinks to a point.
            if len(np.unique(corners, axis=0)) == len(path):
                swap = [1, 0, *range(2, len(path))] if np.linalg.det(corners) < 0 else range(len(path))
                found.append(([path[i] for i in swap], corners[list(swap)]))
    return found
