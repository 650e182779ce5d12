"""A plane wave that meets a slab, in the slab's axes: the normal is x and the plane of incidence xy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Incidence

# At grazing kx = 0, and an admittance is infinite. So |kx|/ω is kept above this, the root of rounding.
_LEAST_KX = 1e-8


def scalars(medium: Medium) -> tuple[complex, complex]:
    """ε and μ of an isotropic medium."""
    assert not isinstance(medium.eps, tuple) and not isinstance(medium.mu, tuple)
    return medium.eps, medium.mu


def outgoing_root(squares: Array, medium: Medium) -> Array:
    """kx/ω from its squares, for the waves that decay, or else carry their power, toward +x."""
    roots = np.sqrt(squares + 0j)
    roots = np.where(np.where(roots.imag == 0, scalars(medium)[1].real, roots.imag) < 0, -roots, roots)
    return np.where(np.abs(roots) < _LEAST_KX, 1j * _LEAST_KX, roots)


@dataclass(frozen=True)
class Light:
    """The incident wave. `angle` is in degrees, in the transparent `front`. A half-space has no `back`."""

    omega: float
    angle: float
    front: Medium = Medium()
    back: Medium | None = Medium()

    @classmethod
    def of(cls, incidence: Incidence, frequency: float, angle: float, is_half_space: bool = False) -> "Light":
        back = None if is_half_space else incidence.back.medium(frequency)
        return cls(2 * np.pi * frequency, angle, incidence.front.medium(frequency), back)

    @cached_property
    def ky(self) -> float:
        return float(self.omega * self.front.index.real * np.sin(np.radians(self.angle)))

    @property
    def outside(self) -> list[Medium]:
        """The media that hold a field: the front, and then the back unless it is missing or a conductor."""
        return [medium for medium in (self.front, self.back) if medium and not medium.is_conductor]

    def kx(self, medium: Medium) -> complex:
        """kx of the zeroth order in a medium. It is found from kx in front, to stay exact near grazing."""
        in_front = self.front.index.real * np.cos(np.radians(self.angle))
        if medium == self.front:
            return complex(self.omega * in_front)
        square = np.prod(scalars(medium)) - np.prod(scalars(self.front)) + in_front**2
        return complex(self.omega * outgoing_root(square, medium))

    @cached_property
    def admittances(self) -> Array:
        """(2, 2), by side and for s and p: -Hy/Ez and Ey/Hz of a wave toward +x; 0 where there is none.

        The real part is the power that a unit Ez or Hz carries.
        """
        found = np.zeros((2, 2), complex)
        for side, medium in enumerate(self.outside):
            found[side] = self.kx(medium) / self.omega / np.array(scalars(medium)[::-1])
        return found

    def powers(self, amplitudes: Array) -> Array:
        """(2, 2): reflected and transmitted power for s and p from the front, from amplitudes (4, 4)."""
        carried = self.admittances.real
        return (carried[..., None] * np.abs(amplitudes[:, :2].reshape(2, 2, 2)) ** 2).sum(axis=1) / carried[0]

    @cached_property
    def defined(self) -> Array:
        """(4, 4), out by in, over front s, front p, back s, back p: which amplitudes exist.

        Nothing comes from behind unless a wave propagates there, and nothing leaves a half-space.
        """
        from_behind = len(self.outside) > 1 and (self.kx(self.outside[1]) ** 2).real > 0
        return np.outer([True, self.back is not None], [True, from_behind]).repeat(2, 0).repeat(2, 1)
