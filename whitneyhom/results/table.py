"""A labelled table of points, and the schema that says what it holds.

The writer, the reader, the comparer, the exporter and the sweep runner know only the schema. A kind of result
gains a dataset by one more `Variable`.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Protocol, Self

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.columns import Columns
from whitneyhom.results.labelled import dataset, flat_name, point_coordinates
from whitneyhom.results.layout import Layout, Span
from whitneyhom.results.stored import StoredInput

Kind = Literal["run", "slab", "fields", "fit"]


@dataclass(frozen=True, eq=False)
class Scale:
    """The labels along an axis. Results can be compared or joined only if their `fixed` scales agree."""

    values: Any
    units: str = ""
    fixed: bool = False
    heading: str = ""

    def array(self) -> Array:
        return np.array(self.values, object if isinstance(self.values[0], str) else None)

    def text(self, place: int) -> str:
        value = self.values[place]
        return value if isinstance(value, str) else f"{value:g}" + "°" * (self.units == "degree")


@dataclass(frozen=True)
class Variable:
    """A dataset, with the axes `scales` after those of the points. The type `object` is text.

    optional: an older file may lack it, and it then reads as `blank`.
    derive: makes it from the variables `inputs`. It is then never read, and written only if `in_file`.
    located: it lists the physical frequencies as its coordinates, for xarray.
    alias: its path in exports, if that is not `name`.
    json, csv: whether that export has it, or the name that it has there.
    drift: what `whom check` calls it; empty if it is not compared. `entries` may name its numbers.
    scaled: its error is relative to max(1, ‖ζ‖₂).
    """

    name: str
    dtype: type
    scales: tuple[str, ...] = ()
    attributes: Mapping[str, str] = field(default_factory=dict)
    optional: bool = False
    derive: Callable[..., Array] | None = None
    inputs: tuple[str, ...] = ()
    in_file: bool = True
    located: bool = False
    alias: str = ""
    json: bool | str = False
    csv: bool | str = False
    drift: str = ""
    entries: tuple[str, ...] = ()
    scaled: bool = False

    @property
    def blank(self) -> Any:
        return {complex: complex(np.nan, np.nan), float: np.nan, object: ""}.get(self.dtype, 0)

    @property
    def path(self) -> str:
        return self.alias or self.name


# Where an unexpected exception arose; empty at every other point.
TRACEBACK = Variable("traceback", object, optional=True)
MATRIX_SCALES = {
    name: Scale([letter + axis for letter in letters for axis in "xyz"])
    for name, letters in (("row", "DB"), ("column", "EH"))
}


@dataclass(frozen=True, eq=False)
class Schema:
    """What one result holds. Exports keep the order of `variables`.

    rows: the scales along which a point has several rows in reports and exports, as a slab's angles.
    attributes: those of the file's root. `constants` go into every export, and `flags` into JSON alone.
    about: in words, what else two results must share to be compared or joined.
    swept: whether the file has the axes of the points. If not, it holds one point.
    listed: a text variable, empty at the unused places of its axis. JSON lists its group along that axis.
    align: (got, want, lattice vectors) → those of `got` that have a free order or phase, matched to `want`.
    """

    kind: Kind
    scales: Mapping[str, Scale]
    variables: tuple[Variable, ...]
    rows: tuple[str, ...] = ()
    attributes: Mapping[str, Any] = field(default_factory=dict)
    constants: Mapping[str, int | str] = field(default_factory=dict)
    flags: Mapping[str, Any] = field(default_factory=dict)
    about: str = ""
    swept: bool = True
    listed: str = ""
    align: Callable[[Columns, Columns, Array], Columns] | None = None

    @cached_property
    def named(self) -> dict[str, Variable]:
        return {variable.name: variable for variable in self.variables}

    @cached_property
    def stored(self) -> dict[str, Variable]:
        """Those that are not derived."""
        return {name: variable for name, variable in self.named.items() if not variable.derive}

    def shape(self, scales: tuple[str, ...]) -> tuple[int, ...]:
        return tuple(len(self.scales[name].values) for name in scales)

    @cached_property
    def rows_per_point(self) -> int:
        return math.prod(self.shape(self.rows))

    def blanks(self, name: str, *leading: int) -> Array:
        variable = self.named[name]
        return np.full((*leading, *self.shape(variable.scales)), variable.blank, variable.dtype)

    def by_row(self, name: str, values: Array) -> Array:
        """(points, ...) → (rows, ...). What belongs to a whole point is repeated in each of its rows."""
        if self.named[name].scales[: len(self.rows)] != self.rows:
            return values.repeat(self.rows_per_point, axis=0)
        return values.reshape(len(values) * self.rows_per_point, *values.shape[1 + len(self.rows) :])


class Source(Protocol):
    """Points that can be read a block at a time, so that a long sweep is never in memory at once."""

    @property
    def layout(self) -> Layout: ...

    @property
    def input(self) -> StoredInput: ...

    @property
    def schema(self) -> Schema: ...

    def read(self, block: Span, names: Collection[str]) -> Columns:
        """The named stored variables, each with one leading axis over the block's points."""


