"""The `sweep` key: which values vary, and how results label them."""

import math
from dataclasses import dataclass
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Place, dotted, quoted, read_each
from whitneyhom.reading.numerals import as_number, as_quantity
from whitneyhom.reading.paths import parse_path, with_value
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.ranges import count_values, expand
from whitneyhom.reading.schema.core.values import NAME_KEYS
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.schema.spectrum import SPECTRAL_KEYS
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.writing import flow_text

Label = float | complex | str
_LENGTHS = (
    "a b c vectors center radius height size semi_axes vertices "
    "outer_radius inner_radius gap wire_radius pitch thickness width points"
)


@dataclass(frozen=True)
class SweptPath:
    """An axis of a sweep. Numbers are in `unit`, or "" if they have none; other values are YAML text."""

    path: str
    values: tuple[Label, ...]
    unit: str


@dataclass(frozen=True)
class Variation:
    """What an axis puts into the tree: `key` is as typed, and an entry is (its place, its value)."""

    key: str
    place: Place
    entries: tuple[tuple[Place, Any], ...]


def label(place: Place, values: list[Any], tree: dict[str, Any]) -> SweptPath:
    """Labels are of one kind: all real, all complex (with loss as Im > 0), or all text."""
    path, key = dotted(place), next((part for part in reversed(place) if isinstance(part, str)), "")
    if place[0] == "parameters":  # The user's name says nothing of what it measures.
        key = ""
    if all(isinstance(value, str) for value in values) and key not in NAME_KEYS:
        is_length = key in _LENGTHS.split() and place[0] != "materials" and isinstance(tree.get("unit"), str)
        bare_unit = units.spelling(tree["unit"]) if is_length else ""
        if place in (("incidence", "angle"), ("incidence", "azimuth")):
            bare_unit = "deg"
        numbers = [number for number in map(as_number, values) if number is not None]
        if len(numbers) == len(values):
            if not any(number.imag for number in numbers):
                return SweptPath(path, tuple(number.real for number in numbers), bare_unit)
            flip = str(tree.get("convention")).lower() == "engineering"
            values = [complex(n.real, (-n.imag if flip else n.imag) + 0.0) for n in numbers]  # no -0.0
            return SweptPath(path, tuple(values), "")
        given = [each._replace(unit=each.unit or bare_unit) for each in map(as_quantity, values) if each]
        if len(given) == len(values):
            unit = next(each.unit for each in given if each.unit)
            try:
                if all(each.unit == unit for each in given) or units.measure(unit):
                    converted = tuple(units.convert(each, unit) for each in given)
                    return SweptPath(path, converted, units.spelling(unit))
            except InputError:
                pass  # Such as degrees beside radians: they are labelled as typed.
    return SweptPath(path, tuple(each if isinstance(each, str) else flow_text(each) for each in values), "")


def _check_sweepable(place: Place, others: list[Place]) -> None:
    if place[0] in SPECTRAL_KEYS:
        raise InputError(f"a part of `{place[0]}` cannot be swept; give `{place[0]}` all its values")
    if place[0] in ("sweep", "polarization") or place == ("basis",) or place[:2] == ("basis", "directions"):
        raise InputError(
            "this changes the shape of the result, so it cannot be swept; run it with --set instead"
        )
    for other in others:
        if other[: len(place)] == place[: len(other)]:
            raise InputError(f"`{dotted(other)}` is swept too, and sets the same value; keep one of the two")


def lift_spectrum(tree: dict[str, Any], origins: dict[Place, int | str]) -> dict[str, Any]:
    """Makes a swept `frequency` or `wavelength` the file's own, in place of any other."""
    sweep = tree.get("sweep")
    keys = [key for key in sweep if key.lower() in SPECTRAL_KEYS] if isinstance(sweep, dict) else []
    if not keys or not isinstance(sweep, dict):
        return tree
    for key in keys:
        for place in [place for place in origins if place[:1] == (key.lower(),)]:
            del origins[place]
        origins |= {(key.lower(), *p[2:]): line for p, line in origins.items() if p[:2] == ("sweep", key)}
    rest = {key: value for key, value in tree.items() if key not in SPECTRAL_KEYS}
    rest["sweep"] = {key: value for key, value in sweep.items() if key not in keys}
    return rest | {key.lower(): sweep[key] for key in keys}


def _evaluated(values: Any, place: Place, parameters: Parameters, swept: set[str]) -> Any:
    """An axis's values, with its expressions worked out: they label the result, so they cannot vary."""
    if place == ("parameters",):
        return values
    parameters.used.clear()
    if isinstance(values, list):
        values = list(read_each(values, lambda each: parameters.substituted(each, place)))
    else:
        values = parameters.substituted(values, place)
    if moving := sorted(parameters.behind(parameters.used) & swept):
        raise InputError(
            f"these values depend on {quoted(moving[0])}, which is swept; "
            "put the expression in the cell, and sweep a parameter of it"
        )
    return values


def read_variations(tree: dict[str, Any], collector: Collector) -> list[Variation]:
    """The axes that are sound. The size of the job is checked before any range is written out."""
    sweep, context = tree.get("sweep") or {}, Context(Sources())
    if not isinstance(sweep, dict):
        example = "inclusions.0.radius: {from: 0.1, to: 0.4, points: 16}"
        collector.add(("sweep",), f"expected paths with their values, not {quoted(sweep)}; write `{example}`")
        return []
    if len(sweep) > limits.AXES:
        collector.add(("sweep",), f"{len(sweep):,} axes pass the limit of {limits.AXES}; sweep fewer")
        return []
    places: dict[str, Place] = {}
    for key in sweep:
        with collector.at("sweep", key):
            place = parse_path(key, tree)
            _check_sweepable(place, list(places.values()))
            with_value(tree, place, "0")
            places[key] = place
    parameters = Parameters.as_far_as_valid(tree)
    swept = {str(place[1]) for place in places.values() if place[0] == "parameters" and place[1:]}
    counts, values = [], {}
    for key, place in places.items():
        with collector.at("sweep", key):
            numbers = _evaluated(sweep[key], place, parameters, swept)
            counts.append(count_values(numbers, context))
            values[key] = numbers
    if places:
        # A mistake in the frequencies is reported with the cell.
        with Collector().at():
            spectrum = parameters.substituted(tree.get("frequency", tree.get("wavelength")), ("frequency",))
            counts.append(count_values(spectrum, context))
    if math.prod(counts) > limits.POINTS:
        cause = f"{' × '.join(f'{count:,}' for count in counts)} points pass the limit of {limits.POINTS:,}"
        collector.add(("sweep",), f"{cause}; use fewer, or split the job")
        collector.finish()
    variations = []
    for key, numbers in values.items():
        with collector.at("sweep", key):
            place, entries = places[key], expand(numbers, context, limits.AXIS_POINTS)
            entries = [(at, parameters.with_own_unit(place, value)) for at, value in entries]
            if any(value is None for _, value in entries):
                raise InputError("a value is empty; fill it in, or remove its comma")
            variations.append(Variation(key, place, tuple(entries)))
    return variations
