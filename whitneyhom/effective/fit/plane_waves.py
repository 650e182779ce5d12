"""Plane waves that stand in for the Bloch waves: for `method: face`, and where the pointwise fit is inexact.

Each has the k of its Bloch wave. Its transverse E and H give D = -k×H/ω and B = k×E/ω, so a ζ fitted to it
reproduces that k whatever the longitudinal fields are. Arrays are (frequencies, 6, waves).
"""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.cell.vector_fields import curl_matrix
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.effective.fit.method import Constraints
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.forms import exponential_means


def _longitudinal(basis: WaveBasis) -> Array:
    """(directions, 6, 6): the projectors onto the part of a field along k, in the basis's metric."""
    normals = basis.directions[[members[0] for members in basis.members()]] @ reciprocal(basis.lattice).T
    along = np.array([np.kron(np.eye(2), normal[:, None] / np.linalg.norm(normal)) for normal in normals])
    metric = np.eye(6) if basis.metric is None else basis.metric
    return along @ np.linalg.solve(along.mT @ metric @ along, along.mT @ metric)


def transverse_waves(
    cell: Cell, frequencies: Sequence[float], bases: Sequence[WaveBasis], waves: Sequence[Sequence[WavePairs]]
) -> tuple[Array, Array]:
    """The transverse (E, H), and (D, B), at the cell's centre and at the scale of the bases."""
    first, gradients = bases[0], reciprocal(cell.lattice)
    across, scale = np.eye(6) - _longitudinal(first), np.array([basis.scale for basis in bases])[..., None]
    phases = np.array([basis.phases for basis in bases])
    if cell.method == "face":
        eh = np.array([np.concatenate([pair.amplitudes for pair in pairs]) for pairs in waves]) * scale
    else:  # the plane wave that has the Bloch wave's circulations
        circulations = np.array([basis.circulations for basis in bases])
        eh = (circulations / exponential_means(phases)[0][..., None, :])[..., ::4] @ gradients.T
    eh = np.einsum("wij,fwj->fwi", across[first.group], eh.reshape(len(bases), -1, 6))
    k = phases @ gradients.T / (2 * np.pi * np.array(frequencies)[:, None, None])
    return eh.mT.copy(), (curl_matrix(k) @ eh[..., None])[..., 0].mT


def plane_waves(
    cell: Cell,
    frequencies: Sequence[float],
    bases: Sequence[WaveBasis],
    waves: Sequence[Sequence[WavePairs]],
    constraints: Constraints,
) -> tuple[Array, Array]:
    """The `transverse_waves`, with their longitudinal E and H."""
    first, (eh, db) = bases[0], transverse_waves(cell, frequencies, bases, waves)
    members, longitudinal = first.members(), _longitudinal(first)
    if cell.method == "whitney" and np.linalg.matrix_rank(first.directions) == 3:
        metric = np.eye(6) if first.metric is None else first.metric
        inverse = _inverse_zeta(first, metric @ (np.eye(6) - longitudinal), eh, db, constraints.invariants)
        return eh + np.einsum("wij,fjw->fiw", longitudinal[first.group], inverse @ db), db
    for i, (frequency, basis, pairs) in enumerate(zip(frequencies, bases, waves, strict=True)):
        for g, (pair, group) in enumerate(zip(pairs, members, strict=True)):
            if not (constraints.on_average[g] or _has_no_mean(cell, frequency, basis.polarization)):
                mean = pair.fields.cell_means(pair.coefficients, pair.phases, basis.k[group])
                eh[i][:, group] += longitudinal[g] @ mean.T * basis.scale[group]
    return eh, db


def _inverse_zeta(basis: WaveBasis, across: Array, eh: Array, db: Array, invariants: Invariants) -> Array:
    """ζ⁻¹, from the transverse parts Pζ⁻¹P that three independent directions give.

    So in 3D the longitudinal fields follow from the other waves. Cell means could not give them: the mean of
    h is B, which near a current loop is not H.
    """
    groups = list(zip(basis.members(), across, basis.weights, strict=True))
    known = np.sum([w * p @ eh[..., m] @ pseudoinverse(db[..., m]) @ p for m, p, w in groups], axis=0)
    system = invariants.projector @ sum(w * np.kron(p, p) for _, p, w in groups) @ invariants.projector
    return (known.reshape(-1, 36) @ pseudoinverse(system)).reshape(-1, 6, 6)


def _has_no_mean(cell: Cell, frequency: float, polarization: Polarization) -> bool:
    """Whether the longitudinal field has no mean: for Ez with h = b, that follows from div b = 0."""
    return polarization == "Ez" and all(medium.mu == 1 for medium in cell.media(frequency))
