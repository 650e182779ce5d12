"""A result in the terminal: one point in full, or a sweep as a table."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.cli.accuracy import accuracy_lines
from whitneyhom.cli.digits import decimals_for, table_lines
from whitneyhom.cli.oblique_report import oblique_lines, worst_oblique_lines
from whitneyhom.cli.shown import Shown, texts
from whitneyhom.cli.sweep_columns import asked_columns, usual_columns
from whitneyhom.cli.terminal import say
from whitneyhom.errors import InputError
from whitneyhom.results.columns import ZETA_BLOCKS
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.quantities.catalog import with_impedances
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import direction_text, polarization_text, polarizations_of
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import Summary, point_text, significant_passivity, spectrum_text, value_text
from whitneyhom.results.table import Source

# What a tall, wide terminal shows at once.
MOST_ROWS = 50
SYMBOLS = {"epsilon": "ε", "xi": "ξ", "eta": "η", "mu": "μ"}
_SWAMPED = "A ? is an entry smaller than the error; a smaller `tolerance` may resolve it."


def title_of(stored: StoredInput) -> str:
    given = {path: value for path, value in stored.overrides.items() if len(value) < 40 and value != "null"}
    settings = ", ".join(f"{path}={value}" for path, value in given.items())
    return f"{stored.name} ({settings})" if settings else stored.name


def print_references(stored: StoredInput) -> None:
    if stored.references:
        say("\n".join(["\nMaterial data", *(f"  {reference}" for reference in stored.references)]))


def _no_coupling(point: Shown) -> str:
    """For a point whose ξ and η all round to 0."""
    errors = np.array([point.points.zeta.error[ZETA_BLOCKS[name]] for name in ("xi", "eta")])
    if not (errors > 0).any():
        return "Symmetry forbids magnetoelectric coupling."
    return f"No magnetoelectric coupling, to within {10.0 ** -decimals_for(np.nanmax(errors), 1.0):g}."


def _wave_lines(point: Shown) -> list[str]:
    rows = []
    for wave in point.waves:
        (label,) = polarizations_of(str(wave), point.source.layout.dimension)
        polarization = polarization_text(wave.polarization) if label == "3D" else label
        values = (f"{name} = {texts(point.quantities[name])[0]}" for name in with_impedances([wave]))
        rows.append([f"  along {direction_text(wave.direction)}, {polarization}", *values])
    return ["", "Refractive index and impedance", *table_lines(rows, left=3)] if rows else []


def _bulk_lines(point: Shown, in_full: bool) -> list[str]:
    rows = point.points.rows
    indicators = {name: float(rows[f"indicators/{name}"][0]) for name in INDICATORS}
    indicators["passivity"] = float(significant_passivity(rows)[0])
    return [*_wave_lines(point), "", "Accuracy", *accuracy_lines(indicators, in_full)]


def print_point(source: Source, place: int, in_full: bool = False) -> None:
    """`in_full` adds the point's warnings, and the indicators that describe the fit."""
    if place >= source.layout.size:
        raise InputError(
            f"There is no point {place}: this result has the points 0 to {source.layout.size - 1}."
        )
    point = Shown(source, np.array([place]))
    values, entries = {name: rows[0] for name, rows in point.points.rows.items()}, point.entries[0]
    solver = ", ".join(filter(None, (str(values["solver/engine"]), str(values["solver/resolution"]))))
    say(f"{title_of(source.input)}: {point_text(source.layout, place)}")
    say(f"Status: {values['status']}" + (f" ({solver})" if solver else ""))
    if values["status"] != "failed":
        blocks = {SYMBOLS[name]: entries[part] for name, part in ZETA_BLOCKS.items()}
        coupled = not np.isin([blocks["ξ"], blocks["η"]], ("0", "–")).all()
        rows: list[list[str]] = []
        for symbol in "εμξη" if coupled else "εμ":
            rows += [
                [""] * 4,
                [symbol, *"xyz"],
                *([f"  {a}", *blocks[symbol][n]] for n, a in enumerate("xyz")),
            ]
        say("\n".join(table_lines(rows, left=1)))
        remarks = [_no_coupling(point)] if not coupled and "0" in blocks["ξ"] else []
        remarks += ["A dash is an undetermined entry."] * ("–" in entries)
        remarks += [_SWAMPED] * ("?" in entries)
        if remarks:
            say("\n".join(["", *remarks]))
        say("\n".join(oblique_lines(source, place) if source.layout.oblique else _bulk_lines(point, in_full)))
    elif source.layout.oblique and (lines := oblique_lines(source, place)):
        say("\n".join(lines))
    for note in str(values["notes"]).splitlines() if in_full else ():
        say(f"warning: {note}")


def _print_table(source: Source, summary: Summary, every_row: bool, formulas: Sequence[Formula]) -> None:
    layout = source.layout
    count = layout.size if every_row else min(layout.size, MOST_ROWS)
    shown = Shown(source, np.linspace(0, layout.size - 1, count).round().astype(int))
    places, rows = shown.places.tolist(), shown.points.rows
    columns = {"#": [str(place) for place in places]}
    for axis in layout.axes:
        columns[axis.path] = [value_text(layout.parameters_at(p)[axis.path], axis.unit) for p in places]
    columns["a/λ₀"] = [f"{layout.frequencies.flat[place]:.6g}" for place in places]
    if layout.has_units:
        heading = {"nm": "wavelength", "eV": "energy"}.get(layout.spectral_unit, "frequency")
        columns[heading] = [spectrum_text(layout, place) for place in places]
    values, remarks = (asked_columns(shown, formulas), []) if formulas else usual_columns(shown)
    marked = [
        status + ("*" if note else " ") for status, note in zip(rows["status"], rows["notes"], strict=True)
    ]
    columns |= values | {"status": marked}
    statuses = ", ".join(f"{number:,} {status}" for status, number in summary.statuses.most_common())
    say(f"{title_of(source.input)}: {layout.size:,} point{'s' * (layout.size > 1)} ({statuses})\n")
    say("\n".join(table_lines([list(columns), *zip(*columns.values(), strict=True)])))
    if any(rows["notes"]):
        remarks.append("A star marks a point with a warning.")
    if any("?" in column for column in values.values()):
        remarks.append(_SWAMPED)
    if layout.oblique:
        remarks.append("Each ζ holds at its own angle, and n is k/ω along the normal.")
    if count < layout.size:
        remarks.append(f"These are {count} of {layout.size:,} rows; `whom show --all` prints them all.")
    say(
        "\n".join(
            [
                "",
                *remarks,
                "`whom show` takes --point N for a point in full, --entry for any quantity, and --features.",
            ]
        )
    )
    lines = worst_oblique_lines(source) if layout.oblique else accuracy_lines(summary.worst)
    say("\n".join(["\nAccuracy, at its worst", *lines]))


def print_result(
    source: Source, summary: Summary, every_row: bool = False, formulas: Sequence[Formula] = ()
) -> None:
    """`formulas` take the place of the usual values."""
    if source.layout.size == 1 and not formulas:
        print_point(source, 0)
    else:
        _print_table(source, summary, every_row, formulas)
    print_references(source.input)
