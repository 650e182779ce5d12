"""Factorizing the wave operator one parity at a time, either fully or down to the cell's faces.

The operator commutes with the mirrors, and so has one block for each parity. An odd field vanishes on its
mirror, so a block is the matrix of the part between the mirrors with some unknowns held at zero. All blocks
therefore share one sparse matrix and one order of elimination.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.waves import memory
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding
from whitneyhom.waves.fem.space.operator import WaveOperator, assemble, incidence
from whitneyhom.waves.sparse.dissection import Dissection, dissect
from whitneyhom.waves.sparse.elimination import SingularMatrix
from whitneyhom.waves.sparse.frontal import Factorization, factorize


@dataclass(frozen=True, eq=False)
class MirrorBlocks:
    """The blocks of `operator` on the unknowns `dofs` (elements, n), of which -1 is held at zero.

    on_mirrors: (unknowns,), the bit mask of the mirrors on which each unknown lies.
    keep: the unknowns that are not eliminated, on which each block has a Schur complement. Its rows and
        columns mean nothing for an unknown on a mirror in which the block is odd.
    elements: for each row of `dofs`, the operator's element. None stands for all, in their order.
    """

    operator: WaveOperator
    dofs: Array
    on_mirrors: Array
    keep: Array | None = None
    elements: Array | None = None

    @classmethod
    def of_crystal(cls, operator: WaveOperator) -> "MirrorBlocks":
        """The blocks of Q(1), the operator with periodic boundaries, in which every unknown is eliminated."""
        on_mirrors, dofs = np.zeros(operator.unknowns, int), operator.dofs
        on_mirrors[dofs[dofs >= 0]] = Unfolding.of(operator.mesh).on_mirrors[dofs >= 0]
        return cls(operator, dofs, on_mirrors)

    def free(self, parity: int) -> Array:
        """(unknowns,): where a field of this parity need not vanish."""
        return self.on_mirrors & parity == 0

    @cached_property
    def _dissection(self) -> Dissection:
        return dissect(incidence(self.dofs, len(self.on_mirrors)), self.keep)

    @cached_property
    def _plans(self) -> dict[int, Dissection]:
        return {}

    def _plan(self, parity: int) -> Dissection:
        if parity not in self._plans:
            free = self.free(parity)
            free[self._dissection.keep] = True
            self._plans[parity] = self._dissection if free.all() else self._dissection.only(free)
        return self._plans[parity]

    def factor_bytes(self, parity: int, dtype: DTypeLike) -> int:
        """The memory that one block takes at the peak of its factorization."""
        return self._plan(parity).memory(dtype, self.operator.is_symmetric)

    def matrix(self, coefficients: Array) -> csr_array:
        """The matrix that the blocks share, for these coefficients of the operator's terms."""
        blocks = self.operator.element_matrices(coefficients)
        if self.elements is not None:
            blocks = blocks[self.elements]
        return assemble(blocks, self.dofs, len(self.on_mirrors))

    def factorize(self, matrix: csr_array, parity: int) -> Factorization:
        try:
            return factorize(matrix, self._plan(parity), self.operator.is_symmetric)
        except SingularMatrix as error:
            raise SingularMatrix(f"{error}; shift the frequency slightly or add a little loss") from None

    def reduce_to_faces(
        self, coefficients: Array, parities: Sequence[int], cell: Cell, other_bytes: float
    ) -> list[Factorization]:
        """For each parity, the factors and the Schur complement on `keep`.

        Raises OutOfReach if they would not fit in memory together with `other_bytes`.
        """
        needed = other_bytes + sum(self.factor_bytes(parity, coefficients.dtype) for parity in parities)
        memory.require(needed, cell, max(self.operator.unknowns, len(self.on_mirrors)))
        matrix = self.matrix(coefficients)
        return [self.factorize(matrix, parity) for parity in parities]
