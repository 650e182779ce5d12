"""The result of `whom design`."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.results.json_text import plain
from whitneyhom.results.labelled import dataset


@dataclass(frozen=True)
class Design:
    """Values of the varied parameters, and what the cell gives with them.

    A parameter is in the unit that the cell file uses for it, and a frequency in the unit of its target.

    status: "ok"; "unreachable", for the nearest design to a target that is out of reach; or the status of a
        solve that meets the target but is flagged: "unconverged", "zone_edge_gap", "failed".
    row: the row of the table of targets, from 0.
    targets, reached, errors: by quantity. An error is the solver's estimate for the reached value.
    sensitivities: by quantity and then by parameter, the derivative.
    spread: by quantity, its least and greatest value over the ends of the spreads and the design itself.
    notes: the warnings of its solve.
    """

    status: str
    row: int
    targets: dict[str, float]
    parameters: dict[str, float]
    reached: dict[str, float]
    errors: dict[str, float]
    sensitivities: dict[str, dict[str, float]]
    spread: dict[str, tuple[float, float]]
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Designs:
    """A sequence of `Design`: one for each row of targets, and after those any further solutions.

    units: by parameter and by quantity; "" for a bare number.
    reachable: by quantity, the least and the greatest value that the search met within the bounds.
    tried: by parameter and by quantity, (cells,): the cells of the search. NaN marks one that gave no value.
    solves: how many cells were solved, each at all of its frequencies.
    notes: sentences on the search and on the files.
    text: the cell file with the first design's values. Of a table with one parameter, it sweeps all rows.
    files: the paths that were written.
    """

    designs: tuple[Design, ...]
    units: dict[str, str]
    reachable: dict[str, tuple[float, float]]
    tried: dict[str, Array] = field(repr=False)
    solves: int
    notes: tuple[str, ...]
    text: str = field(default="", repr=False)
    files: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.designs)

    def __iter__(self) -> Iterator[Design]:
        return iter(self.designs)

    def __getitem__(self, number: int) -> Design:
        return self.designs[number]

    @property
    def rows(self) -> int:
        """The number of rows of targets."""
        return 1 + max(design.row for design in self.designs)

    def as_json(self) -> dict[str, Any]:
        """Plain lists and dicts, with None for NaN."""
        names = ("units", "reachable", "solves", "notes", "files")
        return _plain({"designs": list(map(asdict, self.designs))} | {n: getattr(self, n) for n in names})

    def columns(self) -> dict[str, Array]:
        """(designs,) arrays under the headings of the CSV."""
        first, units = self.designs[0], self.units

        def column(heading: str, unit: str, values: Any) -> dict[str, Array]:
            return {f"{heading} [{unit}]" if unit else heading: np.array(list(values))}

        table = column("row", "", (d.row for d in self)) | column("status", "", (d.status for d in self))
        for quantity in first.targets:
            table |= column(f"target {quantity}", units[quantity], (d.targets[quantity] for d in self))
        for name in first.parameters:
            table |= column(name, units[name], (d.parameters[name] for d in self))
        for quantity, unit in ((quantity, units[quantity]) for quantity in first.targets):
            table |= column(f"reached {quantity}", unit, (d.reached[quantity] for d in self))
            table |= column(f"error {quantity}", unit, (d.errors[quantity] for d in self))
            for name in first.parameters:
                per = f"{unit or 1}/{units[name]}" if units[name] else unit
                table |= column(
                    f"d({quantity})/d({name})", per, (d.sensitivities[quantity][name] for d in self)
                )
            for end, word in enumerate(("least", "greatest") if first.spread else ()):
                table |= column(f"{word} {quantity}", unit, (d.spread[quantity][end] for d in self))
        return table | column("warnings", "", (" ".join(d.notes) for d in self))

    def to_xarray(self) -> Any:
        """An xarray Dataset along `design`, `parameter`, `quantity` and, with a spread, `end`."""
        first = self.designs[0]
        labels = {"parameter": list(first.parameters), "quantity": list(first.targets)}
        axes = dict.fromkeys(("targets", "reached", "errors"), ("quantity",)) | {
            "status": (),
            "parameters": ("parameter",),
            "sensitivities": ("quantity", "parameter"),
            **({"spread": ("quantity", "end")} if first.spread else {}),
        }
        variables = {
            name: (("design", *dimensions), np.array([_nested(getattr(d, name)) for d in self]))
            for name, dimensions in axes.items()
        }
        coordinates: dict[str, Any] = {"row": ("design", [design.row for design in self])}
        for axis, names in labels.items():
            coordinates |= {axis: (axis, names), f"{axis}_unit": (axis, [self.units[name] for name in names])}
        if first.spread:
            coordinates["end"] = ("end", ["least", "greatest"])
        return dataset(variables, coordinates, {"solves": self.solves})


def _nested(value: Any) -> Any:
    return [_nested(each) for each in value.values()] if isinstance(value, dict) else value


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return plain(np.array([value]))[0] if isinstance(value, float) else value
