"""The `frequency` and `wavelength` keys."""

import json
import re
from functools import lru_cache
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Mistakes, quoted
from whitneyhom.reading.numerals import Quantity, quantity, rounded
from whitneyhom.reading.schema.core.context import Context, LengthScale
from whitneyhom.reading.schema.core.ranges import expand, values_schema
from whitneyhom.reading.schema.core.section import Read
from whitneyhom.reading.schema.core.values import NUMBER
from whitneyhom.reading.sources import Sources

SPECTRAL_KEYS = ("frequency", "wavelength")


def _frequency(given: Quantity, key: str, scale: LengthScale | None) -> float:
    kind = units.measure(given.unit) if given.unit else None
    if kind and kind[0] == ("length" if key == "frequency" else "frequency"):
        other = "wavelength" if key == "frequency" else "frequency"
        raise InputError(f"{quoted(given)} is a {kind[0]}; give it under the key `{other}`")
    if given.value < 0 or (key == "wavelength" and given.value == 0):
        raise InputError(
            f"{quoted(given)} is not a possible {key}; give a positive one, or `frequency: 0` for statics"
        )
    if scale is None:
        raise Mistakes
    frequency = (
        scale.frequency(given) if key == "frequency" else rounded(1 / max(scale.length(given), 1e-300))
    )
    if given.value and not limits.LOWEST_FREQUENCY <= frequency <= limits.HIGHEST_FREQUENCY:
        bare = key == "frequency" and not given.unit
        remedy = "a bare frequency is a/λ₀, so write its unit, as in 10 GHz" if bare else "check its unit"
        raise InputError(
            f"{quoted(given)} is a/λ₀ = {frequency:.3g}, outside the limits of {limits.LOWEST_FREQUENCY:g} "
            f"to {limits.HIGHEST_FREQUENCY:g}; {remedy}"
        )
    return frequency


# The cells of a sweep mostly share their frequencies, of which there may be thousands.
@lru_cache(maxsize=4)
def _spectrum(tree: str, key: str, scale: LengthScale | None) -> tuple[tuple[float, ...], str]:
    collector, unit = Collector(), ""
    frequencies: dict[float, Quantity] = {}
    refused = set()
    for place, value in expand(json.loads(tree), Context(Sources()), limits.FREQUENCIES):
        try:
            given = quantity(value)
            frequency = _frequency(given, key, scale)
            if frequency in frequencies:
                raise InputError(f"{quoted(given)} is repeated; give each {key} once")
            frequencies[frequency] = given
            unit = unit or given.unit
        except InputError as error:
            if place not in refused:
                refused.add(place)
                collector.add(place, error)
            if collector.is_full:
                break
    if key == "frequency" and unit and any(each.value and not each.unit for each in frequencies.values()):
        collector.add((), "some values have a unit, and the bare ones would be a/λ₀; give each its unit")
    collector.finish()
    if not unit:
        return tuple(frequencies), ""
    is_energy = re.search("eV|volt", units.spelling(unit))
    return tuple(frequencies), "nm" if key == "wavelength" else "eV" if is_energy else "THz"


def _reader(key: str) -> Read:
    def read(value: Any, context: Context) -> tuple[float, ...]:
        context.frequencies, context.spectral_unit = _spectrum(json.dumps(value), key, context.scale)
        return context.frequencies

    return Read(read, "one value, a list or a [range](#range)", lambda: values_schema(NUMBER))


FREQUENCY, WAVELENGTH = map(_reader, SPECTRAL_KEYS)
