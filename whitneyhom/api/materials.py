"""The medium of a fit or a run as a material of another solver."""

from __future__ import annotations

from typing import TYPE_CHECKING

from whitneyhom.api.files import open_result
from whitneyhom.api.fits import medium_errors
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.results.media.tables import Export


def material_export(path: PathName, form: str, unit: str | None, cell: int | None) -> Export:
    """The texts of `whom export --format meep`, `cst`, `hfss`, `comsol` or `yaml`."""
    from whitneyhom.results.fits.result import largest
    from whitneyhom.results.media.medium import medium_of
    from whitneyhom.results.media.writing import export_of

    with open_result(path) as source:
        medium = medium_of(source, cell)
    if not (fit := medium.fit):
        return export_of(medium, form, unit, None)
    return export_of(medium, form, unit, lambda other: float(largest(medium_errors(fit, other, cell))))
