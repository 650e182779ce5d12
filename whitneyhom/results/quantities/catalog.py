"""The named quantities of a run, read a block of points at a time."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.results.columns import Columns
from whitneyhom.results.layout import Layout, Span
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.names import ENTRIES, FILL, WaveName, direction_text, wave_name
from whitneyhom.results.quantities.waves import Points, WavePair, wave_pair
from whitneyhom.results.table import Source

COLUMNS = (
    *(
        "zeta",
        "zeta_error",
        "zeta_imag_error",
        "indicators/discretization",
        "waves/k",
        "waves/direction",
        "waves/polarization",
    ),
    *("waves/e_circulations", "waves/h_circulations"),
)


def _points(layout: Layout, places: Array, rows: Columns) -> Points:
    vectors = layout.vectors.reshape(-1, 3, 3)[places // layout.shape[-1]]
    return Points(layout.frequencies.flat[places], vectors, layout.dimension, rows)


def points_in(source: Source, block: Span, more: Collection[str] = ()) -> Points:
    """A block's points, with the columns `more` too."""
    return _points(source.layout, np.arange(block.start, block.stop), source.read(block, {*COLUMNS, *more}))


def chosen_points(source: Source, places: Array, more: Collection[str] = ()) -> Points:
    """The points at some rising places, counted in row-major order, with the columns `more` too."""
    parts = []
    for block in source.layout.blocks():
        if (wanted := places[(places >= block.start) & (places < block.stop)] - block.start).size:
            parts.append({name: rows[wanted] for name, rows in source.read(block, {*COLUMNS, *more}).items()})
    return _points(
        source.layout, places, {name: np.concatenate([p[name] for p in parts]) for name in parts[0]}
    )


def with_impedances(indices: Sequence[WaveName]) -> list[str]:
    """The names of some waves' indices, and then those of their impedances."""
    return [str(replace(wave, symbol=symbol)) for symbol in "nZ" for wave in indices]


def estimates(points: Points, names: Collection[str]) -> dict[str, Estimate]:
    """Entries of ζ and quantities of waves, each (points,), under their standard names."""
    found, pairs = {}, dict[str, WavePair]()
    for name in names:
        if not (wave := wave_name(name)):
            found[name] = points.zeta[(slice(None), *divmod(ENTRIES.index(name), 6))]
            continue
        if wave.direction not in pairs:
            pairs[wave.direction] = wave_pair(points, wave.direction)
        found[name] = pairs[wave.direction].quantities(wave.polarization)[wave.symbol]
    return found


def naming(points: Points) -> list[WaveName]:
    """The indices that name all of the points' waves: by the polarizations that tell them apart best.

    A wave that runs backward is listed only if its index differs from those of the forward ones.
    """
    names, pairs = [], {direction: wave_pair(points, direction) for direction in points.directions}
    opposites = {direction: _opposite(direction) for direction in pairs}
    for direction, pair in pairs.items():
        if _is_backward(direction) and not _differ(pair, pairs.get(opposites[direction])):
            continue
        for dropped in np.unique(pair.dropped).tolist():
            families = pair.families(dropped)
            unnamed = (pair.dropped == dropped) & np.isfinite(pair.index).any(axis=1)
            while unnamed.any() and families:
                telling = unnamed & ~pair.is_degenerate
                best = max(families, key=lambda family: np.nansum(abs(pair.contrast(family[0]))[telling]))
                families.remove(best)
                unnamed &= ~pair.is_named_by(best[0])
                held = (each for each in best if np.isfinite(pair.quantities(each)["n"].value).any())
                names += [WaveName("n", direction, polarization) for polarization in held]
    return list(dict.fromkeys(names))


def _is_backward(direction: str) -> bool:
    return direction.lstrip("0").startswith("m")


def _opposite(direction: str) -> str:
    signed = "".join(letter if letter in "m0" else f"m{letter}" for letter in direction)
    return signed.replace("mm", "")


