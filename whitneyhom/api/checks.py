"""Comparing a result with a baseline."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from whitneyhom.api.files import open_result, read_fields
from whitneyhom.api.fits import fit_again
from whitneyhom.api.runs import sweep_cells, wave_fields
from whitneyhom.api.slabs import slab_fields, slabs_again
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.compare import Drift
    from whitneyhom.results.table import Source


def is_result(path: PathName) -> bool:
    """Whether a file is meant as a result, by its name or its content, and not as a cell file."""
    import h5py

    return Path(path).suffix.lower() in (".h5", ".hdf5") or os.path.isfile(path) and h5py.is_hdf5(path)


def check(
    new: Study | PathName | None, baseline: PathName, rtol: float | None, atol: float | None, **options: Any
) -> Drift:
    """How a result file differs from a baseline.

    A study in its place is run as the baseline was. With None, the baseline's own input is run again.
    """
    from whitneyhom.results.compare import Drift, Tolerances, compare

    tolerances = Tolerances(rtol, atol)
    with open_result(baseline) as file:
        old: Source = file
        if file.schema.kind == "fields":
            old = read_fields(baseline).table(file.input.study().cell().tolerance)
        if isinstance(new, str | os.PathLike):
            with open_result(new, old.schema.kind) as result:
                return compare(result, old, tolerances)
        stored = old.input.study()
        if new and old.schema.kind != "run" and (changed := _changed_angles(new, stored)):
            return Drift(old.layout.size, str, changed)
        with _again(old, new or stored, options) as result:
            return compare(result, old, tolerances)


def _changed_angles(study: Study, stored: Study) -> list[str]:
    """A slab is solved again at the baseline's angles, which would hide a change of the cell file's own."""
    from whitneyhom.jobs.checks import with_angles
    from whitneyhom.results.compare import axis_mismatches

    if study.fingerprint == stored.fingerprint:
        return []
    return list(axis_mismatches("angle", *(with_angles(each, None)[1].tolist() for each in (study, stored))))


def _again(baseline: Source, study: Study, options: dict[str, Any]) -> AbstractContextManager[Source]:
    from whitneyhom.results.fields import FieldResult

    if baseline.schema.kind == "run":
        return sweep_cells(study, 0, None, **options)
    if baseline.schema.kind == "slab":
        return slabs_again(baseline, study, **options)
    if baseline.schema.kind == "fit":
        return fit_again(baseline, study, **options)
    old = FieldResult.collect(baseline)
    steps = len(old.grid[1]) - 1
    if old.layers:
        return nullcontext(slab_fields(study, old.layers, old.angles, old.adapted, grid=steps).table())
    return nullcontext(wave_fields(study, grid=steps).table())
