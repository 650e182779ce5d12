"""Coarse fields from edge circulations and face fluxes."""

from math import prod

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.whitney.forms import (
    edge_functions,
    face_functions,
)

# The products of two edge functions are quadratic along each axis, so this 2-point Gauss grid is exact.
_GAUSS_GRID = (np.indices((2, 2, 2)).reshape(3, 8).T - 0.5) / np.sqrt(3)


def coarse_eh(vectors: Array, circulations: Array, u: Array) -> Array:
    """Ψᴱᴴ (sets..., points..., 6, waves) at u (points..., 3), from circulations (sets..., waves, 2, 12)."""
    return _stack(edge_functions(vectors, u), circulations)


def coarse_db(vectors: Array, fluxes: Array, u: Array) -> Array:
    """Ψᴰᴮ (sets..., points..., 6, waves) at u (points..., 3), from fluxes (sets..., waves, 2, 6)."""
    return _stack(face_functions(vectors, u), fluxes)


def _stack(functions: Array, amplitudes: Array) -> Array:
    *sets, waves, _, count = amplitudes.shape
    fields = amplitudes.reshape(-1, count) @ functions.reshape(-1, count).T
    fields = fields.reshape(prod(sets), waves, 2, -1, 3).transpose(0, 3, 2, 4, 1)
    return fields.reshape(*sets, *functions.shape[:-2], 6, waves)


def gram_matrix(vectors: Array, circulations: Array) -> Array:
    """(sets..., waves, waves): the cell mean of (Ψᴱᴴ)ᴴΨᴱᴴ."""
    *sets, waves, _, _ = circulations.shape
    fields = coarse_eh(vectors, circulations, _GAUSS_GRID).reshape(*sets, -1, waves)
    return fields.conj().swapaxes(-1, -2) @ fields / len(_GAUSS_GRID)
