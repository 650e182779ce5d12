"""The `out_of_basis` indicator: how well ζ predicts the k of the probe waves, and of its own basis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Direction
from whitneyhom.effective.solutions import Solution
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import COMPONENTS, WavePairs
from whitneyhom.waves.selection import folded, reciprocal


@dataclass(frozen=True)
class Probed:
    """The largest relative error in k, and the probes that it leaves out since no wave was found."""

    error: float
    lost: tuple[Direction, ...] = ()


def probe(solutions: Sequence[Solution]) -> list[Probed]:
    """Of solutions from one solver and basis. The error is NaN if ζ is incomplete or no probe was found."""
    first = solutions[0]
    cell, originals = first.method.cell, first.method.originals
    complete = [s for s in solutions if cell.basis.probes and s.is_finite and s.average.determined.all()]
    results = dict.fromkeys(solutions, Probed(np.nan))
    if not complete:
        return list(results.values())
    if not first.frequency:
        return [Probed(0.0)]  # every Bloch wave has k = 0, as the matrix predicts
    phases = {p.direction: np.array([s.pairs[i].phases for s in complete]) for i, p in enumerate(first.pairs)}
    tested = [*phases, *cell.basis.probes]
    if wanted := [direction for direction in cell.basis.probes if originals[direction][0] == direction]:
        phases |= zip(wanted, _phases(complete, wanted).swapaxes(0, 1), strict=True)
    zeta = np.array([solution.average.zeta for solution in complete])
    omega = 2 * np.pi * np.array([solution.frequency for solution in complete])
    errors = np.full((len(complete), len(tested)), np.nan)
    for column, direction in enumerate(tested):
        original, sign = (direction, 1) if direction in phases else originals[direction]
        if original in phases:
            gradient = reciprocal(cell.lattice) @ direction
            predicted = predicted_phases(zeta, COMPONENTS[first.polarization], gradient, omega)
            errors[:, column] = _mismatch(predicted, sign * phases[original])
    for solution, row in zip(complete, errors, strict=True):
        lost = tuple(tested[i] for i in np.flatnonzero(np.isnan(row)))
        is_blind = set(lost) >= set(cell.basis.probes)
        results[solution] = Probed(np.nan if is_blind else float(np.nanmax(row)), lost)
    return list(results.values())


def _phases(solutions: Sequence[Solution], directions: Sequence[Direction]) -> Array:
    """(solutions, directions, waves): θ, or NaN for a probe that was not found."""
    first, frequencies = solutions[0], [solution.frequency for solution in solutions]
    phases = np.full((len(solutions), len(directions), len(first.pairs[0].phases)), UNKNOWN)
    try:
        outcomes = first.solver.waves(frequencies, first.polarization, directions, probe=True)
    except (SolverError, np.linalg.LinAlgError, MemoryError):
        if len(solutions) > 1:
            return np.concatenate([_phases([solution], directions) for solution in solutions])
        return phases
    for row, outcome in zip(phases, outcomes, strict=True):
        for column, pair in enumerate(() if isinstance(outcome, SolverError) else outcome):
            if isinstance(pair, WavePairs):
                row[column] = pair.phases
    return phases


def predicted_phases(zeta: Array, components: list[int], gradient: Array, omega: Array) -> Array:
    """(frequencies, waves): θ of plane waves k = θ gradient in the media ζ: -k × H = ωD, k × E = ωB."""
    x, y, z = gradient
    maxwell = np.zeros((6, 6))
    maxwell[3:, :3] = [[0, -z, y], [z, 0, -x], [-y, x, 0]]
    maxwell[:3, 3:] = maxwell[3:, :3].T
    try:
        inverse = np.linalg.inv(zeta)
    except np.linalg.LinAlgError:
        inverse = np.linalg.pinv(zeta)
    speeds = np.linalg.eigvals(inverse @ maxwell[components][:, components])
    # A third of the eigenvalues are zero; they belong to longitudinal fields.
    return omega[:, None] / np.take_along_axis(
        speeds, np.argsort(np.abs(speeds))[:, len(components) // 3 :], -1
    )


def _mismatch(predicted: Array, true: Array) -> Array:
    """The largest relative error at each frequency, with each wave matched to one prediction."""
    errors = np.nan_to_num(np.abs(folded(predicted[:, None] - true[..., None]) / true[..., None]), nan=np.inf)
    waves = range(errors.shape[-1])
    best = errors[:, waves, list(permutations(waves))].max(axis=-1).min(axis=-1)
    return np.where(np.isnan(true).any(axis=-1), np.nan, best)
