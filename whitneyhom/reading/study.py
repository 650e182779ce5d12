"""A checked cell file: one cell, or the family of cells that a sweep spans."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.reading.axes import Label, SweptPath, Variation
from whitneyhom.reading.mistakes import Mistake, Mistakes, Place, dotted, report
from whitneyhom.reading.paths import with_value
from whitneyhom.reading.schema.cell_file import read_cell
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.sources import Sources
from whitneyhom.reading.writing import file_text, flow_text, typed, with_defaults

_FULL_SAMPLE = 1_000  # cells; reading more of them on loading would keep the user waiting


@dataclass(frozen=True)
class Template:
    """The file's tree with its overrides in place, and what each axis puts into it."""

    tree: dict[str, Any]
    variations: tuple[Variation, ...]
    origins: dict[Place, int | str] = field(compare=False)
    stack_dimension: int = 2

    def sample(self) -> Iterable[tuple[int, ...]]:
        """Every cell of a small sweep; of a large one, its corners and every value of every axis."""
        shape = [len(each.entries) for each in self.variations]
        if math.prod(shape) <= _FULL_SAMPLE:
            return itertools.product(*map(range, shape))
        first = (0,) * len(shape)
        lines = ((*first[:axis], i, *first[axis + 1 :]) for axis, n in enumerate(shape) for i in range(n))
        corners = itertools.product(*((0, n - 1) for n in shape))
        return dict.fromkeys(itertools.chain(itertools.islice(corners, _FULL_SAMPLE), lines))

    def tree_at(self, index: tuple[int, ...]) -> dict[str, Any]:
        """The tree of one cell, in which every swept path holds one value."""
        tree = self.tree
        for variation, i in zip(self.variations, index, strict=True):
            tree = with_value(tree, variation.place, variation.entries[i][1])
        return tree

    def read(self, index: tuple[int, ...], context: Context) -> Cell:
        """Raises Mistakes. Those in a swept value are placed where the sweep gives it."""
        tree, context.stack_dimension = self.tree_at(index), self.stack_dimension
        chosen = [(each, *each.entries[i]) for each, i in zip(self.variations, index, strict=True)]
        try:
            return read_cell(tree, context)
        except Mistakes as error:
            raise Mistakes(_traced(mistake, chosen, any(index)) for mistake in error.found) from None


def _traced(mistake: Mistake, chosen: list[tuple[Variation, Place, Any]], name_values: bool) -> Mistake:
    for variation, entry, _ in chosen:
        depth = len(variation.place)
        is_above = variation.place[: len(mistake.place)] == mistake.place
        if is_above and mistake.message.startswith("unknown key"):
            return Mistake(("sweep", variation.key), mistake.message)
        if mistake.place[:depth] == variation.place:
            return Mistake(("sweep", variation.key, *entry, *mistake.place[depth:]), mistake.message)
    if not name_values:
        return mistake
    values = ", ".join(f"{dotted(variation.place)} = {flow_text(value)}" for variation, _, value in chosen)
    return Mistake(mistake.place, f"where the sweep has {values}, {mistake.message}")


@dataclass(frozen=True)
class Study:
    """What `load_cell` returns. `parse_cell(text, name, overrides, files)` gives the same again.

    overrides: the `--set` values as YAML text. `parameters` has them as a sweep axis would, in
        `parameter_units`; those that set the frequencies or a sweep are not among them.
    files: every table, STEP file and library entry that the cell names.
    axes: the swept paths, in the file's order. Frequency is never one of them.
    frequencies: a/λ₀ of the first cell. Every cell has as many.
    spectral_unit: "THz", "nm" or "eV", for a frequency, a wavelength or an energy typed in any unit;
        "" if it was bare.
    references: the literature of the material data in use.
    notes: what the user should know about how the input was read.
    folder: where a file that later overrides name is looked for.
    """

    name: str
    text: str = field(repr=False)
    overrides: dict[str, str]
    files: dict[str, bytes] = field(repr=False)
    parameters: dict[str, Label]
    parameter_units: dict[str, str]
    axes: tuple[SweptPath, ...]
    frequencies: tuple[float, ...] = field(repr=False)
    spectral_unit: str
    references: tuple[str, ...]
    notes: tuple[str, ...]
    template: Template = field(repr=False)
    folder: Path | None = field(default=None, repr=False, compare=False)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    def cell(self, index: tuple[int, ...] = ()) -> Cell:
        """The cell at one position along each axis; by default the first."""
        index = tuple(index) or (0,) * len(self.axes)
        shape = self.shape
        if len(index) != len(shape) or not all(-n <= i < n for i, n in zip(index, shape, strict=True)):
            raise InputError(f"the sweep has the shape {shape}, and no cell {index}; give one index an axis")
        return self._read(index) if any(index) else self._first_cell

    @cached_property
    def _first_cell(self) -> Cell:
        """A job asks for it several times, which would take as long as a quick solve."""
        return self._read((0,) * len(self.axes))

    def __getstate__(self) -> dict[str, Any]:
        """A worker reads its cells itself."""
        return {name: value for name, value in vars(self).items() if name != "_first_cell"}

    def _read(self, index: tuple[int, ...]) -> Cell:
        try:
            return self.template.read(index, Context(Sources(stored=self.files)))
        except Mistakes as error:
            raise report(self.name, error.found, self.template.origins) from None

    def sample(self) -> Iterable[tuple[int, ...]]:
        """The indices of the cells that were checked on loading: all of them, unless the sweep is large."""
        return self.template.sample()

    def refusal(self, key: str, message: str) -> InputError:
        """An error about a top-level key, placed at its line."""
        return report(self.name, [Mistake((key,), message)], self.template.origins)

    def resolved(self) -> str:
        """The cell file with its overrides applied and its defaults filled in."""
        return file_text(self._resolved_tree())

    @property
    def fingerprint(self) -> str:
        """A hash of all that decides the numbers. Comments, layout and the file's name do not enter."""
        data = {name: hashlib.sha256(content).hexdigest() for name, content in self.files.items()}
        content = [typed(self._resolved_tree()), [axis.path for axis in self.axes], data]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def _resolved_tree(self) -> dict[str, Any]:
        tree, variations = self.template.tree, self.template.variations
        sweep = {dotted(each.place): tree["sweep"][each.key] for each in variations}
        filled = with_defaults(tree, self.cell(), (each.place for each in variations))
        return filled | {"sweep": sweep or None}
