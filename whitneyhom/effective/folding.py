"""Whether a Bloch wave's k is its true wave vector, or an artefact of folding into the first zone."""

import math
from functools import cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Cell, Direction
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal

# Samples along each lattice vector. They tell the harmonics of the first few zones apart.
_SAMPLES = 6
# One more sample lies this far inside the cell's low corner. It has a field even if a metal covers the rest.
_INSET = 1e-4
# The Bloch factor of a folded wave differs from exp(ik·t) by a root of unity, so by far more than this.
_OTHER_FACTOR = 0.5


def _largest_index(media: Media) -> float:
    """The largest |n| among the materials that a wave can cross, or the least of all if it can cross none."""
    indices = [m.index for m in media if not m.is_conductor and m.conductance is None]
    return max([min(map(abs, indices), default=0.0), *(abs(n) for n in indices if n.imag < n.real / 2)])


def largest_wave_number(cell: Cell, frequency: float) -> float:
    return 2 * np.pi * frequency * _largest_index(cell.media(frequency))


@cache
def _samples(dimension: int) -> Array:
    """(n, 3): lattice coordinates on a grid, clear of any sheet in the cell's faces or middle planes."""
    u = np.zeros((_SAMPLES**dimension, 3))
    u[:, :dimension] = (
        np.indices([_SAMPLES] * dimension).reshape(dimension, -1).T / _SAMPLES - 0.5 + 0.5 / _SAMPLES
    )
    return u


@cache
def _harmonics(dimension: int) -> tuple[Array, Array]:
    """The orders (n, 3) of the spatial harmonics, zero first, and the Fourier transform (n, n) to them."""
    u = _samples(dimension)
    orders = np.round(((u - u[0] + 0.5) % 1 - 0.5) * _SAMPLES)
    return orders, np.exp(-2j * np.pi * orders @ u.T)


def _fields(pair: WavePairs, lattice: Lattice, u: Array) -> Array:
    """(..., 6, waves): e and h at lattice coordinates (..., 3), which may lie in other cells."""
    cells = u.round()
    inside = pair.fields.at(pair.coefficients, pair.phases, (u - cells).reshape(-1, 3) @ lattice.matrix)
    factors = np.exp(1j * (cells @ pair.direction)[..., None, None] * pair.phases)
    return inside.reshape(*u.shape[:-1], 6, -1) * factors


def translation_factors(pair: WavePairs, lattice: Lattice, shifts: Array) -> Array:
    """(shifts, waves): the factor of each wave under translations (shifts, 3) that keep the crystal.

    A wave that vanishes at all samples is given the factor exp(ik·t).
    """
    steps = np.vstack([np.zeros(3), shifts]) @ reciprocal(lattice)
    u = _samples(lattice.dimension)
    here, *there = _fields(pair, lattice, np.vstack([u, np.sign(u[0]) * (0.5 - _INSET)]) + steps[:, None])
    sizes = (np.abs(here) ** 2).sum(axis=(0, 1))
    plane = np.exp(1j * np.outer(steps[1:] @ pair.direction, pair.phases))
    return np.divide((here.conj() * there).sum(axis=(1, 2)), sizes, out=plane, where=sizes > 0)


def why_folded(cell: Cell, pair: WavePairs, reach: float) -> str | None:
    """Why the index of a travelling wave in this pair is an artefact of folding, or None if it is not.

    `reach` is the largest wave number of the cell's materials.
    """
    lattice, forward = cell.lattice, pair.phases[: len(pair.phases) // 2].tolist()
    gradient = reciprocal(lattice) @ pair.direction
    # Folding makes a backward wave, unless the wave was more than a whole zone further out.
    furthest = max(0, reach / math.hypot(*gradient) - 2 * np.pi)
    suspects = [
        i for i, theta in enumerate(forward) if abs(theta.imag) < abs(theta.real) and theta.real < furthest
    ]
    if pair.zone_edge or not suspects:
        return None
    k = pair.phases[suspects, None] * gradient
    if len(shifts := symmetry_of(cell).translations):
        factors = translation_factors(pair, lattice, shifts)[:, suspects]
        if np.abs(factors * np.exp(-1j * shifts @ k.T) - 1).max() > _OTHER_FACTOR:
            return "the crystal repeats inside this cell, and a smaller cell would not fold the wave"
    points, (orders, transform) = _samples(lattice.dimension) @ lattice.matrix, _harmonics(lattice.dimension)
    periodic = (
        pair.fields.at(pair.coefficients, pair.phases, points)[..., suspects]
        * np.exp(-1j * points @ k.T)[:, None]
    )
    power = (np.abs(transform @ periodic.reshape(len(points), -1)) ** 2).reshape(periodic.shape).sum(axis=1)
    strongest = power.argmax(axis=0)
    # The near field of a small resonator has many strong harmonics, but none dominates or could travel.
    travels = np.linalg.norm(k.real + 2 * np.pi * orders[strongest] @ reciprocal(lattice).T, axis=1) < reach
    if ((strongest > 0) & (travels | (2 * power.max(axis=0) > power.sum(axis=0)))).any():
        return "the wave's strongest harmonic lies outside the first zone"
    return None


@cache
def _reciprocal_lattice(lattice: Lattice, uniform: tuple[int, ...]) -> Array:
    """(n, 3): the nearer points of the reciprocal lattice, in units of 2π/a, the origin first."""
    ranges = [(0, 1, 2, -2, -1) if i < lattice.dimension and i not in uniform else (0,) for i in range(3)]
    return np.array(list(product(*ranges))) @ reciprocal(lattice).T


def first_zone(lattice: Lattice, uniform: tuple[int, ...], directions: Array, k: Array) -> Array:
    """k (waves, 3), folded into the first zone. It is unchanged on the boundary, or along a uniform axis."""
    points = _reciprocal_lattice(lattice, uniform)
    distances = ((k.real[:, None] - points) ** 2).sum(axis=-1)
    nearest = (distances <= distances.min(axis=1, keepdims=True) + 1e-9).argmax(axis=1)
    return k - points[nearest * ~directions[:, list(uniform)].any(axis=1)]


def is_past_the_zone(lattice: Lattice, uniform: tuple[int, ...], pair: WavePairs) -> bool:
    """Whether a travelling wave's k lies outside the first zone, although its Bloch factor is not folded.

    That happens where the zone's boundary comes before θ = π, as along [1, -1] of a hexagonal lattice.
    """
    boundary = _zone_boundary(lattice, uniform, pair.direction)
    return any(max(abs(theta.imag), boundary) < abs(theta.real) for theta in pair.phases.tolist())


@cache
def _zone_boundary(lattice: Lattice, uniform: tuple[int, ...], direction: Direction) -> float:
    """The θ at which a direction leaves the first zone, or infinity if that is not before π."""
    points = _reciprocal_lattice(lattice, uniform)[1:]
    nearness = (2 * points @ reciprocal(lattice) @ direction / (points**2).sum(axis=1)).max(initial=0)
    return 2 * np.pi / nearness if nearness > 2 + 1e-9 else np.inf
