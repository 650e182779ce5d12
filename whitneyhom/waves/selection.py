"""Choosing the Bloch waves that stand for the crystal, from all those found along a direction.

A `Rule` makes the choice, both for the bulk ζ and for ζ(k_t) at an angle of incidence. `choose` applies it to
an engine's candidates, and pairs each chosen wave with its opposite. Arrays have a leading axis of
frequencies.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction, Pick
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import Candidates, WavePairs

# |Im θ| below this is rounding: the wave propagates.
_PROPAGATING = 1e-7
# Waves whose costs under a `Rule` differ by less than this are tied.
_TIE = 1e-5
# Polarizations are ordered by their Stokes vector along this axis. It is oblique to all the linear and
# circular states that symmetry singles out, so a wave keeps its place through a crossing of bands.
_STOKES_AXIS = np.array([1.0, 0.41, 0.67])
# Two waves repeat a polarization if their Jones vectors overlap by more than this.
_SAME_POLARIZATION = 0.9
# The phases of opposite waves add up to less than this, even before they have converged.
_OPPOSITE = 1e-2
# A wave is at the zone edge if π - |Re θ| is below the first plus the second times |Im θ|.
_AT_EDGE = 1e-6, 1e-3

TOO_FEW = "too few Bloch waves couple to a plane wave; the cell may be opaque that way"


@dataclass(frozen=True)
class Rule:
    """A rule for choosing among the Bloch waves that run one way.

    least_coupling: the share of a wave's transverse field on the entry face that must be uniform.
    cost: maps the phases θ over a cell, with Im θ >= 0, to real numbers. The waves of least cost are taken.
    """

    least_coupling: float
    cost: Callable[[Array], Array]

    def costs(self, phases: Array, runs_forward: Array, coupling: Array) -> Array:
        """The cost (frequencies, waves) of each wave, which is infinite if the wave cannot be taken."""
        return np.where(runs_forward & (coupling > self.least_coupling), self.cost(phases), np.inf)


# The least attenuated waves that a plane wave launches. Waves that symmetry keeps from coupling to it have a
# uniform share under 0.001, even on coarse meshes.
LAUNCHED = Rule(least_coupling=0.01, cost=np.imag)


def travels(phases: Array) -> Array:
    """Whether each wave covers a wavelength before its amplitude has fallen by the factor e."""
    return 2 * np.pi * np.abs(phases.imag) < np.abs(phases.real)


def in_bragg_gap(phases: Array) -> Array:
    """Whether each wave, with or without loss, is closer to the zone's edge than its decay is to 0."""
    return np.pi - np.abs(phases.real) < np.abs(phases.imag)


def _highest_index_first(phases: Array) -> Array:
    """-Re θ² for a wave that travels or lies in a Bragg gap. Any other is taken only for want of these."""
    squares = (phases**2).real
    return np.where(travels(phases) | (in_bragg_gap(phases) & (squares > 0)), -squares, phases.imag)


# The propagating waves of the highest index. A guided wave may fill only a small part of a wide cell.
GUIDED = Rule(least_coupling=0.001, cost=_highest_index_first)
RULES: dict[Pick, Rule] = {"launched": LAUNCHED, "guided": GUIDED}


def cheapest(costs: Array, jones: Array, count: int, preference: Array | None = None) -> tuple[Array, Array]:
    """The indices (frequencies, count) of the waves of least cost that differ in polarization, and whether
    there were so many (frequencies,). Among tied waves, the one of greatest `preference` is taken."""
    rows, chosen = np.arange(len(costs)), []
    for _ in range(count):
        least = costs.min(axis=-1, keepdims=True)
        keys = costs if preference is None else np.where(costs <= least + _TIE, -preference, np.inf)
        chosen.append(keys.argmin(axis=-1))
        overlap = np.abs((jones * jones[rows, chosen[-1], None].conj()).sum(axis=-1)) ** 2
        costs = np.where(overlap > _SAME_POLARIZATION, np.inf, costs)
    return np.array(chosen).T, np.isfinite(least[:, 0])


def jones_vectors(transverse: Array, sense: int) -> Array:
    """The unit polarization vector (..., 2) of the plane wave that launches a Bloch wave: e - n × h.

    `transverse` (..., 4) holds the wave's mean e and h along two axes across n, and `sense` is ±1 along n.
    """
    vector = transverse[..., :2] + transverse[..., :1:-1] * [sense, -sense]
    return vector / np.maximum(np.linalg.norm(vector, axis=-1, keepdims=True), 1e-300)


def direction_name(direction: Direction) -> str:
    if sorted(map(abs, direction)) == [0, 0, 1]:
        return "xyz"[int(np.flatnonzero(direction)[0])]
    return str(list(direction if direction[2] else direction[:2]))


