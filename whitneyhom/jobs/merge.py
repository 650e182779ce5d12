"""Joining the result files of a `--set` loop into what a sweep would have given."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.jobs.joining import Joined, join
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.study import Study
from whitneyhom.results.atomic import PathName, real_path
from whitneyhom.results.compare import ROUNDING, schema_mismatches
from whitneyhom.results.kinds import open_table
from whitneyhom.results.layout import Layout, SweptAxis
from whitneyhom.results.result import run_schema
from whitneyhom.results.stored import StoredInput
from whitneyhom.results.summary import value_text
from whitneyhom.results.table import Schema, Table, scan


def _where(study: Study, place: int) -> str:
    *index, frequency = map(int, np.unravel_index(place, (*study.shape, len(study.frequencies))))
    parts = [f"{a.path} = {value_text(a.values[i], a.unit)}" for a, i in zip(study.axes, index, strict=True)]
    return ", ".join([*parts, f"a/λ₀ = {study.cell(tuple(index)).frequencies[frequency]:.8g}"])


def _check_same_cells(
    part: Study, layout: Layout, places: Array, whole: Study, names: tuple[str, str]
) -> None:
    """The joined study is the merged file's input, so it must give each cell that was really solved."""
    for index in np.ndindex(part.shape):
        cells, frequencies = np.divmod(places[index], len(whole.frequencies))
        cell = whole.cell(tuple(map(int, np.unravel_index(cells[0], whole.shape))))
        same = cell.changed(frequencies=()) == part.cell(index).changed(frequencies=())
        if not (
            same
            and np.allclose(np.array(cell.frequencies)[frequencies], layout.frequencies[index], ROUNDING, 0)
        ):
            raise InputError(
                "{} and {}: their cells differ in more than their --set values. ".format(*names)
                + "Compare them with `whom show --input`, and run one of them again."
            )


def _check_same_files(studies: Sequence[Study], names: Sequence[str]) -> None:
    first: dict[str, tuple[str, bytes]] = {}
    for study, name in zip(studies, names, strict=True):
        for file, content in study.files.items():
            other, earlier = first.setdefault(file, (name, content))
            if content != earlier:
                raise InputError(
                    f"{other} and {name} were run with different contents of {quoted(file)}. "
                    "Run one of them again, or give each version a name of its own."
                )


def _check_same_request(schema: Schema, first: Schema, name: str, first_name: str) -> None:
    if not schema.swept:
        raise InputError(f"{name}: fields belong to one point. Merge files of `whom run` or `whom slab`.")
    if schema.kind == "fit":
        raise InputError(f"{name}: a fit belongs to its whole band. Fit the whole sweep in one run.")
    if schema.kind != first.kind:
        raise InputError(
            f"{name} is of `whom {schema.kind}`, and {first_name} of `whom {first.kind}`. Merge one kind."
        )
    if found := schema_mismatches(schema, first):
        cause = found[0].replace(", baseline ", f", where {first_name} has ")
        raise InputError(f"{name}: {cause}. Run them with the same options and polarizations.")


def _check_cover(joined: Joined, names: Sequence[str], replaceable: int | None) -> None:
    study = joined.study
    owners = np.full((*study.shape, len(study.frequencies)), -1).ravel()
    for number, places in enumerate(joined.places):
        if number != replaceable and (taken := places[owners[places] >= 0]).size:
            raise InputError(
                f"{names[owners[taken[0]]]} and {names[number]} both hold the point "
                f"{_where(study, taken[0])}. Leave one of them out."
            )
        owners[places] = number
    if (missing := np.flatnonzero(owners < 0)).size:
        raise InputError(
            f"{missing.size:,} of the sweep's {owners.size:,} points are in no file; "
            f"the first is {_where(study, missing[0])}. Run those too, or leave some files out."
        )


def _joined_layout(joined: Joined, layouts: Sequence[Layout]) -> Layout:
    study, count = joined.study, len(joined.study.frequencies)
    frequencies, vectors = np.empty((*study.shape, count)), np.empty((*study.shape, 3, 3))
    constants, tolerances = np.empty(study.shape), np.empty(study.shape)
    for layout, places in zip(layouts, joined.places, strict=True):
        cells = (places[..., 0] // count).ravel()
        frequencies.flat[places] = layout.frequencies
        vectors.reshape(-1, 3, 3)[cells] = layout.vectors.reshape(-1, 3, 3)
        constants.flat[cells], tolerances.flat[cells] = layout.lattice_constant, layout.tolerance
    return replace(
        layouts[0],
        axes=tuple(SweptAxis(axis.path, axis.values, axis.unit) for axis in study.axes),
        frequencies=frequencies,
        vectors=vectors,
        lattice_constant=constants,
        tolerance=tolerances,
        waves=max(layout.waves for layout in layouts),
        grid=layouts[0].grid if len({layout.grid for layout in layouts}) == 1 else 0,
    )


def merge_results(paths: Sequence[PathName], output: PathName | None = None) -> Table:
    """One table from files that hold each point of a sweep once.

    If `output` is among them, the other files replace its points.
    """
    unique = {real_path(path): str(path) for path in paths}
    earlier = unique.pop(real_path(output), None) if output is not None else None
    names = [*unique.values(), *([earlier] if earlier else [])]
    studies, layouts, schemas = [], [], []
    for name in names:
        with open_table(name) as source:
            studies.append(source.input.study())
            layouts.append(source.layout)
            schemas.append(source.schema)
        _check_same_request(schemas[-1], schemas[0], name, names[0])
    _check_same_files(studies, names)
    joined = join(studies, names)
    for name, study, layout, places in zip(names, studies, layouts, joined.places, strict=True):
        _check_same_cells(study, layout, places, joined.study, (names[0], name))
    _check_cover(joined, names, len(unique) if earlier else None)
    layout = _joined_layout(joined, layouts)
    schema = run_schema(layout) if schemas[0].kind == "run" else schemas[0]
    flat = {name: schema.blanks(name, layout.size) for name in schema.stored}
    for name, places in reversed(list(zip(names, joined.places, strict=True))):
        with open_table(name) as source:
            for block, found in scan(source, flat):
                chosen = places.ravel()[block.start : block.stop]
                for variable, values in found.items():
                    # A file with no static point may have a shorter wave axis.
                    flat[variable][chosen] = schema.named[variable].blank
                    part: Any = (chosen, *map(slice, values.shape[1:]))
                    flat[variable][part] = values
    columns = {name: values.reshape(layout.shape + values.shape[1:]) for name, values in flat.items()}
    return Table(layout, StoredInput.of(joined.study), columns, schema)
