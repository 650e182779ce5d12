"""How far the effective matrix can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.effective.fit.average import Average
from whitneyhom.effective.fit.grids import GENERIC_NODES, PointwiseFit
from whitneyhom.whitney.quadrature import panel_rule, slices

_TIME_REVERSAL = np.array([1, 1, 1, -1, -1, -1])


@dataclass(frozen=True)
class FitQuality:
    """Cell means of squared Frobenius norms, which add up over polarizations, and ‖I - Ψ⁺Ψ‖."""

    residual: float
    response: float
    fluctuation: float
    projector: float


def _square(matrices: Array) -> Array:
    return (matrices.real**2 + matrices.imag**2).sum(axis=(-2, -1))


def projector(eh: Array) -> Array:
    # I - Ψ⁺Ψ is Hermitian, so its norm is its largest eigenvalue.
    return np.abs(np.linalg.eigvalsh(np.eye(eh.shape[-1]) - pseudoinverse(eh) @ eh)).max(axis=-1)


def pointwise_qualities(
    fits: Sequence[PointwiseFit], averages: Sequence[Average], breaks: Sequence[Array | None] | None
) -> list[FitQuality]:
    """For fits that differ only in their waves, on common panels; None stands for a pole in the cell."""
    fit, somewhere = PointwiseFit.stack(fits), [nodes[:1] for nodes in GENERIC_NODES]
    projectors = projector(
        np.concatenate([fit.interpolants(g, somewhere)[0][:, 0, 0, 0] for g in fit.groups], -1)
    )
    if breaks is None:
        return [FitQuality(np.nan, np.nan, np.inf, norm) for norm in projectors.tolist()]
    mean = np.array([average.zeta for average in averages])[:, None, None, None]
    determined = np.array([average.determined for average in averages])[:, None, None, None, None]
    residual, response, fluctuation = sums = np.zeros((3, len(fits)))
    for nodes, weights in slices([panel_rule(ends, 4) for ends in breaks], len(fits)):
        zeta = fit.on_grid(nodes)
        fluctuation += (weights * _square((zeta - mean) * determined)).sum(axis=(1, 2, 3))
        for group in fit.groups:
            eh, db = fit.interpolants(group, nodes)
            residual += (weights * _square(db - zeta @ eh)).sum(axis=(1, 2, 3))
            response += (weights * _square(db)).sum(axis=(1, 2, 3))
    return [FitQuality(*values) for values in np.vstack([sums, projectors]).T.tolist()]


def constant_qualities(zeta: Array, eh: Array, db: Array) -> list[FitQuality]:
    """For plane waves (frequencies, components, waves), whose ζ does not vary."""
    eh, db = np.array([eh, db]) / np.linalg.norm(eh, axis=-2, keepdims=True)
    rows = zip(_square(db - zeta @ eh).tolist(), _square(db).tolist(), projector(eh).tolist(), strict=True)
    return [FitQuality(residual, response, 0.0, norm) for residual, response, norm in rows]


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
            "passivity": float(np.linalg.eigvalsh((block - block.conj().T) / 2j)[0])
            if len(known)
            else np.nan,
            "reciprocity": float(
                np.sqrt(_square(block - signs[:, None] * partner.T * signs) / _square(block))
            ),
        }
