"""Physical units, through pint. It is imported only when a unit is met."""

import re
from functools import cache, lru_cache
from typing import Any, Literal

from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import Quantity, plain, rounded

SPEED_OF_LIGHT = 299_792_458.0
VACUUM_IMPEDANCE = 376.730_313_412  # ohms, CODATA 2022
HERTZ_PER_ELECTRONVOLT = 1.602_176_634e-19 / 6.626_070_15e-34  # e/h, exact in the SI

Kind = Literal["length", "frequency", "conductivity"]
_EXAMPLES = {"length": "nm, um, mm or m", "frequency": "GHz, THz, eV or 1/cm", "conductivity": "S/m or S/cm"}

# Reading pint's own thousand definitions takes longer than a rod run, and would let in `Nm` and `rad/s`.
_DEFINITIONS = """
pico- = 1e-12 = p-
nano- = 1e-9 = n-
micro- = 1e-6 = u-
milli- = 1e-3 = m-
centi- = 1e-2 = c-
deci- = 1e-1 = d-
kilo- = 1e3 = k-
mega- = 1e6 = M-
giga- = 1e9 = G-
tera- = 1e12 = T-
peta- = 1e15 = P-
meter = [length] = m = metre
hertz = [frequency] = Hz
electronvolt = [energy] = eV = electron_volt
siemens = [conductance] = S = mho
ohm = 1 / siemens = Ω
micron = 1e-6 * meter
angstrom = 1e-10 * meter = Å = ångström = ang = angstroem
inch = 0.0254 * meter = in = inches
mil = 1e-3 * inch = thou
foot = 12 * inch = ft = feet
"""
_BASES: tuple[tuple[str, Kind, float], ...] = (
    ("m", "length", 1),
    ("Hz", "frequency", 1),
    ("eV", "frequency", HERTZ_PER_ELECTRONVOLT),
    ("1/m", "frequency", SPEED_OF_LIGHT),
    ("S/m", "conductivity", 1),
)
_USUAL = "pm nm um mm cm m Å Hz kHz MHz GHz THz PHz meV eV keV S/m S/cm S/mm kS/m uS/cm 1/cm 1/m"
_BY_CASE = {unit.lower(): unit for unit in _USUAL.split()} | {"cm^-1": "1/cm", "/cm": "1/cm"}
_FACTOR = r"[^\W\d]{1,24}(?:\^-?1)?"
_GRAMMAR = re.compile(rf"(?:1|{_FACTOR})(?:[*/]{_FACTOR}){{0,2}}")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(None)
    registry.load_definitions(_DEFINITIONS.splitlines())
    return registry


def spelling(unit: str) -> str:
    """The usual spelling of a unit, whatever its letter case and its micro sign."""
    unit = re.sub(r" ?([*/]) ?", r"\1", plain(unit)).replace("**", "^").replace(" ", "*")
    unit = re.sub(r"(?<=[^\W\d])-1", "^-1", re.sub("[μΜ]", "u", unit))
    if unit in ("mHz", "MeV") or re.match("(ms|Ms)/", unit):
        raise InputError(
            f"the unit {quoted(unit)} could be meant as milli or as mega; write MHz, meV, mS/m or MS/m"
        )
    if unit == "A":  # but `a` may be meant as the lattice constant
        return "Å"
    return _BY_CASE.get(unit.lower(), unit.lower() if len(unit) > 3 and unit.isalpha() else unit)


@lru_cache(maxsize=256)
def measure(unit: str) -> tuple[Kind, float] | None:
    """What a unit measures, and its size in metres, hertz or siemens per metre. None if it is unknown."""
    unit = spelling(unit)
    if re.match(r"(rad(ians?)?|1)?/s(ec)?$|s\^-1$|[kMGTP]rad/s$", unit):
        raise InputError(
            f"{quoted(unit)} is the unit of an angular frequency or a rate, and only ordinary frequencies "
            "are taken; divide by 2π and write Hz"
        )
    # pint would work out any arithmetic that it is handed.
    if not _GRAMMAR.fullmatch(unit):
        return None
    from pint import PintError

    try:
        one = _registry().Quantity(1.0, unit)
    except (PintError, ValueError, TypeError, AttributeError, AssertionError):
        return None
    for base, kind, factor in _BASES:
        if one.check(base):
            return kind, rounded(one.m_as(base)) * factor
    return None


def in_si(given: Quantity, kind: Kind) -> float:
    """In metres, hertz or siemens per metre."""
    found = measure(given.unit)
    if found is None:
        encoding = "" if spelling(given.unit).isascii() else ", and save the file as UTF-8"
        raise InputError(f"{quoted(given.unit)} is not a known unit; use {_EXAMPLES[kind]}{encoding}")
    if found[0] != kind:
        raise InputError(f"{quoted(given)} is a {found[0]}, not a {kind}; use {_EXAMPLES[kind]}")
    return given.value * found[1]


def convert(given: Quantity, unit: str) -> float:
    """The number that expresses a quantity in another unit of its kind. Zero needs no unit."""
    if given.unit == unit or given.value == 0:
        return given.value
    if not (given.unit and unit):
        raise InputError("some of these values have a unit and some have none; give each its unit")
    target = measure(unit)
    if target is None:
        raise InputError(f"{quoted(unit)} is not a known unit; use one such as nm, THz, eV or S/m")
    return rounded(in_si(given, target[0]) / target[1])
