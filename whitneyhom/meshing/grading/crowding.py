"""Maps of elements onto themselves that crowd their points toward a ridge.

Beside a sheet's edge the field varies as √d, which no polynomial follows. If the distance d is itself the
square of an element's coordinate, the field is a polynomial in that, at no cost in unknowns: these are the
quarter-point elements of fracture mechanics (Barsoum, 1976). If s is the sum of the barycentric
coordinates off the ridge, each coordinate on it grows by the factor 1 + strength × s, and the others shrink
alike. So neighbours agree on their common side.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array

_HALVINGS = 50  # steps of bisection in `backward`, which narrow the interval [0, 1] down to rounding


@dataclass(frozen=True)
class Crowding:
    """The map of each element. `strengths` (elements, corners) are 0 at the vertices off the ridges.

    They stay under 1, so that no Jacobian vanishes.
    """

    strengths: Array

    @property
    def is_bent(self) -> Array:
        """(elements,): whether each element's map differs from the identity."""
        return self.strengths.max(axis=1) > 0

    def forward(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, corners): the images of coordinates ([elements,] points, corners)."""
        strengths = self.strengths[elements, None]
        s, pull = ((barycentric * w).sum(axis=-1, keepdims=True) for w in (strengths == 0, strengths))
        return barycentric * np.where(strengths > 0, 1 + strengths * s, 1 - pull)

    def backward(self, elements: Array, barycentric: Array) -> Array:
        """(elements, corners): the inverse of `forward`, for one point in each element."""
        bent, local = self.is_bent[elements], barycentric.copy()
        strengths, target = self.strengths[elements[bent]], barycentric[bent]
        s = np.full((len(target), 1), 0.5)
        for halving in range(2, _HALVINGS):
            on_ridge = target * (strengths > 0) / (1 + strengths * s)
            s += np.sign(1 - s - on_ridge.sum(axis=1, keepdims=True)) / 2**halving
        pull = (strengths * on_ridge).sum(axis=1, keepdims=True)
        local[bent] = np.where(strengths > 0, on_ridge, target / (1 - pull))
        return local
