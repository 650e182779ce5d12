"""A result as JSON, a row at a time."""

import json
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.reading.result_file import FORMAT_VERSION
from whitneyhom.results.table import Source, scan_rows


def plain(values: Array) -> Any:
    """Nested lists in which a complex number is [re, im] and NaN is None.

    JSON has no infinity, so the largest finite number of that sign stands for it.
    """
    values = np.asarray(values)
    largest = sys.float_info.max
    if np.iscomplexobj(values):
        pairs = np.clip(np.stack([values.real, values.imag], -1), -largest, largest).reshape(-1, 2)
        items = np.fromiter(pairs.tolist(), object, values.size).reshape(values.shape)
    else:
        items = np.array(np.clip(values, -largest, largest), object)
    items[np.isnan(values)] = None
    return items.tolist()


def _plain_column(name: str, values: Array) -> list[Any]:
    if name == "notes":
        return [text.splitlines() for text in values]
    return plain(values) if values.dtype.kind in "fc" else values.tolist()


def _rows(source: Source) -> Iterator[dict[str, Any]]:
    layout, schema = source.layout, source.schema
    spectra = layout.spectra()
    paths = {v.name: v.json if isinstance(v.json, str) else v.path for v in schema.variables if v.json}
    listed, _, mark = schema.listed.rpartition("/")
    for rows, found in scan_rows(source, paths):
        points, *places = np.unravel_index(rows, (layout.size, *schema.shape(schema.rows)))
        parameters = (source.input.parameters | layout.parameters_at(point) for point in points.tolist())
        columns = {name: plain(values.flat[points]) for name, values in spectra.items()}
        columns["parameters"] = [
            {path: [v.real, v.imag] if isinstance(v, complex) else v for path, v in values.items()}
            for values in parameters
        ]
        columns |= {n: schema.scales[n].array()[p].tolist() for n, p in zip(schema.rows, places, strict=True)}
        columns |= {path: _plain_column(name, found[name]) for name, path in paths.items()}
        keys = [path.rpartition("/") for path in columns]
        for values in zip(*columns.values(), strict=True):
            row: dict[str, Any] = {}
            for (group, _, key), value in zip(keys, values, strict=True):
                (row.setdefault(group, {}) if group else row)[key] = value
            if listed:
                items = (
                    dict(zip(row[listed], item, strict=True))
                    for item in zip(*row[listed].values(), strict=True)
                )
                row[listed] = [item for item in items if item[mark]]
            yield row


def json_lines(source: Source) -> Iterator[str]:
    """Pieces of one JSON document, each ending a line."""
    units = source.input.parameter_units | {axis.path: axis.unit for axis in source.layout.axes}
    head = {
        "format_version": FORMAT_VERSION,
        **source.schema.constants,
        **source.schema.flags,
        "parameter_units": {path: unit for path, unit in units.items() if unit},
        "references": source.input.references,
    }
    yield json.dumps(head)[:-1] + ', "points": [\n'
    encode = json.JSONEncoder(check_circular=False, allow_nan=False).encode
    size = source.layout.size * source.schema.rows_per_point
    for number, row in enumerate(_rows(source), 1):
        yield encode(row) + (",\n" if number < size else "\n")
    yield "]}\n"
