"""`whom export FIT OUT --format meep`, and the other formats of a material."""

import sys
from pathlib import Path

import click

from whitneyhom.api.materials import material_export
from whitneyhom.cli.terminal import say, warn

MATERIAL_FORMATS = ("meep", "cst", "hfss", "comsol", "yaml")
MATERIAL_SUFFIXES = {".py": "meep", ".yaml": "yaml", ".yml": "yaml"}

unit_option = click.option(
    "--unit",
    metavar="UNIT",
    help="Meep: the unit of length; default um. CST, HFSS, COMSOL: that of frequency.",
)


def export_material(
    result: str, output: str | None, form: str, unit: str | None, cell: int | None, force: bool
) -> None:
    from whitneyhom.results.media.writing import write_export

    if form == "meep" and Path(output or "").name == "meep.py":
        raise click.UsageError(
            "Python would import a meep.py in the place of Meep itself. Choose another name."
        )
    export = material_export(result, form, unit, cell)
    if output is None and export.beside:
        raise click.UsageError(f"{form.upper()} needs several files. Give OUT, after which they are named.")
    if output is None:
        sys.stdout.write(export.text)
        sys.stdout.flush()
    else:
        say(f"Saved {', '.join(write_export(export, output, force))}")
    for sentence in export.warnings:
        warn(f"warning: {sentence}")
