"""`whom check`."""

import click

from whitneyhom import api
from whitneyhom.cli.options import jobs_option
from whitneyhom.cli.terminal import progress_bar, say


@click.command()
@click.argument("paths", metavar="[RESULT] BASELINE", nargs=-1, required=True)
@click.option("--rtol", type=float, help="Allowed change, relative to the baseline's entry.")
@click.option("--atol", type=float, help="Allowed change, absolute.")
@jobs_option
def check(paths: tuple[str, ...], rtol: float | None, atol: float | None, jobs: int | None) -> None:
    """Compare a result with a baseline; exit 1 on drift.

    Given only a baseline, run the input stored in it again. A changed status, NaN pattern or axis is drift
    too. With neither --rtol nor --atol, numbers may move by the baseline's own tolerance.
    """
    if len(paths) > 2:
        raise click.UsageError("Give one baseline, or one result and its baseline.")
    result, baseline = paths[0] if paths[1:] else None, paths[-1]
    with progress_bar(baseline) as progress:
        drift = api.check(result, baseline, rtol, atol, jobs=jobs, progress=progress)
    subject = result or "A new run"
    if drift.faults:
        say("\n  ".join([f"{subject} has drifted from {baseline}:", *drift.faults]))
        raise SystemExit(1)
    count = f"{drift.size:,} point{'s' * (drift.size > 1)}"
    say(f"{subject} agrees with {baseline}: {count}, largest difference {drift.largest:.2g}.")
