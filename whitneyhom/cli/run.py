"""`whom run`."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from whitneyhom import api
from whitneyhom.cli.options import jobs_option, json_option, scheduler_option, set_option, strict_option
from whitneyhom.cli.solving import load, sweep_and_report


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option("--output", "-o", metavar="OUT.h5", help="The result file. Default: the cell's name with .h5.")
@set_option
@json_option
@strict_option
@jobs_option
@scheduler_option
@click.option(
    "--grid",
    type=click.IntRange(0),
    metavar="N",
    help="Keep ζ(r) at N points along each lattice vector; 0 for none. "
    "Default: 16 in 2D and 8 in 3D, and 0 for more than 32 points.",
)
def run(cell: str, output: str | None, overrides: dict[str, str], grid: int | None, **options: Any) -> None:
    """Homogenize a cell file.

    Finished points are saved as they come: after an interruption, the same command goes on where it stopped.
    """
    study = load(cell, overrides)
    if options["scheduler"] is None:
        api.warm_up(study)
    output = Path(cell).stem + ".h5" if output is None else output
    sweep_and_report(partial(api.sweep_cells, study, grid), cell, output, **options)
