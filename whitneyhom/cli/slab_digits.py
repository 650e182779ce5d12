"""A slab's amplitudes and powers as text, each with the digits that its own error supports."""

import math

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import decimals_for, error_text, measured_text, number_text
from whitneyhom.results.polar import decibels, degrees

MOST_DECIMALS = 5
# No amplitude is known better than this, which is the rounding of a cascade of rows.
ROUNDING = 1e-10
_DECIBELS_PER_NEPER = 20 / math.log(10)


def decimals_of(error: float) -> int:
    return int(np.clip(decimals_for(error, 1.0), 1, MOST_DECIMALS))


def own_error(name: str, arrays: dict[str, Array], error: Array) -> Array:
    """The error of a quantity of a `Response`, given that of the amplitudes.

    A power P is a squared amplitude, and so is off by 2δ√P + δ²: a weak wave's power is known best.
    """
    if name[0] in "rt":
        return error
    powers = (arrays[power] for power in (("R", "T") if name == "absorption" else (name,)))
    return np.sum([2 * error * np.sqrt(np.abs(np.nan_to_num(power))) + error**2 for power in powers], axis=0)


def figure_text(value: complex, error: float) -> str:
    """A number that is too small for the usual decimals keeps its first digits if it exceeds its error.

    Otherwise it is given as a bound, unless it is mere rounding.
    """
    decimals = decimals_of(error)
    if not (ROUNDING < abs(value) < 10.0 ** (1 - decimals) and math.isfinite(error)):
        return number_text(value, decimals)
    if abs(value) > error and not value.imag:
        return f"{value.real:.{1 + (abs(value) > 10 * error)}g}"
    if abs(value) > error and (text := measured_text(value, error)) != "0":
        return text
    return f"<{error_text(abs(value) + error)}"


def polar_texts(amplitude: complex, error: float) -> list[str]:
    """Decibels and degrees. An amplitude within its error has only a bound, and no phase."""
    size, error = abs(amplitude), max(error, ROUNDING)
    if math.isnan(size) or (not size and not math.isfinite(error)):
        return ["–", "–"]
    if size <= error < math.inf:
        return [f"<{math.ceil(_DECIBELS_PER_NEPER * math.log(size + error))}", "–"]
    values = float(decibels(np.array(amplitude))), float(degrees(np.array(amplitude)))
    errors = _DECIBELS_PER_NEPER * error / size, math.degrees(error / size)
    places = (
        int(np.clip(decimals_for(each, 1.0), 0, most)) for each, most in zip(errors, (2, 1), strict=True)
    )
    return [f"{round(value, n) + 0.0:.{n}f}" for value, n in zip(values, places, strict=True)]
