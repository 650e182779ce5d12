"""Bloch conditions on Legendre moments of the cell's sides, for the field and its flux."""

from functools import cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Direction
from whitneyhom.waves.harmonics.radial import Layers, RadialTable
from whitneyhom.waves.polynomial import STEEPEST_DECAY, bloch_eigenpairs
from whitneyhom.whitney.quadrature import gauss

# Of the waves along an axis or a diagonal, this many evanescent pairs are kept; the rest decay far faster.
_EVANESCENT_PAIRS = 4


class Harmonics:
    """The functions cos nφ and sin nφ, `count` of each of the four parities under x → -x and y → -y."""

    def __init__(self, count: int) -> None:
        even = 2 * np.arange(count)
        self.order = np.concatenate([even, even + 1, even + 1, even + 2])
        self.odd = np.repeat([[0, 0], [1, 0], [0, 1], [1, 1]], count, axis=0)
        self.orders = 2 * count + 1

    def factors(self, points: Array, is_turned: bool = False) -> tuple[Array, Array]:
        """At points (n, 2), the factors of Rₙ and of r Rₙ' in (u, ∂u/∂x, ∂u/∂y), each (3, n, harmonics).

        With `is_turned`, those of the part that gyration adds: i sin nφ to cos nφ, and -i cos nφ to sin nφ.
        """
        x, y = points[:, :1], points[:, 1:2]
        angle = self.order * np.arctan2(y, x) - np.pi / 2 * (self.odd[:, 1] + is_turned)
        value, turn = np.cos(angle), -self.order * np.sin(angle)
        if is_turned:
            value, turn = 1j * value, 1j * turn
        r2 = x**2 + y**2
        return (
            np.array([value, -y * turn / r2, x * turn / r2]),
            np.array([0 * value, x * value / r2, y * value / r2]),
        )


def flux(alpha: Array, gamma: Array, dx: Array, dy: Array) -> tuple[Array, Array]:
    """A grad u."""
    return (alpha * dx + gamma * dy, alpha * dy - gamma * dx) if gamma.any() else (alpha * dx, alpha * dy)


