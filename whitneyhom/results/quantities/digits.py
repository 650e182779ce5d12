"""Numbers as text, with only the digits that their error supports."""

import cmath
import math

MOST_DECIMALS = 6
# Shown where the error is unknown, as for a point solved at one resolution only.
UNSURE_DIGITS = 2
# From here on a number has an exponent, since a row of zeros is hard to count.
_LONGEST = 1e6
# A small part has two digits if it is so many times its error, and above the rounding of a solve.
_CLEAR, _ROUNDING = 10, 1e-10


def decimals_for(discretization: float, scale: float) -> int:
    """The last decimal place whose unit is no smaller than the error, discretization × scale."""
    if not math.isfinite(discretization):
        return UNSURE_DIGITS - 1 - math.floor(math.log10(scale))
    error = discretization * scale
    return math.floor(-math.log10(max(error, 10.0**-MOST_DECIMALS)) + 1e-9)


def _leading(value: float) -> int:
    """The decimal place of a number's first digit: 2 for 0.03, and -1 for 30."""
    return -math.floor(math.log10(abs(value)) + 1e-12)


def _real(value: float, decimals: int) -> str:
    if abs(value) < _LONGEST and decimals <= MOST_DECIMALS:
        return f"{value:.{max(0, decimals)}f}"
    mantissa, exponent = f"{value:.{max(0, decimals - _leading(value))}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def _joined(real: str, imaginary: str) -> str:
    return real + (imaginary and f"{'+' * bool(real and imaginary[0] != '-')}{imaginary}i")


def number_text(value: complex, decimals: int) -> str:
    """A part that rounds to zero is left out; an undetermined number is a dash.

    Where the error is 1 or more, a 0 could stand for μ = 1, so a number that the error swamps is a "?".
    """
    if cmath.isnan(value):
        return "–"
    if cmath.isinf(value):
        return "inf"
    parts = (round(float(part), decimals) for part in (value.real, value.imag))
    text = _joined(*(_real(part, decimals) if part else "" for part in parts))
    return text or ("0" if decimals > 0 or abs(value) < 0.05 else "?")


def error_text(error: float) -> str:
    """An error to one digit, rounded up."""
    if not 0 < error < math.inf:
        return "?" if error else "0"
    unit = 10.0 ** -_leading(error)
    error = math.ceil(error / unit - 1e-9) * unit
    return _real(error, _leading(error))


def _part_text(part: float, decimals: int, error: float, size: float) -> str:
    """One part of a number of some size: to the decimals of the whole or, if small, by its own error."""
    rounded = round(part, decimals)
    is_clear = abs(part) > max(_CLEAR * error, _ROUNDING * max(1, size))
    if is_clear and decimals <= _leading(part) and not (rounded and decimals == MOST_DECIMALS):
        return _real(part, _leading(part) + 1)
    if rounded:
        return _real(rounded, decimals)
    return _real(part, _leading(part)) if abs(part) > max(error, 10.0**-MOST_DECIMALS) else ""


def measured_text(
    value: complex, error: float, with_error: bool = False, imag_error: float = math.nan
) -> str:
    """A number with the digits that its absolute error supports.

    A real or imaginary part that exceeds its error keeps its first digit, however small it is beside the
    other. An error of 1 or more is spelled out, since whole numbers cannot show it by their digits.
    imag_error: that of the imaginary part, if it is known to be smaller.
    """
    if not (cmath.isfinite(value) and math.isfinite(error)):
        return number_text(value, decimals_for(math.inf, max(1, abs(value)) if cmath.isfinite(value) else 1))
    if error > 1 and abs(value) < error:
        return "?" if abs(value) >= 0.05 else "0"
    decimals = _leading(error) if error > 1 else decimals_for(error, 1.0)
    errors = error, imag_error if imag_error < error else error
    parts = zip((float(value.real), float(value.imag)), errors, strict=True)
    text = _joined(*(_part_text(part, decimals, own, abs(value)) for part, own in parts))
    text = text or ("0" if decimals > 0 or abs(value) < 0.05 else "?")
    rounding = 10.0**-MOST_DECIMALS * (abs(value) > 10.0**-MOST_DECIMALS)
    return f"{text} ±{error_text(max(error, rounding))}" if with_error or error > 1 else text
