"""One constant matrix from a basis: the cell average of ζ(r), or the fit of constant fields."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array, pseudoinverse
from whitneyhom.cell.model import Weighting
from whitneyhom.effective import recipe
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.effective.fit.grids import PointwiseFit
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.waves.interface import COMPONENTS

# The quadrature may use this share of the tolerance.
QUADRATURE_SHARE = 0.1
# Components below this are rounding, whatever the tolerance.
_LEAST_NOISE = 1e-9


@dataclass(frozen=True)
class Average:
    """`zeta` on the polarization's components, with all columns filled; `determined` tells which hold.

    `error` bounds what the averaging itself adds. `breaks` are the quadrature's panels, if one was used.
    is_transverse: the waves have next to no circulation along their axes, so that the closed form holds.
    """

    zeta: Array
    determined: Array
    error: float = 0.0
    breaks: list[Array | None] | None = None
    is_transverse: bool = False


def quadrature_average(fit: PointwiseFit, phases: Array, tolerance: float) -> Average:
    """`phases` (waves, 3), the k·aᵢ that are known, tell the adaptive rule where to expect poles."""
    varies = np.any([group.varies for group in fit.groups], axis=0).tolist()
    zeta, error, breaks = recipe.cell_average(fit.on_grid, phases, varies, QUADRATURE_SHARE * tolerance)
    return Average(zeta, fit.leaks < noise(tolerance), error, breaks)


def pointwise_average(
    basis: WaveBasis, weighting: Weighting, tolerance: float, has_pole: bool = False
) -> Average:
    """By quadrature. Through a pole there is no average, and it is NaN."""
    fit = basis.fit(weighting, tolerance)
    if has_pole:
        unknown = np.full((len(fit.components),) * 2, UNKNOWN)
        return Average(unknown, fit.leaks < noise(tolerance))
    return quadrature_average(fit, basis.phases, tolerance)


def noise(tolerance: float) -> float:
    """The size of a field component that symmetry forbids but an unsymmetric mesh lets through."""
    return max(3 * tolerance, _LEAST_NOISE)


def constant_fit(
    basis: WaveBasis, eh: Array, db: Array, tolerance: float, invariants: Invariants | None = None
) -> tuple[Array, Array]:
    """The balanced fit of constant fields (..., 6, waves), and which of its columns they determine.

    With `invariants`, the images of the fields under that group are fitted along with them.
    """
    sizes = np.linalg.norm(eh, axis=-2, keepdims=True)
    eh, db = ((field / sizes)[..., COMPONENTS[basis.polarization], :] for field in (eh, db))
    members = basis.members()
    response, span = recipe.balanced_sums(
        [eh[..., m] for m in members], [db[..., m] for m in members], basis.weights, basis.norm
    )
    if invariants:
        response, span = invariants.part_of(response), invariants.part_of(span)
    return response @ pseudoinverse(span), recipe.leaks(span) < noise(tolerance)
