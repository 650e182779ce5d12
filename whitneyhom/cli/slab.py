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
from whitneyhom.cli.slab_compare import compare_options, comparing_report
from whitneyhom.cli.solving import load, sweep_and_report


def layer_count(text: str) -> float:
    if text.strip().lower() in ("inf", "infinity", "∞"):
        return float("inf")
    try:
        return int(text)
    except ValueError:
        raise ValueError(f"{text!r} is no whole number. Give one, or inf for a half-space.") from None


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option(
    "--layers",
    "-n",
    type=layer_count,
    required=True,
    metavar="N",
    help="The slab's thickness in cells, or inf for a half-space.",
)
@angle_option
@adapt_option
@click.option(
    "--nonlocal", "is_nonlocal", is_flag=True, help="Predict the slab from ζ(k_t) and the surface matrices."
)
@click.option("--pointwise", is_flag=True, help="Also solve the slab with ζ(r) left unaveraged (2D).")
@click.option("--real-only", is_flag=True, help="Solve the real slab alone, without ζ.")
@compare_options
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
    layers: float,
    angles: tuple[float, ...],
    adapt: bool,
    is_nonlocal: bool,
    pointwise: bool,
    real_only: bool,
    output: str | None,
    overrides: dict[str, str],
    **options: Any,
) -> None:
    """Compare a slab of the real cell with the effective slab.

    Both are solved for r, t, R and T. The cell file's `incidence` gives the normal and the media outside; by
    default they are x and vacuum. After an interruption, the same command goes on where it stopped.
    """
    request = layers, angles or None, adapt, pointwise, is_nonlocal
    study = load(cell, overrides)
    options["report"] = comparing_report(study, layers, angles or None, options)
    sweep = partial(api.sweep_slabs, study, *request, real_only=real_only)
    sweep_and_report(sweep, cell, f"{Path(cell).stem}-slab.h5" if output is None else output, **options)
