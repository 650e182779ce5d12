"""Points on a plane lattice, and matrices that are Laurent polynomials in its two Bloch factors.

A lattice is (2, 2), one vector a row. A shift is a pair of whole numbers of those vectors.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from whitneyhom.arrays import Array

SAME_POINT = 3e-7  # in units of a; closer points of a pattern are one


def cross(first: Array, second: Array) -> Array:
    """The z component of the cross product of vectors (..., 2)."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def shifts_of(offsets: Array, lattice: Array) -> Array:
    """(..., 2) the shifts nearest to Cartesian offsets (..., 2), in lattice coordinates."""
    return np.rint(offsets @ np.linalg.inv(lattice)).astype(int)


def shifts_within(low: Array, high: Array, lattice: Array) -> Array:
    """(n, 2) the shifts whose Cartesian offsets lie in the box from `low` to `high`."""
    corners = np.array([low, high, [low[0], high[1]], [high[0], low[1]]]) @ np.linalg.inv(lattice)
    first, last = np.floor(corners.min(axis=0)).astype(int), np.ceil(corners.max(axis=0)).astype(int)
    shifts = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1].reshape(2, -1).T
    return shifts[((shifts @ lattice >= low) & (shifts @ lattice <= high)).all(axis=1)]


def periodic_tree(points: Array, lattice: Array) -> KDTree:
    """A search tree of points (n, 2) in lattice coordinates, in which all images of a point are one."""
    # The remainder of a tiny negative number rounds to 1, which the second remainder takes to 0.
    return KDTree(points @ np.linalg.inv(lattice) % 1 % 1, boxsize=1)


def groups(count: int, pairs: Any) -> Array:
    """(count,) labels from 0 on, equal for the items that a chain of `pairs` (n, 2) joins."""
    first, second = np.asarray(pairs, int).reshape(-1, 2).T
    links = sparse.coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1]


def same_points(points: Array, lattice: Array) -> Array:
    """(n,) labels from 0 on, equal for the points (n, 2) that are images of each other."""
    return groups(len(points), periodic_tree(points, lattice).query_pairs(SAME_POINT, output_type="ndarray"))


@dataclass(frozen=True, eq=False)
class Laurent:
    """X(k) = Σ_s exp(ik·R_s) X_s, where R_s = shifts[s] @ lattice. Each term is real, and dense or sparse."""

    lattice: Array
    shifts: Array
    terms: tuple[Any, ...]

    @classmethod
    def of_terms(cls, lattice: Array, terms: Iterable[tuple[Any, Any]]) -> "Laurent":
        """The sum of pairs (shift, matrix), of which there is at least one. Terms of zeros are dropped."""
        sums: dict[tuple[int, ...], Any] = {}
        for shift, term in terms:
            key = tuple(map(int, shift))
            sums[key] = sums[key] + term if key in sums else term
        kept = {s: x for s, x in sums.items() if (x.data if sparse.issparse(x) else x).any()} or {
            (0, 0): sums[key]
        }
        return cls(lattice, np.array(list(kept)), tuple(kept.values()))

    @classmethod
    def of_entries(
        cls, lattice: Array, shape: tuple[int, int], rows: Array, columns: Array, values: Array, shifts: Array
    ) -> "Laurent":
        """A sparse matrix whose entry i is values[i] times the Bloch factor of shifts[i]."""
        terms = []
        for shift in np.unique(np.vstack([shifts, [0, 0]]), axis=0):
            own = (shifts == shift).all(axis=1)
            terms.append((shift, sparse.csr_array((values[own], (rows[own], columns[own])), shape, float)))
        return cls.of_terms(lattice, terms)

    @classmethod
    def constant(cls, lattice: Array, matrix: Any) -> "Laurent":
        return cls(lattice, np.zeros((1, 2), int), (matrix,))

    @property
    def shape(self) -> tuple[int, int]:
        return self.terms[0].shape

    @property
    def offsets(self) -> Array:
        """(terms, 2) the Cartesian R_s."""
        return self.shifts @ self.lattice

    @property
    def T(self) -> "Laurent":
        """The transpose of X(-k), which for real k is the adjoint of X(k)."""
        return Laurent(self.lattice, -self.shifts, tuple(term.T for term in self.terms))

    def __add__(self, other: "Laurent") -> "Laurent":
        return Laurent.of_terms(self.lattice, [*self.items(), *other.items()])

    def __matmul__(self, other: Any) -> "Laurent":
        """The product with another, or with a matrix that does not depend on k."""
        if not isinstance(other, Laurent):
            other = Laurent.constant(self.lattice, other)
        products = ((s + t, left @ right) for s, left in self.items() for t, right in other.items())
        return Laurent.of_terms(self.lattice, products)

    def items(self) -> Iterable[tuple[Array, Any]]:
        """The pairs (shift, term)."""
        return zip(self.shifts, self.terms, strict=True)

    def phases(self, k: Any) -> Array:
        """(..., terms) the Bloch factors at Cartesian wave vectors (..., 2)."""
        return np.exp(1j * (np.asarray(k) @ self.offsets.T))

    def at(self, k: Any) -> Array:
        """X(k), dense and complex."""
        total = np.zeros(self.shape, complex)
        for phase, term in zip(self.phases(k), self.terms, strict=True):
            if sparse.issparse(term):
                entries = term.tocoo()
                total[entries.row, entries.col] += phase * entries.data
            else:
                total += phase * term
        return total

    def sparse_at(self, k: Any) -> Any:
        """X(k), sparse and complex."""
        parts = [p * sparse.csr_array(term) for p, term in zip(self.phases(k), self.terms, strict=True)]
        return sum(parts[1:], parts[0])

    def reduced(self, left: Array, right: Array | None = None) -> Array:
        """(terms, r, r') the products leftᵀ X_s right. `right` is `left` unless it is given."""
        return np.array([left.T @ (term @ (left if right is None else right)) for term in self.terms])
