"""A homogeneous slab with a full 6×6 ζ, by Berreman's 4×4 matrices. All is in the slab's axes."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.slab.berreman import berreman
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.light import Light

# Terms of the matrix exponential's series. For an exponent of norm ½, the next one is below rounding.
_TAYLOR_TERMS = 14
# A trace of loss, far below any tolerance, separates the two waves that graze at a critical angle.
_TRACE_OF_LOSS = 1e-15


def plane_waves(admittances: Array) -> Array:
    """(..., 4, 4): (Ey, Ez, Hy, Hz) of forward s, forward p, backward s and backward p, at unit Ez or Hz.

    admittances: (..., 2), as `Light` has them.
    """
    unit = np.array([[0, 0, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0], [0, 1, 0, 1]])
    tilted = np.array([[0, 1, 0, -1], [0, 0, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 0]])
    return unit + np.tile(admittances, 2)[..., None, :] * tilted


# Inside, fields are split into vacuum's waves of normal incidence, which stay distinct at grazing angles.
REFERENCE = plane_waves(np.ones(2))
_SPLIT = np.linalg.inv(REFERENCE)
_SENSES = np.array([1, 1, -1, -1])
# A ground plane takes any H, and no E.
_GROUND = np.eye(4, k=-2)


def _uniform(matrix: Array, phase: Array | float) -> ScatteringMatrix:
    """A layer of thickness phase/ω, by doubling a slice so thin that its transfer matrix is accurate."""
    exponent = 1j * _SPLIT @ matrix @ REFERENCE * np.asarray(phase)[..., None, None]
    size = np.abs(exponent).sum(axis=-1).max(initial=0)
    if not np.isfinite(size):
        raise np.linalg.LinAlgError
    doublings = int(np.ceil(np.log2(max(2 * size, 1))))
    transfer = np.eye(4)
    for term in range(_TAYLOR_TERMS, 0, -1):
        transfer = np.eye(4) + exponent @ transfer / (term * 2.0**doublings)
    return ScatteringMatrix.of_transfer(transfer).repeated(2**doublings)


def sorted_waves(matrix: Array) -> tuple[Array, Array]:
    """kx/ω (..., 4) and ψ (..., 4, 4) of the waves of M. The last two decay, or carry power, toward +x."""
    indices, waves = np.linalg.eig(_SPLIT @ matrix @ REFERENCE + 1j * _TRACE_OF_LOSS * np.diag(_SENSES))
    order = np.argsort(indices.imag + _SENSES @ np.abs(waves) ** 2)
    return np.take_along_axis(indices, order, -1), REFERENCE @ np.take_along_axis(
        waves, order[..., None, :], -1
    )


def completed(zeta: Array) -> Array:
    """ζ with the entries of vacuum where it is NaN, for use where `UniformSlab.of_zeta` allows it."""
    return np.where(np.isnan(zeta), np.eye(6), zeta)


class UniformSlab:
    """A homogeneous slab, or with infinite thickness a half-space, lit at several angles.

    Amplitudes are (..., angles, 4, 4), as in `Scattering`.
    """

    def __init__(self, lights: Sequence[Light], thickness: float) -> None:
        self.lights, self.thickness, self._omega = lights, thickness, lights[0].omega
        self._sines = np.array([light.ky for light in lights]) / self._omega
        self._front, self._back = plane_waves(
            np.array([light.admittances for light in lights]).swapaxes(0, 1)
        )
        self.defined = np.array([light.defined for light in lights])
        self._reaches = self.defined.copy()
        if len(lights[0].outside) == 1:
            self._back, self._reaches[:, 2:] = _GROUND, False

    def _entrance(self, surface: Array | None = None) -> ScatteringMatrix:
        return ScatteringMatrix.of_interface(
            self._front if surface is None else surface @ self._front, REFERENCE
        )

    def _rest(
        self, matrix: Array, depth: Array | float, surface: Array | None = None, forward: Array | None = None
    ) -> ScatteringMatrix:
        """The scattering matrix of all that lies behind these depths."""
        if self.thickness == np.inf:
            waves = sorted_waves(matrix)[1][..., 2:] if forward is None else forward[None]
            return ScatteringMatrix.of_half_space(_SPLIT @ waves, 2)
        end = ScatteringMatrix.of_interface(REFERENCE if surface is None else surface @ REFERENCE, self._back)
        return _uniform(matrix, self._omega * (self.thickness - depth)).then(end)

    def of_matrix(
        self,
        matrix: Array,
        front: Array | None = None,
        back: Array | None = None,
        forward: Array | None = None,
    ) -> Array:
        """The amplitudes for Berreman's M and the two surface matrices, each (..., angles, 4, 4).

        `forward` (4, 2) may give ψ of the two waves that run into a half-space.
        """
        return self._entrance(front).then(self._rest(matrix, 0.0, back, forward)).matrix * self._reaches

    def of_finite_zeta(self, zeta: Array) -> Array:
        """The amplitudes for a finite ζ (..., 6, 6), whose leading axes broadcast with the angles."""
        return self.of_matrix(berreman(zeta, self._sines)[0])

    def _determined(self, zeta: Array, tolerance: float) -> Array:
        """Which amplitudes do not depend on the NaN entries of ζ (6, 6).

        A thin slab is solved with two arbitrary completions. Couplings below the tolerance count as 0.
        """
        unknown = np.isnan(zeta)
        if not unknown.any():
            return np.ones(self.defined.shape, bool)
        cleaned = np.where(unknown | ((np.abs(zeta) < 3 * tolerance) & ~np.eye(6, dtype=bool)), 0, zeta)
        trials = cleaned + unknown * (np.eye(6) + np.random.default_rng(0).random((2, 1, 6, 6)))
        thin = UniformSlab(self.lights, 1 / (self._omega * max(1.0, np.abs(cleaned).max())))
        first, second = thin.of_finite_zeta(trials)
        return np.abs(first - second) < 1e-13 * np.maximum(1, np.abs(first))

    def of_zeta(self, zeta: Array, tolerance: float) -> Array:
        """The amplitudes for ζ (6, 6). They are NaN where they need a NaN entry, or ζ is singular along x."""
        try:
            with np.errstate(all="ignore"):
                known = self._determined(zeta, tolerance)
                return np.where(known, self.of_finite_zeta(completed(zeta)), UNKNOWN)
        except np.linalg.LinAlgError:
            return np.full(self.defined.shape, UNKNOWN)

    def field(self, zeta: Array, points: Array) -> Array:
        """(n, 6, 2): E and H at points (n, 3), for s and p from the front, for a slab with one angle."""
        (light,), (matrix, whole) = self.lights, berreman(zeta, self._sines)
        x, place = np.unique(points[:, 0].round(12), return_inverse=True)
        depth = x.clip(0, self.thickness)
        before = self._entrance().then(_uniform(matrix, self._omega * depth))
        split = np.concatenate(before.between(self._rest(matrix, depth)), axis=-2)[..., :2]
        profile = whole @ REFERENCE @ split * (np.abs(x - depth) < 1e-9)[:, None, None]
        # Outside: the incident, the reflected and the transmitted wave.
        leaving = self.of_matrix(matrix)[0, :, :2]
        waves = [(0, 1, np.eye(2)), (0, -1, leaving[:2]), (1, 1, leaving[2:])][: len(light.outside) + 1]
        for side, sense, amplitudes in waves:
            medium, beyond = light.outside[side], (x - depth) * (2 * side - 1) >= 1e-9
            tangential = plane_waves(sense * light.admittances[side])[:, :2] @ amplitudes
            vector = berreman(np.diag(medium.tensors[:, 0, 0].repeat(3)), self._sines)[1] @ tangential
            profile[beyond] += (
                np.exp(1j * sense * light.kx(medium) * (x - depth)[beyond])[:, None, None] * vector
            )
        return profile[place] * np.exp(1j * light.ky * points[:, 1])[:, None, None]
