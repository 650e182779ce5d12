"""A small basis for the traces on an interface, where two rows meet or a row meets the medium outside.

Fine detail dies out across a row, so what one face does to the next has a low rank. Sampling it at random
finds a basis of some tens of traces in place of thousands, on which the cascade costs next to nothing.
"""

from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.cascade.outside import Outside
from whitneyhom.slab.cascade.ports import ClosedRow, Port
from whitneyhom.waves.rows import LitRow, Row

# Fewer traces than this are not worth compressing.
_FEW_TRACES = 200
_FIRST_SAMPLES, _SPARE_SAMPLES = 48, 12


class Interfaces:
    """The ports of a row at one angle, without the traces that are excited by less than `accuracy`."""

    def __init__(self, lit: LitRow, outsides: list[Outside], accuracy: float) -> None:
        self.lit, self.outsides, self.accuracy = lit, outsides, accuracy

    @cached_property
    def inner(self) -> Port:
        return Port.between_rows(_basis(self.lit.row, [0, 1], None, self.accuracy))

    @cached_property
    def middle(self) -> ClosedRow:
        """A row that has other rows on both sides."""
        return ClosedRow.of(self.lit.row, self.inner, self.inner)

    def outer(self, side: int, sharpness: float = 1.0) -> Port:
        """The port at the slab's front (0) or back (1) surface, to the accuracy times `sharpness`."""
        row, modes, accuracy = self.lit.row, self.lit.modes, self.accuracy * sharpness
        if side < len(self.outsides):
            return Port.to_medium(_basis(row, [side], self.outsides[side], accuracy), self.outsides[side])
        # A ground plane holds e at zero, which for Hz is the flux.
        basis = _basis(row, [side], None, accuracy) if modes.polarization == "Hz" else np.zeros((row.size, 0))
        return Port.to_wall(basis, len(modes.incident))


def _basis(row: Row, sides: list[int], outside: Outside | None, accuracy: float) -> Array:
    """The basis (traces, n) where these faces of the row meet each other, or the medium outside."""
    absent = np.zeros(row.size, bool)
    if row.shorted is not None:
        absent |= row.shorted[sides].any(axis=0)
    if row.hidden is not None:
        absent |= row.hidden[sides].all(axis=0) & (outside is None)
    free = np.flatnonzero(~absent)
    if len(free) <= _FEW_TRACES:
        return np.eye(row.size)[:, free]
    matrix = sum(row.matrix[row.face(side), row.face(side)][np.ix_(free, free)] for side in sides)
    sources = [row.matrix[row.face(side), row.inner][free] for side in sides]
    if outside:
        matrix = matrix + outside.impedance[np.ix_(free, free)]
        incident = outside.zeroth[:, free].conj().T
        sources.append(incident / (np.linalg.norm(incident, axis=0) + np.finfo(float).tiny))
    across = [row.matrix[row.face(side), row.face(1 - side)][free] for side in sides]
    found = _excited(np.asarray(matrix), np.hstack(sources), across, accuracy)
    basis = np.zeros((row.size, found.shape[1]), found.dtype)
    basis[free] = found
    return basis


def _excited(matrix: Array, sources: Array, across: list[Array], accuracy: float) -> Array:
    """An orthonormal basis of matrix⁻¹ (sources, across)."""
    from scipy.linalg import lu_factor, lu_solve

    factors, rng = lu_factor(matrix, check_finite=False), np.random.default_rng(0)
    samples = _FIRST_SAMPLES
    while samples < len(matrix):
        loads = sum(block @ rng.standard_normal((block.shape[1], samples)) for block in across)
        responses = lu_solve(factors, np.hstack([sources, loads / np.sqrt(samples)]), check_finite=False)
        vectors, values, _ = np.linalg.svd(responses, full_matrices=False)
        rank = np.count_nonzero(values > max(accuracy, 1e-14 * values[0]))
        if rank <= samples - _SPARE_SAMPLES:
            return vectors[:, :rank]
        samples *= 2
    return np.eye(len(matrix))
