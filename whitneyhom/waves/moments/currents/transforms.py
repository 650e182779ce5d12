"""The Fourier transforms of a plane's currents at all the harmonics k + G, for many k.

Over the metal each wave is interpolated on a Chebyshev grid along the two lattice vectors. The functions'
integrals with the grid's polynomials do not depend on k, so a new k costs two small products of matrices.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import sparse
from scipy.special import jv

from whitneyhom.arrays import Array, real_product
from whitneyhom.errors import SolverError
from whitneyhom.waves.moments.currents.functions import TRANSFORM_ACCURACY, Currents, weighted_shapes
from whitneyhom.waves.moments.currents.periodic import Laurent
from whitneyhom.waves.moments.currents.quadrature import product_order, product_rule

_MOST_VALUES = 500_000  # of the triangles' integrals held at once; more would leave the processor's cache
_DENSE = 0.05  # the share of nonzero entries above which a dense product is the faster


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The harmonics G = m₁b₁ + m₂b₂ with |m_i| up to orders[i], m₂ running fastest, for |k| up to `reach`.

    nodes: the grid's lattice coordinates along each of the two vectors.
    weights: (nodes₁, nodes₂, 2, functions), such that F(q) is the sum of the weights times exp(-iq·r).
    """

    lattice: Array
    orders: tuple[int, int]
    reach: float
    nodes: tuple[Array, ...]
    weights: Array

    @property
    def harmonics(self) -> Array:
        """(harmonics, 2) the Cartesian G. Reversing their order turns G into -G."""
        first, second = self.orders
        indices = np.mgrid[-first : first + 1, -second : second + 1].reshape(2, -1).T
        return 2 * np.pi * indices @ np.linalg.inv(self.lattice).T

    def at(self, k: Any) -> Array:
        """(..., harmonics, 2, functions) F(k + G) at Cartesian k (..., 2), which may be complex."""
        first, second = self._waves(k)
        rows, weights = first.reshape(-1, first.shape[2]), self.weights.reshape(first.shape[2], -1)
        if np.iscomplexobj(weights):
            half = rows @ weights
        else:
            half = np.empty((len(rows), weights.shape[1]), complex)
            half.real, half.imag = np.split(np.vstack([rows.real, rows.imag]) @ weights, 2)
        found = second[:, None] @ half.reshape(*first.shape[:2], second.shape[2], 2 * self.weights.shape[3])
        return found.reshape(*np.shape(k)[:-1], first.shape[1] * second.shape[1], *self.weights.shape[2:])

    def of(self, k: Array, coefficients: Array) -> Array:
        """(n, harmonics, 2) the transforms of n currents (functions, n), each at its own k (n, 2)."""
        first, second = self._waves(k)
        grids = real_product(self._columns, coefficients).T.reshape(len(k), *self.weights.shape[:3])
        found = first[:, None] @ np.ascontiguousarray(grids.transpose(0, 3, 1, 2)) @ second.mT[:, None]
        return found.reshape(len(k), 2, first.shape[1] * second.shape[1]).mT

    def tested(self, k: Array, fields: Array) -> Array:
        """(functions, n) Σ_G F(-k - G)ᵀ e_G for n fields (n, harmonics, 2), each at its own k (n, 2)."""
        first, second = (waves[:, None, ::-1].copy() for waves in self._waves(-np.asarray(k)))
        amplitudes = np.ascontiguousarray(fields.mT).reshape(len(k), 2, first.shape[2], second.shape[2])
        grids = (first.mT @ amplitudes @ second).transpose(2, 3, 1, 0)
        return real_product(self._columns.T, grids.reshape(len(self._columns), len(k)))

    @property
    def _columns(self) -> Array:
        return self.weights.reshape(np.prod(self.weights.shape[:3]), -1)

    def _waves(self, k: Any) -> list[Array]:
        """For each lattice vector, the waves (wave vectors, orders, nodes) at the grid's nodes."""
        k = np.reshape(k, (-1, 2))
        if np.linalg.norm(k, axis=1).max(initial=0) > self.reach * (1 + 1e-9):
            raise SolverError(f"the currents' transforms were prepared only for |k| up to {self.reach:.3g}")
        return [
            np.exp(-1j * np.outer(phases, nodes))[:, None] * waves
            for phases, nodes, waves in zip(self.lattice @ k.T, self.nodes, self._periodic_waves, strict=True)
        ]

    @cached_property
    def _periodic_waves(self) -> list[Array]:
        pairs = zip(self.orders, self.nodes, strict=True)
        return [np.exp(-2j * np.pi * np.outer(np.arange(-order, order + 1), nodes)) for order, nodes in pairs]

    def reduced(self, combinations: Array) -> "Spectrum":
        """The spectrum of the currents that are the columns of `combinations` (functions, r)."""
        flat = real_product(self._columns, combinations)
        return replace(self, weights=flat.reshape(*self.weights.shape[:3], -1))


