"""`whom fields`."""

from pathlib import Path

import click

from whitneyhom import api
from whitneyhom.cli.options import adapt_option, angle_option, json_option, set_option
from whitneyhom.cli.slab import layer_count
from whitneyhom.cli.solving import load
from whitneyhom.cli.terminal import say, warn


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option(
    "--layers",
    "-n",
    type=layer_count,
    metavar="N",
    help="The field across a slab of N cells; inf for a half-space.",
)
@angle_option
@adapt_option
@click.option("--grid", type=int, metavar="N", help="Steps across one cell. Default: 48 in 2D and 12 in 3D.")
@click.option(
    "--output",
    "-o",
    metavar="OUT",
    help="An HDF5 file or, if it ends in .vtu or .vtk, a VTK file. "
    "Default: the cell's name with -fields.h5, or -slab-fields.h5.",
)
@set_option
@json_option
@click.option("--strict", is_flag=True, help="Exit with status 1 if the status is not `ok`.")
def fields(
    cell: str,
    layers: float | None,
    angles: tuple[float, ...],
    adapt: bool,
    grid: int | None,
    output: str | None,
    overrides: dict[str, str],
    as_json: bool,
    strict: bool,
) -> None:
    """Sample the basis waves, or the field in a slab, on a grid.

    A basis wave comes as its fine field, its coarse interpolant and the remainder. With --layers, the field
    of the real slab comes with that of the effective slab and the fine field rebuilt from it.
    """
    if layers is None and (angles or adapt):
        raise click.UsageError("--angle and --adapt are for a slab. Give its thickness with --layers N.")
    study = load(cell, overrides)

    from whitneyhom.cli.fields_report import fields_json, print_fields
    from whitneyhom.results.files import check_destination
    from whitneyhom.results.vtk import check_vtk_destination, write_vtk

    if output is None:
        output = f"{Path(cell).stem}{'' if layers is None else '-slab'}-fields.h5"
    as_vtk = Path(output).suffix.lower().startswith(".vt")
    (check_vtk_destination if as_vtk else check_destination)(output)
    if layers is None:
        result = api.wave_fields(study, grid=grid)
    else:
        result = api.slab_fields(study, layers, angles or api.FILE_ANGLES, adapt, grid=grid)
    if as_vtk:
        write_vtk(output, result)
    else:
        result.save(output)
    if as_json:
        click.echo(fields_json(result, output))
    else:
        print_fields(result)
        say(f"\nSaved {output}")
    for note in result.notes:
        warn(f"warning: {note}")
    if result.status == "failed" or (strict and result.status != "ok"):
        raise SystemExit(1)
