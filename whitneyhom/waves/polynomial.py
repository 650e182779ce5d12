"""Small dense eigenproblems that are polynomial in the Bloch factor."""

from math import comb

import numpy as np

from whitneyhom.arrays import Array

# A wave that decays faster than this over one cell, exp(-|Im θ|), is lost in rounding.
STEEPEST_DECAY = 14.0
# Shifts σ, in the order tried. All but the first are arbitrary, and unlikely to be a Bloch factor.
_CENTERS = (1.0, 0.47, -0.39)
# If |1/(λ - σ)| passes this for some wave, the other waves lose too many digits, and the next σ is tried.
_LARGEST_EIGENVALUE = 1e3


def _about(periodic: Array, couplings: dict[int, Array], center: float) -> list[Array]:
    """Q(λ), times the power of λ that clears negative ones, as a polynomial in λ - center."""
    lowest = min(0, *couplings)

    def share(n: int, j: int) -> float:
        return comb(n - lowest, j) * center ** (n - lowest - j)

    return [
        sum(((share(n, j) - share(0, j)) * c for n, c in couplings.items()), share(0, j) * periodic)
        for j in range(max(couplings) - lowest + 1)
    ]


def bloch_eigenpairs(periodic: Array, couplings: dict[int, Array], omega: float = 1.0) -> tuple[Array, Array]:
    """The phases θ (waves,) and vectors (size, waves) with Q(λ)x = 0, for Q(λ) = periodic + Σ (λⁿ - 1) Cₙ.

    The outer coefficients are singular, so the companion matrix is built for 1/(λ - σ), with σ real to keep
    lossless problems real. At low frequency or on thin elements the Cₙ dwarf Q(1), which only σ = 1 keeps
    from being lost in their rounding. Other shifts serve where a band ends at Γ, and so has |θ| ≪ ω.
    """
    for center in _CENTERS:
        terms = _about(periodic, couplings, center)
        size = len(terms[0])
        try:
            top = -np.linalg.solve(terms[0], np.hstack(terms[1:]))
        except np.linalg.LinAlgError:
            if center == _CENTERS[-1]:
                raise
            continue
        companion = np.vstack([top, np.eye(size * (len(terms) - 2), size * (len(terms) - 1))])
        values, vectors = np.linalg.eig(companion)
        if np.abs(values).max() < _LARGEST_EIGENVALUE / (min(omega, 1.0) if center == 1 else 1.0):
            break
    with np.errstate(divide="ignore", invalid="ignore"):
        phases = -1j * np.log(center + 1 / values.astype(complex))
    kept = np.abs(phases.imag) < STEEPEST_DECAY
    return phases[kept], vectors[-size:, kept].astype(complex)
