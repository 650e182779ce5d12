"""Curving the facets onto the boundaries, which lowers the error of the shape from h² to about h⁴.

The displacement is quadratic in each element. Its nodes are the vertices and then the edges, as in
`curving.quadratics`. It is prescribed on the boundaries, and is harmonic in the elements beside them.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import cg

from whitneyhom.arrays import Array
from whitneyhom.cell.polyhedron import area_vectors
from whitneyhom.meshing.curved.curving import quadratic_gradients, quadratics
from whitneyhom.meshing.curved.mapping import barycentric_grid, determinants
from whitneyhom.meshing.grid.boundaries import Boundary, Sheet
from whitneyhom.meshing.grid.cutting import crossings
from whitneyhom.meshing.grid.tetrahedra import ENDS, FACETS, Tetrahedra

# The nodes of the facet opposite each vertex: its corners, and then the edge from each corner to the next.
_EDGE_NODES = {frozenset(ends): 4 + number for number, ends in enumerate(ENDS.tolist())}
_FACET_NODES = np.array(
    [[*own, *(_EDGE_NODES[frozenset(ends)] for ends in pairwise([*own, own[0]]))] for own in FACETS.tolist()]
)
_CANCELLED = 1e-12  # the rounding in a sum of opposite normals
_REACH = 0.5  # in steps of the grid: how far from a node its boundary is looked for
_STEEP = 0.3  # a node in a plane stays if less of the normal lies in that plane, since it would slide far
_PARALLEL = 0.05  # two boundaries through a node count as one if the square of half their angle is less
_LEAST_JACOBIAN = 0.05  # over that of the flat element; the displacement is reduced where it would be less
_RETREAT, _GIVEN_UP = 0.7, 0.05  # the factor of each such reduction, and the share under which it is dropped
_STIFFENINGS, _STIFFER = 3, 5.0  # how often, and by what factor, strained elements are made stiffer
_ROUGHLY = {"rtol": 1e-3, "maxiter": 100}  # The inner nodes need only make room.
_CORRECTIONS = 2  # Newton steps on the volumes
_CHECKED = barycentric_grid(4, 3)
# A rule for cubics on a tetrahedron: its vertices and the centres of its facets.
_RULE, _WEIGHTS = np.vstack([np.eye(4), (1 - np.eye(4)) / 3]), np.repeat([1, 9], 4) / 40


@dataclass(frozen=True, eq=False)
class Bent:
    """A mesh whose nodes are displaced by the Cartesian `moves` (nodes, 3)."""

    mesh: Tetrahedra
    moves: Array

    def positions(self, elements: Array, barycentric: Array) -> Array:
        """(elements, points, 3), Cartesian, at barycentric coordinates ([elements,] points, 4)."""
        flat = barycentric @ self.mesh.domain.points(self.mesh.corners[elements])
        return flat + quadratics(barycentric) @ self.moves[nodes_of(self.mesh)[elements]]

    @cached_property
    def volumes(self) -> Array:
        return _jacobians(self.mesh, self.moves, np.arange(len(self.mesh.cells)), _RULE) @ _WEIGHTS / 6

    def measure(self, number: int, boundary: Boundary) -> float:
        """What the mesh has of a boundary's `volume`."""
        if not isinstance(boundary, Sheet):
            return float(self.volumes[self.mesh.inside[:, number]].sum())
        elements, opposite = np.nonzero(covered(self.mesh, number, boundary))
        corners = np.eye(4)[FACETS[opposite]]
        ends, middles = (self.positions(elements, (corners + np.roll(corners, k, 1)) / 2) for k in (0, -1))
        # A parabola adds 4/3 of the triangle between its ends and its middle.
        bulges = area_vectors(np.stack([ends, middles, np.roll(ends, -1, axis=1)], axis=2)).sum(axis=1)
        return float(np.linalg.norm(area_vectors(ends) + 4 / 3 * bulges, axis=1).sum())


def nodes_of(mesh: Tetrahedra) -> Array:
    """(elements, 10)."""
    return np.hstack([mesh.cells, len(mesh.points) + mesh.cell_edges])


def interface(mesh: Tetrahedra, number: int) -> tuple[Array, Array]:
    """The facets on a boundary, each as the element inside and its vertex opposite the facet."""
    inside = mesh.inside[:, number]
    elements, opposite = np.nonzero(inside[:, None] & ~inside[mesh.neighbours])
    return elements, opposite


