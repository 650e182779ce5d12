"""The board that is solved in place of a cell: thin plates are films, and thick layers are divided."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.cell.model import Cell
from whitneyhom.cell.patterned_stack import SHEET_OFFSET
from whitneyhom.errors import InputError
from whitneyhom.waves.metals.films import Plate, flattened
from whitneyhom.waves.metals.models import film_error, name_of, useful_films
from whitneyhom.waves.moments.board import Board, as_board
from whitneyhom.waves.moments.lines import Lines

# A part of a layer spans at most this many radians or nepers, well short of its first resonance at π.
_LONGEST_PHASE = 2.0
# It also spans at most this share of the period, so that the search has sources on several planes, and this
# many widths of the cell, across which a harmonic can grow without the loss of a digit that matters.
_LARGEST_SHARE, _MOST_WIDTHS = 0.55, 1.5
# More parts than this make the search slower than finite elements.
_MOST_PARTS = 40
# In units of μ₀a. A sheet whose own inductance is less, or its resistance as small, acts as a perfect one.
_LEAST_INDUCTANCE = 0.01
# The plates and the largest wave numbers are judged at about this many of a sweep's frequencies.
_JUDGED = 200


@dataclass(frozen=True, eq=False)
class Model:
    """`cell` is the `typed` one with its `plates` flattened.

    frequencies: those of the cell at which its materials are finite, in rising order.
    wave_number, outside_wave_number: the largest |k| in the layers, and in the media beside a slab.
    """

    typed: Cell
    cell: Cell
    plates: tuple[Plate, ...]
    board: Board
    frequencies: tuple[float, ...]
    wave_number: float
    outside_wave_number: float
    is_magnetic: bool

    @classmethod
    def of(cls, typed: Cell) -> "Model":
        """Raises InputError with the reason if the cell is no board."""
        if typed.lattice.dimension != 3:
            raise InputError("it needs a 3D cell")
        listed, frequencies = sorted(set(typed.frequencies)), []
        for frequency in listed[:: -1 - len(listed) // _JUDGED][::-1]:
            with suppress(InputError):  # A material's pole fails its own point, and no other.
                typed.media(frequency)
                frequencies.append(frequency)
        plates = useful_films(typed, frequencies)
        cell = flattened(typed, plates)
        board, omega = as_board(cell), 2 * np.pi * np.array(frequencies)[:, None]
        layers = [[cell.materials[region].medium(f) for region in board.regions] for f in frequencies]
        indices = np.reshape([[each.index for each in row] for row in layers], (-1, len(board.regions)))
        largest = np.abs(omega * indices).max(axis=0, initial=np.finfo(float).eps)
        widest = min(_LARGEST_SHARE * board.period, _MOST_WIDTHS * np.sqrt(board.area))
        thickest = np.minimum(_LONGEST_PHASE / largest, widest)
        if np.ceil(np.diff(board.levels) / thickest).sum() > _MOST_PARTS:
            raise InputError("it has too many layers, or too many wavelengths or skin depths in a period")
        outside = [0.0]
        for frequency in frequencies:
            with suppress(InputError):
                media = (each.medium(frequency) for each in (cell.incidence.front, cell.incidence.back))
                outside += [2 * np.pi * frequency * medium.index.real for medium in media]
        is_magnetic = any(medium.mu != 1 for row in layers for medium in row)
        divided = board.divided(thickest.tolist())
        return cls(
            typed, cell, plates, divided, tuple(frequencies), float(largest.max()), max(outside), is_magnetic
        )

    def lines(self, frequencies: Sequence[float]) -> Lines:
        return Lines.of(
            self.board, 2 * np.pi * np.array(frequencies), list(map(self.cell.media, frequencies))
        )

    @cached_property
    def is_resistive(self) -> bool:
        """Whether the impedance of a patterned sheet counts beside that of its inductance."""
        regions = {
            solid.region - SHEET_OFFSET for each in self.board.patterns.values() for solid in each.solids
        }
        sheets = (
            (f, self.cell.materials[i].medium(f))
            for f in self.frequencies
            if f
            for i in regions & self.board.conducting
        )
        return any(
            not m.is_conductor and 2 * np.pi * f * _LEAST_INDUCTANCE * abs(m.conductance or 0) < 1
            for f, m in sheets
        )

    @cached_property
    def _feature(self) -> float:
        """The narrowest trace or gap."""
        from whitneyhom.waves.moments.currents import narrowest

        return min(
            (narrowest(each, self.board.conducting) for each in self.board.patterns.values()), default=np.inf
        )

    def error(self, frequency: float) -> tuple[float, str]:
        """The relative error of the films, and its cause."""
        errors = [(film_error(self.typed, p, frequency, self._feature), p.sheet.region) for p in self.plates]
        if not errors:
            return 0.0, ""
        error, region = max(errors)
        name = name_of(self.typed, region)
        return error, f"{name} was taken as a sheet, which is good to {error:.0e} only; raise the tolerance"
