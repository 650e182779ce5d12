"""Magnetic, anisotropic and gyrotropic materials, whose ε and μ are sums of terms. Frequencies are a/λ₀."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import NO_ROTATION, Rotation, Vector
from whitneyhom.cell.materials import Material
from whitneyhom.cell.media import Medium, Tensor, as_matrix, as_value
from whitneyhom.errors import InputError


def _unrelated(random: "np.random.Generator", count: int) -> Array:
    """(count,) complex numbers of order 1, between which no relation holds."""
    return random.uniform(1, 2, count) + 1j * random.uniform(1, 2, count)


@dataclass(frozen=True)
class FixedTensor:
    entries: Tensor
    is_constant = True

    @classmethod
    def of(cls, matrix: Array) -> "FixedTensor":
        return cls(tuple(map(tuple, matrix.astype(complex).tolist())))

    def at(self, frequency: float) -> Array:
        return as_matrix(self.entries)

    def generic(self, random: "np.random.Generator") -> Array:
        return as_matrix(self.entries)


@dataclass(frozen=True)
class Tabulated:
    """Straight lines between tensors at ascending frequencies, which span those of the cell."""

    frequencies: tuple[float, ...]
    tensors: tuple[FixedTensor, ...]
    is_constant = False

    def at(self, frequency: float) -> Array:
        above = min(bisect_left(self.frequencies, frequency), len(self.frequencies) - 1)
        below = max(above - 1, 0)
        share = np.interp(frequency, [self.frequencies[below], self.frequencies[above]], [0, 1])
        return (1 - share) * self.tensors[below].at(frequency) + share * self.tensors[above].at(frequency)

    def generic(self, random: "np.random.Generator") -> Array:
        weights = _unrelated(random, len(self.tensors))[:, None, None]
        return np.mean(weights * np.array([tensor.entries for tensor in self.tensors]), axis=0)


@dataclass(frozen=True)
class PrincipalValues:
    """The permittivities of three scalar materials, along x, y and z."""

    values: tuple[Material, ...]

    @property
    def is_constant(self) -> bool:
        return all(value.is_constant for value in self.values)

    def at(self, frequency: float) -> Array:
        return np.diag([complex(value.permittivity(frequency)) for value in self.values])

    def generic(self, random: "np.random.Generator") -> Array:
        drawn = dict(zip(self.values, _unrelated(random, 3), strict=True))
        return np.diag([each.permittivity(0) if each.is_constant else drawn[each] for each in self.values])


def _gyrotropic(axis: Vector, along: complex, counterclockwise: complex, clockwise: complex) -> Array:
    """(3, 3) from its eigenvalues. About z, a field that turns counterclockwise is (1, i, 0)."""
    parallel, cross = np.outer(axis, axis), np.cross(np.eye(3), axis)
    mean, half = (counterclockwise + clockwise) / 2, (counterclockwise - clockwise) / 2
    return along * parallel + mean * (np.eye(3) - parallel) + 1j * half * cross


@dataclass(frozen=True)
class MagnetizedCarriers:
    """The susceptibility of carriers that circle counterclockwise about `axis`, as electrons do about B."""

    plasma: float
    damping: float
    cyclotron: float
    axis: Vector
    is_constant = False

    def at(self, frequency: float) -> Array:
        shifts = (0, self.cyclotron, -self.cyclotron)
        values = (-(self.plasma**2) / (frequency * complex(frequency - f, self.damping)) for f in shifts)
        return _gyrotropic(self.axis, *values)

    def generic(self, random: "np.random.Generator") -> Array:
        values = _unrelated(random, 3) * bool(self.plasma)
        return _gyrotropic(self.axis, *values) if self.cyclotron else values[0] * np.eye(3)


@dataclass(frozen=True)
class Polder:
    """The susceptibility of a ferrite that is saturated along `axis`.

    Each field is given as its precession frequency, γμ₀H / 2π. The full `linewidth` holds at the frequency
    `measured_at`, and grows in proportion to the frequency (Gilbert). With None it holds at all above 0.
    """

    saturation: float
    bias: float
    linewidth: float
    measured_at: float | None
    axis: Vector
    is_constant = False

    def at(self, frequency: float) -> Array:
        share = frequency / self.measured_at if self.measured_at else frequency > 0
        resonance = complex(self.bias, -share * self.linewidth / 2)
        return _gyrotropic(
            self.axis, 0, *(self.saturation / (resonance - f) for f in (frequency, -frequency))
        )

    def generic(self, random: "np.random.Generator") -> Array:
        return _gyrotropic(self.axis, 0, *_unrelated(random, 2) * bool(self.saturation))


TensorTerm = FixedTensor | Tabulated | PrincipalValues | MagnetizedCarriers | Polder


@dataclass(frozen=True)
class TensorMaterial(Material):
    """The terms are in the material's own frame, and r = rotation @ r_material."""

    eps: tuple[TensorTerm, ...]
    mu: tuple[TensorTerm, ...]
    rotation: Rotation = NO_ROTATION

    @property
    def is_constant(self) -> bool:
        return all(term.is_constant for term in self.eps + self.mu)

    @property
    def parts(self) -> tuple[Material, ...]:
        terms = (term for term in self.eps + self.mu if isinstance(term, PrincipalValues))
        return tuple(dict.fromkeys(value for term in terms for value in term.values))

    def permittivity(self, frequency: float) -> complex:
        return complex(np.trace(self._sum(self.eps, frequency)) / 3)

    def medium(self, frequency: float) -> Medium:
        return Medium(as_value(self._sum(self.eps, frequency)), as_value(self._sum(self.mu, frequency)))

    def generic(self) -> Medium:
        """Each term's free values are drawn at random, with a fixed seed.

        A linear relation among the entries of the sum, such as a symmetry, then holds only if it holds
        for all such values, and so at every frequency.
        """
        random, rotation = np.random.default_rng(0), np.array(self.rotation)
        eps, mu = (sum(term.generic(random) for term in terms) for terms in (self.eps, self.mu))
        return Medium(as_value(rotation @ eps @ rotation.T), as_value(rotation @ mu @ rotation.T))

    def _sum(self, terms: tuple[TensorTerm, ...], frequency: float) -> Array:
        rotation = np.array(self.rotation)
        try:
            return rotation @ sum(term.at(float(frequency)) for term in terms) @ rotation.T
        except ZeroDivisionError:
            remedy = "add damping or a linewidth, or leave" if frequency else "leave"
            raise InputError(
                f"the tensor is infinite at a/λ₀ = {frequency:g}; {remedy} that frequency out"
            ) from None
