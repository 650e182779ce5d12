"""The steps of the search for a Lorentz model: refining its parameters, and finding its next term."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.fitting.minimizing import Errors, as_real, minimize, quadratic_model
from whitneyhom.slab.fitting.oscillators import DAMPING, HIGHEST_RESONANCE, SQUARE, Oscillators, response

# A new term is tried at up to so many resonances in the band, and with these widths γ/f₀.
_RESONANCES, _WIDTHS = 60, (0.003, 0.02, 0.15, 1.0)
_OPTIONS: dict[str, Any] = {"x_scale": "jac", "ftol": 1e-3, "max_nfev": 50}


@dataclass(frozen=True, eq=False)
class EntryErrors:
    """The distance from the coordinates `wanted` (frequencies, k), under `weights` (frequencies, k, k)."""

    wanted: Array
    weights: Array

    def values(self, coordinates: Array) -> Array:
        return (self.weights @ (coordinates - self.wanted)[..., None])[..., 0]

    def slopes(self, coordinates: Array) -> Array:
        return self.weights


@dataclass(frozen=True, eq=False)
class Problem:
    """Errors at the relative frequencies `x`, which rise. `most` (2,) limits the terms in ε and in μ."""

    errors: Errors
    x: Array
    most: Array

    def sizes(self, model: Oscillators) -> Array:
        try:
            return np.nan_to_num(np.abs(self.errors.values(model.coordinates(self.x))), nan=np.inf)
        except np.linalg.LinAlgError:
            return np.full((len(self.x), 1), np.inf)

    def worst(self, model: Oscillators) -> float:
        return float(self.sizes(model).max())

    def norm(self, model: Oscillators) -> float:
        return float(np.linalg.norm(self.sizes(model)))

    def refined(self, model: Oscillators, power: int, **options: Any) -> Oscillators:
        try:
            values = minimize(
                self.errors,
                lambda values: model.changed(values).coordinates(self.x),
                lambda values: model.changed(values).derivatives(self.x),
                model.parameters[model.free],
                power,
                bounds=model.bounds,
                **_OPTIONS | options,
            )
        except (np.linalg.LinAlgError, ValueError):  # The search ran into a singular medium.
            return model
        return model.changed(values)

    def _candidates(self, is_lossless: bool) -> tuple[Array, Array]:
        """u and g of the terms to try: between the frequencies, beyond both ends, and Drude's."""
        x = self.x
        inner = ((x[1:] + x[:-1]) / 2)[:: 1 + len(x) // (_RESONANCES + 1)]
        above = 1 + (HIGHEST_RESONANCE - 1) * np.array([0.01, 0.04, 0.12, 0.35, 0.9])
        resonances = np.concatenate([x[0] * np.array([0, 0.6, 0.9]), inner, above])
        dampings = np.outer(np.maximum(resonances, x[0]), [0.0] if is_lossless else _WIDTHS)
        return (resonances**2).repeat(dampings.shape[1]), dampings.ravel()

    def extensions(self, model: Oscillators) -> Iterator[Oscillators]:
        """The model with its most promising new term in ε, and with that in μ.

        The promise is that of the linearized errors, with the other parameters free to follow.
        """
        at = model.coordinates(self.x)
        try:
            gradients, curvatures = quadratic_model(self.errors.values(at), self.errors.slopes(at))
            values, (low, high) = model.parameters[model.free], model.bounds
            is_inside = ~(np.isclose(values, low, atol=1e-6) | np.isclose(values, high))
            old = as_real(model.derivatives(self.x)[..., is_inside])
            old = old / (np.linalg.norm(old, axis=(0, 1)) + np.finfo(float).tiny)
            pulled = curvatures @ old
            inverse = np.linalg.pinv(np.tensordot(old, pulled, ([0, 1], [0, 1])), 1e-10, hermitian=True)
        except np.linalg.LinAlgError:
            return
        squares, dampings = self._candidates(model.is_lossless)
        for block in np.flatnonzero(model.counts() < self.most).tolist():
            axes = np.tensordot(model.form.projectors[block], model.form.blocks[block], ([1, 2], [1, 2]))
            new = axes.T[:, :, None] * response(self.x, squares, dampings)[:, None, None]
            new = as_real(new.reshape(len(self.x), axes.shape[1], -1))
            own, shared = (
                (new * (curvatures @ new)).sum(axis=(0, 1)),
                np.tensordot(pulled, new, ([0, 1], [0, 1])),
            )
            slope = np.tensordot(gradients, new) - np.tensordot(gradients, old) @ inverse @ shared
            left = own * (1 + 1e-6) - (shared * (inverse @ shared)).sum(axis=0)
            strengths = np.nan_to_num(-slope / left, posinf=0).clip(0)
            if strengths[best := int(np.nan_to_num(-slope * strengths).argmax())] > 0:
                axis, place = divmod(best, len(squares))
                row = np.zeros(8)
                row[SQUARE], row[DAMPING] = squares[place], dampings[place]
                shares = np.multiply.outer([1, 0.3, 0.1, 0.01], strengths[best] * np.eye(8)[axis])
                yield min((model.with_term(block, row + share) for share in shares), key=self.norm)

    def narrow_terms(self, model: Oscillators) -> int:
        """The number of resonances inside the band that are narrower than the step between frequencies."""
        terms, x = model.parameters[2:], self.x
        resonances = np.sqrt(terms[:, SQUARE])
        steps = np.diff(x, prepend=x[0], append=x[-1])[np.searchsorted(x, resonances)]
        return int((terms[:, DAMPING] < steps).sum())

    def grown(self, model: Oscillators) -> list[Oscillators]:
        """The `extensions` of a model, each at its least squares."""
        return [self.refined(each, 2) for each in self.extensions(model)]
