"""What a design is asked for: the values to vary, the targets and the spreads, checked against the cell."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import units
from whitneyhom.reading.document import read_document
from whitneyhom.reading.expressions import Call, walk
from whitneyhom.reading.load import with_overrides
from whitneyhom.reading.mistakes import Place, causes, dotted, listing, quoted
from whitneyhom.reading.numerals import Quantity, integer, rounded
from whitneyhom.reading.paths import parse_path, value_at, with_value
from whitneyhom.reading.remarks import aliases_of
from whitneyhom.reading.schema.core.arithmetic import kind_and_size
from whitneyhom.reading.schema.parameters import Parameters
from whitneyhom.reading.study import Study
from whitneyhom.reading.writing import as_tree
from whitneyhom.results.quantities.formula import SEARCHES, Formula

MOST_VARIED = 8  # values, and targets. The search takes a derivative along each, at every step.
MOST_ROWS = 1_000
MOST_SPREADS = 4  # Each doubles the solves around a design.
_LOGARITHMIC = 100  # A range whose ends are in a larger ratio is searched in equal ratios.
_DIGITS = 12  # of a value, relative to its range; more would be the rounding of the search's own arithmetic


@dataclass(frozen=True)
class Varied:
    """A value of the cell file with its bounds, in the file's `unit` for it. `own` is its value in the file.

    The search sees it as a position from 0 at `low` to 1 at `high`.
    """

    name: str
    place: Place
    unit: str
    low: float
    high: float
    own: float | None

    @property
    def is_logarithmic(self) -> bool:
        return 0 < self.low * _LOGARITHMIC < self.high

    def value(self, position: float) -> float:
        if not 0 < position < 1:
            return self.high if position > 0 else self.low
        if self.is_logarithmic:
            return float(f"{self.low * (self.high / self.low) ** position:.{_DIGITS}g}")
        span = self.high - self.low
        return rounded(round(float(self.low + span * position), _DIGITS - math.ceil(math.log10(span)))) + 0.0

    def position(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def stretch(self, position: float) -> float:
        """The derivative of the value by the position."""
        if self.is_logarithmic:
            return self.value(position) * math.log(self.high / self.low)
        return self.high - self.low

    def tidied(self, position: float, allowed: float) -> float:
        """The position of a value with few digits, no further away than `allowed`."""
        if not (0 < position < 1 and allowed > 0):
            return position
        decimals = -math.floor(math.log10(2 * allowed * self.stretch(position)))
        return self.position(round(self.value(position), decimals))

    def text(self, value: float) -> str:
        return str(Quantity(value, self.unit))


@dataclass(frozen=True)
class Target:
    """A quantity with its wanted values, which are in `unit` if it is a frequency."""

    formula: Formula
    values: tuple[float, ...]
    unit: str


@dataclass(frozen=True)
class Spread:
    """A value of the cell file that may be off by `amount`: text with its unit, or a share if `is_share`."""

    place: Place
    amount: str
    is_share: bool

    def shifted(self, text: str, sign: int) -> str:
        """The expression of a value at one end of its spread. The value may itself be an expression."""
        change = f"{'+' if sign > 0 else '-'} {self.amount}"
        return f"({text}) * (1 {change})" if self.is_share else f"({text}) {change}"


@dataclass(frozen=True)
class Request:
    """`study` has one cell. `wanted` is (rows, targets)."""

    study: Study
    varied: tuple[Varied, ...]
    targets: tuple[Target, ...]
    spreads: tuple[Spread, ...]
    wanted: Array

    @property
    def start(self) -> Array:
        """The position of the file's own values; the middle of a range where it has none."""
        return np.array([0.5 if each.own is None else each.position(each.own) for each in self.varied])

    def settings(self, point: Iterable[float]) -> dict[str, str]:
        """The overrides that put the cell at a position."""
        pairs = zip(self.varied, point, strict=True)
        return {dotted(each.place): each.text(each.value(position)) for each, position in pairs}

    def point_text(self, point: Iterable[float]) -> str:
        pairs = ((each, each.value(position)) for each, position in zip(self.varied, point, strict=True))
        return ", ".join(f"{each.name} = {value:.6g} {each.unit}".strip() for each, value in pairs)


