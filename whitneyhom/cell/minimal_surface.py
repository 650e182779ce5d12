"""Networks and sheets that are bounded by triply periodic minimal surfaces, in their nodal approximations."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array

# The greatest value of each surface's function g. Its least value is the opposite.
PEAKS = {"gyroid": 1.5, "schwarz_p": 3.0, "schwarz_d": 2**0.5}
_COLUMNS = 240  # along each of two axes, for the volume; it is then right to about 1e-5 of the cell
_ROUNDING = 1e-12


def level_function(name: str, phases: Array) -> Array:
    """(...,): g at the phases (..., 3), which are X, Y and Z in radians."""
    (sx, sy, sz), (cx, cy, cz) = (np.moveaxis(wave(phases), -1, 0) for wave in (np.sin, np.cos))
    if name == "gyroid":
        return sx * cy + sy * cz + sz * cx
    if name == "schwarz_p":
        return cx + cy + cz
    return sx * (sy * sz + cy * cz) + cx * (sy * cz + cy * sz)


@lru_cache(maxsize=len(PEAKS))
def _columns(name: str) -> tuple[Array, Array]:
    """The mean and the amplitude of g along lines parallel to z, on each of which it is a sinusoid."""
    across = 2 * np.pi * (np.arange(_COLUMNS) + 0.5) / _COLUMNS
    phases = np.stack(np.meshgrid(across, across, np.pi * np.array([0, 0.5, 1]), indexing="ij"), axis=-1)
    start, quarter, half = level_function(name, phases).reshape(-1, 3).T
    mean = (start + half) / 2
    return mean, np.hypot(start - mean, quarter - mean) + _ROUNDING


def share_below(name: str, level: float) -> float:
    """The share of the volume in which g < level."""
    mean, amplitude = _columns(name)
    return float(0.5 + np.arcsin(np.clip((level - mean) / amplitude, -1, 1)).mean() / np.pi)


@lru_cache(maxsize=64)
def level_of(name: str, is_sheet: bool, fill: float) -> float:
    """The level at which a network or a sheet fills this share of the volume."""
    from scipy.optimize import brentq

    # Shifting or inverting the cell changes the sign of g, so that a sheet has half of its fill above 0.
    share = (1 + fill) / 2 if is_sheet else fill
    peak = PEAKS[name] + _ROUNDING
    level = brentq(lambda level: share_below(name, level) - share, -peak, peak, xtol=_ROUNDING)
    return round(level, 11) + 0.0


@dataclass(frozen=True)
class MinimalSurface:
    """One period of the region g < `level`, or |g| < `level` for a sheet, with X = 2πx / periods[0] etc.

    The periods are those of the lattice, so that the shape's images join.
    """

    name: str
    level: float
    periods: tuple[float, float, float]
    is_sheet: bool = False

    def values(self, points: Array) -> Array:
        """(...,): g at points (..., 3) in the shape's own frame, in any period."""
        return level_function(self.name, 2 * np.pi * points / self.periods)

    def contains(self, points: Array) -> Array:
        inside = (np.abs(points) <= np.array(self.periods) / 2 + _ROUNDING).all(axis=1)
        values = self.values(points[inside])
        inside[inside] = (np.abs(values) if self.is_sheet else values) < self.level
        return inside

    @property
    def volume(self) -> float:
        share = share_below(self.name, self.level)
        return float((2 * share - 1 if self.is_sheet else share) * np.prod(self.periods))

    def skeleton(self) -> list[tuple[Array, Array]]:
        """Each node (3,) of the channels in one period, with the bonds (n, 3) to its nearest neighbours.

        The nodes are the minima of g, and for a sheet its maxima too. They have just the shape's symmetry.
        """
        eighths = np.array(list(product(np.arange(-4, 4) / 8, repeat=3)))
        values, found = level_function(self.name, 2 * np.pi * eighths), []
        for sign in (-1, 1) if self.is_sheet else (-1,):
            nodes = eighths[sign * values > PEAKS[self.name] - _ROUNDING]
            around = (nodes[:, None] + np.array(list(product((-1, 0, 1), repeat=3)))).reshape(-1, 3)
            for node in nodes:
                lengths = np.linalg.norm(bonds := around - node, axis=1)
                is_nearest = np.isclose(lengths, lengths[lengths > 0].min())
                found.append((node * self.periods, bonds[is_nearest] * self.periods))
        return found
