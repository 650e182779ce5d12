"""The fields of a batch of waves, as V and I of each harmonic at the ends of each layer."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.board import Board
from whitneyhom.waves.moments.currents import spectrum
from whitneyhom.waves.moments.impedance import Transforms
from whitneyhom.waves.moments.kernel import Harmonics
from whitneyhom.waves.moments.lines import Lines
from whitneyhom.waves.moments.reduction import Basis
from whitneyhom.whitney.quadrature import gauss

# The largest |G| of a field near a sheet, in a square cell. It blurs the field over about a hundredth of it.
_FINEST = 200.0
# A harmonic that decays by this many nepers from the sheets to a point is left out of the field there.
# Under the window, half as many serve.
_NEPERS = 6.0
# The sum is cut off by exp(-(|G|/G₀)^this), with G₀ at this share of the last. That converges fast wherever
# the field is smooth, even in a sheet's plane.
_WINDOW_POWER, _WINDOW_WIDTH = 6, 0.7
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Amplitudes:
    """Arrays start with (waves, harmonics), and fields are in the board's axes.

    k: (waves, 2). vectors: (harmonics, 2), the G. sizes, axes: the `frames` of k + G. gamma: (..., layers).
    voltages, currents: (..., 2, layers, 2), for TE and TM, at the foot and the top of each layer.
    """

    board: Board
    lines: Lines
    k: Array
    vectors: Array
    sizes: Array
    axes: Array
    gamma: Array
    voltages: Array
    currents: Array

    def only(self, harmonics: Array) -> "Amplitudes":
        names = ("sizes", "axes", "gamma", "voltages", "currents")
        own = {name: getattr(self, name)[:, harmonics] for name in names}
        return replace(self, vectors=self.vectors[harmonics], **own)

    def _fields(self, voltages: Array, currents: Array, layers: Array) -> Array:
        """(waves, harmonics, 6, n): e and h from V and I (waves, harmonics, 2, n) in these layers (n,)."""
        found = np.empty((*self.sizes.shape, 6, len(layers)), complex)
        x, y = self.axes[..., 1, 0, None], self.axes[..., 1, 1, None]
        (te, tm), (back, across) = np.moveaxis(voltages, 2, 0), np.moveaxis(currents, 2, 0)
        normal, lines = (self.sizes / self.lines.omega[:, None])[..., None], self.lines
        found[:, :, 0], found[:, :, 1] = x * tm - y * te, y * tm + x * te
        found[:, :, 3], found[:, :, 4] = -y * across - x * back, x * across - y * back
        found[:, :, 2] = normal * across * (-1 / lines.eps[:, None, layers])
        found[:, :, 5] = normal * te * (1 / lines.mu[:, None, layers])
        return found

    def profile(self, heights: Array) -> Array:
        """(waves, harmonics, 6, n): e and h at these z (n,). On a node they are those above it."""
        levels = self.board.levels
        layers = np.searchsorted(levels[1:-1], heights, "right")
        gamma = self.gamma[..., layers]
        up, down = np.exp(gamma * (levels[layers] - heights)), np.exp(gamma * (heights - levels[layers + 1]))
        whole = 1 / (1 - (up * down) ** 2)
        foot, top = (up * (1 - down**2) * whole)[:, :, None], (down * (1 - up**2) * whole)[:, :, None]
        voltages, currents = (
            each[..., layers, 0] * foot + each[..., layers, 1] * top
            for each in (self.voltages, self.currents)
        )
        return self._fields(voltages, currents, layers)

    def on_face(self, factors: Array) -> Array:
        """(waves, harmonics, 6): e and h on the low face, as the mean of its two sides."""
        scale = np.stack([np.ones_like(factors), 1 / factors], -1)[:, None, None] / 2
        voltages, currents = (each[..., [0, -1], [0, 1]] * scale for each in (self.voltages, self.currents))
        return self._fields(voltages, currents, np.array([0, -1])).sum(axis=-1)

    def across(self) -> Array:
        """(waves, harmonics, 6): the integrals of e and h over the period."""
        weights = (np.tanh(self.gamma * self.lines.thickness / 2) / self.gamma)[:, :, None]
        voltages, currents = (
            (each[..., 0] + each[..., 1]) * weights for each in (self.voltages, self.currents)
        )
        return self._fields(voltages, currents, np.arange(len(self.lines.thickness))).sum(axis=-1)

    def summed(self, values: Array, places: Array) -> Array:
        """(waves, n, ...): the sum of `values` (waves, harmonics, ...) at points (n, 2) of the plane."""
        sums = np.exp(1j * places @ self.vectors.T) @ values.reshape(*values.shape[:2], -1)
        return (sums * np.exp(1j * self.k @ places.T)[..., None]).reshape(len(self.k), -1, *values.shape[2:])

    def at(self, points: Array) -> Array:
        """(points, 6, waves): e and h at Cartesian points (points, 3), all in the cell's axes."""
        local, found = points @ self.board.axes.T, np.empty((len(points), 6, len(self.k)), complex)
        heights, numbers = np.unique(local[:, 2].round(12), return_inverse=True)
        for number, height in enumerate(heights):
            values, own = self.profile(height[None])[..., 0], np.flatnonzero(numbers == number)
            for part in np.array_split(own, 1 + len(own) * len(self.vectors) // _VALUES_AT_ONCE):
                found[part] = self.summed(values, local[part, :2]).transpose(1, 2, 0)
        return self.board.to_cell @ found


def sheet_currents(board: Board, spectra: Array, axes: Array) -> Array:
    """(waves, harmonics, 2, planes): the TE and TM parts of J, from its transform (waves, harmonics, ...)."""
    currents = spectra.reshape(*spectra.shape[:2], 1, -1, 2) / board.area
    return currents[..., 0] * axes[..., 0, None] + currents[..., 1] * axes[..., 1, None]


def depth_rule(board: Board, order: int) -> tuple[Array, Array]:
    """Gauss's z in each layer, and weights that give the mean over the period."""
    (nodes, weights), thickness = gauss(order), np.diff(board.levels)[:, None]
    heights = board.levels[:-1, None] + thickness * (nodes + 0.5)
    return heights.ravel(), (thickness * weights).ravel() / board.period


class Details:
    """The transforms of a basis at as many harmonics as a field needs. They are made when first asked for."""

    def __init__(self, basis: Basis) -> None:
        self._basis, self._board, self._finer = basis, basis.impedance.board, dict[float, Transforms]()

    def transforms(self, distance: float) -> tuple[Transforms, Array]:
        """Those for a field at this distance from the sheets, and their window (harmonics,)."""
        basis, impedance, finest = self._basis, self._basis.impedance, _FINEST / np.sqrt(self._board.area)
        cut = impedance.kernel.cut
        if cut * distance >= _NEPERS:
            return basis.transforms, np.ones(len(impedance.harmonics))
        cut = max(cut, finest / 2 if finest * distance >= _NEPERS else finest)
        if cut not in self._finer:
            harmonics = Harmonics(self._board, cut)
            spectra = [
                spectrum(p.currents, harmonics.orders, impedance.reach, p.change @ basis.vectors[p.rows])
                for p in impedance.planes
            ]
            self._finer[cut] = Transforms(harmonics, spectra, basis.count)
        lengths = np.linalg.norm(self._finer[cut].harmonics.vectors, axis=1)
        return self._finer[cut], np.exp(-((lengths / (_WINDOW_WIDTH * cut)) ** _WINDOW_POWER))

    def at(self, points: Array, amplitudes: Callable[[Transforms, Array], Amplitudes]) -> Array:
        """As `Amplitudes.at`, for waves that `amplitudes` makes from transforms and their window."""
        board = self._board
        gaps = np.abs((points @ board.axes[2])[:, None] - board.levels[list(board.patterns)])
        distance = np.minimum(gaps, np.abs(board.period - gaps)).min(initial=np.inf)
        return amplitudes(*self.transforms(distance)).at(points)
