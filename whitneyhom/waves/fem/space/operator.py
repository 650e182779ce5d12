"""The wave operator of a discretized cell, with periodic boundaries.

Q(λ) is the matrix of the weak form for fields with the Bloch factor λ. Here λ = 1, and Q(1) = Σₜ cₜ Qₜ(1)
over the `terms` t. Only the coefficients cₜ depend on the frequency and the materials. `mirrors.gluing` adds
the dependence on λ.
"""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.fem.space.discretization import Discretization, numbered
from whitneyhom.waves.fem.space.terms import free_coefficients, term_coefficients, terms_of

# Elements summed at once, so that the products stay in the cache.
_ELEMENTS_AT_ONCE = 32


def gather_matrix(dofs: Array, unknowns: int) -> csr_array:
    """The matrix that takes the unknowns to the elements' local coefficients, flattened.

    `dofs` is (elements, n), and -1 in it stands for a coefficient that is held at zero.
    """
    held = dofs.ravel() >= 0
    return csr_array(
        (np.ones(held.sum()), dofs.ravel()[held], np.append(0, np.cumsum(held))), (dofs.size, unknowns)
    )


def assemble(blocks: Array, dofs: Array, unknowns: int) -> csr_array:
    """The sum of element matrices (elements, n, n) on the unknowns `dofs` (elements, n)."""
    elements, n, _ = blocks.shape
    index = np.int32 if blocks.size < 2**31 else np.int64
    # Held unknowns go to a spare row and column, which are dropped.
    numbers = np.where(dofs < 0, unknowns, dofs).astype(index)
    rows = csr_array(
        (
            blocks.ravel(),
            np.repeat(numbers, n, axis=0).ravel(),
            np.arange(0, blocks.size + 1, n, dtype=index),
        ),
        (elements * n, unknowns + 1),
    )
    scatter = csr_array(gather_matrix(dofs, unknowns).T)
    scatter.indices, scatter.indptr = scatter.indices.astype(index), scatter.indptr.astype(index)
    matrix = scatter @ rows
    spare = np.flatnonzero(matrix.indices == unknowns)
    matrix.data[spare] = matrix.indices[spare] = 0  # Slicing the column off would copy the matrix.
    return csr_array((matrix.data, matrix.indices, matrix.indptr), (unknowns,) * 2)


def incidence(dofs: Array, unknowns: int) -> csr_array:
    """(elements, unknowns): which element holds which unknown."""
    held = dofs >= 0
    return csr_array(
        (np.ones(held.sum()), dofs[held], np.append(0, np.cumsum(held.sum(axis=1)))), (len(dofs), unknowns)
    )


class WaveOperator:
    """The sum of the terms outside the `conductors`, on the unknowns `dofs` (elements, n); -1 is held at 0.

    By default the unknowns are the crystal's, glued across all of the cell's faces.
    """

    def __init__(
        self,
        mesh: Discretization,
        polarization: Polarization,
        conductors: tuple[int, ...],
        dofs: Array | None = None,
    ) -> None:
        if dofs is None:
            dofs = numbered(mesh.dofs, free_coefficients(mesh, mesh.dofs, conductors, polarization))
        self.mesh, self.polarization, self.terms = mesh, polarization, terms_of(mesh, conductors)
        self.dofs, self.unknowns = dofs, int(dofs.max()) + 1
        self.forms = np.array([term.form for term in self.terms])
        self.signs = np.array([term.sign for term in self.terms])
        self.is_symmetric = bool((self.signs > 0).all())

    def coefficients(self, media: Media, omega: float) -> Array:
        """The coefficient cₜ of each term, for these media at the angular frequency ω."""
        return term_coefficients(self.terms, media, omega, self.polarization)

    def element_matrices(self, coefficients: Array) -> Array:
        """(elements, n, n) for these term coefficients; zero in conductors."""
        blocks = np.zeros(self.mesh.mass.shape, coefficients.dtype)
        for term, coefficient in zip(self.terms, coefficients, strict=True):
            for start in range(0, len(term.elements), _ELEMENTS_AT_ONCE):
                few = slice(start, start + _ELEMENTS_AT_ONCE)
                blocks[term.elements[few]] += coefficient * term.blocks[few]
        return blocks

    @cached_property
    def _gathers(self) -> list[csr_array]:
        return [gather_matrix(self.dofs[term.elements], self.unknowns) for term in self.terms]

    def periodic_terms(self, vectors: Array) -> list[Array]:
        """The product of each Qₜ(1) with `vectors` (unknowns, m)."""
        products, width = [], vectors.shape[1]
        for term, gather in zip(self.terms, self._gathers, strict=True):
            local = real_product(gather, vectors).reshape(len(term.elements), -1, width)
            products.append(real_product(gather.T, real_product(term.blocks, local).reshape(-1, width)))
        return products

    @cached_property
    def diagonals(self) -> Array:
        """(terms, unknowns): the diagonal of each Qₜ(1)."""
        pairs = zip(self.terms, self._gathers, strict=True)
        return np.array([gather.T @ term.blocks.diagonal(axis1=1, axis2=2).ravel() for term, gather in pairs])
