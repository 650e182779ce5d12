"""A script that finds the shapes on one layer of a GDSII or OASIS cell, and the maps that place them.

It runs in a process of its own, since gdstk crashes on some damaged files. It reads its request from
standard input as JSON, writes its answer as a pickle, and imports nothing of the package.
"""

import graphlib
import json
import pickle
import sys
import warnings
from collections import Counter
from typing import Any

import gdstk
import numpy as np

_SHOWN = 20  # names in a message
_HIDDEN = "$$$"  # starts the name of the cell in which KLayout keeps its own records
_OASIS_UNIT = 1e-6  # metres; the format fixes it
_CIRCLE_TOLERANCE = 0.2  # in steps of the grid; gdstk then gives the least circle more than four corners
_OFF_GRID = 1e-4  # in steps of the grid: far above the rounding of the largest coordinate


class Refusal(Exception):
    pass


def _names(cells: list[Any]) -> str:
    names = sorted(cell.name for cell in cells)
    return ", ".join(names[:_SHOWN]) + (f" and {len(names) - _SHOWN:,} more" if len(names) > _SHOWN else "")


def _chosen(library: Any, name: str | None) -> Any:
    cells = [cell for cell in library.cells if not cell.name.startswith(_HIDDEN)]
    if not cells:
        raise Refusal("it holds no cell; export the layout again")
    if name is not None:
        if found := [cell for cell in cells if cell.name == name]:
            return found[0]
        raise Refusal(f"it has no cell '{name}'; its cells are {_names(cells)}")
    placed = {reference.cell_name for cell in cells for reference in cell.references}
    tops = [cell for cell in cells if cell.name not in placed] or cells
    if len(tops) > 1:
        raise Refusal(f"it has several top cells; choose one of {_names(tops)} with `cell`")
    return tops[0]


def _top_down(top: Any) -> list[Any]:
    """The cells that the top one uses, each before those that it places. Any depth is allowed."""
    cells, children, waiting = {top.name: top}, {}, [top]
    while waiting:
        cell = waiting.pop()
        children[cell.name] = {each.cell_name for each in cell.references}
        for child in (each.cell for each in cell.references):
            if isinstance(child, str):
                raise Refusal(
                    f"it places the cell '{child}', which is not in the file; export it with its subcells"
                )
            if child.name not in cells:
                cells[child.name] = child
                waiting.append(child)
    order = graphlib.TopologicalSorter({name: sorted(names) for name, names in children.items()})
    try:
        return [cells[name] for name in order.static_order()][::-1]
    except graphlib.CycleError as error:
        raise Refusal(f"the cell '{error.args[1][0]}' contains itself; export the layout again") from None


def _layer(shape: Any) -> tuple[int, int]:
    if isinstance(shape, gdstk.Polygon):
        return shape.layer, shape.datatype
    return shape.layers[0], shape.datatypes[0]


def _has_area(shape: Any) -> bool:
    if isinstance(shape, gdstk.Polygon):
        # The two halves of a bow tie have areas that cancel.
        return bool(shape.area() or np.linalg.matrix_rank(np.diff(shape.points, axis=0)) == 2)
    return bool(shape.widths().any())


def _repeated(element: Any) -> Any:
    """(n, 3, 3): the translations that repeat a shape or a reference."""
    offsets = element.repetition.get_offsets() if element.repetition.size else [(0, 0)]
    maps = np.tile(np.eye(3), (len(offsets), 1, 1))
    maps[:, :2, 2] = offsets
    return maps


def _placement(reference: Any) -> Any:
    """(3, 3): a reference reflects in the x axis, magnifies, turns and moves, in that order."""
    turn = reference.magnification * np.exp(1j * reference.rotation)
    sign, (x, y) = -1 if reference.x_reflection else 1, reference.origin
    return np.array([[turn.real, -sign * turn.imag, x], [turn.imag, sign * turn.real, y], [0, 0, 1]])


def _composed(outer: Any, inner: Any) -> Any:
    return (outer[:, None] @ inner).reshape(-1, 3, 3)


