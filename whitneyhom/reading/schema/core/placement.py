"""Where a shape stands and which way it points."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Rotation, Vector
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import quoted
from whitneyhom.reading.numerals import as_quantity, plain, quantity, real
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, array, components, degrees, one_of


def _vector(parts: Any) -> Vector:
    x, y, z = (float(part) + 0.0 for part in (*parts, 0)[:3])
    return x, y, z


def as_rotation(matrix: Array) -> Rotation:
    return _vector(matrix[0]), _vector(matrix[1]), _vector(matrix[2])


def turn(axis: Any, angle: float) -> Array:
    """(3, 3), counterclockwise by `angle` degrees about a unit vector. Quarter turns are exact."""
    angle = math.fmod(angle, 360)
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    if angle % 90 == 0:
        cos, sin = round(cos), round(sin)
    along = np.outer(axis, axis)
    return along + cos * (np.eye(3) - along) + sin * np.cross(np.eye(3), axis)


def from_z(axis: Vector) -> Array:
    """(3, 3), the shortest turn that takes z to a unit vector."""
    sine = math.hypot(axis[0], axis[1])
    about = (-axis[1] / sine, axis[0] / sine, 0) if sine else (1, 0, 0)
    return turn(about, math.degrees(math.atan2(sine, axis[2])))


def _direction(value: Any, context: Context) -> Vector:
    word = plain(value).lower() if isinstance(value, str) else ""
    if word.lstrip("+-") in ("x", "y", "z"):
        parts = [(-1.0 if word[0] == "-" else 1.0) * (name == word[-1]) for name in "xyz"]
    elif isinstance(value, list):
        parts = list(components(value, 3, real))
    else:
        raise InputError(
            f"{quoted(value)} is not an axis; use x, y, z or a Cartesian vector such as [1, 1, 0]"
        )
    if not 1e-100 < (length := math.hypot(*parts)) < 1e100:  # so that it can be normalized
        raise InputError("this vector has no direction; give one such as [1, 1, 0]")
    return _vector(part / length for part in parts)


def _axis(value: Any, context: Context) -> Vector:
    axis = _direction(value, context)
    if context.dimension == 2 and any(axis[:2]):
        raise InputError("in a 2D cell the axis is z; remove this key, or use a 3D lattice such as cubic")
    return axis


DIRECTION = Read(
    _direction, "`x`, `y`, `z` or a vector", one_of({"enum": ["x", "y", "z"]}, array(NUMBER, 3, 3))
)
AXIS = Read(_axis, DIRECTION.title, DIRECTION.schema)


class AxisAngle(Section):
    """A turn about any axis."""

    example = "rotation: {axis: [1, 1, 0], angle: 30}"

    axis: Annotated[Vector, AXIS] = Field(description="The axis, in Cartesian components.")
    angle: Annotated[float, Read(lambda value, context: degrees(value), "degrees", NUMBER)] = Field(
        description="Counterclockwise, seen from the tip of the axis."
    )


def _rotation(value: Any, context: Context) -> Rotation:
    if isinstance(value, dict):
        given = AxisAngle.read(value, context)
        return as_rotation(turn(given.axis, given.angle))
    angles = components(value, 3, degrees) if isinstance(value, list) else (0, 0, degrees(value))
    if context.dimension == 2 and any(angles[:2]):
        raise InputError("a 2D cell turns only about z; give one angle, or use a 3D lattice such as cubic")
    about_x, about_y, about_z = map(turn, np.eye(3), angles)
    return as_rotation(about_z @ about_y @ about_x)


def _center(value: Any, context: Context) -> Vector:
    if context.dimension == 2 and isinstance(value, list) and len(value) == 3:
        z = as_quantity(str(value[2]))
        value = value[:2] if z and not z.value else value
    return _vector(components(value, context.dimension, lambda part: context.length(quantity(part))))


CENTER = Read(_center, "2 or 3 lengths", array(NUMBER, 2, 3))
ROTATION = Read(
    _rotation,
    "degrees, three of them, or an [axis and angle](#axis-and-angle)",
    lambda: one_of(NUMBER, array(NUMBER, 3, 3), AxisAngle.model_json_schema()),
)
# A material has three axes in a 2D cell too.
MATERIAL_ROTATION = Read(
    lambda value, context: _rotation(value, replace(context, dimension=3)),
    ROTATION.title,
    lambda: ROTATION.schema,
)
