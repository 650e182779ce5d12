"""`whom export`."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from whitneyhom import api
from whitneyhom.cli.export_material import MATERIAL_FORMATS, MATERIAL_SUFFIXES, export_material, unit_option
from whitneyhom.cli.export_solids import SOLID_FORMATS, export_solids, host_option, repeat_option
from whitneyhom.cli.options import set_option
from whitneyhom.cli.terminal import say, warn
from whitneyhom.errors import InputError

PORTS = {".s1p": 1, ".s2p": 2, ".s4p": 4}
FORMATS = {".csv": "csv", ".json": "json", ".mat": "mat"} | dict.fromkeys(PORTS, "touchstone") | SOLID_FORMATS
_CHOICES = ["csv", "json", "mat", "matlab", "touchstone", *MATERIAL_FORMATS]


def _format_of(output: str | None, form: str | None) -> str:
    form = "mat" if form == "matlab" else form
    if output is None:
        return form or "csv"
    suffix = Path(output).suffix.lower()
    implied = FORMATS.get(suffix, form or MATERIAL_SUFFIXES.get(suffix))
    if implied is None:
        known = ", ".join(FORMATS | MATERIAL_SUFFIXES)
        raise InputError(f"{output}: the suffix names no format. Use {known}, or give --format.")
    if form not in (None, implied):
        raise InputError(f"{output}: the suffix says {implied}, and --format says {form}. Change one.")
    return implied


def _write_text(lines: Iterable[str], output: str | None) -> None:
    from whitneyhom.results.atomic import replacing

    if output is None:
        sys.stdout.writelines(lines)
        sys.stdout.flush()
        return
    with replacing(output) as scratch, open(scratch, "w", encoding="utf-8", newline="") as file:
        file.writelines(lines)


def _export(
    path: str, output: str | None, form: str, waves: bool, entries: tuple[str, ...], choice: dict[str, Any]
) -> None:
    from whitneyhom.results.export import csv_lines, row_tables, wave_tables, write_matlab
    from whitneyhom.results.json_text import json_lines
    from whitneyhom.results.touchstone import Choice, touchstone

    with api.open_result(path) as source:
        if form == "mat" and output:
            write_matlab(output, source)
        elif form == "json":
            _write_text(json_lines(source), output)
        elif form == "csv":
            _write_text(csv_lines(wave_tables(source) if waves else row_tables(source, entries)), output)
        elif source.schema.kind != "slab":
            raise InputError(f"{path}: Touchstone holds a slab's r and t. Export a file of `whom slab`.")
        else:
            ports = PORTS.get(Path(output or "").suffix.lower())
            network = touchstone(api.read_slab(path), Choice(**choice), ports)
            _write_text([network.text], output)
            for sentence in network.warnings:
                warn(f"warning: {sentence}")


@click.command()
@click.argument("result")
@click.argument("destination", metavar="[OUT]", required=False)
@click.option("--output", "-o", metavar="OUT", help="The file to write; its suffix gives the format.")
@click.option(
    "--format",
    "-f",
    "form",
    type=click.Choice(_CHOICES, case_sensitive=False),
    help="The format, where no suffix gives it. Default: csv.",
)
@click.option("--waves", is_flag=True, help="CSV with a row for each basis wave, holding its k.")
@click.option(
    "--entry",
    "entries",
    metavar="QUANTITY",
    multiple=True,
    help="CSV of a run: add this quantity or expression, with its error.",
)
@click.option("--force", is_flag=True, help="Replace a file that is not an earlier export.")
@click.option("--slab", "model", metavar="NAME", help="Touchstone: which slab. Default: lattice.")
@click.option("--angle", type=float, metavar="DEG", help="Touchstone: which angle, if there are several.")
@click.option("--polarization", type=click.Choice(["s", "p"]), help="Touchstone: which one, for two ports.")
@click.option("--cell", type=int, metavar="N", help="Touchstone, materials: which cell of a sweep, from 0.")
@unit_option
@repeat_option
@host_option
@set_option
def export(
    result: str,
    destination: str | None,
    output: str | None,
    form: str | None,
    waves: bool,
    entries: tuple[str, ...],
    force: bool,
    unit: str | None,
    repeat: tuple[int, ...] | None,
    host: bool,
    overrides: dict[str, str],
    **choice: Any,
) -> None:
    """Write a result as data or as another solver's material, or a cell's solids as STL or 3MF.

    The suffixes are .csv, .json, .mat, and for a slab .s1p, .s2p and .s4p. With no OUT, a text format is
    printed. For .stl and .3mf, give a cell file in place of RESULT.

    The formats meep, cst, hfss, comsol and yaml write the medium of `whom fit` as a material. All but meep
    also take the bulk ζ of `whom run`.
    """
    from whitneyhom.reading.result_file import kind_of
    from whitneyhom.results.export import check_export

    if destination and output:
        raise click.UsageError("Give the file to write once: as OUT, or with -o.")
    output = None if (output or destination) == "-" else output or destination
    form, kind = _format_of(output, form), kind_of(result)
    if kind == "fields" and form not in SOLID_FORMATS.values():
        raise InputError(f"{result}: fields have no export. Read the HDF5 file, or see `whom fields --help`.")
    if (waves or entries) and (form != "csv" or kind in ("slab", "fit")):
        raise click.UsageError(f"{'--waves' if waves else '--entry'} is for the CSV export of a run.")
    if waves and entries:
        raise click.UsageError("--entry adds to the rows of points, and --waves has rows of waves. Give one.")
    if unit is not None and form not in MATERIAL_FORMATS:
        raise click.UsageError("--unit is for the formats meep, cst, hfss and comsol only.")
    cell = choice.pop("cell") if form in MATERIAL_FORMATS else None
    if form != "touchstone" and any(value is not None for value in choice.values()):
        raise click.UsageError(
            "--slab, --angle and --polarization are for Touchstone only, and --cell also for materials."
        )
    if form in SOLID_FORMATS.values():
        export_solids(result, output, overrides, repeat, host, force)
        return
    if repeat or host or overrides:
        raise click.UsageError("--repeat, --host and --set are for STL and 3MF only.")
    if form in MATERIAL_FORMATS:
        export_material(result, output, form, unit, cell, force)
        return
    if form == "mat" and output is None:
        output = Path(result).stem + ".mat"
    if output:
        check_export(output, force)
    _export(result, output, form, waves, entries, choice)
    if output:
        say(f"Saved {output}")
