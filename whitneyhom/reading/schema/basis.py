"""The `basis` and `mesh` keys."""

import math
import re
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.model import Basis, Direction, MeshOptions, Pick, Weighting
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Mistakes, mistake_at, quoted, read_each
from whitneyhom.reading.numerals import integer, quantity
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import (
    NUMBER,
    SIZE,
    TEXT,
    array,
    choice,
    listed,
    one_of,
    positive,
    whole_number,
)

AXES: dict[str, Direction] = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_DIAGONALS: tuple[Direction, ...] = ((1, 1, 0), (1, -1, 0), (1, 0, 1), (1, 0, -1), (0, 1, 1), (0, 1, -1))
_STEEPER: tuple[Direction, ...] = ((2, 1, 0), (1, 2, 0), (2, -1, 0), (1, -2, 0))
_MOST_DIRECTIONS = 100  # each costs a solve
_HEAVIEST = 1e12  # a weight; beside a heavier one, the other waves would be lost in rounding


def _holds(directions: tuple[Direction, ...], direction: Direction) -> bool:
    return direction in directions or tuple(-index for index in direction) in directions


def _direction(value: Any, context: Context) -> Direction:
    if isinstance(value, str) and value.lower() in AXES:
        p, q, r = AXES[value.lower()]
    elif isinstance(value, list) and len(value) in (2, 3) and len(value) >= (context.dimension or 2):
        p, q, r = (*read_each(value, integer), 0)[:3]
    else:
        example = "[x, y, z, [1, 1, 0]]" if context.dimension == 3 else "[x, y, [1, 1]]"
        raise InputError(
            f"{quoted(value)} is not a direction; list axes, "
            f"or one integer for each lattice vector, as in {example}"
        )
    if r and context.dimension == 2:
        raise context.needs_3d(
            "in a 2D cell the waves run in the xy plane, not along z; remove this direction"
        )
    if not 0 < max(abs(p), abs(q), abs(r)) <= limits.DIRECTION_INDEX:
        raise InputError(
            f"indices must not all be 0, nor pass the limit of {limits.DIRECTION_INDEX}; change them"
        )
    if (divisor := math.gcd(p, q, r)) > 1:
        raise InputError(
            f"the indices have a common divisor; write {[i // divisor for i in (p, q, r)[: len(value)]]}"
        )
    return p, q, r


def _directions(value: Any, context: Context) -> tuple[Direction, ...]:
    directions = read_each(
        listed(value, "directions", _MOST_DIRECTIONS), lambda each: _direction(each, context)
    )
    for index, direction in enumerate(directions):
        if _holds(directions[:index], direction):
            raise mistake_at(
                index, message="the direction is repeated, since each stands for its opposite too; remove it"
            )
    return directions


def _weights(value: Any, context: Context) -> tuple[float, ...]:
    weights = read_each(listed(value, "weights", _MOST_DIRECTIONS), positive)
    if not all(1 / _HEAVIEST <= weight <= _HEAVIEST for weight in weights):
        raise InputError("a weight is outside the limits; give 1e-12 to 1e12")
    return weights


_DIRECTIONS = Read(
    _directions, "list of directions", array(one_of({"enum": list(AXES)}, array({"type": "integer"}, 2, 3)))
)


class BasisKeys(Section):
    """The Bloch waves that ζ is fitted to."""

    example = "basis: {directions: [x, y, [1, 1]], weights: [1, 1, 0.5]}"

    directions: Annotated[Any, _DIRECTIONS] = Field(
        None,
        description="`x`, `y` and `z` are the first, second and third lattice vectors, and the default; "
        "`[1, 1]` is their sum. Each stands for a pair of opposite waves.",
    )
    weights: Annotated[Any, Read(_weights, "list of numbers", array(NUMBER, 1))] = Field(
        None, description="One positive weight for each direction. The default is 1."
    )
    weighting: Annotated[Weighting, choice("balanced", "plain")] = Field(
        "balanced", description="How the waves are scaled in the fit."
    )
    probes: Annotated[Any, _DIRECTIONS] = Field(
        None,
        description="Directions outside the basis, for the `out_of_basis` indicator. The default is the face "
        "diagonals; `[]` skips the indicator.",
    )
    pick: Annotated[Pick, choice("launched", "guided")] = Field(
        "launched",
        description="Which waves of a direction are taken: the least attenuated ones that a plane wave "
        "launches, or the propagating ones of the highest index.",
    )


def _default_probes(directions: tuple[Direction, ...], context: Context) -> tuple[Direction, ...]:
    """The face diagonals or, if the basis holds them all, the next simplest directions."""
    diagonals = _DIAGONALS[:2] if context.dimension == 2 else _DIAGONALS
    unused = (
        tuple(each for each in options if not _holds(directions, each)) for options in (diagonals, _STEEPER)
    )
    return next(filter(None, unused), ())


def read_basis(value: Any, context: Context) -> Basis:
    keys = BasisKeys.read(value, context) if value not in (None, {}) else None
    if context.dimension is None:
        raise Mistakes
    axes = tuple(AXES.values())[: context.dimension]
    if keys is None:
        return Basis(axes, (1.0,) * len(axes), probes=_default_probes(axes, context))
    directions = axes if keys.directions is None else keys.directions
    if not directions:
        raise mistake_at("directions", message="the list is empty; give at least one direction, as in [x]")
    weights = (1.0,) * len(directions) if keys.weights is None else keys.weights
    if len(weights) != len(directions):
        cause = f"there are {len(weights)} weights for {len(directions)} directions"
        raise mistake_at("weights", message=f"{cause}; give one for each")
    for index, probe in enumerate(keys.probes or ()):
        if _holds(directions, probe):
            raise mistake_at("probes", index, message="this direction is in the basis; choose one outside it")
    probes = _default_probes(directions, context) if keys.probes is None else keys.probes
    return Basis(directions, weights, keys.weighting, probes, keys.pick)


def _memory(value: Any, context: Context) -> float:
    given = quantity(value)
    match = re.fullmatch(r"([mgt])(i?)b?", given.unit.lower())
    if not match or not 0 < given.value < 1e12:  # keeps the count of bytes finite
        raise InputError(f"{quoted(value)} is not an amount of memory; write it as in 4 GB or 500 MB")
    return given.value * (1024.0 if match[2] else 1000.0) ** ("mgt".index(match[1]) + 2)


class MeshKeys(Section):
    """Overrides for the `fem` engine, which otherwise chooses them to meet `tolerance`."""

    example = "mesh: {order: 3, size: 0.2, memory: 4 GB}"
    synonyms = {"maxh": "size", "h": "size", "degree": "order"}

    order: Annotated[int | None, whole_number(lowest=1, highest=20)] = Field(
        None, description="The polynomial order."
    )
    size: Annotated[float | None, SIZE] = Field(None, description="The largest element.")
    memory: Annotated[float | None, Read(_memory, "as in `4 GB`", TEXT)] = Field(
        None, description="The most that the whole run may hold, summed over its processes."
    )


def _mesh(value: Any, context: Context) -> MeshOptions:
    keys = MeshKeys.read({} if value is None else value, context)
    return MeshOptions(keys.order, keys.size, keys.memory)


BASIS = Read(read_basis, "[basis](#basis)", lambda: one_of(BasisKeys.model_json_schema(), {"type": "null"}))
MESH = Read(_mesh, "[mesh](#mesh)", lambda: one_of(MeshKeys.model_json_schema(), {"type": "null"}))
