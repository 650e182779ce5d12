"""Bloch waves, static fields and rows of a board, on ever finer meshes of its sheets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.copies import originals, turned_waves
from whitneyhom.waves.engines import engine_names
from whitneyhom.waves.interface import Contraction, Opaque, Statics, WavePairs
from whitneyhom.waves.moments.bloch import Band, Finder, current_accuracy
from whitneyhom.waves.moments.extrapolation import extrapolated_statics, extrapolated_waves
from whitneyhom.waves.moments.levels import ERRATIC, STEPS, Level
from whitneyhom.waves.moments.model import Model
from whitneyhom.waves.moments.row import BoardRows, RowBasis
from whitneyhom.waves.moments.statics import board_statics

# The contraction of extrapolated results, by level. The first one is compared with a plain result, and is
# trusted to keep about half of its own correction as an error. Later ones have no known rate, and
# all of them together gain about a factor of ten.
_EXTRAPOLATED = Contraction(0.5), Contraction(0.15, ERRATIC), Contraction(0.3, hopeless=0.1)


class MomentsSolver:
    """The Bloch waves and static fields on one level, extrapolated from those on the `coarser` one.

    With `can_hand_over` a direction without waves fails its frequency, for the next engine to try.
    """

    takes_batches = has_expensive_probes = True

    def __init__(self, level: Level, coarser: "MomentsSolver | None", can_hand_over: bool) -> None:
        self.level, self.resolution, self._coarser = level, level.resolution, coarser
        self.contraction = _EXTRAPOLATED[min(level.number, len(_EXTRAPOLATED) - 1)]
        self._cell, self._can_hand_over = level.model.cell, can_hand_over
        self._originals = cache(partial(originals, self._cell.lattice, symmetry_of(self._cell).of_cell))
        self._finder = cache(partial(Finder, self._cell))
        self._latest: dict[Direction, dict[float, WavePairs | SolverError]] = defaultdict(dict)

    def _found(
        self, frequencies: Sequence[float], direction: Direction, probe: bool
    ) -> list[WavePairs | SolverError]:
        """The waves on this level's own mesh. The latest are kept for the next level."""
        found = (
            {}
            if probe
            else {f: self._latest[direction][f] for f in frequencies if f in self._latest[direction]}
        )
        bands: dict[Band, list[float]] = defaultdict(list)
        for frequency in (f for f in frequencies if f not in found):
            bands[self.level.band(frequency)].append(frequency)
        for band, own in bands.items():
            found.update(zip(own, self._finder(band, direction, probe).along(own), strict=True))
        if not probe:
            self._latest[direction] = found
        return [found[frequency] for frequency in frequencies]

    def _along(
        self, frequencies: Sequence[float], direction: Direction, probe: bool
    ) -> list[WavePairs | SolverError]:
        found, by_faces = self._found(frequencies, direction, probe), self._cell.method == "face"
        if probe or not (self._coarser and self.level.count):
            return found
        return [
            extrapolated_waves(fine, coarse, self.level.weight, by_faces)
            if isinstance(fine, WavePairs) and isinstance(coarse, WavePairs)
            else fine
            for fine, coarse in zip(found, self._coarser._found(frequencies, direction, probe), strict=True)
        ]

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> list[list[WavePairs | SolverError] | SolverError]:
        chosen: dict[Direction, list[WavePairs | SolverError]] = {}
        for direction, (original, matrix, _) in self._originals(tuple(directions)).items():
            if original == direction:
                chosen[direction] = self._along(frequencies, direction, probe)
            else:
                chosen[direction] = turned_waves(chosen[original], matrix, self._cell.lattice, direction)
        found: list[list[WavePairs | SolverError] | SolverError] = []
        for entries in zip(*chosen.values(), strict=True):
            lost = [e for e in entries if isinstance(e, SolverError) and not isinstance(e, Opaque)]
            found.append(lost[0] if lost and self._can_hand_over and not probe else list(entries))
        return found

    @cached_property
    def _statics(self) -> Statics:
        board, impedance = self.level.model.board, self.level.impedance
        return board_statics(impedance(board.conducting), impedance(board.perfect), self._cell.media(0.0))

    def statics(self, polarization: Polarization) -> Statics:
        if self._coarser is None:
            return self._statics
        return extrapolated_statics(self._statics, self._coarser._statics, self.level.static_weight)

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        share, cause = self.level.model.error(frequency)
        return share * size, cause


class MomentsEngine:
    """The ladders of a board. A frequency outside the cell's band gets an engine of its own."""

    def __init__(self, cell: Cell) -> None:
        self.cell, self._model = cell, Model.of(cell)
        self._level = cache(partial(Level, self._model))
        self._solver = cache(self._new_solver)
        self._row_basis = cache(partial(RowBasis, accuracy=current_accuracy(cell.tolerance)))

    def _new_solver(self, level: Level) -> MomentsSolver:
        coarser = self._solver(self._level(level.number - 1, False)) if level.number else None
        return MomentsSolver(level, coarser, can_hand_over=engine_names(self.cell)[-1] != "moments")

    def _for(self, frequency: float) -> "MomentsEngine":
        if min(self.cell.frequencies) <= frequency <= max(self.cell.frequencies):
            return self
        return MomentsEngine(self.cell.changed(frequencies=(frequency,)))

    def _levels(self, is_open: bool) -> Iterator[Level]:
        for number in range(len(STEPS)):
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
