"""The values in a sweep's table: those worth their room, and remarks on them and on those left out."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from whitneyhom.cli.digits import measured_text
from whitneyhom.cli.shown import Shown, texts
from whitneyhom.results.quantities.catalog import Catalog
from whitneyhom.results.quantities.exported import at_places
from whitneyhom.results.quantities.formula import Formula
from whitneyhom.results.quantities.names import ENTRIES, FILL, with_symbol

TextColumns = dict[str, list[str]]

# What a wide terminal shows at once.
_MOST_COUPLINGS = 4
_MOST_INDICES = 4
# ε and μ have parted where μ is this far from 1, for a wave that loses less than this share of its k.
_PARTED, _TRANSPARENT = 0.01, 0.1


def _distinct(columns: TextColumns) -> tuple[TextColumns, list[str]]:
    """Without the columns that repeat one of their kind, and those equations."""
    twins: dict[tuple[str, ...], list[str]] = {}
    for name, column in columns.items():
        twins.setdefault((name[0], *column), []).append(name)
    equations = [" = ".join(names) for names in twins.values() if names[1:]]
    return {names[0]: columns[names[0]] for names in twins.values()}, equations


def _entries(shown: Shown) -> tuple[TextColumns, int]:
    """The diagonal and the largest other entries of ζ, and the number of those left out."""
    columns = shown.entries.reshape(-1, 36).T
    sizes = np.nan_to_num(np.abs(shown.points.zeta.value)).max(axis=0).ravel()
    present = [entry for entry in range(36) if not np.isin(columns[entry], ("0", "–")).all()]
    coupling = sorted((entry for entry in present if entry % 7), key=lambda entry: -sizes[entry])
    kept = [entry for entry in present if entry % 7 == 0] + sorted(coupling[:_MOST_COUPLINGS])
    return {with_symbol(ENTRIES[e]): columns[e].tolist() for e in kept}, len(coupling[_MOST_COUPLINGS:])


def _normal_indices(shown: Shown) -> TextColumns:
    """At an angle of incidence, k/ω along the normal for each forward wave."""
    points, columns = shown.points, TextColumns()
    rows = points.rows
    for point, normal in enumerate(rows["frame"][:, 0]):
        labels = rows["waves/polarization"][point]
        forward = (labels != "") & (rows["waves/direction"][point] @ points.vectors[point] @ normal > 0)
        for number, wave in enumerate(np.flatnonzero(forward), 1):
            index = complex(rows["waves/k"][point, wave] @ normal / points.frequencies[point])
            error = rows["indicators/discretization"][point] * max(1, abs(index))
            heading = f"n({number if labels[wave] == '3D' else labels[wave]})"
            columns.setdefault(heading, ["–"] * len(shown.places))[point] = measured_text(index, error)
    return columns


def _birefringence(shown: Shown) -> TextColumns:
    """The difference of the two indices, along the direction in which it is largest."""
    differences = {
        f"{one}-{other}": shown.quantities[str(one)] - shown.quantities[str(other)]
        for one, other in combinations(shown.waves, 2)
        if one.is_orthogonal_to(other)
    }
    sizes = {
        name: np.fmax.reduce(np.abs(each.value) - each.error, initial=0) for name, each in differences.items()
    }
    largest = max(sizes, key=lambda name: round(sizes[name], 6), default="")
    return {largest: texts(differences[largest]).tolist()} if largest and round(sizes[largest], 6) else {}


def _fill(shown: Shown) -> TextColumns:
    """The share of the cell that is not host, if the sweep changes it."""
    cells, rows = np.unique(shown.places // shown.source.layout.shape[-1], return_inverse=True)
    column = texts(Catalog(shown.source).fill(cells.tolist()))[rows].tolist() if len(cells) > 1 else []
    return {FILL: column} if len(set(column)) > 1 else {}


def _lens_remark(shown: Shown) -> list[str]:
    """Where a transparent cell has μ ≠ 1, its ε is not the n² that bends rays."""
    zeta, found = shown.points.zeta, []
    is_warned = shown.points.rows["notes"] != ""
    for wave in (wave for wave in shown.waves if {wave.direction, wave.polarization} <= set("xyz")):
        e, along = "xyz".index(wave.polarization), "xyz".index(wave.direction)
        index, epsilon, mu = shown.quantities[str(wave)], zeta[:, e, e], zeta[:, 6 - e - along, 6 - e - along]
        parting = np.abs(mu.value.real - 1)
        is_clear = (np.abs(index.value.imag) < _TRANSPARENT * index.value.real) & (epsilon.value.real > 0)
        excess = index * index - epsilon
        is_clear &= np.abs(excess.value.real) > excess.error
        for row in np.flatnonzero(is_clear & (parting > np.maximum(_PARTED, mu.error))).tolist():
            found.append((not is_warned[row], parting[row], row, wave, epsilon[row], index[row]))
    if not found:
        return []
    *_, row, wave, epsilon, index = max(found, key=lambda each: each[:2])
    values = [replace(each, value=each.value.real) for each in (epsilon, index * index)]
    eps, square = (measured_text(complex(each.value), max(float(each.error), 1e-3)) for each in values)
    return [
        f"ε and μ have parted: row {shown.places[row]} has ε_{wave.polarization * 2} = {eps} but "
        f"{wave}² = {square}. Rays follow n, so a lens wants n², not ε."
    ]


def usual_columns(shown: Shown) -> tuple[TextColumns, list[str]]:
    entries, smaller = _entries(shown)
    indices = {str(wave): texts(shown.quantities[str(wave)]).tolist() for wave in shown.waves}
    entries, equal_entries = _distinct(entries)
    indices, equal_indices = _distinct(_normal_indices(shown) if shown.source.layout.oblique else indices)
    equations, names = equal_entries + equal_indices, list(indices)
    remarks = [f"In these rows {', '.join(equations)}."] if equations else []
    if smaller:
        remarks.append(f"{smaller} smaller off-diagonal entries are not shown.")
    if left := names[_MOST_INDICES:]:
        remarks.append(f"Not shown: {', '.join(left)}.")
    columns = _fill(shown) | entries | {name: indices[name] for name in names[:_MOST_INDICES]}
    if birefringence := _birefringence(shown):
        remarks.append(f"{next(iter(birefringence))} is the birefringence.")
    return columns | birefringence, remarks + _lens_remark(shown)


def asked_columns(shown: Shown, formulas: Sequence[Formula]) -> TextColumns:
    """The expressions that the user named, with their errors spelled out."""
    catalog, columns = Catalog(shown.source), TextColumns()
    for formula in formulas:
        found = at_places(formula.determined(catalog), catalog.layout.shape, shown.places).prefixed()
        columns[formula.text + (found.unit and f" [{found.unit}]")] = texts(found, with_error=True).tolist()
    return columns
