"""The Bloch problem among the combinations of a few vectors V, and its waves."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.space.discretization import MASS
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.polynomial import bloch_eigenpairs

# A combination with less than this share of the largest energy is rounding.
_LEAST_ENERGY = 1e-15


@dataclass(frozen=True)
class RitzWaves:
    """Approximate Bloch waves: phases θ and residuals (waves,), and coefficients (size, waves)."""

    phases: Array
    coefficients: Array
    residuals: Array

    def take(self, index: Array) -> "RitzWaves":
        return RitzWaves(self.phases[index], self.coefficients[:, index], self.residuals[index])


@dataclass(frozen=True)
class ReducedProblem:
    """The Bloch problem projected on V, term by term, so that it serves any frequency.

    On the second axis of `matrices` and `sketches`, index 0 is Qₜ(1) and the others are Aₜₙ for n in
    `powers`.

    matrices: (terms, 1 + powers, size, size), between `adjoint(V)` and V.
    grams: (terms, size, size), Vᴴ Qₜ(1) V.
    sketches: (terms, 1 + powers, rows, size), of the products with V.
    subspace: V in the projection's vectors, if it is not all of them.
    """

    operator: WaveOperator
    powers: Array
    matrices: Array
    grams: Array
    sketches: Array
    subspace: Array | None = None

    def adjoint(self, vectors: Array) -> Array:
        """The test vectors of the projection, as rows.

        The transpose keeps the waves of a reciprocal cell in exact pairs λ and 1/λ. In any other cell the
        conjugate transpose keeps the balance of power, so that a wave without loss has a real θ.
        """
        return vectors.mT if self.operator.is_symmetric else vectors.conj().mT

    def within(self, subspace: Array) -> "ReducedProblem":
        """The problem projected further, on the orthonormal columns of `subspace` (size, fewer)."""
        return replace(
            self,
            matrices=self.adjoint(subspace) @ self.matrices @ subspace,
            grams=subspace.conj().T @ self.grams @ subspace,
            sketches=self.sketches @ subspace,
            subspace=subspace,
        )

    def waves(self, coefficients: Array, omega: float) -> RitzWaves:
        """All waves of the projected problem, for these coefficients of the terms.

        Each is scaled so that its mass term ω √(∫|β||u|²) is 1, and its residual is relative to that.
        """

        def summed(weights: Array, terms: Array) -> Array:
            return (weights @ terms.reshape(len(terms), -1)).reshape(terms.shape[1:])

        # In a basis of unit energy the small problem is well scaled, however thin the elements are.
        sizes = np.abs(coefficients) * (self.operator.signs > 0)
        energies, basis = np.linalg.eigh(summed(sizes, self.grams))
        kept = energies > _LEAST_ENERGY * energies[-1]
        basis = basis[:, kept] / np.sqrt(energies[kept])
        periodic, *coupled = self.adjoint(basis) @ summed(coefficients, self.matrices) @ basis
        couplings = dict(zip(self.powers.tolist(), coupled, strict=True))
        phases, vectors = bloch_eigenpairs(periodic, couplings, omega)
        vectors = basis @ vectors
        mass = summed(sizes * (self.operator.forms == MASS), self.grams)
        vectors = vectors / np.sqrt(np.abs((vectors.conj() * (mass @ vectors)).sum(axis=0)))
        factors = np.vstack([np.ones(len(phases)), np.expm1(1j * np.outer(self.powers, phases))])
        residuals = (summed(coefficients, self.sketches) @ vectors * factors[:, None]).sum(axis=0)
        vectors = vectors if self.subspace is None else self.subspace @ vectors
        return RitzWaves(phases, vectors, np.linalg.norm(residuals, axis=0))
