"""The fields along one direction that are even or odd in each mirror which contains it.

Q(1) commutes with the mirrors, and so splits into one block for each parity, a bit mask of the mirrors in
which the field is odd. A block is the part's operator with the unknowns on those mirrors held at zero. The
Bloch factor couples only blocks that agree on the kept mirrors, and these make up a sector.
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
    """A vector has the entry unknown·len(parities) + block, which is zero where that block holds the unknown.

    free: (unknowns, blocks). count: how many polarizations of a plane wave the sector has.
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
        """Qₜ(1) vectors for each term, each (unknowns, m). Rows that are held mean nothing."""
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
        """On the edges, and then on each entry face."""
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