def _differ(backward: WavePair, forward: WavePair | None) -> bool:
    """Whether a backward wave has an index that no forward one has, as in a cell that is not reciprocal."""
    if forward is None:
        return True
    gaps = np.fmin.reduce(np.abs(backward.index[:, :, None] - forward.index[:, None]), axis=2)
    # At the zone edge, Re k = π and -π are one wave.
    turn = 1 / (backward.period * backward.points.frequencies)[:, None]
    return bool((np.fmin(gaps, np.abs(gaps - turn)) > 3 * (backward.errors + forward.errors) + 1e-6).any())


class Catalog:
    """The quantities of one result. Their arrays have the result's shape, with one frequency for `fill`."""

    def __init__(self, source: Source) -> None:
        if source.schema.kind != "run":
            raise InputError(
                f"quantities need a result of `whom run`, and this is one of `whom {source.schema.kind}`"
            )
        self.source, self.layout = source, source.layout
        self._known: dict[str, Estimate] = {}

    def blocks(self) -> Iterator[tuple[Span, Points]]:
        return ((block, points_in(self.source, block)) for block in self.layout.blocks())

    @cached_property
    def waves(self) -> list[WaveName]:
        """The indices that name all of the result's waves. At an angle of incidence there are none."""
        blocks = () if self.layout.oblique else self.blocks()
        return list(dict.fromkeys(name for _, points in blocks for name in naming(points)))

    def read(self, names: Collection[str]) -> dict[str, Estimate]:
        """The quantities of these standard names, at every point."""
        layout, local = self.layout, [name for name in names if name not in (FILL, *self._known)]
        if layout.oblique and (waves := [name for name in local if wave_name(name)]):
            raise InputError(
                f"{waves[0]} belongs to a wave of the bulk, and this result is at an angle of incidence; "
                "run the cell without `incidence.angle`"
            )
        values = {name: np.empty(layout.size, complex) for name in local}
        errors = {name: np.empty((2, layout.size)) for name in local}
        for block, points in self.blocks() if local else ():
            part = slice(block.start, block.stop)
            for name, estimate in estimates(points, local).items():
                values[name][part], errors[name][:, part] = (
                    estimate.value,
                    (estimate.error, estimate.loss_error),
                )
        found = self._known
        for name in local:
            flat = Estimate(values[name], errors[name][0], imag_error=errors[name][1])
            found[name] = flat.rearranged(lambda array: array.reshape(layout.shape))
        if FILL in names and FILL not in found:
            fill, shape = self.fill(range(layout.size // layout.shape[-1])), (*layout.shape[:-1], 1)
            found[FILL] = Estimate(fill.value.reshape(shape), fill.error.reshape(shape))
        return {name: found[name] for name in names}

    def absence(self, name: str) -> str:
        """Why a quantity is undetermined at every point, as the end of a sentence about it."""
        if name == FILL:
            return "is not known for solids from a STEP file, nor if the stored cell file lacks the sweep"
        if not (wave := wave_name(name)):
            return "is undetermined at every point"
        held = f"; it has {', '.join(map(str, self.waves))}" if self.waves else ""
        if all(each.direction != wave.direction for each in self.waves):
            return f"needs a wave along {direction_text(wave.direction)}, which this result lacks{held}"
        return f"is not the polarization of any wave of this result{held}"

    def fill(self, cells: Sequence[int]) -> Estimate:
        """(cells,) for cells counted in row-major order, from the cell file that the result stores.

        It is NaN if that file does not give the result's cells.
        """
        from whitneyhom.cell.volume import filled_share

        share = lru_cache(maxsize=64)(filled_share)
        with suppress(InputError):
            study, shape = self.source.input.study(), self.layout.shape[:-1]
            held = [(axis.path, tuple(axis.values)) for axis in study.axes]
            if held == [(axis.path, axis.values) for axis in self.layout.axes]:
                indices = (tuple(map(int, np.unravel_index(cell, shape))) for cell in cells)
                return Estimate.of(*np.array([share(study.cell(index).geometry) for index in indices]).T)
        return Estimate.of(np.full(len(cells), np.nan))
