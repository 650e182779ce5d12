"""One constant matrix from a basis: the cell average of ζ(r), or the fit of constant fields."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array, pseudoinverse
from whitneyhom.cell.model import Weighting
from whitneyhom.effective import recipe
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.effective.fit.pointwise import PointwiseFit
from whitneyhom.waves.interface import COMPONENTS

# The quadrature may use this share of the tolerance.
QUADRATURE_SHARE = 0.1
# Whatever the tolerance, a relative field below the first is rounding, and one above the second is real.
_LEAST_NOISE, _MOST_NOISE = 1e-9, 0.1


@dataclass(frozen=True)
class Average:
    """The constant ζ of one polarization, on its components.

    determined: for each column, whether the waves determine it. The others hold meaningless numbers.
    error: the absolute error of the averaging itself. breaks: the panels of the quadrature, if one was used.
    is_transverse: the closed form was used, since the waves have no circulation along their axes.
    """

    zeta: Array
    determined: Array
    error: float = 0.0
    breaks: list[Array | None] | None = None
    is_transverse: bool = False


def quadrature_average(fit: PointwiseFit, phases: Array, tolerance: float) -> Average:
    """The cell mean of ζ(r). `phases` (waves, 3), the known k·aᵢ, show the quadrature its poles."""
    varies = np.any([group.varies for group in fit.groups], axis=0).tolist()
    zeta, error, breaks = recipe.cell_average(fit.on_grid, phases, varies, QUADRATURE_SHARE * tolerance)
    return Average(zeta, fit.leaks < noise(tolerance), error, breaks)


def pointwise_average(
    basis: WaveBasis, weighting: Weighting, tolerance: float, has_pole: bool = False
) -> Average:
    """The cell mean of the basis's ζ(r), by quadrature. It is NaN if ζ(r) has a pole in the cell."""
    fit = basis.fit(weighting, tolerance)
    if has_pole:
        unknown = np.full((len(fit.components),) * 2, UNKNOWN)
        return Average(unknown, fit.leaks < noise(tolerance))
    return quadrature_average(fit, basis.phases, tolerance)


def noise(tolerance: float) -> float:
    """The relative size of a field component that symmetry forbids but an unsymmetric mesh lets through."""
    return min(max(3 * tolerance, _LEAST_NOISE), _MOST_NOISE)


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