def _path(shape: Any, grid: float | None) -> tuple[Any, float, Any, bool] | None:
    """The fields of a `gds_paths.Track`, or None for a polygon. OASIS, with its `grid`, also has circles.

    gdstk gives a circle as a regular polygon, the only kind whose corners can lie off the grid.
    """
    if not isinstance(shape, gdstk.Polygon):
        return shape.spine(), float(shape.widths()[0, 0]), shape.ends[0], not shape.scale_width
    if grid is None or shape.size <= 4:
        return None
    points = np.divide(shape.points, grid)
    centre = points.mean(axis=0).round()
    radii = np.linalg.norm(points - centre, axis=1)
    if np.abs(points - points.round()).max() < _OFF_GRID or np.ptp(radii) > _OFF_GRID:
        return None
    return centre[None] * grid, float(2 * radii[0].round() * grid), "round", False


def _group(shapes: list[Any], maps: Any, grid: float | None) -> dict[str, Any]:
    """Shapes that share their maps (m, 3, 3). The polygons' corners are in one array, and have `sizes`."""
    paths = [_path(shape, grid) for shape in shapes]
    polygons = [shape.points for shape, path in zip(shapes, paths, strict=True) if path is None]
    return {
        "maps": maps,
        "corners": np.concatenate([np.zeros((0, 2)), *polygons]),
        "sizes": [len(points) for points in polygons],
        "paths": [path for path in paths if path],
    }


def _groups(cells: list[Any], shapes: dict[str, list[Any]], grid: float | None, limit: int) -> list[Any]:
    """The shapes of each cell, with the maps that place them in the first. They are counted beforehand."""
    corners: dict[str, int] = {}
    for cell in reversed(cells):
        sizes = [(each, each.size) for each in shapes[cell.name]]
        sizes += [(each, corners[each.cell_name] + 1) for each in cell.references if corners[each.cell_name]]
        corners[cell.name] = sum(size * max(each.repetition.size, 1) for each, size in sizes)
        if corners[cell.name] > limit:
            raise Refusal(
                f"'{cells[0].name}' passes the limit of {limit:,} corners; name the unit cell with `cell`"
            )
    placed, groups = {cells[0].name: [np.eye(3)[None]]}, []
    for cell in (cell for cell in cells if corners[cell.name]):
        maps = np.concatenate(placed.pop(cell.name))
        for each in (each for each in cell.references if corners[each.cell_name]):
            placed.setdefault(each.cell_name, []).append(_composed(maps, _repeated(each) @ _placement(each)))
        if single := [each for each in shapes[cell.name] if not each.repetition.size]:
            groups.append(_group(single, maps, grid))
        for each in (each for each in shapes[cell.name] if each.repetition.size):
            groups.append(_group([each], _composed(maps, _repeated(each)), grid))
    return groups


def flatten(
    path: str, is_oasis: bool, cell: str | None, layer: list[int] | None, limit: int
) -> dict[str, Any]:
    """`layer` is a layer's number, with or without a datatype. None stands for the only one."""
    warnings.simplefilter("ignore")  # gdstk also names the records that it skips on standard error
    if is_oasis:
        grid = gdstk.oas_precision(path) / _OASIS_UNIT
        library = gdstk.read_oas(path, tolerance=_CIRCLE_TOLERANCE * grid)
    else:
        grid, library = None, gdstk.read_gds(path)
    cells = _top_down(_chosen(library, cell))
    counts = Counter(each.name for each in library.cells)
    if twice := [each for each in cells if counts[each.name] > 1]:
        raise Refusal(f"it defines the cell {_names(twice)} more than once; export the layout again")
    shapes = {
        each.name: [(_layer(shape), shape) for shape in (*each.polygons, *each.paths)] for each in cells
    }
    layers: set[tuple[int, int]] = set()
    for own in shapes.values():
        layers.update(key for key, shape in own if key not in layers and _has_area(shape))
    if layer is None:
        chosen = layers if len(layers) == 1 else set()
    else:
        chosen = {key for key in layers if layer and list(key[: len(layer)]) == layer}
    wanted = {name: [shape for key, shape in own if key in chosen] for name, own in shapes.items()}
    return {
        "unit": library.unit,
        "cell": cells[0].name,
        "layers": sorted(layers),
        "chosen": sorted(chosen),
        "groups": _groups(cells, wanted, grid, limit),
        "labels": sum((label.layer, label.texttype) in chosen for each in cells for label in each.labels),
    }


if __name__ == "__main__":
    try:
        answer = flatten(**json.load(sys.stdin))
    except Refusal as refusal:
        answer = {"refusal": str(refusal)}
    pickle.dump(answer, sys.stdout.buffer)
