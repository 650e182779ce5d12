"""Amplitudes in decibels and degrees."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.slab import SlabResult


def decibels(amplitudes: Array) -> Array:
    """20 log₁₀ of the moduli. It is NaN for 0, which no axis can show."""
    return 20 * np.log10(np.where(np.abs(amplitudes) > 0, np.abs(amplitudes), np.nan))


def degrees(amplitudes: Array) -> Array:
    """The phases from -180° to 180°, and NaN for 0."""
    return np.where(np.abs(amplitudes) > 0, np.angle(amplitudes, deg=True), np.nan)


def power_scale(slab: SlabResult, name: str) -> Array:
    """The factor on an amplitude of a `Response` after which its squared modulus is a share of the power.

    It is 1 between equal media, but for the other polarization.
    """
    carried, lit = slab.columns["admittance"].real, int("_back" in name)
    leaving = carried[..., ::-1, :] if name.endswith("_cross") else carried
    with np.errstate(all="ignore"):
        ratio = leaving[..., lit if name[0] == "r" else 1 - lit] / carried[..., lit]
    # An older file has no admittances, and its slab stood in vacuum.
    return np.sqrt(np.where(np.isfinite(ratio), ratio, 1))
