"""Choosing, from the Bloch waves along a direction, those that an outside plane wave would launch.

Arrays have a leading axis of frequencies.
"""

from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction
from whitneyhom.errors import SolverError
from whitneyhom.waves.interface import Candidates, WavePairs

# A wave couples if this share of its transverse field on the entry face is uniform. Waves that symmetry
# uncouples stay under 0.001 even on coarse meshes.
LEAST_COUPLING = 0.01
# |Im θ| below this is rounding: the wave propagates.
_PROPAGATING = 1e-7
# Decay rates that differ by less are equal.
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


def direction_name(direction: Direction) -> str:
    if sorted(map(abs, direction)) == [0, 0, 1]:
        return "xyz"[int(np.flatnonzero(direction)[0])]
    return str(list(direction if direction[2] else direction[:2]))


@cache
def reciprocal(lattice: Lattice) -> Array:
    """(3, 3) with ∇uᵢ as column i, so that k = θ reciprocal @ p."""
    return np.linalg.inv(lattice.matrix)


@cache
def _transverse_frame(lattice: Lattice, direction: Direction) -> Array:
    """(4, 6): takes (e, h) to its components on two unit vectors across k. In 2D the second is z."""
    along = reciprocal(lattice) @ direction
    along /= np.linalg.norm(along)
    first = np.cross([0, 0, 1] if abs(along[2]) < 0.9 else [0, 1, 0], along)
    first /= np.linalg.norm(first)
    return np.kron(np.eye(2), np.array([first, np.cross(along, first)]))


def not_found(direction: Direction) -> SolverError:
    return SolverError(f"along {direction_name(direction)}, {TOO_FEW}")


@dataclass(frozen=True)
class _OneWay:
    """The waves chosen in one sense: `index`, `phases` and `at_edge` are (frequencies, count)."""

    index: Array
    phases: Array
    at_edge: Array
    found: Array
    tied: Array


def choose(
    candidates: Candidates,
    lattice: Lattice,
    lossless: Array,
    is_reciprocal: bool = True,
    count: int | None = None,
) -> list[WavePairs | None]:
    """The least attenuated waves that couple: `count` pairs of distinct polarizations, by default all.

    None where there are too few.
    """
    phases, count = candidates.phases, count or lattice.dimension - 1
    if phases.shape[1] < 2 * count:
        return [None] * len(phases)
    rows = np.arange(len(phases))[:, None]
    uniform, coupling, power = _on_entry(candidates, lattice)
    one_way = partial(_one_way, candidates, uniform, coupling > LEAST_COUPLING, lossless, count)
    if is_reciprocal:
        # Every wave has an opposite, with the factor 1/λ.
        mismatch = np.abs(folded(phases[:, :, None] + phases[:, None]))
        mismatch[~np.isfinite(mismatch) | np.eye(phases.shape[1], dtype=bool)] = np.inf
        opposite = mismatch.argmin(axis=-1)
        forward = one_way(1, (phases - phases[rows, opposite]).imag / 2, power - power[rows, opposite])
        backward = _opposites(forward, phases, mismatch + ~(coupling[:, None] > LEAST_COUPLING / 10))
    else:
        forward, backward = (one_way(sense, phases.imag, power) for sense in (1, -1))
    index, phases = np.hstack([forward.index, backward.index]), np.hstack([forward.phases, backward.phases])
    found, tied = forward.found & backward.found, forward.tied | backward.tied
    zone_edge = forward.at_edge | backward.at_edge
    corner, weakest = candidates.corner[rows, index], coupling[rows, index].min(axis=-1)
    amplitudes = uniform[rows, index] @ _transverse_frame(lattice, candidates.direction)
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
        )
        if found[i]
        else None
        for i in range(len(phases))
    ]


