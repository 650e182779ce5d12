"""Material constants in the units of data sheets: ohms, kelvins, gauss."""

import math
import re
from collections.abc import Mapping
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Mistakes, quoted
from whitneyhom.reading.numerals import as_number, as_quantity, complex_number, not_a_number, plain
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import NUMBER

_PREFIXES = {"": 1, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_PER_SQUARE = re.compile(r" ?(/|per) ?(sq\.?|square|[□◻☐])$", re.IGNORECASE)
_COMPLEX_WITH_UNIT = re.compile(r"(.*?[0-9ij)]) ?([^\W\d_]+)")
_MU_0 = units.VACUUM_IMPEDANCE / units.SPEED_OF_LIGHT

OHMS = dict.fromkeys(("ohm", "ohms", "Ohm", "Ohms", "OHM", "Ω"), 1.0)
SIEMENS = dict.fromkeys(("S", "siemens", "Siemens", "mho"), 1.0)
SECONDS = {"s": 1.0}
KELVINS = {"K": 1.0}
ELECTRONVOLTS = {"eV": 1.0, "ev": 1.0}
# μ₀H or μ₀M. In gauss and oersted a data sheet gives 4πM and H.
TESLAS = {"T": 1.0, "A/m": _MU_0} | dict.fromkeys(("G", "Gs", "gauss", "Gauss", "Oe", "oersted"), 1e-4)


def unit_size(unit: str, bases: Mapping[str, float]) -> float | None:
    """The size of one of these units, with or without a prefix."""
    sizes = {
        prefix + base: share * size for prefix, share in _PREFIXES.items() for base, size in bases.items()
    }
    return sizes.get(unit.replace(" ", ""))


def split_unit(text: str) -> tuple[complex, str] | None:
    """A real or complex number, and the text after it without any "per square". None if it has no number."""
    text = _PER_SQUARE.sub("", plain(text))
    number, unit = as_number(text), ""
    if number is None and (match := _COMPLEX_WITH_UNIT.fullmatch(text)):
        number, unit = as_number(match[1]), match[2]
    return as_quantity(text) if number is None else (number, unit)


def in_units(value: Any, bases: Mapping[str, float], example: str) -> complex:
    """A real or complex number, with one of these units or bare."""
    if not (isinstance(value, str) and (found := split_unit(value))):
        raise not_a_number(value)
    number, unit = found
    size = unit_size(unit, bases) if unit else 1
    if size is None:
        raise InputError(f"{quoted(unit)} is not a unit of this quantity; write it as in {example}")
    if number and not 1 / limits.HUGE < math.hypot(number.real, number.imag) * size < limits.HUGE:
        raise InputError(f"{quoted(value)} is of no possible size; write it as in {example}")
    return complex(number * size)


def bounded(title: str, bases: Mapping[str, float], lowest: float, highest: float, example: str) -> Read:
    """A real quantity. Beyond the bounds, which are in the first unit, its unit is missing or mistaken."""

    def read(value: Any, context: Context) -> float:
        number = in_units(value, bases, example)
        if number.imag or not lowest <= number.real <= highest:
            limit = f"{lowest:g} to {highest:g} {next(iter(bases))}"
            raise InputError(f"{quoted(value)} is outside the limits of {limit}; write it as in {example}")
        return number.real

    return Read(read, title, NUMBER)


def in_physics(number: complex, context: Context) -> complex:
    """A typed number, for the time factor exp(-iωt)."""
    if number.imag and context.engineering is None:
        raise Mistakes
    return number.conjugate() if context.engineering and number.imag else number


def typed_complex(value: Any, context: Context) -> complex:
    if isinstance(value, list | dict):
        raise InputError(f"expected one number, not {quoted(value)}; write a complex one as in 2.25+0.3j")
    return in_physics(complex_number(value), context)
