"""The lines, arcs and polylines of a DXF file as points."""

import math
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits

_FEWEST_SIDES = 16  # of a circle, however small


def unreadable(entity: Any, reason: str = "") -> NoReturn:
    raise InputError(f"a {entity.dxftype()} cannot be read; explode it into polylines, lines and arcs")


def plane_coordinates(points: Iterable[Any]) -> Array:
    return np.array([(point.x, point.y) for point in points]).reshape(-1, 2)


def _angles(start: float, span: float, radius: float, chord: float) -> Array:
    """In radians. An even count of equal steps keeps an arc's mirror, and a multiple of 4 a circle's."""
    step = min(math.sqrt(8 * chord / max(radius, chord)), math.tau / _FEWEST_SIDES)
    multiple = 4 if math.isclose(span, math.tau) else 2
    count = min(multiple * math.ceil(round(span / step / multiple, 9)), limits.PATTERN_VERTICES)
    return start + np.linspace(0, span, count + 1)


def curve_points(entity: Any, chord: float) -> tuple[Array, bool]:
    """(n, 2) points along it, and whether it is curved."""
    from ezdxf.math import arc_angle_span_deg, ellipse_param_span

    keys = entity.dxf
    match entity.dxftype():
        case "LINE":
            return plane_coordinates([keys.start, keys.end]), False
        case "CIRCLE" | "ARC" as kind:
            start, end = (0, 360) if kind == "CIRCLE" else (keys.start_angle, keys.end_angle)
            angles = _angles(
                math.radians(start), math.radians(arc_angle_span_deg(start, end)), abs(keys.radius), chord
            )
            return plane_coordinates(entity.vertices(np.degrees(angles))), True
        case "ELLIPSE":
            span = ellipse_param_span(keys.start_param, keys.end_param)
            return plane_coordinates(
                entity.vertices(_angles(keys.start_param, span, keys.major_axis.magnitude, chord))
            ), True
        case "SPLINE":
            return plane_coordinates(entity.flattening(chord)), True
        case "LWPOLYLINE" | "POLYLINE" if not (entity.dxftype() == "POLYLINE" and _is_mesh(entity)):
            return _polyline(entity, chord)
    unreadable(entity)


def _is_mesh(polyline: Any) -> bool:
    return polyline.is_polygon_mesh or polyline.is_poly_face_mesh


def _polyline(entity: Any, chord: float) -> tuple[Array, bool]:
    """Its arcs all run counterclockwise, so each piece is turned to start where the last one ended."""
    pieces = [curve_points(piece, chord) for piece in entity.virtual_entities()]
    if not pieces:
        return np.empty((0, 2)), False
    first = next(
        iter(entity.vertices_in_wcs() if entity.dxftype() == "LWPOLYLINE" else entity.points_in_wcs())
    )
    points = [*plane_coordinates([first])]
    for piece, _ in pieces:
        head, tail = np.linalg.norm(piece[[0, -1]] - points[-1], axis=1)
        points += [*(piece[1:] if head <= tail else piece[-2::-1])]
    if entity.is_closed:
        points[-1] = points[0]
    return np.array(points), any(is_curved for _, is_curved in pieces)


def line_width(entity: Any) -> float:
    keys = entity.dxf
    if entity.dxftype() == "LWPOLYLINE":
        default, pairs = (keys.const_width,) * 2, entity.get_points("se")
    elif entity.dxftype() == "POLYLINE":
        default = keys.default_start_width, keys.default_end_width
        pairs = [(vertex.dxf.start_width, vertex.dxf.end_width) for vertex in entity.vertices]
    else:
        return 0.0
    widths = {
        each
        for pair in pairs[: None if entity.is_closed else -1]
        for each in (pair if any(pair) else default)
    }
    if len(widths) > 1:
        raise InputError("a polyline changes its width; draw its outline instead")
    return float(max(widths, default=0))
