"""The value of an expression in a cell file: arithmetic on numbers that carry units."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce

from whitneyhom.errors import InputError
from whitneyhom.reading import units
from whitneyhom.reading.expressions import At, Call, Leaf, Name, Node, Number, evaluate
from whitneyhom.reading.mistakes import closest, either, quoted
from whitneyhom.reading.numerals import number_text, rounded
from whitneyhom.reading.schema.core.constants import KELVINS, OHMS, SECONDS, SIEMENS, TESLAS, unit_size

_DEGREES = dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0) | dict.fromkeys(
    ("rad", "radian", "radians"), math.degrees(1)
)
_DATA_SHEET_UNITS = {
    "resistance": OHMS,
    "conductance": SIEMENS,
    "time": SECONDS,
    "temperature": KELVINS,
    "magnetic field": TESLAS,
}
_POWER_DECIMALS = 9  # of a unit's exponent, so that (x^(1/3))^3 has the unit of x


@lru_cache(maxsize=256)
def kind_and_size(unit: str) -> tuple[str, float]:
    """What any unit of a cell file measures, and its size in a common unit of that kind."""
    if unit.lower() in _DEGREES:
        return "angle", _DEGREES[unit.lower()]
    for kind, bases in _DATA_SHEET_UNITS.items():
        if size := unit_size(unit.removesuffix("/sq"), bases):
            return kind, size
    if found := units.measure(unit):
        return found
    raise InputError(
        f"{quoted(unit)} follows a number, and is not a known unit; use one such as nm or GHz, "
        "and write a product with *"
    )


@dataclass(frozen=True)
class Amount:
    """A number times powers of units, with one unit for each kind of quantity.

    `bare_length` is the file's `unit`, which a bare number takes when it is added to a length.
    """

    value: complex
    powers: tuple[tuple[str, float], ...] = ()
    bare_length: str = ""

    def __post_init__(self) -> None:
        if not cmath.isfinite(self.value):
            raise OverflowError

    @property
    def unit(self) -> str:
        return " ".join(unit if power == 1 else f"{unit}^{power:g}" for unit, power in self.powers)

    @property
    def is_plain(self) -> bool:
        """Whether a key could take it: it has no unit, or one unit to the first power."""
        return [power for _, power in self.powers] in ([], [1])

    def __str__(self) -> str:
        value = complex(rounded(self.value.real) + 0.0, rounded(self.value.imag))
        return f"{number_text(value)} {self.unit}".strip()

    def _in_units_of(self, other: Amount) -> Amount:
        """The same amount, in the other's unit for each kind of quantity that they share."""
        theirs = {kind_and_size(unit)[0]: unit for unit, _ in other.powers}
        value, powers = self.value, []
        for unit, power in self.powers:
            kind, size = kind_and_size(unit)
            powers.append((theirs.get(kind, unit), power))
            value *= (size / kind_and_size(theirs.get(kind, unit))[1]) ** power
        return replace(self, value=value, powers=tuple(powers))

    def _beside(self, other: Amount) -> Amount:
        """A bare number beside a length is in the file's unit, and beside an angle in degrees."""
        if self.powers or not other.powers:
            return self
        if not self.value:
            return replace(self, powers=other.powers)
        kind = kind_and_size(other.unit)[0] if other.is_plain else ""
        unit = {"length": self.bare_length, "angle": "deg"}.get(kind)
        return replace(self, powers=((unit, 1),)) if unit else self

    def aligned(self, other: Amount) -> tuple[Amount, Amount]:
        """Both amounts in one unit, to add or compare them."""
        left = self._beside(other)
        right = other._beside(self)._in_units_of(left)
        if set(left.powers) != set(right.powers):
            raise InputError(
                f"{quoted(self)} and {quoted(other)} have different dimensions, and cannot be added or "
                "compared; give both a unit of the same kind"
            )
        return left, right

    def __neg__(self) -> Amount:
        return replace(self, value=-self.value)

    def __add__(self, other: Amount) -> Amount:
        left, right = self.aligned(other)
        return replace(left, value=left.value + right.value)

    def __sub__(self, other: Amount) -> Amount:
        left, right = self.aligned(other)
        return replace(left, value=left.value - right.value)

    def _with(self, value: complex, powers: Mapping[str, float]) -> Amount:
        kept = ((unit, round(power, _POWER_DECIMALS)) for unit, power in powers.items())
        return replace(self, value=value, powers=tuple(each for each in kept if each[1]))

    def _product(self, other: Amount, sign: int) -> Amount:
        other, powers = other._in_units_of(self), dict(self.powers)
        for unit, power in other.powers:
            powers[unit] = powers.get(unit, 0) + sign * power
        return self._with(self.value * other.value if sign > 0 else self.value / other.value, powers)

    def __mul__(self, other: Amount) -> Amount:
        return self._product(other, 1)

    def __truediv__(self, other: Amount) -> Amount:
        return self._product(other, -1)

    def __pow__(self, other: Amount) -> Amount:
        if other.powers:
            raise InputError(f"the exponent {quoted(other)} has a unit; give a plain number")
        exponent = other.real("an exponent")
        if self.value.imag:
            value = self.value**exponent
        elif self.value.real < 0 and not exponent.is_integer():
            raise InputError(f"{quoted(self)} is negative, and has no real root; check the values in it")
        else:
            value = self.value.real**exponent
        return self._with(value, {unit: power * exponent for unit, power in self.powers})

    def real(self, role: str) -> float:
        if self.value.imag:
            raise InputError(f"{quoted(self)} is complex, and {role} must be real; give a real number")
        return float(self.value.real)


