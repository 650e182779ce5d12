"""Sampling the shape functions on the cell's faces and edges. This runs in the child process."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.child.meshed import Meshed
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding, component_maps, reflections, whole_mesh
from whitneyhom.waves.fem.space.components import basis
from whitneyhom.waves.fem.space.discretization import (
    STIFFNESS,
    SURFACE,
    Discretization,
    EdgeSamples,
    FaceSamples,
    Samples,
    Space,
    table_index,
)
from whitneyhom.waves.fem.space.terms import free_coefficients, terms_of
from whitneyhom.whitney.quadrature import gauss

_ON_WALL = 1e-10
# The vertices of NGSolve's reference triangle and tetrahedron.
_REFERENCE = {dimension: np.eye(dimension + 1, dimension) for dimension in (2, 3)}


@dataclass(frozen=True)
class Facet:
    """A face, edge or vertex of one element, on the boundary of the cell.

    corners: the element's vertices that span it.
    offset: (3,), 1 for each axis on whose high side it lies.
    share: its weight in the mean over all elements that touch it or its periodic images.
    """

    element: int
    corners: Array
    offset: Array
    share: float


class Elements:
    """The whole cell's elements, each of which is a mirror image of one in the mesh; see `unfolding`.

    vertices: (elements, corners, 3), in lattice coordinates. has_field: (elements,), those that are sampled.
    by_angle: elements share an edge of the cell by their angles, as they must where h jumps at a sheet.
    """

    def __init__(
        self, meshed: Meshed, space: Space, vertices: Array, has_field: Array, by_angle: bool = False
    ) -> None:
        self.mesh, self.space, self.lattice = meshed.mesh, meshed.discontinuous, space.geometry.lattice
        self.ids, self.vertices, self.has_field = meshed.element_ids(), vertices, has_field
        self.by_angle, self._reflections, self._maps = by_angle, reflections(space), component_maps(space)
        self._known: dict[tuple[int, bytes, bytes], tuple[Array, Array, Array]] = {}

    def facets(self, axes: list[int]) -> list[Facet]:
        """The facets that lie in a face of the cell across each of these axes.

        One axis gives the facets in a face of the cell, and two give those on its edges.
        """
        found = []
        for sides in product((0, 1), repeat=len(axes)):
            offset = np.zeros(3, np.int8)
            offset[axes] = sides
            on_wall = (np.abs(self.vertices - (offset - 0.5))[..., axes] < _ON_WALL).all(axis=-1)
            has_facet = on_wall.sum(axis=1) == self.mesh.dim + 1 - len(axes)
            for element in np.flatnonzero(self.has_field & has_facet):
                corners = np.flatnonzero(on_wall[element])
                found.append(
                    (int(element), corners, offset, self.vertices[element, corners].mean(axis=0) - offset)
                )
        if not found:
            return []
        centres = np.array([centre for *_, centre in found])
        copy_of = [int((np.abs(centres - centre).max(axis=1) < _ON_WALL).argmax()) for centre in centres]
        weights = np.ones(len(found))
        if self.by_angle and len(axes) == 2:
            weights = np.array([self._angle(element, corners, axes) for element, corners, *_ in found])
        shares = weights / np.bincount(copy_of, weights)[copy_of]
        return [Facet(*entry[:3], share) for entry, share in zip(found, shares, strict=True)]

    def _angle(self, element: int, corners: Array, axes: list[int]) -> float:
        """The angle that an element fills around the edge of the cell where the faces of `axes` meet."""
        edge, points = self.lattice.matrix[3 - sum(axes)], self.vertices[element] @ self.lattice.matrix
        first, second = np.cross(edge, np.delete(points, corners, axis=0) - points[corners[0]])
        return float(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second))

    def sample(self, facet: Facet, barycentric: Array) -> tuple[Array, Array, Array]:
        """The shape functions and their derivatives (points, components, n), the positions (points, 3) and
        the tangents (points, 3, corners - 1), at barycentric coordinates (points, corners) of a facet."""
        if len(self._maps) == 1:
            return self._in_mesh(facet, barycentric)
        source, copy = divmod(facet.element, len(self._maps))
        if (key := (source, facet.corners.tobytes(), barycentric.tobytes())) not in self._known:
            self._known[key] = self._in_mesh(replace(facet, element=source), barycentric)
        (values, positions, tangents), reflection = self._known[key], self._reflections[copy]
        origin, image = self.vertices[[facet.element - copy, facet.element], 0] @ self.lattice.matrix
        return self._maps[copy] @ values, image + (positions - origin) @ reflection, reflection @ tangents

    def _in_mesh(self, facet: Facet, barycentric: Array) -> tuple[Array, Array, Array]:
        dimension, element = self.mesh.dim, self.ids[facet.element]
        shapes, mapping = self.space.GetFE(element), self.mesh.GetTrafo(element)
        corners = _REFERENCE[dimension][facet.corners]
        values = []
        positions, jacobians = np.zeros((len(barycentric), 3)), np.zeros((len(barycentric), 3, dimension))
        for i, reference in enumerate(barycentric @ corners):
            point = mapping(*reference)
            if dimension == 3:
                parts = shapes.CalcShape(point), shapes.CalcCurlShape(point)
            else:
                parts = shapes.CalcShape(*reference), shapes.CalcDShape(point)
            values.append(np.column_stack([part.NumPy() for part in parts]).T)
            positions[i, :dimension], jacobians[i, :dimension] = np.array(point.point), np.array(point.jacobi)
        return np.array(values), positions, jacobians @ (corners[1:] - corners[0]).T


def with_samples(meshed: Meshed, part: Discretization) -> Discretization:
    """The discretization `part`, with the samples on the whole cell's faces and edges filled in."""
    unfolding, dimension = Unfolding.of(part), meshed.mesh.dim
    copies, vertices = unfolding.copies, unfolding.vertices.reshape(-1, dimension + 1, 3)
    regions = np.repeat(part.regions, copies)
    has_field = ~np.isin(regions, part.space.conductors)
    elements = Elements(meshed, part.space, vertices, has_field, by_angle=bool(part.sheets.max() >= 0))

    def folded(samples: Samples) -> Samples:
        if copies == 1:
            return samples
        return replace(samples, elements=samples.elements // copies, copies=samples.elements % copies)

    faces = [face_samples(elements, axis, part.space.order) for axis in range(dimension)]
    if dimension == 2:  # Only here are the circulations taken from the whole cell's matrices.
        terms = _plane_terms(elements, whole_mesh(part))
    else:
        terms = _solid_terms(elements, replace(part, regions=regions))
    edges = _gathered(list(terms), part.dofs.shape[1])
    return replace(
        part,
        faces=tuple(replace(face, samples=folded(face.samples)) for face in faces),
        edges=replace(edges, samples=folded(edges.samples)),
    )


def _segment_rule(order: int) -> tuple[Array, Array]:
    nodes, weights = gauss(order // 2 + 2)
    return np.column_stack([0.5 - nodes, 0.5 + nodes]), weights


def _triangle_rule(order: int) -> tuple[Array, Array]:
    rule = ngs.IntegrationRule(ngs.TRIG, order + 1)
    points = np.array(rule.points)[:, :2]
    return np.column_stack([points, 1 - points.sum(axis=1)]), np.array(rule.weights)


def face_samples(elements: Elements, axis: int, order: int) -> FaceSamples:
    """A quadrature of the cell's face across `axis`, for shape functions of this order."""
    dimension, inverse = elements.mesh.dim, np.linalg.inv(elements.lattice.matrix)
    barycentric, rule = _segment_rule(order) if dimension == 2 else _triangle_rule(order)
    in_face = [i for i in range(dimension) if i != axis]
    facets = elements.facets([axis])
    local = elements.space.ndof // elements.mesh.ne
    values = np.zeros((len(facets), len(rule), 3 * dimension - 3, local))
    u, weights = np.zeros((len(facets), len(rule), 3)), np.zeros((len(facets), len(rule)))
    for i, facet in enumerate(facets):
        values[i], positions, tangents = elements.sample(facet, barycentric)
        u[i] = positions @ inverse - facet.offset
        weights[i] = facet.share * rule * np.abs(np.linalg.det(inverse.T[in_face] @ tangents))
    samples = Samples(
        np.repeat([facet.element for facet in facets], len(rule)).astype(int),
        np.repeat([facet.offset for facet in facets], len(rule), axis=0).reshape(-1, 3),
        values.reshape(-1, *values.shape[2:]),
    )
    return FaceSamples(samples, u.reshape(-1, 3), weights.ravel())


# An edge term: element, offset, axis, kind and the row of the functional.
_EdgeTerm = tuple[int, Array, int, int, Array]


def no_edge_samples(local: int) -> EdgeSamples:
    """An empty set of samples, for elements with `local` shape functions."""
    return _gathered([], local)


def _gathered(terms: list[_EdgeTerm], local: int) -> EdgeSamples:
    numbers, offsets, axes, kinds, rows = (np.array([term[i] for term in terms]) for i in range(5))
    samples = Samples(numbers.astype(int), offsets.reshape(-1, 3), rows.reshape(len(terms), 1, local))
    return EdgeSamples(samples, axes.astype(int), kinds.astype(int))


def _along(elements: Elements, facet: Facet, axis: int, order: int) -> tuple[Array, Array]:
    """The shape functions at the points of a rule, and dl (points, 3) toward growing `axis`."""
    barycentric, weights = _segment_rule(order)
    values, _, tangents = elements.sample(facet, barycentric)
    start, end = elements.vertices[facet.element, facet.corners, axis]
    return values, np.sign(end - start) * facet.share * weights[:, None] * tangents[..., 0]


def _derived(
    mesh: Discretization, facet: Facet, axis: int, steps: Array, values: Array
) -> Iterator[_EdgeTerm]:
    """The terms of the circulation of the derived field (h, if e is solved for) along one facet.

    Each is Σ steps·(C values), for one component C of the tensor in the element's stiffness.
    """
    region = int(mesh.regions[facet.element])
    for component in (0, *(c for r, form, c in mesh.space.components if (r, form) == (region, STIFFNESS))):
        row = np.tensordot(steps @ basis(steps.shape[1])[component], values, 2)
        yield facet.element, facet.offset, axis, 1 + table_index(region, STIFFNESS, component), row


def _solid_terms(elements: Elements, mesh: Discretization) -> Iterator[_EdgeTerm]:
    """The terms of the circulations of e and h along the edges of a 3D cell."""
    for axis in range(3):
        for facet in elements.facets([i for i in range(3) if i != axis]):
            values, steps = _along(elements, facet, axis, mesh.space.order)
            yield facet.element, facet.offset, axis, 0, np.tensordot(steps, values[:, :3], 2)
            yield from _derived(mesh, facet, axis, steps, values[:, 3:])


def _plane_terms(elements: Elements, mesh: Discretization) -> Iterator[_EdgeTerm]:
    """The terms of a 2D cell's circulations: u at its corner, and the flux through its sides.

    The flux converges twice as fast when it is taken from the weak form. Let v be the sum of the hat
    functions on the side, except those at the cell's corners or on a conductor. The weak form gives the flux
    times v, and only the flux times 1 - v is taken from the gradient.
    """
    for facet in elements.facets([0, 1]):
        values, *_ = elements.sample(facet, np.ones((1, 1)))
        yield facet.element, facet.offset, 2, 0, facet.share * values[0, 0]
    space = mesh.space
    free = ~np.isin(mesh.dofs[:, :3], mesh.dofs[~elements.has_field, :3])
    terms = terms_of(mesh, space.conductors)
    if space.jumps_at_sheets:  # v is the same on both sides of a sheet, and so has no jump
        terms = [term for term in terms if term.form != SURFACE]
    else:
        free &= free_coefficients(mesh, mesh.dofs, space.conductors, "Ez")[:, :3]
    handedness = np.sign(np.linalg.det(elements.lattice.matrix))
    for axis, across in ((0, 1), (1, 0)):
        inner = free & (np.abs(elements.vertices[..., axis]) < 0.5 - _ON_WALL)
        hats = inner & (elements.vertices[..., across] < _ON_WALL - 0.5)
        # ẑ × dl points into the cell on the side along a₁, and out of it on the side along a₂.
        sign = handedness * (2 * axis - 1)
        for term in terms:
            kind = 1 + table_index(term.region, term.form, term.component)
            for i in np.flatnonzero(hats[term.elements].any(axis=1)).tolist():
                element = int(term.elements[i])
                yield element, np.zeros(3, np.int8), axis, kind, sign * hats[element] @ term.blocks[i, :3]
        for facet in elements.facets([across]):
            values, steps = _along(elements, facet, axis, space.order)
            rest = 1 - values[:, 0, :3] @ (inner[facet.element] & np.isin(range(3), facet.corners))
            normals = rest[:, None] * steps[:, 1::-1] * [-1, 1]
            yield from _derived(mesh, facet, axis, normals, values[:, 1:])
