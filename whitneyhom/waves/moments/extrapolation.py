"""Richardson's extrapolation from two meshes, whose error falls as a known power of their steps.

Bloch waves are not smooth in a small error: they mix where they are degenerate, and their θ has a square root
at a band's edge. What is smooth is the matrix that takes their circulations from one cell to the next. That
is extrapolated, and its eigenvectors are the new waves.
"""

from dataclasses import replace
from itertools import permutations

import numpy as np

from whitneyhom.arrays import pseudoinverse
from whitneyhom.waves.interface import Statics, WavePairs
from whitneyhom.waves.selection import folded

# Waves whose θ differ by more than this between two meshes may not be the same waves.
_FARTHEST = 0.5
# |Im θ| below this is rounding, and so is the distance of a lossless wave from the zone's edge or its centre.
_ROUNDING = 1e-7


def extrapolated_waves(fine: WavePairs, coarse: WavePairs, weight: float, by_faces: bool) -> WavePairs:
    """The `fine` waves, moved on by `weight` times their change from the `coarse` ones.

    With `by_faces` their means on the entry face count as their circulations do. Their fields stay those of
    the fine mesh. Waves that cannot be matched, or lie at the zone's edge, are left as they are.
    """
    count, half = len(fine.phases), len(fine.phases) // 2
    gaps = np.abs(fine.phases[:, None] - coarse.phases)
    if fine.zone_edge or coarse.zone_edge or max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) > _FARTHEST:
        return fine
    new, old = (np.hstack([w.corner.reshape(count, 6), w.amplitudes * by_faces]).T for w in (fine, coarse))
    sizes = np.linalg.norm(new, axis=0)
    # The coarse waves as sums of the fine ones, and the reverse.
    mixing = pseudoinverse(new / sizes) @ old / sizes[:, None]
    if not np.linalg.cond(mixing * sizes[:, None] / np.linalg.norm(old, axis=0)) < 1 / np.sqrt(_ROUNDING):
        return fine
    inverse, steps = np.linalg.inv(mixing), np.diag(np.expm1(1j * fine.phases))
    values, vectors = np.linalg.eig(
        steps + weight * (steps - mixing * np.expm1(1j * coarse.phases) @ inverse)
    )
    shares = np.abs(vectors * sizes[:, None])
    order = list(max(permutations(range(count)), key=lambda each: shares[range(count), each].prod()))
    phases, vectors = -1j * np.log(1 + values[order]), vectors[:, order] / vectors[range(count), order]
    moves = folded(phases - fine.phases)
    moves = (moves[:half] - moves[half:]) / 2
    phases, forward = fine.phases + np.append(moves, -moves), fine.phases[:half]
    # A lossless wave stays exactly propagating or evanescent, unless it is about to cross a band's edge.
    is_real, is_imaginary = np.abs(forward.imag) < _ROUNDING, np.abs(forward.real) < _ROUNDING
    stray = np.where(is_real, moves.imag, moves.real * is_imaginary)
    if not (np.abs(phases.real).max() < np.pi and (np.abs(stray) <= 0.1 * np.abs(moves) + _ROUNDING).all()):
        return fine
    phases -= np.append(stray, -stray) * np.tile(np.where(is_real, 1j, 1), 2)
    moved = ((new + weight * (new - old @ inverse)) @ vectors).T
    return replace(
        fine,
        phases=phases,
        corner=moved[:, :6].reshape(count, 2, 3),
        amplitudes=moved[:, 6:] if by_faces else vectors.T @ fine.amplitudes,
        coefficients=fine.coefficients @ vectors,
    )


def extrapolated_statics(fine: Statics, coarse: Statics, weight: float) -> Statics:
    return replace(fine, means=fine.means + weight * (fine.means - coarse.means))
