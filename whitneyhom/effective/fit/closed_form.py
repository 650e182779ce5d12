"""Steps 3 to 5 of the recipe in closed form, for waves along the axes of a cell with mirror planes.

Such a wave has no circulation on the edges along its own axis. Its column of Ψᴰᴮ is then constant, and that
of Ψᴱᴴ is a constant times φ = (½ - u) + λ(½ + u), with u the coordinate along the axis and λ the Bloch
factor. So the span of each direction's waves is the same everywhere, and

    ζ(r) = Σ Tₐ/φₐ over the waves a, with constant matrices Tₐ.

Only ⟨1/φ⟩ = log λ / (λ - 1) is left to average. Through a pole that is the limit of vanishing loss.
"""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.effective import recipe
from whitneyhom.effective.fit.average import QUADRATURE_SHARE, Average, constant_fit, noise
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.interpolants import coarse_db
from whitneyhom.whitney.quadrature import graded_rules

# A pole this close to the cell, in lattice coordinates, makes a quadrature slow and sensitive to noise.
_NEAR_POLE = 0.05
# A pole this close is inside the cell but for rounding, and no quadrature converges.
_ON_POLE = 1e-9
# A circulation along a wave's axis, of relative size s, changes ζ by a share of up to 50 s, or 0.5 s/d at a
# distance d from a pole. On a lattice of rods the second factor reaches 0.22, for d from 1e-4 to 1.
_STRAY_GAIN, _STRAY_GAIN_AT_POLE = 50, 0.5


def transverse_averages(
    bases: Sequence[WaveBasis], forbidden: Sequence[bool], tolerance: float
) -> list[Average | None]:
    """The average of ζ(r) for bases that differ only in frequency, or None where it takes the quadrature.

    An unsymmetric mesh leaves a stray circulation along the axes. It is ignored in the directions in which
    symmetry has it `forbidden`, and elsewhere if it is too small to matter. Beside a pole, where the
    quadrature would amplify such noise, the closed form is used as well, with the noise in its error.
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
    shares = stray * np.maximum(_STRAY_GAIN, _STRAY_GAIN_AT_POLE / np.where(is_on_pole, 1, clearance))
    is_exact = shares < QUADRATURE_SHARE * tolerance / 2
    is_noise_at_pole = (clearance <= _NEAR_POLE) & (stray < noise(tolerance))
    if not (chosen := np.flatnonzero(is_exact | is_noise_at_pole).tolist()):
        return averages
    means = np.exp(-0.5j * theta[chosen]) / np.sinc(theta[chosen] / (2 * np.pi))
    eh, db = _constant_parts([bases[i] for i in chosen])
    for i, fit in zip(chosen, constant_fit(bases[0], eh / means[:, None], db, tolerance), strict=True):
        # Beside a pole the quadrature does better only with a complete basis, and the pole outside the cell.
        if shares[i] < tolerance / 2 or is_on_pole[i] or not fit.determined.all():
            error = 0.0 if is_exact[i] else float(shares[i] * np.linalg.norm(fit.zeta, 2))
            averages[i] = Average(fit.zeta, fit.determined, error, is_transverse=True, leaks=fit.leaks)
    return averages


def _constant_parts(bases: Sequence[WaveBasis]) -> tuple[Array, Array]:
    """Ψᴱᴴ/φ, without the circulations along each wave's axis, and Ψᴰᴮ: each (bases, 6, waves)."""
    first = bases[0]
    corner = np.array([basis.circulations[..., ::4] for basis in bases]) * (first.directions == 0)[:, None]
    eh = (corner @ reciprocal(first.lattice).T).reshape(len(bases), -1, 6)
    return eh.mT, coarse_db(first.lattice.matrix, np.array([basis.fluxes for basis in bases]), np.zeros(3))


def transverse_squares(bases: Sequence[WaveBasis], determined: Array, has_pole: Array) -> tuple[Array, Array]:
    """The mean squares of `FitQuality` as rows (3, bases), and Ψᴱᴴ/φ (bases, components, waves).

    Each φ depends on the coordinate of its own direction alone, so all means are one-dimensional. The grid of
    the general route would make a sweep of a rod lattice a third slower. The result means nothing for a basis
    that `has_pole` in the cell.
    """
    first, count = bases[0], len(bases)
    eh, db = (fields[:, COMPONENTS[first.polarization]] for fields in _constant_parts(bases))
    # Tₐ is the outer product of column a of Ψᴰᴮ with row a of `duals`.
    groups = zip(first.members(), first.weights, strict=True)
    duals = np.concatenate([w * recipe.duals(eh[..., m], first.norm) for m, w in groups], axis=1)
    duals = duals @ pseudoinverse(eh @ duals)

    # From here on arrays begin with (bases, directions, waves of the direction).
    theta = np.array([basis.phases for basis in bases]).sum(axis=-1).reshape(count, len(first.weights), -1)
    u, weights = graded_rules(recipe.poles(theta * ~has_pole[:, None, None]))
    phi = (0.5 - u)[:, :, None] + np.exp(1j * theta)[..., None] * (0.5 + u)[:, :, None]
    means = ((1 / phi) @ weights[..., None])[..., 0]
    swings = 1 / phi - means[..., None]
    responses = db.mT.reshape(*theta.shape, -1)
    # The covariances of the columns of Ψᴰᴮ/φ. Those of different directions vanish.
    covariance = ((swings.conj() * weights[:, :, None]) @ swings.mT) * (responses.conj() @ responses.mT)
    known = (duals * determined[:, None]).reshape(*theta.shape, -1)
    fluctuation = (covariance * (known.conj() @ known.mT)).sum(axis=(1, 2, 3)).real

    # A wave's residual has one part from the variation of ζ(r) along the other directions...
    overlaps = duals @ eh
    by_group = overlaps.reshape(*theta.shape, -1)
    is_own = first.group == np.arange(len(first.weights))[:, None]
    from_others = (by_group.conj() * (covariance @ by_group)).sum(axis=2).real * ~is_own
    powers = (np.abs(phi) ** 2 @ weights[..., None]).reshape(count, -1)
    residual = (from_others.sum(axis=1) * powers).sum(axis=1)
    # ...and one from ζ(r) averaged over those, which varies along the wave's own.
    predicted = db @ (means.reshape(count, -1, 1) * overlaps)
    for g, m in enumerate(first.members()):
        own = responses[:, g, :, :, None] * by_group[:, g, :, None][..., m]
        varying = (own.reshape(count, len(m), -1).mT @ swings[:, g]).reshape(count, -1, len(m), u.shape[-1])
        misses = db[..., m, None] - (predicted[..., m, None] + varying) * phi[:, g, None]
        residual += ((misses.real**2 + misses.imag**2).sum(axis=(1, 2)) * weights[:, g]).sum(axis=1)
    return np.array([residual, (np.abs(db) ** 2).sum(axis=(1, 2)), fluctuation]), eh