def _extreme(choose: Callable[..., Amount], *amounts: Amount) -> Amount:
    def better(first: Amount, second: Amount) -> Amount:
        return choose(first.aligned(second), key=lambda each: each.real("a value in min or max"))

    return reduce(better, amounts)


def _sine(angle: Amount, quarter_turns: int = 0) -> Amount:
    """The sine of an angle plus some quarter turns. It is exact at multiples of 90°."""
    kind, size = kind_and_size(angle.unit) if angle.powers and angle.is_plain else ("", 1)
    if angle.powers and kind != "angle":
        raise InputError(f"{quoted(angle)} is not an angle; give degrees, as in sin(30), or write rad")
    degrees = math.fmod(replace(angle, value=angle.value * size).real("an angle"), 360) + 90 * quarter_turns
    sine = math.sin(math.radians(degrees))
    return replace(angle, value=float(round(sine)) if degrees % 90 == 0 else sine, powers=())


_OF_ONE: dict[str, Callable[[Amount], Amount]] = {
    "sqrt": lambda x: x ** Amount(0.5),
    "abs": lambda x: replace(x, value=abs(x.value)),
    "sin": _sine,
    "cos": lambda x: _sine(x, 1),
    "tan": lambda x: _sine(x) / _sine(x, 1),
}


def _call(name: str, *arguments: Amount) -> Amount:
    if len(arguments) != 1:
        raise InputError(f"{name} takes one value, not {len(arguments)}; write decimals with a point")
    return _OF_ONE[name](*arguments)


FUNCTIONS: dict[str, Callable[..., Amount]] = {name: partial(_call, name) for name in _OF_ONE} | {
    "min": partial(_extreme, min),
    "max": partial(_extreme, max),
}


def amount_of(tree: Node, parameter: Callable[[str], Amount], bare_length: str = "") -> Amount:
    """The value of an expression. `parameter` gives that of each name but `pi`. Raises InputError."""

    def leaf(node: Leaf) -> Amount:
        match node:
            case Number(value, unit):
                if unit:
                    kind_and_size(unit)
                return Amount(value, ((unit, 1),) if unit else (), bare_length)
            case Name(name):
                return Amount(math.pi, (), bare_length) if name == "pi" else parameter(name)
            case Call(function, _):
                guess = f"did you mean {match}? Use" if (match := closest(function, FUNCTIONS)) else "use"
                raise InputError(f"there is no function {quoted(function)}; {guess} {either(FUNCTIONS)}")
            case At():
                raise InputError("@ picks a frequency of a result, and has no meaning here; remove it")

    try:
        return evaluate(tree, leaf, FUNCTIONS)
    except ZeroDivisionError:
        raise InputError("the expression divides by 0; check the values in it") from None
    except OverflowError:
        raise InputError("the expression is too large to compute with; check the values in it") from None
