"""Recognizing a 3D cell that is a stack of patterned layers, as printed and etched structures are."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Cylinder, Geometry, Lattice, Prism, Shape, Solid, SplitRing
from whitneyhom.meshing.bodies import MERGE_DISTANCE, Body
from whitneyhom.meshing.painting import fused, painted, pieces
from whitneyhom.meshing.partition import Partition, glued

_ALIGNED = 1e-12  # the rounding in the dot product of two directions at right angles
_THIN = 0.04  # in units of a; a thinner layer takes fewer prisms than tetrahedra from Netgen


@dataclass(frozen=True, eq=False)
class LayeredCell:
    """Layers along lattice vector `axis`, which is normal to the other two.

    The rows of `frame` are the plane's x and y and its normal. Layer i is `layers[i]` in that plane, and
    lies between `levels[i]` and `levels[i + 1]` along the normal.
    """

    axis: int
    frame: Array
    levels: Array
    layers: tuple[Geometry, ...]

    @property
    def is_uniform(self) -> bool:
        return len(set(self.layers)) == 1

    @property
    def is_slender(self) -> bool:
        return self.is_uniform or bool(np.diff(self.levels).min() < _THIN)


@lru_cache(maxsize=8)
def as_layered(geometry: Geometry) -> LayeredCell | None:
    """The cell as layers: along an axis on which nothing varies, or else across its thinnest layer."""
    if geometry.lattice.dimension == 2:
        return None
    options = [option for axis in (2, 1, 0) if (option := _along(geometry, axis)) is not None]
    return min(options, key=lambda each: (not each.is_uniform, np.diff(each.levels).min()), default=None)


@lru_cache(maxsize=8)
def overlay(layered: LayeredCell, variant: int) -> tuple[Partition, Array]:
    """The plane cut along the patterns of all layers, and (its regions, layers) the material over each."""
    distinct = list(dict.fromkeys(layered.layers))
    columns: dict[tuple[int, ...], Body] = {(r,): body for r, body in painted(distinct[0], variant).items()}
    for layer in distinct[1:]:
        regions = painted(layer, variant)
        columns = {
            (*column, region): fused(common, 2)
            for column, old in columns.items()
            for region, body in regions.items()
            if (common := pieces(old * body, 2))
        }
    materials = np.array(list(columns))[:, [distinct.index(layer) for layer in layered.layers]]
    return glued(Geometry(distinct[0].lattice), dict(enumerate(columns.values()))), materials


def _along(geometry: Geometry, axis: int) -> LayeredCell | None:
    vector, others = geometry.lattice.matrix[axis], np.delete(geometry.lattice.matrix, axis, axis=0)
    if np.abs(others @ vector).max() > _ALIGNED:
        return None
    period = float(np.linalg.norm(vector))
    first, normal = others[0] / np.linalg.norm(others[0]), vector / period
    frame = np.array([first, np.cross(normal, first), normal])
    sections = []
    for solid in geometry.solids:
        if (section := _section(solid, frame)) is None:
            return None
        sections.append((*section, float(normal @ solid.center)))

    ends = [mid + side * height / 2 for _, height, mid in sections if height < period for side in (-1, 1)]
    levels = np.sort([-period / 2, *((np.array(ends) + period / 2) % period - period / 2)])
    is_new = (np.diff(levels, prepend=-np.inf) > MERGE_DISTANCE) & (levels < period / 2 - MERGE_DISTANCE)
    levels = np.append(levels[is_new], period / 2)
    plane = Lattice(tuple(map(tuple, (others @ frame[:2].T).tolist())))
    layers = []
    for low, high in pairwise(levels):
        offsets = [((low + high) / 2 - mid + period / 2) % period - period / 2 for *_, mid in sections]
        cut = [solid for (solid, height, _), z in zip(sections, offsets, strict=True) if abs(z) <= height / 2]
        layers.append(Geometry(plane, tuple(cut)))
    return LayeredCell(axis, frame, levels, tuple(layers))


def _section(solid: Solid, frame: Array) -> tuple[Solid, float] | None:
    """The cross-section and the height of a solid that is extruded along the frame's normal."""
    # The columns are the shape's own axes in the frame.
    axes = frame @ np.array(solid.rotation)
    along = np.abs(axes[:2]).max(axis=0) < _ALIGNED
    shape: Shape
    match solid.shape:
        case Cylinder(radius, axis, height) if np.abs(axes[:2] @ axis).max() < _ALIGNED:
            shape, x = Cylinder(radius), np.array([1.0, 0.0])
        case Box(size) if along.any():
            first, second = np.flatnonzero(~along)
            shape, x, height = Box((size[first], size[second])), axes[:2, first], size[along.argmax()]
        case Prism(vertices, height) if along[2]:
            shape, x = Prism(tuple((u, v * round(axes[2, 2])) for u, v in vertices)), axes[:2, 0]
        case SplitRing(height=height) if along[2]:
            shape, x = replace(solid.shape, height=None), axes[:2, 0]
        case _:
            return None
    (cos, sin), (u, v, _) = x.tolist(), (frame @ solid.center).tolist()
    rotation = (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)
    return Solid(shape, solid.region, (u, v, 0.0), rotation), np.inf if height is None else height
