"""`whom design`."""

import json
from pathlib import Path
from typing import Any

import click

from whitneyhom import api
from whitneyhom.cli.options import jobs_option, json_option, set_option
from whitneyhom.cli.solving import load
from whitneyhom.cli.terminal import progress_bar, say, warn


def _pairs_option(flag: str, name: str, form: str, example: str, meaning: str, required: bool = True) -> Any:
    def read(context: click.Context, option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
        pairs: dict[str, str] = {}
        for key, _, value in (each.rpartition("=") for each in given):
            if not key.strip():
                raise click.BadParameter(f"{value!r} is not {form}, as in {example}.")
            if key.strip() in pairs:
                raise click.BadParameter(f"{key.strip()!r} is given twice. Keep one of the two.")
            pairs[key.strip()] = value
        return pairs

    help_text = f"{meaning}, as in {example}. May be repeated."
    return click.option(
        flag, name, metavar=form, multiple=True, required=required, callback=read, help=help_text
    )


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@_pairs_option("--vary", "vary", "NAME=LOW:HIGH", "w=50nm:200nm", "A parameter or a path, with its bounds")
@_pairs_option(
    "--target",
    "targets",
    "QUANTITY=VALUE",
    "n_xy=1.3 or 'resonance(mu_zz)=10GHz'",
    "What to reach. FIRST:LAST:COUNT or [A, B, ...] makes a table. Write it",
)
@_pairs_option(
    "--spread",
    "spread",
    "NAME=AMOUNT",
    "w=10nm or w=2%",
    "Give the range of each quantity if a value is off by this much",
    required=False,
)
@click.option(
    "--output",
    "-o",
    metavar="OUT.yaml",
    help="The new cell file. Default: the cell's name with -design.yaml.",
)
@set_option
@json_option
@jobs_option
def design(
    cell: str,
    vary: dict[str, str],
    targets: dict[str, str],
    spread: dict[str, str],
    output: str | None,
    overrides: dict[str, str],
    as_json: bool,
    jobs: int | None,
) -> None:
    """Solve for a cell's parameters, and write the cell file with them.

    A table of targets also gives a CSV and a plot. The exit status is 1 if a target is out of reach; the
    nearest design is then given. After an interruption, the same command goes on where it stopped.
    """
    from whitneyhom.cli.design_report import design_lines, design_warnings

    study = load(cell, overrides)
    output = f"{Path(cell).stem}-design.yaml" if output is None else output
    with progress_bar(Path(cell).name) as progress:
        designs = api.design_study(
            study, vary, targets, spread, output, jobs=jobs, progress=progress, announce=warn
        )
    if as_json:
        click.echo(json.dumps(designs.as_json(), allow_nan=False))
    else:
        say("\n".join(design_lines(designs)))
        say(
            f"\nSaved {', '.join(designs.files)}, after {designs.solves:,} solve{'s' * (designs.solves != 1)}"
        )
    for line in design_warnings(designs):
        warn(line)
    if any(each.status in ("unreachable", "failed") for each in designs):
        raise SystemExit(1)
