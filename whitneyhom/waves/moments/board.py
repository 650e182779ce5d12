"""Recognizing a cell as a board: uniform layers, with whole or patterned sheets between them."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.cell.media import conductors
from whitneyhom.cell.model import Cell, Direction
from whitneyhom.cell.patterned_stack import SHEET_OFFSET, PatternedStack, stack_along
from whitneyhom.cell.uniformity import varying
from whitneyhom.errors import InputError
from whitneyhom.waves.metals.models import name_of
from whitneyhom.waves.selection import reciprocal


@dataclass(frozen=True, eq=False)
class Board:
    """Layers along lattice vector `axis`. Layer j fills `regions[j]` from node j to node j + 1.

    axes: (3, 3). Its rows are the board's own x and y, and its normal z.
    lattice: (2, 2), the other two lattice vectors in the board's x and y.
    levels: (layers + 1,), the z of the nodes. The first and the last lie in the cell's faces.
    whole: the region of the sheet that covers a node entirely, by node.
    patterns: the 2D pattern of the sheets on each other node that has any.
    conducting: the regions that carry a current where they cover a sheet. perfect: those that are `pec`.
    """

    axis: int
    axes: Array
    lattice: Array
    levels: Array
    regions: tuple[int, ...]
    whole: dict[int, int]
    patterns: dict[int, Geometry]
    conducting: frozenset[int]
    perfect: frozenset[int]

    @property
    def period(self) -> float:
        return float(self.levels[-1] - self.levels[0])

    @property
    def area(self) -> float:
        return abs(float(np.linalg.det(self.lattice)))

    @property
    def lateral(self) -> list[int]:
        """The lattice vectors that lie in the board's plane."""
        return [axis for axis in range(3) if axis != self.axis]

    @cached_property
    def reciprocal(self) -> Array:
        """(2, 2): the reciprocal vectors of the plane, as rows."""
        return 2 * np.pi * np.linalg.inv(self.lattice).T

    @cached_property
    def to_cell(self) -> Array:
        """(6, 6): takes (e, h) from the board's axes to the cell's."""
        return np.kron(np.eye(2), self.axes.T)

    def gradient(self, direction: Direction) -> Array:
        """(3,): k/θ of the waves along a direction, in the board's axes."""
        lateral = np.array(direction)[self.lateral] @ self.reciprocal / (2 * np.pi)
        return np.append(lateral, direction[self.axis] / self.period)

    def divided(self, thickest: list[float]) -> "Board":
        """The same board with further nodes, so that no part of layer j is thicker than `thickest[j]`."""
        counts = [ceil(t / most) for t, most in zip(np.diff(self.levels), thickest, strict=True)]
        nodes = np.cumsum([0, *counts]).tolist()
        return replace(
            self,
            levels=np.interp(np.arange(nodes[-1] + 1), nodes, self.levels),
            regions=tuple(np.repeat(self.regions, counts).tolist()),
            whole={nodes[node]: region for node, region in self.whole.items()},
            patterns={nodes[node]: pattern for node, pattern in self.patterns.items()},
        )


def _cover(pattern: Geometry) -> tuple[int, list[int]]:
    """The region of the last shape that fills a 2D cell, or else 0; and those of the shapes on top of it."""
    above: list[int] = []
    for solid in reversed(pattern.solids):
        if np.trace(varying(solid, pattern.lattice)) < 0.5:
            return solid.region, above
        above.append(solid.region)
    return 0, above


def _uneven_region(stack: PatternedStack) -> int | None:
    """The region of a solid that fills only a part of its layer, if there is one."""
    covers = map(_cover, stack.layers)
    return next((region for base, above in covers for region in above if region != base), None)


def _stack(cell: Cell) -> PatternedStack:
    # A uniform cell is a stack along every vector, and a slab of it needs the one along its normal.
    axes = np.argsort(-np.abs(reciprocal(cell.lattice)[cell.incidence.normal])).tolist()
    stacks = [stack for axis in axes if (stack := stack_along(cell.geometry, axis))]
    if not stacks:
        raise InputError(
            "it needs flat layers and sheets across one lattice vector, at right angles to the other two, "
            "and takes no rounded or tilted solid"
        )
    stack = min(stacks, key=lambda each: (_uneven_region(each) is not None, not each.has_sheets))
    if (region := _uneven_region(stack)) is not None:
        raise InputError(
            f"{name_of(cell, region)} fills only a part of a layer, as a via or a thick or tilted plate "
            "does, and only sheets may be patterned"
        )
    return stack


def as_board(cell: Cell) -> Board:
    """Raises InputError with the reason if a 3D cell is no board."""
    stack, media = _stack(cell), cell.generic_media
    regions = tuple(_cover(layer)[0] for layer in stack.layers)
    for region in regions:
        if media[region].is_conductor:
            raise InputError(f"{name_of(cell, region)} is a thick perfect conductor; give it the height 0")
        if not media[region].is_isotropic:
            raise InputError(f"{name_of(cell, region)} is anisotropic")
    conducting = frozenset(i for i, medium in enumerate(media) if medium.is_conductor or medium.conductance)
    whole, patterns = {}, {}
    for node, pattern in enumerate(stack.sheets):
        base, above = _cover(pattern)
        if not (metals := {region - SHEET_OFFSET for region in (base, *above)} & conducting):
            continue
        if set(above) <= {base}:
            whole[node] = metals.pop()
        else:
            patterns[node] = pattern
    lattice, perfect = np.array(stack.sections.lattice.vectors), frozenset(conductors(media))
    return Board(stack.axis, stack.axes, lattice, stack.levels, regions, whole, patterns, conducting, perfect)