@contextmanager
def _about(option: str, name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{option} {name}: {'; '.join(causes(error))}") from None


class _Reader:
    """Reads the numbers of a request, which may be expressions of the file's parameters."""

    def __init__(self, study: Study) -> None:
        self.tree = study.template.tree_at((0,) * len(study.axes))
        self.parameters, self.document = Parameters(self.tree), read_document(study.text)

    def quantity(self, given: Any) -> Quantity:
        if not isinstance(given, str) or not given.strip():
            raise InputError(f"expected a number, not {quoted(given or None)}; give one, with any unit")
        amount = self.parameters.amount(given.strip())
        if not amount.is_plain:
            raise InputError(f"{quoted(given)} is {amount}, and nothing has that unit; check its dimensions")
        return Quantity(rounded(amount.real("this value")), amount.unit)

    def in_unit(self, given: Any, unit: str) -> float:
        """In the file's unit for a value. A bare length is in the file's `unit`, and an angle in degrees."""
        found = self.quantity(given)
        if not found.unit:
            return found.value
        kind, size = kind_and_size(found.unit)
        unit = unit or {"length": self.tree.get("unit"), "angle": "deg"}.get(kind) or ""
        if not unit or kind_and_size(unit)[0] != kind:
            remedy = f"give it in {unit}" if unit else "the file gives this value no unit, so give it none"
            raise InputError(f"{quoted(given)} is a {kind}; {remedy}")
        return rounded(found.value * size / kind_and_size(unit)[1])

    def own(self, name: str) -> tuple[Place, Quantity | None]:
        """The place of a name or a path, and the number that the file has there."""
        place = parse_path(name, self.tree)
        held = value_at(self.tree, place)
        if held is None and (len(place) == 1 or place[0] == "parameters") and place != ("host",):
            known = f"it has {listing(self.parameters.values)}" if self.parameters.values else "it has none"
            raise InputError(
                f"the file has no such parameter ({known}); define it under `parameters`, "
                "or give a path such as inclusions.0.radius"
            )
        with_value(self.tree, place, "0")
        if copies := aliases_of(self.document, place):
            raise InputError(
                f"its YAML alias at {listing(map(dotted, copies))} would not follow it; name the value under "
                "`parameters`, use the name in each place, and vary that"
            )
        try:
            return place, None if held is None else self.quantity(held)
        except InputError:
            raise InputError(f"the file has {quoted(held)} there; name one real number") from None

    def varied(self, name: str, bounds: Any) -> Varied:
        place, own = self.own(name)
        ends = bounds.split(":") if isinstance(bounds, str) else bounds
        if not isinstance(ends, list) or len(ends) != 2:
            raise InputError("give its two bounds, as in 0.1:0.4 or 100nm:200nm")
        typed = [self.quantity(end).unit for end in ends]
        unit = own.unit if own else typed[0] or typed[1]
        # In 100:200nm the unit belongs to both.
        ends = [end if each else f"({end}) * 1 {max(typed)}" for end, each in zip(ends, typed, strict=True)]
        low, high = sorted(self.in_unit(end, unit) for end in ends)
        if not 1e-9 * max(abs(low), abs(high), 1e-20) < high - low < 1e30:
            raise InputError("its bounds are equal, or of no possible size; give a low and a high one")
        return Varied(name, place, unit, low, high, own.value if own else None)

    def target(self, text: str, given: Any) -> Target:
        formula, count = Formula.parse(text), 0
        if isinstance(given, str) and given.lstrip().startswith("["):
            given = read_document(given, ("targets",)).tree
        elif isinstance(given, str) and ":" in given:
            *given, last = given.split(":")
            if len(given) != 2 or (count := integer(last)) < 2:
                raise InputError(
                    "a table is FIRST:LAST:COUNT, with 2 or more values; write it as in 1.1:1.5:5"
                )
        given = given if isinstance(given, list) else [given]
        if not 0 < (count or len(given)) <= MOST_ROWS:
            raise InputError(f"a table has 1 to {MOST_ROWS:,} values, not {count or len(given):,}")
        found = [self.quantity(each) for each in given]
        unit = next((each.unit for each in found if each.unit), "")
        if unit and not formula.is_frequency:
            raise InputError("this quantity is a pure number; give its value without a unit")
        if unit and kind_and_size(unit)[0] not in ("length", "frequency"):
            raise InputError("this quantity is a frequency; give one, or a wavelength, as in 10GHz or 600nm")
        values = [units.convert(Quantity(each.value, each.unit or unit), unit) for each in found]
        values = np.linspace(values[0], values[1], count).tolist() if count else values
        return Target(formula, tuple(map(rounded, values)), unit)

    def spread(self, name: str, given: Any, varied: tuple[Varied, ...]) -> Spread:
        place, own = self.own(name)
        unit = next((each.unit for each in varied if each.place == place), own and own.unit)
        if unit is None:
            raise InputError("the file gives no value there; write it into the file")
        is_share = isinstance(given, str) and given.rstrip().endswith("%")
        amount = self.in_unit(given.rstrip("% "), "") / 100 if is_share else self.in_unit(given, unit)
        if amount <= 0:
            raise InputError("give how far it may be off to either side, as in 10nm or 2%")
        return Spread(place, str(Quantity(amount, "" if is_share else unit)), is_share)


def _entries(given: object, option: str, most: int, least: int = 1) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{option} takes a dict of names and values, not a {type(given).__name__}.")
    if not least <= len(given) <= most:
        raise InputError(f"A design takes {least} to {most} of {option}, not {len(given)}.")
    return {name.strip(): value for name, value in as_tree(given).items()}


def _one_cell(study: Study, varied: tuple[Varied, ...]) -> Study:
    """The study without a sweep of the varied values. Any other sweep is refused."""
    swept = {variation.place for variation in study.template.variations}
    if others := swept - {each.place for each in varied}:
        path = dotted(min(others, key=dotted))
        raise study.refusal("sweep", f"a design is for one cell; choose one, with --set {path}=VALUE")
    own = {dotted(each.place): each.text(each.own or 0) for each in varied if each.place in swept}
    return with_overrides(study, own) if own else study


def _check_effect(study: Study, changed: Mapping[str, Place], varied: tuple[Varied, ...]) -> None:
    """Refuses a parameter that nothing uses, once the varied values have replaced their expressions."""
    tree = study.template.tree
    for each in varied:
        tree = with_value(tree, each.place, each.text(each.own or each.high))
    parameters = Parameters(tree)
    parameters.substituted(tree)
    for name, place in changed.items():
        if place[0] == "parameters" and place[1] not in parameters.behind(parameters.used):
            raise InputError(f"No value of the cell depends on {name}; use it in the file, or leave it out.")


def read_request(study: Study, vary: object, targets: object, spread: object) -> Request:
    """Raises InputError for whatever can be refused without a solve."""
    reader, varied, wanted, spreads = _Reader(study), [], [], {}
    for name, bounds in _entries(vary, "--vary", MOST_VARIED).items():
        with _about("--vary", name):
            varied.append(reader.varied(name, bounds))
    study = _one_cell(study, tuple(varied))
    cell = study.cell()
    for text, given in _entries(targets, "--target", MOST_VARIED).items():
        with _about("--target", text):
            wanted.append(target := reader.target(text, given))
            target.formula.needs(cell)
            if target.formula.is_spectral and len(cell.frequencies) > 1:
                raise InputError(
                    f"the file has {len(cell.frequencies):,} frequencies; pick one, as in "
                    f"{target.formula.names[0]}@{'10GHz' if cell.lattice_constant else '0.2'}, or with --set"
                )
            calls = (node.function for node in walk(target.formula.tree) if isinstance(node, Call))
            if len(cell.frequencies) == 1 and any(function in SEARCHES for function in calls):
                raise InputError(
                    "it is looked for within the file's band, which has one frequency; give a range around it"
                )
            if target.unit and not cell.lattice_constant:
                raise InputError(f"the cell's lengths have no unit; give a/λ₀, without {target.unit}")
    for name, given in _entries(spread, "--spread", MOST_SPREADS, 0).items():
        with _about("--spread", name):
            spreads[name] = reader.spread(name, given, tuple(varied))
    for option, group in (("--vary", varied), ("--spread", spreads.values())):
        if len({each.place for each in group}) < len(group):
            raise InputError(f"{option} names one value twice; keep one of the two.")
    _check_effect(
        study, {e.name: e.place for e in varied} | {n: s.place for n, s in spreads.items()}, (*varied,)
    )
    if len({len(target.values) for target in wanted} - {1}) > 1:
        raise InputError("The targets of a table go together row by row; give each as many values, or one.")
    columns = np.broadcast_arrays(*(np.array(target.values) for target in wanted))
    return Request(study, tuple(varied), tuple(wanted), tuple(spreads.values()), np.stack(columns, axis=1))
