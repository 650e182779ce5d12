"""The Bloch problem of one direction, projected on a few vectors, with its residual in the full problem.

The same projection finishes a direct solve, where the vectors span a Krylov space, and serves as the reduced
basis of a sweep, where they are Bloch waves at other frequencies.
"""

from dataclasses import dataclass
from math import prod

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.model import Direction
from whitneyhom.waves.fem.operator import WaveOperator
from whitneyhom.waves.fem.terms import MASS
from whitneyhom.waves.polynomial import bloch_eigenpairs

# A residual is stored as this many signed sums of its entries (a count sketch), which keeps its norm to
# about 1/√(2·rows) = 5%, at a cost that does not grow with the mesh.
_SKETCH_ROWS = 192
# What is left of a unit vector is rounding below the first size. Once it has been normalized and
# orthogonalized again, it was rounding after all if less than the second is left.
_DEPENDENT = 1e-12, 0.1


class Metric:
    """Jacobi scaling, which gives the norms of vectors and residuals a meaning that is free of the mesh."""

    def __init__(self, operator: WaveOperator, coefficients: Array) -> None:
        self.scale = np.sqrt(np.abs(coefficients) @ operator.diagonals())
        rng, count = np.random.default_rng(0), operator.unknowns
        signs, rows = rng.choice([-1.0, 1.0], count), rng.permutation(count) % _SKETCH_ROWS
        self.sketch = csr_array((signs / self.scale, (rows, np.arange(count))), (_SKETCH_ROWS, count)).tocsc()


def orthonormal_extension(basis: Array, vectors: Array, scale: Array) -> Array:
    """What `vectors` add to the span of `basis`, orthonormal to all of it once the rows are scaled."""
    weights = scale[:, None] ** 2
    added = vectors / np.maximum(np.linalg.norm(vectors * scale[:, None], axis=0), 1e-300)
    for cut in _DEPENDENT:
        for _ in range(2):
            added = added - basis @ ((weights * added).conj().T @ basis).conj().T
        if not added.shape[1]:
            break
        _, values, vh = np.linalg.svd(np.linalg.qr(added * scale[:, None], mode="r"), full_matrices=False)
        added = added @ (vh[values > cut].conj().T / values[values > cut])
    return added


@dataclass(frozen=True)
class RitzWaves:
    """phases, residuals: (waves,). coefficients: (size, waves), in the projection's vectors."""

    phases: Array
    coefficients: Array
    residuals: Array

    def take(self, index: Array) -> "RitzWaves":
        return RitzWaves(self.phases[index], self.coefficients[:, index], self.residuals[index])


