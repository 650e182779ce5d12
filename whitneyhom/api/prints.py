"""Writing a cell's solids for a 3D printer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from whitneyhom.api.studies import as_study
from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.jobs.printing import Printed


def print_solids(
    cell: PathName,
    output: PathName,
    overrides: Mapping[str, object],
    repeat: tuple[int, ...],
    host: bool,
    force: bool,
) -> Printed:
    """Writes `repeat` cells along each lattice vector as STL or 3MF, by the suffix of `output`."""
    from whitneyhom.jobs.printing import write_solids

    return write_solids(as_study(cell, overrides), output, repeat, host, force)
