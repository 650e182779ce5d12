"""The shape of curved elements: Netgen's, which bends the interfaces only, plus a quadratic correction."""

from dataclasses import dataclass
from functools import cached_property
from math import comb
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.curved import mapping
from whitneyhom.meshing.curved.cutting import Cutter, Subdivision
from whitneyhom.meshing.curved.mapping import barycentric_grid, determinants, edge_ends, simplices

_FINEST_GRID = {2: 10, 3: 6}  # by dimension; it keeps the samples of a Jacobian under 100 an element


def quadratics(barycentric: Array) -> Array:
    """(..., functions) the basis of quadratics: λᵢ for each vertex, then 4λᵢλⱼ for each edge."""
    i, j = edge_ends(barycentric.shape[-1])
    return np.concatenate([barycentric, 4 * barycentric[..., i] * barycentric[..., j]], axis=-1)


def quadratic_gradients(barycentric: Array) -> Array:
    """(..., functions, dimension); central differences are exact for quadratics."""
    corners = barycentric.shape[-1]
    steps = np.eye(corners)[:-1] - np.eye(corners)[-1]
    return np.stack([quadratics(barycentric + s) - quadratics(barycentric - s) for s in steps], axis=-1) / 2


def sample_grid(dimension: int, order: int) -> Array:
    """The points at which Jacobians are checked. They stay just inside, as a cusp's Jacobian vanishes."""
    return barycentric_grid(dimension + 1, min(order + 1, _FINEST_GRID[dimension]), inset=0.01)


@dataclass(frozen=True)
class Curving:
    """The shapes of a mesh's elements. They are `parts` of the elements of `mesh`, curved to `order`.

    `correction` (elements, functions, dimension) displaces them further, as coefficients of `quadratics`.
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
        return mapping.regions_of(self.mesh)[self.parts.parents]

    def positions(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, dimension) at barycentric coordinates ([elements,] points, corners)."""
        in_parent = barycentric @ self.parts.corners[elements]
        bent = mapping.positions(self.mesh, self.parts.parents[elements], in_parent)
        return bent + quadratics(barycentric) @ self.correction[elements]

    def jacobians(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, dimension, dimension): the derivatives of `positions`."""
        corners = self.parts.corners[elements]
        inner = (corners[:, :-1, :-1] - corners[:, -1:, :-1]).swapaxes(1, 2)
        bent = mapping.jacobians(self.mesh, self.parts.parents[elements], barycentric @ corners)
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
        i, j = edge_ends(corners)
        nodal = np.concatenate([cut.corners, (cut.corners[:, i] + cut.corners[:, j]) / 2], axis=1)
        correction = quadratics(nodal) @ self.correction[cut.parents]
        correction[:, corners:] -= (correction[:, i] + correction[:, j]) / 2
        parents, in_parent = self.parts.parents[cut.parents], cut.corners @ self.parts.corners[cut.parents]
        parts = Subdivision(cut.cells, parents, in_parent, cut.nodes)
        return Curving(self.mesh, self.order, parts, correction)

    @cached_property
    def orientations(self) -> Array:
        """(elements,): the sign that each Jacobian should have, taken from its whole piece of the cell."""
        piece, corners = mapping.pieces_of(self.mesh)[self.parts.parents], self.straight()
        return np.sign(np.bincount(piece, np.linalg.det(corners[:, :-1] - corners[:, -1:])))[piece]

    @cached_property
    def ratios(self) -> Array:
        """(elements,) the least Jacobian over the greatest: 1 if straight, negative if folded over."""
        values = determinants(self.jacobians(self.elements, sample_grid(self.mesh.dim, self.order)))
        return (values * self.orientations[:, None]).min(axis=1) / np.abs(values).max(axis=1)

    def volumes(self) -> Array:
        """(elements,): the volume of each curved element, or its area in 2D."""
        dimension = self.mesh.dim
        rule = ngs.IntegrationRule(ngs.TRIG if dimension == 2 else ngs.TET, self.order + 2)
        inner = np.array(rule.points)[:, :dimension]
        points = np.column_stack([inner, 1 - inner.sum(axis=1)])
        return np.abs(determinants(self.jacobians(self.elements, points))) @ np.array(rule.weights)


def uncorrected(mesh: Any, order: int, parts: Subdivision) -> Curving:
    return Curving(mesh, order, parts, np.zeros((len(parts.cells), comb(mesh.dim + 2, 2), mesh.dim)))
