"""The basis functions of a plane: one for each side between two patches, with a unit flux through it.

Each is a sum of Rao-Wilton-Glisson functions, with one charge density on each of its two patches. On a
rectangle that is nearly a rooftop, and the diagonals of the patches bring no unknowns.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.moments.currents.loops import Split, split_of
from whitneyhom.waves.moments.currents.mesh import Mesh, areas_of, graded_blocks, mesh_of
from whitneyhom.waves.moments.currents.periodic import SAME_POINT, Laurent, periodic_tree, shifts_of
from whitneyhom.waves.moments.currents.quadrature import product_order, product_rule

LONGEST = 0.61  # in units of a; a side of a block takes level/2 more steps for each such length
MOST_UNKNOWNS = 9000  # a dense complex matrix of this size takes 1.3 GB
TRANSFORM_ACCURACY = 1e-9  # of the highest harmonic; the low ones, which loops need, are exact to rounding
_MOST_VALUES = 2_000_000  # of a wave at points of integration, held at once


@dataclass(frozen=True, eq=False)
class Currents:
    """The functions f_n on a mesh. Lengths are in units of a, and wave vectors in radians per a.

    halves: (functions, 2) the places in `mesh.sides.ravel()` of the side by which each function leaves one
    patch, and of that by which it enters the other. The function lies where the first patch does.
    """

    lattice: Array
    mesh: Mesh
    halves: Array

    @property
    def count(self) -> int:
        return len(self.halves)

    @property
    def area(self) -> float:
        """The area of the cell."""
        return abs(float(np.linalg.det(self.lattice)))

    @property
    def regions(self) -> tuple[int, ...]:
        return tuple(np.unique(self.mesh.region).tolist())

    @cached_property
    def divergence(self) -> Laurent:
        """(patches, functions) the integral of the divergence over each patch."""
        adding = sparse.kron(sparse.eye_array(len(self.mesh.quads)), np.ones((1, 4)), format="csr")
        return Laurent.constant(self.lattice, adding) @ self._outflow

    @cached_property
    def coefficients(self) -> Laurent:
        """(3 triangles, functions): on a triangle the current is (c₀, c₁) + c₂ (r - centroid)."""
        mesh, corners = self.mesh, self.mesh.corners
        # The function with a unit flux out of one side is (r - the opposite corner) / 2 area.
        arms = corners.mean(axis=1, keepdims=True) - np.roll(corners, 1, axis=1)
        shapes = np.concatenate([arms, np.ones((len(arms), 3, 1))], axis=2).mT @ mesh.fluxes
        local = sparse.bsr_array(
            (shapes / (2 * areas_of(corners))[:, None, None], mesh.patch, np.arange(len(arms) + 1)),
            shape=(3 * len(arms), mesh.sides.size),
        )
        return Laurent.constant(self.lattice, local.tocsr()) @ self._outflow

    @cached_property
    def _outflow(self) -> Laurent:
        """(4 patches, functions) the flux out of each side of each patch."""
        middles = self._ends.mean(axis=2)
        shifts = shifts_of(middles - middles[:, :1], self.lattice).reshape(-1, 2)
        columns, signs = np.repeat(np.arange(self.count), 2), np.tile([1, -1], self.count)
        shape = self.mesh.sides.size, self.count
        return Laurent.of_entries(self.lattice, shape, self.halves.ravel(), columns, signs, shifts)

    @cached_property
    def _ends(self) -> Array:
        """(functions, 2, 2, 2) the start and the stop of each function's side in each of its patches."""
        quads = self.mesh.quads
        return np.stack([quads, np.roll(quads, -1, axis=1)], axis=2).reshape(-1, 2, 2)[self.halves]

    def gram(self, region: int, patches: Array | bool = True) -> Laurent:
        """(functions, functions) the integrals of f_m·f_n over one region, or over a mask of its patches."""
        corners = self.mesh.corners
        spread = ((corners - corners.mean(axis=1, keepdims=True)) ** 2).sum(axis=(1, 2)) / 12
        areas = areas_of(corners) * ((self.mesh.region == region) & patches)[self.mesh.patch]
        weights = sparse.diags_array(np.column_stack([areas, areas, areas * spread]).ravel(), format="csr")
        return self.coefficients.T @ Laurent.constant(self.lattice, weights) @ self.coefficients

    def separated(self) -> tuple[Laurent, int, int]:
        """A basis T (functions, functions) of loops, windings and a tree, and the counts of the first two."""
        loops, windings, tree, _ = self._split
        count, wound, unit = loops.shape[1], windings.shape[1], sparse.eye_array(self.count, format="csr")
        rest = sparse.hstack([windings, unit[:, tree]], format="csr") @ unit[count:]
        return loops @ unit[:count] + Laurent.constant(self.lattice, rest), count, wound

    @property
    def has_rings(self) -> bool:
        """Whether the metal encloses a hole, as a closed ring or a grid does."""
        return self._split.has_rings

    def split(self) -> Split:
        return self._split

    @cached_property
    def _split(self) -> Split:
        return split_of(self.mesh, self.halves, self.divergence)

    def mirrored(self, matrix: Array, shift: Array) -> Laurent | None:
        """The action P of r → matrix @ r + shift, a mirror or a rotation, or None if the mesh lacks it.

        The image of the current (k, c) has the wave vector k' = matrix @ k and the coefficients P(k') c.
        """
        mesh, ends = self.mesh, self._ends[:, 0]
        images, centroids = ends @ np.transpose(matrix) + shift, mesh.corners.mean(axis=1)
        targets = self._matches(ends.mean(axis=1), images.mean(axis=1))
        triangles = self._matches(centroids, centroids @ np.transpose(matrix) + shift)
        if targets is None or triangles is None:
            return None
        if (mesh.region[mesh.patch[triangles]] != mesh.region[mesh.patch]).any():
            return None
        along = (np.diff(images, axis=1) * np.diff(ends[targets], axis=1)).sum(axis=(1, 2))
        shifts = shifts_of((ends[targets] - images).mean(axis=1), self.lattice)
        signs, columns = np.sign(along * np.linalg.det(matrix)), np.arange(self.count)
        return Laurent.of_entries(self.lattice, (self.count, self.count), targets, columns, signs, shifts)

    def _matches(self, points: Array, images: Array) -> Array | None:
        """The place among `points` of each of `images`, or None if they are not the same points."""
        distances, places = periodic_tree(points, self.lattice).query(images @ np.linalg.inv(self.lattice))
        return places if (distances < SAME_POINT).all() and len(set(places)) == len(points) else None

    def transform(self, q: Any) -> Array:
        """(n, 2, functions) F(q) = ∫ f exp(-iq·r) d²r at wave vectors (n, 2), which may be complex."""
        q, corners = np.reshape(q, (-1, 2)), self.mesh.corners
        found = np.zeros((len(q), 2, self.count), complex)
        if not found.size:
            return found
        phase = np.abs((corners - np.roll(corners, 1, axis=1)) @ q.T).max()
        points, weights = product_rule(product_order(phase, TRANSFORM_ACCURACY))
        nodes, shapes = points @ corners, weighted_shapes(corners, points, weights)
        for part in np.array_split(np.arange(len(q)), min(len(q), q.size * nodes.size // _MOST_VALUES + 1)):
            mean, x, y = (shapes @ np.exp(-1j * (nodes @ q[part].T))).transpose(1, 0, 2)
            local = np.stack([np.stack([mean, 0 * x, x], axis=1), np.stack([0 * y, mean, y], axis=1)], axis=3)
            for factors, term in zip(
                self.coefficients.phases(q[part]).T, self.coefficients.terms, strict=True
            ):
                own = (term.T @ local.reshape(3 * len(corners), -1)).T.reshape(len(part), 2, -1)
                found[part] += factors[:, None, None] * own
        return found


def weighted_shapes(corners: Array, points: Array, weights: Array) -> Array:
    """(triangles, 3, points) a rule's weights on each triangle, times 1 and times r - centroid."""
    arms = ((points - 1 / 3) @ corners).mT
    return (
        np.concatenate([np.ones_like(arms[:, :1]), arms], axis=1) * weights * areas_of(corners)[:, None, None]
    )


def unknowns_on(
    sheets: Geometry, level: int, conducting: frozenset[int], centre: Any = (0, 0), longest: float = LONGEST
) -> int:
    """The number of functions that `currents_on` would give, without making them."""
    grading = graded_blocks(sheets, frozenset(conducting), tuple(map(float, centre)), longest)
    return grading.unknowns(level) if grading else 0


def currents_on(
    sheets: Geometry,
    level: int,
    conducting: frozenset[int],
    centre: Any = (0, 0),
    longest: float = LONGEST,
    most: int = MOST_UNKNOWNS,
) -> Currents:
    """The functions on one of `PatternedStack.sheets`, with `level` steps across a narrow trace.

    `conducting` holds the cell's regions that carry current. Metal without end is cut by a cell about the
    point `centre`, so its mesh has only the mirrors through that point or through the cell's faces.
    """
    if (count := unknowns_on(sheets, level, conducting, centre, longest)) > most:
        raise OutOfReach(f"the currents on a sheet would need {count:,} unknowns, and the limit is {most:,}")
    return _currents(sheets, level, frozenset(conducting), tuple(map(float, centre)), longest)


@lru_cache(maxsize=16)
def _currents(
    sheets: Geometry, level: int, conducting: frozenset[int], centre: tuple[float, ...], longest: float
) -> Currents:
    lattice = np.array(sheets.lattice.vectors)
    mesh = mesh_of(graded_blocks(sheets, conducting, centre, longest), lattice, level)
    order = np.argsort(mesh.sides.ravel(), kind="stable")
    numbers = mesh.sides.ravel()[order]
    twins = np.flatnonzero((numbers[1:] == numbers[:-1]) & (numbers[1:] >= 0))
    return Currents(lattice, mesh, np.column_stack([order[twins], order[twins + 1]]))
