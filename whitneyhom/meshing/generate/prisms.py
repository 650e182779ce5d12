"""The mesh of a layered cell: one mesh of the plane, extruded, with three tetrahedra to each prism.

Its elements may be as flat or as long as the layers, where Netgen would fill a thin film or a wire with
thousands of equilateral ones.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.meshing.cad.bodies import MERGE_DISTANCE
from whitneyhom.meshing.cad.layered_cell import LayeredCell
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Subdivision
from whitneyhom.meshing.curved.locating import locate
from whitneyhom.meshing.curved.nodes import Nodes
from whitneyhom.meshing.domain import BARE, Domain
from whitneyhom.meshing.sizing import MeshSizes, bound

# For each tetrahedron of a prism: the triangle's vertices, ranked by family, and which are on top.
_VERTICES = np.array([[0, 1, 2, 2], [0, 1, 1, 2], [0, 0, 1, 2]])
_ON_TOP = np.array([[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]])
_ROUNDING = 1e-9  # a point this far beyond a wall is still in the cell
_SIZE_SAMPLES = 2001  # across a layer, crowded at its faces, for integrating 1/size
_SPARE_SLICE = 0.2  # a layer that needs only this share of one more slice does without it


@dataclass(frozen=True)
class Prisms:
    """Tetrahedron e stands on triangle e // (3 slices).

    `corners` (elements, 4, 4) holds each vertex's barycentric coordinates in the triangle, and its level.
    """

    plane: Curving
    frame: Array
    levels: Array
    corners: Array
    regions: Array
    parts: Subdivision

    @property
    def order(self) -> int:
        return self.plane.order

    @property
    def elements(self) -> Array:
        return self.parts.parents

    def positions(self, elements: Array, barycentric: Array) -> Array:
        local = barycentric @ self.corners[elements]
        in_plane = self.plane.positions(elements // (3 * len(self.levels) - 3), local[..., :3])
        return np.concatenate([in_plane, local[..., 3:]], axis=-1) @ self.frame

    def locate(self, points: Array) -> tuple[Array, Array]:
        local = points @ self.frame.T
        triangles, in_triangle = locate(self.plane, local[:, :2])
        slices = np.searchsorted(self.levels[1:-1], local[:, 2])
        candidates = 3 * (triangles * (len(self.levels) - 1) + slices)[:, None] + np.arange(3)
        inverses = np.linalg.inv(self.corners)[candidates]
        barycentric = np.einsum("na,ncab->ncb", np.column_stack([in_triangle, local[:, 2]]), inverses)
        deepest = np.arange(len(points)), barycentric.min(axis=-1).argmax(axis=1)
        is_found = (triangles >= 0) & (
            np.abs(local[:, 2] - np.clip(local[:, 2], *self.levels[[0, -1]])) < _ROUNDING
        )
        return np.where(is_found, candidates[deepest], -1), barycentric[deepest]


def plane_sizes(sizes: MeshSizes, materials: Array) -> MeshSizes:
    """The sizes for the plane, whose regions hold `materials` (regions, layers)."""

    def least(bounds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(min(bound(bounds, material) for material in column) for column in materials)

    # A material has side walls only if, in some layer, it fills some regions of the plane and not others.
    filled = [materials == material for material in range(len(sizes.interface))]
    has_walls = [(own.any(axis=0) != own.all(axis=0)).any() for own in filled]
    walled = tuple(size if walls else np.inf for size, walls in zip(sizes.interface, has_walls, strict=True))
    return replace(sizes, region=least(sizes.region), interface=least(walled))


def slice_levels(
    layered: LayeredCell, materials: Array, sizes: MeshSizes, plane: Curving, domain: Domain
) -> Array:
    """The levels of the layers with more between, graded away from each change of pattern."""
    period, count = 2 * layered.levels[-1], len(layered.layers)
    lengths = np.linalg.norm(np.diff(plane.straight(), axis=1), axis=-1).max(axis=1)
    at_level, (materials, prints) = np.full(count, np.inf), np.hsplit(materials, 2)
    for layer in range(count):
        changes = materials[:, layer] != materials[:, layer - 1]
        for material in materials[changes][:, [layer - 1, layer]].ravel():
            at_level[layer] = min(at_level[layer], bound(sizes.interface, material))
        if changes.any() and np.ptp(materials[:, [layer - 1, layer]], axis=0).any():
            at_level[layer] = min(at_level[layer], float(np.median(lengths[changes[plane.regions]])))
        for sheet in prints[prints[:, layer] > 0, layer] + BARE:
            at_level[layer] = min(at_level[layer], bound(sizes.interface, sheet))
        if np.ptp(prints[:, layer]):
            at_level[layer] = min(
                at_level[layer], float(np.median(lengths[prints[plane.regions, layer] > 0]))
            )
    stops = _stops(layered, domain)
    levels = [stops[:1]]
    for low, high in pairwise(stops):
        layer = int(np.searchsorted(layered.levels, (low + high) / 2)) - 1
        z = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _SIZE_SAMPLES))) / 2
        distances = np.abs((z[:, None] - layered.levels[:-1] + period / 2) % period - period / 2)
        bounds = [bound(sizes.region, material) for material in materials[:, layer]]
        largest = min(sizes.size, sizes.frame or np.inf, *bounds)
        local = np.minimum((at_level + sizes.grading * distances).min(axis=1), largest)
        steps = np.concatenate([[0], np.cumsum(2 * np.diff(z) / (local[1:] + local[:-1]))])
        number = max(int(np.ceil(steps[-1] - _SPARE_SLICE)), 2 if np.isclose(high - low, period) else 1)
        levels.append(np.interp(np.linspace(0, steps[-1], number + 1)[1:], steps, z))
    return np.concatenate(levels)


def _stops(layered: LayeredCell, domain: Domain) -> Array:
    """The levels of the domain's walls and planes, and of the layers between them."""
    fractions = [-0.5, *(level for axis, level in domain.planes if axis == layered.axis), 0.5]
    own = (domain.center + np.outer(fractions, domain.matrix[layered.axis])) @ layered.frame[2]
    inner = layered.levels[(layered.levels > own[0]) & (layered.levels < own[-1])]
    return np.sort([*own, *inner[np.abs(inner[:, None] - own).min(axis=1) > MERGE_DISTANCE]])


