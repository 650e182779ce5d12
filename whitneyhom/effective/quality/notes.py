"""Plain sentences on what a user should know about a point."""

from collections.abc import Iterable, Iterator, Sequence

from whitneyhom.cell.model import Cell, Direction
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.effective.folding import largest_wave_number, why_folded
from whitneyhom.effective.quality.probes import Probed
from whitneyhom.errors import sentence
from whitneyhom.waves.ladder import Refined
from whitneyhom.waves.selection import direction_name

# An effective medium is called poor beyond these. A tenth in k is a radian of phase within a few cells.
POOR_OUT_OF_BASIS = 0.1
POOR_RECIPROCITY = 0.1
# If less than this share of a Bloch wave is uniform over the face, a plane wave excites mostly other waves.
WEAK_COUPLING = 0.25

_POOR = "An effective medium is a poor description here"


def notes(
    cell: Cell, parts: Sequence[Refined[Solution]], probed: Sequence[Probed], indicators: dict[str, float]
) -> Iterator[str]:
    for part, each in zip(parts, probed, strict=True):
        yield from _about_accuracy(cell, part)
        yield from _about_waves(part.solution)
        if each.lost:
            yield (
                f"No probe wave{_which(part.solution)} was found along {_names(each.lost)}, so out_of_basis "
                "leaves that out, and ζ is untested there."
            )
    if reason := _why_poor([part.solution for part in parts], indicators):
        yield f"{_POOR}: {reason}."
        if indicators["out_of_basis"] > POOR_OUT_OF_BASIS or indicators["reciprocity"] > POOR_RECIPROCITY:
            yield from _about_cut(cell)


def _about_cut(cell: Cell) -> Iterator[str]:
    shifts = [
        f"{round(2 * mirror.position) / 2 - mirror.position:.4g} of lattice vector {mirror.axis + 1}"
        for mirror in symmetry_of(cell).mirrors
        if mirror.position != 0.5
    ]
    if shifts:
        yield (
            "The crystal has a mirror plane, but the cell is cut beside it. If the sample's surface allows, "
            f"move everything by {' and '.join(shifts)}, so that a stack has half a layer at each end: a "
            "symmetric cell is usually described far better."
        )


def _which(solution: Solution, preposition: str = "for") -> str:
    return "" if solution.polarization == "3D" else f" {preposition} {solution.polarization}"


def _names(directions: Iterable[Direction]) -> str:
    return ", ".join(map(direction_name, directions))


def _about_accuracy(cell: Cell, part: Refined[Solution]) -> Iterator[str]:
    solution = part.solution
    method, polarization = solution.method, solution.polarization
    if part.relative_error > cell.tolerance:
        yield f"The tolerance was not met{_which(solution)}: {part.obstacle}."
    if (cause := solution.solver.error_floor(solution.frequency)[1]) and cause != part.obstacle:
        yield sentence(cause)
    if solution.frequency and method.is_pointwise(polarization) and not method.is_aligned(polarization):
        yield (
            "On an oblique lattice, or with a tilted or gyrotropic material, weighting: plain is inexact "
            "even for a homogeneous cell; the default, balanced, is exact there."
        )


def _about_waves(solution: Solution) -> Iterator[str]:
    method, which = solution.method, _which(solution)
    if tied := [pair.direction for pair in solution.pairs if pair.tied]:
        yield (
            f"Two Bloch waves{which} decay equally along {_names(tied)}; "
            "the one that decays less under a trace of loss was taken."
        )
    reasons: dict[Direction, str | None] = {}
    folded, reach = [], largest_wave_number(method.cell, solution.frequency)
    for pair in solution.pairs:
        original = method.originals[pair.direction].direction
        if original not in reasons and not any(pair.direction[axis] for axis in method.short.uniform):
            reasons[original] = why_folded(method.cell, pair, reach)
        folded += [pair.direction] * bool(reasons.get(original))
    if folded:
        yield (
            f"The index{which} along {_names(folded)} aliases. Its value and sign are artefacts of folding "
            f"k into the first zone: {next(filter(None, reasons.values()))}."
        )
    yield from solution.remarks
    for reason in solution.lost.values():
        yield sentence(f"some entries of ζ{which} are NaN for lack of waves: {reason}")
    if solution.frequency and not (solution.lost or solution.average.determined.all()):
        yield "The basis leaves some entries of ζ undetermined (NaN); add to basis.directions to get them."


def _why_poor(solutions: Sequence[Solution], indicators: dict[str, float]) -> str | None:
    for solution in solutions:
        if solution.zone_edge:
            pole = ", where ζ(r) has a pole" * (not solution.plane_waves)
            return (
                f"the frequency lies in a lossless Bragg gap{_which(solution, 'of')}, at the zone edge{pole}"
            )
    if indicators["out_of_basis"] > POOR_OUT_OF_BASIS:
        return f"it misses the wave number of some Bloch waves by more than {POOR_OUT_OF_BASIS:.0%}"
    pairs = [pair for solution in solutions for pair in solution.pairs]
    if any(pair.tied for pair in pairs):
        return "more than one Bloch wave carries the field"
    if any(pair.coupling < WEAK_COUPLING for pair in pairs):
        return "a basis wave is far from uniform over the cell face, and couples weakly to a plane wave"
    if indicators["reciprocity"] > POOR_RECIPROCITY:
        return f"ζ departs from reciprocity by more than {POOR_RECIPROCITY:.0%}"
    return None
