"""Comparing a result with a baseline."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import TYPE_CHECKING, Any

from whitneyhom.api.files import open_result, read_fields
from whitneyhom.api.runs import sweep_cells, wave_fields
from whitneyhom.api.slabs import slab_fields, sweep_slabs
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.results.compare import Drift
    from whitneyhom.results.table import Source


def check(
    result: PathName | None, baseline: PathName, rtol: float | None, atol: float | None, **options: Any
) -> Drift:
    """How a result differs from a baseline. With no result, the baseline's input is run again."""
    from whitneyhom.results.compare import Tolerances, compare

    tolerances = Tolerances(rtol, atol)
    with open_result(baseline) as file:
        old: Source = file
        if file.schema.kind == "fields":
            old = read_fields(baseline).table(file.input.study().cell().tolerance)
        with _again(old, options) if result is None else open_result(result, old.schema.kind) as new:
            return compare(new, old, tolerances)


def _again(baseline: Source, options: dict[str, Any]) -> AbstractContextManager[Source]:
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.layers import layers_from

    study, schema = baseline.input.study(), baseline.schema
    if schema.kind == "run":
        return sweep_cells(study, 0, None, **options)
    if schema.kind == "slab":
        request = (
            layers_from(schema.constants["layers"]),
            schema.scales["angle"].values,
            schema.flags["adapted"],
        )
        models = "pointwise_r" in schema.named, "bare_r" in schema.named
        return sweep_slabs(study, *request, *models, None, **options)
    old = FieldResult.collect(baseline)
    steps = len(old.grid[1]) - 1
    if old.layers:
        return nullcontext(slab_fields(study, old.layers, old.angles, old.adapted, grid=steps).table())
    return nullcontext(wave_fields(study, grid=steps).table())
