"""Concentric rings of triangles around the corners of a 2D mesh.

Each edge that leaves a corner is cut at distances in geometric progression.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from math import ceil, log

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved.cutting import Cutter, Edge, Subdivision
from whitneyhom.meshing.curved.nodes import Nodes

_SMALLEST = 1e-8  # a smaller element would be lost in the rounding of its coordinates
# Bounds on the size of a ring over that of the next one out. A small ratio costs accuracy at a given order.
_STEEPEST, _GENTLEST = 0.15, 0.5


def spoke_lengths(cutter: Cutter, originals: Collection[int]) -> dict[int, float]:
    """The length of the longest edge at each of these vertices."""
    reaches = defaultdict[int, float](float)
    for key, images in cutter.edges_from(originals).items():
        for end in (end for end in key[:2] if end in originals):
            reaches[end] = max(reaches[end], cutter.length(images[0]))
    return reaches


def graded_rings(cutter: Cutter, sizes: Mapping[int, float], grading: float) -> Subdivision:
    """Make the elements at each of these vertices about its size across. No edge may join two of them."""
    spokes, ratio = cutter.edges_from(sizes), min(max(1 - grading, _STEEPEST), _GENTLEST)
    fractions = {
        original: _fractions(max(sizes[original], _SMALLEST) / reach, ratio)
        for original, reach in spoke_lengths(cutter, sizes).items()
    }
    chains = {}
    for key, images in spokes.items():
        inner = [cutter.add_vertices(images, fraction) for fraction in fractions[key[0]][1:-1]]
        chains.update({(a, b): [a, *(level[a, b] for level in inner), b] for a, b in images})

    cells, parents, corners = [], [], []
    for element in np.argsort(cutter.parents, kind="stable"):
        for cell, local in _slices(cutter.cells[element], cutter.original, fractions, chains):
            cells.append(cell)
            parents.append(cutter.parents[element])
            corners.append(local @ cutter.corners[element])
    nodes = Nodes(np.array(cutter.original), np.array(cutter.offset))
    return Subdivision(np.array(cells), np.array(parents), np.array(corners), nodes)


def _fractions(innermost: float, ratio: float) -> tuple[float, ...]:
    """The positions of the rings along an edge, from 0 at the corner to 1."""
    count = max(ceil(log(innermost) / log(ratio)), 0)
    step = min(innermost ** (1 / max(count, 1)), _GENTLEST)
    return 0.0, *(step**level for level in range(count, -1, -1))


def _slices(
    cell: list[int],
    original: list[int],
    fractions: dict[int, tuple[float, ...]],
    chains: dict[Edge, list[int]],
) -> Iterator[tuple[list[int], Array]]:
    """The parts of one triangle: their vertices, and those in its barycentric coordinates."""
    unit, tip = np.eye(3), next((i for i in range(3) if original[cell[i]] in fractions), None)
    if tip is None:
        yield cell, unit
        return
    steps, left, right = fractions[original[cell[tip]]], (tip + 1) % 3, (tip + 2) % 3
    for inner, outer in pairwise(range(len(steps))):
        # A vertex is named by the far end of its edge from the corner, and by its ring.
        halves = (
            [(left, inner), (left, outer), (right, outer)],
            [(left, inner), (right, outer), (right, inner)],
        )
        for half in halves[: 1 + (inner > 0)]:
            vertices = [chains[cell[tip], cell[end]][level] for end, level in half]
            yield vertices, np.array([(1 - steps[k]) * unit[tip] + steps[k] * unit[end] for end, k in half])
