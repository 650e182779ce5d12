"""The kinds of value that fields share."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import fold
from whitneyhom.reading.mistakes import closest, either, quoted, read_each
from whitneyhom.reading.numerals import integer, quantity, real
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Json, Read

NUMBER: Json = {"type": ["number", "string"]}  # The text is a number with its unit, or an expression.
TEXT: Json = {"type": "string"}
# Keys whose values are never numbers: names, which are kept as typed, and words of the cell file.
NAME_KEYS = ("file", "path", "library", "result", "layer", "cell")
KEYWORD_KEYS = (
    *("type", "shape", "convention", "method", "engine", "weighting", "pick"),
    *("handedness", "spacing", "form", "normal", "symmetry", "axes", "corners"),
)


def array(items: Json, shortest: int = 0, longest: int | None = None) -> Json:
    return {"type": "array", "items": items, "minItems": shortest} | (
        {"maxItems": longest} if longest else {}
    )


def one_of(*schemas: Json) -> Json:
    return {"anyOf": list(schemas)}


def choose(value: Any, choices: tuple[str, ...], refusals: Mapping[str, str] | None = None) -> str:
    word = fold(value) if isinstance(value, str) else ""
    for option in choices:
        if option.lower() == word:
            return option
    if refusals and word in refusals:
        raise InputError(refusals[word])
    guess = f"did you mean {match}? Use" if (match := closest(word, choices)) else "use"
    raise InputError(f"{quoted(value)} is not a choice here; {guess} {either(choices)}")


def choice(*choices: str) -> Read:
    title = either(f"`{option}`" for option in choices)
    return Read(lambda value, context: choose(value, choices), title, {"enum": list(choices)})


def whole_number(lowest: int, highest: int) -> Read:
    def read(value: Any, context: Context) -> int:
        number = integer(value)
        if not lowest <= number <= highest:
            raise InputError(f"{quoted(value)} is outside the limits; give {lowest} to {highest:,}")
        return number

    schema = {"type": ["integer", "string"], "minimum": lowest, "maximum": highest}
    return Read(read, "whole number", schema)


def listed(value: Any, what: str, longest: int) -> list[Any]:
    """A list, of which one entry may stand alone."""
    entries = value if isinstance(value, list) else [] if value is None else [value]
    if len(entries) > longest:
        raise InputError(f"{len(entries):,} {what} pass the limit of {longest:,}; give fewer")
    return entries


def components(value: Any, count: int | None, read: Callable[[Any], float]) -> tuple[float, ...]:
    """`count` numbers; two or three where the dimension is not known."""
    if not isinstance(value, list) or len(value) not in ((count,) if count else (2, 3)):
        given = f"{len(value)} entries" if isinstance(value, list) else quoted(value)
        form = "[x, y, z]" if count == 3 else "[x, y]"
        raise InputError(
            f"expected {count or '2 or 3'} components, not {given}; write {form}, with commas between "
            "them and decimal points in them"
        )
    return read_each(value, read)


def positive(value: Any) -> float:
    number = real(value)
    if number <= 0:
        raise InputError(f"{quoted(value)} is not positive; give a number above 0")
    return number


def degrees(value: Any) -> float:
    given = quantity(value)
    if given.unit.lower() in ("", "°", "o", "deg", "degree", "degrees"):
        return given.value
    if given.unit.lower() in ("rad", "radian", "radians"):
        return math.degrees(math.fmod(given.value, math.tau))
    raise InputError(f"{quoted(value)} is not an angle; give degrees, as in 45")


def _size(value: Any, context: Context) -> float:
    return context.size(quantity(value))


def _thickness(value: Any, context: Context) -> float:
    """A size, or 0 for a sheet."""
    given = quantity(value)
    return context.size(given) if given.value else abs(context.length(given))


def _is_endless(value: Any) -> bool:
    return isinstance(value, str) and fold(value) in ("endless", "inf", ".inf", "infinite", "infinity")


def _side(value: Any, context: Context) -> float:
    return math.inf if _is_endless(value) else _thickness(value, context)


def _sizes(read: Callable[[Any, Context], float], title: str, schema: Json) -> Read:
    def read_sizes(value: Any, context: Context) -> tuple[float, ...]:
        if isinstance(value, str) and "," not in value:
            return (_size(value, context),) * (context.dimension or 2)
        return components(value, context.dimension, lambda entry: read(entry, context))

    return Read(read_sizes, title, one_of(NUMBER, array(schema, 2, 3)))


def or_endless(read: Callable[[Any, Context], float]) -> Callable[[Any, Context], float | None]:
    def read_extent(value: Any, context: Context) -> float | None:
        if value is None or _is_endless(value):
            return None
        if context.dimension == 2:
            raise InputError(
                "a 2D cell is endless along z; remove this key, or use a 3D lattice such as cubic"
            )
        return read(value, context)

    return read_extent


def _rate(value: Any, context: Context) -> float:
    given = quantity(value)
    if given.value < 0:
        raise InputError(f"{quoted(value)} is negative; give 0 or more, whatever the sign convention")
    rate = context.known_scale().frequency(given)
    if rate > limits.HIGHEST_RESONANCE:
        raise InputError(
            f"{quoted(value)} is a/λ₀ = {rate:.3g}, beyond the limit of {limits.HIGHEST_RESONANCE:g}; "
            "a bare frequency is a/λ₀, so write its unit, as in 2000 THz"
        )
    return rate


def _flag(value: Any, context: Context) -> bool:
    word = fold(value) if isinstance(value, str) else value
    return word in ("yes", "on") or word not in ("no", "off") and choose(value, ("true", "false")) == "true"


def text(value: Any) -> str:
    if not isinstance(value, str) or not value:
        raise InputError(f"expected a name, not {quoted(value)}; give one, in quotes if it has special signs")
    return value


ENDLESS = one_of(NUMBER, {"const": "endless"})
REAL = Read(lambda value, context: real(value), "number", NUMBER)
POSITIVE = Read(lambda value, context: positive(value), "number", NUMBER)
SIZE = Read(_size, "length", NUMBER)
THICKNESS = Read(_thickness, "length", NUMBER)
SIZES = _sizes(_size, "2 or 3 lengths, or one for all", NUMBER)
SIDES = _sizes(_side, "2 or 3 lengths or `endless`, or one length for all", ENDLESS)
HEIGHT = Read(or_endless(_thickness), "length or `endless`", ENDLESS)
RATE = Read(_rate, "frequency", NUMBER)
FLAG = Read(_flag, "`true` or `false`", {"type": "boolean"})
NAME = Read(lambda value, context: text(value), "text", TEXT)
