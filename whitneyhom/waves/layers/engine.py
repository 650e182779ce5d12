"""Bloch waves, static fields and rows of a stack, with ever more points across each layer."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import Media, are_lossless, are_reciprocal, slightly_lossy
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.uniformity import Stack, as_stack, uniform_axes
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.interface import Contraction, Opaque, Statics, WavePairs
from whitneyhom.waves.layers.row import StackRows
from whitneyhom.waves.layers.slices import Slices
from whitneyhom.waves.layers.statics import stack_statics
from whitneyhom.waves.layers.waves import StackWaves
from whitneyhom.waves.selection import RULES, choose, direction_name, not_found

# The points that each level adds to a slice. Two more gain a digit at least, and mostly several.
_ADDED_POINTS, _CONTRACTION = (0, 2, 4, 8, 14), Contraction(0.1)
# A dense problem of this size takes a minute.
_MOST_UNKNOWNS = 4000


def _points(slices: Slices, tolerance: float, added: int) -> int:
    points = slices.points_for(tolerance) + added
    if len(slices.zeta) * points * len(slices.components) > _MOST_UNKNOWNS:
        raise OutOfReach("the stack has too many layers, or too many wavelengths in a period")
    return points


class StackSolver:
    """One resolution, with `added` more points in each slice than the tolerance is expected to need."""

    contraction, takes_batches, has_expensive_probes = _CONTRACTION, False, False

    def __init__(self, cell: Cell, stack: Stack, added: int) -> None:
        self.cell, self.stack, self.added = cell, stack, added
        self.resolution = f"{len(stack.regions)} layer{'s' * (len(stack.regions) > 1)}"

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs | Opaque]]:
        return [[self._chosen(f, polarization, direction) for direction in directions] for f in frequencies]

    def _found(
        self, frequency: float, polarization: Polarization, direction: Direction, media: Media
    ) -> StackWaves:
        slices = Slices.of(self.stack, self.cell.lattice, media, 2 * np.pi * frequency, polarization)
        points = _points(slices, self.cell.tolerance, self.added)
        return StackWaves(slices, self.cell.lattice, self.stack.axis, direction, points)

    def _chosen(
        self, frequency: float, polarization: Polarization, direction: Direction
    ) -> WavePairs | Opaque:
        media, find = self.cell.media(frequency), partial(self._found, frequency, polarization, direction)
        if not len((waves := find(media)).modes.phases):
            return Opaque(f"no wave gets through the layers along {direction_name(direction)}")
        candidates = waves.candidates(partial(find, slightly_lossy(media)))
        lossless, rule = np.array([are_lossless(media)]), RULES[self.cell.basis.pick]
        (pairs,) = choose(candidates, self.cell.lattice, lossless, are_reciprocal(media), rule=rule)
        return pairs or Opaque(str(not_found(direction)))

    def statics(self, polarization: Polarization) -> Statics:
        if self.cell.geometry.has_sheets:
            raise OutOfReach("the layers engine takes no sheet at frequency 0")
        return stack_statics(self.stack, self.cell.lattice, self.cell.media(0.0), polarization)

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        return 0.0, ""


class LayersEngine:
    def __init__(self, cell: Cell) -> None:
        if (stack := as_stack(cell.geometry)) is None:
            raise OutOfReach("the cell is no stack of flat layers")
        self.cell, self.stack = cell, stack
        self._solvers = [StackSolver(cell, stack, added) for added in _ADDED_POINTS]

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[StackSolver]:
        yield from self._solvers
        raise OutOfReach("rounding limits the accuracy")

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[StackRows]:
        cell, stack = self.cell, replace(self.stack, axis=cut.axis)
        if not set(cut.lateral) <= set(uniform_axes(cell.geometry)):
            raise OutOfReach("the layers end on the slab's surface, which needs the fem engine")
        share = float(cut.sheet_faces == (0,)) if len(cut.sheet_faces) == 1 else 0.5
        slices = Slices.of(
            stack, cell.lattice, cell.media(frequency), 2 * np.pi * frequency, polarization, share
        )
        for added in _ADDED_POINTS:
            yield StackRows(slices, cut, _points(slices, cell.tolerance, added), _CONTRACTION)
        raise OutOfReach("rounding limits the accuracy")
