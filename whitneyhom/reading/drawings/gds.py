"""One layer of a GDSII or OASIS file."""

import json
import re
import subprocess
import sys
import tempfile
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.drawings.polygons import Drawing, filled
from whitneyhom.reading.mistakes import listing, quoted
from whitneyhom.reading.numerals import rounded

GDSII, OASIS = b"\x00\x06\x00\x02", b"%SEMI-OASIS"  # how such files begin
_PATIENCE = 120  # seconds; a file within the limit of size is read in a few


@lru_cache(maxsize=4)
def _flattened(content: bytes, cell: str | None) -> dict[str, Any]:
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
                input=json.dumps(request | {"limit": limits.DRAWN_VERTICES}).encode(),
                capture_output=True,
                timeout=_PATIENCE,
                check=True,
            )
        except subprocess.SubprocessError:
            raise InputError("the file is damaged or cut short; export or copy it again") from None
    answer: dict[str, Any] = json.loads(child.stdout)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    return answer


@lru_cache(maxsize=16)
def read_gds(content: bytes, layer: str | None, cell: str | None) -> Drawing:
    """`layer` is as in "1/0", or "1" for all of its datatypes."""
    found = _flattened(content, cell)
    areas: dict[tuple[int, ...], list[Any]] = {}
    for number, datatype, points in found["polygons"]:
        if (area := filled(np.array(points))).area:
            areas.setdefault((number, datatype), []).append(area)
    names = {key: "/".join(map(str, key)) for key in sorted(areas)}
    if not names:
        raise InputError(
            f"its cell {quoted(found['cell'])} holds no polygon or path; name another with `cell`"
        )
    match = re.fullmatch(r"([0-9]{1,10})(?: ?[/:] ?([0-9]{1,10}))?", layer or "")
    wanted = tuple(int(part) for part in match.groups() if part) if match else None
    chosen = [key for key in names if layer is None or wanted and key[: len(wanted)] == wanted]
    if not chosen or (layer is None and len(chosen) > 1):
        cause = "`layer` is missing" if layer is None else f"the layer {quoted(layer)} is empty or missing"
        raise InputError(f"{cause}; the layers of {quoted(found['cell'])} are {listing(names.values())}")
    notes = (f"the layers {listing(names[key] for key in chosen)} are taken together",) * (len(chosen) > 1)
    return Drawing(tuple(area for key in chosen for area in areas[key]), rounded(found["unit"]), notes)
