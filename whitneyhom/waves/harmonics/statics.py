"""The static fields of a rod lattice."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.harmonics.boundary import Boundary
from whitneyhom.waves.harmonics.fields import sum_series
from whitneyhom.waves.harmonics.radial import Layers, RadialTable
from whitneyhom.waves.interface import SHORTED, Statics


def rod_statics(boundary: Boundary, layers: Layers, area: float, polarization: Polarization) -> Statics:
    """The in-plane field comes from a potential. The field along z is uniform, outside conductors."""
    # With Hz the in-plane field is e, and with Ez it is h.
    in_plane, along_z = (0, 5) if polarization == "Hz" else (3, 2)
    samples = boundary.samples(RadialTable(layers, 0.0, boundary.harmonics.orders, boundary.radii), layers)
    moments = boundary.moments(samples)
    potentials = np.array([boundary.potential(moments, axis) for axis in (0, 1)]).T
    means = np.zeros((3, 6), complex)
    for axis, side in enumerate(boundary.sides):
        means[:2, in_plane + axis] = boundary.weights @ samples[1 + axis, side] @ potentials
    means[2, along_z] = layers.betas @ np.diff(np.pi * layers.bounds[:-1] ** 2 / area, append=1.0)
    count = 2 if polarization == "Ez" and layers.bounds[0] else 3

    def fields(points: Array) -> Array:
        (_, dx, dy), layer = sum_series(boundary.harmonics, layers, 0.0, potentials, points)
        result = np.zeros((len(points), 6, 3), complex)
        result[:, in_plane, :2], result[:, in_plane + 1, :2], result[:, along_z, 2] = dx, dy, layer >= 0
        return result[..., :count]

    applied = np.array([in_plane, in_plane + 1, along_z])
    return Statics(applied[:count], means[:count], fields, (SHORTED,) * (count < 3))
