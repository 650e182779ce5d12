"""Plain sentences on what a user should know about a point."""

from collections.abc import Iterator, Sequence

import numpy as np

from whitneyhom.cell.model import Cell, Direction
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.effective.quality import wave_notes
from whitneyhom.effective.quality.entry_errors import entry_errors
from whitneyhom.effective.quality.probes import Probed
from whitneyhom.effective.quality.wave_notes import names, which
from whitneyhom.errors import sentence
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.selection import reciprocal

# An effective medium is called poor beyond these. A tenth in k is a radian of phase within a few cells.
POOR_OUT_OF_BASIS = 0.1
POOR_RECIPROCITY = 0.1
# If less than this share of a Bloch wave is uniform over the face, a plane wave excites mostly other waves.
WEAK_COUPLING = 0.25
# A departure from the crystal's symmetry is remarked on from this share of ζ, where three digits show it.
_NOTABLE_ASYMMETRY = 1e-3

_POOR = "An effective medium is a poor description here"


def notes(
    cell: Cell, parts: Sequence[Refined[Solution]], probed: Sequence[Probed], indicators: dict[str, float]
) -> Iterator[str]:
    solutions = [part.solution for part in parts]
    for part, solution, each in zip(parts, solutions, probed, strict=True):
        yield from _about_accuracy(cell, part)
        yield from wave_notes.about_ties(solution)
        yield from wave_notes.about_aliasing(solution)
        yield from wave_notes.about_further_waves(solution, each)
        yield from _about_missing_entries(solution)
        if each.lost:
            yield (
                f"No probe wave{which(solution)} was found along {names(each.lost)}, so out_of_basis "
                "leaves that out, and ζ is untested there."
            )
    if reason := _why_poor(solutions, probed, indicators):
        yield f"{_POOR}: {reason}."
    yield from _about_cut(parts)


def _about_cut(parts: Sequence[Refined[Solution]]) -> Iterator[str]:
    """Names the entry of ζ that departs most from the symmetry of the endless crystal, if one does."""
    departure, entry = max(map(_asymmetry, parts))
    if not departure:
        return
    symmetry = symmetry_of(parts[0].solution.method.cell)
    shifts = [
        f"{round(2 * mirror.position) / 2 - mirror.position:.4g} of lattice vector {mirror.axis + 1}"
        for mirror in symmetry.mirrors
        if mirror.position != 0.5
    ]
    yield (
        f"The cell's cut lowers the crystal's symmetry, {symmetry.name}: {entry} is {departure:.2g} away "
        "from what that allows. This describes a sample that ends on the cut, and not the endless crystal."
    ) + bool(shifts) * (
        f" If the sample's surface allows, move everything by {' and '.join(shifts)}, so that the cut lies "
        "on a mirror plane, and a stack has half a layer at each end."
    )


def _asymmetry(part: Refined[Solution]) -> tuple[float, str]:
    """The largest departure of an entry from the crystal's symmetry, if notable, and the entry's name."""
    solution, average = part.solution, part.solution.average
    if not (solution.frequency and solution.is_finite and average.determined.all()):
        return 0.0, ""
    if solution.lost or any(pair.tied for pair in solution.pairs):  # The waves may have broken the symmetry.
        return 0.0, ""
    invariants = solution.method.crystal_invariants(solution.polarization)
    departures = np.abs(average.zeta - invariants.part_of(average.zeta))
    if departures.max() <= _NOTABLE_ASYMMETRY * part.size:
        return 0.0, ""
    departures *= departures > entry_errors(part)
    if (largest := float(departures.max())) <= _NOTABLE_ASYMMETRY * part.size:
        return 0.0, ""
    # Of entries that depart about equally, the first is named.
    places = np.argwhere(departures > 0.9 * largest)[0]
    row, column = np.array(COMPONENTS[solution.polarization])[places].tolist()
    name = f"{'εξημ'[row // 3 * 2 + column // 3]}_{'xyz'[row % 3]}{'xyz'[column % 3]}"
    return float(departures[*places]), name


def _about_accuracy(cell: Cell, part: Refined[Solution]) -> Iterator[str]:
    solution = part.solution
    method, polarization = solution.method, solution.polarization
    if part.relative_error > cell.tolerance:
        yield f"The tolerance was not met{which(solution)}: {part.obstacle}."
        if cell.basis.pick == "guided" and cell.method == "whitney" and solution.frequency:
            yield (
                f"A guided wave{which(solution)} is weak on the cell's edges, from which ζ is taken. Its "
                "index does not depend on them, and nor does the ζ of `method: face`."
            )
    if (cause := solution.solver.error_floor(solution.frequency)[1]) and cause != part.obstacle:
        yield sentence(cause)
    if solution.frequency and method.is_pointwise(polarization) and not method.is_aligned(polarization):
        yield (
            "On an oblique lattice, or with a tilted or gyrotropic material, weighting: plain is inexact "
            "even for a homogeneous cell; the default, balanced, is exact there."
        )


def _about_missing_entries(solution: Solution) -> Iterator[str]:
    yield from solution.remarks
    determined, cell = solution.average.determined, solution.method.cell
    for reason in solution.lost.values():
        if determined.all():
            yield sentence(f"some waves{which(solution)} are missing, and ζ does without them: {reason}")
        else:
            yield sentence(f"some entries of ζ{which(solution)} are NaN for lack of waves: {reason}")
    if solution.lost or not solution.frequency or determined.all():
        return
    # Who asks for one direction does not expect the response to the fields along it.
    components = np.array(COMPONENTS[solution.polarization])
    is_along = np.abs(reciprocal(cell.lattice) @ cell.basis.directions[0])[components % 3] > 1e-9
    if len(missing := components[~determined & ~(is_along & (len(cell.basis.directions) == 1))]):
        fields = ", ".join("EH"[each // 3] + "xyz"[each % 3] for each in missing.tolist())
        yield (
            f"The waves{which(solution)} along {names(cell.basis.directions)} leave the response to {fields} "
            "undetermined (NaN); add to basis.directions to get it."
        )


def _why_poor(
    solutions: Sequence[Solution], probed: Sequence[Probed], indicators: dict[str, float]
) -> str | None:
    pairs = [(s, pair) for s in solutions for pair in s.pairs if pair.direction not in s.unused]

    def along(solution: Solution, directions: Sequence[Direction]) -> str:
        return f"{which(solution)} along {names(directions)}"

    for solution in (s for s in solutions if s.zone_edge):
        where = along(solution, [pair.direction for s, pair in pairs if s is solution and pair.zone_edge])
        pole = ", where ζ(r) has a pole" * (not solution.plane_waves)
        return f"the frequency lies in a lossless Bragg gap{where}, at the zone edge{pole}"
    missed = [
        along(solution, [each.worst])
        for solution, each in zip(solutions, probed, strict=True)
        if each.worst and each.error > POOR_OUT_OF_BASIS
    ]
    if missed:
        waves = " and".join(missed)
        return f"it misses the wave number of the Bloch wave{waves} by more than {POOR_OUT_OF_BASIS:.0%}"
    for solution, pair in pairs:
        if pair.tied:
            return f"more than one Bloch wave{along(solution, [pair.direction])} carries the field"
    for solution, pair in pairs:
        if pair.coupling < WEAK_COUPLING:
            return (
                f"the basis wave{along(solution, [pair.direction])} is far from uniform over the cell face, "
                "and couples weakly to a plane wave"
            )
    if indicators["reciprocity"] > POOR_RECIPROCITY:
        return f"ζ departs from reciprocity by more than {POOR_RECIPROCITY:.0%}"
    return None