def covered(mesh: Tetrahedra, number: int, sheet: Sheet) -> Array:
    """(elements, 4): whether a sheet covers the facet opposite each vertex."""
    return mesh.inside[:, [number]] & sheet.is_coplanar(mesh.corners[:, FACETS])


def _jacobians(mesh: Tetrahedra, moves: Array, elements: Array, barycentric: Array) -> Array:
    """(elements, points): the determinants, with the sign that makes them positive."""
    values = moves[nodes_of(mesh)[elements]]
    values[:, :4] += mesh.corners[elements] @ mesh.domain.matrix
    return -determinants(np.tensordot(values, quadratic_gradients(barycentric), (1, 1)).swapaxes(1, 2))


def bent(mesh: Tetrahedra, boundaries: list[Boundary], size: float) -> Bent:
    """The mesh, curved onto the boundaries along which it was cut, and with their volumes."""
    count, edges, matrix = len(mesh.points), mesh.edges, mesh.domain.matrix
    places = np.concatenate([mesh.points, mesh.along(edges, 0.5)])
    pinned = np.concatenate([mesh.pins >= 0, mesh.in_planes(edges)])
    normal_products, pulls = np.zeros((len(places), 3, 3)), np.zeros((len(places), 3))
    normals = [_normals(mesh, number, each, pinned) for number, each in enumerate(boundaries)]
    for boundary, (nodes, directions, _) in zip(boundaries, normals, strict=True):
        # The boundary's own normal is a better way to it than that of the flat facets.
        met = nearest_hits(mesh, boundary, places[nodes], _REACH * size * directions)[1]
        met = (met @ np.linalg.inv(matrix) * ~pinned[nodes]) @ matrix
        lengths = np.linalg.norm(met, axis=1, keepdims=True)
        directions = np.divide(met, lengths, out=directions.copy(), where=lengths > _STEEP)
        distances = _REACH * size * nearest_hits(mesh, boundary, places[nodes], _REACH * size * directions)[0]
        normal_products[nodes] += directions[:, :, None] * directions[:, None]
        pulls[nodes] += np.nan_to_num(distances)[:, None] * directions
    is_given, moves = np.trace(normal_products, axis1=1, axis2=2) > 0, np.zeros(pulls.shape)
    if not is_given.any():
        return Bent(mesh, moves)
    inverses = np.linalg.pinv(normal_products[is_given], rtol=_PARALLEL, hermitian=True)
    moves[is_given] = (inverses @ pulls[is_given, :, None])[..., 0]
    moves[count:] -= is_given[count:, None] * moves[edges].mean(axis=1)
    moves = _harmonic(mesh, moves, is_given, pinned | is_given[:, None])
    found = _advanced(Bent(mesh, 0 * moves), moves)
    for _ in range(_CORRECTIONS):
        step = np.zeros(moves.shape)
        for number, (boundary, (nodes, directions, rates)) in enumerate(
            zip(boundaries, normals, strict=True)
        ):
            if rates.any():
                offset = (boundary.volume - found.measure(number, boundary)) / rates.sum()
                step[nodes] += offset * directions * (rates > 0)[:, None]
        found = _advanced(found, step)
    return found


def _normals(mesh: Tetrahedra, number: int, boundary: Boundary, pinned: Array) -> tuple[Array, Array, Array]:
    """A boundary's movable nodes, their outward directions, and the volume that each adds in a unit step."""
    matrix, summed = mesh.domain.matrix, np.zeros(pinned.shape)
    if isinstance(boundary, Sheet):  # The normals of the facets' edges cancel, except on the rim.
        elements, opposite = np.nonzero(covered(mesh, number, boundary))
        own = nodes_of(mesh)[elements[:, None], _FACET_NODES[opposite]]
        corners = mesh.corners[elements[:, None], FACETS[opposite]] @ matrix
        areas, sides = area_vectors(corners), np.roll(corners, -1, axis=1) - corners
        outward = 2 * np.cross(sides, areas[:, None]) / np.linalg.norm(areas, axis=1)[:, None, None]
        for columns in ([0, 1, 2], [1, 2, 0], [3, 4, 5]):
            np.add.at(summed, own[:, columns], outward)
    else:
        elements, opposite = interface(mesh, number)
        is_free = ~mesh.in_planes(mesh.cells[elements[:, None], FACETS[opposite]]).any(axis=1)
        elements, opposite = elements[is_free, None], opposite[is_free]
        areas = area_vectors(mesh.corners[elements, FACETS[opposite]] @ matrix)
        np.add.at(summed, nodes_of(mesh)[elements, _FACET_NODES[opposite]], areas[:, None])
    summed = summed[nodes := np.flatnonzero(np.linalg.norm(summed, axis=1) > _CANCELLED)]
    directions = (summed @ np.linalg.inv(matrix) * ~pinned[nodes]) @ matrix
    lengths = np.linalg.norm(directions, axis=1)
    kept = lengths > _STEEP * np.linalg.norm(summed, axis=1)
    directions = directions[kept] / lengths[kept, None]
    rates = (summed[kept] * directions).sum(axis=1) / 3 * (nodes[kept] >= len(mesh.points))
    return nodes[kept], directions, rates


