"""Benchmarks of the moments engine: metal printed on boards, with the full ζ and its probes."""

from collections.abc import Iterator

import yaml

from benchmarks import cells
from benchmarks.runner import Runner
from benchmarks.singles import cost
from benchmarks.sweeps import zeta_error
from benchmarks.table import Row, duration, error_text, size
from whitneyhom import read_result
from whitneyhom.reading.examples import examples

RING_SWEEP = cells.over(cells.PRINTED_RING, 0.05, 0.19, 200)
# Square patches of 30 ohms, half a period wide, up to just below the first diffracted order.
RESISTIVE_PATCHES = {
    "unit": "mm",
    "lattice": {"type": "cubic", "a": 10},
    "inclusions": [{"shape": "box", "size": [5, 5, 0], "material": {"sheet_resistance": 30}}],
    "incidence": {"normal": "z"},
    "frequency": {"from": "1 GHz", "to": "29 GHz", "points": 500},
    "tolerance": 1e-2,
}


def printed_ring(runner: Runner) -> Iterator[Row]:
    """A split ring printed on FR4, at one frequency, by moments and by finite elements."""
    ours, theirs = (runner.whom("run", cells.PRINTED_RING | {"engine": name}) for name in ("moments", "fem"))
    difference = zeta_error(read_result(ours.path).zeta[0], read_result(theirs.path).zeta[0])
    yield Row(
        "A `pec` ring on FR4, f = 0.1, 1e-2, `moments` against `fem`",
        f"{duration(ours.seconds)}, {size(ours.memory)} against {duration(theirs.seconds)}, "
        f"{size(theirs.memory)}; their ζ differ by {error_text(difference)}",
        [ours, theirs],
    )


def printed_sweep(runner: Runner) -> Iterator[Row]:
    """The printed ring at 200 frequencies, through its resonance."""
    for tolerance in ("1e-2", "1e-3"):
        run = runner.whom("run", RING_SWEEP | {"tolerance": float(tolerance)})
        yield cost(f"A `pec` ring on FR4, 200 frequencies from 0.05 to 0.19, {tolerance}", run)


def printed_sweep_by_fem(runner: Runner) -> Iterator[Row]:
    """The same by finite elements, which takes minutes and gigabytes."""
    run = runner.whom("run", RING_SWEEP | {"engine": "fem"})
    yield cost("A `pec` ring on FR4, 200 frequencies from 0.05 to 0.19, 1e-2, by `fem`", run)


def rings_and_wire(runner: Runner) -> Iterator[Row]:
    """Two printed rings and a wire at 200 frequencies."""
    run = runner.whom("run", cells.over(cells.RINGS_AND_WIRE, 0.06, 0.13, 200))
    yield cost("Two `pec` rings and a wire on FR4, 200 frequencies from 0.06 to 0.13, 1e-2", run)


def elc(runner: Runner) -> Iterator[Row]:
    """The example of an electric LC resonator."""
    run = runner.whom("run", yaml.safe_load(examples()["elc"].read_text("utf-8")))
    yield cost("The `elc` example, 81 frequencies, 1e-2", run)


def printed_slab(runner: Runner) -> Iterator[Row]:
    """One sheet of resistive patches as a slab, at 500 frequencies."""
    run = runner.whom("slab", RESISTIVE_PATCHES, "--layers", "1", "--real-only")
    yield cost("A slab of one sheet of resistive patches, 500 frequencies, 1e-2", run)
