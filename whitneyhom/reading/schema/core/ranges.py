"""One value, a list or a range: what `frequency`, `wavelength` and every sweep axis take."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Place, mistake_at
from whitneyhom.reading.numerals import as_number, number_text, quantity, rounded
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Json, Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, array, choice, one_of, whole_number

_WHOLE = 1e-6  # how near the count of steps must be to a whole number; typed steps are rounded


def _bound(value: Any, context: Context) -> str:
    if not isinstance(value, str) or as_number(value) is None:
        quantity(value)
    return str(value)


_BOUND = Read(_bound, "number, with any unit", NUMBER)


class Range(Section):
    """Evenly spaced values, with both ends included."""

    example = "{from: 0.1, to: 0.4, points: 16}"
    synonyms = (
        dict.fromkeys(("start", "min", "begin", "first"), "from")
        | dict.fromkeys(("stop", "max", "end", "last"), "to")
        | dict.fromkeys(("num", "n", "count", "steps", "samples"), "points")
        | dict.fromkeys(("scale", "log"), "spacing")
    )

    start: Annotated[str, _BOUND] = Field(
        alias="from", description="The first value. Its unit is the range's."
    )
    to: Annotated[str, _BOUND] = Field(description="The last value.")
    points: Annotated[int | None, whole_number(1, limits.FREQUENCIES)] = Field(
        None, description="How many values. Give this or `step`."
    )
    step: Annotated[str | None, _BOUND] = Field(None, description="The spacing, which must divide the range.")
    spacing: Annotated[str, choice("linear", "log")] = Field(
        "linear", description="`log` gives equal ratios in place of equal steps."
    )

    def numbers(self) -> tuple[list[complex], str]:
        """The ends and any step, in one unit."""
        texts = [self.start, self.to] + ([self.step] if self.step else [])
        bare = [as_number(text) for text in texts]
        if None not in bare:
            return [complex(number or 0) for number in bare], ""
        given = [quantity(text) for text in texts]
        unit = next(each.unit for each in given if each.unit)
        return [complex(units.convert(each, unit)) for each in given], unit

    def count(self) -> int:
        (start, stop, *step), _ = self.numbers()
        if (self.points is None) == (not step):
            raise InputError(f"a range needs one of `points` and `step`; write it as in {self.example}")
        if self.spacing == "log" and (step or start.imag or stop.imag or not start.real * stop.real > 0):
            raise InputError("log spacing needs `points`, and real ends of one sign; change them")
        if not abs(stop.real - start.real) + abs(stop.imag - start.imag) < 1e300:  # near overflow
            raise InputError("the range is too wide to divide; give nearer ends")
        count = self.points or 0
        if step:
            is_real = step[0].real and not step[0].imag
            steps = abs(stop - start) / abs(step[0].real) if is_real else float("inf")
            if steps >= limits.FREQUENCIES:
                cause = f"this step gives more values than the limit of {limits.FREQUENCIES:,}"
                raise mistake_at("step", message=f"{cause}; give a larger real one")
            if abs(steps - round(steps)) > _WHOLE:
                raise mistake_at("step", message=f"the range is {steps:.6g} steps long; give a whole number")
            count = round(steps) + 1
        if (count == 1) != (start == stop):
            raise InputError(
                "one point needs equal ends, and several need different ones; change `points` or `to`"
            )
        return count

    def values(self) -> list[str]:
        (start, stop, *_), unit = self.numbers()
        count = self.count()
        numbers: list[Any]
        if self.spacing == "log":
            inner = (i / (count - 1) for i in range(1, count - 1))
            sign = 1 if start.real > 0 else -1
            numbers = [start, *(rounded(sign * abs(start) ** (1 - t) * abs(stop) ** t) for t in inner), stop][
                :count
            ]
        else:
            numbers = _evenly(start.real, stop.real, count)
            if start.imag or stop.imag:
                numbers = list(map(complex, numbers, _evenly(start.imag, stop.imag, count)))
        return [f"{number_text(number)} {unit}".strip() for number in numbers]


def _evenly(start: float, stop: float, count: int) -> list[float]:
    """In decimal arithmetic, so that a value is the same float as when it is typed."""
    first, span = Decimal(repr(start)), Decimal(repr(stop)) - Decimal(repr(start))
    return [float(first + span * i / (count - 1)) for i in range(count - 1)] + [stop]


def _is_range(value: Any) -> bool:
    keys = value.keys() if isinstance(value, dict) and "shape" not in value else set()
    return bool(keys & {"from", "to", "points", "step", "start", "stop", "min"})


def _parts(value: Any, context: Context) -> list[tuple[Place, Any]]:
    if value is None or value == []:
        raise InputError(f"there is no value; give one, a list, or a range such as {Range.example}")
    collector, parts = Collector(), []
    entries: list[tuple[Place, Any]] = (
        [((i,), entry) for i, entry in enumerate(value)] if isinstance(value, list) else [((), value)]
    )
    for place, entry in entries:
        if _is_range(entry) and not collector.is_full:
            with collector.at(*place):
                entry = Range.read(entry, context)
                entry.count()
        parts.append((place, entry))
    collector.finish()
    return parts


def count_values(value: Any, context: Context) -> int:
    return sum(part.count() if isinstance(part, Range) else 1 for _, part in _parts(value, context))


def expand(value: Any, context: Context, longest: int) -> list[tuple[Place, Any]]:
    """Every value, with the place of the entry that gave it. A list may hold ranges."""
    if (count := count_values(value, context)) > longest:
        raise InputError(f"{count:,} values pass the limit of {longest:,}; use fewer points")
    return [
        (place, each)
        for place, part in _parts(value, context)
        for each in (part.values() if isinstance(part, Range) else [part])
    ]


def values_schema(single: Json) -> Json:
    entry = one_of(single, Range.model_json_schema())
    return one_of(entry, array(entry, 1))
