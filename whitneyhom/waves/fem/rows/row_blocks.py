"""A row's matrix, split by the cell's mirrors into blocks that are each as small as the part between them.

A mirror permutes the unknowns, since an image has the mirrored shape functions. `images` (copies, n) says
where each copy takes each of n unknowns. A parity is a bit mask of the mirrors in which a field is odd.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.fem.space.operator import assemble, incidence, numbered
from whitneyhom.waves.sparse.dissection import dissect
from whitneyhom.waves.sparse.frontal import factorize


def submasks(mask: int) -> Array:
    return np.array([copy for copy in range(mask + 1) if not copy & ~mask])


def images_of(numbers: Array, copies: int, mask: int) -> Array:
    """Under the mirrors in `mask`, for a whole mesh's `numbers` (elements, n), of which -1 is no unknown."""
    by_copy, found = numbers.reshape(-1, copies, numbers.shape[1]), []
    for copy in submasks(mask):
        image = np.zeros(numbers.max() + 2, int)
        image[by_copy] = by_copy[:, np.arange(copies) ^ copy]
        found.append(image[:-1])
    return np.array(found)


def _characters(mask: int) -> Array:
    """(parities, copies): the sign of a field on each copy. It is orthogonal."""
    masks = submasks(mask)
    return (-1.0) ** np.bitwise_count(masks[:, None] & masks) / np.sqrt(len(masks))


def projections(images: Array, mask: int, count: int) -> list[csr_array]:
    """For each parity, (n, count): that part of a field of `count` unknowns, at the n with these `images`."""
    rows = np.broadcast_to(np.arange(images.shape[1]), images.shape).ravel()
    shape = images.shape[1], count
    return [csr_array((signs.repeat(shape[0]), (rows, images.ravel())), shape) for signs in _characters(mask)]


def parity_bases(images: Array, mask: int) -> list[csr_array]:
    """For each parity an orthonormal basis (n, orbits), ordered by the first unknown of each orbit."""
    firsts, bases = np.flatnonzero(images.min(axis=0) == np.arange(images.shape[1])), []
    for projection in projections(images[:, firsts], mask, images.shape[1]):
        norms = np.sqrt(projection.power(2).sum(axis=1))
        present = np.flatnonzero(norms > 0.5)  # They are 0, or 1 and more.
        bases.append(csr_array((diags_array(1 / norms[present]) @ projection[present]).T))
    return bases


def joined(bases: list[csr_array], blocks: list[Array]) -> Array:
    """Σ basis @ block @ basisᵀ."""
    if len(blocks) == 1:
        return blocks[0]
    halves = np.hstack([real_product(basis, block) for basis, block in zip(bases, blocks, strict=True)])
    return real_product(hstack(bases, format="csr"), halves.T).T


class MirrorBlocks:
    """The Schur complements on the unknowns `keep`, which the mirrors in `mask` must map onto each other.

    dofs: (elements, n) of a whole mesh of so many `copies`.
    """

    def __init__(self, dofs: Array, keep: Array, copies: int, mask: int) -> None:
        self._mask, self._count = mask, int(dofs.max()) + 1
        self._elements = np.flatnonzero(np.arange(len(dofs)) % copies & mask == 0)
        own = dofs[self._elements]
        self._dofs, self._images = (
            numbered(own, own >= 0),
            images_of(dofs, copies, mask)[:, np.unique(own[own >= 0])],
        )
        kept = np.flatnonzero(np.isin(self._images[0], keep))
        self.dissection = dissect(incidence(self._dofs, self._images.shape[1]), kept)
        self.projections = projections(np.searchsorted(keep, self._images[:, kept]), mask, len(keep))
        self.parities = submasks(mask)

    def factorize(self, element_matrices: Array, symmetric: bool) -> None:
        blocks = element_matrices[self._elements] if self._mask else element_matrices
        matrix = assemble(blocks, self._dofs, self._images.shape[1])
        del blocks, element_matrices
        self.factors = []
        for signs in _characters(self._mask):
            # An odd field vanishes on its mirror. Such an unknown stays, with an equation of its own.
            held = ((self._images == self._images[0]) & (signs < 0)[:, None]).any(axis=0)
            free = diags_array(1.0 * ~held)
            block = csr_array(free @ matrix @ free + diags_array(1.0 * held)) if held.any() else matrix
            self.factors.append(factorize(block, self.dissection, symmetric))

    def extend(self, kept: Array) -> Array:
        """The solution (unknowns, waves) without load that has these values (keep, waves)."""
        parts = [
            f.extend(projection @ kept) for f, projection in zip(self.factors, self.projections, strict=True)
        ]
        whole = np.zeros((self._count, kept.shape[1]), complex)
        whole[self._images] = np.tensordot(_characters(self._mask), parts, 1)
        return whole
