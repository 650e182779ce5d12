"""The element sizes at the corners of a flat face that come close to another of its edges, and in slivers."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.cad.survey import chords, is_straight
from whitneyhom.meshing.domain import COINCIDENT, MERGE_DISTANCE
from whitneyhom.meshing.sizing import SLIGHT_BEND

_SAME_POINT = 1e-6  # a little above the tolerance of OpenCascade
# Netgen fills a sliver with triangles that are this many times as long as it is wide, and fails at 10,000.
_LONGEST_IN_SLIVER = 3000
_SLIVER = 1e-4  # in units of a; across a wider gap, elements of the usual size are short enough
_AT_SLIGHT_BEND = 2  # the least factor there, which leaves one element on each side of a fine polygon
_AT_ONCE = 500_000  # pairs of a corner and a chord


def _distances(points: Array, ends: Array) -> Array:
    """(n, m): from points (n, 3) to the segments with these ends (m, 2, 3)."""
    steps, offsets = ends[:, 1] - ends[:, 0], points[:, None] - ends[:, 0]
    along = np.clip(np.einsum("nmx,mx->nm", offsets, steps) / (steps**2).sum(axis=1), 0, 1)
    offsets -= along[..., None] * steps
    return np.sqrt(np.einsum("nmx,nmx->nm", offsets, offsets))


def _corners(tips: Array, straight: Array) -> tuple[Array, Array]:
    """The corners (n, 3) of edges with these ends (m, 2, 3), and which are slight bends of a polygon."""
    ends, steps = tips.reshape(-1, 3), np.diff(tips, axis=1)
    _, first, corner, counts = np.unique(
        ends.round(9), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    leaving = np.where(straight[:, None, None], steps / np.linalg.norm(steps, axis=-1, keepdims=True), np.nan)
    turns = np.zeros((len(first), 3))
    np.add.at(turns, corner.ravel(), (leaving * [[1], [-1]]).reshape(-1, 3))
    bends = np.linalg.norm(turns, axis=1)
    # Where edges go straight on, another face has a corner.
    is_slight = (counts == 2) & (bends > _SAME_POINT) & (bends < SLIGHT_BEND)
    return ends[np.sort(first)], is_slight[first.argsort()]


def corner_spots(lines: list[Array], factor: float, smallest: float) -> Array:
    """(n, 4): each corner of the edges `lines`, and `factor` times its distance from the next edge."""
    ends, owners = chords(lines)
    tips, firsts = np.array([line[[0, -1]] for line in lines]), np.flatnonzero(np.diff(owners, prepend=-1))
    is_open = np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1) > _SAME_POINT
    corners, is_slight = _corners(tips[is_open], np.array(list(map(is_straight, lines)))[is_open])
    factors = np.where(is_slight, max(factor, _AT_SLIGHT_BEND), factor)
    nearest = []
    for batch in np.array_split(corners, len(corners) * len(ends) // _AT_ONCE + 1):
        distances = np.minimum.reduceat(_distances(batch, ends), firsts, axis=1)
        nearest.append(distances.min(axis=1, where=distances > _SAME_POINT, initial=np.inf))
    return np.column_stack([corners, np.maximum(factors * np.concatenate(nearest), smallest)])


def sliver_spots(lines: list[Array]) -> Array:
    """(n, 4): sizes along the straight edges that run beside another one, as a strip beside a cell's face."""
    tips = np.array([line[[0, -1]] for line in lines if is_straight(line)]).reshape(-1, 2, 3)
    tips = tips[np.linalg.norm(tips[:, 0] - tips[:, 1], axis=1) > _LONGEST_IN_SLIVER * COINCIDENT]
    found = [np.zeros((0, 4))]
    for own in tips:
        distances, length = _distances(own, tips), np.linalg.norm(own[1] - own[0])
        for end, other in np.argwhere((distances > MERGE_DISTANCE) & (distances < _SLIVER)):
            width = distances[end, other]
            points = np.linspace(own[0], own[1], int(2 * length / (_LONGEST_IN_SLIVER * width)) + 2)
            widths = np.maximum(_distances(points, tips[[other]])[:, 0], width)
            if (is_narrow := widths < _SLIVER).sum() > 1:
                found.append(np.column_stack([points, _LONGEST_IN_SLIVER * widths])[is_narrow])
    return np.concatenate(found)
