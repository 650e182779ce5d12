"""The amplitudes of homogeneous slabs, for many media, frequencies, angles and thicknesses at once.

`UniformSlab` gives the same for one thickness, with surfaces and fields. A search needs these by the million.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.berreman import CURL_Y, berreman
from whitneyhom.slab.homogeneous import REFERENCE, plane_waves, sorted_waves
from whitneyhom.waves.light import Light

# For s and p: the components u, v and the normal one. With these signs, v/u of a forward wave is positive.
FIELDS = np.array([[2, 4, 3], [5, 1, 0]])
_SIGNS = np.array([[1, -1, 1], [1, 1, 1]])
_IS_S = np.isin(range(6), FIELDS[0])
# Entries between s and p below this are the rounding of a symmetry's projection.
_UNCOUPLED = 1e-12


def couples(matrices: Array) -> bool:
    """Whether any of these ζ (..., 6, 6) mixes s and p."""
    return bool((np.abs(matrices[..., _IS_S[:, None] != _IS_S]) > _UNCOUPLED).any())


@dataclass(frozen=True, eq=False)
class ModelSlabs:
    """The slabs of a use. Every array starts with the frequencies.

    sines: (frequencies, angles) k_y/ω. phases: (frequencies, layers) ω times the thickness, or infinity.
    admittances: (frequencies, angles, 2, 2), and defined: (frequencies, angles, 4, 4), as `Light` has them.
    is_open: (frequencies,) whether a medium lies behind the slab, and not a ground plane or nothing.
    """

    sines: Array
    phases: Array
    admittances: Array
    defined: Array
    is_open: Array

    @classmethod
    def of(cls, lights: Sequence[Sequence[Light]], thicknesses: Sequence[float] | Array) -> "ModelSlabs":
        """`lights` has the angles of each frequency."""
        return cls(
            np.array([[light.ky / light.omega for light in row] for row in lights]),
            np.outer([row[0].omega for row in lights], thicknesses),
            np.array([[light.admittances for light in row] for row in lights]),
            np.array([[light.defined for light in row] for row in lights]),
            np.array([len(row[0].outside) > 1 for row in lights]),
        )

    def at(self, frequencies: Any) -> "ModelSlabs":
        """The slabs of the frequencies that a slice, a list or a mask picks."""
        return ModelSlabs(*(getattr(self, each.name)[frequencies] for each in fields(self)))

    @property
    def is_half_space(self) -> bool:
        return bool(np.isinf(self.phases).any())

    def amplitudes(self, zeta: Array) -> Array:
        """(..., frequencies, angles, layers, 4, 4), as in `Scattering`, for ζ (..., frequencies, 6, 6)."""
        if self.is_half_space or couples(zeta):
            return self.of_coupled(zeta)
        found = np.zeros((*zeta.shape[:-2], self.sines.shape[1], self.phases.shape[1], 4, 4), complex)
        for wave in range(2):
            own = self.of_one_wave(zeta, wave)
            found[..., wave::2, wave::2] = own.reshape(*own.shape[:-1], 2, 2)
        return found * self.defined[:, :, None]

    def of_one_wave(self, zeta: Array, wave: int) -> Array:
        """(..., frequencies, angles, layers, 4): r, t_back, t and r_back of s (0) or p (1), if ζ keeps it.

        On (u, v), M = m + [[δ, b], [c, -δ]], whose waves have kx/ω = m ± q. The transfer matrix is scaled
        by the decaying exp(iqφ), so that no thickness overflows.
        """
        block, signs = np.ix_(FIELDS[wave], FIELDS[wave]), np.outer(_SIGNS[wave], _SIGNS[wave])
        rest = signs * (zeta[..., None, *block] - self.sines[..., None, None] * CURL_Y[block])
        reduced = rest[..., :2, :2] - rest[..., :2, 2:] * (rest[..., 2:, :2] / rest[..., 2:, 2:])
        c, uv, vu, b = (reduced[..., row, column, None] for row in range(2) for column in range(2))
        mean, delta = (vu + uv) / 2, (vu - uv) / 2
        q = 1j * np.sqrt(-delta * delta - b * c) + 1j * np.finfo(float).eps
        phases = 1j * self.phases[:, None]
        change = np.expm1(q * phases)
        decay = 1 + change
        sine = change * (1 + decay) / 2
        cosine, sine = 1 + sine, sine / q
        front, back, weight = self._sides[wave]

        def overlap(leaving: int, entering: int) -> Array:
            """What a wave of one sense in front gives of the wave against another sense behind."""
            slope = entering * front
            return cosine * (leaving * weight * slope - back) + sine * (
                leaving * weight * (c - delta * slope) - back * (delta + b * slope)
            )

        inverse = 1 / overlap(1, -1)
        passed = -2 * inverse * self.is_open[:, None, None]
        # A drift m can undo the decay, of which 1 + `change` has kept only the absolute accuracy.
        forward, backward = (
            (np.exp((q + s * mean) * phases) for s in (1, -1)) if mean.any() else (decay, decay)
        )
        amplitudes = -overlap(1, 1) * inverse, back * passed * backward, front * passed * forward
        return np.stack([*amplitudes, overlap(-1, -1) * inverse], axis=-1)

    @cached_property
    def _sides(self) -> list[tuple[Array, Array, Array]]:
        """For s and p: the admittance in front, and that behind as a ratio. A ground plane has s at 1/0."""
        front, back = (self.admittances[:, :, side, :, None] for side in range(2))
        is_open = self.is_open[:, None, None]
        return [
            (front[:, :, 0], np.where(is_open, back[:, :, 0], 1), 1.0 * is_open),
            (front[:, :, 1], back[:, :, 1], np.ones(is_open.shape)),
        ]

    @cached_property
    def _splits(self) -> tuple[Array, Array]:
        """For each side, (frequencies, angles, 4, 4), which takes ψ to the forward and backward waves."""
        is_open = self.is_open[:, None, None, None]
        front, back = (self.admittances[:, :, side] for side in range(2))
        # A ground plane lets nothing out, and holds E at zero in place of the incoming waves.
        closed = np.linalg.inv(REFERENCE) if self.is_half_space else np.eye(4, k=-2)
        behind = np.linalg.inv(plane_waves(np.where(is_open[..., 0], back, 1)))
        return np.linalg.inv(plane_waves(front)), np.where(is_open, behind, closed)

    def of_coupled(self, zeta: Array) -> Array:
        """The amplitudes for any ζ, from its four waves, each taken at the face from which it decays."""
        indices, waves = sorted_waves(berreman(zeta[..., None, :, :], self.sines)[0])
        is_forward = np.arange(4) > 1
        if self.is_half_space:
            across = np.zeros((1, 4))
        else:
            inward = np.where(is_forward, indices, -indices)
            across = np.exp(1j * inward[..., None, :] * self.phases[:, None, :, None])
        front, back = (
            (split @ waves)[..., None, :, :] * np.where(is_own, 1, across)[..., None, :]
            for split, is_own in zip(self._splits, (is_forward, ~is_forward), strict=True)
        )
        entering = np.concatenate([front[..., :2, :], back[..., 2:, :]], axis=-2)
        leaving = np.concatenate([front[..., 2:, :], back[..., :2, :]], axis=-2)
        return np.linalg.solve(entering.mT, leaving.mT).mT * self.defined[:, :, None]
