"""The `lattice` key. Its first length sets the scale of all the others."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from whitneyhom.cell.geometry import ORIGIN, Lattice
from whitneyhom.errors import InputError
from whitneyhom.reading import limits, units
from whitneyhom.reading.mistakes import Collector, Mistakes, either, mistake_at, read_each
from whitneyhom.reading.numerals import Quantity, quantity
from whitneyhom.reading.schema.core.context import Context, LengthScale
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, SIZE, array, choose, components, listed, one_of

# The dimension of each type, and the lengths that it takes beside a.
TYPES = {
    "square": (2, ""),
    "rectangular": (2, "b"),
    "hexagonal": (2, ""),
    "cubic": (3, ""),
    "orthorhombic": (3, "bc"),
    "fcc": (3, ""),
    "bcc": (3, ""),
}
LAYER_EXAMPLE = "{thickness: 60 nm, material: 2.25}"
_CENTRING = {"fcc": ((0.0, 0.5, 0.5), (0.5, 0.0, 0.5), (0.5, 0.5, 0.0)), "bcc": ((0.5, 0.5, 0.5),)}
_OTHER_NAMES = {
    "triangular": "a triangular lattice is called hexagonal here; write that",
    "tetragonal": "tetragonal is not a type; use orthorhombic, with b equal to a",
    "hcp": "hcp is not a type; use hexagonal with `c`, and two inclusions",
    "diamond": "diamond is not a type; use fcc, with a second inclusion at a quarter of the cube's diagonal",
    "sc": "a simple cubic lattice is called cubic here; write that",
}


def dimension_of(given: dict[str, Any]) -> int:
    """Of a lattice as it is typed, which may hold mistakes."""
    if isinstance(given.get("vectors"), list):
        return min(len(given["vectors"]), 3)
    name = str(given.get("type")).lower()
    return 3 if name == "hexagonal" and "c" in given else TYPES.get(name, (2,))[0]


def set_scale(parts: list[Quantity], combine: Callable[..., float], context: Context) -> None:
    """Takes a from the lengths that make it up."""
    if context.has_unit_key and context.unit is None:
        return
    physical = context.has_unit_key or any(part.unit for part in parts)
    a = combine(
        *(units.in_si(part, "length") if part.unit else part.value * (context.unit or 1) for part in parts)
    )
    if not 1 / limits.HUGE < a < limits.HUGE:
        raise InputError(f"the lattice constant is {a:g}; give a length above 0, and of a possible size")
    context.scale = LengthScale(a, physical, context.unit)


def measure_stack(value: Any, context: Context) -> None:
    """Take the lattice and a from `layers`, since frequencies and materials need them first."""
    context.is_stack, context.dimension = True, context.stack_dimension
    context.lattice = Lattice(tuple(map(tuple, np.eye(context.dimension).tolist())))
    try:
        layers = listed(value, "layers", limits.INCLUSIONS)
        given = [quantity(layer.get("thickness") if isinstance(layer, dict) else None) for layer in layers]
        sizes = [units.in_si(each, "length") if each.unit else each.value for each in given]
    except InputError:
        return  # It is reported when the layers are read.
    if not any(sizes):
        raise InputError(f"the stack has no thickness; list its layers, each as in `{LAYER_EXAMPLE}`")
    set_scale(given, lambda *parts: sum(map(abs, parts)), context)


def _type(value: Any, context: Context) -> str:
    name = choose(value, tuple(TYPES), _OTHER_NAMES)
    context.sites = (ORIGIN, *_CENTRING.get(name, ()))
    return name


def _constant(value: Any, context: Context) -> float:
    given = quantity(value)
    if given.value > 0:
        set_scale([given], abs, context)
    return context.size(given)


def _vectors(value: Any, context: Context) -> tuple[tuple[float, ...], ...]:
    if not isinstance(value, list) or len(value) not in (2, 3) or not all(isinstance(v, list) for v in value):
        raise InputError("expected two or three vectors; write them as in [[1, 0], [0.5, 0.8]]")
    context.dimension = len(value)
    collector = Collector()
    with collector.at(0):
        set_scale(list(read_each(value[0][:3], quantity)), math.hypot, context)
    collector.finish()
    return read_each(value, lambda row: components(row, len(value), lambda x: context.length(quantity(x))))


class LatticeKeys(Section):
    """Either a `type` with its lengths, or `vectors`."""

    example = "lattice: {type: square, a: 1}"
    synonyms = dict.fromkeys(("period", "pitch", "constant", "lattice_constant", "size"), "a") | {
        "basis": "vectors"
    }

    type: Annotated[str | None, Read(_type, either(f"`{t}`" for t in TYPES), {"enum": list(TYPES)})] = Field(
        None,
        description="The first three are 2D. Hexagonal has the vectors a(1, 0) and a(1/2, √3/2), and is 3D "
        "with `c`. For fcc and bcc the cell is the cube, with each inclusion on every centring site.",
    )
    a: Annotated[float | None, Read(_constant, "length", NUMBER)] = Field(
        None, description="The period along x. In a cell without units the default is 1."
    )
    b: Annotated[float | None, SIZE] = Field(
        None, description="The period along y: rectangular, orthorhombic."
    )
    c: Annotated[float | None, SIZE] = Field(None, description="The period along z: orthorhombic, hexagonal.")
    vectors: Annotated[Any, Read(_vectors, "2 or 3 lists of lengths", array(array(NUMBER, 2, 3), 2, 3))] = (
        Field(None, description="Cartesian lattice vectors. The length of the first is a.")
    )


def _check_keys(given: dict[str, Any]) -> None:
    collector = Collector()
    name = str(given.get("type")).lower()
    if "vectors" in given:
        for key in sorted(given.keys() & {"type", "a", "b", "c"}):
            collector.add((key,), "`vectors` already gives the whole lattice; remove one of the two")
    elif name in TYPES:
        for key in "bc":
            if key in given and key not in TYPES[name][1] and (name, key) != ("hexagonal", "c"):
                collector.add((key,), f"a {name} lattice has no `{key}`; remove it, or change the type")
            elif key not in given and key in TYPES[name][1]:
                collector.add((), f"a {name} lattice needs `{key}`; add it")
    collector.finish()


def _read(value: Any, context: Context) -> Lattice:
    given = {"type": value} if isinstance(value, str) else value
    collector = Collector()
    if isinstance(given, dict):
        if str(given.get("type")).lower() in TYPES:
            context.dimension = dimension_of(given)
        if not given.keys() & {"a", "vectors"} and given.keys() <= {"type", "b", "c"}:
            if context.has_unit_key:
                collector.add((), "`a` is missing; add the lattice constant")
            else:
                context.scale = LengthScale(1.0, False, None)
        with collector.at():
            _check_keys(given)
    with collector.at():
        keys = LatticeKeys.read(given, context)
    collector.finish()
    if not (keys.type or keys.vectors):
        raise InputError(f"`type` is missing; use {either(TYPES)}, or give `vectors`")
    if context.scale is None:
        raise Mistakes
    context.lattice = Lattice(_independent(keys.vectors) if keys.vectors else _named(keys))
    return context.lattice


def _named(keys: LatticeKeys) -> tuple[tuple[float, ...], ...]:
    periods = [1.0, keys.b or 1.0, keys.c or 1.0][: 3 if keys.c else TYPES[str(keys.type)][0]]
    if min(periods) < 1 / limits.LONGEST:
        raise InputError(
            f"the periods differ by more than the limit of {limits.LONGEST:g} times; check their units"
        )
    vectors = np.diag(periods)
    if keys.type == "hexagonal":
        vectors[1, :2] = 0.5, math.sqrt(3) / 2
    return tuple(map(tuple, vectors.tolist()))


def _independent(vectors: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if np.linalg.svd(vectors, compute_uv=False)[-1] < 1 / limits.LONGEST:
        cause = "they span no cell, since one is zero or (nearly) depends on the others"
        raise mistake_at("vectors", message=f"{cause}; give independent vectors")
    return vectors


LATTICE = Read(
    _read, "[lattice](#lattice)", lambda: one_of(LatticeKeys.model_json_schema(), {"enum": list(TYPES)})
)
