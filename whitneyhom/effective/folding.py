"""Whether a wave's k is its own, or an artefact of folding it into the first zone."""

from functools import cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Cell
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal

# Samples along each lattice vector, by dimension. They tell the harmonics of the first few zones apart.
_SAMPLES = {2: 8, 3: 6}
# Samples keep this far from the cell's faces and middle planes, on which sheets often lie.
_INSET = 0.0137
# A factor that is folded differs from exp(ik·t) by a root of unity, and so by far more than this.
_OTHER_FACTOR = 0.5


def largest_index(media: Media) -> float:
    """The largest |n| among the materials that a wave can cross, or the least of all if it can cross none."""
    indices = [m.index for m in media if not m.is_conductor and m.conductance is None]
    return max([min(map(abs, indices), default=0.0), *(abs(n) for n in indices if n.imag < n.real / 2)])


@cache
def _samples(dimension: int) -> Array:
    """(n, 3): lattice coordinates on a regular grid."""
    count, u = _SAMPLES[dimension], np.zeros((_SAMPLES[dimension] ** dimension, 3))
    u[:, :dimension] = np.indices([count] * dimension).reshape(dimension, -1).T / count - 0.5 + _INSET
    return u


def _fields(pair: WavePairs, lattice: Lattice, u: Array) -> Array:
    """(..., 6, waves) at any lattice coordinates (..., 3)."""
    cells = u.round()
    inside = pair.fields.at(pair.coefficients, pair.phases, (u - cells).reshape(-1, 3) @ lattice.matrix)
    factors = np.exp(1j * (cells @ pair.direction)[..., None, None] * pair.phases)
    return np.nan_to_num(inside).reshape(*u.shape[:-1], 6, -1) * factors


def translation_factors(pair: WavePairs, lattice: Lattice, shifts: Array) -> Array:
    """(shifts, waves): the factor of each wave under translations (shifts, 3) that keep the crystal."""
    steps = np.vstack([np.zeros(3), shifts]) @ reciprocal(lattice)
    here, *there = _fields(pair, lattice, _samples(lattice.dimension) + steps[:, None])
    return (here.conj() * there).sum(axis=(1, 2)) / (np.abs(here) ** 2).sum(axis=(0, 1))


def why_folded(cell: Cell, frequency: float, pair: WavePairs) -> str | None:
    """The reason, if the index of a travelling wave in this pair depends on the folding."""
    lattice, count = cell.lattice, len(pair.phases) // 2
    gradient, forward = reciprocal(lattice) @ pair.direction, pair.phases[:count]
    if pair.zone_edge:
        return None
    reach = 2 * np.pi * frequency * largest_index(cell.media(frequency))
    # Folding makes a backward wave, unless the wave was more than a whole zone further out.
    is_possible = (forward.real < 0) | ((forward.real + 2 * np.pi) * np.linalg.norm(gradient) < reach)
    if not len(suspects := np.flatnonzero(is_possible & (np.abs(forward.imag) < np.abs(forward.real)))):
        return None
    k = np.outer(forward[suspects], gradient)
    if len(shifts := symmetry_of(cell).translations):
        factors = translation_factors(pair, lattice, shifts)[:, suspects]
        if np.abs(factors * np.exp(-1j * shifts @ k.T) - 1).max() > _OTHER_FACTOR:
            return "the crystal repeats inside this cell, and a smaller cell would not fold the wave"
    u, dimension = _samples(lattice.dimension), lattice.dimension
    periodic = _fields(pair, lattice, u)[..., suspects] * np.exp(-1j * u @ lattice.matrix @ k.T)[:, None]
    harmonics = np.fft.fftn(
        periodic.reshape(*[_SAMPLES[dimension]] * dimension, 6, -1), axes=range(dimension)
    )
    power = (np.abs(harmonics) ** 2).sum(axis=-2).reshape(len(u), -1)
    strongest = power.argmax(axis=0)
    orders = ((u[strongest] - u[0] + 0.5) % 1 - 0.5) * _SAMPLES[dimension]
    # The near field of a small resonator has many strong harmonics, but none rules, and none could travel.
    travels = np.linalg.norm(k.real + 2 * np.pi * orders @ reciprocal(lattice).T, axis=1) < reach
    if ((strongest > 0) & (travels | (2 * power.max(axis=0) > power.sum(axis=0)))).any():
        return "the wave's strongest harmonic lies outside the first zone"
    return None
