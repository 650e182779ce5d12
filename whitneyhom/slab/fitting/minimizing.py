"""The search for the least Σ|error|^power, whose high powers come close to the worst error.

A medium has complex coordinates at each frequency, on which its errors depend analytically. The coordinates
in turn depend on real parameters: linearly for one ζ, and through its resonances for a Lorentz model.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.fitting.amplitudes import ModelSlabs, couples

# Changing ζ by its own size costs as much as this error in an amplitude. So entries without effect stay.
RESTRAINT = 1e-3
# The step of the central differences: about the cube root of rounding.
_STEP = 1e-6
# A direction that is smaller than this share of the largest is rounding.
_RANK = 1e-9


class Errors(Protocol):
    def values(self, coordinates: Array) -> Array:
        """(frequencies, m) complex errors at the coordinates (frequencies, k)."""

    def slopes(self, coordinates: Array) -> Array:
        """(frequencies, m, k): their derivatives."""


@dataclass(frozen=True, eq=False)
class Targets:
    """Real slabs to be met. real: (frequencies, angles, layers, 4, 4), NaN where an amplitude does not count.

    incident: which of s (0) and p (1) are solved. weights: the factors of their errors.
    """

    slabs: ModelSlabs
    real: Array
    incident: Sequence[int]
    weights: tuple[float, float] = (1.0, 1.0)

    def at(self, frequencies: Any) -> "Targets":
        return replace(self, slabs=self.slabs.at(frequencies), real=self.real[frequencies])

    @cached_property
    def counted(self) -> Array:
        """Which amplitudes count: those that exist, are known, and belong to the solved polarizations."""
        lit = np.isin([0, 1, 0, 1], self.incident)
        return np.isfinite(self.real) & self.slabs.defined[:, :, None] & np.outer(lit, lit)


class SlabErrors:
    """The errors in r and t of ζ = `base` (frequencies, 6, 6) + coordinates · `directions` (k, 6, 6)."""

    def __init__(self, targets: Targets, base: Array, directions: Array) -> None:
        self._targets, self._base, self._directions = targets, base, directions.reshape(len(directions), 36)
        self._is_coupled = targets.slabs.is_half_space or couples(base) or couples(directions)
        self._real = self._listed(np.where(targets.counted, targets.real, 0))
        self._weights = self._listed(targets.counted * np.tile(targets.weights, 2))

    @property
    def waves(self) -> Array:
        """(m,): the incident polarization of each error."""
        return self._listed(np.broadcast_to([0, 1, 0, 1], self._targets.real[:1].shape))[0]

    def _listed(self, amplitudes: Array) -> Array:
        """(frequencies, m): the amplitudes that the media can have, in the order of `values`."""
        incident = self._targets.incident
        parts = [amplitudes] if self._is_coupled else [amplitudes[..., i::2, i::2] for i in incident]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    def zeta(self, coordinates: Array) -> Array:
        return self._base + (coordinates @ self._directions).reshape(*coordinates.shape[:-1], 6, 6)

    def values(self, coordinates: Array) -> Array:
        zeta, slabs, incident = self.zeta(coordinates), self._targets.slabs, self._targets.incident
        parts = (
            [slabs.of_coupled(zeta)] if self._is_coupled else [slabs.of_one_wave(zeta, i) for i in incident]
        )
        listed = np.concatenate([part.reshape(*zeta.shape[:-2], -1) for part in parts], axis=-1)
        return np.where(self._weights, self._weights * (listed - self._real), 0)

    def slopes(self, coordinates: Array) -> Array:
        count = coordinates.shape[-1]
        steps = _STEP * np.eye(count)[:, None]
        values = self.values(coordinates + np.concatenate([steps, -steps]))
        return (values[:count] - values[count:]).transpose(1, 2, 0) / (2 * _STEP)


def as_real(slopes: Array) -> Array:
    """(..., k, n) complex derivatives of the coordinates → (..., 2k, n), real parts first."""
    return np.concatenate([slopes.real, slopes.imag], axis=-2)


def quadratic_model(values: Array, slopes: Array, power: int = 2, scale: float = 1.0) -> tuple[Array, Array]:
    """Half the gradient (frequencies, 2k) and curvature (frequencies, 2k, 2k) of scale² Σ|error/scale|^power.

    They are by the real and imaginary parts of the coordinates, and leave out the errors' own curvature.
    """
    sizes = np.abs(values)
    weights = (sizes / scale) ** (power / 2 - 1)
    turned = slopes * (weights * np.exp(-1j * np.angle(values)))[..., None]
    along = np.concatenate([turned.real, -turned.imag], axis=-1)
    across = np.concatenate([turned.imag, turned.real], axis=-1)
    radial, tangential = power * (power - 1) / 2, power / 2
    gradients = power / 2 * ((weights * sizes)[:, None] @ along)[:, 0]
    return gradients, radial * along.mT @ along + tangential * across.mT @ across


def minimize(
    errors: Errors,
    coordinates: Callable[[Array], Array],
    derivatives: Callable[[Array], Array],
    start: Array,
    power: int,
    restraint: float = 0.0,
    as_squares: bool = False,
    **options: Any,
) -> Array:
    """The parameters (n,) of the nearest least Σ|error|^power + |restraint · parameters|².

    `coordinates` gives (frequencies, k) from the parameters, and `derivatives` (frequencies, k, n). The
    `options` are those of SciPy's `least_squares`. It is given n + 1 residuals with the same cost, gradient
    and curvature as all the errors, so that its own work does not grow with their number.

    With `as_squares` the curvature is Gauss and Newton's, from differences of error · |error|^(power/2 - 1).
    That leads to the same minima in about twice as many steps.
    """
    from scipy.optimize import least_squares

    known: dict[bytes, Array] = {}

    def values_at(point: Array) -> Array:
        if (key := point.tobytes()) not in known:
            known.clear()
            known[key] = errors.values(coordinates(point))
        return known[key]

    scale = np.abs(values_at(start)).max() + np.finfo(float).tiny

    def residuals(point: Array) -> Array:
        found = np.zeros(len(point) + 1)
        cost = scale**2 * ((np.abs(values_at(point)) / scale) ** power).sum() + restraint**2 * point @ point
        found[0] = np.sqrt(cost) + np.finfo(float).tiny
        return found

    def by_newton(point: Array) -> tuple[Array, Array]:
        gradients, curvatures = quadratic_model(
            values_at(point), errors.slopes(coordinates(point)), power, scale
        )
        chain = as_real(derivatives(point))
        flat = chain.reshape(-1, len(point))
        return gradients.ravel() @ flat, flat.T @ (curvatures @ chain).reshape(flat.shape)

    def by_gauss_newton(point: Array) -> tuple[Array, Array]:
        steps = _STEP * np.eye(len(point))
        values = errors.values(
            np.array([coordinates(each) for each in (point, *(point + steps), *(point - steps))])
        )
        weighted = (values * np.abs(values / scale) ** (power / 2 - 1)).reshape(len(values), -1)
        slopes = np.subtract(*np.split(weighted[1:], 2)) / (2 * _STEP)
        return (slopes.conj() @ weighted[0]).real, (slopes.conj() @ slopes.T).real

    def jacobian(point: Array) -> Array:
        gradient, curvature = (by_gauss_newton if as_squares else by_newton)(point)
        first = (gradient + restraint**2 * point) / residuals(point)[0]
        curvature = curvature + restraint**2 * np.eye(len(point))
        units = np.sqrt(curvature.diagonal()) + np.finfo(float).eps
        squares, axes = np.linalg.eigh((curvature - np.outer(first, first)) / np.outer(units, units))
        return np.vstack([first, np.sqrt(squares.clip(0))[:, None] * axes.T * units])

    return least_squares(residuals, start, jacobian, **options).x


def complex_span(basis: Array) -> tuple[Array, Array]:
    """Directions (k, 6, 6) that span a real basis (n, 6, 6), and its complex coordinates (k, n) in them.

    A lossy medium has half as many of them, so that its derivatives cost half as much.
    """
    left, sizes, right = np.linalg.svd(basis.reshape(-1, 36), full_matrices=False)
    kept = sizes > _RANK * sizes[0]
    return (sizes[kept, None] * right[kept]).reshape(-1, 6, 6), left[:, kept].T


def descend(
    targets: Targets, start: Array, basis: Array, powers: Sequence[int], **options: Any
) -> Iterator[tuple[Array, Array]]:
    """ζ (6, 6) at one frequency and the sizes of its errors, after minimizing each power in turn.

    ζ is `start` plus a real combination of `basis` (n, 6, 6), whose matrices are orthogonal and have the size
    of ζ. The search ends early where it runs into a singular ζ, or has nothing left to gain.
    """
    directions, own = complex_span(basis)
    errors, chain, change = SlabErrors(targets, start[None], directions), own[None], np.zeros(len(basis))
    for power in powers:
        try:
            with np.errstate(all="ignore"):
                change = minimize(errors, chain.dot, lambda _: chain, change, power, RESTRAINT, **options)
                found = np.abs(errors.values(chain @ change))[0]
        except (np.linalg.LinAlgError, ValueError):
            return
        yield errors.zeta(chain @ change)[0], found
        if found.max() < RESTRAINT:
            return
