"""What every exported material says first: the use, the error, what was dropped, and what that costs."""

import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.columns import ENTRY_NAMES
from whitneyhom.results.export import SIGNATURE
from whitneyhom.results.fits.lorentz import LorentzModel
from whitneyhom.results.fits.result import FitResult, largest
from whitneyhom.results.fits.verdict import USABLE, bound_text
from whitneyhom.results.media.medium import DIAGONALS, TENSORS, CellMedium
from whitneyhom.results.summary import spectrum_text, value_text
from whitneyhom.version import __version__

_WIDTH = 108  # characters of a comment, after its mark

# The largest error of a table or a model against a fit's real slabs.
Judge = Callable[[Array | LorentzModel], float]


@dataclass(frozen=True)
class Header:
    """Paragraphs on a medium. The `warnings` are among them, and are also shown when it is written."""

    paragraphs: tuple[str, ...]
    warnings: tuple[str, ...]

    def comments(self, mark: str, program: str, instructions: Iterable[str]) -> str:
        """The header as comment lines, followed by the `instructions` for one program.

        The paragraphs hold users' text, such as file names. Whatever could end a line is escaped. They start
        on the third line, since Python takes a module's encoding from a comment in the first two.
        """
        lines = [f"{SIGNATURE} {__version__}: a material for {program}.", ""]
        for paragraph in (*self.paragraphs, "", *instructions):
            visible = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in paragraph)
            lines += textwrap.wrap(visible, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) or [""]
        return "".join(f"{mark} {line}".rstrip() + "\n" for line in lines)


def _names(entries: Array) -> str:
    return ", ".join(ENTRY_NAMES[place] for place in np.flatnonzero(entries))


def _bound(medium: CellMedium, fit: FitResult, error: float) -> str:
    """An error as a bound, which is never below that of the real slabs themselves."""
    return bound_text(max(error, largest(fit.columns["discretization"][fit.cell_index(medium.cell)])))


def _about_cell(medium: CellMedium) -> Iterator[str]:
    layout, stored, first = medium.layout, medium.input, medium.cell * len(medium.listed)
    units = stored.parameter_units | {axis.path: axis.unit for axis in layout.axes}
    values = stored.parameters | layout.parameters_at(first)
    settings = [f"{path} = {value_text(value, units.get(path, ''))}" for path, value in values.items()]
    size = f"a = {medium.a:.9g} m" if medium.a else "without units"
    yield f"Cell: {', '.join([stored.name, *settings, size])}. The tensors are in the cell's own axes."
    band = " to ".join(dict.fromkeys(f"{medium.frequencies[end]:.8g}" for end in (0, -1)))
    physical = " to ".join(dict.fromkeys(spectrum_text(layout, first + medium.rows[end]) for end in (0, -1)))
    yield f"Band: a/λ₀ = {band}{physical and f' ({physical})'}. Nothing is known outside it."
    yield from (f"Material data: {reference}" for reference in stored.references)


def _about_fit(medium: CellMedium, fit: FitResult) -> Iterator[str]:
    cell, fitted = fit.input.study().cell(fit.cell_index(medium.cell)), fit.medium(medium.cell)
    incidence, middle = cell.incidence, float(medium.frequencies[len(medium.rows) // 2])
    plane = "xy" if medium.layout.dimension == 2 else ("xy", "yz", "zx")[incidence.normal]
    plane += f" turned by {incidence.azimuth:g}°" * bool(incidence.azimuth)
    outside = []
    for material in (incidence.front, incidence.back):
        held = material.medium(middle)
        index = "" if held.is_conductor else value_text(held.index, digits=4)
        where = " in the middle of the band" * (not material.is_constant)
        outside.append(f"n = {index}{where}" if index else "a perfect conductor")
    yield (
        f"Use: {fit.use.text()}, {' and '.join(fit.polarizations)} polarization. The surface is normal to "
        f"{'xyz'[incidence.normal]}, and the plane of incidence is {plane}, with {outside[0]} in front and "
        f"{outside[1]} behind. The medium is {fit.use.model_text()}, and is not a bulk property."
    )
    yield (
        f"Error: at most {_bound(medium, fit, fitted.error)} in r and t against the real slabs. "
        f"That of the bulk ζ is {bound_text(fitted.bulk_error)}."
    )
    yield from fitted.verdict
    if fitted.lorentz or not fit.use.with_mu:
        bulk = np.abs(np.nan_to_num(fit.bulk_zeta[fit.cell_index(medium.cell)]))
        if (coupling := bulk[:, ~TENSORS].max()) > cell.tolerance * bulk.max():
            yield (
                f"The bulk ζ has ξ and η of size up to {coupling:.2g}. This medium was fitted without them, "
                "and its error includes what that costs."
            )
    if fitted.from_bulk:
        yield f"Left open by the use, and taken from the bulk ζ: {', '.join(fitted.from_bulk)}."


def _doubts(medium: CellMedium) -> Iterator[str]:
    if medium.fit and (error := medium.fit.medium(medium.cell).error) > USABLE:
        yield f"In part of its use this medium fails, by up to {bound_text(error)} in r and t."
    if undetermined := _names(medium.undetermined & DIAGONALS):
        yield f"Undetermined, and written as in vacuum: {undetermined}. No field may depend on them."
    if missing := len(medium.listed) - len(medium.rows):
        yield (
            f"The medium is undetermined or has failed at {missing:,} of {len(medium.listed):,} frequencies. "
            "They are left out, and what a solver interpolates there means nothing."
        )
    for status, count in Counter(medium.status[medium.rows].tolist()).items():
        if status != "ok":
            yield f"{count:,} of the frequencies have the status {status}; see `whom show`."


def _dropped(medium: CellMedium, entries: Array, judge: Judge | None) -> str:
    """The sentences on the entries that are lost if only these are kept; empty if there is none."""
    lost = medium.nonzero & ~entries
    if not lost.any():
        return ""
    size, kept = np.nanmax(np.abs(medium.listed[medium.rows][:, lost])), medium.kept(entries)
    cost = "A run has no slabs on which to measure what that costs; `whom fit` has."
    if judge and medium.fit:
        errors = medium.fit.medium(medium.cell).error, judge(kept.lorentz or kept.listed)
        whole, reduced = (_bound(medium, medium.fit, error) for error in errors)
        cost = f"Without them the error is at most {reduced}, in place of {whole}."
    remedy = " COMSOL and cell files take whole tensors." * bool((lost & TENSORS).any())
    return f"Dropped, since the format lacks them: {_names(lost)}, of size up to {size:.2g}. {cost}{remedy}"


def header_of(medium: CellMedium, entries: Array, judge: Judge | None) -> Header:
    """The header for a format that takes these entries (6, 6). Only a fit has a `judge`."""
    about = [
        "Use: none. This is the bulk ζ of `whom run`, and its error for slabs is not measured. "
        "`whom fit` gives a medium for a use, with its error."
    ]
    if medium.fit:
        about = [*_about_fit(medium, medium.fit)]
    doubts, dropped = [*_doubts(medium)], _dropped(medium, entries, judge)
    paragraphs = (*_about_cell(medium), *about, *doubts, dropped or "Dropped: nothing.")
    return Header(paragraphs, (*doubts, *[dropped] * bool(dropped)))
