"""What `whom show --features` prints, and the JSON of `--features` and `--entry`."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from whitneyhom.cli.digits import error_text, measured_text, table_lines
from whitneyhom.cli.report import title_of
from whitneyhom.cli.terminal import say
from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import FORMAT_VERSION
from whitneyhom.results.json_text import plain
from whitneyhom.results.layout import SPECTRAL_NAMES, physical_values
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.curve import Found
from whitneyhom.results.quantities.features import STATIC_SHARE, Feature, features_of
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import SYMBOLS, with_symbol
from whitneyhom.results.summary import prefixed_unit, value_text
from whitneyhom.results.table import Source

_LABELS = {"negative_index": "negative index", "quasi_static": f"within {STATIC_SHARE:.0%} of static"}
_MOST_DIGITS = 7


def _cells(source: Source) -> Iterator[tuple[dict[str, Any], float, list[Feature]]]:
    """For each cell, its swept values, its lattice constant and its features."""
    layout = Catalog(source).layout
    if layout.shape[-1] < 3:
        raise InputError(
            f"Features need a spectrum of at least 3 frequencies, and this result has {layout.shape[-1]}. "
            "Run the cell with a range of frequencies."
        )
    for number, cell in enumerate(np.ndindex(layout.shape[:-1])):
        values = layout.parameters_at(number * layout.shape[-1])
        yield values, float(layout.lattice_constant[cell]), features_of(source, cell)


def _physical(found: Found, lattice_constant: float, unit: str) -> tuple[float, float]:
    """A frequency and its error in "THz", "nm" or "eV"."""
    value = float(physical_values(np.array(found.frequency), lattice_constant, unit))
    return value, value * found.error / found.frequency if found.frequency else found.error


def _frequency_text(found: Found, lattice_constant: float, unit: str) -> str:
    """With the digits down to the first of its error. The end of the samples has a star in its place."""
    if not found.frequency:
        return "static"
    value, error, name = found.frequency, found.error, ""
    if not math.isnan(lattice_constant):
        value, error = _physical(found, lattice_constant, unit)
        name, factor = prefixed_unit(value, unit)
        value, error = value * factor, error * factor
    if math.isnan(error):
        return f"{value:.{_MOST_DIGITS}g} {name}".strip() + "*"
    error = max(error, 10.0 ** (math.floor(math.log10(value)) + 1 - _MOST_DIGITS))
    decimals = max(0, -math.floor(math.log10(error) + 1e-9)) if math.isfinite(error) else 4
    spread = f"{float(error_text(error)):.{decimals}f}" if math.isfinite(error) else "?"
    return f"{value:.{decimals}f} ±{spread} {name}".strip()


def _remark(feature: Feature) -> str:
    if feature.quality is None:
        return "an artefact of folding k" * feature.is_aliased
    quality, error = feature.quality
    if not math.isfinite(quality):
        return "lossless" if quality > 0 else "wider than the samples reach"
    return (
        f"Q = {quality:.0f} ±{error_text(error)}"
        if error > 1
        else f"Q = {measured_text(quality, max(error, 1e-2), True)}"
    )


def print_features(source: Source) -> None:
    layout, unit, is_open = source.layout, source.layout.spectral_unit or "THz", False
    cells = _cells(source)
    lines = [f"{title_of(source.input)}: features" + ("" if layout.has_units else ", in a/λ₀")]
    for values, constant, features in cells:
        rows = []
        for feature in features:
            edges = [edge for edge in (feature.start, feature.end) if edge]
            edges = edges[::-1] if unit == "nm" and layout.has_units else edges
            is_open |= any(math.isnan(edge.error) and edge.frequency > 0 for edge in edges)
            names = " = ".join(SYMBOLS.get(name) or with_symbol(name) for name in feature.quantities)
            where = " to ".join(_frequency_text(edge, constant, unit) for edge in edges)
            rows.append([f"  {_LABELS.get(feature.kind, feature.kind)}", names, where, _remark(feature)])
        lines += ["", ", ".join(f"{a.path} = {value_text(values[a.path], a.unit)}" for a in layout.axes)]
        lines = lines if layout.axes else lines[:-1]
        lines += table_lines(rows, left=4) or ["  Nothing stands out in this band."]
    lines += ["", "Each ± holds the samples' own error and that of interpolating between them."]
    lines += ["A star marks the end of the samples; the band may go on."] * is_open
    if layout.frequencies.min() > 0 and not any("of static" in line for line in lines):
        lines.append("To see how far the index keeps its static value, start the frequencies at 0.")
    say("\n".join(lines))


def _plain_values(values: dict[str, Any]) -> dict[str, Any]:
    return {path: [v.real, v.imag] if isinstance(v, complex) else v for path, v in values.items()}


def _document(source: Source, **content: Any) -> str:
    units = source.input.parameter_units | {axis.path: axis.unit for axis in source.layout.axes}
    head = {"format_version": FORMAT_VERSION, "parameter_units": {p: u for p, u in units.items() if u}}
    return json.dumps(head | content, allow_nan=False)


def _plain_frequency(found: Found, lattice_constant: float) -> dict[str, Any]:
    values = {"frequency": found[:2]}
    for unit, name in () if math.isnan(lattice_constant) else SPECTRAL_NAMES.items():
        values[name] = _physical(found, lattice_constant, unit)
    pairs = ((name, plain(np.array(pair, float))) for name, pair in values.items())
    return {key: v for name, pair in pairs for key, v in zip((name, f"{name}_error"), pair, strict=True)}


def features_json(source: Source) -> str:
    items = []
    for values, constant, features in _cells(source):
        for feature in features:
            item: dict[str, Any] = {"kind": feature.kind, "quantities": feature.quantities}
            item["parameters"] = _plain_values(source.input.parameters | values)
            start = _plain_frequency(feature.start, constant)
            item |= {"from": start, "to": _plain_frequency(feature.end, constant)} if feature.end else start
            if feature.quality:
                item["Q"], item["Q_error"] = plain(np.array(feature.quality, float))
            items.append(item | ({"aliased": feature.is_aliased} if feature.end else {}))
    return _document(source, features=items)


def quantities_json(source: Source, formulas: Sequence[Formula]) -> str:
    """Nested lists over the swept axes and then, unless it is one number of a cell, the frequencies."""
    catalog = Catalog(source)
    found = {formula.text: formula.determined(catalog) for formula in formulas}
    return _document(
        source,
        axes={
            a.path: list(a.values) if a.array().dtype == object else plain(a.array())
            for a in source.layout.axes
        },
        frequency=plain(source.layout.frequencies),
        quantities={
            text: {"value": plain(each.value), "error": plain(each.error), "unit": each.unit}
            for text, each in found.items()
        },
    )
