"""A material in any of its forms: a number, a name or a mapping."""

import cmath
import math
import re
from functools import lru_cache
from typing import Any

from whitneyhom.cell.materials import PEC, VACUUM, Constant, Dispersive, Material
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, Mistakes, closest, quoted
from whitneyhom.reading.numerals import as_number, not_a_number, plain
from whitneyhom.reading.schema.context import Context
from whitneyhom.reading.schema.material_keys import TENSOR, MaterialKeys, passive, typed_complex
from whitneyhom.reading.schema.section import Json, Read
from whitneyhom.reading.schema.values import listed, one_of

BUILT_IN = {"vacuum": VACUUM, "air": VACUUM, "pec": PEC}


def _define(value: Any, context: Context) -> Material:
    if isinstance(value, dict):
        return MaterialKeys.read(value, context).build(context)
    if isinstance(value, list):
        raise InputError(TENSOR)
    if value is None:
        raise InputError("the material is missing; give a permittivity such as 2.25, or pec")
    if as_number(value) is not None:
        return Constant(passive(typed_complex(value, context), False, context))
    known = BUILT_IN | context.named
    matches = [value] if value in known else [name for name in known if name.casefold() == value.casefold()]
    if len(matches) == 1 or matches and matches[0] in BUILT_IN:
        if (material := known[matches[-1]]) is None:
            raise Mistakes
        return material
    if re.fullmatch(r"\.?inf(inity)?", value, re.IGNORECASE):
        raise InputError(f"{quoted(value)} is not finite; write pec for a perfect conductor")
    if re.match(r"[-+(. ]*[0-9]|\.?nan$", plain(value), re.IGNORECASE):
        raise not_a_number(value)
    if match := closest(value, known):
        remedy = f"did you mean {quoted(match)}?"
    elif re.search(r"\.\w{3,4}$|/", value):
        remedy = f"write {{{'file' if '.' in value[-5:] else 'library'}: {value}}}"
    else:
        remedy = "define it above its use under `materials`, or search the library with `whom materials NAME`"
    raise InputError(f"no material is named {quoted(value)}; {remedy}")


@lru_cache(maxsize=64)
def _check_values(material: Material, frequencies: tuple[float, ...]) -> None:
    for frequency in frequencies[:1] if isinstance(material, Constant) else frequencies:
        eps = material.permittivity(frequency)
        where = "" if isinstance(material, Constant) else f" at a/λ₀ = {frequency:g}"
        if eps == 0:
            raise InputError(
                f"ε is exactly 0{where}, where the fields are not unique; add a little loss, as in 1e-6j"
            )
        if not (cmath.isfinite(eps) and math.hypot(eps.real, eps.imag) < limits.HUGE):
            raise InputError(f"ε is too large to compute with{where}; use pec for a perfect conductor")


def read_material(value: Any, context: Context) -> Material:
    """A material that is in use, and so must hold at every frequency."""
    material = _define(value, context)
    if material != PEC:
        _check_values(material, context.frequencies or ((0.0,) if isinstance(material, Constant) else ()))
    if not isinstance(material, Constant | Dispersive) and material != PEC:
        from whitneyhom.reading.schema.measured import credit

        credit(material, context)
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
                context.named[name] = _define((value or {})[name], context)
            finally:
                context.named.setdefault(name, None)
        if collector.is_full:
            context.named = dict.fromkeys(value or ())
            break
    collector.finish()


def material_schema() -> Json:
    return one_of({"type": ["number", "string"]}, MaterialKeys.model_json_schema())


MATERIAL = Read(read_material, "[material](#material)", material_schema)
MATERIALS = Read(
    _named,
    "names, with a [material](#material) each",
    lambda: {"type": ["object", "null"], "additionalProperties": material_schema()},
)
