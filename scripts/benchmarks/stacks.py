"""Benchmarks of stacks with many layers, each at its usual size and at ten times that."""

from collections.abc import Iterator

import numpy as np

from benchmarks.cells import Cell
from benchmarks.runner import Runner
from benchmarks.singles import cost
from benchmarks.table import Row

_GARNET = {"eps": [[4.75, 0, 0], [0, 4.75, "0.00269j"], [0, "-0.00269j", 4.75]]}


def _uneven(count: int, thickness: float) -> Cell:
    """Silica and titania in turn, each within 60% of `thickness` nm, so that the stack does not repeat."""
    sizes = thickness * np.random.default_rng(0).uniform(0.4, 1.6, count)
    layers = [{"thickness": size, "material": (2.1, 6)[i % 2]} for i, size in enumerate(sizes.tolist())]
    return {"unit": "nm", "layers": layers, "wavelength": 1550}


def _faraday_cavity(count: int) -> Cell:
    """Quarter-wave layers of garnet and a spacer, with a half-wave one of garnet in the middle."""
    layers = [
        {"thickness": 1.3784, "material": 2.5}
        if i % 2
        else {"thickness": 1 + (i == count // 4 * 2), "material": "garnet"}
        for i in range(count)
    ]
    return {"materials": {"garnet": _GARNET}, "layers": layers, "wavelength": 4 * 4.75**0.5}


def many_layers(runner: Runner) -> Iterator[Row]:
    """Stacks of 100 and of 1,000 layers."""
    for thickness in (2.5, 50):
        for count in (4,) if runner.quick else (100, 1000):
            work = f"{count:,} uneven layers of about {thickness:g} nm, at 1550 nm, both polarizations, 1e-6"
            yield cost(work, runner.whom("run", _uneven(count, thickness)))


def faraday_slab(runner: Runner) -> Iterator[Row]:
    """A slab of 57 gyrotropic layers, and of 569."""
    for count in (5,) if runner.quick else (57, 569):
        run = runner.whom("slab", _faraday_cavity(count), "--layers", "1")
        yield cost(f"Slab of a Faraday cavity of {count} quarter-wave layers, with its ζ", run)
