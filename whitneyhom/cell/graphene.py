"""The local conductance of graphene, by Kubo's formula for both bands."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.materials import Material
from whitneyhom.cell.media import Medium

_FINE_STRUCTURE = 7.297_352_5643e-3  # CODATA 2022
_TAIL = 36  # in kT: beyond it the slope of Fermi's function is below rounding
# The tanh-sinh rule on [-1, 1], whose nodes crowd toward the ends, where the integrand is nearly singular.
_STEP = 1 / 32
_T = _STEP * np.arange(-96, 97)
_NODES = np.tanh(np.pi / 2 * np.sinh(_T))
_WEIGHTS = _STEP * np.pi / 2 * np.cosh(_T) / np.cosh(np.pi / 2 * np.sinh(_T)) ** 2


@dataclass(frozen=True)
class Graphene(Material):
    """The energies μ, ħ/τ (above 0) and kT, each as the a/λ₀ of a photon that has it.

    The relaxation broadens the transitions within a band and between the bands alike.
    """

    chemical_potential: float
    damping: float
    thermal: float
    is_sheet = True

    def permittivity(self, frequency: float) -> complex:
        return 1 + 0j

    def medium(self, frequency: float) -> Medium:
        """At any temperature σ is the mean of the cold σ over Fermi levels, weighted by -∂f/∂E."""
        photon, mu, kt = complex(frequency, self.damping), abs(self.chemical_potential), self.thermal
        if not kt:
            return Medium(conductance=complex(_cold(photon, np.array(mu))))
        kinks = (np.array([-frequency / 2, 0, frequency / 2]) - mu) / kt
        ends = np.unique(np.clip([-_TAIL, 0, _TAIL, *kinks], -_TAIL, _TAIL))[:, None]
        half = np.diff(ends, axis=0) / 2
        offsets = ends[:-1] + half * (1 + _NODES)
        weights = half * _WEIGHTS / (2 * np.cosh(offsets / 2)) ** 2
        return Medium(conductance=complex(np.sum(weights * _cold(photon, np.abs(mu + kt * offsets)))))


def _cold(photon: complex, level: Array) -> Array:
    """σZ₀ at 0 K, for ħ(ω + i/τ) and Fermi levels of 0 or more."""
    within = 4j * level / photon
    between = np.pi + 1j * (np.log(photon - 2 * level) - np.log(photon + 2 * level))
    return _FINE_STRUCTURE * (within + between)
