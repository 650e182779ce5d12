"""How many steps each side of a block takes, and how they crowd toward the metal's edges and corners.

Opposite sides of a block take the same steps, so each choice holds along a whole row of blocks.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents import paths
from whitneyhom.waves.moments.currents.blocks import Block
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, groups, same_points

# Node i lies at a distance of about i to these powers. Charge and current grow as 1/√d at an edge, and the
# fourth power gives each step the same error. The singularity along an edge, toward a corner, is weaker.
_TOWARD_EDGE, _TOWARD_CORNER = 4.0, 2.2
# The next three gave the least error for their unknowns on split rings, an ELC, a disc and a square.
# With fewer steps on curves, their error would cancel that of the edges at some level and mislead estimates.
_CORNER_WEIGHT = 0.5  # the steps toward a corner, as a share of those toward an edge
_TURN = 0.47  # radians of a curve that take as many steps as the way toward an edge
_EVEN_SHARE = 0.3  # of the steps that a side takes for its length, those that are spread evenly
_BESIDE_EDGE = 0.13  # a side is graded toward an end that is nearer to an edge than this share of its length
_TABLE = np.linspace(0, 1, 400) ** 5 / 2  # the shares of a side at which the grading is tabulated
_TABLE = np.concatenate([_TABLE, 1 - _TABLE[-2::-1]])


@dataclass(frozen=True, eq=False)
class Grading:
    """The distinct sides of a pattern's blocks. The apex of a triangle is none.

    sides, is_reversed: (blocks, 4) the number of each side, or -1, and whether the block runs it backward.
    paths: each side as its first block has it.
    ends: (sides, 2) the numbers of the vertices at which each starts and stops.
    powers: (sides, 2) the power of the grading toward each end, or 1 for none.
    even: (sides,) the weight of evenly spread steps, that of an end graded toward an edge being 1.
    is_shared, is_curved: (sides,) whether two blocks have it, and whether its row of blocks has a curve.
    """

    blocks: list[Block]
    sides: Array
    is_reversed: Array
    paths: list[Array]
    ends: Array
    powers: Array
    even: Array
    is_shared: Array
    is_curved: Array

    def steps(self, level: int) -> Array:
        """(sides,) `level` steps across a narrow trace. A curve needs two to keep its area."""
        weights = np.maximum(np.rint(self._end_weights.sum(axis=1) + self.even), 1).astype(int)
        return np.maximum((level * weights + 1) // 2, 1 + self.is_curved)

    def unknowns(self, level: int) -> int:
        steps = self.steps(level)
        across, up = steps[self.sides[:, :2]].T
        return int((2 * across * up - across - up).sum() + steps[self.is_shared].sum())

    def shares(self, side: int, steps: int) -> Array:
        """(steps + 1,) the places of the nodes of a side, from 0 to 1."""
        (first, last), (start, stop) = self.powers[side], self._end_weights[side]
        count = start * _TABLE ** (1 / first) + stop * (1 - _TABLE[::-1] ** (1 / last))
        count = count + _EVEN_SHARE * self.even[side] * _TABLE
        return np.interp(np.linspace(0, count[-1], steps + 1), count, _TABLE)

    @property
    def _end_weights(self) -> Array:
        return np.select([self.powers == _TOWARD_EDGE, self.powers == _TOWARD_CORNER], [1, _CORNER_WEIGHT])


def grading_of(blocks: list[Block], corners: Array, lattice: Array, longest: float) -> Grading:
    """A side of length `longest` takes as many more steps as the way toward an edge."""
    is_side = np.array([[len(path) > 1 for path in block.sides] for block in blocks])
    every = [path for block in blocks for path in block.sides if len(path) > 1]
    regions = np.repeat([block.region for block in blocks], is_side.sum(axis=1))
    labels = same_points(np.concatenate([paths.points_on(path, [0.5]) for path in every]), lattice)
    _, first, uses = np.unique(labels, return_index=True, return_counts=True)
    own = [every[i] for i in first]
    sides, is_reversed = np.full(is_side.shape, -1), np.zeros_like(is_side)
    sides[is_side], is_reversed[is_side] = labels, first[labels] != np.arange(len(every))

    # The current is singular where the metal ends, and also where it meets another material.
    is_edge = (uses == 1) | (np.bincount(labels, regions != regions[first[labels]]) > 0)
    tips = np.array([path[[0, -1]] for path in own])
    ends = same_points(tips.reshape(-1, 2), lattice).reshape(-1, 2)
    is_corner = np.isin(ends, ends[KDTree(corners).query(tips)[0] < SAME_POINT])
    # An edge may also lie just past a side's end, behind a thin block or a face of the cell.
    lengths, gaps = np.array([paths.length_of(path) for path in own]), np.full(ends.max() + 1, np.inf)
    if is_edge.any():
        edges = shapely.multilinestrings([shapely.LineString(own[i]) for i in np.flatnonzero(is_edge)])
        corners_of_blocks = np.concatenate([path[:1] for path in every])
        starts_of_blocks = ends[labels, is_reversed[is_side].astype(int)]
        np.minimum.at(gaps, starts_of_blocks, shapely.distance(edges, shapely.points(corners_of_blocks)))
    powers = np.where(
        is_edge[:, None],
        np.where(is_corner, _TOWARD_CORNER, 1.0),
        np.where(gaps[ends] < _BESIDE_EDGE * lengths[:, None], _TOWARD_EDGE, 1.0),
    )
    turning = np.array([paths.turning_of(path) for path in own])
    even = np.maximum(lengths / longest, turning / _TURN)

    starts = 2 * sides + is_reversed  # the places in `powers.ravel()` of the ends at which the sides start
    facing = np.concatenate([starts[is_side[:, 2]][:, [0, 2]], starts[:, [1, 3]]])
    # A side that is itself an edge is graded in full toward another edge of its block.
    for end, turn in ((0, 1), (1, -1)):
        meets_edge = is_side & np.roll(is_side & is_edge[sides], turn, axis=1)
        powers.flat[starts[meets_edge] ^ end] = _TOWARD_EDGE
    rows = groups(len(own), facing // 2)
    rails = groups(2 * len(own), np.concatenate([facing ^ [0, 1], facing ^ [1, 0]]))
    powers = _largest(powers.ravel(), rails).reshape(-1, 2)
    is_curved = _largest(turning, rows) > 0
    return Grading(blocks, sides, is_reversed, own, ends, powers, _largest(even, rows), uses > 1, is_curved)


def _largest(values: Array, labels: Array) -> Array:
    """For each of the values, none negative, the largest one with its label."""
    largest = np.zeros(labels.max() + 1)
    np.maximum.at(largest, labels, values)
    return largest[labels]
