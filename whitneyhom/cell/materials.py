"""Materials: a permittivity for each frequency a/λ₀, with loss as Im ε > 0."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from whitneyhom.cell.media import CONDUCTOR, Medium
from whitneyhom.errors import InputError

# Stands for a value that changes with frequency, in `Material.generic`: neither 0, 1, real nor imaginary.
ARBITRARY = 2 + 1j


class Material(ABC):
    """Subclasses are frozen dataclasses, so that equal materials compare equal and share a region."""

    # Whether it covers sheets only. A perfect conductor may cover a sheet or fill a solid.
    is_sheet: ClassVar[bool] = False

    @property
    def is_constant(self) -> bool:
        """Whether it is known to be the same at all frequencies."""
        return isinstance(self, Constant | PerfectConductor | SheetMaterial)

    @property
    def parts(self) -> tuple["Material", ...]:
        """The scalar materials that it is made of."""
        return (self,)

    @abstractmethod
    def permittivity(self, frequency: float) -> complex:
        """ε at the frequency a/λ₀. It is infinite for a perfect conductor, and only for that.

        It serves pictures and summaries: a tensor gives the mean of its diagonal, and a sheet gives 1.
        """

    def medium(self, frequency: float) -> Medium:
        """What the engines work with."""
        return Medium(complex(self.permittivity(frequency)))

    def generic(self) -> Medium:
        """A medium with just the form that the material keeps at all frequencies, and no accidental zeros.

        It tells a conductor, a sheet and a solid apart, and has the symmetry that every ε(f) and μ(f) share.
        Its numbers mean nothing unless the material is constant. Subclasses with tensors must override it.
        """
        if self.is_constant:
            return self.medium(0.0)
        return Medium(conductance=ARBITRARY) if self.is_sheet else Medium(ARBITRARY)


@dataclass(frozen=True)
class Constant(Material):
    value: complex

    def permittivity(self, frequency: float) -> complex:
        return complex(self.value)


@dataclass(frozen=True)
class PerfectConductor(Material):
    def permittivity(self, frequency: float) -> complex:
        return complex("inf")

    def medium(self, frequency: float) -> Medium:
        return CONDUCTOR


@dataclass(frozen=True)
class SheetMaterial(Material):
    """A constant conductance σZ₀, with loss as Re σ > 0."""

    conductance: complex
    is_sheet = True

    def permittivity(self, frequency: float) -> complex:
        return 1 + 0j

    def medium(self, frequency: float) -> Medium:
        return Medium(conductance=complex(self.conductance))


@dataclass(frozen=True)
class Transparent(Material):
    """An isotropic material without its loss."""

    material: Material

    def permittivity(self, frequency: float) -> complex:
        return complex(self.material.permittivity(frequency).real)

    def medium(self, frequency: float) -> Medium:
        eps, mu = self.material.medium(frequency).tensors[:, 0, 0].real
        return Medium(complex(eps), complex(mu))

    def generic(self) -> Medium:
        return self.material.generic()


VACUUM = Constant(1)
PEC = PerfectConductor()
APERTURE = SheetMaterial(0)


@dataclass(frozen=True)
class Oscillator:
    """The term amplitude / (resonance² - f² - i damping f), in a/λ₀. A Drude term has resonance 0."""

    amplitude: float
    resonance: float
    damping: float


@dataclass(frozen=True)
class Dispersive(Material):
    """ε = background + i conduction / f + the oscillators, where conduction = σ Z₀ a / 2π."""

    background: complex
    conduction: float = 0.0
    oscillators: tuple[Oscillator, ...] = ()

    def permittivity(self, frequency: float) -> complex:
        f = float(frequency)
        try:
            value = complex(self.background) + (1j * self.conduction / f if self.conduction else 0)
            for term in self.oscillators:
                value += term.amplitude / (
                    (term.resonance - f) * (term.resonance + f) - 1j * term.damping * f
                )
        except ZeroDivisionError:
            if f == 0:
                cause = "a Drude or conducting material has infinite ε at frequency 0"
                raise InputError(f"{cause}; use pec for the static limit, or a frequency above 0") from None
            cause = f"ε is infinite at a/λ₀ = {f:g}, on a resonance without damping"
            raise InputError(f"{cause}; add damping, or leave that frequency out") from None
        return value
