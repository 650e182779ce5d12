"""Rules of integration on triangles: barycentric points (n, 3), and weights (n,) that add up to 1."""

from functools import cache

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from whitneyhom.arrays import Array

Rule = tuple[Array, Array]


def _orbit(share: float) -> Array:
    return share + (1 - 3 * share) * np.eye(3)


THREE_POINTS: Rule = _orbit(1 / 6), np.full(3, 1 / 3)  # of degree 2
# Radon's rule, of degree 5.
SEVEN_POINTS: Rule = (
    np.vstack([np.full(3, 1 / 3), _orbit((6 - 15**0.5) / 21), _orbit((6 + 15**0.5) / 21)]),
    np.repeat([9 / 40, (155 - 15**0.5) / 1200, (155 + 15**0.5) / 1200], [1, 3, 3]),
)


@cache
def symmetric_rule(order: int, crowding: float = 1) -> Rule:
    """Gauss's rule on each of the three quadrilaterals about the centroid, of degree 2 order - 2.

    For functions that are not smooth at the triangle's sides, the nodes are raised to the power `crowding`.
    """
    nodes, weights = roots_legendre(order)
    nodes = (nodes + 1) / 2
    nodes, weights = nodes**crowding, weights * crowding * nodes ** (crowding - 1)
    u, v = (each.ravel() for each in np.meshgrid(nodes, nodes))
    second, third = u / 2 - u * v / 6, v / 2 - u * v / 6
    points = np.column_stack([1 - second - third, second, third])
    weights = np.outer(weights, weights).ravel() * (3 - u - v) / 24
    return np.vstack([np.roll(points, turn, axis=1) for turn in range(3)]), np.tile(weights, 3)


@cache
def product_rule(order: int) -> Rule:
    """Stroud's conical rule of order² points, of degree 2 order - 1."""
    (u, along), (v, across) = roots_jacobi(order, 1, 0), roots_legendre(order)
    first, second = np.repeat((1 + u) / 2, order), np.outer(1 - u, 1 + v).ravel() / 4
    return np.column_stack([first, second, 1 - first - second]), np.outer(along, across).ravel() / 4


def product_order(phase: float, accuracy: float) -> int:
    """The order of the product rule for a linear function times a wave that gains `phase` on the triangle."""
    order, error = 1, phase / 2
    while error > accuracy:  # Gauss's error is about 2 (phase/4)^(2 order - 1) / (2 order - 1)!
        order, error = order + 1, error * (phase / 4) ** 2 / (2 * order * (2 * order + 1))
    return order
