"""The array type used in annotations, whose shapes the docstrings give, and two operations on stacks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
UNKNOWN = complex(np.nan, np.nan)
# Singular values under this share of the largest are the rounding of a solve, and count as zero.
_RANK_CUT = 1e-11


def real_product(matrix: Any, vectors: Array) -> Array:
    """matrix @ vectors (..., n, m), dense or sparse, without making a real matrix complex."""
    if np.iscomplexobj(matrix) or not np.iscomplexobj(vectors):
        return matrix @ vectors
    return np.ascontiguousarray(matrix @ np.ascontiguousarray(vectors).view(float)).view(complex)


def pseudoinverse(matrices: Array) -> Array:
    """Of a stack of matrices, with less overhead than NumPy's."""
    u, values, vh = np.linalg.svd(matrices, full_matrices=False)
    kept = values > _RANK_CUT * values[..., :1]
    return vh.conj().mT @ (u.conj().mT * (kept / np.where(kept, values, 1.0))[..., None])


def least_absorption(matrices: Array) -> Array:
    """(...): the least eigenvalue of (M - M†)/2i for material matrices M (..., n, n). Gain is negative."""
    return np.linalg.eigvalsh((matrices - matrices.conj().mT) / 2j)[..., 0]
