"""Adjusting the bulk ζ so that one slab, at some angles, scatters more like the real one."""

from collections.abc import Callable

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import are_lossless, are_reciprocal
from whitneyhom.cell.model import Cell
from whitneyhom.slab.homogeneous import UniformSlab, completed
from whitneyhom.slab.symmetry import allowed_matrices, symmetries
from whitneyhom.waves.floquet import INCIDENT
from whitneyhom.waves.interface import COMPONENTS

# Changing ζ by its own size costs as much as this error in an amplitude. So entries without effect stay.
_RESTRAINT = 1e-3
# The norms that are minimized in turn: least squares, then ever closer to the worst error.
_POWERS = (2, 4, 8, 16)
# In a lossless gap the bulk ζ is far from Hermitian, and then the fit is not asked to be.
_NEARLY_HERMITIAN = 0.05
# The step of the central differences: about the cube root of rounding.
_STEP = 1e-6


def adapt(cell: Cell, cut: Cut, frequency: float, slab: UniformSlab, bulk: Array, real: Array) -> Array:
    """ζ (6, 6) fitted to the amplitudes `real` (angles, 4, 4) of the cell's one polarization.

    It is in the slab's axes, and NaN entries stay NaN. It has the symmetry that the cell and the slab share,
    and is reciprocal and lossless if they are. If no such matrix has a smaller worst error than `bulk`, that
    is returned.
    """
    (polarization,), media = cell.polarizations, cell.media(frequency)
    solved, lit = np.isin(range(6), COMPONENTS[polarization]), np.isin([0, 1, 0, 1], INCIDENT[polarization])
    present = np.outer(solved, solved) & np.isfinite(bulk)
    before = np.abs(slab.of_zeta(bulk, cell.tolerance) - real)
    wanted = np.isfinite(before) & np.outer(lit, lit) & slab.defined
    if not wanted.any():
        return bulk
    start, size = completed(bulk), max(1.0, np.abs(bulk[present]).max())
    hermitian = are_lossless(media) and np.abs(start - start.conj().T).max() < _NEARLY_HERMITIAN * size
    operations = symmetries(cell, cut, slab.lights[0])
    basis = size * allowed_matrices(operations, are_reciprocal(media), hermitian, present)
    start = np.where(present, np.tensordot(np.tensordot(basis.conj(), start).real, basis, 1) / size**2, start)

    def errors(changes: Array) -> Array:
        zeta = start + np.tensordot(changes, basis, 1)
        return (slab.of_finite_zeta(zeta[:, None]) - real)[:, wanted]

    best, least, change = bulk, before[wanted].max(), np.zeros(len(basis))
    for power in _POWERS:
        try:
            with np.errstate(all="ignore"):
                change = _minimize(errors, change, power)
        except (
            np.linalg.LinAlgError,
            ValueError,
        ):  # The search ran into a singular ζ; the best so far is kept.
            break
        if (worst := np.abs(errors(change[None])).max()) < least:
            best, least = np.where(present, start + np.tensordot(change, basis, 1), bulk), worst
        if worst < _RESTRAINT:
            break
    return best


def _minimize(errors: Callable[[Array], Array], start: Array, power: int) -> Array:
    """Minimize Σ|error|^power. `errors` maps parameters (trials, n) to complex errors (trials, m)."""
    from scipy.optimize import least_squares

    worst = np.abs(errors(start[None])).max() + np.finfo(float).tiny

    def residuals(trials: Array) -> Array:
        values = errors(trials)
        values = values * np.abs(values / worst) ** (power / 2 - 1)
        return np.hstack([values.real, values.imag, _RESTRAINT * trials])

    def jacobian(point: Array) -> Array:
        steps = _STEP * np.eye(len(point))
        above, below = np.split(residuals(point + np.vstack([steps, -steps])), 2)
        return (above - below).T / (2 * _STEP)

    return least_squares(lambda point: residuals(point[None])[0], start, jacobian, ftol=1e-6, max_nfev=100).x
