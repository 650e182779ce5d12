"""Splitting a field into parts that are even or odd in each of the cell's mirrors.

A set of mirrors is a bit mask. A copy is the set in which an image is reflected, and a parity the set in
which a field is odd. A mirror permutes the whole cell's unknowns, since an image has the mirrored shape
functions: `images` (copies, n) says where each copy takes each of n unknowns.
"""

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from whitneyhom.arrays import Array, real_product


def submasks(mask: int) -> Array:
    """All subsets of the mirrors in `mask`, in rising order. They list both the copies and the parities."""
    return np.array([copy for copy in range(mask + 1) if not copy & ~mask])


def parity_sign(parity: Array | int, copy: Array) -> Array:
    """The sign that a field of this parity has on a copy."""
    return 1 - 2 * (np.bitwise_count(parity & copy) % 2).astype(int)


def parity_transform(mask: int) -> Array:
    """The symmetric orthogonal matrix between a field's values on the copies and its parts of each parity."""
    masks = submasks(mask)
    return parity_sign(masks[:, None], masks) / np.sqrt(len(masks))


def mirror_images(numbers: Array, copies: int, mask: int) -> Array:
    """The `images` under the mirrors in `mask`, of a whole mesh's unknowns `numbers` (elements, n).

    The mesh consists of so many `copies`, and the number -1 stands for no unknown.
    """
    by_copy, found = numbers.reshape(-1, copies, numbers.shape[1]), []
    for copy in submasks(mask):
        image = np.zeros(numbers.max() + 2, int)
        image[by_copy] = by_copy[:, np.arange(copies) ^ copy]
        found.append(image[:-1])
    return np.array(found)


def projections(images: Array, mask: int, count: int) -> list[csr_array]:
    """For each parity, the matrix (n, count) that takes a field of `count` unknowns to its part of that
    parity, at the n unknowns which have these `images`."""
    rows = np.broadcast_to(np.arange(images.shape[1]), images.shape).ravel()
    shape, transform = (images.shape[1], count), parity_transform(mask)
    return [csr_array((signs.repeat(shape[0]), (rows, images.ravel())), shape) for signs in transform]


def parity_bases(images: Array, mask: int) -> list[csr_array]:
    """For each parity an orthonormal basis (n, orbits), ordered by the first unknown of each orbit."""
    firsts, bases = np.flatnonzero(images.min(axis=0) == np.arange(images.shape[1])), []
    for projection in projections(images[:, firsts], mask, images.shape[1]):
        norms = np.sqrt(projection.power(2).sum(axis=1))
        present = np.flatnonzero(norms > 0.5)  # They are 0, or 1 and more.
        bases.append(csr_array((diags_array(1 / norms[present]) @ projection[present]).T))
    return bases


def from_blocks(bases: list[csr_array], blocks: list[Array]) -> Array:
    """The matrix Σ basis @ block @ basisᵀ, from its block in the basis of each parity."""
    if len(blocks) == 1:
        return blocks[0]
    halves = np.hstack([real_product(basis, block) for basis, block in zip(bases, blocks, strict=True)])
    return real_product(hstack(bases, format="csr"), halves.T).T
