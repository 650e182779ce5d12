"""Summing the harmonic series anywhere in the cell."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.model import Polarization
from whitneyhom.waves import plane
from whitneyhom.waves.harmonics.boundary import Boundary, Harmonics, flux
from whitneyhom.waves.harmonics.radial import Layers, RadialTable
from whitneyhom.waves.harmonics.rod import Rod
from whitneyhom.whitney.quadrature import gauss

_POINTS_AT_ONCE = 4000


def sum_series(
    harmonics: Harmonics, layers: Layers, omega: float, coefficients: Array, points: Array
) -> tuple[Array, Array]:
    """u, ∂u/∂x and ∂u/∂y (3, points, waves), and each point's layer. In a conductor they are 0, and -1."""
    xy = np.array(points[:, :2], float)
    xy[np.hypot(*xy.T) < 1e-9] = 1e-9, 0.0  # polar coordinates fail on the axis
    radii = np.hypot(*xy.T)
    result = np.zeros((3, len(xy), coefficients.shape[1]), complex)
    reached = np.argsort(radii)[np.count_nonzero(radii < layers.bounds[0]) :]
    for start in range(0, len(reached), _POINTS_AT_ONCE):
        part = reached[start : start + _POINTS_AT_ONCE]
        table = RadialTable(layers, omega, harmonics.orders, radii[part])
        for number, (values, slopes) in enumerate(table.profiles(layers)):
            of_value, of_slope = harmonics.factors(xy[part], is_turned=number > 0)
            terms = of_value * values[harmonics.order].T + of_slope * slopes[harmonics.order].T
            result[:, part] += real_product(terms, coefficients)
    return result, np.searchsorted(layers.bounds[:-1], radii, side="right") - 1


@dataclass(frozen=True)
class RodFields:
    rod: Rod
    harmonics: Harmonics
    layers: Layers
    omega: float
    polarization: Polarization

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        (u, dx, dy), layer = sum_series(self.harmonics, self.layers, self.omega, coefficients, points)
        fluxes = flux(self.layers.alphas[layer, None], self.layers.gammas[layer, None], dx, dy)
        return plane.vector_fields(self.polarization, self.omega, u, *fluxes)

    def on_sides(self, boundary: Boundary) -> tuple[Array, Array]:
        """(rows, harmonics): the moments of u and of its flux along +x or +y, on the low and high sides."""
        table = RadialTable(self.layers, self.omega, self.harmonics.orders, boundary.radii)
        low = boundary.moments(boundary.traces(table, self.layers))
        return low, low * boundary.across

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        points, weights = self._polar_rule()
        fields = self.at(coefficients, phases, points)
        return np.einsum("p,pcw,pw->wc", weights, fields, np.exp(-1j * points @ k.T))

    def _polar_rule(self) -> tuple[Array, Array]:
        """A rule for the cell mean that has its panel ends on the interfaces and the cell's diagonals."""
        rod, (nodes, weights) = self.rod, gauss(self.harmonics.orders // 2 + 6)
        corner = np.arctan2(rod.height, rod.width)
        ends = np.array([-corner, corner, np.pi - corner, np.pi + corner, 2 * np.pi - corner])
        spans = np.diff(ends)[:, None]
        angles, angle_weights = (ends[:-1, None] + spans * (nodes + 0.5)).ravel(), (spans * weights).ravel()
        rays = np.array([np.cos(angles), np.sin(angles), 0 * angles]).T
        reach = 0.5 / np.abs(rays[:, :2] / [rod.width, rod.height]).max(axis=1)
        bounds = np.column_stack([np.tile(self.layers.bounds[:-1], (len(angles), 1)), reach])
        widths = np.diff(bounds)[..., None]
        radii = bounds[:, :-1, None] + widths * (nodes + 0.5)
        areas = angle_weights[:, None, None] * widths * weights * radii
        return (radii[..., None] * rays[:, None, None]).reshape(-1, 3), areas.ravel() / (
            rod.width * rod.height
        )
