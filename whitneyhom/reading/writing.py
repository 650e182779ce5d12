"""Trees as YAML text again, and the defaults that a resolved file spells out."""

import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import yaml

from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.document import fold
from whitneyhom.reading.mistakes import Place
from whitneyhom.reading.numerals import as_number, number_text
from whitneyhom.reading.schema.basis import AXES
from whitneyhom.reading.schema.core.values import KEYWORD_KEYS, NAME_KEYS

_EXACT = 1e15  # a float holds every whole number below this
_ORDER = (
    "unit convention parameters lattice materials host inclusions layers frequency wavelength incidence "
    "polarization basis method engine symmetry tolerance mesh sweep"
)
_dump: Callable[..., Any] = partial(yaml.safe_dump, sort_keys=False, allow_unicode=True)


def as_tree(value: object, depth: int = 0) -> Any:
    """A Python value in the form that reading it from YAML would give."""
    if depth > limits.NESTING:
        raise InputError(f"the value is nested beyond the limit of {limits.NESTING} levels; flatten it")
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Number):
        return str(value).strip("()")
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): as_tree(entry, depth + 1) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_tree(entry, depth + 1) for entry in value]
    raise InputError(
        f"a {type(value).__name__} is not a value of a cell file; give a number, text, list or dict"
    )


def typed(tree: Any, key: str = "") -> Any:
    """The tree with numbers as numbers, and keywords in their one spelling."""
    if isinstance(tree, dict):
        is_named = key in ("materials", "parameters")  # The keys below it are the user's own names.
        return {name: typed(entry, "" if is_named else name) for name, entry in tree.items()}
    if isinstance(tree, list):
        return [typed(entry) for entry in tree]
    if tree is None or key in NAME_KEYS:
        return tree
    if (number := as_number(tree)) is not None:
        if number.imag:
            return number_text(number)
        return int(number.real) if number.real.is_integer() and abs(number.real) < _EXACT else number.real
    if key in ("closed", "gain", "invert") and tree in ("true", "false"):
        return tree == "true"
    return fold(tree) if key in KEYWORD_KEYS else tree


def flow_text(tree: Any) -> str:
    """One line of YAML."""
    return _dump([typed(tree)], default_flow_style=True, width=10**9).strip()[1:-1]


def block_text(tree: dict[str, Any]) -> str:
    """Lines of YAML, with the keys as they stand."""
    return _dump(typed(tree), default_flow_style=None, width=100)


def file_text(tree: dict[str, Any]) -> str:
    """A checked cell file, with its keys in the usual order."""
    return block_text({key: tree[key] for key in _ORDER.split() if tree.get(key) is not None})


def with_defaults(tree: dict[str, Any], cell: Cell, swept: Iterable[Place]) -> dict[str, Any]:
    """Fills in what the file left out. What a sweep sets is left to the sweep."""
    dimension, swept = cell.lattice.dimension, set(swept)
    names = {direction: name for name, direction in AXES.items()}
    basis = {
        "directions": [names.get(direction, direction[:dimension]) for direction in cell.basis.directions],
        "weights": cell.basis.weights,
        "weighting": cell.basis.weighting,
        "probes": [names.get(probe, probe[:dimension]) for probe in cell.basis.probes],
        "pick": cell.basis.pick,
    }
    defaults = {"convention": "physics", "host": 1, "method": "whitney", "engine": "auto"}
    is_stack = "layers" in tree or ("layers",) in swept
    if is_stack or any(place[0] == "host" for place in swept):
        del defaults["host"]
    result = as_tree(defaults | {"tolerance": cell.tolerance}) | tree | {"basis": as_tree(basis)}
    if dimension == 2 and ("polarization",) not in swept:
        result["polarization"] = "both" if len(cell.polarizations) == 2 else cell.polarizations[0]
    lattice = {"type": tree["lattice"]} if isinstance(tree.get("lattice"), str) else tree.get("lattice")
    if isinstance(lattice, dict) and "type" in lattice and cell.lattice_constant is None:
        result["lattice"] = {"type": "", "a": "1"} | lattice
    if is_stack:
        return result
    inclusions = tree.get("inclusions") or []
    result["inclusions"] = [
        each
        if {("inclusions",), ("inclusions", i), ("inclusions", i, "shape")} & swept
        else _filled(each, dimension)
        for i, each in enumerate(inclusions if isinstance(inclusions, list) else [inclusions])
    ]
    return result


def _filled(inclusion: dict[str, Any], dimension: int) -> dict[str, Any]:
    shape = fold(inclusion["shape"])
    defaults: dict[str, Any] = {"center": ["0"] * dimension, "rotation": "0"}
    if dimension == 3:
        defaults |= {
            "cylinder": {"axis": "z", "height": "endless"},
            "prism": {"height": "endless"},
            "trace": {"height": "endless"},
            "layout": {"height": "endless"},
            "split_ring": {"height": "endless"},
            "helix": {"turns": "endless", "handedness": "right", "axis": "z"},
            "file": {"scale": "1"},
            **{name: {"form": "network"} for name in ("gyroid", "schwarz_p", "schwarz_d")},
        }.get(shape, {})
    return inclusion | {key: value for key, value in defaults.items() if inclusion.get(key) is None}