def evaluate(source: Source, block: Span, names: Collection[str]) -> Columns:
    """As `Source.read`, for derived variables too."""
    variables = [source.schema.named[name] for name in names]
    found = source.read(block, {name for v in variables for name in v.inputs or (v.name,)})
    return {v.name: v.derive(*map(found.get, v.inputs)) if v.derive else found[v.name] for v in variables}


def scan(source: Source, names: Collection[str]) -> Iterator[tuple[Span, Columns]]:
    for block in source.layout.blocks(source.schema.rows_per_point):
        yield block, evaluate(source, block, names)


def scan_rows(source: Source, names: Collection[str]) -> Iterator[tuple[Array, Columns]]:
    """The numbers of some rows, and each variable with one leading axis over them."""
    schema, count = source.schema, source.schema.rows_per_point
    for block, found in scan(source, names):
        rows = np.arange(block.start * count, block.stop * count)
        yield rows, {name: schema.by_row(name, values) for name, values in found.items()}


def gather(source: Source, names: Collection[str]) -> Columns:
    """Whole arrays, which start with the axes of the points."""
    layout = source.layout
    flat = {name: source.schema.blanks(name, layout.size) for name in names}
    for block, found in scan(source, names):
        for name, values in found.items():
            flat[name][block.start : block.stop] = values
    return {name: values.reshape(layout.shape + values.shape[1:]) for name, values in flat.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A `Source` in memory. Each of `columns` starts with the axes of the points."""

    layout: Layout
    input: StoredInput
    columns: Columns
    schema: Schema

    @classmethod
    def collect(cls, source: Source) -> Self:
        return cls(source.layout, source.input, gather(source, source.schema.stored), source.schema)

    def to_xarray(self) -> Any:
        """The datasets of the result file as one `xarray.Dataset`, with `_` for the `/` in their names."""
        schema = self.schema
        held = [v for v in schema.variables if (v.in_file or v.csv) and v is not TRACEBACK]
        scales = {name: schema.scales[name] for variable in held for name in variable.scales}
        taken = {flat_name(name) for name in (*scales, *(v.name for v in held))}
        leading, coordinates = point_coordinates(self.layout, taken) if schema.swept else ((), {})
        for name, scale in scales.items():
            coordinates[flat_name(name)] = (
                flat_name(name),
                scale.array(),
                {"units": scale.units} if scale.units else {},
            )
        arrays, sizes = gather(self, [v.name for v in held]), self.layout.shape if schema.swept else ()
        variables = {
            flat_name(v.name): (
                (*leading, *map(flat_name, v.scales)),
                arrays[v.name].reshape(sizes + schema.shape(v.scales)),
                dict(v.attributes),
            )
            for v in held
        }
        about = {"kind": schema.kind, "cell_file": self.input.resolved}
        return dataset(variables, coordinates, {**schema.constants, **schema.attributes, **about})

    def read(self, block: Span, names: Collection[str]) -> Columns:
        return {
            name: block.flat(self.columns[name][block.index])
            if name in self.columns
            else self.schema.blanks(name, block.size)
            for name in names
        }
