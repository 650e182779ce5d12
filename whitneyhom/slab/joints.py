"""The traces that can occur where two rows meet, or a row meets the vacuum.

Fine detail dies out across a row, so what one face does to the next has a low rank. Sampling it at random
finds a basis of about a hundred traces in place of thousands, on which the cascade costs next to nothing.
"""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.slab.ports import Port
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.rows import Row

# Fewer traces than this are not worth compressing.
_FEW_TRACES = 200
_FIRST_SAMPLES, _SPARE_SAMPLES = 96, 12


def joint(before: Row | None, after: Row | None, modes: Floquet, moments: Array, accuracy: float) -> Port:
    """None stands for the vacuum. Traces that are excited by less than `accuracy` may be left out."""
    sides = [(row, side) for row, side in ((before, 1), (after, 0)) if row]
    outer, size = len(sides) == 1, moments.shape[1]
    shorted = np.any([np.zeros(size, bool) if r.shorted is None else r.shorted[s] for r, s in sides], axis=0)
    hidden = np.all([np.zeros(size, bool) if r.hidden is None else r.hidden[s] for r, s in sides], axis=0)
    free = np.flatnonzero(~shorted & ~hidden)
    if len(free) <= _FEW_TRACES:
        basis = np.eye(size)[:, free]
    else:
        matrix = np.sum(
            [row.matrix[row.face(s), row.face(s)][np.ix_(free, free)] for row, s in sides], axis=0
        )
        sources = [row.matrix[row.face(side), row.inner][free] for row, side in sides]
        if outer:
            radiating = -1j * moments[:, free].conj().T * modes.admittance
            matrix = matrix + radiating @ moments[:, free]
            incident = radiating[:, : len(modes.incident)]
            sources.append(incident / np.linalg.norm(incident, axis=0))
        across = [row.matrix[row.face(side), row.face(1 - side)][free] for row, side in sides]
        found = _excited(matrix, np.hstack(sources), across, accuracy)
        basis = np.zeros((size, found.shape[1]), found.dtype)
        basis[free] = found
    return Port.to_vacuum(basis, modes, moments) if outer else Port.between_rows(basis)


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
