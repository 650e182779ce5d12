"""The Bloch conditions on the moments of the cell's sides, and the waves that satisfy them.

`moments` is (frequencies, rows, harmonics), on the low sides.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array, real_product
from whitneyhom.cell.model import Direction
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.polynomial import STEEPEST_DECAY, bloch_eigenpairs

# Of the waves along an axis or a diagonal, this many evanescent pairs are kept; the rest decay far faster.
_EVANESCENT_PAIRS = 4
# |Im θ| below which a wave is counted as propagating, and so is kept in any case.
_UNDAMPED = 1e-3


@dataclass(frozen=True)
class _Block:
    """Combinations (harmonics, n) of one parity under inversion, and the n rows in which they jump.

    powers: (n,), of λ in each row's condition.
    """

    combinations: Array
    rows: Array
    powers: Array


def bloch_waves(boundary: Boundary, moments: Array, direction: Direction) -> tuple[Array, Array]:
    """Phases (frequencies, waves), padded with NaN, and coefficients (frequencies, harmonics, waves)."""
    if max(map(abs, direction)) > 1:
        return _any_waves(boundary, moments, direction)
    even, odd = _blocks(boundary, direction)
    (to_even, to_odd), (there, back) = _transfers(moments, even, odd)
    squares, vectors = np.linalg.eig(back @ there)
    inverse_s = np.sqrt(squares.astype(complex))
    phases = _phases(inverse_s)
    decay = np.abs(phases.imag)
    kept = np.argsort(decay)[:, : (decay < _UNDAMPED).sum(axis=1).max() + _EVANESCENT_PAIRS]
    phases, inverse_s = (np.take_along_axis(x, kept, axis=-1) for x in (phases, inverse_s))
    vectors = np.take_along_axis(vectors, kept[:, None], axis=-1)
    even_part = real_product(even.combinations, to_even @ vectors)
    odd_part = real_product(odd.combinations, to_odd @ (there @ vectors)) / inverse_s[:, None]
    return np.hstack([phases, -phases]), np.concatenate([even_part + odd_part, even_part - odd_part], axis=-1)


def bloch_phases(boundary: Boundary, moments: Array, direction: Direction) -> Array:
    """The phases alone, of all waves."""
    if max(map(abs, direction)) > 1:
        return _any_waves(boundary, moments, direction)[0]
    there, back = _transfers(moments, *_blocks(boundary, direction))[1]
    phases = _phases(np.sqrt(np.linalg.eigvals(back @ there).astype(complex)))
    return np.hstack([phases, -phases])


def _transfers(moments: Array, even: _Block, odd: _Block) -> tuple[list[Array], list[Array]]:
    """Along axes and diagonals, high - low = s (high + low) with s = (λ - 1)/(λ + 1).

    Inversion splits the harmonics into even and odd ones, which this couples only through s. Each block
    responds to the other's moments, and hands its own over. There and back is a small eigenproblem for 1/s²,
    which also keeps its accuracy at low frequency. Returns both responses, and both transfers.
    """
    responses, transfers = [], []
    for own, other in ((even, odd), (odd, even)):
        wanted = np.concatenate([own.rows, other.rows[other.powers != 0]])
        rows = moments[:, wanted] @ own.combinations
        loads = np.diag(own.powers)[:, own.powers != 0]
        responses.append(np.linalg.solve(rows[:, : len(own.rows)], -loads))
        transfers.append(rows[:, len(own.rows) :] @ responses[-1])
    return responses, transfers


def _phases(inverse_s: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        phases = -2j * np.arctanh(1 / inverse_s)
    return np.where(np.abs(phases.imag) < STEEPEST_DECAY, phases, UNKNOWN)


@lru_cache(maxsize=32)
def _blocks(boundary: Boundary, direction: Direction) -> list[_Block]:
    """The even and the odd one under inversion.

    Waves that are odd in a mirror along the direction cannot couple to a plane wave, and are left out.
    """
    harmonics, (p, q) = boundary.harmonics, direction[:2]
    order, is_needed = harmonics.order, np.ones(len(boundary.axis), bool)
    if not boundary.has_mirrors or (p and q and not boundary.is_square):
        combinations = np.eye(len(order))
    elif not (p and q):
        combinations = np.eye(len(order))[:, harmonics.odd[:, int(q == 0)] == 0]
    else:
        # cos n(φ - φ₀) about the diagonal, whose mirror makes the bottom side a copy of the left one.
        shares = np.cos(order * np.arctan2(q, p) - np.pi / 2 * harmonics.odd[:, 1])
        combinations = shares[:, None] * (order[:, None] == np.arange(order.max()))
        is_needed = boundary.axis == 0
    blocks = []
    for parity in (0, 1):
        own = combinations[:, combinations[order % 2 == parity].any(axis=0)]
        rows = np.flatnonzero(is_needed & boundary.jumps[:, own.any(axis=1)].any(axis=1))
        blocks.append(_Block(own, rows, np.array(direction, float)[boundary.axis[rows]]))
    return blocks


def _any_waves(boundary: Boundary, moments: Array, direction: Direction) -> tuple[Array, Array]:
    power = np.array(direction)[boundary.axis, None]
    # high = λᵖ low, with negative powers moved to the other side
    factors = {
        n: boundary.across * (np.maximum(-power, 0) == n) - (np.maximum(power, 0) == n)
        for n in range(1, max(map(abs, direction)) + 1)
    }
    found = [
        bloch_eigenpairs(matrix * (boundary.across - 1), {n: matrix * f for n, f in factors.items()})
        for matrix in moments
    ]
    phases = np.full((len(found), max(len(theta) for theta, _ in found)), UNKNOWN)
    coefficients = np.zeros((*moments.shape[::2], phases.shape[1]), complex)
    for i, (theta, vectors) in enumerate(found):
        phases[i, : len(theta)], coefficients[i, :, : len(theta)] = theta, vectors
    return phases, coefficients
