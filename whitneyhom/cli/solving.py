"""What the commands that solve a cell file share."""

from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from whitneyhom import api
from whitneyhom.cli.terminal import progress_bar, say, warn

if TYPE_CHECKING:
    from whitneyhom.reading.study import Study
    from whitneyhom.results.summary import Summary
    from whitneyhom.results.table import Source


def load(cell: str, overrides: dict[str, str]) -> "Study":
    study = api.as_study(cell, overrides)
    for note in study.notes:
        warn(f"note: {note}")
    return study


def sweep_and_report(
    sweep: Callable[..., AbstractContextManager["Source"]],
    cell: str,
    output: str,
    as_json: bool,
    strict: bool,
    jobs: int | None,
    scheduler: str | None,
    report: Callable[["Source", bool], "Summary"] | None = None,
) -> None:
    """`sweep` takes the output and the runner's options. `report` prints in the place of `print_sweep`."""
    from whitneyhom.cli.sweep_report import print_sweep

    if jobs and scheduler is not None:
        raise click.UsageError("--jobs is for this machine and --scheduler for a cluster. Give one of them.")
    with ExitStack() as stack:
        with progress_bar(Path(cell).name) as progress:
            running = sweep(output, jobs=jobs, scheduler=scheduler, progress=progress, announce=warn)
            result = stack.enter_context(running)
        summary = (report or print_sweep)(result, as_json)
    if not as_json:
        say(f"\nSaved {output}")
    for sentence in summary.warnings:
        warn(f"warning: {sentence}")
    if summary.statuses["failed"] or (strict and summary.flagged):
        raise SystemExit(1)
