"""Benchmarks of `whom` against itself: what a sweep saves, and how it scales."""

from collections.abc import Iterator

import numpy as np

from benchmarks import cells
from benchmarks.runner import Run, Runner
from benchmarks.singles import cost
from benchmarks.table import Row, duration, error_text, size
from whitneyhom import read_result
from whitneyhom.arrays import Array
from whitneyhom.sweep.threads import usable_cores

_SPOT_CHECKS, _SEED = 4, 2011


def zeta_error(got: Array, want: Array) -> float:
    """‖Δζ‖ / max(1, ‖ζ‖) of two (6, 6) matrices, as `tolerance` means it; infinite if their NaNs differ."""
    if (np.isnan(got) != np.isnan(want)).any():
        return np.inf
    change, norm = (np.linalg.norm(np.nan_to_num(matrix), 2) for matrix in (got - want, want))
    return float(change / max(1.0, float(norm)))


def resonant_sweep(runner: Runner) -> Iterator[Row]:
    """Resonant spheres at 200 frequencies, against direct solves."""
    single, sweep = runner.whom("run", cells.RESONANT_SPHERES), runner.whom("run", cells.RESONANT_SWEEP)
    ratio = sweep.seconds / single.seconds
    yield Row(
        "Spheres, r = 0.35, ε = 40+0.5i, 200 frequencies from 0.05 to 0.24, 1e-3, against f = 0.2 alone",
        f"{duration(sweep.seconds)} ({size(sweep.memory)}) against {duration(single.seconds)}: "
        f"{ratio:.1f} times",
        [single, sweep],
    )
    result = read_result(sweep.path)
    count = 1 if runner.quick else _SPOT_CHECKS
    chosen = np.sort(np.random.default_rng(_SEED).choice(len(result.frequency), count, replace=False))
    # A process for each, since several frequencies in one run would share a reduced basis.
    runs = [
        runner.whom("run", cells.RESONANT_SPHERES | {"frequency": float(result.frequency[i])}) for i in chosen
    ]
    errors = [
        zeta_error(result.zeta[i], read_result(r.path).zeta[0]) for i, r in zip(chosen, runs, strict=True)
    ]
    figure = ", ".join(
        f"{error_text(error)} at f = {result.frequency[i]:.4f}"
        for i, error in zip(chosen, errors, strict=True)
    )
    yield Row("Its ζ against direct solves at random points", figure, runs)


def _at_angles(runner: Runner, cell: cells.Cell, count: int) -> Run:
    angles = {"from": 0, "to": 60, "points": 2 if runner.quick else count}
    return runner.whom("run", cell | {"sweep": {"incidence.angle": angles}})


def crystal_angles(runner: Runner) -> Iterator[Row]:
    """ζ(k_t) and the surface matrices of the crystal at 61 angles."""
    yield cost(
        "The crystal, both polarizations, 61 angles from 0° to 60°, 1e-6",
        _at_angles(runner, cells.CRYSTAL, 61),
    )


def spheres_angles(runner: Runner) -> Iterator[Row]:
    """The same for spheres at 10 angles, against one."""
    one = runner.whom("run", cells.SPHERES | {"incidence": {"angle": 30}})
    ten = _at_angles(runner, cells.SPHERES, 10)
    figure = f"{duration(ten.seconds)} against {duration(one.seconds)}: {ten.seconds / one.seconds:.1f} times"
    yield Row(
        "Spheres, ε = 12, f = 0.25, 10 angles from 0° to 60°, 1e-3, against 30° alone", figure, [one, ten]
    )


def workers(runner: Runner) -> Iterator[Row]:
    """Sweeps on two workers against one."""
    if usable_cores() < 2:
        yield Row("2 workers against 1", "skipped: this machine has one core")
        return
    radii = {"inclusions.0.radius": {"from": 0.25, "to": 0.4, "points": 2 if runner.quick else 4}}
    widths = {"inclusions.0.semi_axes.1": {"from": 0.1, "to": 0.3, "points": 2 if runner.quick else 8}}
    for work, cell in (
        ("The crystal, 4 radii by 1,000 frequencies", cells.CRYSTAL_SWEEP | {"sweep": radii}),
        (
            "Elliptic rods, 8 widths by 50 frequencies",
            cells.over(cells.ELLIPSE, 0.05, 0.2, 50) | {"sweep": widths},
        ),
    ):
        one, two = (runner.whom("run", cell, "--jobs", jobs) for jobs in ("1", "2"))
        ratio = one.seconds / two.seconds
        figure = f"{duration(two.seconds)} against {duration(one.seconds)}: {ratio:.2f} times"
        yield Row(f"{work}, 2 workers against 1", figure, [one, two])


def scaling(runner: Runner) -> Iterator[Row]:
    """Ten times the points."""
    for work, cell, first, last, points in (
        ("The crystal", cells.CRYSTAL, 0.02, 0.45, 1000),
        ("Elliptic rods", cells.ELLIPSE, 0.05, 0.2, 100),
    ):
        few, many = (
            runner.whom("run", cells.over(cell, first, last, n), "--jobs", "1") for n in (points, 10 * points)
        )
        time, memory = many.seconds / few.seconds, many.memory / few.memory
        yield Row(
            f"{work}, {10 * points:,} frequencies against {points:,}, 1 worker",
            f"{duration(many.seconds)} against {duration(few.seconds)}: {time:.1f} times; "
            f"{size(many.memory)} against {size(few.memory)}: {memory:.2f} times",
            [few, many],
        )
