"""A fit in the terminal: the verdict first, then the medium."""

import textwrap

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cli.digits import number_text, table_lines
from whitneyhom.cli.report import SYMBOLS, print_references, title_of
from whitneyhom.cli.terminal import say
from whitneyhom.results.columns import ENTRY_NAMES
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import FitResult, FittedMedium
from whitneyhom.results.layout import physical_values
from whitneyhom.results.summary import physical_text, point_text, spectrum_text, value_text

# The verdict should stay on the screen, so the tables are shorter than those of a run.
_MOST_ROWS, _MOST_CELLS, _MOST_COLUMNS = 12, 3, 5
_DECIMALS = 3
_WIDTH = 108


def _symbol(name: str) -> str:
    block, _, axes = name.partition("_")
    return f"{SYMBOLS[block]}_{axes}"


def _error_text(error: float) -> str:
    return "–" if np.isnan(error) else f"{error:.2g}"


def _paragraph(text: str) -> None:
    say(textwrap.fill(text, _WIDTH, subsequent_indent="  "))


def _entry_columns(zeta: Array) -> dict[int, list[str]]:
    """The texts of the entries of ζ (rows, 6, 6) that are not 0 throughout: the diagonal, then the others."""
    places = sorted(range(36), key=lambda place: place % 7 > 0)
    texts = {p: [number_text(value, _DECIMALS) for value in zeta.reshape(-1, 36)[:, p]] for p in places}
    return {place: column for place, column in texts.items() if set(column) - {"0", "–"}}


def _point_lines(fit: FitResult, index: tuple[int, ...]) -> list[str]:
    columns = _entry_columns(np.array([fit.zeta[index][0], fit.bulk_zeta[index][0]]))
    rows = [[f"  {_symbol(ENTRY_NAMES[place])}", *column] for place, column in columns.items()]
    return table_lines([["", "fitted", "bulk"], *rows], left=1)


def _band_lines(fit: FitResult, cell: int, every_row: bool) -> list[str]:
    layout, index, count = fit.layout, fit.cell_index(cell), fit.layout.shape[-1]
    rows = np.linspace(0, count - 1, count if every_row else min(count, _MOST_ROWS)).round().astype(int)
    columns = {"a/λ₀": [f"{value:.6g}" for value in layout.frequencies[index][rows]]}
    if layout.has_units:
        heading = {"nm": "wavelength", "eV": "energy"}.get(layout.spectral_unit, "frequency")
        columns[heading] = [spectrum_text(layout, cell * count + row) for row in rows.tolist()]
    alike: dict[tuple[str, ...], list[str]] = {}
    for place, column in _entry_columns(fit.zeta[index][rows]).items():
        alike.setdefault(tuple(column), []).append(_symbol(ENTRY_NAMES[place]))
    entries = list(alike.items())[: None if every_row else _MOST_COLUMNS]
    columns |= {", ".join(names): list(column) for column, names in entries}
    for name in ("error", "bulk_error"):
        columns[name.replace("_", " ")] = [_error_text(error) for error in fit.columns[name][index][rows]]
    marks = zip(fit.status[index][rows], fit.columns["notes"][index][rows], strict=True)
    columns["status"] = [status + ("*" if notes else " ") for status, notes in marks]
    lines = table_lines([list(columns), *zip(*columns.values(), strict=True)])
    left_out = [f"{count - len(rows):,} more rows"] * (len(rows) < count)
    left_out += [f"{len(alike) - len(entries)} more entries"] * (len(entries) < len(alike))
    return lines + [f"`whom show --all` has {' and '.join(left_out)}."] * bool(left_out)


def _tensor_text(tensor: Array) -> str:
    entries = [(a, b) for a in range(3) for b in range(a, 3) if abs(tensor[a, b]) > 1e-6 * abs(tensor).max()]
    return ", ".join(f"{'xyz'[a]}{'xyz'[b]} {tensor[a, b]:.5g}" for a, b in entries)


def _model_lines(model: LorentzModel, lattice_constant: float) -> list[str]:
    def frequency_text(value: float) -> str:
        if np.isnan(lattice_constant) or not value:
            return f"{value:.5g}"
        return physical_text(float(f"{physical_values(np.array(value), lattice_constant, 'THz'):.5g}"), "THz")

    rows = [["", "term", "f₀", "γ", "σ"]]
    for block, constant in (("epsilon", model.epsilon_infinity), ("mu", model.mu_infinity)):
        rows.append([f"  {SYMBOLS[block]}", "constant", "", "", _tensor_text(constant)])
        for term in (term for term in model.terms if term.block == block):
            numbers = frequency_text(term.frequency), frequency_text(term.damping), _tensor_text(term.sigma)
            rows.append(["", "Drude" if term.is_drude else "Lorentz", *numbers])
    formulas = "A Lorentz term is σf₀²/(f₀² - f² - iγf), and a Drude term σf₀²/(-f² - iγf)."
    return table_lines(rows, left=5) + [formulas] * bool(model.terms)


def _remarks(medium: FittedMedium) -> list[str]:
    remarks = []
    if not np.isnan(medium.unseen_error):
        remarks.append(f"On the slabs that the search did not see, it is at most {medium.unseen_error:.2g}.")
    if medium.from_bulk:
        names = ", ".join(map(_symbol, medium.from_bulk))
        how = "as far as a passive model can follow it" if medium.lorentz else "and no error here tests it"
        remarks.append(f"What the use leaves open ({names}) is from the bulk ζ, {how}.")
    return remarks


def _print_cell(fit: FitResult, cell: int, every_row: bool) -> None:
    layout, index, medium = fit.layout, fit.cell_index(cell), fit.medium(cell)
    if layout.axes:
        swept = zip(layout.axes, index, strict=True)
        say("\n" + ", ".join(f"{axis.path} = {value_text(axis.values[i], axis.unit)}" for axis, i in swept))
    say("")
    for sentence in medium.verdict:
        _paragraph(sentence)
    if medium.lorentz:
        say("\n".join(["", *_model_lines(medium.lorentz, layout.lattice_constant[index])]))
    lines = _point_lines(fit, index) if layout.shape[-1] == 1 else _band_lines(fit, cell, every_row)
    say("\n".join(["", *lines, ""]))
    measure = "The error is max(|Δr|, |Δt|) against the real slabs, for light from either side."
    _paragraph(" ".join([measure, *_remarks(medium)]))


def print_fit(fit: FitResult, every_row: bool = False) -> None:
    layout, use = fit.layout, fit.use
    where = point_text(layout, 0) if layout.size == 1 else f"{layout.size:,} points"
    say(f"{title_of(fit.input)}: {use.model_text()} for {use.text()}, {where}")
    cells = layout.size // layout.shape[-1]
    for cell in range(shown := cells if every_row else min(cells, _MOST_CELLS)):
        _print_cell(fit, cell, every_row)
    if shown < cells:
        say(f"\nThese are {shown} of {cells:,} cells; `whom show --all` has them all.")
    if cells > 1:
        say(f"The largest error of any cell is {_error_text(fit.error)}.")
    print_references(fit.input)
