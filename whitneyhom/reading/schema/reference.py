"""The JSON Schema for editors, and the key reference of the manual, which is made from it."""

from typing import Any

from whitneyhom.reading.schema.basis import BasisKeys, MeshKeys
from whitneyhom.reading.schema.cell_file import CellFile
from whitneyhom.reading.schema.core.placement import AxisAngle
from whitneyhom.reading.schema.core.ranges import Range
from whitneyhom.reading.schema.core.section import Json, Section
from whitneyhom.reading.schema.geometry.inclusions import SHAPES
from whitneyhom.reading.schema.geometry.layers import LayerKeys
from whitneyhom.reading.schema.geometry.shapes import Inclusion
from whitneyhom.reading.schema.incidence import IncidenceKeys
from whitneyhom.reading.schema.lattice import LatticeKeys
from whitneyhom.reading.schema.materials.dispersion import Drude, Ferrite, Lorentz
from whitneyhom.reading.schema.materials.material_keys import MaterialKeys
from whitneyhom.reading.schema.materials.samples import Sample
from whitneyhom.reading.schema.materials.sheet_keys import GrapheneKeys
from whitneyhom.reading.schema.spectrum import SPECTRAL_KEYS

_SECTIONS: dict[str, type[Section]] = {
    "Top level": CellFile,
    "Lattice": LatticeKeys,
    "Layer": LayerKeys,
    "Inclusion": Inclusion,
    **{f"`shape: {name}`": model for name, model in SHAPES.items()},
    "Axis and angle": AxisAngle,
    "Material": MaterialKeys,
    "Drude": Drude,
    "Lorentz": Lorentz,
    "Ferrite": Ferrite,
    "Sample": Sample,
    "Graphene": GrapheneKeys,
    "Incidence": IncidenceKeys,
    "Range": Range,
    "Basis": BasisKeys,
    "Mesh": MeshKeys,
}
_TITLES = {model.model_config.get("title", model.__name__) for model in _SECTIONS.values()}


def json_schema() -> Json:
    swept = [{"required": ["sweep"], "properties": {"sweep": {"required": [key]}}} for key in SPECTRAL_KEYS]
    definitions: Json = {}
    _shared(CellFile.model_json_schema(), definitions)
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **definitions.pop("CellFile"),
        "title": "whom cell file",
        "anyOf": [*({"required": [key]} for key in SPECTRAL_KEYS), *swept],
        "oneOf": [{"required": ["lattice"]}, {"required": ["layers"]}],
        "$defs": definitions,
    }


def _shared(schema: Any, definitions: Json) -> Any:
    """Moves the models, which recur, into `definitions`."""
    if isinstance(schema, list):
        return [_shared(entry, definitions) for entry in schema]
    if not isinstance(schema, dict):
        return schema
    result = {key: _shared(value, definitions) for key, value in schema.items() if value is not None}
    if result.get("title") in _TITLES:
        definitions[result["title"]] = result
        return {"$ref": f"#/$defs/{result['title']}"}
    return result


def key_reference() -> str:
    """Markdown: a table of keys for each model."""
    parts = []
    for heading, model in _SECTIONS.items():
        schema = model.model_json_schema()
        rows = ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
        for key, field in schema["properties"].items():
            if model in SHAPES.values() and key in Inclusion.model_fields:
                continue
            default = field.get("default")
            shown = "required" if key in schema.get("required", ()) else ""
            if default is not None and not isinstance(default, list):
                shown = f"`{str(default).lower()}`"
            rows.append(f"| `{key}` | {field['title']} | {shown} | {field['description']} |")
        parts.append(f"### {heading}\n\n{schema['description']}\n\n" + "\n".join(rows))
    return "\n\n".join(parts) + "\n"