class Boundary:
    """Samples on the left side, on the bottom side and at the corner between them; the rest is symmetry.

    A row of `moments` is one Legendre moment of u or of its flux across a side, left ones first.
    Leading axes of arrays are frequencies. Gyration takes away the mirrors, and leaves the inversion.
    """

    def __init__(self, width: float, height: float, count: int, has_mirrors: bool) -> None:
        self.harmonics, self.has_mirrors = Harmonics(count), has_mirrors
        # Each side gets moments in proportion to the angle that it subtends, like the harmonics' zeros.
        on_left = int(np.clip(round(count * np.arctan2(height, width) / (np.pi / 2)), 1, count - 1))
        nodes, self.weights = gauss(2 * count + 6)
        self.sides = slice(0, len(nodes)), slice(len(nodes), 2 * len(nodes))
        low = np.full(len(nodes), -0.5)
        self.u = np.array([[*low, *nodes, -0.5], [*nodes, *low, -0.5], np.zeros(2 * len(nodes) + 1)]).T
        points = self.u[:, :2] * [width, height]
        self.radii, self._radius_of = np.unique(np.round(np.hypot(*points.T), 15), return_inverse=True)
        self._factors = [self.harmonics.factors(points, is_turned) for is_turned in (False, True)]
        self._tests = [
            np.polynomial.legendre.legvander(2 * nodes, 2 * n - 1).T * self.weights
            for n in (on_left, count - on_left)
        ]
        rows = [
            (axis, derivative, degree % 2)
            for axis in (0, 1)
            for derivative in (0, 1)
            for degree in range(len(self._tests[axis]))
        ]
        self.axis, self.derivative, along = np.array(rows).T
        # With mirrors, a moment sees only the harmonics that have its own parity along the side.
        self._seen = (along[:, None] == self.harmonics.odd[:, 1 - self.axis].T) | (not has_mirrors)
        # By inversion, on the high side it either repeats (+1) or changes sign (-1).
        self.across = (-1) ** ((along + self.derivative)[:, None] + self.harmonics.order)
        self._blocks = cache(self._find_blocks)

    def samples(self, table: RadialTable, layers: Layers) -> Array:
        """(3, ..., samples, harmonics): u and the two components of A grad u. `table` is made at `radii`."""
        parts = []
        for profile, (of_value, of_slope) in zip(table.profiles(layers), self._factors, strict=False):
            values, slopes = (
                np.moveaxis(each, 0, -1).take(self.harmonics.order, axis=-1).take(self._radius_of, axis=-2)
                for each in profile
            )
            parts.append(
                [of_value[0] * values, *(of_value[i] * values + of_slope[i] * slopes for i in (1, 2))]
            )
        u, dx, dy = np.sum(parts, axis=0) if parts[1:] else parts[0]
        alphas = layers.alphas.real if layers.lossless.all() else layers.alphas
        return np.array([u, *flux(alphas[..., -1, None, None], layers.gammas[..., -1, None, None], dx, dy)])

    def moments(self, samples: Array) -> Array:
        """(..., rows, harmonics), on the low sides."""
        parts = [self._tests[a] @ samples[d][..., self.sides[a], :] for a in (0, 1) for d in (0, 1 + a)]
        return np.concatenate(parts, axis=-2) * self._seen

    def waves(self, moments: Array, direction: Direction) -> tuple[Array, Array]:
        """Phases (frequencies, waves), padded with NaN, and coefficients (frequencies, harmonics, waves)."""
        if max(map(abs, direction)) == 1:
            return self._symmetric_waves(moments, direction)
        power = np.array(direction)[self.axis, None]
        # high = λᵖ low, with negative powers moved to the other side
        factors = {
            n: self.across * (np.maximum(-power, 0) == n) - (np.maximum(power, 0) == n)
            for n in range(1, max(map(abs, direction)) + 1)
        }
        found = [
            bloch_eigenpairs(matrix * (self.across - 1), {n: matrix * f for n, f in factors.items()})
            for matrix in moments
        ]
        phases = np.full((len(found), max(len(theta) for theta, _ in found)), complex(np.nan, np.nan))
        coefficients = np.zeros((*moments.shape[::2], phases.shape[1]), complex)
        for i, (theta, vectors) in enumerate(found):
            phases[i, : len(theta)], coefficients[i, :, : len(theta)] = theta, vectors
        return phases, coefficients

    def _symmetric_waves(self, moments: Array, direction: Direction) -> tuple[Array, Array]:
        """Along axes and diagonals, high - low = s (high + low) with s = (λ - 1)/(λ + 1).

        Inversion splits the harmonics into even and odd ones, which this couples only through s. What is left
        is a small eigenproblem for 1/s², which also keeps its accuracy at low frequency.
        """
        even, odd = self._blocks(direction)
        responses, transfers = [], []
        for (rows, columns, loads), (other_rows, _, other_loads) in ((even, odd), (odd, even)):
            response = np.linalg.solve(moments[:, rows[:, None], columns], -loads)
            responses.append(response)
            transfers.append(moments[:, other_rows[other_loads.any(axis=1), None], columns] @ response)
        values, vectors = np.linalg.eig(transfers[1] @ transfers[0])
        inverse_s = np.sqrt(values.astype(complex))
        with np.errstate(divide="ignore", invalid="ignore"):
            phases = -2j * np.arctanh(1 / inverse_s)
        decay = np.abs(phases.imag)
        phases[~(decay < STEEPEST_DECAY)] = complex(np.nan, np.nan)
        kept = np.argsort(decay)[:, : (decay < 1e-3).sum(axis=1).max() + _EVANESCENT_PAIRS]
        phases, inverse_s = (np.take_along_axis(x, kept, axis=-1) for x in (phases, inverse_s))
        vectors = np.take_along_axis(vectors, kept[:, None], axis=-1)
        coefficients = np.zeros((*moments.shape[::2], 2 * kept.shape[1]), complex)
        coefficients[:, even[1]] = np.tile(responses[0] @ vectors, 2)
        odd_part = responses[1] @ (transfers[0] @ vectors) / inverse_s[:, None]
        coefficients[:, odd[1]] = np.concatenate([odd_part, -odd_part], axis=-1)
        return np.hstack([phases, -phases]), coefficients

    def _find_blocks(self, direction: Direction) -> list[tuple[Array, Array, Array]]:
        """For each parity under inversion: the rows in which it jumps, its columns, and the rows' factor p.

        Along an axis, waves that are odd in a mirror cannot couple to a plane wave and are left out.
        """
        odd = self.harmonics.odd
        wanted = ~(odd * (np.array(direction[:2]) == 0)).any(axis=1) | (not self.has_mirrors)
        blocks = []
        for parity in (0, 1):
            columns = np.flatnonzero(wanted & (odd.sum(axis=1) % 2 == parity))
            rows = np.flatnonzero((self._seen & (self.across < 0))[:, columns].any(axis=1))
            power = np.array(direction)[self.axis[rows]]
            blocks.append((rows, columns, np.diag(power.astype(float))[:, power != 0]))
        return blocks

    def potential(self, moments: Array, axis: int) -> Array:
        """(harmonics,): the static solution that rises by 1 across `axis`, and is otherwise periodic."""
        odd = self.harmonics.odd
        columns = np.flatnonzero((odd.sum(axis=1) == 1) & ((odd[:, axis] == 1) | (not self.has_mirrors)))
        rows = np.flatnonzero((self._seen & (self.across < 0))[:, columns].any(axis=1))
        mean_on_low_side = rows == np.flatnonzero(self.axis == axis)[0]
        coefficients = np.zeros(moments.shape[1], complex)
        coefficients[columns] = np.linalg.solve(moments[rows[:, None], columns], -0.5 * mean_on_low_side)
        return coefficients


@cache
def boundary(width: float, height: float, count: int, has_mirrors: bool) -> Boundary:
    return Boundary(width, height, count, has_mirrors)
