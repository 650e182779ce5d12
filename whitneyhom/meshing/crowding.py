"""Maps of elements onto themselves that crowd their points toward a ridge.

Beside a sheet's edge the field varies as √d, which no polynomial follows. If the distance d is itself the
square of an element's coordinate, the field is a polynomial in that, at no cost in unknowns: these are the
quarter-point elements of fracture mechanics (Barsoum, 1976). The sum s of the barycentric coordinates
of the vertices off the ridge becomes s (1 - strength (1 - s)), so neighbours agree on their common side.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array


@dataclass(frozen=True)
class Crowding:
    """`on_ridge` is (elements, corners). With a `strength` under 1 no Jacobian vanishes."""

    on_ridge: Array
    strength: float

    @property
    def is_bent(self) -> Array:
        """(elements,)"""
        return self.on_ridge.any(axis=1) & (self.strength > 0)

    def forward(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, corners) for coordinates ([elements,] points, corners)."""
        is_off = ~self.on_ridge[elements, None]
        s = (barycentric * is_off).sum(axis=-1, keepdims=True)
        return barycentric * (1 + self.strength * (s - is_off))

    def backward(self, elements: Array, barycentric: Array) -> Array:
        is_off, slack = ~self.on_ridge[elements, None], 1 - self.strength
        crowded = np.maximum((barycentric * is_off).sum(axis=-1, keepdims=True), 0)
        s = 2 * crowded / (slack + np.sqrt(slack**2 + 4 * self.strength * crowded))
        return barycentric / (1 + self.strength * (s - is_off))
