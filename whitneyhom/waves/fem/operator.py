"""The wave operator of a discretized cell, as a Laurent polynomial in the Bloch factor.

Q(λ) = Σₜ cₜ Qₜ(λ), over the `terms` t, of which only the coefficient cₜ depends on the frequency and the
materials. Along a direction p, Qₜ(λ) = Qₜ(1) + Σₙ (λⁿ - 1) Aₜₙ, with Aₜ,₋ₙ = Aₜₙᵀ.
"""

from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array, real_product
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Direction, Polarization
from whitneyhom.waves.fem.discretization import Discretization, Samples
from whitneyhom.waves.fem.dissection import Dissection, dissect
from whitneyhom.waves.fem.terms import form_coefficients, free_unknowns, terms_of

# Elements summed at once, so that the products stay in the cache.
_ELEMENTS_AT_ONCE = 32


def gather_matrix(dofs: Array, unknowns: int) -> csr_array:
    """(local coefficients, unknowns), from `dofs` (elements, n). An unknown of -1 is held at zero."""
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
    return (
        matrix[:, :unknowns]
        if (dofs < 0).any()
        else csr_array((matrix.data, matrix.indices, matrix.indptr), (unknowns,) * 2)
    )


def incidence(dofs: Array, unknowns: int) -> csr_array:
    """(elements, unknowns): which element holds which unknown."""
    held = dofs >= 0
    return csr_array(
        (np.ones(held.sum()), dofs[held], np.append(0, np.cumsum(held.sum(axis=1)))), (len(dofs), unknowns)
    )


def numbered(keys: Array, free: Array) -> Array:
    """(elements, n): a number from 0 up for each distinct key that is free, and -1 for the others."""
    dofs = np.full(keys.shape, -1)
    dofs[free] = np.unique(keys[free], return_inverse=True)[1]
    return dofs


class WaveOperator:
    """The terms outside the `conductors`, on the unknowns `dofs` (elements, n); -1 is held at zero.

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
            dofs = numbered(
                mesh.dofs, free_unknowns(mesh.dofs, np.isin(mesh.regions, conductors), polarization)
            )
        self.mesh, self.polarization, self.terms = mesh, polarization, terms_of(mesh, conductors)
        self.dofs, self.unknowns = dofs, int(dofs.max()) + 1
        self.forms = np.array([term.form for term in self.terms])
        self.couplings = cache(self._couplings)

    def coefficients(self, media: Media, omega: float) -> Array:
        """(terms,)."""
        return form_coefficients(media, omega, self.polarization)[[t.region for t in self.terms], self.forms]

    def element_matrices(self, coefficients: Array) -> Array:
        """(elements, n, n) for these term coefficients; zero in conductors."""
        blocks = np.zeros(self.mesh.mass.shape, coefficients.dtype)
        for term, coefficient in zip(self.terms, coefficients, strict=True):
            for start in range(0, len(term.elements), _ELEMENTS_AT_ONCE):
                few = slice(start, start + _ELEMENTS_AT_ONCE)
                blocks[term.elements[few]] += coefficient * term.blocks[few]
        return blocks

    def periodic_matrix(self, coefficients: Array) -> csr_array:
        """Q(1), which is symmetric and the same for every direction."""
        return assemble(self.element_matrices(coefficients), self.dofs, self.unknowns)

    @cached_property
    def dissection(self) -> Dissection:
        return dissect(incidence(self.dofs, self.unknowns))

    @cached_property
    def _gathers(self) -> list[csr_array]:
        return [gather_matrix(self.dofs[term.elements], self.unknowns) for term in self.terms]

    def periodic_terms(self, vectors: Array) -> list[Array]:
        """Qₜ(1) vectors for each term, each (unknowns, m)."""
        products, width = [], vectors.shape[1]
        for term, gather in zip(self.terms, self._gathers, strict=True):
            local = real_product(gather, vectors).reshape(len(term.elements), -1, width)
            products.append(real_product(gather.T, real_product(term.blocks, local).reshape(-1, width)))
        return products

    def diagonals(self) -> Array:
        """(terms, unknowns): the diagonal of each Qₜ(1)."""
        pairs = zip(self.terms, self._gathers, strict=True)
        return np.array([gather.T @ term.blocks.diagonal(axis1=1, axis2=2).ravel() for term, gather in pairs])

    def _couplings(self, direction: Direction) -> tuple[Array, dict[int, list[csr_array]]]:
        """The unknowns that feel the Bloch factor, and on those, Aₜₙ of each term for every n ≠ 0."""
        powers = self.mesh.shifts @ np.array(direction, np.int8)
        touching = np.ptp(powers, axis=1) > 0
        near = np.unique(self.dofs[touching])
        near = near[near >= 0]
        forward: dict[int, list[csr_array]] = {}
        for number, term in enumerate(self.terms):
            chosen = np.flatnonzero(touching[term.elements])
            elements = term.elements[chosen]
            dofs, free = np.searchsorted(near, self.dofs[elements]), self.dofs[elements] >= 0
            steps = (powers[elements, None, :] - powers[elements, :, None]) * (
                free[:, None] & free[..., None]
            )
            for n in range(1, steps.max(initial=0) + 1):
                e, i, j = np.nonzero(steps == n)
                if len(e):
                    matrices = forward.setdefault(n, [csr_array((len(near),) * 2)] * len(self.terms))
                    data = term.blocks[chosen[e], i, j], (dofs[e, i], dofs[e, j])
                    matrices[number] = csr_array(data, (len(near),) * 2)
        return near, forward | {-n: [matrix.T for matrix in terms] for n, terms in forward.items()}

    def sampled(self, samples: Samples, direction: Direction, vectors: Array) -> dict[int, Array]:
        """The samples of vectors (unknowns, m), by power of λ: each (samples, components, m)."""
        elements, member = np.unique(samples.elements, return_inverse=True)
        local = np.where(self.dofs[elements, :, None] >= 0, vectors[self.dofs[elements]], 0)
        powers = self.mesh.shifts[elements] @ np.array(direction)
        offsets = (samples.offsets @ np.array(direction)).astype(int)
        shape = (*samples.values.shape[:2], vectors.shape[1])
        result: dict[int, Array] = {}
        for i in range(len(elements)):
            for offset in set(offsets[member == i].tolist()):
                rows = np.flatnonzero((member == i) & (offsets == offset))
                for power in set(powers[i].tolist()):
                    values = samples.values[rows].reshape(-1, powers.shape[1]) * (powers[i] == power)
                    if power - offset not in result:
                        result[power - offset] = np.zeros(shape, vectors.dtype)
                    result[power - offset][rows] += real_product(values, local[i]).reshape(
                        len(rows), *shape[1:]
                    )
        return result

    def unglue(self, vectors: Array, phases: Array) -> Array:
        """Local coefficients (elements, n, waves) of vectors (unknowns, waves); `phases` is k·aᵢ."""
        return np.where(self.dofs[..., None] >= 0, vectors[self.dofs], 0) * np.exp(
            1j * self.mesh.shifts @ phases.T
        )
