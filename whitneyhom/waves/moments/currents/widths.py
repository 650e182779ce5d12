"""How close the edges of a pattern come: its narrowest trace or gap, and contacts at a point."""

from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.waves.moments.currents.paths import rings_of
from whitneyhom.waves.moments.currents.periodic import shifts_within
from whitneyhom.waves.moments.currents.tessellation import inner_angles

_CONTACT = 3e-5  # in units of a; closer edges touch. A circle's polygon strays from it by 3e-5 of its radius.
_CUSP = 0.04  # radians; edges that meet under a smaller angle are tangent, as two circles' polygons can be
_FACING = 0.25  # radians; sides so nearly parallel are those of a trace or a gap, and not of a tip
_REACHES = 2.0 ** np.arange(-10, 2)  # in units of a; short rays are tried first, since they meet few sides


class Rim:
    """The straight sides of the metal's outline that lie in or at a cell.

    `parts` are the polygons of all the metal, of whatever material, in the cell and a margin around it.
    """

    def __init__(self, parts: list[Any], cell: Any) -> None:
        self._rings = [ring for part in parts for ring in rings_of(part)]
        self._surroundings = cell.buffer(_CONTACT)
        pairs = [np.stack([ring, np.roll(ring, -1, axis=0)], axis=1) for ring in self._rings]
        self._ends = np.concatenate([np.zeros((0, 2, 2)), *pairs])
        self._lines = shapely.linestrings(self._ends)
        self._near = np.flatnonzero(shapely.intersects(self._surroundings, self._lines))

    def refuse_contacts(self) -> None:
        """Refuses a pattern with a contact at one point, through which the current has no definite value."""
        if not len(self._near):
            return
        near, lengths = self._near, shapely.length(self._lines)
        rings = np.repeat(np.arange(len(self._rings)), list(map(len, self._rings)))
        close = shapely.STRtree(self._lines[near]).query(self._lines[near], "dwithin", _CONTACT)
        first, second = np.sort(near[close], axis=0)
        # The lengths of outline between two sides of one ring, one way round and the other.
        reached = np.cumsum(lengths)
        between = reached[second] - lengths[second] - reached[first]
        around = np.bincount(rings, lengths)[rings[first]] - between - lengths[first] - lengths[second]
        touch = (rings[first] != rings[second]) | (np.minimum(between, around) > 2 * _CONTACT / _CUSP)
        angles = np.concatenate([inner_angles(ring) for ring in self._rings])
        cusps = self._ends[np.abs(angles - np.pi) > np.pi - _CUSP, 0]
        if touch.any() or shapely.contains_xy(self._surroundings, cusps).any():
            raise SolverError("two edges of a sheet touch at a point; let the shapes overlap, or leave a gap")

    def least_width(self, lattice: Array, limit: float) -> float:
        """The least distance from the middle of a side straight across to a parallel one, up to `limit`."""
        ends = self._ends[self._near]
        if not len(ends):
            return limit
        tangents = (ends[:, 1] - ends[:, 0]) / shapely.length(self._lines[self._near])[:, None]
        middles, normals = ends.mean(axis=1), tangents[:, ::-1] * [1, -1]
        tree, size = shapely.STRtree(self._lines[self._near]), np.ptp(ends, axis=(0, 1))
        for reach in _REACHES:
            for offset in shifts_within(-size - reach, size + reach, lattice) @ lattice:
                rays = middles[:, None] + offset + min(reach, limit) * normals[:, None] * [[-1], [1]]
                own, other = tree.query(shapely.linestrings(rays), "intersects")
                cosines = -(tangents[own] * tangents[other]).sum(axis=1)
                own, other, cosines = (each[cosines > np.cos(_FACING)] for each in (own, other, cosines))
                widths = np.abs(((middles[other] - middles[own] - offset) * normals[other]).sum(axis=1))
                limit = float(np.min(widths / cosines, initial=limit))
            if limit <= reach:
                break
        return limit
