"""The plane waves by which `method: face` represents the Bloch waves."""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.effective.basis import WaveBasis
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal


def face_fields(basis: WaveBasis, pairs: Sequence[WavePairs], frequency: float) -> tuple[Array, Array]:
    """The plane waves that `method: face` puts in place of the Bloch waves: (E, H) and (D, B), (6, waves).

    Along k, E is the cell mean of the periodic factor. That of H vanishes, since div h = 0.
    """
    k = basis.k
    eh = np.concatenate([pair.amplitudes for pair in pairs])
    if basis.polarization != "Ez":
        for pair, waves in zip(pairs, basis.members(), strict=True):
            along = reciprocal(basis.lattice) @ pair.direction
            mean = pair.fields.mean_e(pair.coefficients, pair.phases, k[waves])[:, :3]
            eh[waves, :3] += np.outer(mean @ along, along) / (along @ along)
    eh *= basis.scale[:, None]
    db = np.hstack([-np.cross(k, eh[:, 3:]), np.cross(k, eh[:, :3])]) / (2 * np.pi * frequency)
    return eh.T, db.T
