"""`whom fit`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from whitneyhom.api.fits import DEFAULT_LAYERS, sweep_fits
from whitneyhom.cli.options import jobs_option, json_option, scheduler_option, set_option, strict_option
from whitneyhom.cli.solving import load, sweep_and_report


def _degrees(text: str) -> float:
    try:
        return float(text.strip().removesuffix("°").removesuffix("deg"))
    except ValueError:
        raise ValueError(f"{text!r} is no angle. Give degrees, as in 30 or 0:30.") from None


def _rows(text: str) -> float:
    try:
        return float(text) if text.strip().lower() == "inf" else int(text)
    except ValueError:
        raise ValueError(f"{text!r} is no whole number. Give numbers of cells, as in 5 or 1:10.") from None


def _range_of(read: Callable[[str], float]) -> Callable[[str], tuple[float, float]]:
    def ends(text: str) -> tuple[float, float]:
        parts = text.split(":")
        if len(parts) > 2:
            raise ValueError(f"{text!r} has more than two ends. The steps between them are chosen for you.")
        return read(parts[0]), read(parts[-1])

    return ends


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option(
    "--angles",
    "--angle",
    type=_range_of(_degrees),
    metavar="A:B",
    help="The range of angles of incidence, in degrees, or one angle. Default: the cell file's, or 0.",
)
@click.option(
    "--layers",
    "-n",
    type=_range_of(_rows),
    metavar="M:N",
    help="The range of thicknesses in cells, or one thickness. Default: 1:10.",
)
@click.option(
    "--model",
    type=click.Choice(["table", "lorentz"], case_sensitive=False),
    default="table",
    help="A ζ at each frequency, or a causal and passive sum of resonances. Default: table.",
)
@click.option("--terms", type=int, metavar="N", help="The most terms of a Lorentz model in ε, and in μ.")
@click.option("--no-mu", is_flag=True, help="Keep μ = 1 and ξ = η = 0, for a solver that has ε alone.")
@click.option(
    "--output", "-o", metavar="OUT.h5", help="The result file. Default: the cell's name with -fit.h5."
)
@set_option
@json_option
@strict_option
@jobs_option
@scheduler_option
def fit(
    cell: str,
    angles: tuple[float, float] | None,
    layers: tuple[float, float] | None,
    model: str,
    terms: int | None,
    no_mu: bool,
    output: str | None,
    overrides: dict[str, str],
    **options: Any,
) -> None:
    """Find the best local medium for a use, and say how good it is.

    The use is the cell file's band, surface and polarizations, with these angles and thicknesses. The medium
    is fitted to slabs of the real cell, and its error is measured on further slabs too. After an
    interruption, the same command goes on where it stopped.
    """
    sweep = partial(
        sweep_fits, load(cell, overrides), angles, layers or DEFAULT_LAYERS, model, terms, not no_mu
    )
    sweep_and_report(sweep, cell, f"{Path(cell).stem}-fit.h5" if output is None else output, **options)
