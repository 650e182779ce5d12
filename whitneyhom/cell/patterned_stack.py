"""Recognizing a 3D cell that is a stack of patterned layers, as printed and etched structures are.

Every solid must be a sheet across one lattice vector, or be extruded along it. Each layer is then a 2D cell.
"""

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
    Pattern,
    Prism,
    Shape,
    Solid,
    SplitRing,
)

SHEET_OFFSET = 1  # added to a sheet's region in `PatternedStack.sheets`, where region 0 means no sheet
_ALIGNED = 1e-12  # the rounding in the dot product of two directions at right angles
_SAME_LEVEL = 1e-7  # in units of a; closer planes are one, as they are for the mesher's CAD kernel


@dataclass(frozen=True, eq=False)
class PatternedStack:
    """Layers along lattice vector `axis`, which is normal to the other two. Lengths are in units of a.

    axes: (3, 3). Its rows are the Cartesian directions of the layers' own x and y, and of their normal.
    levels: (layers + 1,) rising positions along the normal, from -period/2 to period/2.
    layers: the 2D pattern of the materials between `levels[i]` and `levels[i + 1]`.
    sheets: the 2D pattern of the sheets in the plane `levels[i]`, with `SHEET_OFFSET` added to each region.
    sections: the cross-sections of all the solids that have a thickness, whatever their layer.
    """

    axis: int
    axes: Array
    levels: Array
    layers: tuple[Geometry, ...]
    sheets: tuple[Geometry, ...]
    sections: Geometry

    @property
    def has_sheets(self) -> bool:
        return any(each.solids for each in self.sheets)

    @property
    def is_uniform(self) -> bool:
        """Whether nothing varies along the normal, as for endless rods."""
        return len(set(self.layers)) == 1 and not self.has_sheets

    @property
    def thinnest(self) -> float:
        """The thickness of the thinnest layer."""
        return float(np.diff(self.levels).min())


@lru_cache(maxsize=8)
def as_patterned_stack(geometry: Geometry) -> PatternedStack | None:
    """A 3D cell as a stack, or None if it is not one.

    Of several possible normals, the first choice is one along which nothing varies, the second is one across
    sheets, and the last is the one with the thinnest layer.
    """
    if geometry.lattice.dimension == 2:
        return None
    stacks = [stack for axis in (2, 1, 0) if (stack := stack_along(geometry, axis)) is not None]
    return min(
        stacks, key=lambda each: (not each.is_uniform, not each.has_sheets, each.thinnest), default=None
    )


def stack_along(geometry: Geometry, axis: int) -> PatternedStack | None:
    """A 3D cell as a stack along one lattice vector, or None if it is not one."""
    vector, others = geometry.lattice.matrix[axis], np.delete(geometry.lattice.matrix, axis, axis=0)
    if np.abs(others @ vector).max() > _ALIGNED:
        return None
    period = float(np.linalg.norm(vector))
    first, normal = others[0] / np.linalg.norm(others[0]), vector / period
    stack_axes = np.array([first, np.cross(normal, first), normal])
    sections = []
    for solid in geometry.solids:
        if (section := _section(solid, stack_axes)) is None:
            return None
        sections.append((*section, float(normal @ solid.center)))

    ends = [mid + side * height / 2 for _, height, mid in sections if height < period for side in (-1, 1)]
    levels = np.sort([-period / 2, *((np.array(ends) + period / 2) % period - period / 2)])
    is_new = (np.diff(levels, prepend=-np.inf) > _SAME_LEVEL) & (levels < period / 2 - _SAME_LEVEL)
    levels = np.append(levels[is_new], period / 2)
    plane = Lattice(tuple(map(tuple, (others @ stack_axes[:2].T).tolist())))

    def distance(z: float, mid: float) -> float:
        return abs((z - mid + period / 2) % period - period / 2)

    layers, sheets = [], []
    for low, high in pairwise(levels):
        cut = [solid for solid, height, mid in sections if distance((low + high) / 2, mid) < height / 2]
        layers.append(Geometry(plane, tuple(cut)))
        printed: list[Solid] = []
        for solid, height, mid in sections:
            if height == 0 and distance(low, mid) <= _SAME_LEVEL:
                printed.append(replace(solid, region=solid.region + SHEET_OFFSET))
            elif printed and (height >= period or distance(low, mid) < height / 2 - _SAME_LEVEL):
                printed.append(replace(solid, region=0))  # a later solid erases the sheets inside it
        sheets.append(Geometry(plane, tuple(printed)))
    thick = Geometry(plane, tuple(solid for solid, height, _ in sections if height))
    return PatternedStack(axis, stack_axes, levels, tuple(layers), tuple(sheets), thick)


def _section(solid: Solid, stack_axes: Array) -> tuple[Solid, float] | None:
    """The cross-section and the height of a solid that is extruded along the normal, or else None."""
    # The columns are the shape's own axes, in those of the stack.
    axes = stack_axes @ np.array(solid.rotation)
    along = np.abs(axes[:2]).max(axis=0) < _ALIGNED

    def seen(loop: Loop) -> Loop:
        """An outline is mirrored if the solid is upside down."""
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
    (cos, sin), (u, v, _) = x.tolist(), (stack_axes @ solid.center).tolist()
    rotation = (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)
    return Solid(
        shape, solid.region, (u, v, 0.0), rotation, solid.inclusion
    ), np.inf if height is None else height
