"""The factors of Q(1) at one frequency, kept for as long as the sectors that are solved need them."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.waves import memory
from whitneyhom.waves.fem.mirrors.blocks import MirrorBlocks
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.space.discretization import MASS
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.sparse.elimination import SingularMatrix
from whitneyhom.waves.sparse.frontal import Factorization

# The relative change of ω² that takes Q(1) off a singularity: the square root of rounding.
_NUDGE = 1e-8
# About what the Krylov space and the projections of one polarization hold together.
_VECTORS_PER_POLARIZATION = 64


class LastFactorization:
    """The factorized blocks of the latest operator and frequency, which all directions share."""

    def __init__(self) -> None:
        self._of: tuple[WaveOperator, bytes] | None = None
        self._matrix: csr_array | None = None
        self._blocks: dict[int, Factorization] = {}
        self._bytes = 0.0

    def make_way(self, matrix_bytes: int, cell: Cell) -> None:
        """Free the factors before a finer mesh, whose element matrices take `matrix_bytes`, is assembled.

        Raises OutOfReach instead if the size of the present factors shows that those of that mesh cannot fit.
        """
        if self._of:
            growth = matrix_bytes / (2 * self._of[0].mesh.mass.nbytes)
            # A solve grows a little more slowly than the element matrices do with the order.
            memory.require(0.75 * growth * self._bytes, cell, freed=self._bytes)
        self.free()

    def free(self) -> None:
        self._of, self._matrix, self._blocks = None, None, {}

    def prepare(self, sectors: Sequence[Sector], coefficients: Array, cell: Cell) -> None:
        """Factorize what these sectors of one operator need. Raises OutOfReach if it would not fit."""
        operator, blocks = sectors[0].operator, sectors[0].blocks
        if self._of != (operator, coefficients.tobytes()):
            self.free()
        wanted = dict.fromkeys(int(parity) for sector in sectors for parity in sector.parities)
        self._blocks = {parity: block for parity, block in self._blocks.items() if parity in wanted}
        if len(self._blocks) == len(wanted):
            return
        sizes = {parity: blocks.factor_bytes(parity, coefficients.dtype) for parity in wanted}
        sparse = memory.sparse_bytes(operator.mesh.mass, coefficients.dtype)
        vectors = (
            _VECTORS_PER_POLARIZATION * sum(s.count * s.unknowns for s in sectors) * coefficients.itemsize
        )
        # The blocks share the matrix. It is there twice while it is assembled or transposed.
        self._bytes = max(sum(sizes.values()), sparse) + sparse + vectors
        unknowns = operator.unknowns * sectors[0].gluing.unfolding.copies
        memory.require(self._bytes, cell, unknowns, freed=sum(sizes[parity] for parity in self._blocks))
        if self._matrix is None:
            self._matrix = blocks.matrix(coefficients)
        self._of = operator, coefficients.tobytes()
        for parity in wanted:
            if parity not in self._blocks:
                self._blocks[parity] = _factorize(blocks, coefficients, self._matrix, parity)

    def solve(self, sectors: Sequence[Sector], loads: Sequence[Array]) -> list[Array]:
        """Q(1)⁻¹ times each sector's loads (unknowns, m), with one solve for each block."""
        dtype = np.result_type(*loads, next(iter(self._blocks.values())).matrix.dtype)
        results = [
            load.astype(dtype).reshape(*sector.free.shape, load.shape[1])
            for sector, load in zip(sectors, loads, strict=True)
        ]
        for parity, block in self._blocks.items():
            parts = [
                result[:, place]
                for sector, result in zip(sectors, results, strict=True)
                for place in np.flatnonzero(sector.parities == parity)
            ]
            if parts:
                ends = np.cumsum([part.shape[1] for part in parts])[:-1]
                for part, solved in zip(parts, np.hsplit(block.solve(np.hstack(parts)), ends), strict=True):
                    part[:] = solved
        return [result.reshape(load.shape) for result, load in zip(results, loads, strict=True)]


def _factorize(blocks: MirrorBlocks, coefficients: Array, matrix: csr_array, parity: int) -> Factorization:
    """The factors of one block of Q(1), or of that at a neighbouring frequency if it is singular.

    That happens where a band meets Γ. The neighbouring frequency spans the same Krylov space.
    """
    try:
        return blocks.factorize(matrix, parity)
    except SingularMatrix:
        nudged = coefficients * np.where(blocks.operator.forms == MASS, 1 + _NUDGE, 1)
        return blocks.factorize(blocks.matrix(nudged), parity)
