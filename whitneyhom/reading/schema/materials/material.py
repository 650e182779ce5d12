"""The keys `material`, `host` and `materials`, and the checks of a material at the cell's frequencies."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from whitneyhom.cell.materials import PEC, Constant, Dispersive, Material
from whitneyhom.cell.media import Medium, Tensor
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, quoted
from whitneyhom.reading.numerals import as_number
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Json, Read
from whitneyhom.reading.schema.core.values import listed, one_of
from whitneyhom.reading.schema.materials.material_keys import MaterialKeys, define
from whitneyhom.reading.schema.materials.sheet_keys import check_bulk

_SINGULAR = 1e-14  # a tensor's least singular value over its largest, where rounding is all that is left


def _telling(material: Material, frequencies: tuple[float, ...]) -> tuple[float, ...]:
    return (0.0,) if material.is_constant else frequencies


def media_of(material: Material, frequencies: tuple[float, ...]) -> Iterator[Medium]:
    """At each frequency, or once if it is the same at all."""
    return map(material.medium, _telling(material, frequencies))


def _check_value(value: complex | Tensor, symbol: str, where: str) -> None:
    entries = [entry for row in value for entry in row] if isinstance(value, tuple) else [value]
    if not all(math.hypot(entry.real, entry.imag) < limits.HUGE for entry in entries):
        raise InputError(f"{symbol} is too large to compute with{where}; use pec for a perfect conductor")
    if np.linalg.matrix_rank(np.array(value), rtol=_SINGULAR) < 3 if isinstance(value, tuple) else value == 0:
        state = "singular" if isinstance(value, tuple) else "exactly 0"
        raise InputError(
            f"{symbol} is {state}{where}, where the fields are not unique; add a little loss, as in 1e-6j"
        )


@lru_cache(maxsize=64)
def _check_values(material: Material, frequencies: tuple[float, ...]) -> bool:
    """Returns whether it couples Ez and Hz."""
    couples = False
    for frequency in _telling(material, frequencies):
        with np.errstate(all="ignore"):
            medium = material.medium(frequency)
        where = "" if material.is_constant else f" at a/λ₀ = {frequency:g}"
        _check_value(medium.eps, "ε", where)
        _check_value(medium.mu, "μ", where)
        couples |= medium.couples_polarizations
    return couples


def read_material(value: Any, context: Context) -> Material:
    """A material that is in use, and so must hold at every frequency."""
    material = define(value, context)
    if material == PEC or material.is_sheet:
        return material
    if _check_values(material, context.frequencies) and context.dimension == 2:
        raise context.needs_3d(
            "this tensor has xz or yz entries, which couple Ez and Hz, and a 2D cell solves the two apart; "
            "keep one of its axes along z"
        )
    for part in material.parts:
        if not isinstance(part, Constant | Dispersive):
            from whitneyhom.reading.schema.materials.measured import credit

            credit(part, context)
    return material


def _host(value: Any, context: Context) -> Material:
    material = read_material(value, context)
    check_bulk(material, "add an inclusion such as a box with one side of 0")
    return material


def _named(value: Any, context: Context) -> None:
    if not isinstance(value, dict | None):
        raise InputError(f"expected names with a material each, not {quoted(value)}; write {{alumina: 9.61}}")
    collector = Collector()
    for name in listed(list(value or ()), "materials", limits.MATERIALS):
        with collector.at(name):
            if name.casefold() == "pec" or as_number(name) is not None:
                raise InputError("this name already means a material; choose another")
            try:
                context.named[name] = define((value or {})[name], context)
            finally:
                context.named.setdefault(name, None)
        if collector.is_full:
            context.named = dict.fromkeys(value or ())
            break
    collector.finish()


def material_schema() -> Json:
    return one_of({"type": ["number", "string"]}, MaterialKeys.model_json_schema())


MATERIAL = Read(read_material, "[material](#material)", material_schema)
HOST = Read(_host, MATERIAL.title, material_schema)
MATERIALS = Read(
    _named,
    "names, with a [material](#material) each",
    lambda: {"type": ["object", "null"], "additionalProperties": material_schema()},
)
