"""Taking the ripples out of a table, wherever that costs next to nothing.

The worst error passes from one echo of the slabs to another as the frequency rises, and the optimum ripples
with it, most in the entries that the slabs hardly feel. So the table is replaced by a smoothing spline, which
each frequency holds as firmly as its errors demand.
"""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.fitting.minimizing import RESTRAINT, SlabErrors, as_real, quadratic_model

# Smoothing may raise a polarization's worst error at a frequency by this share, or by this amount.
_SHARE, _AMOUNT = 0.03, RESTRAINT / 10
# Where the errors are indifferent, the spline averages over about this share of the band.
_REACH = 0.1
# A frequency whose error rises too much holds the spline so many times more firmly in the next round.
_FIRMER, _ROUNDS = 3.0, 30


def _bending(frequencies: Array, sizes: Array) -> Array:
    """(3, n): the diagonals, from the main one up, of the matrix of Σ (second derivative / size)²."""
    from scipy.sparse import diags

    steps = np.diff(frequencies) / (_REACH * np.ptp(frequencies))
    before, after = 1 / steps[:-1], 1 / steps[1:]
    weights = 2 / (steps[:-1] + steps[1:]) / sizes[1:-1]
    shape = len(sizes) - 2, len(sizes)
    second = diags([weights * before, -weights * (before + after), weights * after], range(3), shape)
    return np.array([np.pad((second.T @ second).diagonal(k), (0, k)) for k in range(3)])


def _spline(bending: Array, holds: Array, values: Array) -> Array:
    """The spline (n, p) that `holds` (n, p, p) tie to these values."""
    from scipy.linalg import solveh_banded

    count, size = holds.shape[:2]
    bands = np.zeros((2 * size + 1, count, size))
    bands[::size] = bending[..., None]
    for offset in range(size):
        bands[offset, :, : size - offset] += holds.diagonal(offset, 1, 2)
    pulls = (holds @ values[..., None]).ravel()
    return solveh_banded(bands.reshape(len(bands), -1), pulls, lower=True).reshape(count, size)


def smoothed(errors: SlabErrors, chain: Array, frequencies: Array, parameters: Array) -> Array:
    """Smoother real `parameters` (n, p) at n > 2 rising frequencies. `chain` (k, p) gives the coordinates."""
    values, sizes = errors.values(parameters @ chain.T), np.maximum(1, np.abs(parameters).max(axis=1))
    of_waves = errors.waves == np.arange(2)[:, None]

    def worst(values: Array) -> Array:
        return (np.abs(values)[:, None] * of_waves).max(axis=2)

    allowed = (1 + _SHARE) * worst(values) + _AMOUNT
    curvatures = quadratic_model(values, np.nan_to_num(errors.slopes(parameters @ chain.T)))[1]
    holds = as_real(chain).T @ curvatures @ as_real(chain)
    # At first each frequency holds its best determined direction with unit strength, relative to its size.
    holds /= holds.trace(axis1=1, axis2=2)[:, None, None] + np.finfo(float).tiny
    holds = (holds + RESTRAINT * np.eye(chain.shape[1])) / sizes[:, None, None] ** 2
    bending = _bending(frequencies, sizes)
    for _ in range(_ROUNDS):
        found = _spline(bending, holds, parameters)
        is_worse = ~np.logical_and(*(worst(errors.values(found @ chain.T)) <= allowed).T)
        if not is_worse.any():
            break
        holds[is_worse] *= _FIRMER
    return np.where(is_worse[:, None], parameters, found)
