"""Floquet amplitudes of Legendre polynomials on a face of a 2D cell."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.whitney.quadrature import gauss


def legendre_moments(phases: Array, count: int) -> Array:
    """(modes, count): ∫ Pₗ(2u) exp(-i phase u) du over [-½, ½], for phases (modes,)."""
    nodes, weights = gauss(8 * int((count + np.abs(phases).max()) / 16 + 3))
    return (
        np.exp(-1j * np.outer(phases, nodes))
        * weights
        @ np.polynomial.legendre.legvander(2 * nodes, count - 1)
    )
