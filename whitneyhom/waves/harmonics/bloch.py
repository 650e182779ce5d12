"""The Bloch conditions on the moments of the cell's sides, and the waves that satisfy them.

`moments` (frequencies, rows, harmonics) holds `Boundary.moments`, on the left and bottom sides.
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
    """Combinations (harmonics, n) of one parity under inversion, and the n rows of `moments` in which they
    differ between opposite sides.

    powers: (n,), the power of the Bloch factor λ in each row's condition.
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
    """The phases (frequencies, waves) of all waves, without their coefficients."""
    if max(map(abs, direction)) > 1:
        return _any_waves(boundary, moments, direction)[0]
    there, back = _transfers(moments, *_blocks(boundary, direction))[1]
    phases = _phases(np.sqrt(np.linalg.eigvals(back @ there).astype(complex)))
    return np.hstack([phases, -phases])


def _transfers(moments: Array, even: _Block, odd: _Block) -> tuple[list[Array], list[Array]]:
    """The responses of the even and the odd harmonics to given moments, and the transfers between them.

    Along axes and diagonals, the moments on opposite sides obey high - low = s (high + low), with
    s = (λ - 1)/(λ + 1). This couples even and odd harmonics only through s. The product of the two transfers
    therefore has the eigenvalues 1/s², a small problem that keeps its accuracy at low frequency.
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
    """The blocks of the harmonics that are even and odd under inversion.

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
    """`bloch_waves` along a direction such as [2, 1], where the problem is a polynomial in λ."""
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
