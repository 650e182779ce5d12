"""`whom slab`."""

import click

from whitneyhom.cli.options import json_option, set_option
from whitneyhom.cli.terminal import progress_bar, say, warn

angle_option = click.option(
    "--angle",
    "angles",
    type=float,
    multiple=True,
    metavar="DEG",
    help="Angle of incidence from the normal, x, in the xy plane. May be repeated. Default: 0.",
)
adapt_option = click.option(
    "--adapt", is_flag=True, help="Fit ζ to this slab at these angles, starting from the bulk value."
)


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option("--layers", "-n", type=int, required=True, metavar="N", help="The slab's thickness, in cells.")
@angle_option
@adapt_option
@click.option("--pointwise", is_flag=True, help="Also solve the slab with ζ(r) left unaveraged (2D).")
@click.option(
    "--output", "-o", metavar="OUT.h5", help="The result file. Default: the cell's name with -slab.h5."
)
@set_option
@json_option
@click.option("--strict", is_flag=True, help="Exit with status 1 if any point is not `ok`.")
def slab(
    cell: str,
    layers: int,
    angles: tuple[float, ...],
    adapt: bool,
    pointwise: bool,
    output: str | None,
    overrides: dict[str, str],
    as_json: bool,
    strict: bool,
) -> None:
    """Compare a slab of the real cell with the effective slab.

    The slab stands in vacuum and is endless along y and z. Both are solved for r, t, R and T.
    """
    import sys
    from pathlib import Path

    from whitneyhom.reading.load import load_cell

    study = load_cell(cell, overrides)
    for note in study.notes:
        warn(f"note: {note}")

    from whitneyhom.cli.slab_report import print_slab
    from whitneyhom.jobs.slab import compare_slab
    from whitneyhom.results.files import check_destination
    from whitneyhom.results.slab_text import slab_json_lines, slab_warnings

    output = f"{Path(cell).stem}-slab.h5" if output is None else output
    check_destination(output)
    with progress_bar(Path(cell).name) as progress:
        result = compare_slab(study, layers, angles or (0,), adapt, pointwise=pointwise, progress=progress)
    result.save(output)
    if as_json:
        sys.stdout.writelines(slab_json_lines(result))
        sys.stdout.flush()
    else:
        print_slab(result)
        say(f"\nSaved {output}")
    for sentence in slab_warnings(result):
        warn(f"warning: {sentence}")
    if (result.status == "failed").any() or (strict and (result.status != "ok").any()):
        raise SystemExit(1)
