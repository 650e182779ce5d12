"""The fit to one slab, for `whom slab --adapt`: the search runs from the bulk ζ, and keeps its form."""

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import are_lossless, are_reciprocal
from whitneyhom.cell.model import Cell
from whitneyhom.slab.fitting.amplitudes import ModelSlabs
from whitneyhom.slab.fitting.minimizing import Targets, descend
from whitneyhom.slab.fitting.symmetry import allowed_matrices, allowed_part, symmetries
from whitneyhom.slab.homogeneous import UniformSlab, completed
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS

# The norms that are minimized in turn: least squares, then ever closer to the worst error.
_POWERS = (2, 4, 8, 16)
# In a lossless gap the bulk ζ is far from Hermitian, and then the fit is not asked to be.
_NEARLY_HERMITIAN = 0.05
# Where a minimum is flat, the last digits depend on the steps to it. These are those of every release.
_OPTIONS = {"as_squares": True, "ftol": 1e-6, "max_nfev": 100}


def adapt(cell: Cell, cut: Cut, frequency: float, slab: UniformSlab, bulk: Array, real: Array) -> Array:
    """ζ (6, 6) fitted to the amplitudes `real` (angles, 4, 4) of the cell's one polarization.

    It is in the slab's axes, and NaN entries stay NaN. It has the symmetry that the cell and the slab share,
    and is reciprocal and lossless if they are. If no such matrix has a smaller worst error than `bulk`, that
    is returned.
    """
    (polarization,), media = cell.polarizations, cell.media(frequency)
    solved = np.isin(range(6), COMPONENTS[polarization])
    present = np.outer(solved, solved) & np.isfinite(bulk)
    before = np.abs(slab.of_zeta(bulk, cell.tolerance) - real)[None, :, None]
    known = np.where(np.isfinite(before), real[None, :, None], UNKNOWN)
    targets = Targets(ModelSlabs.of([slab.lights], [slab.thickness]), known, INCIDENT[polarization])
    if not targets.counted.any():
        return bulk
    start, size = completed(bulk), max(1.0, np.abs(bulk[present]).max())
    hermitian = are_lossless(media) and np.abs(start - start.conj().T).max() < _NEARLY_HERMITIAN * size
    basis = allowed_matrices(symmetries(cell, cut, slab.lights[0]), are_reciprocal(media), hermitian, present)
    start = np.where(present, allowed_part(start, basis), start)
    best, least = bulk, before[targets.counted].max()
    for zeta, errors in descend(targets, start, size * basis, _POWERS, **_OPTIONS):
        if errors.max() < least:
            best, least = np.where(present, zeta, bulk), errors.max()
    return best
