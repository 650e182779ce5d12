"""The static fields of a stack, in closed form: the normal flux and the tangential field are uniform."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Polarization
from whitneyhom.cell.uniformity import Stack
from whitneyhom.waves.interface import COMPONENTS, Statics
from whitneyhom.waves.layers.slices import stack_axes


def stack_statics(stack: Stack, lattice: Lattice, media: Media, polarization: Polarization) -> Statics:
    (axes, period), applied = stack_axes(stack, lattice), np.array(COMPONENTS[polarization])
    tensors = np.array([media[region].tensors for region in stack.regions])
    # By layer and for e and h: from the field to the three components that are the same in all layers.
    to_uniform = np.broadcast_to(axes + 0j, tensors.shape).copy()
    to_uniform[..., 0, :] = axes[0] @ tensors
    shares, fields = np.diff(stack.levels), np.linalg.inv(to_uniform)
    fields = fields @ np.linalg.inv(lattice.matrix @ np.tensordot(shares, fields, 1))

    def as_columns(blocks: Array) -> Array:
        """(layers, 6, problems)."""
        return np.einsum("lfij,fg->lfigj", blocks, np.eye(2)).reshape(-1, 6, 6)[..., applied]

    def at(points: Array) -> Array:
        return as_columns(fields)[np.searchsorted(stack.levels[1:-1], points @ axes[0] / period)]

    return Statics(applied, np.tensordot(shares, as_columns(tensors @ fields), 1).T, at)
