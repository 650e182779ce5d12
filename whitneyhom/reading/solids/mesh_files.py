"""The triangles of an STL, OBJ or 3MF file, and its unit."""

import codecs
import io
import logging
import re
import warnings
import zipfile
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import InputError
from whitneyhom.reading.solids.mending import mended

# Lattice generators write 10,000 to 300,000 triangles for one cell.
MOST_TRIANGLES = 1_000_000
MOST_BYTES = 200_000_000  # of a file, packed or unpacked; a text STL takes about 200 for each triangle
_MOST_PARTS = 10_000  # placed objects in a 3MF file
_HEADER, _RECORD = 84, 50  # the bytes before a binary STL's triangles, and those of each
_3MF_UNITS = {
    "micron": 1e-6,
    "millimeter": 1e-3,
    "centimeter": 1e-2,
    "inch": 0.0254,
    "foot": 0.3048,
    "meter": 1,
}
_DAMAGED = "export or copy it again"

logging.getLogger("trimesh").addHandler(logging.NullHandler())  # It logs what it then raises.


@dataclass(frozen=True, eq=False)
class MeshSolid:
    """All the parts of a file as one closed surface, in its own numbers. `unit` is the metres in one."""

    vertices: Array
    triangles: Array
    unit: float | None
    notes: tuple[str, ...]


@lru_cache(maxsize=4)
def read_mesh(content: bytes, suffix: str) -> MeshSolid:
    try:
        with warnings.catch_warnings(action="ignore"):
            parts, unit = {".stl": _stl, ".obj": _obj, ".3mf": _3mf}[suffix](content)
    except (InputError, MemoryError):
        raise
    except Exception:  # The readers raise errors of any kind on a damaged file.
        raise InputError(f"it cannot be read as {suffix[1:].upper()}; {_DAMAGED}") from None
    if not (parts := [part for part in parts if len(part)]):
        raise InputError(f"it holds no triangles; export a solid as {suffix[1:].upper()}")
    if not all(np.isfinite(part).all() for part in parts):
        raise InputError(f"one of its vertices is not a finite number; {_DAMAGED}")
    vertices, triangles, notes = mended(parts)
    return MeshSolid(vertices, triangles, unit, notes)


def _require_few(count: int) -> None:
    if count > MOST_TRIANGLES:
        raise InputError(
            f"its {count:,} triangles pass the limit of {MOST_TRIANGLES:,}; export one unit cell, "
            "with a coarser resolution"
        )


def _as_text(content: bytes) -> bytes:
    """Lower-case ASCII with plain line ends, whatever an editor made of the file."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16").encode()
    text = content.removeprefix(codecs.BOM_UTF8).decode("ascii", "replace").encode("ascii", "replace")
    return text.lower().replace(b"\r\n", b"\n").replace(b"\r", b"\n").replace(b"\t", b" ")


def _stl(content: bytes) -> tuple[list[Array], None]:
    """The corners (n, 3, 3) of the triangles. A binary file's header may also start with "solid"."""
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    count = int.from_bytes(content[_HEADER - 4 : _HEADER], "little")
    if 0 <= len(content) - (size := _HEADER + _RECORD * count) < _RECORD:
        _require_few(count)
        loaded = load_stl_binary(io.BytesIO(content[:size]))
    elif (count := (text := _as_text(content)).count(b"endfacet")) or text.lstrip().startswith(b"solid"):
        _require_few(count)
        if b"endsolid" not in text[text.rfind(b"endfacet") + 1 :]:
            raise InputError(f"the file is cut short; {_DAMAGED}")
        # Names may hold the format's own words, and some programs write the decimal commas of their locale.
        facets = re.sub(rb"(?m)^ *(?:end ?)?solid.*$", b"", text).replace(b",", b".")
        loaded = load_stl_ascii(io.BytesIO(b"solid\n" + facets + b"\nendsolid\n"))
        if len(loaded.get("faces", ())) != count:
            raise InputError(f"not every facet in it has three vertices of three numbers; {_DAMAGED}")
    else:
        raise InputError(f"it is not an STL file, or is cut short; {_DAMAGED}")
    return [np.asarray(loaded["vertices"], float)[loaded["faces"]]] if count else [], None


