"""A result in the terminal: one point in full, or a sweep as a table."""

import numpy as np

from whitneyhom.cli.accuracy import accuracy_lines
from whitneyhom.cli.digits import table_lines
from whitneyhom.cli.oblique_report import oblique_lines, worst_oblique_lines
from whitneyhom.cli.shown import Shown, shown
from whitneyhom.cli.terminal import say
from whitneyhom.errors import InputError
from whitneyhom.results.columns import ENTRY_NAMES, ZETA_BLOCKS
from whitneyhom.results.point import INDICATORS
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import Summary, point_text, significant_passivity, spectrum_text, value_text
from whitneyhom.results.table import Source

# What a tall, wide terminal shows at once.
MOST_ROWS = 50
MOST_COUPLING_COLUMNS = 4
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
    errors, decimals = (
        np.array([a[ZETA_BLOCKS[n]] for n in ("xi", "eta")]) for a in (point.errors, point.decimals)
    )
    if not (errors > 0).any():
        return "Symmetry forbids magnetoelectric coupling."
    return f"No magnetoelectric coupling, to within {10.0 ** -decimals[errors > 0].min():g}."


def _bulk_lines(point: Shown) -> list[str]:
    rows = [[f"  along {d}, {'wave ' * p.isdigit()}{p}", n] for (d, p), n in point.indices.items()]
    indicators = {name: float(point.values[f"indicators/{name}"]) for name in INDICATORS}
    indicators["passivity"] = float(significant_passivity(point.values))
    indices = ["", "Refractive index", *table_lines(rows, left=1)] if rows else []
    return [*indices, "", "Accuracy", *accuracy_lines(indicators)]


def print_point(source: Source, place: int, with_notes: bool = False) -> None:
    if place >= source.layout.size:
        raise InputError(
            f"There is no point {place}: this result has the points 0 to {source.layout.size - 1}."
        )
    point = next(shown(source, np.array([place])))
    values, entries = point.values, point.entries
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
        say("\n".join(oblique_lines(source, place) if source.layout.oblique else _bulk_lines(point)))
    elif source.layout.oblique and (lines := oblique_lines(source, place)):
        say("\n".join(lines))
    for note in str(values["notes"]).splitlines() if with_notes else ():
        say(f"warning: {note}")


def _value_columns(points: list[Shown]) -> tuple[dict[str, list[str]], list[str]]:
    """The columns worth their room, and remarks on those left out: zero, equal to another, or small."""
    texts = np.array([point.entries.ravel() for point in points]).T
    sizes = np.nan_to_num(np.abs([point.values["zeta"].ravel() for point in points])).max(axis=0)
    present = [entry for entry in range(36) if not np.isin(texts[entry], ("0", "–")).all()]
    coupling = sorted((entry for entry in present if entry % 7), key=lambda entry: -sizes[entry])
    columns = {}
    for entry in [entry for entry in present if entry % 7 == 0] + sorted(coupling[:MOST_COUPLING_COLUMNS]):
        block, _, axes = ENTRY_NAMES[entry].partition("_")
        columns[f"{SYMBOLS[block]}_{axes}"] = texts[entry].tolist()
    keys = list(dict.fromkeys(key for point in points for key in point.indices))
    # On a skew lattice a static point and a wave name their first direction differently.
    firsts = {next(iter(point.indices))[0] for point in points if point.indices}
    for key in (key for key in keys if key[0] in firsts):
        columns[f"n_{key[0]}({key[1]})"] = [point.indices.get(key, "–") for point in points]
    twins: dict[tuple[str, ...], list[str]] = {}
    for name, column in columns.items():
        twins.setdefault((name[0], *column), []).append(name)
    remarks = (
        [f"In these rows {', '.join(equal)}."]
        if (equal := [" = ".join(t) for t in twins.values() if t[1:]])
        else []
    )
    if smaller := len(coupling[MOST_COUPLING_COLUMNS:]):
        remarks.append(f"{smaller} smaller off-diagonal entries are not shown.")
    return {names[0]: columns[names[0]] for names in twins.values()}, remarks


def _print_table(source: Source, summary: Summary, every_row: bool) -> None:
    layout = source.layout
    count = layout.size if every_row else min(layout.size, MOST_ROWS)
    points = list(shown(source, np.linspace(0, layout.size - 1, count).round().astype(int)))
    places = [point.place for point in points]
    columns = {"#": [str(place) for place in places]}
    for axis in layout.axes:
        columns[axis.path] = [value_text(layout.parameters_at(p)[axis.path], axis.unit) for p in places]
    columns["a/λ₀"] = [f"{layout.frequencies.flat[place]:.6g}" for place in places]
    if layout.has_units:
        heading = {"nm": "wavelength", "eV": "energy"}.get(layout.spectral_unit, "frequency")
        columns[heading] = [spectrum_text(layout, place) for place in places]
    values, remarks = _value_columns(points)
    columns |= values | {
        "status": [f"{p.values['status']}{'*' if p.values['notes'] else ' '}" for p in points]
    }
    statuses = ", ".join(f"{number:,} {status}" for status, number in summary.statuses.most_common())
    say(f"{title_of(source.input)}: {layout.size:,} points ({statuses})\n")
    say("\n".join(table_lines([list(columns), *zip(*columns.values(), strict=True)])))
    if any(point.values["notes"] for point in points):
        remarks.append("A star marks a point with a warning.")
    if any("?" in column for column in values.values()):
        remarks.append(_SWAMPED)
    if layout.oblique:
        remarks.append("Each ζ holds at its own angle, and n is k/ω along the normal.")
    if count < layout.size:
        remarks.append(f"These are {count} of {layout.size:,} rows; `whom show --all` prints them all.")
    say("\n".join(["", *remarks, "`whom show --point N` prints a point in full."]))
    lines = worst_oblique_lines(source) if layout.oblique else accuracy_lines(summary.worst)
    say("\n".join(["\nAccuracy, at its worst", *lines]))


def print_result(source: Source, summary: Summary, every_row: bool = False) -> None:
    if source.layout.size == 1:
        print_point(source, 0)
    else:
        _print_table(source, summary, every_row)
    print_references(source.input)