def spectrum(
    currents: Currents, orders: tuple[int, int], reach: float, combinations: Array | Laurent | None = None
) -> Spectrum:
    """The spectrum of all the functions, or of their `combinations` (functions, r), in less memory."""
    lattice, corners, coefficients = currents.lattice, currents.mesh.corners, currents.coefficients
    if combinations is not None:
        coefficients = coefficients @ combinations
    count = coefficients.shape[1]
    # A function that crosses a face of the cell has one of its patches in the next cell.
    terms = [(shift, sparse.csr_array(term)) for shift, term in coefficients.items()]
    parts = [(shift, term, np.unique(np.flatnonzero(np.diff(term.indptr)) // 3)) for shift, term in terms]
    if not any(len(used) for _, _, used in parts):
        return Spectrum(lattice, orders, reach, (np.zeros(1), np.zeros(1)), np.zeros((1, 1, 2, count)))
    fractions = corners @ np.linalg.inv(lattice)
    covered = np.concatenate([fractions[used].reshape(-1, 2) - shift for shift, _, used in parts])
    middle, half = (covered.max(axis=0) + covered.min(axis=0)) / 2, np.ptp(covered, axis=0) / 2
    rates = 2 * np.pi * np.array(orders) + reach * np.linalg.norm(lattice, axis=1)
    sizes = [_grid_size(phase) for phase in rates * half]
    phases = (np.abs(fractions - np.roll(fractions, 1, axis=1)) @ rates).max(axis=1)
    rules = np.array([product_order(phase, TRANSFORM_ACCURACY) for phase in phases])
    # Row n holds the weight of T_n in the polynomial that is 1 at each node.
    cardinal = [np.linalg.inv(chebvander(chebpts1(size), size - 1)) for size in sizes]

    weights = np.zeros((2, count, sizes[0] * sizes[1]), np.result_type(*(t.dtype for _, t in terms)))
    step = max(1, _MOST_VALUES // (3 * sizes[0] * sizes[1]))
    for shift, term, used in parts:
        used = used[np.argsort(rules[used], kind="stable")]
        for start in range(0, len(used), step):
            own = used[start : start + step]
            points, shares = product_rule(rules[own[-1]])
            places = (points @ fractions[own] - shift - middle) / half
            first, second = (chebvander(places[..., i], sizes[i] - 1) @ cardinal[i] for i in (0, 1))
            left = weighted_shapes(corners[own], points, shares)[:, :, None] * first.mT[:, None]
            local = (left.reshape(len(own), -1, len(shares)) @ second).reshape(3 * len(own), -1)
            for axis in (0, 1):
                mixing = _component(term, own, axis)
                touched = np.flatnonzero(np.diff(mixing.indptr))
                mixing = mixing[touched]
                is_dense = mixing.nnz > _DENSE * np.prod(mixing.shape)
                weights[axis, touched] += (mixing.toarray() if is_dense else mixing) @ local
    nodes = tuple(middle[i] + half[i] * chebpts1(sizes[i]) for i in (0, 1))
    grid = np.ascontiguousarray(weights.reshape(2 * count, -1).T).reshape(*sizes, 2, count)
    return Spectrum(lattice, orders, reach, nodes, grid)


def _component(term: Any, triangles: Array, axis: int) -> Any:
    """Sparse (functions, 3 triangles): one component of the functions, in terms of 1 and r - centroid."""
    places = 3 * np.arange(len(triangles))
    rows, columns = np.r_[places, places + 1 + axis], np.r_[3 * triangles + axis, 3 * triangles + 2]
    choice = sparse.csr_array(
        (np.ones(len(rows)), (rows, columns)), shape=(3 * len(triangles), term.shape[0])
    )
    return (choice @ term).T.tocsr()


def _grid_size(phase: float) -> int:
    """The number of Chebyshev nodes for exp(i phase x) on [-1, 1], whose coefficients are 2 J_n(phase)."""
    size = int(phase) + 2
    while abs(jv(size, phase)) > TRANSFORM_ACCURACY:
        size += 1
    return size
