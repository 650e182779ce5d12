"""A material tensor as a sum of fixed real matrices, so that each is assembled once for all frequencies.

The first is the identity, which is all that a scalar needs. The other symmetric ones are positive
semidefinite, and so give energies. The antisymmetric ones come last, and serve gyrotropy.
"""

from functools import cache
from itertools import combinations

import numpy as np

from whitneyhom.arrays import Array

# What inverting and splitting a tensor leave in a component that should be 0, relative to its largest.
_ROUNDING = 1e-13


@cache
def basis(size: int) -> Array:
    """The fixed matrices, as an array (size², size, size)."""
    axes = np.eye(size)
    pairs = list(combinations(axes, 2))
    return np.array(
        [
            axes,
            *(np.outer(a, a) for a in axes[:-1]),
            *(np.outer(a + b, a + b) for a, b in pairs),
            *(np.outer(a, b) - np.outer(b, a) for a, b in pairs),
        ]
    )


def transposed_sign(component: int, size: int) -> int:
    """1 if this matrix of the `basis` is symmetric, and -1 if it is antisymmetric."""
    return 1 if component < size * (size + 1) // 2 else -1


@cache
def _dual(size: int) -> Array:
    return np.linalg.inv(basis(size).reshape(size**2, -1))


def split(tensor: Array) -> Array:
    """(size²,): the coefficients of a tensor (size, size) in the `basis`."""
    parts = tensor.ravel().astype(complex) @ _dual(len(tensor))
    dust = _ROUNDING * np.abs(parts).max()
    for part in (parts.real, parts.imag):
        part[np.abs(part) <= dust] = 0
    return parts
