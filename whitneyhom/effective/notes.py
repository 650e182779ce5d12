"""Plain sentences on what a user should know about a point."""

from collections.abc import Iterator, Sequence

import numpy as np

from whitneyhom.cell.model import Cell
from whitneyhom.effective.solutions import Solution
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.selection import direction_name, reciprocal

# An effective medium is called poor beyond these. A tenth in k is a radian of phase within a few cells.
POOR_OUT_OF_BASIS = 0.1
POOR_RECIPROCITY = 0.1
# With less than this share of a wave uniform on the face, a plane wave launches mostly other waves.
WEAK_COUPLING = 0.25

_POOR = "An effective medium is a poor description here"


def notes(
    cell: Cell, frequency: float, parts: Sequence[Refined[Solution]], indicators: dict[str, float]
) -> Iterator[str]:
    for part in parts:
        yield from _about_waves(cell, part)
    if frequency and cell.method == "whitney" and _is_oblique(cell):
        yield (
            "On an oblique lattice the Whitney average is inexact even for an empty cell, by an amount that "
            "grows as f²; method: face is exact there."
        )
    if reason := _why_poor(cell, frequency, parts, indicators):
        yield f"{_POOR}: {reason}."


def _is_oblique(cell: Cell) -> bool:
    matrix = cell.lattice.matrix
    return bool(np.abs(np.triu(matrix @ matrix.T, 1)).max() > 1e-9)


def _about_waves(cell: Cell, part: Refined[Solution]) -> Iterator[str]:
    solution = part.solution
    which = "" if solution.polarization == "3D" else f" for {solution.polarization}"
    if part.relative_error > cell.tolerance:
        yield f"The tolerance was not met{which}: {part.obstacle}."
    if (cause := solution.solver.unresolved(solution.frequency)[1]) and cause != part.obstacle:
        yield f"{cause[0].upper()}{cause[1:]}."
    if tied := [direction_name(pair.direction) for pair in solution.pairs if pair.tied]:
        yield (
            f"Two Bloch waves{which} decay equally along {', '.join(tied)}; "
            "the one that decays less under a trace of loss was taken."
        )
    yield from solution.gaps
    if solution.frequency and not solution.average.determined.all():
        yield "The basis leaves some entries of ζ undetermined (NaN); add to basis.directions to get them."


def _why_poor(
    cell: Cell, frequency: float, parts: Sequence[Refined[Solution]], indicators: dict[str, float]
) -> str | None:
    if _aliases(cell, frequency):
        return "the cell is over half a wavelength long in each of its materials, so the index aliases"
    for part in parts:
        if part.solution.zone_edge:
            which = "" if part.solution.polarization == "3D" else f" of {part.solution.polarization}"
            return (
                f"the frequency lies in a lossless Bragg gap{which}, at the zone edge, where ζ(r) has a pole"
            )
    if indicators["out_of_basis"] > POOR_OUT_OF_BASIS:
        return f"it misses the wave number of oblique waves by more than {POOR_OUT_OF_BASIS:.0%}"
    pairs = [pair for part in parts for pair in part.solution.pairs]
    if any(pair.tied for pair in pairs):
        return "more than one Bloch wave carries the field"
    if any(pair.coupling < WEAK_COUPLING for pair in pairs):
        return "a basis wave is far from uniform over the cell face, and couples weakly to a plane wave"
    if indicators["reciprocity"] > POOR_RECIPROCITY:
        return f"ζ departs from reciprocity by more than {POOR_RECIPROCITY:.0%}"
    return None


def _aliases(cell: Cell, frequency: float) -> bool:
    media = cell.media(frequency)
    spacings = 1 / np.linalg.norm(reciprocal(cell.lattice) @ np.array(cell.basis.directions).T, axis=0)
    return bool(min(medium.index.real for medium in media) * frequency * spacings.max() > 0.5)
