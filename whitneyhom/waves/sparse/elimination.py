"""The dense work on one front [[A, B'], [B, C]]: its pivots A are eliminated, and C is updated.

A symmetric front is stored as one "side": the columns [A; B], and the packed lower triangle of C. A front
that is not symmetric has a second side, which holds the same parts of its transpose.

Every dense product goes through SciPy's BLAS. NumPy carries a second OpenBLAS, and two thread pools
used in turn spin against each other. Arrays are in C order, so BLAS works in place on their transposes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.waves.sparse.dissection import PANEL, Front


class SingularMatrix(SolverError):
    """The matrix, or the block of one part of the mesh, has no usable inverse."""

    def __init__(self, message: str = "the finite-element matrix is singular or not finite") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class SymmetricFactor:
    """Bunch-Kaufman pivoting inside A: PᵀAP = U D Uᵀ and W = B P U⁻ᵀ, so that C loses W D⁻¹ Wᵀ.

    D⁻¹ is `diagonal`, and `coupling` at (pairs, pairs + 1).
    """

    pivots: Array
    boundary: Array
    u: Array
    w: Array
    diagonal: Array
    pairs: Array
    coupling: Array

    def divide(self, rows: Array) -> Array:
        """The product of `rows` (m, p) and D⁻¹."""
        result = rows * self.diagonal
        if len(self.pairs):
            result[:, self.pairs] += rows[:, self.pairs + 1] * self.coupling
            result[:, self.pairs + 1] += rows[:, self.pairs] * self.coupling
        return result

    def forward(self, x: Array, gemm: Any, trsm: Any) -> None:
        y = trsm(1, self.u, x[self.pivots].T, side=1, trans_a=1, diag=1, overwrite_b=1)
        x[self.pivots] = y.T
        if len(self.boundary):
            x[self.boundary] = gemm(-1, self.divide(y), self.w.T, 1, x[self.boundary].T, overwrite_c=1).T

    def backward(self, x: Array, gemm: Any, trsm: Any) -> None:
        y = x[self.pivots].T
        if len(self.boundary):
            y = gemm(-1, x[self.boundary].T, self.w.T, 1, y, trans_b=1, overwrite_c=1)
        x[self.pivots] = trsm(1, self.u, self.divide(y), side=1, diag=1, overwrite_b=1).T


@dataclass(frozen=True)
class GeneralFactor:
    """The LU factors of a front that is not symmetric.

    A[order] = LU, both in `lu`. `lower` is B U⁻¹ and `upper` is (L⁻¹ B'[order])ᵀ, each (b, p).
    """

    pivots: Array
    boundary: Array
    order: Array
    lu: Array
    lower: Array
    upper: Array

    def forward(self, x: Array, gemm: Any, trsm: Any) -> None:
        y = trsm(1, self.lu, x[self.pivots[self.order]].T, side=1, lower=1, trans_a=1, diag=1, overwrite_b=1)
        x[self.pivots] = y.T
        if len(self.boundary):
            x[self.boundary] = gemm(-1, y, self.lower.T, 1, x[self.boundary].T, overwrite_c=1).T

    def backward(self, x: Array, gemm: Any, trsm: Any) -> None:
        y = x[self.pivots].T
        if len(self.boundary):
            y = gemm(-1, x[self.boundary].T, self.upper.T, 1, y, trans_b=1, overwrite_c=1)
        x[self.pivots] = trsm(1, self.lu, y, side=1, trans_a=1, overwrite_b=1).T


Factor = SymmetricFactor | GeneralFactor


def panels(update: Array, size: int) -> Iterator[tuple[int, int, Array]]:
    """The panels of a packed lower triangle: rows start to stop, columns 0 to stop."""
    offset = 0
    for start in range(0, size, PANEL):
        stop = min(start + PANEL, size)
        yield start, stop, update[offset : offset + (stop - start) * stop].reshape(-1, stop)
        offset += (stop - start) * stop


def eliminate(front: Front, lefts: Array, updates: Array) -> Factor:
    """Turn the columns (sides, p + b, p) into the factor and each packed C into its update, in place."""
    return _symmetric(front, lefts[0], updates[0]) if len(lefts) == 1 else _general(front, lefts, updates)


def _general(front: Front, lefts: Array, updates: Array) -> GeneralFactor:
    p, b = len(front.pivots), len(front.boundary)
    (getrf,), (gemm, trsm) = (
        get_lapack_funcs(("getrf",), (lefts,)),
        get_blas_funcs(("gemm", "trsm"), (lefts,)),
    )
    block = lefts[1, :p].T
    np.copyto(block, lefts[0, :p], where=np.tri(p, dtype=bool))
    lu, swaps, singular = getrf(block, overwrite_a=1)
    if singular:
        raise SingularMatrix
    order = np.arange(p)
    for row in np.flatnonzero(swaps != order):
        order[row], order[swaps[row]] = order[swaps[row]], order[row]
    lower, upper = lefts[:, p:]
    if b:
        for start in range(0, b, PANEL):
            upper[start : start + PANEL] = upper[start : start + PANEL, order]
        lower = trsm(1, lu, lower.T, trans_a=1, overwrite_b=1).T
        upper = trsm(1, lu, upper.T, lower=1, diag=1, overwrite_b=1).T
    for update, rows, columns in zip(updates, (lower, upper), (upper, lower), strict=True):
        for start, stop, panel in panels(update, b):
            gemm(-1, columns[:stop].T, rows[start:stop].T, 1, panel.T, trans_a=1, overwrite_c=1)
    return GeneralFactor(front.pivots, front.boundary, order, lu, lower, upper)


def _symmetric(front: Front, left: Array, update: Array) -> SymmetricFactor:
    p, b = len(front.pivots), len(front.boundary)
    sytrf, syconv = get_lapack_funcs(("sytrf", "syconv"), (left,))
    gemm, trsm = get_blas_funcs(("gemm", "trsm"), (left,))
    u, swaps, singular = sytrf(left[:p].T, lwork=64 * p, overwrite_a=1)
    if singular:
        raise SingularMatrix
    u, above, _ = syconv(u, swaps, overwrite_a=1)

    # LAPACK marks both rows of a 2x2 pivot with the negated row that the first was swapped with.
    pairs = np.flatnonzero(swaps < 0)[::2]
    partner = np.abs(swaps) - 1
    partner[pairs + 1] = pairs + 1
    order = np.arange(p)
    for row in np.flatnonzero(partner != order)[::-1]:
        order[row], order[partner[row]] = order[partner[row]], order[row]
    moved = np.flatnonzero(order != np.arange(p))

    # [[a, e], [e, c]]⁻¹ = [[c/e, -1], [-1, a/e]] / (e (a/e c/e - 1)), which cannot overflow early.
    e = above[pairs + 1]
    a, c = u[pairs, pairs] / e, u[pairs + 1, pairs + 1] / e
    coupling = 1 / (e * (1 - a * c))
    diagonal = 1 / u.diagonal()
    diagonal[pairs], diagonal[pairs + 1] = -c * coupling, -a * coupling

    w = left[p:]
    if b:
        for start in range(0, b, PANEL):
            w[start : start + PANEL, moved] = w[start : start + PANEL, order[moved]]
        w = trsm(1, u, w.T, diag=1, overwrite_b=1).T
    factor = SymmetricFactor(front.pivots[order], front.boundary, u, w, diagonal, pairs, coupling)
    for start, stop, panel in panels(update, b):
        gemm(-1, w[:stop].T, factor.divide(w[start:stop]).T, 1, panel.T, trans_a=1, overwrite_c=1)
    return factor
