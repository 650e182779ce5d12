"""What a reader should know of a whole result: its statuses, its warnings and its worst indicators."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.columns import Columns, zeta_scale
from whitneyhom.results.layout import Layout, Value, physical_values
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.table import Source, scan, scan_rows

MOST_WARNINGS = 12  # Half a screen.
_ROUNDING = 1e-12  # Of ζ, where two resolutions agree to the last bit.
# A number in a note, or a direction such as [1, -1], which names a wave and so must stay.
_NUMBER = re.compile(r"(\[[-\d, ]+\])|[-+]?\d[\d,]*\.?\d*(?:e[-+]?\d+)?")


def value_text(value: Value, unit: str = "", digits: int = 8) -> str:
    if value != value:
        return "NaN"
    text = (
        value
        if isinstance(value, str)
        else f"{value if value.imag else value.real:.{digits}g}".replace("j", "i")
    )
    return f"{text} {unit}" if unit else text


def prefixed_unit(value: float, unit: str) -> tuple[str, float]:
    """The unit that suits a value in "THz", "nm" or "eV", and the factor that takes the value to it."""
    steps = {"THz": [(1e-3, "MHz", 1e6), (0.3, "GHz", 1e3)], "nm": [(1e4, "nm", 1), (1e6, "µm", 1e-3)]}
    last = ("mm", 1e-6) if unit == "nm" else (unit, 1)
    return next(((n, f) for limit, n, f in steps.get(unit, []) if value < limit), last)


def physical_text(value: float, unit: str) -> str:
    """A frequency or wavelength with the prefix that suits its size."""
    name, factor = prefixed_unit(value, unit)
    return f"{value * factor:.7g} {name}"


def spectrum_text(layout: Layout, point: int) -> str:
    """The physical frequency, wavelength or energy of a point; empty without units."""
    constant, unit = layout.lattice_constant.flat[point // layout.shape[-1]], layout.spectral_unit or "THz"
    frequency = layout.frequencies.flat[point]
    if np.isnan(constant):
        return ""
    return physical_text(float(physical_values(frequency, constant, unit)), unit) if frequency else "static"


def point_text(layout: Layout, point: int) -> str:
    """As in "inclusions.0.radius = 0.3, a/λ₀ = 0.25 (149.9 THz)"."""
    values = layout.parameters_at(point)
    parts = [f"{axis.path} = {value_text(values[axis.path], axis.unit)}" for axis in layout.axes]
    physical = spectrum_text(layout, point)
    return ", ".join([*parts, f"a/λ₀ = {layout.frequencies.flat[point]:.8g}"]) + (
        physical and f" ({physical})"
    )


def row_text(source: Source, row: int, with_point: bool = True) -> str:
    """As in "a/λ₀ = 0.25, 30°, p"."""
    layout, schema = source.layout, source.schema
    point, *places = map(int, np.unravel_index(row, (layout.size, *schema.shape(schema.rows))))
    labels = [schema.scales[name].text(place) for name, place in zip(schema.rows, places, strict=True)]
    return ", ".join([point_text(layout, point)] * with_point + labels)


@dataclass(frozen=True)
class Summary:
    """`worst` is the largest of each indicator, or for passivity the least."""

    statuses: Counter[str]
    warnings: tuple[str, ...]
    worst: dict[str, float]

    @property
    def flagged(self) -> int:
        return self.statuses.total() - self.statuses["ok"]


def significant_passivity(values: Columns) -> Array:
    """(...): the indicator, or 0 where the numerical error of ζ (..., 6, 6) could account for it."""
    passivity, zeta = values["indicators/passivity"], values["zeta"]
    error = np.fmax(values["indicators/discretization"], _ROUNDING) * zeta_scale(zeta)
    return np.where((np.abs(passivity) <= error) & np.isfinite(error), 0.0, passivity)


def summarize(source: Source) -> Summary:
    """Notes that differ only in their numbers count as one, which is quoted from its first point."""
    statuses, counts = Counter[str](), Counter[str]()
    first: dict[str, tuple[bool, int, str]] = {}
    layout, schema = source.layout, source.schema
    worst = {name: np.nan for name in INDICATORS if f"indicators/{name}" in schema.named}
    names = ["status", "notes", *(f"indicators/{name}" for name in worst), *["zeta"] * ("passivity" in worst)]
    for numbers, rows in scan_rows(source, names):
        if "passivity" in worst:
            rows["indicators/passivity"] = significant_passivity(rows)
        statuses.update(rows["status"].tolist())
        for name in worst:
            extreme = np.fmin if name == "passivity" else np.fmax
            worst[name] = float(extreme.reduce(rows[f"indicators/{name}"], initial=worst[name]))
        for row in np.flatnonzero(rows["notes"] != "").tolist():
            for pattern, note in {_NUMBER.sub(r"\1#", n): n for n in rows["notes"][row].splitlines()}.items():
                counts[pattern] += 1
                first.setdefault(pattern, (rows["status"][row] != "failed", int(numbers[row]), note))
    size, warnings = statuses.total(), []
    for pattern, (_, row, note) in sorted(first.items(), key=lambda item: item[1][:2])[:MOST_WARNINGS]:
        where, count = row_text(source, row, with_point=layout.size > 1), counts[pattern]
        if count > 1:
            where = f"{count:,} of {size:,} points, first at {where}"
        everywhere = count == size and (size == 1 or schema.rows)
        warnings.append(note if everywhere else f"at {where}: {note}")
    if len(first) > MOST_WARNINGS:
        remedy = (
            "--json gives each point's notes" if schema.rows else "`whom show --point N` gives a point's own"
        )
        warnings.append(f"and {len(first) - MOST_WARNINGS} more; {remedy}.")
    return Summary(statuses, tuple(warnings), worst)


def tracebacks(source: Source) -> dict[str, int]:
    """Each traceback that a result holds, with the first point that has it."""
    first: dict[str, int] = {}
    for block, found in scan(source, ["traceback"]) if "traceback" in source.schema.named else ():
        for row in np.flatnonzero(found["traceback"] != "").tolist():
            first.setdefault(found["traceback"][row], block.start + row)
    return first
