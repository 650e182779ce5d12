"""The cell average of ζ(r) without a quadrature, for waves along the axes of a cell with mirror planes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.effective import recipe
from whitneyhom.effective.fit.average import QUADRATURE_SHARE, Average, constant_fit, noise
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.interpolants import coarse_db
from whitneyhom.whitney.quadrature import gauss, slices

# Closer to a pole than this, in lattice coordinates, no short Gauss rule holds.
_NEAR_POLE = 0.05
# Nearer than this, the pole is in the cell but for rounding, and no quadrature holds.
_ON_POLE = 1e-9
# A stray circulation can move ζ by the first times its own relative size or, beside a pole, by the second
# over the pole's distance. On a lattice of rods the latter is up to 0.22, at distances from 1e-4 to 1.
_STRAY_GAIN = 50, 0.5
# Up to this relative size it is a small perturbation, whatever the tolerance.
_SMALL_STRAY = 3e-3


def transverse_averages(
    bases: Sequence[WaveBasis], forbidden: Sequence[bool], tolerance: float
) -> list[Average | None]:
    """The balanced average in closed form, for the bases that have it; they differ only in frequency.

    It holds for axis waves with no circulation along their axis, as in a cell with mirror planes. Then Ψᴰᴮ is
    constant and each column of Ψᴱᴴ is a constant times φ = (½ - u) + λ(½ + u), so the spans do not move, and
    ⟨1/φ⟩ = log λ / (λ - 1) is all there is to average. Through a pole that is the limit of vanishing loss.
    A small circulation along the axis, as an unsymmetric mesh leaves, is treated as a perturbation, but
    for the directions in which it is `forbidden` by symmetry.
    """
    along = bases[0].directions != 0
    averages: list[Average | None] = [None] * len(bases)
    if along.sum() != len(along):
        return averages
    theta = np.array([basis.phases for basis in bases])[:, along]
    corner = np.array([basis.circulations[..., ::4] for basis in bases])
    strays = np.abs(corner * along[:, None]).max(axis=(2, 3)) / np.abs(corner).max(axis=(2, 3))
    stray = (strays * ~np.array(forbidden)[bases[0].group]).max(axis=1)
    near = recipe.poles(theta)
    clearance = np.abs(near - near.real.clip(-0.5, 0.5)).min(axis=1)
    is_on_pole = clearance < _ON_POLE
    shares = stray * np.maximum(_STRAY_GAIN[0], _STRAY_GAIN[1] / np.where(is_on_pole, 1, clearance))
    if not (chosen := np.flatnonzero(stray < max(noise(tolerance), _SMALL_STRAY)).tolist()):
        return averages
    means = np.exp(-0.5j * theta[chosen]) / np.sinc(theta[chosen] / (2 * np.pi))
    closed = map(
        partial(Average, is_transverse=True), *_transverse_fit([bases[i] for i in chosen], means, tolerance)
    )
    for i, average in zip(chosen, closed, strict=True):
        is_noise, is_complete = stray[i] < noise(tolerance), average.determined.all()
        if shares[i] < QUADRATURE_SHARE * tolerance / 2:
            averages[i] = average
        elif clearance[i] > _NEAR_POLE and (is_noise or is_complete):
            averages[i] = _perturbed(bases[i], average, tolerance)
        elif is_noise and (shares[i] < tolerance / 2 or is_on_pole[i] or not is_complete):
            # No short rule works beside a pole. What is left out counts as error, unless the adaptive rule,
            # which needs a complete basis and a pole outside the cell, can do better.
            averages[i] = replace(average, error=float(shares[i] * np.linalg.norm(average.zeta, 2)))
    return averages


def transverse_fields(bases: Sequence[WaveBasis]) -> tuple[Array, Array]:
    """Ψᴱᴴ over φ, without the circulations along each wave's axis, and Ψᴰᴮ: each (bases, 6, waves)."""
    first = bases[0]
    corner = np.array([basis.circulations[..., ::4] for basis in bases]) * (first.directions == 0)[:, None]
    eh = (corner @ reciprocal(first.lattice).T).reshape(len(bases), -1, 6)
    return eh.mT, coarse_db(first.lattice.matrix, np.array([basis.fluxes for basis in bases]), np.zeros(3))


def _transverse_fit(bases: Sequence[WaveBasis], means: Array, tolerance: float) -> tuple[Array, Array]:
    """The average of those fields' ζ(r), from ⟨1/φ⟩ (bases, waves)."""
    eh, db = transverse_fields(bases)
    return constant_fit(bases[0], eh / means[:, None], db, tolerance)


def _perturbed(basis: WaveBasis, closed: Average, tolerance: float) -> Average | None:
    """What the stray circulations add is small, so two short Gauss rules give it, or say that they cannot."""
    fit, factors = basis.fit("balanced", tolerance), np.exp(1j * basis.phases[basis.directions != 0])
    rules = [gauss(4), gauss(3)]
    means = np.array([w @ (1 / (0.5 - u[:, None] + np.outer(0.5 + u, factors))) for u, w in rules])
    plain, added = _transverse_fit([basis] * 2, means, tolerance)[0], []
    for rule, without in zip(rules, plain, strict=True):
        ((nodes, weights),) = slices([rule if used else gauss(1) for used in map(np.any, basis.phases.T)])
        added.append((np.tensordot(weights, fit.on_grid(nodes), 3) - without) * closed.determined)
    error = float(np.linalg.norm(added[0] - added[1], 2))
    if error > QUADRATURE_SHARE * tolerance * max(1.0, np.abs(closed.zeta).max()):
        return None
    return replace(closed, zeta=closed.zeta + added[0], error=error)