def nearest_hits(mesh: Tetrahedra, boundary: Boundary, points: Array, steps: Array) -> tuple[Array, Array]:
    """The nearest place within ± a Cartesian step of each point at which the boundary faces along that step.

    Returns its multiple (n,) of the step, which is NaN if there is none, and the normal (n, 3) there.
    """
    reach = steps @ np.linalg.inv(mesh.domain.matrix)
    segments, shares, normals = crossings(mesh, boundary, points - reach, 2 * reach)
    facing = np.flatnonzero((normals * steps[segments]).sum(axis=1) > 0)
    facing = facing[np.argsort(np.abs(shares[facing] - 0.5), kind="stable")]
    found, first = np.unique(segments[facing], return_index=True)
    multiples, at_hits = np.full(len(points), np.nan), np.zeros(points.shape)
    multiples[found], at_hits[found] = 2 * shares[facing[first]] - 1, normals[facing[first]]
    return multiples, at_hits


def _harmonic(mesh: Tetrahedra, moves: Array, is_given: Array, is_held: Array) -> Array:
    """The moves (nodes, 3), continued into two layers of elements, but for the components that are held.

    The sum of the elements' mean |∇u|² is least. It is not weighted by volume, so thin elements bend as one.
    An element that would nearly fold is made stiffer, which passes its strain on to its neighbours.
    """
    nodes, is_near, matrix = nodes_of(mesh), is_given.copy(), mesh.domain.matrix
    is_near[nodes[is_given[nodes].any(axis=1)]] = True
    elements = np.flatnonzero(is_near[nodes].any(axis=1))
    corners, slopes = mesh.corners[elements] @ matrix, quadratic_gradients(_RULE)
    inverses = np.linalg.inv(corners[:, :3] - corners[:, 3:])
    blocks = np.tensordot(inverses.mT @ inverses, np.einsum("q,qia,qjb->abij", _WEIGHTS, slopes, slopes), 2)
    indices = nodes[elements].repeat(10, axis=1).ravel(), np.tile(nodes[elements], 10).ravel()
    fractions = moves @ np.linalg.inv(matrix)
    for _ in range(_STIFFENINGS):
        stiffness = coo_array((blocks.ravel(), indices), shape=(len(moves),) * 2).tocsr()
        for values, is_free in zip(fractions.T, is_near & ~is_held.T, strict=True):
            own, load = stiffness[is_free][:, is_free], -(stiffness @ values)[is_free]
            values[is_free] += cg(own, load, **_ROUGHLY, M=diags_array(1 / own.diagonal()))[0]
        lowest = _jacobians(mesh, fractions @ matrix, elements, _CHECKED).min(axis=1)
        if not (is_strained := lowest < 6 * 2 * _LEAST_JACOBIAN * mesh.volumes[elements]).any():
            break
        blocks[is_strained] *= _STIFFER
    return fractions @ matrix


def _advanced(start: Bent, step: Array) -> Bent:
    """With as much of a further step (nodes, 3) as leaves every element unfolded."""
    mesh, nodes, shares = start.mesh, nodes_of(start.mesh), np.ones(len(step))
    least, changed = 6 * _LEAST_JACOBIAN * mesh.volumes, np.abs(step).max(axis=1) > 0
    while len(elements := np.flatnonzero(changed[nodes].any(axis=1))):
        lowest = _jacobians(mesh, start.moves + shares[:, None] * step, elements, _CHECKED).min(axis=1)
        changed = np.zeros(len(step), bool)
        changed[nodes[elements[lowest < least[elements]]]] = True
        changed &= shares > 0
        shares[changed] *= _RETREAT * (shares[changed] > _GIVEN_UP)
    return Bent(mesh, start.moves + shares[:, None] * step)
