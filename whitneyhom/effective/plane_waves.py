"""The plane waves that stand for Bloch waves in `method: face`, and where the pointwise fit is not exact.

A plane wave has the k of its Bloch wave. Its transverse E and H give D = -k×H/ω and B = k×E/ω, and so k is
given back whatever the longitudinal ones are. Arrays are (frequencies, 6, waves).
"""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.effective.basis import WaveBasis
from whitneyhom.effective.invariance import Invariants
from whitneyhom.effective.method import Constraints
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.forms import exponential_means


def plane_waves(
    cell: Cell,
    frequencies: Sequence[float],
    bases: Sequence[WaveBasis],
    waves: Sequence[Sequence[WavePairs]],
    constraints: Constraints,
) -> tuple[Array, Array]:
    """(E, H) and (D, B) at the cell's centre, at the scale of the bases."""
    first, gradients = bases[0], reciprocal(cell.lattice)
    members, scale = first.members(), np.array([basis.scale for basis in bases])[..., None]
    normals = np.array([gradients @ pair.direction for pair in waves[0]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    across = np.array([np.kron(np.eye(2), np.eye(3) - np.outer(n, n)) for n in normals])
    phases = np.array([basis.phases for basis in bases])
    if cell.method == "face":
        eh = np.array([np.concatenate([pair.amplitudes for pair in pairs]) for pairs in waves]) * scale
    else:  # the plane wave that has the Bloch wave's circulations
        circulations = np.array([basis.circulations for basis in bases])
        eh = (circulations / exponential_means(phases)[0][..., None, :])[..., ::4] @ gradients.T
        eh = np.einsum("wij,fwj->fwi", across[first.group], eh.reshape(len(bases), -1, 6))
    k = phases @ gradients.T / (2 * np.pi * np.array(frequencies)[:, None, None])
    eh, db = eh.mT.copy(), np.concatenate([-np.cross(k, eh[..., 3:]), np.cross(k, eh[..., :3])], axis=-1).mT
    if cell.method == "whitney" and np.linalg.matrix_rank(normals) == 3:
        inverse = _inverse_zeta(first, across, eh, db, constraints.invariants)
        return eh + np.einsum("wij,fjw->fiw", np.eye(6) - across[first.group], inverse @ db), db
    for i, (frequency, basis, pairs) in enumerate(zip(frequencies, bases, waves, strict=True)):
        for pair, group, normal, is_transverse in zip(
            pairs, members, normals, constraints.on_average, strict=True
        ):
            if not (is_transverse or _has_no_mean(cell, frequency, basis.polarization)):
                mean = pair.fields.mean_e(pair.coefficients, pair.phases, basis.k[group]) * scale[i, group]
                eh[i][:, group] += _longitudinal(cell, frequency, normal, mean.T - eh[i][:, group])
    return eh, db


def _inverse_zeta(basis: WaveBasis, across: Array, eh: Array, db: Array, invariants: Invariants) -> Array:
    """ζ⁻¹, of which each direction gives the part across it, Pζ⁻¹P. Three directions leave nothing open.

    So in 3D the longitudinal fields follow from the other waves. Cell means could not give them: the mean of
    h is B, which near a current loop is not H.
    """
    groups = list(zip(basis.members(), across, basis.weights, strict=True))
    known = np.sum([w * eh[..., m] @ pseudoinverse(db[..., m]) for m, _, w in groups], axis=0)
    system = invariants.projector @ sum(w * np.kron(p, p) for _, p, w in groups) @ invariants.projector
    return (known.reshape(-1, 36) @ pseudoinverse(system)).reshape(-1, 6, 6)


def _has_no_mean(cell: Cell, frequency: float, polarization: Polarization) -> bool:
    """Where h = b, div b = 0 leaves h no mean along k."""
    return polarization == "Ez" and all(medium.mu == 1 for medium in cell.media(frequency))


def _longitudinal(cell: Cell, frequency: float, normal: Array, missing: Array) -> Array:
    """(6, waves): the fields along `normal` that bring k·E and k·H to their cell means.

    In an anisotropic host these are k·εE and k·μH, which a linear map of the whole cell leaves unchanged.
    """
    host = cell.media(frequency)[0]
    tests = np.array([normal, normal]) if host.is_isotropic else normal @ host.tensors
    tests = np.where((tests @ normal == 0)[:, None], normal, tests)
    along = np.einsum("fi,fiw->fw", tests / (tests @ normal)[:, None], missing.reshape(2, 3, -1))
    return (normal[:, None] * along[:, None]).reshape(6, -1)
