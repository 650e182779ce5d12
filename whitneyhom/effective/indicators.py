"""How far the effective matrix can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.cell.geometry import Lattice
from whitneyhom.effective.average import Average
from whitneyhom.effective.fit import GENERIC_NODES, PointwiseFit
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import folded, reciprocal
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


def _projector(eh: Array) -> Array:
    # I - Ψ⁺Ψ is Hermitian, so its norm is its largest eigenvalue.
    return np.abs(np.linalg.eigvalsh(np.eye(eh.shape[-1]) - pseudoinverse(eh) @ eh)).max(axis=-1)


def pointwise_qualities(
    fits: Sequence[PointwiseFit], averages: Sequence[Average], breaks: Sequence[Array | None] | None
) -> list[FitQuality]:
    """For fits that differ only in their waves, on common panels; None stands for a pole in the cell."""
    fit, somewhere = PointwiseFit.stack(fits), [nodes[:1] for nodes in GENERIC_NODES]
    projectors = _projector(
        np.concatenate([fit.interpolants(g, somewhere)[0][:, 0, 0, 0] for g in fit.groups], -1)
    )
    if breaks is None:
        return [FitQuality(np.nan, np.nan, np.inf, projector) for projector in projectors.tolist()]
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


def constant_quality(zeta: Array, eh: Array, db: Array) -> FitQuality:
    """For the plane waves (components, waves) of the face method, whose ζ does not vary."""
    sizes = np.linalg.norm(eh, axis=0)
    return FitQuality(
        _square((db - zeta @ eh) / sizes).item(),
        _square(db / sizes).item(),
        0.0,
        _projector(eh / sizes).item(),
    )


def predicted_phases(zeta: Array, components: list[int], gradient: Array, omega: Array) -> Array:
    """(frequencies, waves): θ of plane waves k = θ gradient in the media ζ: -k × H = ωD, k × E = ωB."""
    x, y, z = gradient
    maxwell = np.zeros((6, 6))
    maxwell[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    maxwell[:3, 3:] = maxwell[3:, :3].T
    speeds = np.linalg.eigvals(np.linalg.solve(zeta, maxwell[components][:, components]))
    # A third of the eigenvalues are zero; they belong to longitudinal fields.
    return omega[:, None] / np.take_along_axis(
        speeds, np.argsort(np.abs(speeds))[:, len(components) // 3 :], -1
    )


def out_of_basis(
    zeta: Array, components: list[int], lattice: Lattice, omega: Array, probes: Sequence[WavePairs]
) -> Array:
    """The largest relative error in k at each frequency, with each probe wave matched to one prediction."""
    predicted = predicted_phases(zeta, components, reciprocal(lattice) @ probes[0].direction, omega)
    true = np.array([probe.phases for probe in probes])[..., None]
    errors = np.abs(folded(predicted[:, None] - true) / true)
    waves = range(errors.shape[-1])
    return errors[:, waves, list(permutations(waves))].max(axis=-1).min(axis=-1)


def matrix_indicators(zeta: Array, qualities: Sequence[FitQuality]) -> dict[str, float]:
    """The indicators that need no further solve. `zeta` is (6, 6); its undetermined part is left out."""
    known = np.flatnonzero(np.isfinite(zeta.diagonal()))
    block = zeta[known[:, None], known]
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
            "reciprocity": float(np.sqrt(_square(block - signs[:, None] * block.T * signs) / _square(block))),
        }
