"""The fields of Bloch waves on a mesh, at any point and in the mean."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.terms import vector_fields


@dataclass(frozen=True)
class MeshFields:
    """`local` takes the coefficients and phases of waves to the whole cell's (elements, n, waves)."""

    handle: MeshHandle
    polarization: Polarization
    frequency: float
    media: Media
    local: Callable[[Array, Array], Array]

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    def vector_fields(self, values: Array, regions: Array) -> Array:
        return vector_fields(values, regions, self.media, self.omega, self.polarization)

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        local = self.local(coefficients, phases)
        return self.vector_fields(*self.handle.evaluate(local, points))

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        means = self.handle.phased_means(self.local(coefficients, phases), k)
        return self.vector_fields(means, np.arange(len(means))).sum(axis=0).T
