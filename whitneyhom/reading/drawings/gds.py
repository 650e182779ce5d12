"""One layer of a GDSII or OASIS file."""

import json
import pickle
import re
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.gds_paths import Track, outline
from whitneyhom.reading.drawings.plane import CURVE_NOTE, check_corners, check_finite, copies, stretch
from whitneyhom.reading.drawings.polygons import Drawing, each_filled, filled, left_out
from whitneyhom.reading.mistakes import listing, quoted
from whitneyhom.reading.numerals import rounded

GDSII, OASIS = b"\x00\x06\x00\x02", b"%SEMI-OASIS"  # how such files begin
_PATIENCE = 120  # seconds; a file within the limit of size is read in a few
_SKIPPED = re.compile(r"Record type (\w+)")  # in what gdstk prints
# A STRANS record that asks for an absolute angle or magnification, which gdstk passes over.
_ABSOLUTE = re.compile(rb"\x00\x06\x1a\x01[\x00\x80][\x02\x04\x06]")


@lru_cache(maxsize=4)
def _flattened(content: bytes, layer: str | None, cell: str | None) -> dict[str, Any]:
    if find_spec("gdstk") is None:
        raise InputError(
            "GDSII and OASIS need gdstk, which has no wheel for this platform; "
            "`pip install gdstk` builds it, or give a DXF file"
        )
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "layout")).write_bytes(content)
        request = {"path": str(path), "is_oasis": content.startswith(OASIS), "cell": cell}
        try:
            child = subprocess.run(
                [sys.executable, "-P", str(Path(__file__).with_name("flatten.py"))],
                input=json.dumps(
                    request | {"layer": _numbers(layer), "limit": limits.DRAWN_VERTICES}
                ).encode(),
                capture_output=True,
                timeout=_PATIENCE,
                check=True,
            )
        except subprocess.SubprocessError:
            raise InputError("the file is damaged or cut short; export or copy it again") from None
    answer: dict[str, Any] = pickle.loads(child.stdout)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    if not answer["layers"]:
        raise InputError(
            f"its cell {quoted(answer['cell'])} holds no polygon or path; name another with `cell`"
        )
    if not answer["chosen"]:
        cause = "`layer` is missing" if layer is None else f"the layer {quoted(layer)} is empty or missing"
        raise InputError(f"{cause}; the layers of {quoted(answer['cell'])} are {_names(answer['layers'])}")
    return answer | {"skipped": Counter(_SKIPPED.findall(child.stderr.decode(errors="replace")))}


def _numbers(layer: str | None) -> list[int] | None:
    """The numbers in a layer's name. Text of any other form gives none."""
    if layer is None:
        return None
    match = re.fullmatch(r"([0-9]{1,10})(?: ?[/:] ?([0-9]{1,10}))?", layer)
    return [int(part) for part in match.groups() if part] if match else []


def _names(layers: list[tuple[int, int]]) -> str:
    return listing(f"{number}/{datatype}" for number, datatype in layers)


def _outlines(paths: list[Track], maps: Array, chord: float) -> Iterator[tuple[Array, Array]]:
    """The outline of each path, with the maps (m, 3, 3) for which it holds."""
    largest = stretch(maps) or 1
    for path in paths:
        if not path.is_absolute:
            yield outline(path, chord / largest), maps
            continue
        factors = np.linalg.norm(maps[:, :2, 0], axis=1)
        for factor in np.unique(factors[factors > 0]):
            yield outline(path._replace(width=path.width / factor), chord / factor), maps[factors == factor]


def _notes(found: dict[str, Any], content: bytes) -> list[str]:
    paths = [(Track(*path), group["maps"]) for group in found["groups"] for path in group["paths"]]
    remarks = {
        f"the layers {_names(found['chosen'])} are taken together": len(found["chosen"]) > 1,
        CURVE_NOTE: any(path.ends == "round" for path, _ in paths),
        "a path of absolute width keeps it in a magnified cell, though some editors magnify it": any(
            path.is_absolute and not np.allclose(np.linalg.norm(maps[:, :2, 0], axis=1), 1)
            for path, maps in paths
        ),
        "a reference's absolute angle or magnification is taken as a relative one": content.startswith(GDSII)
        and any(match.start() % 2 == 0 for match in _ABSOLUTE.finditer(content)),
    }
    notes = [remark for remark, applies in remarks.items() if applies]
    return notes + left_out(found["skipped"], "as records that are not understood")


def gds_unit(content: bytes, layer: str | None, cell: str | None) -> float:
    """The metres in one of the file's numbers. `read_gds` reuses the work for this layer and cell."""
    return rounded(_flattened(content, layer, cell)["unit"])


@lru_cache(maxsize=16)
def read_gds(content: bytes, layer: str | None, cell: str | None, chord: float) -> Drawing:
    """`layer` is as in "1/0", or "1" for all of its datatypes. Curves stray by at most `chord`."""
    found, corners, drawn = _flattened(content, layer, cell), 0, []
    empty = Counter({"TEXT": found["labels"]})
    for group in found["groups"]:
        check_finite(maps := group["maps"])
        corners += len(group["corners"]) * len(maps)
        drawn.append(("POLYGON", each_filled(group["corners"], group["sizes"]), maps))
        for points, own in _outlines([Track(*path) for path in group["paths"]], maps, chord):
            check_corners(corners := corners + len(points) * len(own))
            drawn.append(("PATH", np.array([filled(points)]), own))
    areas = []
    for kind, shapes, maps in drawn:
        placed = np.array(copies(shapes, maps), object)
        has_area = shapely.area(placed) > 0
        empty[kind] += int(np.count_nonzero(~has_area))
        areas += list(placed[has_area])
    return Drawing(tuple(areas), (*_notes(found, content), *left_out(empty, "for having no area")))
