"""What fills a region, or covers a sheet, at one frequency."""

from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array, least_absorption

Tensor = tuple[tuple[complex, ...], ...]

# Far above rounding, and far below any tolerance that it could disturb.
_TRACE_OF_LOSS = 1e-6
# What turning a tensor leaves in entries that should be 0 or equal, relative to its largest.
_ROUNDING = 1e-14


def as_matrix(value: complex | Tensor) -> Array:
    """(3, 3) complex."""
    return np.array(value, complex) if isinstance(value, tuple) else value * np.eye(3, dtype=complex)


def as_value(matrix: Array) -> complex | Tensor:
    """A matrix (3, 3) as a `Medium` holds it: without the dust of rounding, and a number if it can be one."""
    matrix = np.array(matrix, complex)
    dust = _ROUNDING * np.abs(matrix).max()
    for sign, part in ((1, matrix.real), (-1, matrix.real), (1, matrix.imag), (-1, matrix.imag)):
        part[...] = np.where(np.abs(part - sign * part.T) <= dust, (part + sign * part.T) / 2, part)
    if np.abs(matrix - matrix[0, 0] * np.eye(3)).max() <= dust:
        return complex(matrix[0, 0])
    return tuple(map(tuple, matrix.tolist()))


def least_loss(value: complex | Tensor) -> float:
    """The least eigenvalue of the anti-Hermitian part, which is negative for gain."""
    if not isinstance(value, tuple):
        return value.imag
    matrix = as_matrix(value)
    least = float(least_absorption(matrix))
    return least if abs(least) > _ROUNDING * np.abs(matrix).max() else 0.0


@dataclass(frozen=True)
class Medium:
    """Loss is Im ε > 0. `eps` and `mu` are numbers wherever they can be; see `as_value`.

    A perfect conductor, as a solid or as a sheet, has no field and no ε.
    conductance: σZ₀ of any other sheet, whose current is σe_t. It is 0 for an aperture and None for a solid.
    """

    eps: complex | Tensor = 1 + 0j
    mu: complex | Tensor = 1 + 0j
    is_conductor: bool = False
    conductance: complex | None = None

    @property
    def tensors(self) -> Array:
        """(2, 3, 3): ε and μ."""
        return np.array([as_matrix(self.eps), as_matrix(self.mu)])

    @property
    def is_isotropic(self) -> bool:
        return not (isinstance(self.eps, tuple) or isinstance(self.mu, tuple))

    @property
    def is_reciprocal(self) -> bool:
        return self.is_isotropic or bool((self.tensors == self.tensors.mT).all())

    @property
    def couples_polarizations(self) -> bool:
        """Whether Ez and Hz mix in a cell that is uniform along z."""
        return not self.is_isotropic and bool(self.tensors[:, :2, 2].any() or self.tensors[:, 2, :2].any())

    @property
    def is_lossless(self) -> bool:
        if self.is_isotropic:
            return not (least_loss(self.eps) or least_loss(self.mu) or (self.conductance or 0).real)
        return bool((self.tensors == self.tensors.conj().mT).all())

    @property
    def is_passive(self) -> bool:
        return min(least_loss(self.eps), least_loss(self.mu), (self.conductance or 0).real) >= 0

    @property
    def index(self) -> complex:
        """n = k/ω, with Im n >= 0; of a tensor, a bound from its largest eigenvalues; 0 in a conductor."""
        eps, mu = (
            max(np.linalg.eigvals(as_matrix(value)), key=abs) if isinstance(value, tuple) else value
            for value in (self.eps, self.mu)
        )
        n = 0j if self.is_conductor else complex(np.sqrt(complex(eps * mu)))
        return complex(n.real, abs(n.imag))

    def turned(self, rotation: Array) -> "Medium":
        """After r → rotation @ r, which may also be a reflection."""
        if self.is_isotropic:
            return self
        eps, mu = rotation @ self.tensors @ rotation.T
        return replace(self, eps=as_value(eps), mu=as_value(mu))

    def slightly_lossy(self) -> "Medium":
        """With a trace of loss, to settle what a lossless cell leaves open. Vacuum stays as it is."""
        if self.is_conductor:
            return self
        if self.conductance is not None:
            return replace(self, conductance=self.conductance + _TRACE_OF_LOSS * abs(self.conductance))
        return replace(self, eps=_with_loss(self.eps), mu=_with_loss(self.mu))


def _with_loss(value: complex | Tensor) -> complex | Tensor:
    if not isinstance(value, tuple):
        return value + 1j * _TRACE_OF_LOSS * abs(value - 1)
    matrix = as_matrix(value)
    return as_value(matrix + 1j * _TRACE_OF_LOSS * np.abs(matrix - np.eye(3)).max() * np.eye(3))


CONDUCTOR = Medium(complex(np.nan, 0), is_conductor=True)
# One medium for each region of a geometry.
Media = tuple[Medium, ...]


def are_lossless(media: Media) -> bool:
    return all(medium.is_lossless for medium in media)


def are_reciprocal(media: Media) -> bool:
    return all(medium.is_reciprocal for medium in media)


def slightly_lossy(media: Media) -> Media:
    return tuple(medium.slightly_lossy() for medium in media)


def conductors(media: Media) -> tuple[int, ...]:
    """The regions that hold no field."""
    return tuple(region for region, medium in enumerate(media) if medium.is_conductor)
