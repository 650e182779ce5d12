"""The `out_of_basis` indicator: how well ζ predicts the k of the probe waves, and of its own basis."""

from collections.abc import Sequence
from dataclasses import dataclass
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
    """The largest relative error of a predicted k, and the directions left out since no wave was found."""

    error: float
    lost: tuple[Direction, ...] = ()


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
    true = np.full((len(solutions), len(tested), count), UNKNOWN)
    for column, direction in enumerate(tested):
        original, _, sign = (direction, None, 1) if direction in phases else originals[direction]
        if original in phases:
            true[:, column] = sign * phases[original]
    gradients, components = np.array(tested) @ reciprocal(cell.lattice).T, COMPONENTS[first.polarization]
    predicted = plane_wave_roots(zeta[:, None], gradients, omega[:, None], count, components=components)
    results = []
    for row in _mismatch(predicted, true):
        lost = tuple(tested[i] for i in np.flatnonzero(np.isnan(row)))
        is_blind = set(lost) >= set(cell.basis.probes)
        results.append(Probed(np.nan if is_blind else float(np.nanmax(row)), lost))
    return results


def _phases(solutions: Sequence[Solution], solver: Solver, directions: Sequence[Direction]) -> Array:
    """(solutions, directions, waves): θ, or NaN for a probe that was not found."""
    first, frequencies = solutions[0], [solution.frequency for solution in solutions]
    phases = np.full((len(solutions), len(directions), len(first.pairs[0].phases)), UNKNOWN)
    if not directions:
        return phases
    try:
        outcomes = solver.waves(frequencies, first.polarization, directions, probe=True)
    except (SolverError, np.linalg.LinAlgError, MemoryError):
        if len(solutions) > 1:
            return np.concatenate([_phases([solution], solver, directions) for solution in solutions])
        return phases
    for row, outcome in zip(phases, outcomes, strict=True):
        for column, pair in enumerate(() if isinstance(outcome, SolverError) else outcome):
            if isinstance(pair, WavePairs):
                row[column] = pair.phases
    return phases


def _mismatch(predicted: Array, true: Array) -> Array:
    """The largest relative error among phases (..., waves), with each wave matched to one prediction."""
    errors = np.abs(folded(predicted[..., None, :] - true[..., None]) / true[..., None])
    waves = range(errors.shape[-1])
    best = np.nan_to_num(errors, nan=np.inf)[..., waves, list(permutations(waves))].max(axis=-1).min(axis=-1)
    return np.where(np.isnan(true).any(axis=-1), np.nan, best)
