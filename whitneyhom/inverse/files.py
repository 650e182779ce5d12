"""What a design writes: the cell file with its values and, for a table, a CSV and a plot beside it."""

from dataclasses import replace
from pathlib import Path

from whitneyhom.errors import InputError
from whitneyhom.inverse.request import Request
from whitneyhom.plots.core.saving import check_picture, save_picture
from whitneyhom.reading.load import with_overrides
from whitneyhom.reading.mistakes import dotted, listing
from whitneyhom.reading.rewriting import rewritten
from whitneyhom.reading.writing import file_text
from whitneyhom.results.atomic import PathName, check_writable, real_path, replacing
from whitneyhom.results.designs import Designs
from whitneyhom.results.export import csv_lines

_CSV_START = b"row,status,target "


def _beside(output: PathName) -> tuple[Path, Path]:
    return Path(output).with_suffix(".csv"), Path(output).with_suffix(".png")


def check_output(request: Request, output: PathName) -> None:
    """Raises InputError unless the files can be written, and would replace only files of their own kind."""
    check_writable(output)
    if Path(output).suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: a design is a cell file. End its name with .yaml.")
    folder = request.study.folder or Path()
    if real_path(output) in (real_path(folder / name) for name in request.study.files):
        raise InputError(f"{output}: the cell reads its data from this file. Choose another name with -o.")
    if len(request.wanted) > 1:
        table, picture = _beside(output)
        if (target := check_writable(table)).exists():
            with target.open("rb") as existing:
                if not _CSV_START.startswith(existing.read(len(_CSV_START))):
                    raise InputError(
                        f"{table}: the table would go here, but this file is not one of `whom design`. "
                        "Move it, or choose another name with -o."
                    )
        check_picture(picture)


def with_text(request: Request, designs: Designs) -> Designs:
    """The designs with their cell file. A sweep is a product, so it holds the rows of one parameter only."""
    rows, notes = designs.designs[: designs.rows], []
    met = [design for design in rows if design.status not in ("unreachable", "failed")] or list(rows)
    settings = {dotted(each.place): each.text(met[0].parameters[each.name]) for each in request.varied}
    tree = with_overrides(request.study, settings).template.tree
    tree = {key: value for key, value in tree.items() if key != "sweep" or value}
    if len(rows) > 1 and len(request.varied) == 1:
        (varied,) = request.varied
        values = dict.fromkeys(varied.text(design.parameters[varied.name]) for design in met)
        tree["sweep"] = {varied.name: list(values)}
    elif len(rows) > 1:
        notes.append(f"The cell file has the values of row {met[0].row}; give it another row's with --set.")
    if (text := rewritten(request.study.text, tree)) is None:
        notes.append("The cell file could not be edited in place, so it is written anew, without comments.")
    return replace(designs, text=text or file_text(tree), notes=(*designs.notes, *notes))


def write_files(request: Request, designs: Designs, output: PathName) -> Designs:
    with replacing(output) as scratch:
        scratch.write_text(designs.text, "utf-8", newline="")
    files, notes, study = [output], [], request.study
    if designs.rows > 1:
        table, picture = _beside(output)
        with replacing(table) as scratch:
            scratch.write_text("".join(csv_lines([designs.columns()])), "utf-8", newline="")
        from whitneyhom.plots.designs import look_up_table

        save_picture(lambda: look_up_table(designs, study.name), picture)
        files += [table, picture]
    named = [name for name in study.files if not name.startswith("library:")]
    folder = Path(output).absolute().parent
    if lost := [
        name for name in named if study.folder and real_path(folder / name) != real_path(study.folder / name)
    ]:
        notes.append(
            f"{output} names {listing(lost)} from its own folder; copy that there, or move the file."
        )
    return replace(designs, files=tuple(map(str, files)), notes=(*designs.notes, *notes))
