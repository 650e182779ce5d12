"""The whole cell's fields, from a mesh of the part between its mirrors."""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding, component_maps, reflections
from whitneyhom.waves.fem.space.discretization import Discretization
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle


@dataclass(frozen=True)
class MirroredHandle(MeshHandle):
    """A handle on the part's mesh, which takes the local coefficients and points of the whole cell."""

    unfolding: Unfolding

    def evaluate(self, local: Array, points: Array) -> tuple[Array, Array]:
        vectors, maps = self.space.geometry.lattice.matrix, component_maps(self.space)
        u, copies = self.unfolding.fold(points @ np.linalg.inv(vectors))
        values = np.zeros((len(points), maps.shape[1], local.shape[-1]), complex)
        regions = np.zeros(len(points), int)
        for copy in np.unique(copies):
            own = copies == copy
            found, regions[own] = super().evaluate(local[copy :: len(maps)], u[own] @ vectors)
            values[own] = maps[copy] @ found
        return values, regions

    def phased_means(self, local: Array, k: Array) -> Array:
        """The image Rr + t of the part has the phases of the wave vector Rk, times exp(-ik·t)."""
        maps, steps = component_maps(self.space), self.unfolding.offsets @ self.space.geometry.lattice.matrix
        local = local.reshape(-1, len(maps), *local.shape[1:]) * np.exp(-1j * steps @ k.T)[:, :, None]
        side_by_side = local.swapaxes(1, 2).reshape(len(local), local.shape[2], -1)
        means = super().phased_means(side_by_side, (k @ reflections(self.space)).reshape(-1, 3))
        return np.einsum("cij,rjcw->riw", maps, means.reshape(*means.shape[:2], len(maps), len(k)))


def whole_cell_handle(handle: MeshHandle, part: Discretization) -> MeshHandle:
    """A handle that evaluates the whole cell's fields, whether or not `part` lies between mirrors."""
    if not handle.space.sizes.mirrors:
        return handle
    return MirroredHandle(handle.space, handle.attempt, handle.matrix_bytes, Unfolding.of(part))
