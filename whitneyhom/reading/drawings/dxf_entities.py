"""What one DXF entity draws, seen from above, in the coordinates of its own block."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.plane import CURVE_NOTE, arc, check_curve, check_finite, copies, mapped
from whitneyhom.reading.drawings.polygons import filled, nesting, stroked

_CONTROL_POINT = 16  # the flag of a vertex that steers a spline-fit polyline, and does not lie on it
_EXTERNAL, _TEXT_BOX, _OUTERMOST = 1, 8, 16  # the flags of a hatch's loop
# By a hatch's style (normal, outermost, ignore): how deep its loops count, and the flags that mark those.
_DEEPEST = {0: math.inf, 1: 1, 2: 0}
_MARKS = {1: _EXTERNAL | _OUTERMOST, 2: _EXTERNAL}
_UNBROKEN = ("CONTINUOUS", "BYLAYER", "BYBLOCK", "")  # line types
_STRAIGHT = 1e-9  # a smaller bulge is rounding, and its arc's centre would be lost in it


@dataclass(frozen=True)
class Mark:
    """An `area` that is filled, or a thin `curve` (n, 2) that may be a part of an outline, or neither.

    loops: the areas within each of a hatch's outlines.
    """

    area: shapely.Geometry | None = None
    curve: Array | None = None
    loops: tuple[shapely.Geometry, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def corners(self) -> int:
        return int(shapely.get_num_coordinates(self.area)) if self.curve is None else len(self.curve)


def mark_of(entity: Any, chord: float) -> Mark:
    """Curves become sides that stray from them by at most `chord`."""
    mark = _mark(entity, chord)
    if entity.dxf.is_supported("thickness") and entity.dxf.thickness:
        mark = replace(mark, notes=(*mark.notes, "an entity's own thickness is ignored, and `height` holds"))
    if mark.curve is not None:
        check_finite(mark.curve)
        return mark if np.diff(mark.curve, axis=0).any() else Mark()
    return mark if shapely.area(mark.area) > 0 else Mark()


def _mark(entity: Any, chord: float) -> Mark:
    from ezdxf.math import arc_angle_span_deg, ellipse_param_span

    keys = entity.dxf
    match kind := entity.dxftype():
        case "LINE":
            return Mark(curve=_from_above([keys.start, keys.end]))
        case "CIRCLE" | "ARC":
            start, end = (0, 360) if kind == "CIRCLE" else (keys.start_angle, keys.end_angle)
            span, radius = math.radians(arc_angle_span_deg(start, end)), abs(keys.radius)
            points = radius * arc(math.radians(start), span, radius, chord) * bool(span) + keys.center.xyz[:2]
            return Mark(curve=mapped(points, own_plane(entity, keys.center.z))[0], notes=(CURVE_NOTE,))
        case "ELLIPSE":
            span = ellipse_param_span(keys.start_param, keys.end_param)
            axes = keys.major_axis, entity.minor_axis
            points = arc(keys.start_param, span, max(axis.magnitude for axis in axes), chord) * bool(span)
            return Mark(curve=points @ _from_above(axes) + keys.center.xyz[:2], notes=(CURVE_NOTE,))
        case "SPLINE":
            return Mark(curve=_from_above(entity.flattening(chord)), notes=(CURVE_NOTE,))
        case "SOLID" | "TRACE" | "3DFACE":
            return Mark(filled(_from_above(entity.wcs_vertices())))
        case "HATCH" | "MPOLYGON":
            return _hatch(entity, chord)
        case "POLYLINE" if entity.is_3d_polyline:
            points = _from_above(vertex.dxf.location for vertex in _on_the_line(entity))
            return Mark(curve=np.vstack([points, points[: entity.is_closed]]))
        case "POLYLINE" if entity.is_2d_polyline:
            rows = [vertex.format("xyseb") for vertex in _on_the_line(entity)]
            widths = keys.default_start_width, keys.default_end_width
            return _polyline(entity, rows, widths, keys.elevation[2], chord)
        case "LWPOLYLINE":
            return _polyline(
                entity, entity.get_points("xyseb"), (keys.const_width,) * 2, keys.elevation, chord
            )
    raise InputError(f"a {kind} cannot be read; explode it into polylines, lines and arcs")


def _from_above(points: Iterable[Any]) -> Array:
    """(n, 2) of points in space. A curve with too many is refused before they have all been computed."""
    found = [(point.x, point.y) for point in islice(points, limits.MERGING_VERTICES + 1)]
    check_curve(len(found))
    return np.array(found).reshape(-1, 2)


def own_plane(entity: Any, elevation: float) -> Array:
    """(1, 3, 3): the map from the plane in which an entity is drawn, which may face down, to the xy plane."""
    frame = entity.ocs()
    return np.array([[*_from_above([frame.ux, frame.uy, frame.uz * elevation]).T, (0, 0, 1)]])


def _on_the_line(polyline: Any) -> list[Any]:
    return [vertex for vertex in polyline.vertices if not vertex.dxf.flags & _CONTROL_POINT]


def _polyline(
    entity: Any, rows: list[Any], default_widths: tuple[float, float], elevation: float, chord: float
) -> Mark:
    """Each row is a vertex's x and y, and the two widths and the bulge of the side that starts there."""
    rows = [*rows, *rows[: entity.is_closed]]
    check_finite(np.array(rows))
    widths = {width for row in rows[:-1] for width in (row[2:4] if any(row[2:4]) else default_widths)}
    if len(widths) > 1:
        raise InputError("a polyline changes its width; draw its outline instead")
    line, notes = [complex(*row[:2]) for row in rows[:1]], set()
    for (x, y, _, _, bulge), following in pairwise(rows):
        start, end = complex(x, y), complex(*following[:2])
        if abs(bulge) > _STRAIGHT and start != end:
            # A bulge is the tangent of a quarter of the arc's angle.
            centre = (start + end) / 2 + 1j * (end - start) * (1 / bulge - bulge) / 4
            turns = arc(0, 4 * math.atan(bulge), abs(start - centre), chord)[1:-1] @ [1, 1j]
            line += list(centre + (start - centre) * turns)
            check_curve(len(line))
            notes.add(CURVE_NOTE)
        line.append(end)
    points, plane = np.column_stack([np.real(line), np.imag(line)]), own_plane(entity, elevation)
    if not (width := abs(max(widths, default=0))):
        return Mark(curve=mapped(points, plane)[0], notes=tuple(notes))
    if entity.dxf.linetype.upper() not in _UNBROKEN:
        notes.add("a wide polyline with a line type is taken as unbroken")
    return Mark(copies([stroked(points, width)], plane)[0], notes=tuple(sorted(notes)))


