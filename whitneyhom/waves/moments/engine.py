"""Bloch waves, static fields and rows of a board, on ever finer meshes of its sheets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, partial
from math import floor, log

import numpy as np

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import conductors
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves import memory
from whitneyhom.waves.copies import originals, turned_waves
from whitneyhom.waves.engines import engine_names
from whitneyhom.waves.interface import Contraction, Opaque, Statics, WavePairs
from whitneyhom.waves.moments.bloch import DEEPEST_IN_PLANE, Band, Finder, current_accuracy
from whitneyhom.waves.moments.currents import LONGEST, currents_on, unknowns_on
from whitneyhom.waves.moments.impedance import Impedance
from whitneyhom.waves.moments.kernel import Kernel
from whitneyhom.waves.moments.model import Model
from whitneyhom.waves.moments.reduction import Metric
from whitneyhom.waves.moments.row import BoardRows, RowBasis
from whitneyhom.waves.moments.statics import board_statics

# The steps across a trace at each level. With odd numbers the meshes would converge less regularly.
_STEPS = (4, 6, 8, 12, 16, 22)
# The error falls at least as this power of the steps, or as the second where a sheet's own impedance counts.
_ORDER, _RESISTIVE_ORDER = 2.6, 1.7
# Below this relative change, the errors of the edges, the corners and the harmonics may cancel by chance.
_ERRATIC = 2e-4
# All planes together may have this many unknowns, whose dense matrices take some 3 GB.
_MOST_UNKNOWNS = 10_000
# The bytes that a level takes at its peak, for each unknown and for each pair of them.
_BYTES = 1e5, 32
# The frequencies that share a reduced basis lie within this factor.
_BAND = 4.0


def _contraction(number: int, order: float) -> Contraction:
    errors = np.array(_STEPS[max(number - 2, 0) : number + 1], float) ** -order
    share, changes = errors[-1] / errors[-min(len(errors), 2)], np.diff(errors)
    return Contraction(share, _ERRATIC, share * changes[0] / changes[1] if number > 1 else 1.0)


class Level:
    """One mesh of the sheets, for the bulk or, if it `is_open`, for the rows of a slab."""

    def __init__(self, model: Model, number: int, is_open: bool) -> None:
        self.model, self._steps, self._is_open = model, _STEPS[number], is_open
        self.contraction = _contraction(number, _RESISTIVE_ORDER if model.is_resistive else _ORDER)
        cell, board = model.cell, model.board
        self._wave_number = max(model.wave_number, model.outside_wave_number if is_open else 0)
        # A mesh of endless metal keeps the mirrors through this point.
        places = {mirror.axis: mirror.position for mirror in symmetry_of(cell).mirrors}
        centre = [places.get(axis, 0) % 0.5 for axis in board.lateral] @ board.lattice
        self._mesh = {"centre": centre, "longest": min(LONGEST, np.pi / max(self._wave_number, 1))}
        count = sum(
            unknowns_on(p, self._steps, board.conducting, **self._mesh) for p in board.patterns.values()
        )
        if count > _MOST_UNKNOWNS:
            raise OutOfReach(
                f"the next mesh of the sheets has {count:,} unknowns, and the limit is {_MOST_UNKNOWNS:,}"
            )
        self._kernel = Kernel.of(board, self._steps, self._wave_number, is_open)
        memory.require(_BYTES[0] * count + _BYTES[1] * count**2, cell, count)
        self.resolution = f"{count:,} currents, {len(self._kernel.harmonics)} harmonics"
        self.impedance, self._bands = cache(self._impedance), dict[int, Band]()

    def _impedance(self, conducting: frozenset[int]) -> Impedance:
        board, basis = self.model.board, self.model.cell.basis
        currents = [
            currents_on(p, self._steps, conducting, **self._mesh, most=_MOST_UNKNOWNS)
            for p in board.patterns.values()
        ]
        steepest = max(np.linalg.norm(board.gradient(each)[:2]) for each in basis.directions + basis.probes)
        reach = self._wave_number if self._is_open else steepest * (np.hypot(np.pi, DEEPEST_IN_PLANE) + 0.5)
        return Impedance(
            self._kernel,
            currents,
            float(reach) + 0.1,
            bool(self._is_open or self.model.is_magnetic or board.whole),
        )

    def band(self, frequency: float) -> Band:
        """The band that holds this frequency."""
        model = self.model

        def number(f: float) -> int:
            return floor(log(max(model.frequencies) / f, _BAND) * (1 - 1e-9))

        if number(frequency) not in self._bands:
            own = np.array(
                [f for f in model.frequencies if f and number(f) == number(frequency)] or [frequency]
            )
            middle = own[np.abs(np.log(own**2 / (own[0] * own[-1]))).argmin()]
            lines = model.lines(list(dict.fromkeys([own[0], middle, own[-1]])))
            metric = Metric(self.impedance(model.board.conducting), model.lines([middle]))
            self._bands[number(frequency)] = Band(
                metric, lines, self._wave_number * own[-1] / max(model.frequencies)
            )
        return self._bands[number(frequency)]


class MomentsSolver:
    """The Bloch waves and static fields on one level."""

    takes_batches = has_expensive_probes = True

    def __init__(self, level: Level, can_hand_over: bool) -> None:
        """With `can_hand_over` a direction without waves fails its frequency, for the next engine to try."""
        self.level, self.resolution, self.contraction = level, level.resolution, level.contraction
        self._cell, self._can_hand_over = level.model.cell, can_hand_over
        self._originals = cache(partial(originals, self._cell.lattice, symmetry_of(self._cell).of_cell))
        self._finder = cache(partial(Finder, self._cell))

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs | SolverError] | SolverError]:
        bands: dict[Band, list[float]] = defaultdict(list)
        for frequency in frequencies:
            bands[self.level.band(frequency)].append(frequency)
        found: dict[float, list[WavePairs | SolverError] | SolverError] = {}
        for band, own in bands.items():
            chosen: dict[Direction, list[WavePairs | SolverError]] = {}
            for direction, (original, matrix, _) in self._originals(tuple(directions)).items():
                if original == direction:
                    chosen[direction] = self._finder(band, direction, probe).along(own)
                else:
                    chosen[direction] = turned_waves(chosen[original], matrix, self._cell.lattice, direction)
            for frequency, *entries in zip(own, *chosen.values(), strict=True):
                lost = [e for e in entries if isinstance(e, SolverError) and not isinstance(e, Opaque)]
                found[frequency] = lost[0] if lost and self._can_hand_over and not probe else entries
        return [found[frequency] for frequency in frequencies]

    def statics(self, polarization: Polarization) -> Statics:
        media, conducting = self._cell.media(0.0), self.level.model.board.conducting
        perfect = conducting & set(conductors(media))
        return board_statics(self.level.impedance(conducting), self.level.impedance(perfect), media)

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        share, cause = self.level.model.error(frequency)
        return share * size, cause


class MomentsEngine:
    """The ladders of a board. A frequency outside the cell's band gets an engine of its own."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._model = cell, Model.of(cell)
        self._level = cache(partial(Level, self._model))
        self._solver = cache(partial(MomentsSolver, can_hand_over=engine_names(cell)[-1] != "moments"))
        self._row_basis = cache(partial(RowBasis, accuracy=current_accuracy(cell.tolerance)))

    def _for(self, frequency: float) -> "MomentsEngine":
        if min(self.cell.frequencies) <= frequency <= max(self.cell.frequencies):
            return self
        return MomentsEngine(self.cell.changed(frequencies=(frequency,)))

    def _levels(self, is_open: bool) -> Iterator[Level]:
        for number in range(len(_STEPS)):
            yield self._level(number, is_open)
        raise OutOfReach("the finest mesh of the sheets has been reached")

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[MomentsSolver]:
        yield from map((own := self._for(frequency))._solver, own._levels(is_open=False))

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[BoardRows]:
        own = self._for(frequency)
        if cut.axis != own._model.board.axis:
            raise OutOfReach("the layers end on the slab's surface, which needs the fem engine")
        media, floor = own._model.cell.media(frequency), own._model.error(frequency)
        for level in own._levels(is_open=True):
            basis = own._row_basis(level.band(frequency).metric)
            yield BoardRows(basis, cut, frequency, media, level.resolution, level.contraction, floor)