class Projection:
    """`vectors` is (unknowns, size). It only grows, so earlier coefficients stay valid."""

    def __init__(self, operator: WaveOperator, direction: Direction, metric: Metric) -> None:
        self.operator, self.direction, self.metric = operator, direction, metric
        self.vectors = np.zeros((operator.unknowns, 0))
        self._near, self._couplings = operator.couplings(direction)
        self._near_sketch = metric.sketch[:, self._near]
        # Index 0 of the second axis is Qₜ(1); the others are Aₜₙ for n in `powers`.
        self.powers = np.array(list(self._couplings), int)
        shape = (len(operator.terms), 1 + len(self.powers))
        self._matrices = np.zeros((*shape, 0, 0))
        self._sketches = np.zeros((*shape, _SKETCH_ROWS, 0))
        self._grams = np.zeros((shape[0], 0, 0))
        mesh = operator.mesh
        sampled = [face.samples for axis, face in enumerate(mesh.faces) if direction[axis]]
        self._sample_sets = [mesh.edges.samples, *sampled]
        self._sampled: list[dict[int, Array]] = [{} for _ in self._sample_sets]

    @property
    def size(self) -> int:
        return self.vectors.shape[1]

    def extend(self, vectors: Array) -> None:
        new = orthonormal_extension(self.vectors, vectors, self.metric.scale)
        if not new.shape[1]:
            return
        old, self.vectors = self.size, np.hstack([self.vectors, new])
        near, near_new = self.vectors[self._near], new[self._near]
        periodic = self.operator.periodic_terms(new)
        coupled = [
            [real_product(terms[t], near_new) for terms in self._couplings.values()]
            for t in range(len(periodic))
        ]
        columns = np.array(
            [[self.vectors.T @ p, *(near.T @ c for c in cs)] for p, cs in zip(periodic, coupled, strict=True)]
        )
        mirrored = [0, *(1 + list(self.powers).index(-n) for n in self.powers)]
        self._matrices = _bordered(self._matrices, columns, columns[:, mirrored, :old].swapaxes(-1, -2))
        self._matrices = (self._matrices + self._matrices[:, mirrored].swapaxes(-1, -2)) / 2
        grams = columns[:, 0]
        if np.iscomplexobj(self.vectors):
            grams = np.array([(self.vectors.T @ product.conj()).conj() for product in periodic])
        self._grams = _bordered(self._grams, grams, grams[:, :old].conj().swapaxes(-1, -2))
        sketches = [
            [real_product(self.metric.sketch, p), *(real_product(self._near_sketch, c) for c in cs)]
            for p, cs in zip(periodic, coupled, strict=True)
        ]
        self._sketches = np.concatenate([self._sketches, sketches], axis=-1)
        for samples, known in zip(self._sample_sets, self._sampled, strict=True):
            for power, values in self.operator.sampled(samples, self.direction, new).items():
                known[power] = np.concatenate([known[power], values], axis=-1) if old else values

    def ritz(self, coefficients: Array, omega: float) -> RitzWaves:
        """The waves of Vᵀ Q(λ) V. Projecting with the transpose keeps them in exact pairs λ and 1/λ.

        A residual is relative to the wave's mass term, ω √(∫|β||u|²), to which the wave is scaled.
        """
        # In a basis of unit energy the small problem is well scaled, however thin the elements are.
        energies, basis = np.linalg.eigh(np.tensordot(np.abs(coefficients), self._grams, 1))
        kept = energies > 1e-15 * energies[-1]
        basis = basis[:, kept] / np.sqrt(energies[kept])
        periodic, *coupled = basis.T @ np.tensordot(coefficients, self._matrices, 1) @ basis
        couplings = dict(zip(self.powers.tolist(), coupled, strict=True))
        phases, vectors = bloch_eigenpairs(periodic, couplings, omega)
        vectors = basis @ vectors
        mass = np.tensordot(np.abs(coefficients) * (self.operator.forms == MASS), self._grams, 1)
        vectors = vectors / np.sqrt(np.abs((vectors.conj() * (mass @ vectors)).sum(axis=0)))
        sketches = np.tensordot(coefficients, self._sketches, 1)
        factors = np.vstack([np.ones(len(phases)), np.expm1(1j * np.outer(self.powers, phases))])
        residuals = np.hstack(list(sketches)) @ np.vstack([factor * vectors for factor in factors])
        return RitzWaves(phases, vectors, np.linalg.norm(residuals, axis=0))

    def samples(self, waves: RitzWaves) -> list[Array]:
        """(samples, components, waves) on the edges, and then on each entry face."""
        results = []
        for samples, by_power in zip(self._sample_sets, self._sampled, strict=True):
            total = np.zeros((prod(samples.values.shape[:2]), len(waves.phases)), complex)
            for power, values in by_power.items():
                weighted, flat = (
                    waves.coefficients * np.exp(1j * power * waves.phases),
                    values.reshape(-1, self.size),
                )
                total += real_product(flat, weighted)
            results.append(total.reshape(*samples.values.shape[:2], len(waves.phases)))
        return results


def _bordered(matrices: Array, columns: Array, rows: Array) -> Array:
    """Append full columns (..., new size, added) and the missing part of the rows (..., added, old size)."""
    return np.concatenate([np.concatenate([matrices, rows], axis=-2), columns], axis=-1)