def _one_way(
    candidates: Candidates,
    uniform: Array,
    couples: Array,
    lossless: Array,
    count: int,
    sense: int,
    decay: Array,
    power: Array,
) -> _OneWay:
    """Among the waves that decay in this sense of the direction, or else carry their power that way."""
    phases, jones = sense * candidates.phases, _jones(uniform, sense)
    rows = np.arange(len(phases))[:, None]
    decay = np.where(np.abs(decay) < _PROPAGATING, 0, sense * decay)
    decay[~(couples & ((decay > 0) | ((decay == 0) & (sense * power > 0))))] = np.inf

    chosen, found = _least_attenuated(decay, jones, count)
    with np.errstate(invalid="ignore"):
        as_slow = (np.abs(decay[:, :, None] - decay[rows, chosen][:, None]) < _TIE).any(axis=-1)
    tied = found & lossless & (as_slow.sum(axis=-1) > count)
    at_edge = lossless[:, None] & (
        np.pi - np.abs(phases.real) < _AT_EDGE[0] + _AT_EDGE[1] * np.abs(phases.imag)
    )
    if len(unsettled := np.flatnonzero(tied | (found & at_edge[rows, chosen].any(axis=-1)))):
        drift = sense * _drift_with_loss(candidates, unsettled)
        with_loss = np.round(decay[unsettled] / _TIE) * _TIE + np.nan_to_num(drift.imag).clip(-_TIE, _TIE) / 2
        chosen[unsettled] = _least_attenuated(with_loss, jones[unsettled], count)[0]
        edge = np.where(drift.real > 0, -np.pi, np.pi) + 1j * phases[unsettled].imag
        phases[unsettled] = np.where(at_edge[unsettled], edge, phases[unsettled])
    chosen = np.take_along_axis(chosen, np.argsort(-_stokes(jones[rows, chosen])), axis=-1)
    return _OneWay(chosen, sense * phases[rows, chosen], at_edge[rows, chosen], found, tied)


def _opposites(forward: _OneWay, phases: Array, mismatch: Array) -> _OneWay:
    """`mismatch` (frequencies, waves, waves) says how far one wave is from being another's opposite."""
    rows, index, found = np.arange(len(phases))[:, None], forward.index, forward.found
    for wave in forward.index.T:
        distance = mismatch[rows[:, 0], wave]
        distance[rows, index] = np.inf
        found = found & (distance.min(axis=-1) < _OPPOSITE)
        index = np.column_stack([index, distance.argmin(axis=-1)])
    index = index[:, forward.index.shape[1] :]
    phases = np.where(forward.at_edge, -forward.phases, phases[rows, index])
    return replace(forward, index=index, phases=phases, found=found)


def polarization_order(amplitudes: Array, lattice: Lattice, direction: Direction) -> Array:
    """The order that `choose` gives to forward waves with these amplitudes (waves, 6)."""
    return np.argsort(-_stokes(_jones(amplitudes @ _transverse_frame(lattice, direction).T, 1)))


def folded(phases: Array) -> Array:
    """With the real part brought into [-π, π]."""
    return phases - 2 * np.pi * np.round(phases.real / (2 * np.pi))


def _on_entry(candidates: Candidates, lattice: Lattice) -> tuple[Array, Array, Array]:
    """Each wave's uniform transverse part (..., waves, 4), the share of that, and its power along p.

    An oblique wave enters by several faces, and couples only if it is uniform on each and on all together.
    """
    direction = candidates.direction
    frame = _transverse_frame(lattice, direction)
    means, totals, powers = [], [], []
    for face in candidates.faces:
        # (frequencies, components, waves, samples)
        fields = face.fields.transpose(0, 2, 3, 1)
        transverse = (frame @ fields.reshape(len(fields), 6, -1)).reshape(len(fields), 4, *fields.shape[2:])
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


def _least_attenuated(decay: Array, jones: Array, count: int) -> tuple[Array, Array]:
    """The first `count` waves by decay, skipping any that repeat a polarization, and if they were found."""
    rows, chosen = np.arange(len(decay)), []
    for _ in range(count):
        chosen.append(decay.argmin(axis=-1))
        found = np.isfinite(decay.min(axis=-1))
        overlap = np.abs((jones * jones[rows, chosen[-1], None].conj()).sum(axis=-1)) ** 2
        decay = np.where(overlap > _SAME_POLARIZATION, np.inf, decay)
    return np.array(chosen).T, found


def _jones(uniform: Array, sense: int) -> Array:
    """The unit polarization vector (..., 2) of the plane wave that drives a wave: e - n × h, in the frame."""
    vector = uniform[..., :2] + uniform[..., :1:-1] * [sense, -sense]
    return vector / np.maximum(np.linalg.norm(vector, axis=-1, keepdims=True), 1e-300)


def _stokes(jones: Array) -> Array:
    p, s = jones[..., 0], jones[..., 1]
    cross = 2 * p.conj() * s
    return np.stack([np.abs(p) ** 2 - np.abs(s) ** 2, cross.real, cross.imag], axis=-1) @ _STOKES_AXIS


def _drift_with_loss(candidates: Candidates, rows: Array) -> Array:
    """(rows, waves): how each θ moves when a trace of loss is added."""
    moves = folded(candidates.phases_with_loss(rows)[:, None] - candidates.phases[rows, :, None])
    nearest = np.nan_to_num(np.abs(moves), nan=np.inf).argmin(axis=-1)
    return np.take_along_axis(moves, nearest[..., None], axis=-1)[..., 0]
