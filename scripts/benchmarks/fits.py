"""Benchmarks of `whom fit`, each at its usual size and at ten times that."""

from collections.abc import Iterator

from benchmarks import cells
from benchmarks.designs import ELC
from benchmarks.runner import Runner
from benchmarks.table import Row, duration, size
from whitneyhom import read_fit


def _fitted(runner: Runner, work: str, cell: cells.Cell, *options: str) -> Row:
    run = runner.whom("fit", cell, *options)
    fit = read_fit(run.path)
    errors = f"error {fit.error:.2g}, against {fit.bulk_error:.2g} of the bulk ζ"
    return Row(work, f"{duration(run.seconds)}, {size(run.memory)}; {errors}", [run])


def crystal_fits(runner: Runner) -> Iterator[Row]:
    """The crystal's best medium over a band and 0° to 30°."""
    for model in ("table", "lorentz"):
        for points, polarization in ((120, "Hz"), (120, "both"), (1200, "Hz"))[: 1 if runner.quick else None]:
            cell = cells.over(cells.CRYSTAL, 0.02, 0.25 if polarization == "Hz" else 0.2, points)
            work = (
                f"The crystal, {polarization.replace('both', 'Ez and Hz')}, {points:,} frequencies to "
                f"{cell['frequency']['to']}, 0° to 30°, 1 to 10 rows, 1e-6, `{model}`"
            )
            yield _fitted(
                runner, work, cell | {"polarization": polarization}, "--angles", "0:30", "--model", model
            )


def resonator_fits(runner: Runner) -> Iterator[Row]:
    """The best medium for a stack of printed resonators, over their band."""
    for model in ("table", "lorentz"):
        work = f"The ELC, 81 frequencies, lit along the boards' normal, 1 to 10 rows, 1e-2, `{model}`"
        yield _fitted(runner, work, ELC | {"incidence": {"normal": "z"}}, "--model", model)
