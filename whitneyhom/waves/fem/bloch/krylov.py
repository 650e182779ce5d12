"""Krylov spaces for the Bloch waves of any direction, all from one factorization of Q(1).

With ν = 1/(λ - 1), Q(λ)x = 0 reads νx = -Q(1)⁻¹ Σⱼ Bⱼ λʲx, where Bⱼ sums Aₙ over n > j if j >= 0,
and -Aₙ over n <= j if not. As νλʲ⁺¹ = νλʲ + λʲ, that is a linear eigenproblem for the stack of λʲx. Its
evanescent waves gather at ν = 0 and ν = -1, so the few that decay slowly stand out within a few steps.
"""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array, real_product
from whitneyhom.waves.fem.bloch.projection import Metric, orthonormal_extension
from whitneyhom.waves.fem.mirrors.blocks import LastFactorization
from whitneyhom.waves.fem.mirrors.sector import Sector


class KrylovSpace:
    """Block Arnoldi on the stack, of which only the unknowns that feel the Bloch factor are kept."""

    def __init__(self, sector: Sector, coefficients: Array, metric: Metric) -> None:
        self.sector, couplings = sector, sector.gluing.couplings
        laurent = {
            n: sum(c * t for c, t in zip(coefficients, terms, strict=True)) for n, terms in couplings.items()
        }
        self._degree = degree = max(laurent)
        self._weights = [
            sum(-a for n, a in laurent.items() if n <= j)
            if j < 0
            else sum(a for n, a in laurent.items() if n > j)
            for j in range(-degree, degree)
        ]
        self._scale = np.tile(metric.scale[sector.gluing.near], 2 * degree)
        width = 2 * sector.count
        self._block = (
            np.random.default_rng(0).standard_normal((len(self._scale), width)) / self._scale[:, None]
        )
        self._basis = self._block[:, :0]

    def _stack(self) -> Array:
        return self._block.reshape(2 * self._degree, self.sector.near.shape[0], self._block.shape[1])

    def loads(self) -> Array:
        near = -sum(weight @ part for weight, part in zip(self._weights, self._stack(), strict=True))
        return real_product(self.sector.near.T, np.asarray(near))

    def advance(self, solutions: Array) -> None:
        """`solutions` is Q(1)⁻¹ times the loads."""
        stack = self._stack()
        below = np.cumsum(stack, axis=0) - stack
        image = real_product(self.sector.near, solutions) + below - below[self._degree]
        self._block = orthonormal_extension(self._basis, image.reshape(self._block.shape), self._scale)
        self._basis = np.hstack([self._basis, self._block])


def grow(spaces: Sequence[KrylovSpace], factors: LastFactorization, steps: int) -> list[Array]:
    """The fields (unknowns, m) that these steps add to each space. Each step is one solve for all spaces."""
    added: list[list[Array]] = [[] for _ in spaces]
    for _ in range(steps):
        solutions = factors.solve([space.sector for space in spaces], [space.loads() for space in spaces])
        for space, fields, solution in zip(spaces, added, solutions, strict=True):
            space.advance(solution)
            fields.append(solution)
    return [np.hstack(fields) for fields in added]
