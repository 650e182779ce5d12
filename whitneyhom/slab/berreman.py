"""Berreman's 4×4 matrix M of a medium ζ, with dψ/dx = iωMψ for ψ = (Ey, Ez, Hy, Hz).

`sines` is k_y/ω. Eliminating the normal fields from ζ - sine·CURL_Y leaves CURL_X·M on the tangential ones.
"""

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.vector_fields import curl_matrix, on_fields

TANGENTIAL, NORMAL = [1, 2, 4, 5], [0, 3]
CURL_X, CURL_Y = curl_matrix(np.eye(3)[:2])


def berreman(zeta: Array, sines: Array) -> tuple[Array, Array]:
    """M (..., 4, 4), and the matrix (..., 6, 4) that gives (E, H) from ψ."""
    rest = zeta - sines[..., None, None] * CURL_Y
    whole = np.zeros((*rest.shape[:-1], 4), complex)
    whole[..., TANGENTIAL, :] = np.eye(4)
    normal = rest[..., NORMAL, :]
    whole[..., NORMAL, :] = -np.linalg.solve(normal[..., NORMAL], normal @ whole)
    return (CURL_X.T @ rest @ whole)[..., TANGENTIAL, :], whole


def turned_zeta(zeta: Array, rotation: Array) -> Array:
    """ζ (..., 6, 6) after r → rotation @ r. An entry is NaN if it takes anything from one that is."""
    both = on_fields(rotation)
    spoiled = np.abs(both) @ np.isnan(zeta) @ np.abs(both).T > 0
    return np.where(spoiled, UNKNOWN, both @ np.where(np.isnan(zeta), 0, zeta) @ both.T)
