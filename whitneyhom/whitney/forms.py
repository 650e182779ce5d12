"""The twelve edge functions and six face functions of a parallelepiped.

A point is given by its lattice coordinates u in [-½, ½]³, with r = u @ vectors. For (i, j, k) cyclic, edge
4i + 2m + n runs along vector i on side m of axis j and side n of axis k (0 low, 1 high). Face 2i + m is
side m of axis i, oriented toward growing uᵢ.
"""

import numpy as np

from whitneyhom.arrays import Array

EDGE_AXIS = np.repeat(np.arange(3), 4)
FACE_AXIS = np.repeat(np.arange(3), 2)
FACE_SIDE = np.tile([0, 1], 3)
# (12, 3): the corner, in {0, 1}³, at which each edge starts.
EDGE_START = np.array([np.roll([0, m, n], i) for i in range(3) for m in (0, 1) for n in (0, 1)])
_ACROSS = np.arange(3) != EDGE_AXIS[:, None]


def _face_boundaries() -> Array:
    """(6, 12): +1 or -1 where an edge runs with or against the rim of a face, in a right-handed cell."""
    on_face = (EDGE_START[:, FACE_AXIS] == FACE_SIDE).T
    incidence = np.zeros((6, 12))
    for face, i in enumerate(FACE_AXIS):
        j, k = (i + 1) % 3, (i + 2) % 3
        side = 2 * EDGE_START - 1
        incidence[face] = on_face[face] * ((k == EDGE_AXIS) * side[:, j] - (j == EDGE_AXIS) * side[:, k])
    return incidence


_FACE_BOUNDARIES = _face_boundaries()


def edge_functions(vectors: Array, u: Array) -> Array:
    """(..., 3, 12) at u (..., 3): (½ ± uⱼ)(½ ± uₖ)∇uᵢ, with unit circulation on its own edge."""
    hats = np.where(_ACROSS, 0.5 + (2 * EDGE_START - 1) * u[..., None, :], 1.0)
    return hats.prod(axis=-1)[..., None, :] * np.linalg.inv(vectors)[:, EDGE_AXIS]


def face_functions(vectors: Array, u: Array) -> Array:
    """(..., 3, 6) at u (..., 3): (½ ± uᵢ)aᵢ / V, with unit flux through its own face."""
    hats = 0.5 + (2 * FACE_SIDE - 1) * u[..., FACE_AXIS]
    return hats[..., None, :] * vectors[FACE_AXIS].T / abs(np.linalg.det(vectors))


def curl(vectors: Array, circulations: Array) -> Array:
    """Stokes' theorem: the fluxes (..., 6) of the curl of a field with these circulations (..., 12)."""
    return np.sign(np.linalg.det(vectors)) * circulations @ _FACE_BOUNDARIES.T


def exponential_means(phases: Array) -> tuple[Array, Array]:
    """The means of exp(ik·r) on the edges (..., 12) and the faces (..., 6), for k·aᵢ (..., 3)."""
    along = np.sinc(phases / (2 * np.pi))
    on_edges = along[..., EDGE_AXIS] * np.exp(1j * phases @ ((EDGE_START - 0.5) * _ACROSS).T)
    spans = along[..., (FACE_AXIS + 1) % 3] * along[..., (FACE_AXIS + 2) % 3]
    return on_edges, spans * np.exp(1j * phases[..., FACE_AXIS] * (FACE_SIDE - 0.5))
