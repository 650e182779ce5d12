"""How well ζ(r) fits its waves and how far it varies, for the frequencies of a batch together."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.effective import recipe
from whitneyhom.effective.fit.closed_form import transverse_fields
from whitneyhom.effective.quality import indicators
from whitneyhom.effective.quality.indicators import FitQuality
from whitneyhom.effective.solve.solutions import Solution
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.whitney.quadrature import graded_rules


def fit_qualities(solutions: Sequence[Solution]) -> list[FitQuality]:
    """Of solutions with the same directions and polarization."""
    if solutions[0].plane_waves:
        components = COMPONENTS[solutions[0].polarization]
        eh, db = np.array([s.plane_waves for s in solutions])[:, :, components].swapaxes(0, 1)
        return indicators.constant_qualities(np.array([s.average.zeta for s in solutions]), eh, db)
    found: dict[Solution, FitQuality] = {}
    if transverse := [s for s in solutions if s.average.is_transverse]:
        found.update(zip(transverse, _transverse_qualities(transverse), strict=True))
    alike: dict[Hashable, list[Solution]] = defaultdict(list)
    for solution in (s for s in solutions if s not in found):
        alike[tuple(b if b is None else b.tobytes() for b in _panels(solution) or ())].append(solution)
    for group in alike.values():
        fits, averages = [s.fit for s in group], [s.average for s in group]
        found.update(
            zip(group, indicators.pointwise_qualities(fits, averages, _panels(group[0])), strict=True)
        )
    return [found[solution] for solution in solutions]


def _panels(solution: Solution) -> list[Array | None] | None:
    if solution.zone_edge:
        return None
    phases = solution.fitted.phases
    return solution.average.breaks or recipe.pole_breaks(phases, [bool(axis.any()) for axis in phases.T])


def _transverse_qualities(solutions: Sequence[Solution]) -> list[FitQuality]:
    """Where the closed form holds, ζ(r) = Σ Tₐ/φₐ over the waves a, with constant Tₐ = Dₐ ⊗ dualₐ.

    Each φₐ depends on the coordinate of its own direction g alone, so all means are one-dimensional. Below,
    a and b are waves of g, h is any wave, and n is a node.
    """
    bases = [solution.fitted for solution in solutions]
    first, count = bases[0], len(bases)
    shape = count, len(first.weights), -1
    eh, db = (fields[:, COMPONENTS[first.polarization]] for fields in transverse_fields(bases))
    duals = np.array(
        [
            w * recipe.duals(eh[..., m], first.norm)
            for m, w in zip(first.members(), first.weights, strict=True)
        ]
    )
    duals = duals.swapaxes(0, 1).reshape(count, -1, eh.shape[1])
    duals = duals @ pseudoinverse(eh @ duals)
    theta = np.array([basis.phases for basis in bases]).sum(axis=-1).reshape(shape)
    has_pole = np.array([solution.zone_edge for solution in solutions])
    u, weights = graded_rules(recipe.poles(theta * ~has_pole[:, None, None]))
    phi = (0.5 - u)[:, :, None] + np.exp(1j * theta)[..., None] * (0.5 + u)[:, :, None]
    means = ((1 / phi) @ weights[..., None])[..., 0]
    swings = 1 / phi - means[..., None]
    covariance = (swings.conj() * weights[:, :, None]) @ swings.mT

    responses = db.mT.reshape(*theta.shape, -1)
    spread = covariance * (responses.conj() @ responses.mT)
    determined = np.array([solution.average.determined for solution in solutions])
    known = (duals * determined[:, None]).reshape(*theta.shape, -1)
    fluctuation = (spread * (known.conj() @ known.mT)).sum(axis=(1, 2, 3)).real

    shares = duals @ eh
    by_group = shares.reshape(*theta.shape, -1)
    is_own = first.group == np.arange(shape[1])[:, None]
    from_others = (by_group.conj() * (spread @ by_group)).sum(axis=2).real * ~is_own
    powers = (np.abs(phi) ** 2 @ weights[..., None]).reshape(count, -1)
    residual = (from_others.sum(axis=1) * powers).sum(axis=1)
    predicted = db @ (means.reshape(count, -1, 1) * shares)
    for g, m in enumerate(first.members()):
        own = responses[:, g, :, :, None] * by_group[:, g, :, None][..., m]
        varying = (own.reshape(count, len(m), -1).mT @ swings[:, g]).reshape(count, -1, len(m), u.shape[-1])
        misses = db[..., m, None] - (predicted[..., m, None] + varying) * phi[:, g, None]
        residual += ((misses.real**2 + misses.imag**2).sum(axis=(1, 2)) * weights[:, g]).sum(axis=1)
    rows = np.array([residual, (np.abs(db) ** 2).sum(axis=(1, 2)), fluctuation, indicators.projector(eh)])
    rows[:3, has_pole] = [[np.nan], [np.nan], [np.inf]]
    return [FitQuality(*values) for values in rows.T.tolist()]
