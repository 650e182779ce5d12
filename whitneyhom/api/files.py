"""Reading and merging result files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from whitneyhom.results.atomic import PathName

if TYPE_CHECKING:
    from whitneyhom.results.fields import FieldResult
    from whitneyhom.results.fits.result import FitResult
    from whitneyhom.results.hdf5 import TableFile
    from whitneyhom.results.result import Result
    from whitneyhom.results.slab import SlabResult
    from whitneyhom.results.table import Kind, Source


def read_result(path: PathName) -> Result:
    """Read a file of `whom run`, or a merger of such, into memory."""
    from whitneyhom.results.result import Result

    with open_result(path, "run") as source:
        return Result.collect(source)


def read_slab(path: PathName) -> SlabResult:
    """Read a file of `whom slab`, or a merger of such, into memory."""
    from whitneyhom.results.slab import SlabResult

    with open_result(path, "slab") as source:
        return SlabResult.collect(source)


def read_fit(path: PathName) -> FitResult:
    """Read a file of `whom fit` into memory."""
    from whitneyhom.results.fits.result import FitResult

    with open_result(path, "fit") as source:
        return FitResult.collect(source)


def read_fields(path: PathName) -> FieldResult:
    """Read a file of `whom fields` into memory."""
    from whitneyhom.results.fields import FieldResult

    with open_result(path, "fields") as source:
        return FieldResult.collect(source)


def open_result(path: PathName, kind: Kind | None = None) -> TableFile:
    from whitneyhom.results.kinds import open_table

    return open_table(path, kind)


def merge(paths: Sequence[PathName], output: PathName) -> Source:
    from whitneyhom.jobs.merge import merge_results
    from whitneyhom.results.files import check_destination
    from whitneyhom.results.hdf5 import write_table

    check_destination(output)
    merged = merge_results(paths, output)
    write_table(output, merged)
    return merged
