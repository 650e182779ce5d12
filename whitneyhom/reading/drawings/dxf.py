"""One layer of a DXF file. Closed outlines and hatches are filled, and wide polylines are strips."""

import codecs
import logging
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.dxf_blocks import Clip, Contents, Placed, block_names, caseless, contents
from whitneyhom.reading.drawings.dxf_entities import Mark, mark_of
from whitneyhom.reading.drawings.dxf_outlines import distinct, enclosed
from whitneyhom.reading.drawings.plane import CURVE_NOTE, check_corners, copies, mapped, stretch
from whitneyhom.reading.drawings.polygons import Drawing, left_out, nested
from whitneyhom.reading.drawings.union import check_areas, polygonal, united
from whitneyhom.reading.mistakes import listing, quoted
from whitneyhom.reading.numerals import rounded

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
_ANNOTATIONS = {
    *("TEXT", "MTEXT", "ATTRIB", "ATTDEF", "POINT", "XLINE", "RAY", "VIEWPORT"),
    *("DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER", "TOLERANCE"),
}
_BINARY = b"AutoCAD Binary DXF"  # how such a file begins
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
    if not content.startswith(_BINARY):  # ezdxf would take blanks at the end of a line as a part of a name
        content = b"".join(line.rstrip() + b"\n" for line in content.splitlines())
    # Only from a file does ezdxf work out the encoding. Its tolerant reader would read 1,5 as 1.
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "layout.dxf")).write_bytes(content.removeprefix(codecs.BOM_UTF8))
        return ezdxf.readfile(path)


def _cut(areas: list[shapely.Geometry], clip: Clip | None) -> list[shapely.Geometry]:
    """What a clip, and those around it, leave of the areas."""
    while clip and areas:
        if not clip.is_inverted:  # a cell may be clipped out of a large array
            areas = [areas[number] for number in sorted(shapely.STRtree(areas).query(clip.region))]
        check_areas(pair := [united(areas), clip.region])
        left = polygonal(shapely.difference(*pair) if clip.is_inverted else shapely.intersection(*pair))
        areas, clip = [part for part in shapely.get_parts(left) if part.area], clip.outer
    return areas


def _marks(entities: list[Placed], chord: float) -> list[Mark]:
    """What each entity draws in its own block. The corners of all copies are counted before any is made."""
    known: dict[tuple[int, float], Mark] = {}
    marks, corners = [], 0
    for each in entities:
        key = id(each.entity), rounded(stretch(each.maps))
        if key not in known:
            is_flat = not np.linalg.det(each.maps[0])
            is_blank = is_flat or each.entity.dxftype() in _ANNOTATIONS
            known[key] = Mark() if is_blank else mark_of(each.entity, chord / key[1])
        marks.append(known[key])
        check_corners(corners := corners + known[key].corners * len(each.maps))
    return marks


def _areas(entities: list[Placed], chord: float) -> tuple[list[shapely.Geometry], list[str]]:
    """The areas that the entities of one layer fill or enclose, and notes on how they were read."""
    marks = _marks(entities, chord)
    notes = list(dict.fromkeys(note for mark in marks for note in mark.notes))
    empty: Counter[str] = Counter()
    solid, hatched, curves = (defaultdict[Clip | None, list[Any]](list) for _ in range(3))
    for each, mark in zip(entities, marks, strict=True):
        if mark.area is not None:
            solid[each.clip] += copies([mark.area], each.maps)
            hatched[each.clip] += copies(list(mark.loops), each.maps)
        elif mark.curve is not None:
            curves[each.clip] += list(mapped(mark.curve, each.maps))
        else:
            empty[each.entity.dxftype()] += len(each.maps)
    outlines = []
    for clip, own in curves.items():
        size = np.ptp(np.concatenate(own), axis=0).max()
        alike = 2 * chord + _BEZIER * size if hatched[clip] and CURVE_NOTE in notes else _MEETING * size
        loops = enclosed(own, _MEETING * size)
        empty["outline"] += sum(not loop.area for loop in loops)
        loops = distinct([loop for loop in loops if loop.area], hatched[clip], alike)
        outlines += _cut(nested(loops), clip) if clip else loops
    areas = [area for clip, own in solid.items() for area in _cut(own, clip)] + nested(outlines)
    if any(each.clip for each in entities):
        notes.append("blocks are cut to their clipping boundaries")
    return areas, notes + left_out(empty, "for having no area")


def _chosen(found: Contents, layer: str | None, blocks: str) -> str:
    """The layer that is named, or else the only one that shows."""
    drawn = [
        name
        for name, own in found.layers.items()
        if any(each.entity.dxftype() not in _ANNOTATIONS for each in own)
    ]
    if not drawn:
        remedy = f"name one of the blocks {blocks} with `cell`" if blocks else "export it again"
        is_hidden = found.invisible or found.hidden_blocks
        raise InputError(f"nothing is {'visible' if is_hidden else 'drawn'} in it; {remedy}")
    shown = [name for name in drawn if name not in found.switched_off]
    if layer is None and len(shown) == 1:
        return shown[0]
    if layer is not None and caseless(layer) in drawn:
        return caseless(layer)
    cause = "`layer` is missing" if layer is None else f"the layer {quoted(layer)} is empty or missing"
    names = (name + " (off or frozen)" * (name in found.switched_off) for name in sorted(drawn))
    raise InputError(f"{cause}; its layers are {listing(names)}")


def _unseen(found: Contents, name: str, is_named: bool) -> list[str]:
    """Notes on what an editor does not show, or shows otherwise than it is solved."""
    notes = left_out(found.invisible[name] + Counter(INSERT=found.hidden_blocks), "as invisible or frozen")
    if name in found.switched_off:
        notes.append(f"the layer {quoted(name)} is off or frozen, and is solved because `layer` names it")
    if not is_named and (others := sorted(found.switched_off & set(found.layers))):
        notes.append(f"left out as layers that are off or frozen: {listing(others)}")
    if any(each.entity.dxftype() == "WIPEOUT" for own in found.layers.values() for each in own):
        notes.append("a WIPEOUT on another layer is ignored, and what it masks is solved")
    return notes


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
        header = _document(content).header
    # To a file without a header ezdxf gives one of its own, in metres.
    return (
        _UNITS.get(header.get("$INSUNITS", 0)) if b"HEADER" in content and b"$INSUNITS" in content else None
    )


@lru_cache(maxsize=16)
def read_dxf(content: bytes, layer: str | None, block: str | None, chord: float) -> Drawing:
    """Curves become sides that stray from them by at most `chord`. Layers are named in any letter case."""
    with _reading():
        document = _document(content)
        found = contents(document, block, layer and caseless(layer))
        name = _chosen(found, layer, block_names(document))
        areas, notes = _areas(found.layers[name], chord)
    if not areas:
        raise InputError(f"nothing on the layer {quoted(name)} has an area that shows; name another layer")
    return Drawing(tuple(areas), (*notes, *_unseen(found, name, layer is not None)))
