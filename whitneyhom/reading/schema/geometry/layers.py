"""The `layers` key: a stack along x, as a square or cubic cell of boxes."""

import math
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.geometry import Box, Solid
from whitneyhom.cell.materials import Material
from whitneyhom.reading import limits
from whitneyhom.reading.mistakes import Collector, mistake_at, read_each
from whitneyhom.reading.schema.core.context import Context
from whitneyhom.reading.schema.core.section import Read, Section
from whitneyhom.reading.schema.core.values import THICKNESS, array, listed
from whitneyhom.reading.schema.lattice import LAYER_EXAMPLE
from whitneyhom.reading.schema.materials.material import MATERIAL
from whitneyhom.reading.schema.materials.sheet_keys import check_bulk, check_sheet


class LayerKeys(Section, title="Layer"):
    """One layer of a stack. The period a is the sum of the thicknesses."""

    example = LAYER_EXAMPLE
    synonyms = dict.fromkeys(("d", "t", "width", "height", "size"), "thickness") | dict.fromkeys(
        ("eps", "epsilon", "permittivity", "medium"), "material"
    )

    thickness: Annotated[float, THICKNESS] = Field(description="Along x. A layer of thickness 0 is a sheet.")
    material: Annotated[Any, MATERIAL] = Field(description="What fills it.")


def _layer(value: Any, context: Context) -> LayerKeys:
    layer, collector = LayerKeys.read(value, context), Collector()
    with collector.at("material"):
        if layer.thickness:
            check_bulk(layer.material, "give the layer `thickness: 0`")
        else:
            check_sheet(layer.material, "give the layer a thickness")
    collector.finish()
    return layer


def _read(value: Any, context: Context) -> tuple[tuple[Solid, Material], ...]:
    layers = read_each(listed(value, "layers", limits.INCLUSIONS), lambda each: _layer(each, context))
    context.known_scale()
    across, filled = (1.0,) * (context.stack_dimension - 1), []
    sizes = [layer.thickness for layer in layers]
    for number, layer in enumerate(layers):
        if not (layer.thickness or layers[number - 1].thickness):
            cause = (
                "this sheet lies on another, since the stack repeats" if number == 0 else "two sheets meet"
            )
            raise mistake_at(number, message=f"{cause}; give one, with the sum of their conductances")
        center = ((math.fsum(sizes[:number]) - math.fsum(sizes[number + 1 :])) / 2, 0.0, 0.0)
        filled.append((Solid(Box((layer.thickness, *across)), 0, center, inclusion=number), layer.material))
    # Layers do not overlap. In the order of their materials, no mirror changes which comes later.
    materials = list(dict.fromkeys(material for _, material in filled))
    return tuple(sorted(filled, key=lambda each: (each[0].is_sheet, materials.index(each[1]))))


LAYERS = Read(
    _read, "list of [layers](#layer)", lambda: array(LayerKeys.model_json_schema(), 1, limits.INCLUSIONS)
)
