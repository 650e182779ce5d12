"""A helical wire, sewn from polynomial patches that are screw copies of each other.

A swept pipe would be fitted to about 1e-4 and differently in every turn, so that the two ends of an endless
helix would not match. These patches follow the true surface to about 1e-10.
"""

from itertools import pairwise
from math import ceil, comb
from typing import Any

import numpy as np
from netgen import occ

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Helix

_DEGREE = 11  # of a patch, which spans half a turn; this gives the accuracy above
_NODES = (1 - np.cos(np.linspace(0, np.pi, _DEGREE + 1))) / 2
_TO_POLES = np.linalg.inv(
    [[comb(_DEGREE, k) * u**k * (1 - u) ** (_DEGREE - k) for k in range(_DEGREE + 1)] for u in _NODES]
)


def wire(helix: Helix, start: float, end: float, seam: float) -> Any:
    """The solid between two angles t of the centre line. Its seam lies at the angle `seam`."""
    joints = np.linspace(start, end, ceil((end - start) / np.pi - 1e-9) + 1)  # rounding must add no patch
    halves = [seam + np.pi * (half + _NODES) for half in (0, 1)]
    faces = [
        occ.BezierSurface(_poles(_surface(helix, first + (last - first) * _NODES, around)))
        for first, last in pairwise(joints)
        for around in halves
    ]
    for t in (start, end):
        rims = [_TO_POLES @ _surface(helix, np.array([t]), around)[0] for around in halves]
        faces.append(occ.Face(occ.Wire([occ.BezierCurve([occ.Pnt(*pole) for pole in rim]) for rim in rims])))
    solid = occ.Solid(occ.Sew(faces, tolerance=1e-7).shells[0])
    return solid if solid.mass > 0 else solid.Reversed()


def _poles(points: Array) -> Array:
    """The control points of the Bézier patch through points (nodes, nodes, 3)."""
    return np.ascontiguousarray(np.einsum("ia,jb,abx->ijx", _TO_POLES, _TO_POLES, points))


def _surface(helix: Helix, along: Array, around: Array) -> Array:
    """(along, around, 3) points on the wire."""
    rise = helix.pitch / (2 * np.pi)
    outward = np.column_stack([np.cos(along), np.sin(along), 0 * along])
    forward = np.column_stack([-np.sin(along), np.cos(along), 0 * along])
    up = np.array([0, 0, 1.0])
    binormal = (helix.radius * up - rise * forward) / np.hypot(helix.radius, rise)
    line = helix.radius * outward + rise * along[:, None] * up
    offset = np.cos(around)[:, None] * outward[:, None] + np.sin(around)[:, None] * binormal[:, None]
    return (line[:, None] + helix.wire_radius * offset) * [1, 1 if helix.right_handed else -1, 1]
