"""A script that prints the polygons of one cell of a GDSII or OASIS file, as JSON.

It runs in a process of its own, since gdstk crashes on some damaged files. It reads its request from
standard input, and imports nothing of the package.
"""

import json
import sys
import warnings
from typing import Any

_SHOWN = 20  # names in a message
_HIDDEN = "$$$"  # starts the name of the cell in which KLayout keeps its own records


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


def _corners(cell: Any, counts: dict[str, int | None]) -> int:
    """How many the cell has when it is flattened."""
    if isinstance(cell, str):
        raise Refusal(f"it places the cell '{cell}', which is not in the file; export it with its subcells")
    if cell.name not in counts:
        counts[cell.name] = None
        sizes = [(each, each.size) for each in (*cell.polygons, *cell.paths)]
        sizes += [(each, _corners(each.cell, counts) + 1) for each in cell.references]
        counts[cell.name] = sum(size * max(each.repetition.size, 1) for each, size in sizes)
    if (count := counts[cell.name]) is None:
        raise Refusal(f"the cell '{cell.name}' contains itself; export the layout again")
    return count


def flatten(path: str, is_oasis: bool, cell: str | None, limit: int) -> dict[str, Any]:
    import gdstk

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of records without geometry; a missing cell is refused below
        library = (gdstk.read_oas if is_oasis else gdstk.read_gds)(path)
    top = _chosen(library, cell)
    if _corners(top, {}) > limit:
        raise Refusal(f"'{top.name}' passes the limit of {limit:,} corners; name the unit cell with `cell`")
    polygons = [[each.layer, each.datatype, each.points.tolist()] for each in top.get_polygons()]
    return {"unit": library.unit, "cell": top.name, "polygons": polygons}


if __name__ == "__main__":
    try:
        answer = flatten(**json.load(sys.stdin))
    except Refusal as refusal:
        answer = {"refusal": str(refusal)}
    json.dump(answer, sys.stdout)