@cache
def reciprocal(lattice: Lattice) -> Array:
    """(3, 3) with ∇uᵢ as column i, so that k = θ reciprocal @ p."""
    return np.linalg.inv(lattice.matrix)


def axes_about(vector: Array) -> Array:
    """(3, 3): right-handed unit axes as rows. The first lies along `vector`, and in 2D the last is z."""
    along = vector / np.linalg.norm(vector)
    first = np.cross([0, 0, 1] if abs(along[2]) < 0.9 else [0, 1, 0], along)
    first /= np.linalg.norm(first)
    return np.array([along, first, np.cross(along, first)])


@cache
def _to_transverse(lattice: Lattice, direction: Direction) -> Array:
    """(4, 6): the matrix that takes (e, h) to its components on two axes across k."""
    return np.kron(np.eye(2), axes_about(reciprocal(lattice) @ direction)[1:])


def not_found(direction: Direction) -> SolverError:
    return SolverError(f"along {direction_name(direction)}, {TOO_FEW}")


@dataclass(frozen=True)
class _OneWay:
    """The waves chosen in one sense: `index`, `phases` and `at_edge` are (frequencies, count).

    others: (frequencies, waves), θ of the waves that could have been chosen and were not, and otherwise NaN.
    """

    index: Array
    phases: Array
    at_edge: Array
    found: Array
    tied: Array
    others: Array


def choose(
    candidates: Candidates,
    lattice: Lattice,
    lossless: Array,
    is_reciprocal: bool = True,
    count: int | None = None,
    rule: Rule = LAUNCHED,
) -> list[WavePairs | None]:
    """For each frequency, the `count` pairs of waves that the rule takes, or None if there are too few.

    By default there is a pair for each polarization: one in 2D and two in 3D.
    """
    phases, count = candidates.phases, count or lattice.dimension - 1
    if phases.shape[1] < 2 * count:
        return [None] * len(phases)
    rows = np.arange(len(phases))[:, None]
    uniform, coupling, power = _on_entry(candidates, lattice)
    one_way = partial(_one_way, rule, candidates, uniform, coupling, lossless, count)
    if is_reciprocal:
        # Every wave has an opposite, with the factor 1/λ.
        mismatch = np.abs(folded(phases[:, :, None] + phases[:, None]))
        mismatch[~np.isfinite(mismatch) | np.eye(phases.shape[1], dtype=bool)] = np.inf
        opposite = mismatch.argmin(axis=-1)
        forward = one_way(1, (phases - phases[rows, opposite]).imag / 2, power - power[rows, opposite])
        backward = _opposites(forward, phases, mismatch + ~(coupling[:, None] > rule.least_coupling / 10))
    else:
        forward, backward = (one_way(sense, phases.imag, power) for sense in (1, -1))
    index, phases = np.hstack([forward.index, backward.index]), np.hstack([forward.phases, backward.phases])
    found, tied = forward.found & backward.found, forward.tied | backward.tied
    others = np.stack([forward.others, backward.others], axis=1)
    zone_edge = forward.at_edge | backward.at_edge
    corner, weakest = candidates.corner[rows, index], coupling[rows, index].min(axis=-1)
    amplitudes = uniform[rows, index] @ _to_transverse(lattice, candidates.direction)
    coefficients = np.take_along_axis(candidates.coefficients, index[:, None], axis=-1)
    return [
        WavePairs(
            direction=candidates.direction,
            index=index[i],
            phases=phases[i],
            corner=corner[i],
            amplitudes=amplitudes[i],
            coefficients=coefficients[i],
            fields=candidates.fields[i],
            coupling=weakest[i],
            tied=tied[i],
            zone_edge=any(zone_edge[i]),
            others=others[i],
        )
        if found[i]
        else None
        for i in range(len(phases))
    ]


def _one_way(
    rule: Rule,
    candidates: Candidates,
    uniform: Array,
    coupling: Array,
    lossless: Array,
    count: int,
    sense: int,
    decay: Array,
    power: Array,
) -> _OneWay:
    """Choose among the waves that decay in this sense of the direction, or else carry power that way."""
    phases, jones = sense * candidates.phases, jones_vectors(uniform, sense)
    rows = np.arange(len(phases))[:, None]
    decay = np.where(np.abs(decay) < _PROPAGATING, 0, sense * decay)
    runs_forward = (decay > 0) | ((decay == 0) & (sense * power > 0))
    costs = rule.costs(phases.real + 1j * decay, runs_forward, coupling)

    chosen, found = cheapest(costs, jones, count)
    with np.errstate(invalid="ignore"):
        as_cheap = (np.abs(costs[:, :, None] - costs[rows, chosen][:, None]) < _TIE).any(axis=-1)
    tied = found & lossless & (as_cheap.sum(axis=-1) > count)
    at_edge = lossless[:, None] & (
        np.pi - np.abs(phases.real) < _AT_EDGE[0] + _AT_EDGE[1] * np.abs(phases.imag)
    )
    if len(unsettled := np.flatnonzero(tied | (found & at_edge[rows, chosen].any(axis=-1)))):
        # A trace of loss breaks a tie, and says on which side of the zone a wave at its edge lies.
        drift = sense * _drift_with_loss(candidates, unsettled)
        damping = np.nan_to_num(drift.imag).clip(-_TIE, _TIE)
        chosen[unsettled] = cheapest(costs[unsettled], jones[unsettled], count, -damping)[0]
        edge = np.where(drift.real > 0, -np.pi, np.pi) + 1j * phases[unsettled].imag
        phases[unsettled] = np.where(at_edge[unsettled], edge, phases[unsettled])
    chosen = np.take_along_axis(chosen, np.argsort(-_stokes(jones[rows, chosen])), axis=-1)
    others = np.where(np.isfinite(costs), sense * phases, UNKNOWN)
    others[rows, chosen] = UNKNOWN
    return _OneWay(chosen, sense * phases[rows, chosen], at_edge[rows, chosen], found, tied, others)


