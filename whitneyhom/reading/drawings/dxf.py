"""One layer of a DXF file. Closed outlines and hatches are filled, and wide polylines are strips."""

import codecs
import logging
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.dxf_curves import curve_points, line_width, plane_coordinates, unreadable
from whitneyhom.reading.drawings.polygons import Drawing, filled, nested, stroked
from whitneyhom.reading.mistakes import listing, quoted

# Metres, by the header's $INSUNITS.
_UNITS = {
    1: 0.0254,
    2: 0.3048,
    4: 1e-3,
    5: 1e-2,
    6: 1.0,
    8: 2.54e-8,
    9: 2.54e-5,
    11: 1e-10,
    12: 1e-9,
    13: 1e-6,
    14: 0.1,
}
_ANNOTATIONS = (
    "TEXT MTEXT ATTRIB ATTDEF DIMENSION ARC_DIMENSION LEADER MULTILEADER TOLERANCE POINT XLINE RAY VIEWPORT"
)
_BEZIER = 3e-4  # of a radius: how far a hatch's arcs, which ezdxf gives as Bézier curves, are off
_MEETING = 1e-6  # ends this near, relative to the drawing's size, meet; files are written to about six digits


@lru_cache(maxsize=4)
def _document(content: bytes) -> Any:
    import ezdxf

    logging.getLogger("ezdxf").addHandler(logging.NullHandler())
    if b"SECTION" not in content[: limits.TABLE_PROSE]:
        raise InputError("it is not a GDSII, OASIS or DXF file; export the layout as one of these")
    if b"EOF" not in content[-limits.LINE_SCANNED :]:
        raise InputError("the file is cut short; export or copy it again")
    # Only from a file does ezdxf work out the encoding. Its tolerant reader would read 1,5 as 1.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "layout.dxf")).write_bytes(content.removeprefix(codecs.BOM_UTF8))
        return ezdxf.readfile(path)


