"""Benchmarks of small files that describe intricate geometry, each also at ten times its size."""

import math
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import yaml

from benchmarks.cells import Cell
from benchmarks.process import measure
from benchmarks.runner import WHOM, Runner
from benchmarks.singles import cost
from benchmarks.table import Row, duration, size

_STATIC: Cell = {"lattice": {"type": "square", "a": 1}, "frequency": 0}
_REFUSED = 2  # the exit status of `whom` for a mistake in its input


def _validated(
    runner: Runner,
    work: str,
    inclusions: list[Cell],
    status: int,
    write: Callable[[Path], None] | None = None,
) -> Row:
    """Time `whom validate`, which must end with this status. `write` makes the file named `layout`."""
    folder = Path(tempfile.mkdtemp(dir=runner.folder))
    (folder / "cell.yaml").write_text(yaml.safe_dump(_STATIC | {"inclusions": inclusions}))
    if write:
        write(folder / "layout")
    command = ["sh", "-c", f'"$0" validate cell.yaml; test $? = {status}', WHOM]
    usages = runner.repeated(lambda: measure(command, folder))
    figure = f"{duration(min(u.seconds for u in usages))}, {size(max(u.memory for u in usages))}"
    return Row(work, "refused in " * (status == _REFUSED) + figure)


def _write_rectangles(path: Path, arrays: list[tuple[float, float, int, int]]) -> None:
    """A GDSII file of arrays across a unit square, each given as (width, height, columns, rows)."""
    import gdstk

    library = gdstk.Library(precision=1e-12)
    top = library.new_cell("TOP")
    for number, (width, height, columns, rows) in enumerate(arrays):
        part = library.new_cell(f"PART{number}").add(gdstk.rectangle((0, 0), (width, height)))
        top.add(gdstk.Reference(part, columns=columns, rows=rows, spacing=(1 / columns, 1 / rows)))
    library.write_gds(path)


def _outline(corners: int) -> list[list[float]]:
    """A flower without a mirror."""
    angles = np.linspace(0, math.tau, corners, endpoint=False)
    radii = 0.3 + 0.05 * np.cos(5 * angles + 0.3) + 0.02 * np.sin(2 * angles)
    return (radii * [np.cos(angles), np.sin(angles)]).T.round(8).tolist()


def _write_flowers(path: Path, corners: int) -> None:
    """A DXF file that places one outline 100 × 80 times."""
    import ezdxf

    document = ezdxf.new()
    document.blocks.new("PART").add_lwpolyline(_outline(corners), close=True)
    document.modelspace().add_blockref("PART", (0, 0)).grid((100, 80), (1, 1))
    document.saveas(path)


def refusals(runner: Runner) -> Iterator[Row]:
    """Layouts that are too intricate for a cell."""
    layout = [{"shape": "layout", "path": "layout", "material": 10}]
    for factor in (1,) if runner.quick else (1, 10):
        lines, side = 1000 * factor, round(300 * math.sqrt(factor))
        writers: dict[str, Callable[[Path], None]] = {
            f"GDSII, {lines:,} × {lines:,} crossing lines": partial(
                _write_rectangles, arrays=[(1, 0.2 / lines, 1, lines), (0.2 / lines, 1, lines, 1)]
            ),
            f"GDSII, an array of {side} × {side} squares": partial(
                _write_rectangles, arrays=[(0.5 / side, 0.5 / side, side, side)]
            ),
            f"DXF, {16 * factor} million corners": partial(_write_flowers, corners=2000 * factor),
        }
        for work, write in writers.items():
            yield _validated(runner, work, layout, _REFUSED, write)


def many_discs(runner: Runner) -> Iterator[Row]:
    """The symmetry of many inclusions."""
    for side, status in ((10, 0),) if runner.quick else ((10, 0), (31, 0), (98, _REFUSED)):
        places = ((np.arange(side) + 0.5) / side - 0.5).tolist()
        disc = {"shape": "cylinder", "radius": 0.3 / side, "material": 10}
        discs = [disc | {"center": [x, y]} for x in places for y in places]
        yield _validated(runner, f"`whom validate`, {side**2:,} discs", discs, status)


def fine_polygon(runner: Runner) -> Iterator[Row]:
    """A polygon of many vertices."""
    prism = {"shape": "prism", "material": 10}
    for count in (30,) if runner.quick else (100, 1000):
        run = runner.whom("run", _STATIC | {"inclusions": [prism | {"vertices": _outline(count)}]})
        yield cost(f"A polygon of {count:,} vertices, ε = 10, static, 1e-6", run)
    yield _validated(
        runner, "A polygon of 10,000 vertices", [prism | {"vertices": _outline(10_000)}], _REFUSED
    )


def grazing_strip(runner: Runner) -> Iterator[Row]:
    """A strip just beside a face of the cell."""
    for exponent in (5,) if runner.quick else (5, 6, 7):
        strip = {"shape": "box", "size": [0.6, 0], "center": [0, 0.5 - 10.0**-exponent], "material": "pec"}
        cell = _STATIC | {"inclusions": [strip], "frequency": 0.1, "polarization": "Hz", "tolerance": 1e-3}
        yield cost(f"A `pec` strip 1e-{exponent} from a face, Hz, f = 0.1, 1e-3", runner.whom("run", cell))
