"""A causal, passive medium in the form that time-domain solvers take. Frequencies are a/λ₀."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.columns import ZETA_BLOCKS

Block = Literal["epsilon", "mu"]
BLOCKS: tuple[Block, Block] = ("epsilon", "mu")


@dataclass(frozen=True, eq=False)
class Term:
    """σ f₀²/(f₀² - f² - iγf) in ε or μ or, if `is_drude`, σ f₀²/(-f² - iγf).

    `frequency` is f₀, and `damping` is γ ≥ 0. `sigma` (3, 3) is real, symmetric and positive semidefinite.
    The f₀ of a Drude term is its plasma frequency, so that the largest eigenvalue of its σ is 1.
    """

    block: Block
    frequency: float
    damping: float
    sigma: Array
    is_drude: bool = False

    def susceptibility(self, frequencies: Array) -> Array:
        """(..., 3, 3) at frequencies (...)."""
        resonance = 0 if self.is_drude else self.frequency**2
        response = self.frequency**2 / (resonance - frequencies * (frequencies + 1j * self.damping))
        return response[..., None, None] * self.sigma


@dataclass(frozen=True, eq=False)
class LorentzModel:
    """ε∞ and μ∞, each (3, 3), real, symmetric and positive definite, and the terms that are added to them."""

    epsilon_infinity: Array
    mu_infinity: Array
    terms: tuple[Term, ...] = ()

    def zeta(self, frequencies: Array | float) -> Array:
        """(..., 6, 6) at frequencies (...) above 0."""
        frequencies = np.asarray(frequencies, float)
        zeta = np.zeros((*frequencies.shape, 6, 6), complex)
        zeta[ZETA_BLOCKS["epsilon"]], zeta[ZETA_BLOCKS["mu"]] = self.epsilon_infinity, self.mu_infinity
        for term in self.terms:
            zeta[ZETA_BLOCKS[term.block]] += term.susceptibility(frequencies)
        return zeta

    def joined(self, other: "LorentzModel") -> "LorentzModel":
        """The medium with the responses of both, each of which is vacuum where the other is not."""
        return LorentzModel(
            self.epsilon_infinity + other.epsilon_infinity - np.eye(3),
            self.mu_infinity + other.mu_infinity - np.eye(3),
            self.terms + other.terms,
        )

    def turned(self, rotation: Array) -> "LorentzModel":
        """The medium after r → rotation @ r."""

        def turn(tensor: Array) -> Array:
            turned = rotation @ tensor @ rotation.T
            return (turned + turned.T) / 2 + 0.0

        terms = tuple(replace(term, sigma=turn(term.sigma)) for term in self.terms)
        return LorentzModel(turn(self.epsilon_infinity), turn(self.mu_infinity), terms)

    def plain(self) -> dict[str, Any]:
        """The model as JSON holds it."""
        terms = [
            {
                "block": term.block,
                "form": "drude" if term.is_drude else "lorentz",
                "frequency": term.frequency,
                "damping": term.damping,
                "sigma": term.sigma.tolist(),
            }
            for term in self.terms
        ]
        constants = self.epsilon_infinity.tolist(), self.mu_infinity.tolist()
        return {"epsilon_infinity": constants[0], "mu_infinity": constants[1], "terms": terms}

    @classmethod
    def of_plain(cls, plain: dict[str, Any]) -> "LorentzModel":
        terms = tuple(
            Term(t["block"], t["frequency"], t["damping"], np.array(t["sigma"]), t["form"] == "drude")
            for t in plain["terms"]
        )
        return cls(np.array(plain["epsilon_infinity"]), np.array(plain["mu_infinity"]), terms)
