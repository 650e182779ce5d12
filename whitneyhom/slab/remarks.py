"""Plain sentences on what a user should know about a slab."""

from collections.abc import Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.errors import SolverError, sentence
from whitneyhom.slab.real import Solved
from whitneyhom.waves.floquet import Floquet

# An order counts as grazing within this kx/ω, which is a part in 20,000 of the frequency.
_GRAZING = 0.01


def about_solution(what: str, solved: Solved, tolerance: float) -> Iterator[str]:
    if solved.failed:
        yield sentence(f"{what} could not be solved: {solved.obstacle}")
    elif solved.error > tolerance:
        error = (
            f"its error is about {solved.error:.0e}" if np.isfinite(solved.error) else "its error is unknown"
        )
        yield sentence(f"{what} missed the tolerance, and {error}: {solved.obstacle}")


def about_adapted(bulk: Array, adapted: Array) -> Iterator[str]:
    if np.nan_to_num(np.abs(adapted - bulk)).max() > np.nan_to_num(np.abs(bulk)).max():
        yield (
            "The adapted ζ differs from the bulk one by more than that one's size: "
            "it is a mere fit, and says little about the material."
        )


def about_orders(cut: Cut, frequency: float, angle: float) -> Iterator[str]:
    omega = 2 * np.pi * frequency
    try:
        kx = Floquet.of(cut, omega, angle, "Ez", _GRAZING * omega).kx[1:] / omega
    except SolverError:
        return
    if (kx.real > 0).any():
        yield (
            "Other diffraction orders propagate, which no homogeneous slab has. "
            "R and T include their power; r and t are the zeroth order alone."
        )
    if (np.abs(kx) < _GRAZING).any():
        yield (
            "A diffraction order grazes the surface (a Wood anomaly), "
            "so r and t change abruptly with frequency and angle here."
        )
