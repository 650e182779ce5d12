"""The `out_of_basis` indicator: how well ζ predicts the k of the probe waves, and of its own basis."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import permutations

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Direction
from whitneyhom.cell.plane_waves import plane_wave_roots
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import COMPONENTS, Solver, WavePairs
from whitneyhom.waves.selection import folded, reciprocal

# Relative accuracy to which `out_of_basis` is computed when probe waves are expensive. A user reads it as an
# order of magnitude.
_INDICATOR_ACCURACY = 0.2


@dataclass(frozen=True)
class _Step:
    """A solution at some resolution, and the largest relative difference of its k from the final ones."""

    solution: Solution
    deviation: float


@dataclass(frozen=True)
class Probed:
    """The largest relative error of a predicted k, and the direction in which it is found.

    lost: the directions that are left out, since no wave was found.
    further: for each probe that was solved, θ of the forward waves that ζ does not predict, padded with NaN.
    """

    error: float
    worst: Direction | None = None
    lost: tuple[Direction, ...] = ()
    further: dict[Direction, Array] = field(default_factory=dict)


def probe(solutions: Sequence[Solution]) -> list[Probed]:
    """`out_of_basis` of solutions with one solver and basis. It is NaN without a complete ζ and a probe.

    Expensive probes are solved at the coarsest resolution whose basis waves are accurate to the tolerance, or
    to a small share of the error that its probes show. Failing that, the last resolution but one is used.
    An error so small that the coarse resolution's own would distort it is taken from that resolution's ζ.
    """
    first = solutions[0]
    cell, results = first.method.cell, dict.fromkeys(solutions, Probed(np.nan))
    pending = [s for s in solutions if cell.basis.probes and _is_complete(s)]
    if pending and not first.frequency:
        return [Probed(0.0)]  # every Bloch wave has k = 0, as the matrix predicts
    steps = {solution: _steps(solution) for solution in pending}
    wanted = [d for d in cell.basis.probes if pending and first.method.originals[d].direction == d]
    while steps:
        solver = max(steps.values(), key=len)[0].solution.solver
        group = [solution for solution, own in steps.items() if own[0].solution.solver is solver]
        phases = _phases(group, solver, wanted)
        for solution, own, found in zip(group, phases, _probed(group, wanted, phases), strict=True):
            results[solution], step = found, steps[solution].pop(0)
            is_distorted = step.deviation > _INDICATOR_ACCURACY * found.error
            if is_distorted and step.deviation <= cell.tolerance and _is_complete(step.solution):
                (results[solution],) = _probed([step.solution], wanted, own[None])
            is_enough = (step.deviation <= cell.tolerance or not is_distorted) and not found.lost
            if is_enough or not steps[solution]:
                del steps[solution]
    return list(results.values())


def _is_complete(solution: Solution) -> bool:
    return solution.is_finite and bool(solution.average.determined.all())


def _steps(solution: Solution) -> list[_Step]:
    """The resolutions to try for the probes, from coarse to fine."""
    if not (solution.solver.has_expensive_probes and solution.earlier):
        return [_Step(solution, 0.0)]
    final, limit = _basis_phases(solution), max(solution.method.cell.tolerance, _INDICATOR_ACCURACY)
    *coarse, below = (
        _Step(each, float(np.abs(folded(_basis_phases(each) - final) / final).max()))
        if each.lost.keys() == solution.lost.keys()
        else _Step(each, np.inf)
        for each in solution.earlier
    )
    return [*(step for step in coarse if step.deviation <= limit), below]


def _basis_phases(solution: Solution) -> Array:
    return np.array([pair.phases for pair in solution.pairs])


def _probed(solutions: Sequence[Solution], solved: Sequence[Direction], of_probes: Array) -> list[Probed]:
    """The errors, given the `_phases` of the `solved` probes. The others are their symmetric copies."""
    first = solutions[0]
    cell, originals = first.method.cell, first.method.originals
    of_basis = np.array([_basis_phases(solution) for solution in solutions]).swapaxes(0, 1)
    phases = {pair.direction: own for pair, own in zip(first.pairs, of_basis, strict=True)}
    tested = [*phases, *cell.basis.probes]
    phases |= zip(solved, of_probes.swapaxes(0, 1), strict=True)
    zeta = np.array([solution.average.zeta for solution in solutions])
    omega = 2 * np.pi * np.array([solution.frequency for solution in solutions])
    count = of_basis.shape[-1]
    true = np.full((len(solutions), len(tested), of_probes.shape[-1]), UNKNOWN)
    for column, direction in enumerate(tested):
        original, _, sign = (direction, None, 1) if direction in phases else originals[direction]
        if original in phases:
            true[:, column, : phases[original].shape[-1]] = sign * phases[original]
    gradients, components = np.array(tested) @ reciprocal(cell.lattice).T, COMPONENTS[first.polarization]
    predicted = plane_wave_roots(zeta[:, None], gradients, omega[:, None], count, components=components)
    errors, is_matched = _mismatch(predicted, true)
    is_forward = np.concatenate([np.arange(count) < count // 2, np.arange(true.shape[-1] - count) % 2 == 0])
    further = np.where(is_matched, UNKNOWN, true)[..., is_forward][:, [tested.index(d) for d in solved]]
    results = []
    for row, unmatched in zip(errors, further, strict=True):
        lost = tuple(tested[i] for i in np.flatnonzero(np.isnan(row)))
        if set(lost) >= set(cell.basis.probes):
            results.append(Probed(np.nan, lost=lost))
        else:
            # Of directions that symmetry makes alike, the first is named.
            error = float(np.nanmax(row))
            worst = tested[int(np.argmax(row >= error * (1 - cell.tolerance)))]
            results.append(Probed(error, worst, lost, dict(zip(solved, unmatched, strict=True))))
    return results


def _phases(solutions: Sequence[Solution], solver: Solver, directions: Sequence[Direction]) -> Array:
    """(solutions, directions, waves): θ of the chosen waves, then of others, forward and backward in turn.

    NaN pads the rows, and fills that of a probe that was not found.
    """
    found = _probe_waves(solutions, solver, directions) if directions else {}
    count = len(solutions[0].pairs[0].phases)
    width = count + max((pair.others.size for pair in found.values()), default=0)
    phases = np.full((len(solutions), len(directions), width), UNKNOWN)
    for row, solution in zip(phases, solutions, strict=True):
        for entry, direction in zip(row, directions, strict=True):
            if pair := found.get((solution, direction)):
                entry[:count], entry[count : count + pair.others.size] = pair.phases, pair.others.T.ravel()
    return phases


def _probe_waves(
    solutions: Sequence[Solution], solver: Solver, directions: Sequence[Direction]
) -> dict[tuple[Solution, Direction], WavePairs]:
    frequencies = [solution.frequency for solution in solutions]
    try:
        outcomes = solver.waves(frequencies, solutions[0].polarization, directions, probe=True)
    except (SolverError, np.linalg.LinAlgError, MemoryError):
        singly = [_probe_waves([each], solver, directions) for each in solutions if len(solutions) > 1]
        return {key: pair for each in singly for key, pair in each.items()}
    return {
        (solution, direction): pair
        for solution, outcome in zip(solutions, outcomes, strict=True)
        if not isinstance(outcome, SolverError)
        for direction, pair in zip(directions, outcome, strict=True)
        if isinstance(pair, WavePairs)
    }


def _mismatch(predicted: Array, true: Array) -> tuple[Array, Array]:
    """The largest relative error of the `predicted` phases (..., count), each against its own Bloch wave; and
    which of the `true` ones (..., waves) those are.

    The first `count` true waves are the chosen ones. A prediction belongs to another if it is closer to that,
    as where a stack of metal films carries a short plasmon, which decays less than the wave that ζ describes.
    """
    with np.errstate(invalid="ignore"):  # NaN stands for a wave that is not there.
        errors = np.abs(folded(predicted[..., None, :] - true[..., None]) / true[..., None])
    errors, count = np.where(np.isnan(errors), np.inf, errors), predicted.shape[-1]
    of_chosen = errors[..., range(count), list(permutations(range(count)))].max(axis=-1).min(axis=-1)
    of_any, is_taken = np.zeros(of_chosen.shape), np.zeros(true.shape, bool)
    for _ in range(count):  # the closest pair that is left
        flat = errors.reshape(*of_any.shape, -1)
        wave, root = np.divmod(flat.argmin(axis=-1, keepdims=True), count)
        of_any, is_wave = np.maximum(of_any, flat.min(axis=-1)), np.arange(true.shape[-1]) == wave
        is_taken |= is_wave
        errors = np.where(is_wave[..., None] | (np.arange(count) == root)[..., None, :], np.inf, errors)
    is_matched = np.where((of_any < of_chosen)[..., None], is_taken, np.arange(true.shape[-1]) < count)
    return np.where(
        np.isnan(true[..., :count]).any(axis=-1), np.nan, np.minimum(of_any, of_chosen)
    ), is_matched
