"""`whom slab`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from whitneyhom import api
from whitneyhom.cli.options import (
    adapt_option,
    angle_option,
    jobs_option,
    json_option,
    scheduler_option,
    set_option,
    strict_option,
)
from whitneyhom.cli.solving import load, sweep_and_report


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
@strict_option
@jobs_option
@scheduler_option
def slab(
    cell: str,
    layers: int,
    angles: tuple[float, ...],
    adapt: bool,
    pointwise: bool,
    output: str | None,
    overrides: dict[str, str],
    **options: Any,
) -> None:
    """Compare a slab of the real cell with the effective slab.

    The slab stands in vacuum and is endless along y and z. Both are solved for r, t, R and T.
    After an interruption, the same command goes on where it stopped.
    """
    sweep = partial(api.sweep_slabs, load(cell, overrides), layers, angles or (0,), adapt, pointwise)
    sweep_and_report(sweep, cell, f"{Path(cell).stem}-slab.h5" if output is None else output, **options)
