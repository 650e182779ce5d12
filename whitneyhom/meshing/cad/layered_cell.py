"""Recognizing a 3D cell that is a stack of patterned layers, as printed and etched structures are."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import (
    Box,
    Cylinder,
    Geometry,
    Lattice,
    Loop,
    Mirror,
    Pattern,
    Prism,
    Shape,
    Solid,
    SplitRing,
)
from whitneyhom.meshing.cad.bodies import MERGE_DISTANCE, Body
from whitneyhom.meshing.cad.painting import fused, painted, pieces
from whitneyhom.meshing.cad.partition import Partition, glued
from whitneyhom.meshing.domain import BARE, Domain

_ALIGNED = 1e-12  # the rounding in the dot product of two directions at right angles
_THIN = 0.04  # in units of a; a thinner layer takes fewer prisms than tetrahedra from Netgen


@dataclass(frozen=True, eq=False)
class LayeredCell:
    """Layers along lattice vector `axis`, which is normal to the other two.

    The rows of `frame` are the plane's x and y and its normal. Layer i is `layers[i]` in that plane, and
    lies between `levels[i]` and `levels[i + 1]` along the normal. `prints[i]` shows the sheets that lie at
    `levels[i]`, as regions one above their own. `sections` holds the cross-sections of all other solids.
    """

    axis: int
    frame: Array
    levels: Array
    layers: tuple[Geometry, ...]
    prints: tuple[Geometry, ...]
    sections: Geometry

    @property
    def is_printed(self) -> bool:
        return any(each.solids for each in self.prints)

    @property
    def is_uniform(self) -> bool:
        return len(set(self.layers)) == 1 and not self.is_printed

    @property
    def is_slender(self) -> bool:
        return self.is_uniform or self.is_printed or bool(np.diff(self.levels).min() < _THIN)


@lru_cache(maxsize=8)
def as_layered(geometry: Geometry) -> LayeredCell | None:
    """The cell as layers: along an axis on which nothing varies, or else across sheets or a thin layer."""
    if geometry.lattice.dimension == 2:
        return None
    options = [option for axis in (2, 1, 0) if (option := _along(geometry, axis)) is not None]
    return min(
        options,
        key=lambda each: (not each.is_uniform, not each.is_printed, np.diff(each.levels).min()),
        default=None,
    )


@lru_cache(maxsize=8)
def overlay(layered: LayeredCell, mirrors: tuple[Mirror, ...], variant: int) -> tuple[Partition, Array]:
    """The plane cut along all patterns, and (its regions, layers and then prints) what lies over each."""
    in_plane = tuple(
        replace(m, axis=m.axis - (m.axis > layered.axis)) for m in mirrors if m.axis != layered.axis
    )
    patterns = [*layered.layers, *layered.prints]
    distinct = list(dict.fromkeys(patterns))
    first, *others = (painted(Domain(pattern, in_plane), variant) for pattern in distinct)
    columns: dict[tuple[int, ...], Body] = {(region,): body for region, body in first.items()}
    for regions in others:
        columns = {
            (*column, region): old if len(regions) == 1 else fused(common, 2)
            for column, old in columns.items()
            for region, body in regions.items()
            if (common := pieces(old if len(regions) == 1 else old * body, 2))
        }
    materials = np.array(list(columns))[:, [distinct.index(pattern) for pattern in patterns]]
    plane = glued(Domain(layered.sections, in_plane), dict(enumerate(columns.values())), variant)
    return replace(plane, is_section=True), materials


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

    def distance(z: float, mid: float) -> float:
        return abs((z - mid + period / 2) % period - period / 2)

    layers, prints = [], []
    for low, high in pairwise(levels):
        cut = [solid for solid, height, mid in sections if distance((low + high) / 2, mid) < height / 2]
        layers.append(Geometry(plane, tuple(cut)))
        printed: list[Solid] = []
        for solid, height, mid in sections:
            if height == 0 and distance(low, mid) <= MERGE_DISTANCE:
                printed.append(replace(solid, region=solid.region - BARE))
            elif printed and (height >= period or distance(low, mid) < height / 2 - MERGE_DISTANCE):
                printed.append(replace(solid, region=0))
        prints.append(Geometry(plane, tuple(printed)))
    upright = Geometry(plane, tuple(solid for solid, height, _ in sections if height))
    return LayeredCell(axis, frame, levels, tuple(layers), tuple(prints), upright)


def _section(solid: Solid, frame: Array) -> tuple[Solid, float] | None:
    """The cross-section and the height of a solid that is extruded along the frame's normal."""
    # The columns are the shape's own axes in the frame.
    axes = frame @ np.array(solid.rotation)
    along = np.abs(axes[:2]).max(axis=0) < _ALIGNED

    def seen(loop: Loop) -> Loop:
        return tuple((u, v * round(axes[2, 2])) for u, v in loop)

    shape: Shape
    match solid.shape:
        case Cylinder(radius, axis, height) if np.abs(axes[:2] @ axis).max() < _ALIGNED:
            shape, x = Cylinder(radius), np.array([1.0, 0.0])
        case Box(size) if along.any():
            first, second = np.flatnonzero(~along)
            shape, x, height = Box((size[first], size[second])), axes[:2, first], size[along.argmax()]
        case Prism(vertices, height) if along[2]:
            shape, x = Prism(seen(vertices)), axes[:2, 0]
        case Pattern(islands, height) if along[2]:
            shape, x = Pattern(tuple(tuple(map(seen, loops)) for loops in islands)), axes[:2, 0]
        case SplitRing(height=height) if along[2]:
            shape, x = replace(solid.shape, height=None), axes[:2, 0]
        case _:
            return None
    (cos, sin), (u, v, _) = x.tolist(), (frame @ solid.center).tolist()
    rotation = (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)
    return Solid(
        shape, solid.region, (u, v, 0.0), rotation, solid.inclusion
    ), np.inf if height is None else height
