"""The two scalar problems of a 2D cell: div(α grad u) + ω²βu = 0, with u = e_z or u = h_z."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Polarization
from whitneyhom.whitney.quadrature import gauss


def tensor_coefficients(
    polarization: Polarization, eps: complex | Array, mu: complex | Array
) -> tuple[complex | Array, complex]:
    """α, a number or (2, 2), and β, from numbers or tensors (3, 3) that do not couple the polarizations."""
    along, across = (eps, mu) if polarization == "Ez" else (mu, eps)
    beta = along[2, 2] if isinstance(along, np.ndarray) else along
    if not isinstance(across, np.ndarray):
        return 1 / np.complex128(across), beta
    (a, b), (c, d) = across[:2, :2]
    return across[:2, :2].T / (a * d - b * c), beta


def vector_fields(
    polarization: Polarization, omega: float | Array, u: Array, flux_x: Array, flux_y: Array
) -> Array:
    """(..., points, 6, waves): e and h, from u and α grad u, each (..., points, waves)."""
    fields = np.zeros((6, *u.shape), complex)
    scalar, in_plane, factor = (2, 3, -1j / omega) if polarization == "Ez" else (5, 0, 1j / omega)
    fields[scalar], fields[in_plane], fields[in_plane + 1] = u, factor * flux_y, -factor * flux_x
    return np.moveaxis(fields, 0, -2)


def corner_circulations(
    polarization: Polarization, omega: float | Array, u: Array, first: Array, second: Array
) -> Array:
    """The circulations (..., waves, 2, 3) of e and h on the edges that leave the low corner.

    `u` is the value there, and `first` and `second` are ∫ α ẑ·(dl × grad u) on the two edges in the plane.
    """
    corner = np.zeros((*u.shape, 2, 3), complex)
    scalar, factor = (0, -1j / omega) if polarization == "Ez" else (1, 1j / omega)
    corner[..., scalar, 2] = u
    corner[..., 1 - scalar, 0] = factor * first
    corner[..., 1 - scalar, 1] = factor * second
    return corner


def legendre_moments(phases: Array, count: int) -> Array:
    """The Floquet amplitudes (modes, count) of Legendre polynomials on a side of the cell.

    They are ∫ Pₗ(2u) exp(-i phase u) du over [-½, ½], for `phases` (modes,).
    """
    nodes, weights = gauss(8 * int((count + np.abs(phases).max()) / 16 + 3))
    polynomials = np.polynomial.legendre.legvander(2 * nodes, count - 1)
    return np.exp(-1j * np.outer(phases, nodes)) * weights @ polynomials
