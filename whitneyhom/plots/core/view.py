"""The slice of a sweep that one picture shows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.plots.core.dimensions import Dimension, named
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.style import heading, plain
from whitneyhom.results.layout import Layout, Span
from whitneyhom.results.table import Source

MOST_CURVES = 6
ANGLE = "incidence.angle"
Index = tuple[int | slice, ...]


@dataclass(frozen=True, eq=False)
class View:
    """`free` are the dimensions that vary, the horizontal one first; `stored` is their order in the file.

    caption: the values of those that are held fixed, as plain text.
    is_map: two dimensions span a map, and not a family of curves.
    """

    index: Index
    free: tuple[Dimension, ...]
    stored: tuple[int, ...]
    caption: str
    is_map: bool

    def take(self, array: Array) -> Array:
        """(*all dimensions, ...) → (*free, ...), each in rising order."""
        return self._arranged(np.asarray(array[self.index]))

    def of_cells(self, layout: Layout, array: Array) -> Array:
        """As `take`, for an array (*cells, ...) that has no frequency axis."""
        cells = len(layout.axes)
        return self.take(np.broadcast_to(np.expand_dims(array, cells), layout.shape + array.shape[cells:]))

    def read(self, source: Source, name: str) -> Array:
        """As `take`, reading no more of a file than the slice."""
        shape = tuple(len(self.free[n]) for n in np.argsort(self.stored))
        index = tuple(slice(place, place + 1) if isinstance(place, int) else place for place in self.index)
        whole = shape + (1,) * (len(index) - len(shape))
        rows = source.read(Span(index, whole, 0, math.prod(shape)), [name])[name]
        return self._arranged(rows.reshape(shape + rows.shape[1:]))

    def _arranged(self, array: Array) -> Array:
        array = np.moveaxis(array, np.argsort(np.argsort(self.stored)).tolist(), range(len(self.free)))
        for axis, dimension in enumerate(self.free):
            array = array.take(dimension.order, axis)
        return array


def choose(build: Callable[[Index], list[Dimension]], request: PlotRequest, most: int) -> View:
    """Fix what --at names, and then the shortest dimensions, until no more than `most` vary.

    `build` gives the dimensions for an index: a physical axis may appear only once a is fixed.
    """
    dimensions = build(())
    names = [dimension.name for dimension in dimensions]
    fixed = {named(names, name): (name, text) for name, text in request.at.items()}
    against = [named(names, name) for name in request.against]
    if len(fixed) < len(request.at) or len(set(against)) < len(against) or fixed.keys() & set(against):
        raise InputError("an axis is named twice; give each once, to --at or to --against")
    if len(against) > most:
        raise InputError(f"this picture varies along no more than {most} axes; give --against fewer times")
    for n in against:
        if len(dimensions[n]) == 1:
            raise InputError(f"it holds one {names[n]} only; sweep it, or leave out --against")
    others = [n for n in reversed(range(len(names))) if n not in fixed and n not in against]
    others.sort(key=lambda n: -len(dimensions[n]))
    free = [n for n in against + others if len(dimensions[n]) > 1][:most]
    index: list[int | slice] = [slice(None)] * len(names)
    settings = []
    for n in (n for n in range(len(names)) if n not in free):
        dimension = build(tuple(index))[n]
        index[n] = place = dimension.find(*fixed[n], request.remarks) if n in fixed else 0
        settings.append(plain(dimension.setting(place), 90))
        if n not in fixed and len(dimension) > 1:
            request.remarks.append(
                f"Drawn at {dimension.setting(place)}, the first of {len(dimension):,}; "
                f"--at {names[n]}=VALUE chooses another."
            )
    dimensions = build(tuple(index))
    is_map = len(against) == 2 or (not against and len(free) == 2 and len(dimensions[free[1]]) > MOST_CURVES)
    if is_map and not against and names[free[1]] == "frequency":
        free.reverse()
    return View(tuple(index), tuple(dimensions[n] for n in free), tuple(free), ", ".join(settings), is_map)


def run_heading(source: Source, view: View) -> str:
    """An angle of incidence is named even if only the cell file gives it."""
    named = [*source.input.parameters, *(axis.path for axis in source.layout.axes)]
    if not source.layout.oblique or ANGLE in named:
        return heading(source.input, view.caption)
    return heading(source.input, view.caption, f"at {np.nanmax(view.read(source, 'angle')):.6g}°")


def view_of(layout: Layout, request: PlotRequest, most: int = 2, more: Sequence[Dimension] = ()) -> View:
    """The dimensions are the swept axes, frequency, and `more`."""
    swept = [Dimension.swept(axis.path, axis.values, axis.unit) for axis in layout.axes]

    def build(index: Index) -> list[Dimension]:
        cells = index[: len(swept)]
        constant = np.asarray(layout.lattice_constant[cells])
        return [*swept, Dimension.spectral(layout.frequencies[cells], constant, layout.spectral_unit), *more]

    return choose(build, request, most)
