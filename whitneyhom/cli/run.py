"""`whom run`."""

import click

from whitneyhom.cli.options import jobs_option, json_option, set_option
from whitneyhom.cli.terminal import progress_bar, say, warn


@click.command()
@click.argument("cell", type=click.Path(readable=False))
@click.option("--output", "-o", metavar="OUT.h5", help="The result file. Default: the cell's name with .h5.")
@set_option
@json_option
@click.option("--strict", is_flag=True, help="Exit with status 1 if any point is not `ok`.")
@jobs_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this address or file.")
@click.option(
    "--grid",
    type=click.IntRange(0),
    metavar="N",
    help="Keep ζ(r) at N points along each lattice vector; 0 for none. "
    "Default: 16 in 2D and 8 in 3D, and 0 for more than 32 points.",
)
def run(
    cell: str,
    output: str | None,
    overrides: dict[str, str],
    as_json: bool,
    strict: bool,
    jobs: int | None,
    scheduler: str | None,
    grid: int | None,
) -> None:
    """Homogenize a cell file.

    Finished points are saved as they come: after an interruption, the same command goes on where it stopped.
    """
    from pathlib import Path

    from whitneyhom.reading.load import load_cell

    if jobs and scheduler is not None:
        raise click.UsageError("--jobs is for this machine and --scheduler for a cluster. Give one of them.")
    study = load_cell(cell, overrides)
    for note in study.notes:
        warn(f"note: {note}")
    if scheduler is None and not study.shape and len(study.frequencies) == 1:
        from whitneyhom.waves.engines import warm_up

        warm_up(study.cell())

    from whitneyhom.cli.report import print_json, print_result
    from whitneyhom.results.summary import summarize
    from whitneyhom.sweep.run import Options, run_to_file

    output = Path(cell).stem + ".h5" if output is None else output
    with progress_bar(Path(cell).name) as progress:
        result = run_to_file(study, output, Options(jobs, scheduler, grid, progress, warn))
    with result:
        summary = summarize(result)
        if as_json:
            print_json(result)
        else:
            print_result(result, summary)
            say(f"\nSaved {output}")
    for sentence in summary.warnings:
        warn(f"warning: {sentence}")
    if summary.statuses["failed"] or (strict and summary.flagged):
        raise SystemExit(1)
