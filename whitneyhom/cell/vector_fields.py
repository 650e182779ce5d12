"""Maxwell's curl and the symmetry operations, as matrices that act on the six components (E, H)."""

import numpy as np

from whitneyhom.arrays import Array


def curl_matrix(vector: Array) -> Array:
    """(..., 6, 6) for vectors v (..., 3): the matrix C(v) that takes (E, H) to (-v × H, v × E).

    A plane wave exp(ik·r - iωt) obeys Maxwell's equations if C(k) (E, H) = ω (D, B).
    """
    cross = np.cross(np.eye(3), np.asarray(vector)[..., None, :])
    return np.kron(np.array([[0, -1], [1, 0]]), cross)


def on_fields(operation: Array) -> Array:
    """(6, 6): how a rotation or a reflection (3, 3) acts on (E, H). E is a vector and H a pseudovector."""
    return np.kron(np.diag([1, round(np.linalg.det(operation))]), operation)
