"""First guesses of the medium, from the Bloch waves along the normal at the two ends of the range of angles.

For p, kx²/ω² = ε_yy (μ_zz - sin²θ/ε_xx), and likewise for s. So the waves at one end give the tangential
entries, and the change of kx² to the other end gives the normal one.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.berreman import CURL_X, NORMAL, TANGENTIAL, berreman
from whitneyhom.slab.fitting.amplitudes import FIELDS

_TANGENTIAL = np.ix_(TANGENTIAL, TANGENTIAL)
# For s and p, the places of u and v of `FIELDS` in ψ.
_U, _V = np.searchsorted(TANGENTIAL, FIELDS[:, :2]).T


def squared_indices(matrices: Array) -> Array:
    """(..., 2): kx²/ω² of s and p for M (..., 4, 4), apart from any coupling and any drift of both waves."""
    half_difference = (matrices[..., _U, _U] - matrices[..., _V, _V]) / 2
    return half_difference**2 + matrices[..., _U, _V] * matrices[..., _V, _U]


def unfolded(matrices: Array, zone: float) -> Array:
    """M (..., 4, 4) with the backward waves in the outer half of the zone moved across its edge.

    `zone` is the zone's width in kx/ω. Whole rows cannot tell the two waves apart at any one angle, but above
    a weak Bragg gap a crystal changes with the angle as the forward, unfolded wave does. A forward wave is
    never moved: that would give an ordinary crystal a negative index, however well its slabs then agreed.
    """
    indices = np.sqrt(np.nan_to_num(squared_indices(matrices)))
    is_backward = (CURL_X[_TANGENTIAL] @ np.nan_to_num(matrices))[..., _V, _V].real < 0
    scales = np.ones(matrices.shape[:-1], complex)
    scales[..., _U] = scales[..., _V] = np.where(
        is_backward & (indices.real > zone / 4), 1 - zone / indices, 1
    )
    return matrices * scales[..., None]


def _normal_entries(matrices: Array, sines: Array) -> Array:
    """μ_xx and ε_xx (2,), with which the first of two M (2, 4, 4) gives the kx of the second."""
    first, squares = CURL_X[_TANGENTIAL] @ matrices[0], squared_indices(matrices)
    return -first[_V, _V] * (sines[1] ** 2 - sines[0] ** 2) / (squares[1] - squares[0])


def _with_matrix(zeta: Array, matrix: Array, sine: Array) -> Array:
    """ζ with the tangential block that gives it this M. Where M is NaN, the block stays as it is."""
    change = np.nan_to_num(matrix - berreman(zeta, sine)[0])
    found = zeta.copy()
    found[_TANGENTIAL] += CURL_X[_TANGENTIAL] @ change
    return found


def bloch_starts(bulk: Array, matrices: Array, sines: Array) -> Iterator[Array]:
    """Finite matrices ζ (6, 6) from the crystal's M (angles, 4, 4), which is NaN where it is not known.

    `bulk` is finite, and gives what the waves do not.
    """
    known = np.flatnonzero(np.isfinite(matrices).any(axis=(1, 2)))
    if not len(known):
        return
    ends = list(dict.fromkeys(known[np.argsort(np.abs(sines[known]))][[0, -1]].tolist()))
    guesses = [(bulk, ends[0])]
    for order in (ends, ends[::-1]) if len(ends) > 1 else ():
        entries = _normal_entries(np.nan_to_num(matrices[order]), sines[order])[::-1]
        zeta = bulk.copy()
        zeta[NORMAL, NORMAL] = np.where(np.isfinite(entries) & (entries != 0), entries, bulk[NORMAL, NORMAL])
        guesses.append((zeta, order[0]))
    for zeta, end in guesses:
        with suppress(np.linalg.LinAlgError):
            yield _with_matrix(zeta, matrices[end], sines[end])


def without_mu(zeta: Array) -> Array:
    """The medium with μ = 1 that has the wave numbers of a diagonal ζ, and so another impedance."""
    found = np.eye(6, dtype=complex)
    scales = np.sqrt(zeta[[5, 5, 4], [5, 5, 4]])
    found[:3, :3] = zeta[:3, :3] * np.outer(scales, scales)
    return found