def _hatch(entity: Any, chord: float) -> Mark:
    """The loops that its style keeps are filled by turns. An MPOLYGON keeps all, and has an offset."""
    from ezdxf.math import Vec3
    from ezdxf.path import from_hatch_boundary_path

    keys, is_hatch = entity.dxf, entity.dxftype() == "HATCH"
    style, offset = (keys.hatch_style, Vec3()) if is_hatch else (0, Vec3(keys.get("offset_vector", Vec3())))
    if style not in _DEEPEST:
        raise InputError(f"a hatch has the unknown style {style}; make it normal, outermost or ignore")
    outlines, flags, notes, corners = [], [], set(), 0
    for boundary in (each for each in entity.paths if not each.path_type_flags & _TEXT_BOX):
        for path in from_hatch_boundary_path(boundary, entity.ocs(), keys.elevation.z).sub_paths():
            points = _from_above(path.flattening(chord)) + _from_above(
                [entity.ocs().to_wcs(offset.vec2.vec3)]
            )
            check_curve(corners := corners + len(points))
            outlines.append(points)
            flags.append(boundary.path_type_flags)
            notes.update([CURVE_NOTE] * path.has_curves)
    loops = np.array([filled(points) for points in outlines], object)
    is_kept = shapely.area(loops) > 0
    if style:
        by_flags = is_kept & (np.array(flags, int) & _MARKS[style] > 0)
        is_kept[is_kept] = nesting(loops[is_kept])[0] <= _DEEPEST[style]
        if any(flag & _EXTERNAL for flag in flags) and (by_flags != is_kept).any():
            is_kept = by_flags
            notes.add(
                "a hatch's loops are not marked as they are nested, so editors may fill it differently; "
                "the marks are followed, and the normal style would leave no doubt"
            )
    if not keys.solid_fill:
        notes.add("a hatch with a pattern is taken as filled")
    area = filled(*(outlines[number] for number in np.flatnonzero(is_kept)), even_odd=True)
    return Mark(area, loops=tuple(loops[shapely.area(loops) > 0]), notes=tuple(sorted(notes)))
