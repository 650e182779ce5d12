"""Dotted paths into the cell file's tree, as `--set` and `sweep` use them."""

import re
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import fold
from whitneyhom.reading.mistakes import Place, closest, dotted, quoted
from whitneyhom.reading.numerals import as_number
from whitneyhom.reading.schema.cell_file import CellFile
from whitneyhom.reading.schema.lattice import dimension_of
from whitneyhom.reading.schema.parameters import is_material

_VECTORS = ("center", "size", "semi_axes", "rotation", "axis", "direction", "eps", "mu")
_LISTS = ("inclusions", "layers", "lorentz", "drude")


def parse_path(path: str, tree: dict[str, Any]) -> Place:
    """`Inclusions[0].center.x` is ("inclusions", 0, "center", 0), and a parameter's name is its path."""
    parts = re.sub(r"\[(\w+)\]", r".\1", path.strip()).split(".")
    if not all(part.strip() and part.isprintable() for part in parts) or len(parts) > limits.NESTING:
        raise InputError(f"{quoted(path)} is not a path; write one as in inclusions.0.radius")
    place: list[str | int] = []
    named = tree["parameters"] if isinstance(tree.get("parameters"), dict) else {}
    if (first := parts[0].strip()) in named and fold(first) not in CellFile.key_names():
        place, parts = ["parameters", first], parts[1:]
    elif fold(first) == "parameters" and len(parts) > 1:
        place, parts = ["parameters", parts[1].strip()], parts[2:]
    elif len(parts) == 1 and fold(first) not in CellFile.key_names() and (near := closest(first, named)):
        raise InputError(f"no parameter is named {quoted(first)}; did you mean {quoted(near)}?")
    elif fold(parts[0]) == "materials" and len(parts) > 1:
        # A name keeps its letter case, and may hold dots.
        names = list(tree["materials"]) if isinstance(tree.get("materials"), dict) else []
        starts = [".".join(parts[1:end]) for end in range(len(parts), 1, -1)]
        alike = (name for start in starts for name in names if name.casefold() == start.casefold())
        name = next((start for start in starts if start in names), None) or next(alike, parts[1])
        place, parts = ["materials", name], parts[2 + name.count(".") :]
    for part in map(fold, parts):
        if re.fullmatch("[0-9]{1,9}", part):
            place.append(int(part))
        elif part in ("x", "y", "z") and place and place[-1] in _VECTORS:
            place.append("xyz".index(part))
        else:
            place.append(part)
    return tuple(place)


def value_at(tree: Any, place: Place) -> Any:
    """What a tree holds at a place; None if it holds nothing there."""
    for key in place:
        is_entry = isinstance(tree, list) and isinstance(key, int) and key < len(tree)
        tree = tree[key] if is_entry or isinstance(tree, dict) and key in tree else None
    return tree


def with_value(tree: dict[str, Any], place: Place, value: Any) -> dict[str, Any]:
    """A copy of the tree with a value set, or removed if it is None. Other branches are shared."""
    result: dict[str, Any] = _set(tree, place, 0, value, _dimension(tree))
    return result


def _set(node: Any, place: Place, depth: int, value: Any, dimension: int) -> Any:
    if depth == len(place):
        return value
    key, above = place[depth], place[:depth]
    node = _opened(node, above, key, dimension)
    if isinstance(node, list) and isinstance(key, int):
        is_last = depth + 1 == len(place)
        if key > len(node) - (not is_last):
            raise InputError(
                f"`{dotted(above)}` has {len(node)} entries, counted from 0; there is no entry {key}"
            )
        entry = _set(node[key] if key < len(node) else None, place, depth + 1, value, dimension)
        return [*node[:key], *([] if entry is None else [entry]), *node[key + 1 :]]
    if isinstance(node, dict) and isinstance(key, str):
        is_unknown = above == ("materials",) and key not in node and depth + 1 < len(place)
        if is_unknown and (near := closest(key, node)):
            raise InputError(f"no material is named {quoted(key)}; did you mean {quoted(near)}?")
        if value is None and key not in node:
            raise InputError(f"there is no `{dotted(place)}` to remove; give a value after the = sign")
        entry = _set(node.get(key), place, depth + 1, value, dimension)
        return {k: v for k, v in node.items() if k != key} if entry is None else node | {key: entry}
    if isinstance(node, list):
        raise InputError(
            f"`{dotted(above)}` is a list; name an entry by number, as in {dotted(above)}.0.{key}"
        )
    if isinstance(node, str) and is_material(above):
        raise InputError(f"`{dotted(above)}` is the name {quoted(node)}; use the path materials.{node}.{key}")
    raise InputError(f"`{dotted(above)}` has no part {quoted(key)}; set it as a whole")


def _opened(node: Any, place: Place, key: str | int, dimension: int) -> Any:
    """A default or a shorthand in its long form, so that a path can lead into it."""
    last = place[-1] if place else None
    if isinstance(key, int):
        if last in _LISTS and not isinstance(node, list):
            return [] if node is None else [node]
        if last == "rotation" and isinstance(node, str | None):
            return ["0", "0", node or "0"]
        if last == "center" and node is None or last in ("size", "semi_axes") and isinstance(node, str):
            return [node or "0"] * dimension
        if last in ("eps", "mu") and isinstance(node, str | None):
            return [node or "1"] * 3
        return ["1"] * dimension if last == "weights" and node is None else node
    if isinstance(node, str) and place == ("lattice",):
        return {"type": node}
    if isinstance(node, str) and is_material(place) and (as_number(node) is not None or node == "vacuum"):
        return {"eps": node} if node != "vacuum" and key not in ("n", "library", "file", "result") else {}
    return ([] if last == "inclusions" else {}) if node is None else node


def _dimension(tree: dict[str, Any]) -> int:
    lattice = tree.get("lattice")
    return dimension_of(lattice if isinstance(lattice, dict) else {"type": lattice})
