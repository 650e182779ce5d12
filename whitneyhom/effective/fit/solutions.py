"""The basis and the matrix of one polarization at one resolution, for several frequencies at a time."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction, Polarization
from whitneyhom.effective.fit.average import Average, constant_fit, pointwise_average
from whitneyhom.effective.fit.basis import WaveBasis, bloch_bases, static_basis
from whitneyhom.effective.fit.closed_form import transverse_averages
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.effective.fit.laminate import DirectionWaves, Laminate
from whitneyhom.effective.fit.method import Method
from whitneyhom.effective.fit.plane_waves import plane_waves, transverse_waves
from whitneyhom.effective.fit.pointwise import PointwiseFit
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import Solver, WavePairs


@dataclass(frozen=True, eq=False)
class Solution:
    """The waves of one polarization at one frequency and resolution, and the ζ that is fitted to them.

    waves: the basis in the cell that was solved, which may be shorter than the user's: see `ShortCell`.
    norm: ‖ζ‖₂, or NaN. pairs: the waves as the solver gave them; none at frequency 0.
    plane_waves: (E, H) and (D, B), (6, waves), if ζ is fitted to them.
    remarks: why a static entry is missing. lost: the directions without waves, and why.
    unused: the directions of a laminate's basis that give no part of ζ, and so only test it.
    earlier: the solutions at the coarser resolutions of the same engine.
    """

    method: Method
    frequency: float
    solver: Solver
    waves: WaveBasis
    average: Average
    norm: float
    invariants: Invariants
    pairs: Sequence[WavePairs] = ()
    plane_waves: tuple[Array, Array] | None = None
    remarks: tuple[str, ...] = ()
    lost: dict[Direction, SolverError] = field(default_factory=dict)
    unused: tuple[Direction, ...] = ()
    earlier: list["Solution"] = field(default_factory=list)

    @property
    def polarization(self) -> Polarization:
        return self.waves.polarization

    @property
    def zone_edge(self) -> bool:
        return any(pair.zone_edge for pair in self.pairs if pair.direction not in self.unused)

    @cached_property
    def basis(self) -> WaveBasis:
        """The waves in the cell as it was typed."""
        return self.method.short.as_typed(self.waves)

    @cached_property
    def fitted(self) -> WaveBasis:
        """The waves to which ζ is fitted: those in the limit of zero length along the uniform axes."""
        return self.method.short.limit(self.waves)

    @cached_property
    def fit(self) -> PointwiseFit:
        return self.fitted.fit(self.method.cell.basis.weighting, self.method.cell.tolerance)

    @property
    def is_finite(self) -> bool:
        return not math.isnan(self.norm)

    @property
    def size(self) -> float:
        """max(1, ‖ζ‖), to which errors are relative."""
        return self.norm if self.norm > 1 else 1.0

    def distance(self, other: "Solution") -> float:
        """The change in ζ or, where a pole leaves it undefined, in the wave vectors."""
        if self.lost.keys() != other.lost.keys():
            return self.size
        if not (self.is_finite and other.is_finite):
            return self.size * float(np.abs(np.cos(self.waves.phases) - np.cos(other.waves.phases)).max())
        change = self.average.zeta - other.average.zeta
        known = change[:, self.average.determined]
        return float(np.linalg.svd(known if known.size else change, compute_uv=False)[0])


def _norms(matrices: Array) -> Array:
    """The spectral norm of each matrix, or NaN for one that is not finite."""
    is_finite: Array = np.asarray(np.isfinite(matrices).all(axis=(-2, -1)))
    values = np.linalg.svd(np.where(is_finite[..., None, None], matrices, 0), compute_uv=False)
    return np.where(is_finite, values[..., 0], np.nan)


def solve(
    method: Method,
    frequencies: Sequence[float],
    polarization: Polarization,
    solver: Solver,
    partner: Solver | None = None,
) -> dict[float, Solution | SolverError]:
    """The solution at each frequency, or why there is none. Frequency 0 must be asked for by itself.

    `partner` solves the polarization `Method.partner` at the same resolution.
    """
    try:
        if not frequencies[0]:
            return {0.0: _solve_statics(method, polarization, solver)}
        results = _solve_waves(method, frequencies, polarization, solver)
        if method.laminate:
            solved = [each for each in results.values() if isinstance(each, Solution)]
            results |= {each.frequency: _as_laminate(method.laminate, each, partner) for each in solved}
        return results
    except np.linalg.LinAlgError:
        if len(frequencies) > 1:
            return {f: solve(method, [f], polarization, solver, partner)[f] for f in frequencies}
        (frequency,) = frequencies
        return {
            frequency: SolverError(f"the equations are singular at frequency {frequency:g}; move it slightly")
        }


def _solve_statics(method: Method, polarization: Polarization, solver: Solver) -> Solution:
    statics = solver.statics(polarization)
    basis = static_basis(method.cell.lattice, polarization, statics)
    average = pointwise_average(basis, "plain", method.cell.tolerance)
    invariants = method.static_invariants(polarization, average.determined)
    average = replace(average, zeta=invariants.part_of(average.zeta))
    return Solution(
        method, 0.0, solver, basis, average, float(_norms(average.zeta)), invariants, remarks=statics.remarks
    )


def _solve_waves(
    method: Method, frequencies: Sequence[float], polarization: Polarization, solver: Solver
) -> dict[float, Solution | SolverError]:
    directions = method.cell.basis.directions
    results: dict[float, Solution | SolverError] = {}
    alike: dict[tuple[tuple[Direction, ...], bool], dict[float, list[WavePairs]]] = defaultdict(dict)
    lost = {}
    for f, outcome in zip(frequencies, solver.waves(frequencies, polarization, directions), strict=True):
        entries = [outcome] * len(directions) if isinstance(outcome, SolverError) else outcome
        lost[f] = {d: e for d, e in zip(directions, entries, strict=True) if isinstance(e, SolverError)}
        if pairs := [method.short.unfolded(e, f) for e in entries if isinstance(e, WavePairs)]:
            alike[tuple(p.direction for p in pairs), any(p.tied for p in pairs)][f] = pairs
        else:
            results[f] = lost[f][directions[0]]
    for (found, is_tied), waves in alike.items():
        for solution in _fit(method, polarization, solver, found, is_tied, waves):
            solution.lost.update(lost[solution.frequency])
            results[solution.frequency] = solution
    return results


def _fit(
    method: Method,
    polarization: Polarization,
    solver: Solver,
    directions: tuple[Direction, ...],
    is_tied: bool,
    waves: dict[float, list[WavePairs]],
) -> list[Solution]:
    """The solutions at those frequencies at which the same `directions` have waves."""
    cell, constraints = method.cell, method.constraints(polarization, directions, is_tied)
    frequencies, pairs, invariants = list(waves), list(waves.values()), constraints.invariants
    bases = bloch_bases(
        cell.lattice,
        polarization,
        frequencies,
        pairs,
        [method.weights[d] for d in directions],
        method.metric(polarization),
    )
    planes: Sequence[tuple[Array, Array] | None] = [None] * len(bases)
    if method.is_pointwise(polarization):
        limits, weighting = list(map(method.short.limit, bases)), cell.basis.weighting
        closed = (
            transverse_averages(limits, constraints.along_edges, cell.tolerance)
            if weighting == "balanced"
            else [None] * len(bases)
        )
        averages = [
            average or pointwise_average(limit, weighting, cell.tolerance, any(p.zone_edge for p in chosen))
            for average, limit, chosen in zip(closed, limits, pairs, strict=True)
        ]
    else:
        eh, db = plane_waves(cell, frequencies, bases, pairs, constraints)
        averages = constant_fit(bases[0], eh, db, cell.tolerance, invariants)
        planes = list(zip(eh, db, strict=True))
    matrices = invariants.part_of(np.array([average.zeta for average in averages]))
    return [
        Solution(method, f, solver, basis, replace(average, zeta=zeta), norm, invariants, chosen, plane)
        for f, basis, average, zeta, norm, chosen, plane in zip(
            frequencies, bases, averages, matrices, _norms(matrices).tolist(), pairs, planes, strict=True
        )
    ]


def _as_laminate(laminate: Laminate, solution: Solution, partner: Solver | None) -> Solution:
    """The solution with the ζ that the leading waves fix. Without such waves it is returned as it is."""
    if laminate.leading in solution.lost or not (solution.plane_waves and solution.is_finite):
        return solution
    (eh, db), basis, average = solution.plane_waves, solution.waves, solution.average
    others = {
        pair.direction: DirectionWaves(pair.direction, basis.polarization, weight, eh[:, m], db[:, m])
        for pair, weight, m in zip(solution.pairs, basis.weights, basis.members(), strict=True)
    }
    leading, carried = others.pop(laminate.leading), None
    if laminate.has_images:
        both = [leading, *_partner_waves(solution, leading, partner)]
        carried = laminate.carried(both, list(others.values()))
    zeta, needs_others = carried or (laminate.matched(average.zeta, leading), True)
    zeta = solution.invariants.part_of(zeta)
    return replace(
        solution,
        average=Average(zeta, np.ones(len(zeta), bool)) if carried else replace(average, zeta=zeta),
        norm=float(_norms(zeta)),
        unused=() if needs_others else (*others, *solution.lost),
    )


def _partner_waves(solution: Solution, like: DirectionWaves, solver: Solver | None) -> list[DirectionWaves]:
    """The other polarization's waves in the same direction, if they are needed and there are any."""
    method, frequencies = solution.method, [solution.frequency]
    if not (solver and (polarization := method.partner(solution.polarization))):
        return []
    try:
        (found,) = solver.waves(frequencies, polarization, [like.direction])
    except SolverError:
        return []
    if isinstance(found, SolverError) or isinstance(pair := found[0], SolverError):
        return []
    pairs = [[method.short.unfolded(pair, solution.frequency)]]
    bases = bloch_bases(method.cell.lattice, polarization, frequencies, pairs, [like.weight], None)
    (eh,), (db,) = transverse_waves(method.cell, frequencies, bases, pairs)
    return [DirectionWaves(like.direction, polarization, like.weight, eh, db)]
