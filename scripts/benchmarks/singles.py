"""Benchmarks of one frequency."""

from collections.abc import Iterator

from benchmarks import cells
from benchmarks.process import measure
from benchmarks.runner import WHOM, Run, Runner
from benchmarks.table import Row, duration, size


def cost(work: str, run: Run) -> Row:
    return Row(work, f"{duration(run.seconds)}, {size(run.memory)}", [run])


def help_text(runner: Runner) -> Iterator[Row]:
    """Print the help."""
    seconds = min(u.seconds for u in runner.repeated(lambda: measure([WHOM, "--help"], runner.folder)))
    yield Row("`whom --help`", duration(seconds))


def crystal(runner: Runner) -> Iterator[Row]:
    """The paper's rods at one frequency."""
    run = runner.whom("run", cells.CRYSTAL | {"polarization": "Hz"})
    yield cost("The crystal (rods, r = 0.33, ε = 9.61), Hz, f = 0.24959, 1e-6", run)


def ellipse(runner: Runner) -> Iterator[Row]:
    """A smooth 2D cell by finite elements."""
    run = runner.whom("run", cells.ELLIPSE)
    yield cost("Elliptic rods, ε = 8+0.4i, both polarizations, f = 0.2, 1e-6", run)


def spheres(runner: Runner) -> Iterator[Row]:
    """Dielectric spheres at one frequency."""
    yield cost("Spheres, r = 0.3, ε = 12, f = 0.25, 1e-3", runner.whom("run", cells.SPHERES))


def split_ring(runner: Runner) -> Iterator[Row]:
    """A metal split ring at one frequency."""
    yield cost("Split ring, ε = -200+10i, f = 0.05, 2e-2", runner.whom("run", cells.SPLIT_RING))


def helix(runner: Runner) -> Iterator[Row]:
    """A metal helix, which has no mirror."""
    yield cost("Helix, ε = -200+10i, f = 0.05, 5e-2", runner.whom("run", cells.HELIX))


def opal(runner: Runner) -> Iterator[Row]:
    """Close-packed spheres at one frequency."""
    yield cost("Opal, ε = 2.1, f = 0.2, 1e-2", runner.whom("run", cells.OPAL))


def copper_board(runner: Runner) -> Iterator[Row]:
    """Two rings and a wire in copper of its true thickness."""
    yield cost(
        "Two rings and a wire, 17 µm copper on FR4, 13 GHz, 2e-2", runner.whom("run", cells.COPPER_BOARD)
    )


def slab(runner: Runner) -> Iterator[Row]:
    """Five rows of the crystal, and 1,000."""
    thin = runner.whom("slab", cells.CRYSTAL, "--layers", "5", "--angle", "30")
    yield cost("Slab of the crystal, 5 rows, 30°, s and p", thin)
    thick = runner.whom("slab", cells.CRYSTAL, "--layers", "1000", "--angle", "30")
    ratio = thick.seconds / thin.seconds
    figure = f"{duration(thick.seconds)}: {ratio:.2f} times"
    yield Row("The same with 1,000 rows", figure, [thick])
