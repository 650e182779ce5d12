"""Whether a result has drifted from a baseline."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.results.columns import zeta_scale
from whitneyhom.results.layout import Layout, Value
from whitneyhom.results.summary import row_text, value_text
from whitneyhom.results.table import Schema, Source, Variable, evaluate, scan

# One number can be reached by a range, a list or a change of units, which differ by rounding.
ROUNDING = 1e-12
# Stands for an allowance of 0, so that the differences can still be ranked.
_TINY = 1e-200


@dataclass(frozen=True)
class Tolerances:
    """A number may move by atol + rtol |baseline|.

    With neither given, it may move by the error that the baseline was asked to meet. With one given, the
    other is no larger than it, so that it cannot hide what the user is looking for.
    """

    rtol: float | None = None
    atol: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("rtol", self.rtol), ("atol", self.atol)):
            if value is not None and not 0 <= value < math.inf:
                raise InputError(f"{name} must be a finite number, 0 or more, not {value}.")

    def allowed(self, baseline: Array, tolerance: Array, scale: Array) -> Array:
        """baseline: (points, entries). tolerance, scale: (points,)."""
        given = [value for value in (self.rtol, self.atol) if value is not None]
        if not given:
            return np.broadcast_to((tolerance * scale)[:, None], baseline.shape)
        other = np.minimum(given[0], tolerance)[:, None]
        rtol, atol = (other if value is None else value for value in (self.rtol, self.atol))
        return atol + rtol * np.abs(np.where(np.isfinite(baseline), baseline, 0))


@dataclass
class Drift:
    """Gathers, for each kind of drift, how many points have it and the worst of them."""

    size: int
    describe: Callable[[int], str]
    mismatches: list[str] = field(default_factory=list)
    largest: float = 0.0
    _rows: dict[str, Array] = field(default_factory=dict)
    _worst: dict[str, tuple[float, str]] = field(default_factory=dict)

    @property
    def faults(self) -> list[str]:
        """Sentences; none if there is no drift."""
        return self.mismatches + [
            f"{kind} at {rows.sum():,} of {self.size:,} points; {self._worst[kind][1]}"
            for kind, rows in self._rows.items()
        ]

    def _add(self, kind: str, start: int, rows: Array, excess: float, example: str) -> None:
        if kind not in self._rows:
            self._rows[kind] = np.zeros(self.size, bool)
        self._rows[kind][start : start + len(rows)] |= rows
        if kind not in self._worst or excess > self._worst[kind][0]:
            self._worst[kind] = excess, example

    def labels(self, kind: str, start: int, got: Array, want: Array) -> None:
        """got, want: (points,) text."""
        if (changed := got != want).any():
            row = int(changed.argmax())
            example = f"first at {self.describe(start + row)}: {got[row]}, baseline {want[row]}"
            self._add(f"{kind} changed", start, changed, 0, example)

    def numbers(
        self, kind: str, name: Callable[[int], str], start: int, got: Array, want: Array, allowed: Array
    ) -> None:
        """got, want, allowed: (points, entries)."""

        def example(scores: Array) -> tuple[tuple[int, int], str]:
            row, entry = divmod(int(scores.argmax()), scores.shape[1])
            values = (value_text(complex(a[row, entry]), digits=12) for a in (got, want))
            return (row, entry), "{} at {}: {}, baseline {}".format(
                name(entry), self.describe(start + row), *values
            )

        if (changed := np.isnan(got) != np.isnan(want)).any():
            self._add(
                f"the NaN pattern of {kind} changed",
                start,
                changed.any(1),
                0,
                f"first is {example(changed)[1]}",
            )
        with np.errstate(all="ignore"):
            difference = np.where(np.isnan(got) | np.isnan(want) | (got == want), 0, np.abs(got - want))
            drifted = ~(difference <= allowed)
            excess = np.where(drifted, np.nan_to_num(difference / np.maximum(allowed, _TINY), nan=np.inf), 0)
        self.largest = max(self.largest, float(difference.max(initial=0)))
        if drifted.any():
            where, text = example(excess)
            sizes = f"difference {difference[where]:.2g}, allowed {allowed[where]:.2g}"
            self._add(
                f"{kind} drifted",
                start,
                np.asarray(drifted.any(1)),
                excess[where],
                f"worst is {text} ({sizes})",
            )


def same_value(first: Value, second: Value) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return first == second
    return abs(first - second) <= ROUNDING * max(abs(first), abs(second))


def axis_mismatches(name: str, got: Sequence[Value], want: Sequence[Value]) -> Iterator[str]:
    if len(got) != len(want):
        yield f"the {name} axis changed: it has {len(got):,} values, baseline {len(want):,}"
    elif pair := next((pair for pair in zip(got, want, strict=True) if not same_value(*pair)), None):
        yield "the {} axis changed: {}, baseline {}".format(name, *(value_text(v, digits=13) for v in pair))


def layout_mismatches(got: Layout, want: Layout) -> list[str]:
    names = [", ".join(f"{a.path} {a.unit}".strip() for a in layout.axes) or "none" for layout in (got, want)]
    if names[0] != names[1]:
        return ["the swept axes changed: {}, baseline {}".format(*names)]
    found = [
        m
        for a, b in zip(got.axes, want.axes, strict=True)
        for m in axis_mismatches(a.path, a.values, b.values)
    ]
    if found:
        return found
    found = list(
        axis_mismatches("frequency", got.frequencies.ravel().tolist(), want.frequencies.ravel().tolist())
    )
    if not np.allclose(got.lattice_constant, want.lattice_constant, rtol=ROUNDING, atol=0, equal_nan=True):
        found.append("the physical frequency axis changed, since the lattice constant did")
    return found


def schema_mismatches(got: Schema, want: Schema) -> list[str]:
    found = [f"the {want.kind} changed: {got.about}, baseline {want.about}"] * (got.about != want.about)
    for name, scale in want.scales.items():
        if scale.fixed and name in got.scales:
            found += axis_mismatches(name, got.scales[name].array().tolist(), scale.array().tolist())
    return found


def _entry_name(schema: Schema, variable: Variable, entry: int) -> str:
    if variable.entries:
        return variable.entries[entry]
    scales = tuple(name for name in variable.scales if name not in schema.rows)
    places = zip(scales, np.unravel_index(entry, schema.shape(scales)), strict=True)
    labels = ", ".join(f"{name} = {schema.scales[name].text(int(place))}" for name, place in places)
    return variable.path.replace("/", " ") + (labels and f" ({labels})")


def compare(result: Source, baseline: Source, tolerances: Tolerances) -> Drift:
    """The axes, and each variable to which the schema gives a `drift`."""
    layout, schema, count = baseline.layout, baseline.schema, baseline.schema.rows_per_point
    drift = Drift(layout.size * count, partial(row_text, baseline))
    drift.mismatches = layout_mismatches(result.layout, layout) + schema_mismatches(result.schema, schema)
    if drift.mismatches:
        return drift
    compared = [variable for variable in schema.variables if variable.drift]
    names = {name for variable in compared for name in (variable.name, *variable.inputs)}
    for block, want in scan(baseline, names):
        got, start = evaluate(result, block, names), block.start * count
        cells = np.arange(block.start, block.stop) // layout.shape[-1]
        if schema.align:
            got |= schema.align(got, want, layout.vectors.reshape(-1, 3, 3)[cells])
        tolerance = layout.tolerance.ravel()[cells].repeat(count)
        for v in compared:
            new, old = (schema.by_row(v.name, found[v.name]) for found in (got, want))
            if v.dtype is object:
                drift.labels(v.drift, start, new, old)
                continue
            new, old = new.reshape(len(new), -1), old.reshape(len(old), -1)
            scale = zeta_scale(want["zeta"]).repeat(count) if v.scaled else np.ones(len(old))
            allowed = tolerances.allowed(old, tolerance, scale)
            drift.numbers(v.drift, partial(_entry_name, schema, v), start, new, old, allowed)
    return drift
