"""The outline of a GDSII or OASIS path. The formats leave sharp bends open, and these are KLayout's."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.reading.drawings.plane import arc

_SQUARE = 1e-12  # a cosine or a sine that is 0 but for rounding


class Track(NamedTuple):
    """A path along the points `spine` (n, 2), of which there may be just one.

    ends: "flush", "round", "extended" by half the width, or the two lengths by which they are extended.
    is_absolute: whether a reference's magnification leaves the width as it is.
    """

    spine: Array
    width: float
    ends: str | tuple[float, float]
    is_absolute: bool


def outline(path: Track, chord: float) -> Array:
    """(n, 2): a loop that winds around the path's area, and may cross itself. A disc has one point."""
    points, half = path.spine @ [1, 1j], abs(path.width) / 2
    points = points[np.append(True, np.diff(points) != 0)]
    ends = (half * (path.ends == "extended"),) * 2 if isinstance(path.ends, str) else path.ends
    cap = np.array([-1j, 1j]) * half
    if path.ends == "round":
        cap = half * arc(0, math.tau, half, chord) @ [1, 1j]
        cap = -1j * cap[: len(cap) // 2 + 1]
    loop: list[complex] = []
    for spine, extension, heading in ((points, ends[1], 1), (points[::-1], ends[0], -1)):
        steps = np.diff(spine).tolist()
        for corner, (before, after) in zip(spine[1:-1].tolist(), pairwise(steps), strict=True):
            loop += [corner + offset for offset in _bend(before, after, half)]
        direction = steps[-1] / abs(steps[-1]) if steps else heading
        loop += list(spine[-1] + direction * (extension + cap))
    corners = np.array(loop)
    # The two halves of a disc meet in points that rounding may set apart.
    corners = corners[np.abs(corners - np.roll(corners, 1)) > _SQUARE * (half + np.abs(corners))]
    return np.column_stack([corners.real, corners.imag])


def _bend(before: complex, after: complex, half: float) -> list[complex]:
    """The corners of a path's right edge between two steps, from the point at which these meet."""
    first, second = before / abs(before), after / abs(after)
    turn, right = second / first, -1j * half
    if turn.real < -_SQUARE and turn.imag > -_SQUARE:
        # The outside of a bend that is sharper than a right angle is cut off.
        return [first * (right + half), second * (right - half)]
    mitre = half * turn.imag / (1 + turn.real) if turn.real > -1 else -math.inf
    if -mitre > min(abs(before), abs(after)) + half:
        # The inner edges would meet beyond the end of a step.
        return [first * right, 0, second * right]
    return [first * (right + mitre)]
