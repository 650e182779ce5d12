"""The indicators that follow from ζ and its fit: all but `out_of_basis` and `discretization`."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array, least_absorption, pseudoinverse
from whitneyhom.effective.fit.average import Average
from whitneyhom.effective.fit.closed_form import transverse_squares
from whitneyhom.effective.fit.pointwise import GENERIC_NODES, PointwiseFit
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.effective.recipe import pole_breaks
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.whitney.quadrature import panel_rule, slices

_TIME_REVERSAL = np.array([1, 1, 1, -1, -1, -1])


@dataclass(frozen=True)
class FitQuality:
    """The parts of the indicators for one polarization, in Frobenius norms. The first three add up.

    residual: ⟨‖Ψᴰᴮ - ζ(r)Ψᴱᴴ‖²⟩. response: ⟨‖Ψᴰᴮ‖²⟩. fluctuation: ⟨‖ζ(r) - ζ‖²⟩.
    projector: the spectral norm of I - Ψᴱᴴ⁺Ψᴱᴴ.
    """

    residual: float
    response: float
    fluctuation: float
    projector: float


def _square(matrices: Array) -> Array:
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1))


def _qualities(squares: Array, eh: Array, has_pole: Array | bool = False) -> list[FitQuality]:
    """From the three mean squares (3, fits), and Ψᴱᴴ (fits, components, waves) at some point."""
    squares = np.where(has_pole, [[np.nan], [np.nan], [np.inf]], squares)
    # I - Ψ⁺Ψ is Hermitian, so its norm is its largest eigenvalue.
    projector = np.abs(np.linalg.eigvalsh(np.eye(eh.shape[-1]) - pseudoinverse(eh) @ eh)).max(axis=-1)
    return [FitQuality(*values) for values in np.vstack([squares, projector]).T.tolist()]


def fit_qualities(solutions: Sequence[Solution]) -> list[FitQuality]:
    """The quality of each fit, for solutions with the same directions and polarization."""
    if solutions[0].plane_waves:
        components = COMPONENTS[solutions[0].polarization]
        eh, db = np.array([s.plane_waves for s in solutions])[:, :, components].swapaxes(0, 1)
        eh, db = np.array([eh, db]) / np.linalg.norm(eh, axis=-2, keepdims=True)
        residual = _square(db - np.array([s.average.zeta for s in solutions]) @ eh)
        return _qualities(np.array([residual, _square(db), np.zeros(len(eh))]), eh)
    found: dict[Solution, FitQuality] = {}
    if closed := [s for s in solutions if s.average.is_transverse]:
        has_pole = np.array([s.zone_edge for s in closed])
        determined = np.array([s.average.determined for s in closed])
        squares, eh = transverse_squares([s.fitted for s in closed], determined, has_pole)
        found.update(zip(closed, _qualities(squares, eh, has_pole), strict=True))
    alike: dict[Hashable, list[Solution]] = defaultdict(list)
    for solution in (s for s in solutions if s not in found):
        alike[tuple(b if b is None else b.tobytes() for b in _panels(solution) or ())].append(solution)
    for group in alike.values():
        fits, averages = [s.fit for s in group], [s.average for s in group]
        found.update(zip(group, pointwise_qualities(fits, averages, _panels(group[0])), strict=True))
    return [found[solution] for solution in solutions]


def _panels(solution: Solution) -> list[Array | None] | None:
    """The ends of the quadrature's panels along each axis, or None if ζ(r) has a pole in the cell."""
    if solution.zone_edge:
        return None
    phases = solution.fitted.phases
    return solution.average.breaks or pole_breaks(phases, [bool(axis.any()) for axis in phases.T])


def pointwise_qualities(
    fits: Sequence[PointwiseFit], averages: Sequence[Average], breaks: Sequence[Array | None] | None
) -> list[FitQuality]:
    """The qualities of fits that differ only in their waves, by quadrature on the panels of `_panels`."""
    fit, somewhere = PointwiseFit.stack(fits), [nodes[:1] for nodes in GENERIC_NODES]
    sample = np.concatenate([fit.interpolants(g, somewhere)[0][:, 0, 0, 0] for g in fit.groups], -1)
    residual, response, fluctuation = squares = np.zeros((3, len(fits)))
    if breaks is None:
        return _qualities(squares, sample, has_pole=True)
    mean = np.array([average.zeta for average in averages])[:, None, None, None]
    determined = np.array([average.determined for average in averages])[:, None, None, None, None]
    for nodes, weights in slices([panel_rule(ends, 4) for ends in breaks], len(fits)):
        zeta = fit.on_grid(nodes)
        fluctuation += (weights * _square((zeta - mean) * determined)).sum(axis=(1, 2, 3))
        for group in fit.groups:
            eh, db = fit.interpolants(group, nodes)
            residual += (weights * _square(db - zeta @ eh)).sum(axis=(1, 2, 3))
            response += (weights * _square(db)).sum(axis=(1, 2, 3))
    return _qualities(squares, sample)


def matrix_indicators(
    zeta: Array, qualities: Sequence[FitQuality], reversed_zeta: Array | None = None
) -> dict[str, float]:
    """The indicators of ζ (6, 6) and its fit. Its undetermined part is left out.

    `reversed_zeta` is that of the cell with its bias reversed, if that is another cell.
    """
    known = np.flatnonzero(np.isfinite(zeta.diagonal()))
    block = zeta[known[:, None], known]
    partner = block if reversed_zeta is None else reversed_zeta[known[:, None], known]
    signs = _TIME_REVERSAL[known]
    fluctuation = sum(q.fluctuation for q in qualities)
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "in_basis": float(
                np.sqrt(np.divide(sum(q.residual for q in qualities), sum(q.response for q in qualities)))
            ),
            "projector": max(q.projector for q in qualities),
            "averaging": float(np.sqrt(fluctuation / np.nansum(np.abs(zeta) ** 2))),
            "passivity": float(least_absorption(block)) if len(known) else np.nan,
            "reciprocity": float(
                np.sqrt(_square(block - signs[:, None] * partner.T * signs) / _square(block))
            ),
        }
