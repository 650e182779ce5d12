"""The shape of curved elements: Netgen's, which bends the interfaces only, plus a quadratic correction."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from math import comb
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.cutting import Cutter, Subdivision
from whitneyhom.meshing.mapping import (
    barycentric_grid,
    determinants,
    jacobians,
    pieces_of,
    positions,
    regions_of,
    simplices,
)


def quadratics(barycentric: Array) -> Array:
    """(..., functions) a hat for each vertex, then a bubble for each edge."""
    i, j = np.array(list(combinations(range(barycentric.shape[-1]), 2))).T
    return np.concatenate([barycentric, 4 * barycentric[..., i] * barycentric[..., j]], axis=-1)


def quadratic_gradients(barycentric: Array) -> Array:
    """(..., functions, dimension); central differences are exact for quadratics."""
    corners = barycentric.shape[-1]
    steps = np.eye(corners)[:-1] - np.eye(corners)[-1]
    return np.stack([quadratics(barycentric + s) - quadratics(barycentric - s) for s in steps], axis=-1) / 2


def sample_grid(dimension: int, order: int) -> Array:
    """Points at which Jacobians are judged. They stay just inside, since one vanishes in a cusp."""
    return 0.99 * barycentric_grid(dimension + 1, min(order + 1, 10 if dimension == 2 else 6)) + 0.01 / (
        dimension + 1
    )


@dataclass(frozen=True)
class Curving:
    """The elements are `parts` of those of Netgen's `mesh`, which is curved to `order`.

    `correction` (elements, functions, dimension) multiplies `quadratics`.
    """

    mesh: Any
    order: int
    parts: Subdivision
    correction: Array

    @property
    def elements(self) -> Array:
        return np.arange(len(self.parts.cells))

    @property
    def regions(self) -> Array:
        return regions_of(self.mesh)[self.parts.parents]

    def positions(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, dimension) at barycentric coordinates ([elements,] points, corners)."""
        bent = positions(self.mesh, self.parts.parents[elements], barycentric @ self.parts.corners[elements])
        return bent + quadratics(barycentric) @ self.correction[elements]

    def jacobians(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, dimension, dimension)"""
        corners = self.parts.corners[elements]
        inner = (corners[:, :-1, :-1] - corners[:, -1:, :-1]).swapaxes(1, 2)
        bent = jacobians(self.mesh, self.parts.parents[elements], barycentric @ corners)
        bent = (bent.reshape(len(inner), -1, self.mesh.dim) @ inner).reshape(bent.shape)
        gradients = quadratic_gradients(barycentric)
        if barycentric.ndim == 2:
            return bent + np.tensordot(self.correction[elements], gradients, (1, 1)).swapaxes(1, 2)
        return bent + self.correction[elements].swapaxes(1, 2)[:, None] @ gradients

    def straight(self) -> Array:
        """(elements, corners, dimension) the vertices before the correction."""
        return self.parts.corners @ self.mesh.ngmesh.Coordinates()[simplices(self.mesh)[self.parts.parents]]

    def cutter(self) -> Cutter:
        points = np.zeros(self.parts.nodes.offset.shape)
        points[self.parts.cells] = self.straight() + self.correction[:, : self.mesh.dim + 1]
        return Cutter(points, self.parts.cells, self.parts.nodes)

    def refined(self, cut: Subdivision) -> "Curving":
        """The same shapes, cut into smaller elements."""
        corners = self.mesh.dim + 1
        i, j = np.array(list(combinations(range(corners), 2))).T
        nodal = np.concatenate([cut.corners, (cut.corners[:, i] + cut.corners[:, j]) / 2], axis=1)
        correction = quadratics(nodal) @ self.correction[cut.parents]
        correction[:, corners:] -= (correction[:, i] + correction[:, j]) / 2
        parts = replace(
            cut,
            parents=self.parts.parents[cut.parents],
            corners=cut.corners @ self.parts.corners[cut.parents],
        )
        return Curving(self.mesh, self.order, parts, correction)

    @cached_property
    def orientations(self) -> Array:
        """(elements,) the sign of the Jacobian in most of each element's piece of the cell."""
        piece, corners = pieces_of(self.mesh)[self.parts.parents], self.straight()
        return np.sign(np.bincount(piece, np.linalg.det(corners[:, :-1] - corners[:, -1:])))[piece]

    @cached_property
    def ratios(self) -> Array:
        """(elements,) the least Jacobian over the greatest: 1 if straight, negative if folded over."""
        values = determinants(self.jacobians(self.elements, sample_grid(self.mesh.dim, self.order)))
        return (values * self.orientations[:, None]).min(axis=1) / np.abs(values).max(axis=1)

    def volumes(self) -> Array:
        """(elements,)"""
        dimension = self.mesh.dim
        rule = ngs.IntegrationRule(ngs.TRIG if dimension == 2 else ngs.TET, self.order + 2)
        inner = np.array(rule.points)[:, :dimension]
        points = np.column_stack([inner, 1 - inner.sum(axis=1)])
        return np.abs(determinants(self.jacobians(self.elements, points))) @ np.array(rule.weights)


def uncorrected(mesh: Any, order: int, parts: Subdivision) -> Curving:
    return Curving(mesh, order, parts, np.zeros((len(parts.cells), comb(mesh.dim + 2, 2), mesh.dim)))
