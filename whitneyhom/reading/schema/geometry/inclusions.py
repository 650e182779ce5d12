"""The `inclusions` key."""

from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from whitneyhom.cell.geometry import Solid
from whitneyhom.cell.materials import Material
from whitneyhom.cell.sampling import endless_axis
from whitneyhom.errors import InputError
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, closest, either, quoted, read_each
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.placement import as_rotation, from_z
from whitneyhom.reading.schema.core.section import Json, Read
from whitneyhom.reading.schema.core.values import array, choose, listed, one_of
from whitneyhom.reading.schema.geometry import minimal, shapes
from whitneyhom.reading.schema.geometry.drawn import LayoutKeys, TraceKeys
from whitneyhom.reading.schema.geometry.files import FileKeys
from whitneyhom.reading.schema.geometry.fit import check_fit, on_sites
from whitneyhom.reading.schema.geometry.image import ImageKeys
from whitneyhom.reading.schema.geometry.shapes import BoxKeys, HelixKeys, Inclusion
from whitneyhom.reading.schema.materials.material import read_material
from whitneyhom.reading.schema.materials.sheet_keys import check_bulk, check_sheet

SHAPES: dict[str, type[Inclusion]] = {
    "cylinder": shapes.CylinderKeys,
    "sphere": shapes.SphereKeys,
    "box": shapes.BoxKeys,
    "ellipsoid": shapes.EllipsoidKeys,
    "prism": shapes.PrismKeys,
    "split_ring": shapes.SplitRingKeys,
    "helix": shapes.HelixKeys,
    "gyroid": minimal.GyroidKeys,
    "schwarz_p": minimal.SchwarzPKeys,
    "schwarz_d": minimal.SchwarzDKeys,
    "trace": TraceKeys,
    "layout": LayoutKeys,
    "file": FileKeys,
    "image": ImageKeys,
}
_KINDS = {"type", "kind"}  # what other programs call `shape`
_OTHER_NAMES = {
    name: f"that shape is called {shape} here; write `shape: {shape}`"
    for shape, names in {
        "cylinder": "circle disc disk rod wire hole",
        "box": "block cube rectangle square cuboid slab layer",
        "ellipsoid": "ellipse",
        "prism": "polygon triangle",
        "split_ring": "srr",
        "trace": "path line polyline track",
        "layout": "gds gdsii oasis dxf",
        "file": "step cad stl obj 3mf mesh",
        "image": "picture png bitmap pixels voxels array",
        "schwarz_p": "primitive",
        "schwarz_d": "diamond",
    }.items()
    for name in names.split()
} | dict.fromkeys(
    ("sheet", "strip", "patch"), "a sheet is any shape with `height: 0`, or a box with one side of 0"
)


def _model(value: dict[str, Any], context: Context) -> type[Inclusion]:
    name = choose(value["shape"], tuple(SHAPES), _OTHER_NAMES)
    if SHAPES[name].only_3d and context.dimension == 2:
        raise InputError(
            f"a {name} needs a 3D lattice, and this one is 2D; use a lattice such as cubic, "
            "or a 2D shape such as cylinder"
        )
    return SHAPES[name]


def _solids(keys: Inclusion, context: Context) -> list[Solid]:
    """One for each site of the lattice. Their region is set once all materials are known."""
    context.known_scale()
    rotation = keys.rotation
    if isinstance(keys, HelixKeys):
        rotation = as_rotation(np.array(rotation) @ from_z(keys.axis))
    solid = Solid(keys.build(context), 0, keys.center, rotation)
    if context.lattice:
        check_fit(solid, context.lattice)
    if len(context.sites) == 1 or isinstance(keys, minimal.MinimalSurfaceKeys):
        return [solid]
    axis = None if isinstance(keys, HelixKeys) else endless_axis(solid.shape, 3)
    endless = np.eye(3)[np.isinf(keys.size)] if isinstance(keys, BoxKeys) else [] if axis is None else axis
    return on_sites(solid, np.reshape(endless, (-1, 3)) @ np.transpose(rotation), context.sites)


def _check_material(solid: Solid, material: Material, context: Context) -> None:
    if solid.is_sheet:
        check_sheet(material, "give the shape its true thickness")
    else:
        flat = (
            "a box with one side of 0"
            if context.dimension == 2
            else "`height: 0`, or a box with one side of 0"
        )
        check_bulk(material, f"make the shape a sheet, with {flat}")


def _inclusion(value: Any, context: Context) -> tuple[list[Solid], Material]:
    if not isinstance(value, dict):
        raise InputError(f"expected keys and values, not {quoted(value)}; write `{Inclusion.example}`")
    collector, model, solids = Collector(), None, []
    if "shape" in value:
        with collector.at("shape"):
            model = _model(value, context)
    elif meant := closest("shape", islice(value, limits.SCANNED)) or next(iter(value.keys() & _KINDS), None):
        collector.add((meant,), "unknown key; did you mean `shape`?")
    else:
        collector.add(
            (), f"`shape` is missing; add one of {either(SHAPES)}, and start only its line with a dash"
        )
    if model:
        with collector.at():
            solids = _solids(model.read(value, context), context)
    if "material" in value:
        with collector.at("material"):
            material = read_material(value["material"], context)
            if solids:
                _check_material(solids[0], material, context)
    collector.finish()
    return solids, material


def _read(value: Any, context: Context) -> tuple[tuple[Solid, Material], ...]:
    found = read_each(listed(value, "inclusions", limits.INCLUSIONS), lambda each: _inclusion(each, context))
    return tuple(
        (replace(solid, inclusion=number), material)
        for number, (solids, material) in enumerate(found)
        for solid in solids
    )


def _schema() -> Json:
    schemas = {name: model.model_json_schema() for name, model in SHAPES.items()}
    for name, schema in schemas.items():
        schema["properties"]["shape"]["const"] = name
    return array(one_of(*schemas.values()), 0, limits.INCLUSIONS) | {"type": ["array", "null"]}


INCLUSIONS = Read(_read, "list of [inclusions](#inclusion)", _schema)
