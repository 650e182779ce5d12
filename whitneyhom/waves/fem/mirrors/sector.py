"""The fields along one direction that are even or odd in each mirror which contains it.

Q(1) has one block for each parity; see `blocks`. The Bloch factor couples only those blocks that agree on the
mirrors which contain the direction, and these make up a sector.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.fem.mirrors.blocks import MirrorBlocks
from whitneyhom.waves.fem.mirrors.gluing import Gluing
from whitneyhom.waves.fem.mirrors.parity import parity_sign, parity_transform
from whitneyhom.waves.fem.space.discretization import Samples


class Sector:
    """The unknowns of one sector, and the maps from them to the cell's fields.

    A vector has the entry unknown·len(parities) + block, which is zero if that block holds the unknown at
    zero.

    free: (unknowns, blocks), the entries that are not held at zero.
    count: how many polarizations of a plane wave the sector has.
    near: the matrix that takes a vector to the values `Gluing.near`.
    """

    def __init__(self, gluing: Gluing, blocks: MirrorBlocks, parity: int, count: int) -> None:
        self.gluing, self.operator, self.direction = gluing, gluing.operator, gluing.direction
        self.blocks, self._parity, self.count = blocks, parity, count
        self.parities = parity | gluing.images
        self.free = np.column_stack([blocks.free(each) for each in self.parities])
        self.unknowns = self.free.size
        # Orthogonal, so that the weak form is the sum over the blocks as it is over the images.
        on_images = kron(eye_array(len(self.free)), parity_transform(gluing.crossed), format="csr")
        self._on_images = csr_array(on_images @ diags_array(1.0 * self.free.ravel()))
        self.near = self._on_images[gluing.near]

    def periodic_terms(self, vectors: Array) -> list[Array]:
        """The product of each Qₜ(1) with `vectors` (unknowns, m). Rows that are not free mean nothing."""
        products = self.operator.periodic_terms(vectors.reshape(len(self.free), -1))
        return [product.reshape(vectors.shape) for product in products]

    def images_of(self, copies: Array) -> tuple[Array, Array]:
        """For each copy, the image that has the same field, and the sign between the two."""
        images = np.searchsorted(self.gluing.images, copies & self.gluing.crossed)
        return images, parity_sign(self._parity, copies)

    def _places(self, elements: Array, copies: Array) -> tuple[Array, Array]:
        """Each (..., n): which value on the images a local coefficient is, and its sign, 0 if it is held."""
        (image, signs), dofs = self.images_of(copies[..., None]), self.operator.dofs[elements]
        return dofs.clip(0) * len(self.parities) + image, signs * (dofs >= 0)

    def _sampler(self, samples: Samples) -> dict[int, csr_array]:
        """For each power of λ, the matrix that takes the values on the images to these samples."""
        elements, copies = samples.elements, np.asarray(samples.copies)
        places, signs = self._places(elements, copies)
        powers = (
            self.gluing.powers[elements, copies] - (samples.offsets @ self.direction).astype(int)[:, None]
        )
        count, components, _ = samples.values.shape
        values, matrices = samples.values * signs[:, None], {}
        for power in np.unique(powers).tolist():
            used = np.broadcast_to((powers == power)[:, None], values.shape)
            matrices[power] = csr_array(
                (
                    values[used],
                    np.broadcast_to(places[:, None], values.shape)[used],
                    np.append(0, np.cumsum(used.sum(axis=-1))),
                ),
                (count * components, self.unknowns),
            )
        return matrices

    @cached_property
    def sample_sets(self) -> list[Samples]:
        """The samples that a wave is read at: those on the cell's edges, then those on each entry face."""
        mesh = self.operator.mesh
        return [mesh.edges.samples, *(f.samples for axis, f in enumerate(mesh.faces) if self.direction[axis])]

    @cached_property
    def _samplers(self) -> list[dict[int, csr_array]]:
        return [self._sampler(samples) for samples in self.sample_sets]

    def sampled(self, vectors: Array) -> list[dict[int, Array]]:
        """For each set, the samples of vectors (unknowns, m) by power of λ: (samples·components, m)."""
        values = real_product(self._on_images, vectors)
        return [{n: real_product(m, values) for n, m in sampler.items()} for sampler in self._samplers]

    def unglue(self, vectors: Array, phases: Array) -> Array:
        """The whole cell's local coefficients (elements, n, waves) of waves (unknowns, waves)."""
        powers = self.gluing.powers
        places, signs = self._places(*np.indices(powers.shape[:2]))
        local = real_product(self._on_images, vectors)[places] * signs[..., None]
        factors = np.exp(1j * np.outer(np.arange(powers.min(), powers.max() + 1), phases))
        return (local * factors[powers - powers.min()]).reshape(-1, *local.shape[2:])