def _placed(entities: Iterable[Any], inherited: str = "0", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Each with its layer, and blocks opened. What a block has on layer 0 takes the layer it is placed on."""
    if depth > limits.NESTING:
        raise InputError("a block contains itself; export the drawing again")
    for entity in entities:
        layer = inherited if entity.dxf.layer == "0" else entity.dxf.layer
        if entity.dxftype() != "INSERT":
            yield layer, entity
            continue
        if entity.block() is None or entity.block().block_record.is_xref:
            raise InputError(
                f"the block {quoted(entity.dxf.name)} is not in the file; bind it, and export again"
            )
        if abs(entity.dxf.xscale) != abs(entity.dxf.yscale) and any(
            line_width(each) for _, each in _placed(entity.block(), layer, depth + 1)
        ):
            raise InputError(
                f"the block {quoted(entity.dxf.name)} stretches wide polylines; draw their outlines"
            )
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield layer, copy  # so that even empty blocks count toward the limit
            yield from _placed(copy.virtual_entities(skipped_entity_callback=unreadable), layer, depth + 1)


def _outlines(curves: list[Array], reach: float) -> list[shapely.Geometry]:
    """Joins the curves end to end. Ends within `reach` of each other meet."""
    from scipy.spatial import KDTree

    ends = np.array([curve[[0, -1]] for curve in curves]).reshape(-1, 2)
    met = ends[[min(near) for near in KDTree(ends).query_ball_point(ends, reach)]].reshape(-1, 2, 2)
    lines = [
        shapely.LineString([head, *curve[1:-1], tail])
        for curve, (head, tail) in zip(curves, met, strict=True)
    ]
    loose = dict.fromkeys(line.normalize() for line in lines if not line.is_closed)
    joined = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(loose))))
    for line in (line for line in joined if not line.is_closed):
        x, y = line.coords[0]
        raise InputError(
            f"an outline is open or branches at ({x:.6g}, {y:.6g}); close it, give the line a width, "
            "or move it to another layer"
        )
    return [filled(shapely.get_coordinates(line)) for line in (*lines, *joined) if line.is_closed]


def _distinct(areas: list[shapely.Geometry], known: list[shapely.Geometry], reach: float) -> list[Any]:
    """Less those that are drawn twice, or that only outline a known one."""
    every = known + [area for area in areas if area.area]
    tree, edges = shapely.STRtree(every), shapely.boundary(every)
    return [
        every[i]
        for i in range(len(known), len(every))
        if not any(j < i and edges[i].hausdorff_distance(edges[j]) <= reach for j in tree.query(every[i]))
    ]


def _areas(entities: list[Any], chord: float) -> tuple[list[shapely.Geometry], bool]:
    """And whether any has a curved side."""
    from ezdxf.path import from_hatch

    areas: list[shapely.Geometry] = []
    hatched: list[shapely.Geometry] = []
    curves, is_curved = [], False
    for entity in entities:
        if entity.dxftype() in ("HATCH", "MPOLYGON"):
            paths = [part for path in from_hatch(entity) for part in path.sub_paths()]
            loops = [filled(plane_coordinates(path.flattening(chord))) for path in paths]
            areas, hatched = areas + nested(loops), hatched + loops
            is_curved |= any(path.has_curves for path in paths)
        elif entity.dxftype() in ("SOLID", "TRACE", "3DFACE"):
            areas.append(filled(plane_coordinates(entity.wcs_vertices())))
        else:
            points, bends = curve_points(entity, chord)
            is_curved |= bends
            if len(points) > 1 and (width := line_width(entity)):
                areas.append(stroked(points, width))
            elif len(points) > 1:
                curves.append(points)
    if curves:
        size = np.ptp(np.concatenate(curves), axis=0).max()
        alike = 2 * chord + _BEZIER * size if hatched and is_curved else _MEETING * size
        areas += nested(_distinct(_outlines(curves, _MEETING * size), hatched, alike))
    return [area for area in areas if area.area], is_curved


def _layers(document: Any, block: str | None) -> dict[str, list[Any]]:
    names = [each.name for each in document.blocks if not each.name.startswith(("*", "_", "$"))]
    if block is not None and block not in document.blocks:
        raise InputError(f"it has no block {quoted(block)}; its blocks are {listing(names) or 'none'}")
    layers: dict[str, list[Any]] = {}
    for count, (layer, entity) in enumerate(
        _placed(document.blocks[block] if block else document.modelspace())
    ):
        if count > limits.DRAWN_ENTITIES:
            raise InputError(f"it passes the limit of {limits.DRAWN_ENTITIES:,} entities; give one unit cell")
        if entity.dxftype() not in ("INSERT", *_ANNOTATIONS.split()):
            layers.setdefault(layer.upper(), []).append(entity)
    if not layers:
        remedy = f"name one of the blocks {listing(names)} with `cell`" if names else "export it again"
        raise InputError(f"nothing is drawn in it; {remedy}")
    return layers


@contextmanager
def _reading() -> Iterator[None]:
    """A damaged file can make ezdxf raise nearly anything."""
    try:
        yield
    except (InputError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"the file is damaged ({error}); export or copy it again") from None


def dxf_unit(content: bytes) -> float | None:
    """The metres in one of the file's numbers, if it says."""
    with _reading():
        return _UNITS.get(_document(content).header.get("$INSUNITS", 0))


@lru_cache(maxsize=16)
def read_dxf(content: bytes, layer: str | None, block: str | None, chord: float) -> Drawing:
    """Curves become sides that stray from them by at most `chord`. Layers are named in any letter case."""
    with _reading():
        layers = _layers(_document(content), block)
        name = next(iter(layers)) if layer is None and len(layers) == 1 else (layer or "").upper()
        areas, is_curved = _areas(layers.get(name, []), chord)
    if not areas:
        cause = f"the layer {quoted(layer or name)} is empty or missing" if name else "`layer` is missing"
        raise InputError(f"{cause}; its layers are {listing(sorted(layers))}")
    note = "curves are taken as straight sides, which stray by up to `chord_error`"
    return Drawing(tuple(areas), dxf_unit(content), (note,) * is_curved)