def _opposites(forward: _OneWay, phases: Array, mismatch: Array) -> _OneWay:
    """The opposites of the chosen waves. `mismatch` (frequencies, waves, waves) is 0 for opposite waves."""
    rows, index, found = np.arange(len(phases))[:, None], forward.index, forward.found
    for wave in forward.index.T:
        distance = mismatch[rows[:, 0], wave]
        distance[rows, index] = np.inf
        found = found & (distance.min(axis=-1) < _OPPOSITE)
        index = np.column_stack([index, distance.argmin(axis=-1)])
    index = index[:, forward.index.shape[1] :]
    phases = np.where(forward.at_edge, -forward.phases, phases[rows, index])
    return replace(forward, index=index, phases=phases, found=found, others=-forward.others)


def polarization_order(amplitudes: Array, lattice: Lattice, direction: Direction) -> Array:
    """The order that `choose` gives to forward waves with these amplitudes (waves, 6)."""
    return np.argsort(-_stokes(jones_vectors(amplitudes @ _to_transverse(lattice, direction).T, 1)))


def folded(phases: Array) -> Array:
    """The phases with their real part brought into [-π, π]."""
    return phases - 2 * np.pi * np.round(phases.real / (2 * np.pi))


def _on_entry(candidates: Candidates, lattice: Lattice) -> tuple[Array, Array, Array]:
    """Each wave's uniform transverse part (..., waves, 4), its share of the field, and its power along p.

    An oblique wave enters by several faces, and couples only if it is uniform on each and on all together.
    """
    direction = candidates.direction
    across = _to_transverse(lattice, direction)
    means, totals, powers = [], [], []
    for face in candidates.faces:
        # (frequencies, components, waves, samples)
        fields = face.fields.transpose(0, 2, 3, 1)
        transverse = (across @ fields.reshape(len(fields), 6, -1)).reshape(len(fields), 4, *fields.shape[2:])
        depth = face.u @ direction
        depth = depth[:1] if np.count_nonzero(direction) == 1 else depth
        periodic = transverse * np.exp(-1j * candidates.phases[:, None, :, None] * depth)
        mean, total = (
            periodic @ face.weights,
            (periodic.real**2 + periodic.imag**2).sum(axis=1) @ face.weights,
        )
        means.append(mean)
        totals.append(total)
        normal = reciprocal(lattice)[:, face.axis] * direction[face.axis]
        for i in np.flatnonzero(normal):
            j, k = (i + 1) % 3, (i + 2) % 3
            poynting = fields[:, j] * fields[:, 3 + k].conj() - fields[:, k] * fields[:, 3 + j].conj()
            powers.append(normal[i] * poynting.real @ face.weights)
    means.append(np.mean(means, axis=0))
    totals.append(np.mean(totals, axis=0))
    shares = (np.abs(means) ** 2).sum(axis=2) / np.maximum(totals, 1e-300)
    return means[-1].swapaxes(1, 2), shares.min(axis=0), np.sum(powers, axis=0)


def _stokes(jones: Array) -> Array:
    """The component of each polarization's Stokes vector along `_STOKES_AXIS`."""
    p, s = jones[..., 0], jones[..., 1]
    cross = 2 * p.conj() * s
    return np.stack([np.abs(p) ** 2 - np.abs(s) ** 2, cross.real, cross.imag], axis=-1) @ _STOKES_AXIS


def _drift_with_loss(candidates: Candidates, rows: Array) -> Array:
    """(rows, waves): how each θ moves when a trace of loss is added."""
    moves = folded(candidates.phases_with_loss(rows)[:, None] - candidates.phases[rows, :, None])
    nearest = np.nan_to_num(np.abs(moves), nan=np.inf).argmin(axis=-1)
    return np.take_along_axis(moves, nearest[..., None], axis=-1)[..., 0]
