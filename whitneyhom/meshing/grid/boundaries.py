"""The surfaces along which the grid is cut: a level set, or a body of triangles."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Solid
from whitneyhom.cell.minimal_surface import MinimalSurface, share_below
from whitneyhom.cell.polyhedron import Body, area_vectors, arrays_of
from whitneyhom.cell.sampling import thickened
from whitneyhom.cell.triangulation import images_body, parallelepiped, union
from whitneyhom.meshing.cad.polyhedra import as_polyhedra
from whitneyhom.meshing.domain import Domain, MeshError

SAME_PLANE = 1e-6  # in fractions; faces that are closer are taken to be in one plane
MERGED_PLANES = 1e-5  # planes of the grid that are closer become one
# A grid's edge may lie in a flat face, so it is tested just beside its place. No face is parallel to this.
NUDGE = np.array([3.1e-6, 2.3e-6, 1.7e-6])
OCTANTS = np.array(list(product((-1, 1), repeat=3)))
_SHEET_THICKNESS = 1e-4  # in units of a: a sheet stands as a plate that is thicker than the nudge
_LEAST_FACE = 2e-3  # of the domain's section; a smaller flat face is not given a plane of the grid
_MOST_PLANES = 17  # along one axis, as of 16 voxels; a body with more is cut like a curved one
_PROBES = 12_000
_LINES = 24  # along each axis of the bundles of lines that give the probes of a level set
_SAMPLES, _SECANTS = 4, 4  # intervals in which a segment is searched for a level, and steps to each root
_SLOPE_STEP = 1e-6

# Where segments cross a boundary: the segment, the share of its length and the outward normal, in that order.
Hits = tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Boundary(ABC):
    """A solid is what lies inside all of its boundaries. Points are `Domain.fractions`, within ±½."""

    solid: Solid
    domain: Domain

    @abstractmethod
    def holds(self, points: Array) -> Array:
        """(n,): whether each of the points (n, 3) is inside."""

    @abstractmethod
    def hits(self, starts: Array, steps: Array) -> Hits:
        """The crossings of the segments from `starts` to `starts + steps`. Normals are Cartesian."""

    @property
    @abstractmethod
    def volume(self) -> float:
        """The volume inside it, within the domain."""

    @property
    @abstractmethod
    def probes(self) -> tuple[Array, Array, Array]:
        """Points (n, 3) spread over it, their outward normals, and the area (n,) that each stands for."""

    @property
    def clearance(self) -> float:
        """The mean distance to the solid's other boundary, if it has one."""
        return np.inf

    def planes(self, axis: int) -> Array:
        """The fractions of its flat faces that are parallel to the walls of an axis."""
        return np.zeros(0)


@dataclass(frozen=True, eq=False)
class LevelSet(Boundary):
    """The inside is where `sign` × g is below the shape's level."""

    shape: MinimalSurface
    sign: int

    def _heights(self, points: Array) -> Array:
        local = (self.domain.points(points) - self.solid.center) @ np.array(self.solid.rotation)
        return self.sign * self.shape.values(local) - self.shape.level

    def holds(self, points: Array) -> Array:
        return self._heights(points) < 0

    def hits(self, starts: Array, steps: Array) -> Hits:
        shares = np.linspace(0, 1, _SAMPLES + 1)
        heights = self._heights(starts[:, None] + shares[:, None] * steps[:, None])
        segments, first = np.nonzero(np.diff(heights < 0, axis=1))
        ends, values = shares[[first, first + 1]], heights[segments, [first, first + 1]]
        for _ in range(_SECANTS):
            root = (ends[0] * values[1] - ends[1] * values[0]) / (values[1] - values[0])
            points = starts[segments] + root[:, None] * steps[segments]
            value = self._heights(points)
            side = ((value < 0) != (values[0] < 0)).astype(int), np.arange(len(root))
            ends[side], values[side] = root, value
        moved = points[:, None] + _SLOPE_STEP * np.linalg.inv(self.domain.matrix)
        normals = self._heights(moved) - value[:, None]
        return segments, root, normals / np.linalg.norm(normals, axis=1, keepdims=True)

    @property
    def volume(self) -> float:
        return share_below(self.shape.name, self.shape.level) * self.domain.volume

    @property
    def clearance(self) -> float:
        if not self.shape.is_sheet or not (area := self.probes[2].sum()):
            return np.inf
        return float((2 * self.volume - self.domain.volume) / area)

    @cached_property
    def probes(self) -> tuple[Array, Array, Array]:
        starts = (np.argwhere(np.ones((_LINES,) * 3)) + 0.5) / _LINES - 0.5
        found = []
        for axis, step in enumerate(np.eye(3) / _LINES):
            segments, shares, normals = self.hits(starts - step / 2, np.tile(step, (len(starts), 1)))
            # A line stands for its cross-section over |n|, and the three bundles are weighted by n².
            edge = self.domain.matrix[axis]
            areas = np.abs(normals @ edge) / (edge @ edge) * self.domain.volume / _LINES**2
            found.append((starts[segments] + (shares[:, None] - 0.5) * step, normals, areas))
        points, normals, areas = map(np.concatenate, zip(*found, strict=True))
        return points, normals, areas


