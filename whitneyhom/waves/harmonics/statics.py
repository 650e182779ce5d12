"""The static fields of a rod lattice."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.harmonics.fields import sum_series
from whitneyhom.waves.harmonics.radial import RadialTable, Shells
from whitneyhom.waves.interface import SHORTED, Statics


def rod_statics(boundary: Boundary, shells: Shells, area: float, polarization: Polarization) -> Statics:
    """The in-plane field comes from a potential. The field along z is uniform, outside conductors."""
    # With Hz the in-plane field is e, and with Ez it is h.
    in_plane, along_z = (0, 5) if polarization == "Hz" else (3, 2)
    traces = boundary.traces(RadialTable(shells, 0.0, boundary.harmonics.orders, boundary.radii), shells)
    moments = boundary.moments(traces)
    potentials = np.array([_potential(boundary, moments, axis) for axis in (0, 1)]).T
    means = np.zeros((3, 6), complex)
    for axis, side in enumerate(boundary.sides):
        means[:2, in_plane + axis] = traces[1 + axis, side.start] @ potentials
    means[2, along_z] = shells.betas @ np.diff(np.pi * shells.bounds[:-1] ** 2 / area, append=1.0)
    count = 2 if polarization == "Ez" and shells.bounds[0] else 3

    def fields(points: Array) -> Array:
        (_, dx, dy), shell = sum_series(boundary.harmonics, shells, 0.0, potentials, points)
        result = np.zeros((len(points), 6, 3), complex)
        result[:, in_plane, :2], result[:, in_plane + 1, :2], result[:, along_z, 2] = dx, dy, shell >= 0
        return result[..., :count]

    applied = np.array([in_plane, in_plane + 1, along_z])
    return Statics(applied[:count], means[:count], fields, (SHORTED,) * (count < 3))


def _potential(boundary: Boundary, moments: Array, axis: int) -> Array:
    """(harmonics,): the solution that rises by 1 across `axis`, and is otherwise periodic."""
    odd = boundary.harmonics.odd
    columns = np.flatnonzero((odd.sum(axis=1) == 1) & ((odd[:, axis] == 1) | (not boundary.has_mirrors)))
    rows = np.flatnonzero(boundary.jumps[:, columns].any(axis=1))
    mean_on_low_side = rows == np.flatnonzero(boundary.axis == axis)[0]
    coefficients = np.zeros(moments.shape[1], complex)
    coefficients[columns] = np.linalg.solve(moments[rows[:, None], columns], -0.5 * mean_on_low_side)
    return coefficients
