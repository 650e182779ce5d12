"""A homogeneous slab with a full 6×6 ζ, in vacuum, by Berreman's 4×4 matrices."""

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.slab.scattering_matrix import ScatteringMatrix

_TANGENTIAL, _NORMAL = [1, 2, 4, 5], [0, 3]
# (D, B) = (-n × H, n × E) for a plane wave of n = k/ω. These are its parts along x and along y.
_CURL_X, _CURL_Y = (np.kron([[0, -1], [1, 0]], np.cross(axis, np.eye(3)).T) for axis in np.eye(3)[:2])
# For an exponent of norm ½, the next term is below rounding.
_TAYLOR_TERMS = 14


def _vacuum_waves(angles: Array) -> Array:
    """(..., 4, 4): (Ey, Ez, Hy, Hz) of forward s, forward p, backward s and backward p, at unit Ez or Hz."""
    unit = np.array([[0, 0, 0, 0], [1, 0, 1, 0], [0, 0, 0, 0], [0, 1, 0, 1]])
    tilted = np.array([[0, 1, 0, -1], [0, 0, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 0]])
    return unit + np.cos(np.radians(angles))[..., None, None] * tilted


# Inside, fields are split into the waves of normal incidence, which stay distinct at grazing angles.
_REFERENCE = _vacuum_waves(np.zeros(()))
_SPLIT = np.linalg.inv(_REFERENCE)


def _berreman(zeta: Array, angles: Array) -> tuple[Array, Array]:
    """Δ (..., 4, 4), with dψ/dx = iωΔψ for the split fields ψ; and (..., 6, 4), which gives (E, H) from ψ."""
    rest = zeta - np.sin(np.radians(angles))[..., None, None] * _CURL_Y
    whole = np.zeros((*rest.shape[:-1], 4), complex)
    whole[..., _TANGENTIAL, :] = _REFERENCE
    normal = rest[..., _NORMAL, :]
    whole[..., _NORMAL, :] = -np.linalg.solve(normal[..., _NORMAL], normal @ whole)
    return _SPLIT @ (_CURL_X.T @ rest @ whole)[..., _TANGENTIAL, :], whole


def _uniform(delta: Array, phase: Array | float) -> ScatteringMatrix:
    """A layer of thickness phase/ω: a slice so thin that its transfer matrix is harmless, doubled."""
    exponent = 1j * delta * np.asarray(phase)[..., None, None]
    size = np.abs(exponent).sum(axis=-1).max(initial=0)
    if not np.isfinite(size):
        raise np.linalg.LinAlgError
    doublings = int(np.ceil(np.log2(max(2 * size, 1))))
    transfer = np.eye(4)
    for term in range(_TAYLOR_TERMS, 0, -1):
        transfer = np.eye(4) + exponent @ transfer / (term * 2.0**doublings)
    return ScatteringMatrix.of_transfer(transfer).repeated(2**doublings)


def _surfaces(angles: Array) -> tuple[ScatteringMatrix, ScatteringMatrix]:
    waves = _vacuum_waves(angles)
    return ScatteringMatrix.of_transfer(_SPLIT @ waves), ScatteringMatrix.of_transfer(
        np.linalg.solve(waves, _REFERENCE)
    )


def slab_amplitudes(zeta: Array, angles: Array, phase: float) -> Array:
    """(..., 4, 4), as in `Scattering`. A finite ζ (..., 6, 6) and the angles, in degrees, broadcast.

    `phase` is ω times the thickness.
    """
    front, back = _surfaces(angles)
    return front.then(_uniform(_berreman(zeta, angles)[0], phase)).then(back).matrix


def completed(zeta: Array) -> Array:
    """ζ with the entries of vacuum where it is NaN, for use where `determined` allows it."""
    return np.where(np.isnan(zeta), np.eye(6), zeta)


def determined(zeta: Array, angles: Array, tolerance: float) -> Array:
    """(angles, 4, 4): the amplitudes that do not depend on the NaN entries of ζ (6, 6).

    Two arbitrary completions are compared. Couplings below the tolerance count as forbidden by symmetry.
    """
    unknown = np.isnan(zeta)
    if not unknown.any():
        return np.ones((len(angles), 4, 4), bool)
    cleaned = np.where(unknown | ((np.abs(zeta) < 3 * tolerance) & ~np.eye(6, dtype=bool)), 0, zeta)
    trials = cleaned + unknown * (np.eye(6) + np.random.default_rng(0).random((2, 1, 6, 6)))
    first, second = slab_amplitudes(trials, angles, 1 / max(1.0, np.abs(cleaned).max()))
    return np.abs(first - second) < 1e-13


def effective_amplitudes(zeta: Array, angles: Array, phase: float, tolerance: float) -> Array:
    """(angles, 4, 4) for a ζ (6, 6) that may hold NaN; NaN where that matters, or ζ is singular along x."""
    try:
        with np.errstate(all="ignore"):
            known = determined(zeta, angles, tolerance)
            return np.where(known, slab_amplitudes(completed(zeta), angles, phase), UNKNOWN)
    except np.linalg.LinAlgError:
        return np.full((len(angles), 4, 4), UNKNOWN)


def slab_field(zeta: Array, angle: float, omega: float, thickness: float, points: Array) -> Array:
    """(n, 6, 2): E and H at points (n, 3), for s and p from the front. The slab starts at x = 0."""
    angles = np.array(angle, float)
    x, place = np.unique(points[:, 0].round(12), return_inverse=True)
    (front, back), (delta, whole) = _surfaces(angles), _berreman(zeta, angles)
    depth = x.clip(0, thickness)
    before, behind = front.then(_uniform(delta, omega * depth)), _uniform(delta, omega * (thickness - depth))
    split = np.concatenate(before.between(behind.then(back)), axis=-2)[..., :2]
    # In the vacuum the field at the nearer face goes on as a forward and a backward wave.
    waves, outside = _SPLIT @ _vacuum_waves(angles), np.abs(x - depth) > 1e-9
    travel = np.exp(1j * omega * np.cos(np.radians(angle)) * np.outer(x - depth, [1, 1, -1, -1]))
    vacuum = _berreman(np.eye(6), angles)[1] @ waves @ (travel[..., None] * np.linalg.solve(waves, split))
    profile = np.where(outside[:, None, None], vacuum, whole @ split)
    return profile[place] * np.exp(1j * omega * np.sin(np.radians(angle)) * points[:, 1])[:, None, None]
