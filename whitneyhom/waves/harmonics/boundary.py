"""The harmonics, and the Legendre moments of their field and its flux on the cell's sides."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.harmonics.radial import RadialTable, Shells
from whitneyhom.whitney.quadrature import gauss


class Harmonics:
    """The functions cos nφ and sin nφ, `count` of each of the four parities under x → -x and y → -y."""

    def __init__(self, count: int) -> None:
        even = 2 * np.arange(count)
        self.order = np.concatenate([even, even + 1, even + 1, even + 2])
        self.odd = np.repeat([[0, 0], [1, 0], [0, 1], [1, 1]], count, axis=0)
        self.orders = 2 * count + 1
        # (2, orders, harmonics): each as a sum of exp(inφ) and exp(-inφ).
        plus = (np.arange(self.orders)[:, None] == self.order) * (-1j) ** self.odd[:, 1] / 2
        self.exponentials = np.array([plus, plus.conj()])

    def factors(self, points: Array, is_turned: bool = False) -> tuple[Array, Array]:
        """At points (n, 2), the factors of Rₙ and of r Rₙ' in (u, ∂u/∂x, ∂u/∂y), each (3, n, harmonics).

        With `is_turned`, those of the part that gyration adds: i sin nφ to cos nφ, and -i cos nφ to sin nφ.
        Its Rₙ is half the difference of the profiles of exp(±inφ), and the main part's is their mean.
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
    """The x and y components of the flux A grad u, with A as in `radial`."""
    return alpha * dx + gamma * dy, alpha * dy - gamma * dx


class Boundary:
    """The cell's left side, its bottom side and the corner between them. Inversion gives the other sides.

    Traces have the Legendre moments of each side, at `sides`, and last the value at the corner. A row of
    `moments` is one moment of u or of its flux across a side, left ones first.
    A gyrotropic rod has no mirror symmetry, but keeps the inversion.
    """

    def __init__(self, width: float, height: float, count: int, has_mirrors: bool) -> None:
        self.harmonics, self.has_mirrors = Harmonics(count), has_mirrors
        self.count, self.is_square = count, width == height
        # Each side gets moments in proportion to the angle that it subtends, like the harmonics' zeros.
        on_left = int(np.clip(round(count * np.arctan2(height, width) / (np.pi / 2)), 1, count - 1))
        self.sides = slice(0, 2 * on_left), slice(2 * on_left, 2 * count)
        side_of = np.repeat([0, 1], [2 * on_left, 2 * (count - on_left)])
        degree = np.arange(2 * count) - 2 * on_left * side_of

        # Each harmonic is even or odd along a side, so half of the side is sampled.
        nodes, weights = gauss(2 * count + 6)
        nodes, weights = nodes[nodes > 0], 2 * weights[nodes > 0]
        low = np.full(len(nodes), -0.5)
        points = np.array([[*low, *nodes, -0.5], [*nodes, *low, -0.5]]).T * [width, height]
        self.radii, self._radius_of = np.unique(np.round(np.hypot(*points.T), 15), return_inverse=True)
        self._factors = [self.harmonics.factors(points, is_turned) for is_turned in (False, True)]
        tests = legvander(2 * nodes, degree.max())[:, degree] * weights[:, None]
        self._tests = np.pad(np.vstack([tests * (side_of == 0), tests * (side_of == 1)]), (0, 1)).T
        self._tests[-1, -1] = 1
        # (3, harmonics, moments): whether u, ∂u/∂x or ∂u/∂y has the moment's parity along the side.
        is_along = np.array([0 * side_of, side_of, 1 - side_of])[:, None]
        matches = (self.harmonics.odd[:, 1 - side_of] + is_along + degree) % 2 == 0
        self._matches = [
            np.pad(each, ((0, 0), (0, 0), (0, 1)), constant_values=True).mT.astype(float, order="C")
            for each in (matches, ~matches)
        ]

        rows = [(a, d, i) for a in (0, 1) for d in (0, 1) for i in np.flatnonzero(side_of == a)]
        self.axis, self.derivative, self._place = np.array(rows).T
        # By inversion, on the high side a moment either repeats (+1) or changes sign (-1).
        self.across = (-1) ** ((degree[self._place] + self.derivative)[:, None] + self.harmonics.order)
        # (rows, harmonics): where the high side differs from the low one.
        self.jumps = (self.across < 0) & (matches[0][:, self._place].T | (not has_mirrors))

    def traces(self, table: RadialTable, shells: Shells) -> Array:
        """(3, ..., moments + 1, harmonics): the traces of u and A grad u. `table` is made at `radii`."""
        profiles = table.profiles(shells)
        if not shells.is_gyrotropic:
            traces = self._part(*profiles[0], 0)
            alphas = shells.alphas if np.iscomplexobj(traces) else shells.alphas.real
            traces[1:] *= alphas[..., -1, None, None]
            return traces
        (plus, d_plus), (minus, d_minus) = profiles
        u, dx, dy = (
            self._part(plus + minus, d_plus + d_minus, 0) + self._part(plus - minus, d_plus - d_minus, 1)
        ) / 2
        return np.array(
            [u, *flux(shells.alphas[..., -1, None, None], shells.gammas[..., -1, None, None], dx, dy)]
        )

    def _part(self, values: Array, slopes: Array, turns: int) -> Array:
        """The traces of u and grad u, for one profile; see `Harmonics.factors`."""
        # (..., samples, harmonics)
        values, slopes = (
            np.moveaxis(each, 0, -1).take(self.harmonics.order, axis=-1).take(self._radius_of, axis=-2)
            for each in (values, slopes)
        )
        (of_value, of_slope), leading = self._factors[turns], tuple(range(1, values.ndim - 1))
        samples = np.expand_dims(of_value, leading) * values
        for i in (1, 2):
            samples[i] += of_slope[i] * slopes
        traces = real_product(self._tests, samples)
        traces *= np.expand_dims(self._matches[turns], leading)
        return traces

    def moments(self, traces: Array) -> Array:
        """(..., rows, harmonics): the moments of u and its normal flux on the left and bottom sides."""
        return np.moveaxis(traces, 0, -3)[..., self.derivative * (1 + self.axis), self._place, :]


@lru_cache(maxsize=32)
def boundary(width: float, height: float, count: int, has_mirrors: bool) -> Boundary:
    return Boundary(width, height, count, has_mirrors)
