"""From a cell file to a study, and what can be told of it without solving."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

from whitneyhom.errors import InputError
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.arrays import Array
    from whitneyhom.cell.geometry import Geometry
    from whitneyhom.reading.study import Study

# What the public functions take for a cell: what `load_cell` returns, a file's path, or a dict of its keys.
CellLike: TypeAlias = "Study | PathName | Mapping[str, object]"


def as_study(study: CellLike, overrides: Mapping[str, object] | None) -> Study:
    from whitneyhom.jobs.step_notes import with_step_notes
    from whitneyhom.reading.load import load_cell, with_overrides
    from whitneyhom.reading.study import Study

    if not isinstance(study, Study):
        return with_step_notes(load_cell(study, overrides))
    return with_overrides(study, overrides) if overrides else study


def warm_up(study: Study) -> None:
    """Have the engine of a single point load meanwhile. A sweep's workers load their own."""
    if not study.shape and len(study.frequencies) == 1:
        from whitneyhom.waves import engines

        engines.warm_up(study.cell())


def engines_of(study: Study) -> list[tuple[str, ...]]:
    """The engines that a cell would try, in order, for each way in which the study's cells differ in that."""
    from whitneyhom.waves.engines import engine_names

    cells = [study.cell(index) for index in study.sample()]
    try:
        return list(dict.fromkeys(map(engine_names, cells)))
    except InputError as error:
        raise study.refusal("engine", str(error)) from None


def regions_at(geometry: Geometry, points: Array) -> Array:
    """The region (n,) at points (n, 3), for a picture. Only the mesher can read a STEP solid."""
    from whitneyhom.cell.geometry import StepFile
    from whitneyhom.cell.sampling import region_at

    if not any(isinstance(solid.shape, StepFile) for solid in geometry.solids):
        return region_at(geometry, points)
    from whitneyhom.meshing.process import isolation

    if obstacle := isolation.missing():
        raise InputError(f"a STEP solid is read by the mesher, and {obstacle}")
    return isolation.call("whitneyhom.meshing.cad.regions:regions_at", geometry, points)
