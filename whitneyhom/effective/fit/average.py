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
# A field that the basis lacks, such as that along a diagonal wave, leaks at least ½. No tolerance excuses it.
_LARGEST_LEAK = 0.3


@dataclass(frozen=True)
class Average:
    """The constant ζ of one polarization, on its components.

    determined: for each column, whether the waves determine it. The others hold meaningless numbers.
    error: the absolute error of the averaging itself. breaks: the panels of the quadrature, if one was used.
    is_transverse: the closed form was used, since the waves have no circulation along their axes.
    leaks: for each column, the part of its unit field that the waves do not span; see `is_determined`.
    """

    zeta: Array
    determined: Array
    error: float = 0.0
    breaks: list[Array | None] | None = None
    is_transverse: bool = False
    leaks: Array | float = 0.0


def quadrature_average(fit: PointwiseFit, phases: Array, tolerance: float) -> Average:
    """The cell mean of ζ(r). `phases` (waves, 3), the known k·aᵢ, show the quadrature its poles."""
    varies = np.any([group.varies for group in fit.groups], axis=0).tolist()
    zeta, error, breaks = recipe.cell_average(fit.on_grid, phases, varies, QUADRATURE_SHARE * tolerance)
    return Average(zeta, is_determined(fit.leaks, tolerance), error, breaks, leaks=fit.leaks)


def pointwise_average(
    basis: WaveBasis, weighting: Weighting, tolerance: float, has_pole: bool = False
) -> Average:
    """The cell mean of the basis's ζ(r), by quadrature. It is NaN if ζ(r) has a pole in the cell."""
    fit = basis.fit(weighting, tolerance)
    if has_pole:
        unknown = np.full((len(fit.components),) * 2, UNKNOWN)
        return Average(unknown, is_determined(fit.leaks, tolerance))
    return quadrature_average(fit, basis.phases, tolerance)


def is_determined(leaks: Array, tolerance: float) -> Array:
    """Which columns of ζ are given, from the `recipe.leaks` of their fields.

    A leak comes from a mesh's noise, or from a true field along k, as on a substrate. Either way it mixes
    that share of an unknown column into this one. The column is given if the tolerance allows for that, and
    the leak is then part of its entries' error.
    """
    return leaks < min(max(3 * tolerance, _LEAST_NOISE), _LARGEST_LEAK)


def noise(tolerance: float) -> float:
    """The relative size of a field component that symmetry forbids but an unsymmetric mesh lets through."""
    return min(max(3 * tolerance, _LEAST_NOISE), _MOST_NOISE)


def constant_fit(
    basis: WaveBasis, eh: Array, db: Array, tolerance: float, invariants: Invariants | None = None
) -> list[Average]:
    """The balanced fit of constant fields (frequencies, 6, waves), at each frequency.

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
    matrices, leaks = response @ pseudoinverse(span), recipe.leaks(span)
    fits = zip(matrices, is_determined(leaks, tolerance), leaks, strict=True)
    return [Average(zeta, determined, leaks=leak) for zeta, determined, leak in fits]
