"""`whom check`."""

from typing import TYPE_CHECKING

import click

from whitneyhom.cli.options import jobs_option
from whitneyhom.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from whitneyhom.results.compare import Comparison, Tolerances


def _compare_runs(result: str | None, path: str, tolerances: "Tolerances", jobs: int | None) -> "Comparison":
    from whitneyhom.results.compare import compare
    from whitneyhom.results.hdf5 import ResultFile

    with ResultFile(path) as baseline:
        if result is not None:
            with ResultFile(result) as source:
                return compare(source, baseline, tolerances)
        from whitneyhom.sweep.run import Options, run_in_memory

        with progress_bar(path) as progress:
            again = run_in_memory(baseline.input.study(), Options(jobs, grid=0, progress=progress))
        return compare(again, baseline, tolerances)


def _compare_slabs(result: str | None, path: str, tolerances: "Tolerances") -> "Comparison":
    from whitneyhom.results.compare_slab import compare_slabs
    from whitneyhom.results.slab import read_slab

    baseline = read_slab(path)
    if result is not None:
        return compare_slabs(read_slab(result), baseline, tolerances)
    from whitneyhom.jobs.slab import compare_slab

    request = baseline.input.study(), baseline.layers, baseline.angles, baseline.adapted
    with progress_bar(path) as progress:
        again = compare_slab(*request, pointwise="pointwise" in baseline.responses, progress=progress)
    return compare_slabs(again, baseline, tolerances)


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
    from whitneyhom.results.compare import Tolerances
    from whitneyhom.results.files import kind_of

    if len(paths) > 2:
        raise click.UsageError("Give one baseline, or one result and its baseline.")
    result, baseline, tolerances = paths[0] if paths[1:] else None, paths[-1], Tolerances(rtol, atol)
    if kind_of(baseline) == "slab":
        comparison = _compare_slabs(result, baseline, tolerances)
    else:
        comparison = _compare_runs(result, baseline, tolerances, jobs)
    subject = result or "A new run"
    if comparison.faults:
        say("\n  ".join([f"{subject} has drifted from {baseline}:", *comparison.faults]))
        raise SystemExit(1)
    count = f"{comparison.size:,} point{'s' * (comparison.size > 1)}"
    say(f"{subject} agrees with {baseline}: {count}, largest difference {comparison.largest:.2g}.")
