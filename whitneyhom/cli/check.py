"""`whom check`."""

import click

from whitneyhom import api
from whitneyhom.api.checks import is_result
from whitneyhom.cli.options import jobs_option, set_option
from whitneyhom.cli.solving import load
from whitneyhom.cli.terminal import progress_bar, say


@click.command()
@click.argument("paths", metavar="[CELL | RESULT] BASELINE", nargs=-1, required=True)
@click.option("--rtol", type=float, help="Allowed change, relative to the baseline's entry.")
@click.option("--atol", type=float, help="Allowed change, absolute.")
@set_option
@jobs_option
def check(
    paths: tuple[str, ...],
    rtol: float | None,
    atol: float | None,
    overrides: dict[str, str],
    jobs: int | None,
) -> None:
    """Compare a cell file's run, or a result, with a baseline; exit 1 on drift.

    Given a cell file, run it as the baseline was run: this guards the cell, its data and the program. Given
    only a baseline, run the input stored in it again: this guards the program, and passes whatever has
    happened to the cell file. A changed status, NaN pattern or axis is drift too. With neither --rtol nor
    --atol, numbers may move by the baseline's own tolerance.
    """
    if len(paths) > 2:
        raise click.UsageError("Give one baseline, or one result or cell file and its baseline.")
    result, baseline = paths[0] if paths[1:] else None, paths[-1]
    study = load(result, overrides) if result and not is_result(result) else None
    if overrides and not study:
        raise click.UsageError("--set changes a cell file. Give one before the baseline.")
    with progress_bar(baseline) as progress:
        drift = api.check(study or result, baseline, rtol, atol, jobs=jobs, progress=progress)
    subject = result or "A new run"
    if drift.faults:
        say("\n  ".join([f"{subject} has drifted from {baseline}:", *drift.faults]))
        with api.open_result(baseline) as file:
            settings = [f"--set {path}={value}" for path, value in file.input.overrides.items()]
            if study and settings and file.input.overrides != study.overrides:
                say(f"The baseline was made with {' '.join(settings)}. If that is meant, give the same here.")
        raise SystemExit(1)
    count = f"{drift.size:,} point{'s' * (drift.size > 1)}"
    say(f"{subject} agrees with {baseline}: {count}, largest difference {drift.largest:.2g}.")