def extruded(plane: Curving, layered: LayeredCell, materials: Array, levels: Array, domain: Domain) -> Prisms:
    flat, slices, count = plane.parts.nodes, len(levels) - 1, len(plane.parts.nodes.family)
    # Ordering by family makes the diagonals of neighbouring prisms agree, also across the walls.
    ranked = np.argsort(flat.family[plane.parts.cells], axis=1)[:, None, _VERTICES]
    heights = np.arange(slices)[:, None, None] + _ON_TOP
    local, level = (each.reshape(-1, 4) for each in np.broadcast_arrays(ranked, heights))
    triangles = np.arange(len(local)) // (3 * slices)
    corners = np.concatenate([np.eye(3)[local], levels[level][..., None]], axis=-1)
    cells = plane.parts.cells[triangles[:, None], local] + count * level
    flipped = np.linalg.det(corners) * plane.orientations[triangles] < 0
    corners[flipped, :2], cells[flipped, :2] = corners[flipped, 1::-1], cells[flipped, 1::-1]

    above, vertex = np.divmod(np.arange(count * (slices + 1)), count)
    is_image = (above == slices) & (layered.axis in domain.periodic)
    offset = np.insert(flat.offset[vertex], layered.axis, is_image, axis=1)
    nodes = Nodes(flat.family[vertex] + count * above * ~is_image, offset)
    layers = np.searchsorted(layered.levels, corners[..., 3].mean(axis=1)) - 1
    parts = Subdivision(cells, np.arange(len(cells)), np.tile(np.eye(4), (len(cells), 1, 1)), nodes)
    return Prisms(plane, layered.frame, levels, corners, materials[plane.regions[triangles], layers], parts)
