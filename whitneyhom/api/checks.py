"""Comparing a result with a baseline."""

from __future__ import annotations

import os
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from whitneyhom.api.files import open_result, read_fields
from whitneyhom.api.runs import sweep_cells, wave_fields
from whitneyhom.api.slabs import slab_fields, sweep_slabs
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
    from whitneyhom.results.compare import Tolerances, compare

    tolerances = Tolerances(rtol, atol)
    with open_result(baseline) as file:
        old: Source = file
        if file.schema.kind == "fields":
            old = read_fields(baseline).table(file.input.study().cell().tolerance)
        if isinstance(new, str | os.PathLike):
            with open_result(new, old.schema.kind) as result:
                return compare(result, old, tolerances)
        with _again(old, new or old.input.study(), options) as result:
            return compare(result, old, tolerances)


def _angles(baseline: Source, study: Study, solved: Any) -> Any:
    """The baseline's angles of incidence, unless the cell file's own have changed since it was made."""
    from whitneyhom.jobs.checks import with_angles

    if (stored := baseline.input.study()).fingerprint == study.fingerprint:
        return solved
    then, now = (with_angles(each, None)[1].tolist() for each in (stored, study))
    return solved if then == now else now


def _again(baseline: Source, study: Study, options: dict[str, Any]) -> AbstractContextManager[Source]:
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.layers import layers_from

    schema = baseline.schema
    if schema.kind == "run":
        return sweep_cells(study, 0, None, **options)
    if schema.kind == "slab":
        request = (
            layers_from(schema.constants["layers"]),
            _angles(baseline, study, schema.scales["angle"].values),
            schema.flags["adapted"],
        )
        models = "pointwise_r" in schema.named, "bare_r" in schema.named
        return sweep_slabs(study, *request, *models, None, **options)
    old = FieldResult.collect(baseline)
    steps = len(old.grid[1]) - 1
    if old.layers:
        angles = _angles(baseline, study, old.angles)
        return nullcontext(slab_fields(study, old.layers, angles, old.adapted, grid=steps).table())
    return nullcontext(wave_fields(study, grid=steps).table())
