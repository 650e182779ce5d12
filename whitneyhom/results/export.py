"""Any result in other programs' formats: CSV and MATLAB here, JSON in `json_text`."""

import csv
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.result_file import FORMAT_VERSION, kind_of
from whitneyhom.results.atomic import PathName, check_writable, replacing
from whitneyhom.results.columns import Columns
from whitneyhom.results.files import CONVENTIONS
from whitneyhom.results.layout import SweptAxis, shared_row
from whitneyhom.results.quantities.exported import quantity_tables
from whitneyhom.results.table import Source, gather, scan_rows

SIGNATURE = "Written by whom"
# What the first line of each kind of export holds.
_MARKS = (SIGNATURE, '{"format_version"', ",status,epsilon_xx_re,", ",status,wave,", ",lattice_r_re,")
_LONGEST_HEADING = 10_000  # Bytes; every mark comes well before, and a binary file may have no line end.
_MATLAB_TEXT = 116  # The bytes of free text with which the format begins.
_MATLAB_BYTES = 2**31  # The most that MATLAB reads of one variable; SciPy would write twice as much.
_MATLAB_HEADER = 128  # Bytes; more than the tags, shape and name before an array.


def check_export(path: PathName, force: bool = False) -> None:
    """An export replaces an earlier export; another file only by force, and a result never."""
    target = check_writable(path)
    if not target.exists():
        return
    if kind_of(target):
        raise InputError(
            f"{path}: this is a result file, which an export never replaces. Choose another name."
        )
    with open(target, "rb") as existing:
        first = existing.readline(_LONGEST_HEADING)
    if not force and not any(mark.encode() in first for mark in _MARKS):
        raise InputError(
            f"{path}: this file exists and is not an export of whom. Choose another name, or add --force."
        )


def _cell(value: Any) -> Any:
    """NaN is an empty cell. An apostrophe keeps a spreadsheet from taking a name for a formula."""
    if isinstance(value, str):
        return (
            f"'{value}" if value.lstrip()[:1] in ("=", "+", "-", "@") or value[:1] in ("\t", "\r") else value
        )
    return "" if math.isnan(value) else value


def csv_lines(tables: Iterable[Mapping[str, Array]]) -> Iterator[str]:
    """Tables with the same columns, each (rows,), under one heading. A complex column becomes two."""
    for number, table in enumerate(tables):
        columns: Columns = {}
        for name, values in table.items():
            if np.iscomplexobj(values):
                values = np.where(np.isnan(values), complex(np.nan, np.nan), values)
                columns |= {f"{name}_re": values.real, f"{name}_im": values.imag}
            else:
                columns[name] = values
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        if not number:
            writer.writerow(map(_cell, columns))
        writer.writerows(zip(*(map(_cell, values.tolist()) for values in columns.values()), strict=True))
        yield text.getvalue()


def _labelled(source: Source, names: Iterable[str]) -> Iterator[tuple[Columns, Columns]]:
    """Variables by row, after the columns that label them: `--set` and swept values, frequencies, angles."""
    layout, stored, schema = source.layout, source.input, source.schema
    fixed = [
        SweptAxis(p, (value,), stored.parameter_units.get(p, "")) for p, value in stored.parameters.items()
    ]
    axes = {f"{a.path} [{a.unit}]" if a.unit else a.path: a.array() for a in (*fixed, *layout.axes)}
    spectra = layout.spectra()
    for rows, found in scan_rows(source, list(names)):
        points, *places = np.unravel_index(rows, (layout.size, *schema.shape(schema.rows)))
        indices = zip(axes.items(), np.unravel_index(points, (1,) * len(fixed) + layout.shape), strict=False)
        labels = {name: values[index] for (name, values), index in indices}
        labels |= {name: values.flat[points] for name, values in spectra.items()}
        labels |= {name: np.full(len(rows), value) for name, value in schema.constants.items()}
        for name, place in zip(schema.rows, places, strict=True):
            labels[schema.scales[name].heading or name] = schema.scales[name].array()[place]
        yield labels, found


