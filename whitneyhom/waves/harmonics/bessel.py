"""Bessel and Hankel functions of all orders, as ratios, which neither overflow in metals nor underflow."""

from dataclasses import dataclass

import numpy as np
from scipy.special import hankel1e, j0, j1, jve, y0, y1

from whitneyhom.arrays import Array


@dataclass(frozen=True)
class Cylindrical:
    """One kind of cylinder function Cₙ(z), such as Jₙ or Hₙ, for all orders n at several arguments.

    steps: (orders, ..., points), C₀ exp(-growth), then Cₙ/Cₙ₋₁. Their running product is Cₙ exp(-growth).
    slope: (orders, ..., points), z Cₙ'/Cₙ.
    """

    steps: Array
    growth: Array
    slope: Array

    def relative(self, points: slice, reference: int) -> Array:
        """(orders, ..., points): Cₙ at those points over Cₙ at the reference point."""
        ratios = np.cumprod(self.steps[..., points] / self.steps[..., reference, None], axis=0)
        return ratios * np.exp(self.growth[..., points] - self.growth[..., reference, None])


def _lowest_orders(z: Array) -> Array:
    """J₀ exp(-Im z), and H₀ and H₁ times exp(-iz). For real z, SciPy has functions many times faster."""
    values, is_real = np.empty((3, *z.shape), complex), z.imag == 0
    x, w = z.real[is_real], z[~is_real]
    phase = np.exp(-1j * x)
    values[:, is_real] = j0(x), (j0(x) + 1j * y0(x)) * phase, (j1(x) + 1j * y1(x)) * phase
    values[:, ~is_real] = jve(0, w), hankel1e(0, w), hankel1e(1, w)
    return values


def bessel_solutions(z: Array, orders: int) -> tuple[Cylindrical, Cylindrical]:
    """Jₙ and H⁽¹⁾ₙ for n < orders and Im z >= 0, each by the recurrence in its stable direction."""
    n = np.arange(orders + 1).reshape(-1, *[1] * z.ndim)
    factors = n * (2 / z)
    regular = np.empty((orders + 1, *z.shape), complex)
    # For small z, Jₙ would underflow; there the continued fraction converges within a few terms.
    ratio = np.zeros(z.shape, complex)
    for order in range(orders + 8, orders - 1, -1):
        ratio = 1 / (order * factors[1] - ratio)
    large = np.abs(z) > orders / 5
    ratio[large] = jve(orders, z[large]) / jve(orders - 1, z[large])
    regular[orders] = ratio
    for order in range(orders - 1, 0, -1):
        regular[order] = ratio = 1 / (factors[order] - ratio)

    outgoing = np.empty_like(regular)
    regular[0], outgoing[0], first = _lowest_orders(z)
    outgoing[1] = ratio = first / outgoing[0]
    for order in range(1, orders):
        outgoing[order + 1] = ratio = factors[order] - 1 / ratio
    return (
        Cylindrical(regular[:-1], z.imag, n[:-1] - z * regular[1:]),
        Cylindrical(outgoing[:-1], 1j * z, n[:-1] - z * outgoing[1:]),
    )


def static_solutions(r: Array, orders: int) -> tuple[Cylindrical, Cylindrical]:
    """The powers rⁿ and r⁻ⁿ. Order 0 plays no part in statics, and repeats order 1 to stay regular."""
    slope = np.maximum(np.arange(orders), 1)[:, None] * np.ones(len(r), complex)
    steps = np.tile(r.astype(complex), (orders, 1))
    steps[1] = 1
    return Cylindrical(steps, np.zeros(len(r)), slope), Cylindrical(1 / steps, np.zeros(len(r)), -slope)
