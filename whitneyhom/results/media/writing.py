"""The formats of a material by name, and putting their files in place."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from whitneyhom.arrays import Array
from whitneyhom.results.atomic import replacing
from whitneyhom.results.export import SIGNATURE, check_export
from whitneyhom.results.media.cell_file import cell_file
from whitneyhom.results.media.header import Header, Judge, header_of
from whitneyhom.results.media.medium import DIAGONALS, TENSORS, CellMedium
from whitneyhom.results.media.meep import meep
from whitneyhom.results.media.tables import Export, comsol, cst, hfss

# The writer of each format, and the entries of ζ that it takes.
_FORMATS: dict[str, tuple[Callable[[CellMedium, Header, str | None], Export], Array]] = {
    "meep": (meep, TENSORS),
    "cst": (cst, DIAGONALS),
    "hfss": (hfss, DIAGONALS),
    "comsol": (comsol, TENSORS),
    "yaml": (cell_file, TENSORS),
}


def export_of(medium: CellMedium, form: str, unit: str | None, judge: Judge | None) -> Export:
    """The texts of a medium in one of the formats, with all warnings."""
    writer, entries = _FORMATS[form]
    header = header_of(medium, entries, judge)
    export = writer(medium.kept(entries), header, unit)
    return replace(export, warnings=header.warnings + export.warnings)


def _is_earlier(output: str, export: Export) -> bool:
    """Whether `output` is an export for the same program, whichever version of whom wrote it."""
    if not Path(output).is_file():
        return False
    program = export.text.partition("\n")[0].partition(":")[2].encode()
    with open(output, "rb") as existing:
        first = existing.readline(len(export.text))
    return SIGNATURE.encode() in first and program in first


def write_export(export: Export, output: str, force: bool) -> list[str]:
    """Write all files of an export or none, and return their names.

    The files beside `output` hold only what their solver reads, and so no mark of whom. They replace others
    only by force, or where `output` shows that those are from an earlier export.
    """
    check_export(output, force)
    stem, may_replace = Path(output).with_suffix(""), force or _is_earlier(output, export)
    beside = {f"{stem}{ending}": text for ending, text in export.beside.items()}
    for path in beside:
        check_export(path, may_replace)
    with ExitStack() as stack:
        for path, text in ({output: export.text} | beside).items():
            stack.enter_context(replacing(path)).write_text(text, encoding="utf-8", newline="")
    return [output, *beside]