def row_tables(source: Source, expressions: Sequence[str] = ()) -> Iterator[Columns]:
    """One row for each point or, of a slab, each incident wave. A matrix has a column for each entry.

    A run's rows end with its named quantities, among them the given expressions.
    """
    schema = source.schema
    is_run = schema.kind == "run" or expressions
    quantities = quantity_tables(source, expressions) if is_run else itertools.repeat({})
    variables = [variable for variable in schema.variables if variable.csv]
    for table, found in _labelled(source, (variable.name for variable in variables)):
        found["notes"] = np.array([text.replace("\n", " ") for text in found["notes"]], object)
        for v in variables:
            heading = v.csv if isinstance(v.csv, str) else v.path.replace("/", "_")
            entries = itertools.product(*(schema.scales[n].values for n in v.scales if n not in schema.rows))
            for entry, values in zip(entries, found[v.name].reshape(len(found[v.name]), -1).T, strict=True):
                table[f"{heading}_{''.join(map(str, entry))}" if entry else heading] = values
        yield table | next(quantities)


def wave_tables(source: Source) -> Iterator[Columns]:
    """One row for each basis wave."""
    for labels, rows in _labelled(source, ["status", "waves/k", "waves/direction", "waves/polarization"]):
        point, wave = np.nonzero(rows["waves/polarization"] != "")
        yield (
            {name: values[point] for name, values in labels.items()}
            | {"status": rows["status"][point]}
            | {"wave": wave, "wave_polarization": rows["waves/polarization"][point, wave]}
            | {f"direction_{axis + 1}": rows["waves/direction"][point, wave, axis] for axis in range(3)}
            | {f"k_{name}": rows["waves/k"][point, wave, axis] for axis, name in enumerate("xyz")}
        )


def _matlab_variables(source: Source) -> dict[str, Any]:
    """The arrays keep the order of their axes: `zeta(..., row, column)`."""
    layout, schema = source.layout, source.schema
    axes = np.empty(len(layout.axes), [("path", object), ("values", object), ("unit", object)])
    axes[:] = [(axis.path, axis.array(), axis.unit) for axis in layout.axes]
    variables: dict[str, Any] = {"swept": axes, **schema.constants}
    variables |= {name: shared_row(values) for name, values in layout.spectra().items()}
    variables |= {name: schema.scales[name].array() for name in schema.rows}
    for name, values in gather(source, [v.name for v in schema.variables if v.in_file or v.csv]).items():
        group, _, key = schema.named[name].path.rpartition("/")
        (variables.setdefault(group, {}) if group else variables)[key] = values
    return variables


def _matlab_bytes(value: Any) -> int:
    """A struct is one variable, and each text in a cell array has a header of its own."""
    if isinstance(value, dict):
        return sum(map(_matlab_bytes, value.values()))
    array = np.asarray(value)
    if array.dtype != object:
        return _MATLAB_HEADER + array.nbytes
    return _MATLAB_HEADER + sum(len(str(text).encode()) + _MATLAB_HEADER for text in array.flat)


def write_matlab(path: PathName, source: Source) -> None:
    from scipy.io import savemat

    variables, stored = _matlab_variables(source), source.input
    about = {
        "format_version": FORMAT_VERSION,
        "conventions": CONVENTIONS,
        "cell_file": stored.resolved,
        "references": np.array(stored.references, object),
    }
    if large := [name for name, value in variables.items() if _matlab_bytes(value) >= _MATLAB_BYTES]:
        raise InputError(
            f"`{large[0]}` is over 2 GB, the most that a variable of a MATLAB file holds. "
            "Read the result there with h5read."
        )
    with replacing(path) as scratch, open(scratch, "wb") as file:
        savemat(file, {**variables, **about}, oned_as="column", long_field_names=True)
        file.seek(0)
        file.write(f"MATLAB 5.0 MAT-file. {SIGNATURE}.".encode().ljust(_MATLAB_TEXT))
