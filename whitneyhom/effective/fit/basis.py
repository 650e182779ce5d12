"""The basis waves of one polarization, scaled and ready to be fitted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Polarization, Weighting
from whitneyhom.effective.fit.pointwise import Group, PointwiseFit
from whitneyhom.effective.recipe import bloch_integrals, unit_scale
from whitneyhom.waves.interface import COMPONENTS, Statics, WavePairs
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.forms import EDGE_AXIS, FACE_AXIS
from whitneyhom.whitney.interpolants import gram_matrix


@dataclass(frozen=True)
class WaveBasis:
    """The basis waves at one frequency, each scaled so that (E, H) has an RMS of 1 over the cell.

    directions: (waves, 3) signed integers. phases: (waves, 3), k·aᵢ.
    circulations: (waves, 2, 12). fluxes: (waves, 2, 6).
    group: (waves,), the direction pair of each wave, which has the weight weights[group].
    fields: maps Cartesian points (n, 3) in the cell to the microscopic e and h, (n, 6, waves).
    scale: (waves,), the factor that was applied to the engine's waves.
    metric: (6, 6), in which the balanced fit measures (E, H); None for the ordinary one.
    """

    lattice: Lattice
    polarization: Polarization
    directions: Array
    phases: Array
    circulations: Array
    fluxes: Array
    group: Array
    weights: Sequence[float]
    fields: Callable[[Array], Array]
    scale: Array
    metric: Array | None = None

    @property
    def norm(self) -> Array | None:
        """The square root of the metric, on the polarization's components."""
        components = COMPONENTS[self.polarization]
        return None if self.metric is None else np.linalg.cholesky(self.metric[components][:, components]).T

    @property
    def k(self) -> Array:
        """(waves, 3) Cartesian, in units of 1/a."""
        return self.phases @ reciprocal(self.lattice).T

    def members(self) -> list[Array]:
        """The indices of the waves of each direction."""
        return [np.flatnonzero(self.group == g) for g in range(len(self.weights))]

    def fit(self, weighting: Weighting, noise: float) -> PointwiseFit:
        """The fit of ζ(r). Waves of a direction whose phases agree to the relative `noise` are degenerate."""
        groups = [
            self._orthonormal(waves, weight, noise)
            for waves, weight in zip(self.members(), self.weights, strict=True)
        ]
        if weighting == "plain":
            groups = [
                Group(
                    np.concatenate([g.circulations for g in groups]),
                    np.concatenate([g.fluxes for g in groups]),
                    emphasis=np.concatenate([np.full(len(g.fluxes), np.sqrt(g.weight)) for g in groups]),
                )
            ]
        norm = None if weighting == "plain" else self.norm
        return PointwiseFit(self.lattice.matrix, COMPONENTS[self.polarization], tuple(groups), norm)

    def _orthonormal(self, waves: Array, weight: float, noise: float) -> Group:
        circulations, fluxes, phases = self.circulations[waves], self.fluxes[waves], self.phases[waves]
        if len(waves) == 2:  # opposite waves, and so not degenerate
            return Group(circulations, fluxes, weight)
        gaps = np.abs(phases[:, None] - phases).max(axis=-1)
        degenerate = gaps <= noise * np.abs(phases).max(axis=-1)
        degenerate &= degenerate.T
        if degenerate.sum() > len(waves):
            values, vectors = np.linalg.eigh(gram_matrix(self.lattice.matrix, circulations) * degenerate)
            mixing = (vectors / np.sqrt(np.maximum(values, 1e-14))) @ vectors.conj().T
            # A sum of products, not a matrix product, keeps equal circulations equal to the last bit.
            circulations = (mixing[:, :, None, None] * circulations[:, None]).sum(axis=0)
            fluxes = (mixing[:, :, None, None] * fluxes[:, None]).sum(axis=0)
        return Group(circulations, fluxes, weight)


def bloch_bases(
    lattice: Lattice,
    polarization: Polarization,
    frequencies: Sequence[float],
    waves: Sequence[Sequence[WavePairs]],
    weights: Sequence[float],
    metric: Array | None,
) -> list[WaveBasis]:
    """One basis for each frequency. `waves[i][j]` has the waves of frequency i and direction j."""
    count, pairs = len(waves[0][0].index), [pair for chosen in waves for pair in chosen]
    axes = np.repeat([pair.direction for pair in pairs], count, axis=0)
    phases = np.concatenate([pair.phases for pair in pairs])[:, None] * axes
    omega = np.repeat(2 * np.pi * np.array(frequencies), count * len(weights))
    circulations, fluxes = bloch_integrals(
        lattice.matrix, np.concatenate([p.corner for p in pairs]), phases, omega
    )
    scale = unit_scale(lattice.matrix, circulations)
    circulations, fluxes = circulations * scale[:, None, None], fluxes * scale[:, None, None]
    group = np.repeat(np.arange(len(weights)), count)
    directions = axes[: len(group)] * np.tile(np.repeat([1, -1], count // 2), len(weights))[:, None]
    parts = [slice(i * len(group), (i + 1) * len(group)) for i in range(len(waves))]
    return [
        WaveBasis(
            lattice=lattice,
            polarization=polarization,
            directions=directions,
            phases=phases[part],
            circulations=circulations[part],
            fluxes=fluxes[part],
            group=group,
            weights=weights,
            fields=partial(_fields, chosen, scale[part]),
            scale=scale[part],
            metric=metric,
        )
        for chosen, part in zip(waves, parts, strict=True)
    ]


def _fields(pairs: Sequence[WavePairs], scale: Array, points: Array) -> Array:
    return (
        np.concatenate([pair.fields.at(pair.coefficients, pair.phases, points) for pair in pairs], -1) * scale
    )


def static_basis(lattice: Lattice, polarization: Polarization, statics: Statics) -> WaveBasis:
    count = len(statics.applied)
    circulations = np.eye(6, dtype=complex)[statics.applied].reshape(count, 2, 3)[..., EDGE_AXIS]
    areas = abs(np.linalg.det(lattice.matrix)) * reciprocal(lattice)[:, FACE_AXIS]
    scale = unit_scale(lattice.matrix, circulations)
    return WaveBasis(
        lattice=lattice,
        polarization=polarization,
        directions=np.eye(3, dtype=int)[statics.applied % 3],
        phases=np.zeros((count, 3), complex),
        circulations=circulations * scale[:, None, None],
        fluxes=(statics.means.reshape(count, 2, 3) @ areas[:, ::2])[..., FACE_AXIS] * scale[:, None, None],
        group=np.zeros(count, int),
        weights=(1.0,),
        fields=lambda points: statics.fields(points) * scale,
        scale=scale,
    )
