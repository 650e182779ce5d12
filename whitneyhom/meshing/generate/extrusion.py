"""The mesh of a patterned stack: one mesh of the plane, extruded, with three tetrahedra to each prism.

Its elements may be as flat or as long as the layers, where Netgen would fill a thin film or a wire with
thousands of equilateral ones.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.patterned_stack import SHEET_OFFSET, PatternedStack
from whitneyhom.meshing.curved.curving import Curving
from whitneyhom.meshing.curved.cutting import Subdivision
from whitneyhom.meshing.curved.nodes import Nodes
from whitneyhom.meshing.curved.prisms import Prisms
from whitneyhom.meshing.domain import MERGE_DISTANCE, Domain
from whitneyhom.meshing.sizing import MeshSizes, bound

# For each tetrahedron of a prism: the triangle's vertices, in the order of `extruded`, and which are on top.
_VERTICES = np.array([[0, 1, 2, 2], [0, 1, 1, 2], [0, 0, 1, 2]])
_ON_TOP = np.array([[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]])
_SIZE_SAMPLES = 2001  # across a layer, crowded at its faces, for integrating 1/size
_SPARE_SLICE = 0.2  # a layer's number of slices is rounded down if it exceeds an integer by less


def plane_sizes(sizes: MeshSizes, materials: Array) -> MeshSizes:
    """The sizes for the plane, above whose pieces lie the regions `materials` (pieces, layers)."""

    def least(bounds: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(min(bound(bounds, material) for material in column) for column in materials)

    # A material has side walls only if, in some layer, it fills some regions of the plane and not others.
    filled = [materials == material for material in range(len(sizes.interface))]
    has_walls = [(own.any(axis=0) != own.all(axis=0)).any() for own in filled]
    walled = tuple(size if walls else np.inf for size, walls in zip(sizes.interface, has_walls, strict=True))
    return replace(sizes, region=least(sizes.region), interface=least(walled))


def slice_levels(
    stack: PatternedStack, materials: Array, sizes: MeshSizes, plane: Curving, domain: Domain
) -> Array:
    """The heights that divide the stack into slices of prisms, thinnest where the pattern changes."""
    period, count = 2 * stack.levels[-1], len(stack.layers)
    lengths = np.linalg.norm(np.diff(plane.straight(), axis=1), axis=-1).max(axis=1)
    at_level, (materials, sheets) = np.full(count, np.inf), np.hsplit(materials, 2)
    for layer in range(count):
        changes = materials[:, layer] != materials[:, layer - 1]
        for material in materials[changes][:, [layer - 1, layer]].ravel():
            at_level[layer] = min(at_level[layer], bound(sizes.interface, material))
        if changes.any() and np.ptp(materials[:, [layer - 1, layer]], axis=0).any():
            at_level[layer] = min(at_level[layer], float(np.median(lengths[changes[plane.regions]])))
        for sheet in sheets[sheets[:, layer] > 0, layer] - SHEET_OFFSET:
            at_level[layer] = min(at_level[layer], bound(sizes.interface, sheet))
        if np.ptp(sheets[:, layer]):
            at_level[layer] = min(
                at_level[layer], float(np.median(lengths[sheets[plane.regions, layer] > 0]))
            )
    stops = _stops(stack, domain)
    levels = [stops[:1]]
    for low, high in pairwise(stops):
        layer = int(np.searchsorted(stack.levels, (low + high) / 2)) - 1
        z = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _SIZE_SAMPLES))) / 2
        distances = np.abs((z[:, None] - stack.levels[:-1] + period / 2) % period - period / 2)
        bounds = [bound(sizes.region, material) for material in materials[:, layer]]
        largest = min(sizes.size, sizes.frame or np.inf, *bounds)
        local = np.minimum((at_level + sizes.grading * distances).min(axis=1), largest)
        steps = np.concatenate([[0], np.cumsum(2 * np.diff(z) / (local[1:] + local[:-1]))])
        number = max(int(np.ceil(steps[-1] - _SPARE_SLICE)), 2 if np.isclose(high - low, period) else 1)
        levels.append(np.interp(np.linspace(0, steps[-1], number + 1)[1:], steps, z))
    return np.concatenate(levels)


def _stops(stack: PatternedStack, domain: Domain) -> Array:
    """The heights at which a slice must end: the domain's walls and planes, and the layers' faces."""
    fractions = [-0.5, *(level for axis, level in domain.planes if axis == stack.axis), 0.5]
    own = (domain.center + np.outer(fractions, domain.matrix[stack.axis])) @ stack.axes[2]
    inner = stack.levels[(stack.levels > own[0]) & (stack.levels < own[-1])]
    return np.sort([*own, *inner[np.abs(inner[:, None] - own).min(axis=1) > MERGE_DISTANCE]])


def extruded(
    plane: Curving, stack: PatternedStack, materials: Array, levels: Array, domain: Domain
) -> Prisms:
    """The tetrahedra that stand on the mesh `plane`, in slices between the heights `levels`."""
    flat, slices, count = plane.parts.nodes, len(levels) - 1, len(plane.parts.nodes.original)
    # Ordering by periodic original makes the diagonals of neighbouring prisms agree, also across the walls.
    ranked = np.argsort(flat.original[plane.parts.cells], axis=1)[:, None, _VERTICES]
    heights = np.arange(slices)[:, None, None] + _ON_TOP
    local, level = (each.reshape(-1, 4) for each in np.broadcast_arrays(ranked, heights))
    triangles = np.arange(len(local)) // (3 * slices)
    corners = np.concatenate([np.eye(3)[local], levels[level][..., None]], axis=-1)
    cells = plane.parts.cells[triangles[:, None], local] + count * level
    flipped = np.linalg.det(corners) * plane.orientations[triangles] < 0
    corners[flipped, :2], cells[flipped, :2] = corners[flipped, 1::-1], cells[flipped, 1::-1]

    above, vertex = np.divmod(np.arange(count * (slices + 1)), count)
    is_image = (above == slices) & (stack.axis in domain.periodic)
    offset = np.insert(flat.offset[vertex], stack.axis, is_image, axis=1)
    nodes = Nodes(flat.original[vertex] + count * above * ~is_image, offset)
    layers = np.searchsorted(stack.levels, corners[..., 3].mean(axis=1)) - 1
    parts = Subdivision(cells, np.arange(len(cells)), np.tile(np.eye(4), (len(cells), 1, 1)), nodes)
    return Prisms(plane, stack.axes, levels, corners, materials[plane.regions[triangles], layers], parts)
