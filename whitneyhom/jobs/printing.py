"""A cell's solids as a watertight STL or 3MF file, in millimetres."""

import io
import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Box, Ellipsoid, Geometry, Lattice, Prism, Solid, StepFile
from whitneyhom.cell.materials import VACUUM
from whitneyhom.cell.model import Cell
from whitneyhom.cell.polyhedron import Body, arrays_of
from whitneyhom.cell.triangulation import block, images_body, parallelepiped, section, union
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import listing
from whitneyhom.reading.study import Study
from whitneyhom.results.atomic import PathName, real_path, replacing
from whitneyhom.results.export import SIGNATURE, check_export

_MOST_TRIANGLES = 5_000_000  # 250 MB of STL, at which slicers become unusable
_MILLIMETRE = 1e-3
_DUST = 1e-6  # of the block's size: details that the single precision of the files would collapse
_STL_HEADER = 80


@dataclass(frozen=True)
class Printed:
    """What was written: the block's `size` (3,) in millimetres, and the share of it that is solid."""

    triangles: int
    size: Array
    fill: float
    warnings: tuple[str, ...]


def write_solids(study: Study, path: PathName, repeat: tuple[int, ...], host: bool, force: bool) -> Printed:
    """Writes the inclusions, or else the `host`, of a block of cells whose first is centred on the origin."""
    is_3mf, cell = Path(path).suffix.lower() == ".3mf", study.cell()
    sources = [real_path(study.folder / name) for name in study.files] if study.folder else []
    if real_path(path) in sources:
        raise InputError(f"{path}: the cell itself is read from this file. Choose another name.")
    check_export(path, force or (is_3mf and _is_signed(real_path(path))))
    geometry = _solids_in_3d(cell.geometry)
    parts = _parts(geometry, (1, 1, 1), host)
    if not parts:
        remedy = "Give its sheets a thickness." if cell.geometry.has_sheets else "Check its inclusions."
        raise InputError(f"{study.name}: the cell has no solid to print. {remedy}")
    if (count := math.prod(repeat) * sum(part.num_tri() for part in parts.values())) > _MOST_TRIANGLES:
        raise InputError(
            f"{path}: about {count:,} triangles would pass the limit of {_MOST_TRIANGLES:,}. "
            "Repeat the cell fewer times, and copy the block in the slicer."
        )
    if math.prod(repeat) > 1:
        parts = _parts(geometry, repeat, host)
    scale, edges = (cell.lattice_constant or _MILLIMETRE) / _MILLIMETRE, block(geometry.lattice, repeat)[0]
    bodies = {_name(cell, region): body for region, body in parts.items()}
    meshes = {
        name: _watertight(body.scale((scale,) * 3))
        for name, body in (bodies if is_3mf else {"": union(bodies.values())}).items()
    }
    with replacing(path) as scratch:
        scratch.write_bytes(_3mf(meshes) if is_3mf else _stl(meshes[""]))
    return Printed(
        triangles=sum(len(mesh.faces) for mesh in meshes.values()),
        size=scale * np.abs(edges).sum(axis=0),
        fill=sum(body.volume() for body in bodies.values()) / abs(np.linalg.det(edges)),
        warnings=_warnings(study, list(parts), is_3mf),
    )


def _solids_in_3d(geometry: Geometry) -> Geometry:
    """The geometry without sheets, and with STEP solids as polyhedra. A 2D cell becomes one of height a."""
    solids: list[Solid] = []
    for solid in (solid for solid in geometry.solids if not solid.is_sheet):
        match shape := solid.shape:
            case StepFile():
                from whitneyhom.meshing.process import isolation

                if obstacle := isolation.missing():
                    raise InputError(f"A STEP solid is read by the mesher, and {obstacle}.")
                solids += isolation.call("whitneyhom.meshing.cad.polyhedra:as_polyhedra", solid)
            case Box((_, _)) | Ellipsoid((_, _)):
                outline = tuple(map(tuple, section(shape).to_polygons()[0].tolist()))
                solids.append(replace(solid, shape=Prism(outline)))
            case _:
                solids.append(solid)
    return Geometry(Lattice(tuple(map(tuple, geometry.lattice.matrix.tolist()))), tuple(solids))


def _parts(geometry: Geometry, repeat: tuple[int, ...], host: bool) -> dict[int, Body]:
    """The body of the host, or of each other region that is not empty."""
    whole = parallelepiped(*block(geometry.lattice, repeat))
    parts = {0: whole} if host else {}
    for solid in geometry.solids:
        body = images_body(solid, geometry.lattice, repeat)
        parts = {r: old + body if r == solid.region else old - body for r, old in parts.items()}
        if solid.region and not host:
            parts.setdefault(solid.region, body)
    clipped = {region: body ^ whole for region, body in parts.items()}
    return {region: body for region, body in clipped.items() if body.volume() > _DUST * body.surface_area()}


def _name(cell: Cell, region: int) -> str:
    first = min((solid.inclusion for solid in cell.geometry.solids if solid.region == region), default=0)
    return f"inclusions.{first}" if region else "host"


def _watertight(body: Body) -> trimesh.Trimesh:
    """The surface as a reader sees it: in single precision, with the vertices that then coincide as one."""
    vertices, triangles = arrays_of(body.simplify(_DUST * np.abs(body.bounding_box()).max()))
    points, numbers = np.unique(vertices.astype(np.float32) + 0, axis=0, return_inverse=True)
    triangles = numbers.ravel()[triangles]
    is_whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
    return trimesh.Trimesh(points, triangles[is_whole], process=False)


def _stl(mesh: trimesh.Trimesh) -> bytes:
    header = f"{SIGNATURE}, in millimetres".encode().ljust(_STL_HEADER)
    return header + trimesh.exchange.stl.export_stl(mesh)[_STL_HEADER:]


def _3mf(meshes: dict[str, Any]) -> bytes:
    file = io.BytesIO(trimesh.exchange.threemf.export_3MF(trimesh.Scene(meshes)))
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = SIGNATURE.encode()
    return file.getvalue()


def _is_signed(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return archive.comment == SIGNATURE.encode()
    except (OSError, zipfile.BadZipFile):
        return False


def _warnings(study: Study, regions: list[int], is_3mf: bool) -> tuple[str, ...]:
    cell = study.cell()
    sheets = dict.fromkeys(f"inclusions.{s.inclusion}" for s in cell.geometry.solids if s.is_sheet)
    is_air = all(cell.materials[region] == VACUUM for region in regions)
    found = {
        "The cell has no units, so a was taken as 1 mm.": not cell.lattice_constant,
        "The cell is 2D, and was given the height a.": cell.lattice.dimension == 2,
        "The file has a sweep, of which the first cell was written.": bool(study.axes),
        f"Sheets have no thickness, and were left out: {listing(sheets) if sheets else ''}.": bool(sheets),
        "The inclusions are of air; --host writes the material around them.": is_air and 0 not in regions,
        "STL has no materials, so all are one solid; 3MF keeps them apart.": len(regions) > 1 and not is_3mf,
    }
    return tuple(warning for warning, applies in found.items() if applies)
