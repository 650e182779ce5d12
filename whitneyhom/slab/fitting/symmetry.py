"""The matrices ζ that a slab's symmetry and reciprocity allow."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.waves.light import Light

_TIME_REVERSAL = np.diag([1, 1, 1, -1, -1, -1])


def symmetries(cell: Cell, cut: Cut, light: Light) -> list[Array]:
    """The operations (6, 6) on E and H, in the slab's axes, that leave both the crystal and the slab as they
    are. The two faces can change places only between equal media."""
    turned = (cut.frame @ g @ cut.frame.T for g in symmetry_of(cell.changed(uses_symmetry=True)).of_centre)
    senses = [1, -1] if light.front == light.back and len(cut.sheet_faces) != 1 else [1]
    return [on_fields(g) for g in turned if g[0, 0].round(9) in senses]


def allowed_matrices(operations: list[Array], reciprocal: bool, hermitian: bool, present: Array) -> Array:
    """(n, 6, 6): an orthonormal basis, over the reals, of the ζ with these symmetries.

    Only the entries marked in `present` (6, 6) are not zero.
    """
    units = np.eye(36).reshape(36, 6, 6)[present.ravel()]
    units = np.concatenate([units, 1j * units])
    transposed = units.swapaxes(1, 2)
    defects = [units - g @ units @ g.T for g in operations]
    if reciprocal:
        defects.append(units - _TIME_REVERSAL @ transposed @ _TIME_REVERSAL)
    if hermitian:
        defects.append(units - transposed.conj())
    flat = np.hstack([(defect * present).reshape(len(units), -1) for defect in defects])
    values, vectors = np.linalg.eigh((flat @ flat.conj().T).real)
    return np.tensordot(vectors[:, values < 1e-9].T, units, 1)


def allowed_part(zeta: Array, basis: Array) -> Array:
    """The projection of finite matrices (..., 6, 6) on the real span of an orthonormal basis (n, 6, 6)."""
    return np.tensordot(np.tensordot(zeta, basis.conj(), ([-2, -1], [1, 2])).real, basis, 1)
