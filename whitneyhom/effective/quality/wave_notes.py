"""Plain sentences on single Bloch waves. Each names the polarization and the direction that it is about."""

from collections.abc import Iterable, Iterator

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.effective.folding import is_past_the_zone, largest_wave_number, why_folded
from whitneyhom.effective.quality.probes import Probed
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import direction_name, in_bragg_gap, reciprocal, travels

# A wave that loses more nepers than this in a cell is gone within a few, however short its wavelength is.
_MOST_DECAY = 0.5


def which(solution: Solution, preposition: str = "for") -> str:
    """The words that name the polarization of a 2D cell, with a space before them."""
    return "" if solution.polarization == "3D" else f" {preposition} {solution.polarization}"


def names(directions: Iterable[Direction]) -> str:
    return ", ".join(map(direction_name, directions))


def about_ties(solution: Solution) -> Iterator[str]:
    if tied := [pair.direction for pair in solution.pairs if pair.tied]:
        alike = "are tied" if solution.method.cell.basis.pick == "guided" else "decay equally"
        yield (
            f"Two Bloch waves{which(solution)} {alike} along {names(tied)}; "
            "the one that decays less under a trace of loss was taken."
        )


def about_aliasing(solution: Solution) -> Iterator[str]:
    method, uniform = solution.method, solution.method.short.uniform
    reasons: dict[Direction, str | None] = {}
    folded, outside, reach = [], [], largest_wave_number(method.cell, solution.frequency)
    for pair in (pair for pair in solution.pairs if not any(pair.direction[axis] for axis in uniform)):
        if (original := method.originals[pair.direction].direction) not in reasons:
            reasons[original] = why_folded(method.cell, pair, reach)
        if reasons[original]:
            folded.append(pair.direction)
        elif is_past_the_zone(method.cell.lattice, uniform, pair):
            outside.append(pair.direction)
    if folded:
        yield (
            f"The index{which(solution)} along {names(folded)} aliases. Its value and sign are artefacts of "
            f"folding k into the first zone: {next(filter(None, reasons.values()))}."
        )
    if outside:
        yield (
            f"The wave{which(solution)} along {names(outside)} aliases: it lies past the boundary of the "
            "first zone, so the same Bloch wave has a shorter k in another direction. That shorter k is the "
            "one stored, and the index is that along the direction named."
        )


def about_further_waves(solution: Solution, probed: Probed) -> Iterator[str]:
    """The waves that a plane wave launches and that propagate, but that ζ does not describe.

    With `pick: guided` the user has chosen to leave them out, and is told only if no wave is guided.
    """
    if solution.method.cell.basis.pick == "guided":
        yield from _about_guidance(solution)
        return
    originals, named = solution.method.originals, set()
    for pair in solution.pairs:
        if (phase := _highest_propagating(pair.others[0])) and originals[
            pair.direction
        ].direction not in named:
            named.add(originals[pair.direction].direction)
            yield _further(solution, pair.direction, phase) + _passed_over(solution, pair, phase)
    for direction, phases in probed.further.items():
        if phase := _highest_propagating(phases):
            yield _further(solution, direction, phase)


def _about_guidance(solution: Solution) -> Iterator[str]:
    cell, omega = solution.method.cell, 2 * np.pi * solution.frequency
    indices = [m.index for m in cell.media(solution.frequency) if m.conductance is None]
    cladding = min((n.real for n in indices if travels(np.array(n))), default=0.0)
    for pair in solution.pairs:
        light_line = cladding * omega / np.linalg.norm(reciprocal(cell.lattice) @ pair.direction)
        if np.abs(pair.phases.real).min() < light_line * (1 - cell.tolerance):
            yield (
                f"A wave{which(solution)} that was taken along {direction_name(pair.direction)} is not "
                f"guided: its index is below that of the cell's least dense material, {cladding:.4g}."
            )


def _highest_propagating(phases: Array) -> complex | None:
    """The θ of the highest index among the waves that propagate, if any does."""
    if not len(slow := phases[np.abs(phases.imag) < _MOST_DECAY]):
        return None
    return max(
        slow[travels(slow) & ~in_bragg_gap(slow)].tolist(), key=lambda theta: abs(theta.real), default=None
    )


def _index(solution: Solution, direction: Direction, phase: complex) -> str:
    gradient = reciprocal(solution.method.cell.lattice) @ direction
    return f"{phase.real * np.linalg.norm(gradient) / (2 * np.pi * solution.frequency):.4g}"


def _further(solution: Solution, direction: Direction, phase: complex) -> str:
    return (
        f"A further Bloch wave{which(solution)} propagates along {direction_name(direction)}, with the index "
        f"{_index(solution, direction, phase)}, and ζ does not describe it."
    )


def _passed_over(solution: Solution, pair: WavePairs, phase: complex) -> str:
    taken = min(pair.phases[: len(pair.phases) // 2].tolist(), key=lambda theta: abs(theta.real))
    if abs(phase.real) <= abs(taken.real):
        return ""
    return (
        f" The wave that was taken has the index {_index(solution, pair.direction, taken)}; for a "
        "guided wave, set `basis.pick: guided`."
    )
