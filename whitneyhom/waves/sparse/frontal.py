"""A multifrontal solver for finite-element matrices, real or complex, symmetric (not Hermitian) or not."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import get_blas_funcs
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.waves.sparse.dissection import PANEL, Dissection, Front, row_starts
from whitneyhom.waves.sparse.elimination import Factor, SingularMatrix, eliminate, panels

# Solutions are refined while the backward error is above the first; above the second they are refused.
_GOOD, _ACCEPTABLE = 1e-12, 1e-10
_MAX_REFINEMENTS = 4
_ELIMINATED, _ABSENT = -1, -2
_LOWER = np.tri(PANEL)


@dataclass(frozen=True)
class Factorization:
    """The factors of `matrix`, which is not copied and must not change while they are in use.

    `schur` is the Schur complement on the kept unknowns, in their order. `backward_error` is measured on
    a trial load. Pivots stay inside their front, so digits are lost when a part of the mesh is nearly
    singular by itself; each solution then takes `refinements` steps of iterative refinement.
    """

    matrix: csr_array
    keep: Array
    held: Array
    schur: Array
    factors: tuple[Factor, ...]
    refinements: int = 0
    backward_error: float = 0.0

    def solve(self, rhs: Array) -> Array:
        """The solution (unknowns, m) for the loads `rhs` (unknowns, m), any kept unknowns held at zero."""
        return self._apply(rhs, loaded=True)

    def extend(self, values: Array) -> Array:
        """The solution (unknowns, m) without load that has `values` (kept, m) at the kept unknowns."""
        return self._apply(values, loaded=False)

    def _apply(self, given: Array, loaded: bool) -> Array:
        unknowns, dtype = self.matrix.shape[0], self.matrix.dtype
        rows = unknowns if loaded else len(self.keep)
        if given.ndim not in (1, 2) or len(given) != rows:
            raise ValueError(f"expected an array of shape ({rows}, m), not {given.shape}")
        if given.ndim == 1:
            return self._apply(given[:, None], loaded)[:, 0]
        # A real factorization sees a complex column as two real ones.
        given = np.ascontiguousarray(given, dtype=complex if np.iscomplexobj(given) else dtype)
        columns = given.view(dtype)
        if not given.size:
            return np.zeros((unknowns, given.shape[1]), given.dtype)
        with np.errstate(all="ignore"):
            if loaded:
                x = self._backward(self._forward(columns.copy()))
            else:
                x = np.zeros((unknowns, columns.shape[1]), dtype)
                x[self.keep] = columns
                self._backward(x)
            for _ in range(self.refinements):
                x += self._backward(self._forward((columns if loaded else 0) - self.matrix @ x))
        if not np.isfinite(x).all():
            raise SingularMatrix
        return x.view(given.dtype)

    def _forward(self, x: Array) -> Array:
        gemm, trsm = get_blas_funcs(("gemm", "trsm"), (x,))
        for factor in self.factors:
            factor.forward(x, gemm, trsm)
        x[self.keep] = x[self.held] = 0
        return x

    def _backward(self, x: Array) -> Array:
        gemm, trsm = get_blas_funcs(("gemm", "trsm"), (x,))
        for factor in reversed(self.factors):
            factor.backward(x, gemm, trsm)
        return x


def factorize(matrix: csr_array, dissection: Dissection, symmetric: bool = True) -> Factorization:
    """Factorize `matrix` in the order that `dissection` plans, or raise SingularMatrix.

    Both triangles must be given. A real matrix stays real, and a symmetric one takes half the work.
    """
    if matrix.shape != (dissection.unknowns,) * 2:
        raise ValueError(f"a matrix of shape {matrix.shape} does not have {dissection.unknowns} unknowns")
    matrix = csr_array(matrix, dtype=np.result_type(matrix.dtype, float))
    sides = [matrix] if symmetric else [csr_array(matrix.T), matrix]
    place = np.full(dissection.unknowns, _ABSENT)
    place[dissection.held] = _ELIMINATED
    # One allocation, since first touching fresh memory is slow and many small ones fragment the heap.
    # The factors grow from its start, and the stack of update matrices from its end.
    storage = np.empty((len(sides), dissection.storage), matrix.dtype)
    low, high = 0, storage.shape[1]
    stack: list[tuple[Array, Array]] = []
    factors = []
    keep = dissection.keep

    def assemble(front: Front, lefts: Array, updates: Array) -> int:
        """Fill a front from its children, and return how many entries that frees on the stack."""
        children = [stack.pop() for _ in range(front.children)]
        for i, side in enumerate(sides):
            _assemble(
                side, front, [(rows, child[i]) for rows, child in children], place, lefts[i], updates[i]
            )
        return sum(child.shape[1] for _, child in children)

    with np.errstate(all="ignore"):
        for front in dissection.fronts:
            p, b = len(front.pivots), len(front.boundary)
            size = row_starts(b)[-1]
            lefts = storage[:, low : low + (p + b) * p].reshape(len(sides), p + b, p)
            updates = storage[:, high - size : high]
            high += assemble(front, lefts, updates) - size
            if p:
                factors.append(eliminate(front, lefts, updates))
            low += (p + b) * p
            for row, update in zip(storage, updates, strict=True):
                row[high : high + size] = update
            stack.append((front.boundary, storage[:, high : high + size]))
        halves = np.empty((len(sides), len(keep), len(keep)), matrix.dtype)
        assemble(Front(keep, keep[:0], 1), halves, storage[:, :0])
    schur = halves[0]
    for row in range(len(keep)):
        schur[row, row:] = halves[-1, row:, row]
    if not np.isfinite(schur).all():
        raise SingularMatrix
    result = _verified(Factorization(matrix, keep, dissection.held, schur, tuple(factors)))
    if result.refinements:
        # The Schur complement lost the same digits; take it from refined extensions instead.
        for start in range(0, len(keep), 32):
            columns = schur[:, start : start + 32]
            columns[:] = matrix[keep] @ result.extend(np.eye(len(keep), columns.shape[1], -start))
    return result


def _assemble(
    matrix: csr_array,
    front: Front,
    children: list[tuple[Array, Array]],
    place: Array,
    left: Array,
    update: Array,
) -> None:
    """Fill `left` = [A; B] (p + b, p) and the packed C from the transposed matrix and the children's updates.

    `place` (unknowns,) is the row of each unknown in the front; it is carried from one front to the next.
    """
    p, b = len(front.pivots), len(front.boundary)
    place[front.pivots], place[front.boundary] = np.arange(p), np.arange(p, p + b)
    starts, left = row_starts(b), left.ravel()
    left[:] = update[:] = 0
    # np.add.at on flat indices is several times faster than `+=` on a pair of index arrays.
    for start in range(0, p, PANEL):
        block = matrix[front.pivots[start : start + PANEL]]
        rows = place.take(block.indices)
        if block.data[rows == _ABSENT].any():
            raise ValueError("the matrix couples unknowns that share no element")
        index = rows * p + np.repeat(np.arange(start, start + block.shape[0]), np.diff(block.indptr))
        np.add.at(left, index[rows >= 0], block.data[rows >= 0])
    for boundary, child in children:
        target = place[boundary]
        split = int(np.searchsorted(target, p))
        for start, stop, panel in panels(child, len(target)):
            # The corner above the diagonal has no place in the parent: zero adds nothing anywhere.
            panel[:, start:] *= _LOWER[: stop - start, : stop - start]
            index = target[start:stop, None] * p + target[: min(split, stop)]
            np.add.at(left, index.ravel(), panel[:, :split].ravel())
            if split < stop:
                first = max(start, split)
                index = starts[target[first:stop, None] - p] + (target[split:stop] - p)
                np.add.at(update, index.ravel(), panel[first - start :, split:].ravel())
    place[front.pivots], place[front.boundary] = _ELIMINATED, _ABSENT


def _verified(factorization: Factorization) -> Factorization:
    """Measure the backward error on a trial load, and find the refinement that it calls for."""
    matrix, keep = factorization.matrix, factorization.keep
    if not factorization.factors:
        return factorization
    rng = np.random.default_rng(0)
    # A product with a random vector gives the size of the rows without a copy of the matrix.
    load = matrix @ rng.standard_normal(matrix.shape[0]).astype(matrix.dtype)
    size = np.abs(load).max()
    x, residual = np.zeros_like(load), load
    for refinements in range(_MAX_REFINEMENTS + 1):
        x += factorization.solve(residual)
        residual = load - matrix @ x
        residual[keep] = residual[factorization.held] = 0
        error = float(np.abs(residual).max() / (size * (1 + np.abs(x).max())))
        if error <= (_GOOD if refinements < _MAX_REFINEMENTS else _ACCEPTABLE):
            return replace(factorization, refinements=refinements, backward_error=error)
    raise SingularMatrix(
        f"the finite-element matrix is nearly singular or not symmetric (backward error {error:.0e})"
    )
