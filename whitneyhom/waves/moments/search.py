"""Finding the θ at which T is singular, as the poles of the cell's response to sources in its layers.

The response is a small matrix, sampled all over the strip |Re θ| ≤ π, |Im θ| ≤ depth. Loewner's pencil fits
all of its entries with one set of poles, and so tells apart waves that nearly or wholly coincide. Newton's
method then takes each pole to a root of T. A pole that matters and does not get there is reported as a doubt.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.pencil import Pencil, Tuning

# The strip is sheared by this slope, so that it holds a wave at the zone edge once and not twice.
EDGE_SLOPE = 0.05
# In units of a plane wave's residue: a pole below the first is rounding, and one above the second is a wave.
_NOISE, _WAVE = 1e-7, 1e-4
# Singular values of Loewner's matrix below this share are rounding.
_RANK = 1e-11
# Newton's method takes its derivative over this share of θ. Waves closer than that stay as the fit has them.
_STEP = 1e-5
_MOST_STEPS = 8
# Matrices with about this many entries in all stay in the processor's cache.
_ENTRIES_AT_ONCE = 200_000
# A pole that Newton's method moves by more than this was not the wave that it reached.
_FARTHEST_MOVE = 0.15
# Two roots are one wave if θ agrees to the first share and their unit vectors overlap by the second.
_SAME_PHASE, _SAME_VECTOR = 1e-4, 0.999
# Roots that agree to this share are degenerate.
_DEGENERATE = 1e-7


@dataclass(frozen=True)
class Roots:
    """The waves of a batch: the row (waves,) of each one's frequency, θ (waves,) and x (waves, size).

    doubts: (batch,), the least |Im θ| at which a wave may be missing.
    """

    rows: Array
    phases: Array
    vectors: Array
    doubts: Array


def _samples(pencil: Pencil, tuning: Tuning, is_thorough: bool) -> Array:
    """(batch, 2, samples): two sets of θ that interleave, and are taken with their opposites.

    Some are as small as the θ of a long wave.
    """
    depth, lines = pencil.course.depth, tuning.lines
    columns, rows = (6, 2 + round(depth / 2)) if is_thorough else (4, 2)
    grid = [
        (i + j, 2 * np.pi * ((i + 0.5) / columns - 0.5) + 1j * depth * (j + 0.35 + 0.2 * (i % 2)) / rows)
        for i, j in product(range(columns), range(rows))
    ]
    outer = np.array([[point for colour, point in grid if colour % 2 == side] for side in (0, 1)])
    indices = np.sqrt(np.abs(lines.eps * lines.mu) @ lines.thickness / lines.thickness.sum())
    scale = np.minimum(0.6, 1.5 * lines.omega * indices / np.linalg.norm(pencil.course.gradient))
    inner = scale[:, None, None] * np.exp([[0.6j], [2.3j]])
    return np.concatenate([np.broadcast_to(outer, (len(lines), *outer.shape)), inner], 2)


def _ports(pencil: Pencil, omega: Array, is_thorough: bool) -> tuple[Array, Array]:
    """The sources (batch, size, ports) and the probes (batch, ports, size).

    They are electric and magnetic currents across the period, uniform or, to be thorough, also uneven.
    """
    thickness, count = np.diff(pencil.board.levels), pencil.basis.count
    profiles = (thickness + np.roll(thickness, 1))[:, None] / 2
    if is_thorough:
        profiles = profiles * np.column_stack(
            [np.ones(len(thickness)), np.cos(2.4 * np.arange(len(thickness)) + 1)]
        )
    # A source in the equation of V pairs with the probe of I, and the reverse.
    sources, probes = (
        np.pad(np.kron(np.eye(2 * pencil.apart), np.kron(profiles, pairing)), ((count, 0), (0, 0)))
        for pairing in (np.eye(2)[::-1], np.eye(2))
    )
    # The V of a TM line and the I of a TE line have a static response, which grows as 1/ω.
    is_static = np.tile(np.array([[0, 1], [1, 0]]).repeat(profiles.shape[1], 0).ravel(), pencil.apart)
    scale = np.minimum(1, omega)[:, None] ** is_static
    return sources * scale[:, None], probes.T * scale[..., None]


def _solutions(pencil: Pencil, tuning: Tuning, points: Array, sources: Array) -> Iterator[Array]:
    """For each frequency, T⁻¹ of its sources (2, samples, size, ports) at the points and their opposites."""
    step = 1 + _ENTRIES_AT_ONCE // (2 * points[0].size * pencil.size**2)
    for start in range(0, len(points), step):
        own = points[start : start + step]
        rows = start + np.arange(len(own)).repeat(own[0].size)
        found = np.linalg.solve(pencil.at(tuning[rows], own.ravel(), (1, -1)), sources[rows])
        yield from np.concatenate(found.reshape(2, *own.shape, *sources.shape[1:]), 2)


def _poles(points: Array, responses: Array) -> tuple[Array, Array, Array]:
    """The poles of a matrix function, the size of their residues, and the weights (samples·ports, poles) that
    turn the solutions of the second set into their vectors. `responses` is (2, samples, ports, ports)."""
    size = responses.shape[1] * responses.shape[2]
    left, right = responses[0][:, :, None], responses[1].transpose(1, 0, 2)[None]
    mu, lam = points[0][:, None, None, None], points[1][:, None]
    loewner = ((left - right) / (mu - lam)).reshape(size, size)
    shifted = ((mu * left - lam * right) / (mu - lam)).reshape(size, size)
    tiny = np.abs(loewner).max() * _RANK + np.finfo(float).tiny
    rows, columns = ((np.abs(loewner).max(axis=axis) + tiny) ** -0.5 for axis in (1, 0))
    u, values, vh = np.linalg.svd(rows[:, None] * loewner * columns)
    rank = np.count_nonzero(values > _RANK * values[0])
    roots = np.sqrt(values[:rank])
    test, trial = (u[:, :rank] / roots).conj().T * rows, columns[:, None] * (vh[:rank].conj().T / roots)
    poles, vectors = np.linalg.eig(test @ shifted @ trial)
    weights = trial @ vectors
    inward = np.linalg.solve(vectors, test @ left.reshape(size, -1))
    outward = right.reshape(-1, size) @ weights
    return poles, np.linalg.norm(inward, axis=1) * np.linalg.norm(outward, axis=0), weights


def newton_step(pencil: Pencil, tuning: Tuning, phases: Array, vectors: Array) -> tuple[Array, Array]:
    """Better θ and unit vectors."""
    step, count = _STEP * phases * np.exp(1j), len(phases)
    here, beside = np.split(
        pencil.at(tuning[np.tile(np.arange(count), 2)], np.append(phases, phases + step))[0], 2
    )
    found = vectors - np.linalg.solve(beside, here @ vectors[..., None])[..., 0]
    squares = (np.abs(found) ** 2).sum(axis=1)
    return phases + step * (1 - (found.conj() * vectors).sum(axis=1) / squares), found / np.sqrt(squares)[
        :, None
    ]


def roots(pencil: Pencil, tuning: Tuning, is_thorough: bool, accuracy: float) -> Roots:
    """All the waves in the strip that the sources drive. Newton's method stops at a step of `accuracy` θ."""
    course, omega = pencil.course, tuning.lines.omega
    points, (sources, probes) = _samples(pencil, tuning, is_thorough), _ports(pencil, omega, is_thorough)
    found = []
    for row, solutions in enumerate(_solutions(pencil, tuning, points, sources)):
        own = np.hstack([points[row], -points[row]])
        poles, residues, weights = _poles(own, probes[row] @ solutions)
        plane = omega[row] * pencil.board.period / (course.gradient @ course.gradient)
        shares = 2 * residues * np.maximum(np.abs(poles), omega[row]) / plane
        kept = (np.abs(poles.real) < np.pi + 1) & (np.abs(poles) < course.radius + 0.2) & (shares > _NOISE)
        kept &= (np.abs(poles.imag) < course.depth + 0.1) & _in_zone(poles, _FARTHEST_MOVE)
        vectors = (np.hstack(list(solutions[1])) @ weights[:, kept]).T
        found.append((np.full(kept.sum(), row), poles[kept], shares[kept], vectors))
    rows, poles, shares, vectors = (np.concatenate(parts) for parts in zip(*found, strict=True))
    phases, vectors = poles.copy(), vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    moving, is_root = np.arange(len(rows)), np.zeros(len(rows), bool)
    for _ in range(_MOST_STEPS):
        if not len(moving):
            break
        before = phases[moving]
        phases[moving], vectors[moving] = newton_step(pencil, tuning[rows[moving]], before, vectors[moving])
        is_close = np.abs(phases[moving] - poles[moving]) < _FARTHEST_MOVE
        is_root[moving] = is_close & (np.abs(phases[moving] - before) <= accuracy * np.abs(before))
        moving = moving[is_close & ~is_root[moving]]
    doubts, is_kept = np.full(len(omega), course.depth), np.zeros(len(rows), bool)
    for row in range(len(omega)):
        own = np.flatnonzero((rows == row) & is_root)
        own = own[np.argsort(-shares[own])]
        is_root[own], vectors[own] = _distinct(phases[own], vectors[own])
        own = own[is_root[own] & _in_zone(phases[own], 0.0)]
        # Reciprocity gives every wave an opposite. One without it shows that the other was missed.
        sums = np.abs(phases[own, None] + phases[own])
        is_kept[own] = (sums < 10 * _SAME_PHASE * np.abs(phases[own])).any(axis=1)
        is_root[own] = is_kept[own]
    missed = ~is_root & (shares > _WAVE) & _in_zone(poles, 0.0)
    np.minimum.at(doubts, rows[missed], np.abs(poles[missed].imag) - _FARTHEST_MOVE)
    return Roots(rows[is_kept], phases[is_kept], vectors[is_kept], doubts)


def _in_zone(phases: Array, margin: float) -> Array:
    return np.abs(phases.real - EDGE_SLOPE * phases.imag) <= np.pi + margin


def _distinct(phases: Array, vectors: Array) -> tuple[Array, Array]:
    """Which roots repeat no earlier one; and their vectors, those of degenerate waves made orthogonal."""
    gaps = np.abs(phases[:, None] - phases) / np.abs(phases)
    is_new = np.ones(len(phases), bool)
    for later, earlier in zip(*np.nonzero(np.tril(gaps < _SAME_PHASE, -1)), strict=True):
        overlap = vectors[earlier].conj() @ vectors[later]
        if abs(overlap) > _SAME_VECTOR:
            is_new[later] = False
        elif gaps[later, earlier] < _DEGENERATE and is_new[earlier]:
            vectors[later] -= overlap * vectors[earlier]
            vectors[later] /= np.linalg.norm(vectors[later])
    return is_new, vectors
