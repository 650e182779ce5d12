"""The `incidence` key."""

import math
from functools import lru_cache
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.materials import PEC, VACUUM, Material, Transparent
from whitneyhom.cell.model import Incidence
from whitneyhom.errors import InputError
from whitneyhom.reading.mistakes import Collector, quoted
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import NUMBER, choice, degrees, one_of
from whitneyhom.reading.schema.materials.material import MATERIAL, media_of, read_material
from whitneyhom.reading.schema.materials.sheet_keys import check_bulk

_GRAZING = 90  # degrees
_CLEAR = 1e-4  # a loss tangent that tables give to clear glass; leaving it out moves r and t by about as much


def _angle(value: Any, context: Context) -> float | None:
    angle = None if value is None else degrees(value)
    if angle is not None and abs(angle) >= _GRAZING:
        raise InputError(f"at {quoted(value)} no light meets the slab; give degrees between -90 and 90")
    return angle


def _outside(value: Any, context: Context) -> Material:
    material = read_material(value, context)
    check_bulk(material, "put a sheet on the cell's face as an inclusion")
    for medium in media_of(material, context.frequencies):
        if not medium.is_isotropic:
            raise InputError("the media outside a slab must be isotropic; give a scalar ε and μ")
        if not medium.is_passive:
            raise InputError("a half-space with gain has no definite outgoing wave; give a passive medium")
    return material


@lru_cache(maxsize=16)
def _loss_tangent(material: Material, frequencies: tuple[float, ...]) -> float:
    """The largest, of ε and μ. It is infinite where no wave propagates."""
    values = [value for medium in media_of(material, frequencies) for value in medium.tensors[:, 0, 0]]
    return max((value.imag / value.real if value.real > 0 else math.inf for value in values), default=0)


def _front(value: Any, context: Context) -> Material:
    material = _outside(value, context)
    loss = math.inf if material == PEC else _loss_tangent(material, context.frequencies)
    if loss > _CLEAR:
        raise InputError(
            "light comes from the front medium, so it must be lossless; give a real, positive ε such as 2.25"
        )
    if loss:
        context.notes.append(f"The front medium's loss tangent, at most {loss:.2g}, is taken as 0.")
    return Transparent(material) if loss else material


class IncidenceKeys(Section, title="Incidence"):
    """How light meets a slab. `whom slab` reads all of it. With an `angle`, `whom run` gives ζ there."""

    example = "incidence: {normal: z, back: 2.25, angle: 30}"
    synonyms = (
        dict.fromkeys(("theta", "θ", "angles"), "angle")
        | dict.fromkeys(("phi", "φ"), "azimuth")
        | dict.fromkeys(("superstrate", "cover", "ambient"), "front")
        | {"substrate": "back", "axis": "normal", "direction": "normal"}
    )
    refusals = {"polarization": "this key belongs at the top level; move it there"}

    normal: Annotated[str, choice("x", "y", "z")] = Field(
        "x", description="The axis across the slab. The plane of incidence is xy, yz or zx; in 2D always xy."
    )
    azimuth: Annotated[float | None, Read(lambda value, context: degrees(value), "degrees", NUMBER)] = Field(
        None, description="3D only: turns the plane of incidence counterclockwise about the normal."
    )
    front: Annotated[Any, Read(_front, MATERIAL.title, lambda: MATERIAL.schema)] = Field(
        None, description="Where the light comes from: lossless and isotropic. The default is vacuum."
    )
    back: Annotated[Any, Read(_outside, MATERIAL.title, lambda: MATERIAL.schema)] = Field(
        None, description="Behind the slab: isotropic, or `pec`. The default is vacuum."
    )
    angle: Annotated[float | None, Read(_angle, "degrees", NUMBER)] = Field(
        None, description="From the normal, in the front medium. To vary it, sweep `incidence.angle`."
    )


def _read(value: Any, context: Context) -> Incidence:
    keys = IncidenceKeys.read({} if value is None else value, context)
    normal, azimuth = "xyz".index(keys.normal), keys.azimuth or 0.0
    if context.dimension == 2:
        collector = Collector()
        # A stack has no plane of its own, so its plane of incidence about y is yz, as in 3D.
        if keys.normal == "z" or (keys.normal == "y" and context.is_stack):
            collector.add(("normal",), context.needs_3d("a 2D cell is endless along z; choose x or y"))
        if azimuth:
            collector.add(
                ("azimuth",), context.needs_3d("in a 2D cell the light stays in the xy plane; remove it")
            )
        collector.finish()
    return Incidence(normal, azimuth, keys.front or VACUUM, keys.back or VACUUM, keys.angle)


INCIDENCE = Read(
    _read, "[incidence](#incidence)", lambda: one_of(IncidenceKeys.model_json_schema(), {"type": "null"})
)