def _obj(content: bytes) -> tuple[list[Array], None]:
    """Only vertices and faces are read. Trimesh would fan out a face's corners, which needs it convex."""
    text = _as_text(content).replace(b"\\\n", b" ")
    _require_few(text.count(b"\nf "))
    vertices: list[list[float]] = []
    polygons: list[list[int]] = []
    for number, line in enumerate(text.split(b"\n"), 1):
        kind, *words = line.partition(b"#")[0].split() or [b""]
        try:
            if kind == b"v":
                x, y, z = (float(word.replace(b",", b".")) for word in words[:3])
                vertices.append([x, y, z])
            elif kind == b"f":
                indices = [int(word.partition(b"/")[0]) for word in words]
                polygons.append([i + len(vertices) if i < 0 else i - 1 for i in indices])
        except ValueError:
            raise InputError(
                f"line {number} is not a vertex or a face that can be read; {_DAMAGED}"
            ) from None
    _require_few(sum(len(polygon) - 2 for polygon in polygons))
    if not all(0 <= index < len(vertices) for polygon in polygons for index in polygon):
        raise InputError(f"a face names a vertex that is not in the file; {_DAMAGED}")
    points = np.array(vertices).reshape(-1, 3)
    triangles = [triangle for polygon in polygons for triangle in _triangulated(points, polygon)]
    return [points[np.array(triangles, int).reshape(-1, 3)]], None


def _triangulated(points: Array, polygon: list[int]) -> list[Any]:
    from manifold3d import triangulate

    if len(polygon) <= 3:
        return [polygon] * (len(polygon) == 3)
    corners = points[polygon] - points[polygon[0]]
    products = corners.T @ corners[[*range(1, len(polygon)), 0]]
    normal = (products - products.T)[[1, 2, 0], [2, 0, 1]]
    axis = int(np.abs(normal).argmax())
    plane = [(axis + 1) % 3, (axis + 2) % 3][:: 1 if normal[axis] > 0 else -1]
    return np.array(polygon)[triangulate([np.ascontiguousarray(corners[:, plane])])].tolist()


def _3mf(content: bytes) -> tuple[list[Array], float]:
    """The corners of the triangles of each object that the file places."""
    import trimesh

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
            raise InputError(
                f"unpacked, it passes the limit of {MOST_BYTES // 10**6} MB; export one unit cell"
            )
        models = [archive.read(name) for name in archive.namelist() if name.lower().endswith(".model")]
    _require_few(sum(model.count(b"triangle ") for model in models))
    if any(re.search(rb"<\w+:(?:beamlattice|booleanshape|levelset)\b", model) for model in models):
        raise InputError(
            "it describes beams or an implicit shape, which are not read; export it as triangles"
        )
    if max(map(_placed_objects, models)) > _MOST_PARTS:
        raise InputError(f"its parts pass the limit of {_MOST_PARTS:,}; export one unit cell")
    scene: Any = trimesh.load_scene(io.BytesIO(content), file_type="3mf", process=False)
    placed = [
        (matrix, scene.geometry[name]) for matrix, name in map(scene.graph.get, scene.graph.nodes_geometry)
    ]
    _require_few(sum(len(mesh.faces) for _, mesh in placed))
    declared = (re.search(rb"<(?:\w+:)?model\b[^>]*?\sunit\s*=\s*.(\w*)", model) for model in models)
    unit, *others = {match[1].decode() if match else "millimeter" for match in declared}
    if others or unit not in _3MF_UNITS:
        raise InputError("it has several length units, or one that 3MF lacks; export it in millimetres")
    parts = [trimesh.transform_points(mesh.vertices, matrix)[mesh.faces] for matrix, mesh in placed]
    return parts, _3MF_UNITS[unit]


def _placed_objects(model: bytes) -> int:
    """How many objects a model places, those within others included. An object precedes its uses."""
    counts: dict[bytes, int] = {}
    current, total = b"", 0
    for tag, number in re.findall(
        rb"<(?:\w+:)?(object|component|item)\b[^<>]*?\b(?:object)?id=.(\d+)", model
    ):
        if tag == b"object":
            current, counts[number] = number, 0
        elif tag == b"component":
            counts[current] = min(counts.get(current, 0) + (counts.get(number) or 1), _MOST_PARTS + 1)
        else:
            total += counts.get(number) or 1
    return max(total, *counts.values(), 0)
