"""Summing the harmonic series anywhere in the cell."""

from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.waves import plane
from whitneyhom.waves.harmonics.boundary import Boundary, Harmonics, flux
from whitneyhom.waves.harmonics.radial import RadialTable, Shells
from whitneyhom.waves.harmonics.rod import Rod
from whitneyhom.whitney.quadrature import gauss

_POINTS_AT_ONCE = 1000  # their terms then stay in the processor's cache
_OFF_AXIS = 1e-9  # polar coordinates fail on the axis


def sum_series(
    harmonics: Harmonics, shells: Shells, omega: float, coefficients: Array, points: Array
) -> tuple[Array, Array]:
    """u, ∂u/∂x and ∂u/∂y (3, points, waves), and each point's shell. In a conductor they are 0, and -1."""
    places = points[:, 0] + 1j * points[:, 1]
    places[np.abs(places) < _OFF_AXIS] = _OFF_AXIS
    radii, orders = np.abs(places), np.arange(harmonics.orders)[:, None]
    plus, minus = harmonics.exponentials @ coefficients
    result = np.zeros((3, len(places), coefficients.shape[1]), complex)
    reached = np.argsort(radii)[np.count_nonzero(radii < shells.bounds[0]) :]
    for start in range(0, len(reached), _POINTS_AT_ONCE):
        part = reached[start : start + _POINTS_AT_ONCE]
        # Symmetry repeats most radii, up to rounding.
        _, first, radius_of = np.unique(radii[part].round(15), return_index=True, return_inverse=True)
        profiles = RadialTable(shells, omega, harmonics.orders, radii[part][first]).profiles(shells)
        turn = places[part, None] / radii[part, None]
        waves = np.cumprod(np.where(orders.T, turn, 1), axis=1)
        u = outward = around = 0
        senses = (1, plus, waves, profiles[0]), (-1, minus, waves.conj(), profiles[-1])
        for sign, amplitudes, factors, (values, slopes) in senses:
            terms = values.T[radius_of] * factors
            u, around = u + terms @ amplitudes, around + terms @ (1j * sign * orders * amplitudes)
            outward = outward + slopes.T[radius_of] * factors @ amplitudes
        cos, sin = turn.real / radii[part, None], turn.imag / radii[part, None]
        result[:, part] = u, cos * outward - sin * around, sin * outward + cos * around
    return result, np.searchsorted(shells.bounds[:-1], radii, side="right") - 1


@dataclass(frozen=True)
class RodFields:
    """The fields of any coefficients of the harmonics, at one frequency: see `interface.Fields`."""

    rod: Rod
    harmonics: Harmonics
    shells: Shells
    omega: float
    polarization: Polarization
    _means: dict[bytes, Array] = field(default_factory=dict)

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        (u, dx, dy), shell = sum_series(self.harmonics, self.shells, self.omega, coefficients, points)
        fluxes = flux(self.shells.alphas[shell, None], self.shells.gammas[shell, None], dx, dy)
        return plane.vector_fields(self.polarization, self.omega, u, *fluxes)

    def on_sides(self, boundary: Boundary) -> tuple[Array, Array]:
        """(rows, harmonics): the moments of u and of its flux along +x or +y, on the low and high sides."""
        table = RadialTable(self.shells, self.omega, self.harmonics.orders, boundary.radii)
        low = boundary.moments(boundary.traces(table, self.shells))
        return low, low * boundary.across

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        if (key := coefficients.tobytes() + k.tobytes()) not in self._means:  # a turned copy asks again
            points, weights = self._polar_rule()
            fields = self.at(coefficients, phases, points)
            self._means[key] = np.einsum("pcw,pw->wc", fields, weights[:, None] * np.exp(-1j * points @ k.T))
        return self._means[key]

    def _polar_rule(self) -> tuple[Array, Array]:
        """A quadrature for the cell mean, whose panels end on the interfaces and the cell's diagonals."""
        rod, (nodes, weights) = self.rod, gauss(self.harmonics.orders // 2 + 6)
        corner = np.arctan2(rod.height, rod.width)
        ends = np.array([-corner, corner, np.pi - corner, np.pi + corner, 2 * np.pi - corner])
        spans = np.diff(ends)[:, None]
        angles, angle_weights = (ends[:-1, None] + spans * (nodes + 0.5)).ravel(), (spans * weights).ravel()
        rays = np.array([np.cos(angles), np.sin(angles), 0 * angles]).T
        reach = 0.5 / np.abs(rays[:, :2] / [rod.width, rod.height]).max(axis=1)
        bounds = np.column_stack([np.tile(self.shells.bounds[:-1], (len(angles), 1)), reach])
        widths = np.diff(bounds)[..., None]
        radii = bounds[:, :-1, None] + widths * (nodes + 0.5)
        areas = angle_weights[:, None, None] * widths * weights * radii
        return (radii[..., None] * rays[:, None, None]).reshape(-1, 3), areas.ravel() / (
            rod.width * rod.height
        )