@dataclass(frozen=True, eq=False)
class Faceted(Boundary):
    """A solid's images as one `body` in the domain's fractions. Its faces in the walls are never hit."""

    _depth = 1.0  # along which a flat face is expected to run

    @cached_property
    def body(self) -> Body:
        solid, domain = self.solid, self.domain
        solids = [thickened(solid, _SHEET_THICKNESS)] if solid.is_sheet else as_polyhedra(solid)
        body = union(images_body(each, domain.lattice) for each in solids)
        inverse = np.linalg.inv(domain.matrix)
        body = body.transform(np.column_stack([inverse.T, -domain.center @ inverse]))
        is_within = np.abs(body.bounding_box()).max() <= 0.5 + SAME_PLANE
        return body if is_within else body ^ parallelepiped(np.eye(3), np.zeros(3))

    def holds(self, points: Array) -> Array:
        return np.array(self.body.winding_number(np.ascontiguousarray(points)), int) > 0

    def _normals(self, vectors: Array) -> Array:
        """Cartesian area vectors, from those in fractions."""
        return vectors @ np.linalg.inv(self.domain.matrix).T * self.domain.volume

    def hits(self, starts: Array, steps: Array) -> Hits:
        cast, pairs = self.body.ray_cast, zip(starts.tolist(), (starts + steps).tolist(), strict=True)
        rows = [(i, hit.distance, *hit.normal) for i, pair in enumerate(pairs) for hit in cast(*pair)]
        table = np.array(rows).reshape(-1, 5)
        segments, shares, normals = table[:, 0].astype(int), table[:, 1], self._normals(table[:, 2:])
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        is_real = np.abs(starts[segments] + shares[:, None] * steps[segments]).max(axis=1) < 0.5 - SAME_PLANE
        return segments[is_real], shares[is_real], normals[is_real]

    @property
    def volume(self) -> float:
        return self.body.volume() * self.domain.volume

    @cached_property
    def _corners(self) -> Array:
        """(n, 3, 3): the triangles, but for those in the walls."""
        vertices, triangles = arrays_of(self.body)
        corners = vertices[triangles]
        return corners[np.abs(corners.mean(axis=1)).max(axis=1, initial=0) < 0.5 - SAME_PLANE]

    @cached_property
    def probes(self) -> tuple[Array, Array, Array]:
        vectors = self._normals(area_vectors(self._corners))
        areas, count = np.linalg.norm(vectors, axis=1), _PROBES * bool(len(vectors))
        chosen = np.searchsorted(np.cumsum(areas), (np.arange(count) + 0.5) / _PROBES * areas.sum())
        weights = np.random.default_rng(0).dirichlet(np.ones(3), count)
        points = np.einsum("nc,ncx->nx", weights, self._corners[chosen])
        return points, vectors[chosen] / areas[chosen, None], np.full(count, areas.sum() / _PROBES)

    def planes(self, axis: int) -> Array:
        levels = self._corners[..., axis]
        is_flat = np.ptp(levels, axis=1) < SAME_PLANE
        order = np.argsort(levels := levels[is_flat, 0])
        firsts = np.flatnonzero(np.diff(levels[order], prepend=-1) > SAME_PLANE)
        if not 0 < len(firsts) <= _MOST_PLANES:
            return np.zeros(0)
        areas = np.add.reduceat(np.abs(area_vectors(self._corners[is_flat][order])[:, axis]), firsts)
        return levels[order][firsts[areas > _LEAST_FACE * self._depth]]


@dataclass(frozen=True, eq=False)
class Sheet(Faceted):
    """A sheet across one of the domain's axes. Its body is a thin plate, whose rim the grid is cut along."""

    axis: int
    _depth = _SHEET_THICKNESS

    @cached_property
    def level(self) -> float:
        """The fraction at which it lies along its axis."""
        return float(self.domain.fractions(self.domain.folded(np.array([self.solid.center])))[0, self.axis])

    @property
    def volume(self) -> float:
        """In place of a volume, the area of both its sides within the domain."""
        return 2 * super().volume / _SHEET_THICKNESS

    def planes(self, axis: int) -> Array:
        return np.array([self.level]) if axis == self.axis else super().planes(axis)

    @cached_property
    def _corners(self) -> Array:
        """(n, 3, 3): the triangles of the plate's rim."""
        return (corners := super()._corners)[np.ptp(corners[..., self.axis], axis=1) > SAME_PLANE]

    def is_coplanar(self, facets: Array) -> Array:
        """(...,): whether each of the facets (..., 3 corners, 3) lies in its plane."""
        heights = facets[..., self.axis] - self.level
        heights -= np.round(heights) * (self.axis in self.domain.periodic)
        return np.abs(heights).max(axis=-1) <= MERGED_PLANES


@lru_cache(maxsize=2)
def boundaries_of(domain: Domain) -> list[list[Boundary]]:
    """For each solid, its boundaries."""
    return [_boundaries(solid, domain) for solid in domain.geometry.solids]


def _boundaries(solid: Solid, domain: Domain) -> list[Boundary]:
    if isinstance(shape := solid.shape, MinimalSurface):
        return [LevelSet(solid, domain, shape, sign) for sign in (1, -1)[: 1 + shape.is_sheet]]
    if not solid.is_sheet:
        return [Faceted(solid, domain)]
    axis, *others = np.flatnonzero(np.abs(domain.matrix @ solid.normal) > SAME_PLANE).tolist()
    if others:
        raise MeshError(
            f"inclusions.{solid.inclusion} is a slanted sheet, and beside a minimal surface or a mesh of "
            "triangles a sheet must be parallel to a face of the cell; give it a thickness"
        )
    return [Sheet(solid, domain, axis)]
