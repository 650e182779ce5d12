"""The `layers` key: a stack along x, as a square or cubic cell of boxes."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, groupby
from typing import Annotated, Any

from pydantic import Field

from whitneyhom.cell.geometry import Box, Solid
from whitneyhom.cell.materials import Material
from whitneyhom.cell.stacked_sheets import stacked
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
    if not any(layer.thickness for layer in layers):
        raise mistake_at(message="a stack of sheets alone has no period; add a layer with a thickness")
    across, filled = (1.0,) * (context.stack_dimension - 1), []
    # Exact sums put the layers of a symmetric stack at exactly opposite places.
    levels = list(accumulate((Fraction(layer.thickness) for layer in layers), initial=Fraction()))
    for number, material in _materials(layers).items():
        center = (float(levels[number] + levels[number + 1] - levels[-1]) / 2, 0.0, 0.0)
        filled.append(
            (Solid(Box((layers[number].thickness, *across)), 0, center, inclusion=number), material)
        )
    # Layers do not overlap. In the order of their materials, no mirror changes which comes later.
    ranks = {material: rank for rank, material in enumerate(dict.fromkeys(each for _, each in filled))}
    return tuple(sorted(filled, key=lambda each: (each[0].is_sheet, ranks[each[1]])))


def _materials(layers: Sequence[LayerKeys]) -> dict[int, Material]:
    """The material of each layer by its number. Sheets that follow each other are all given to the first."""
    if not (layers[0].thickness or layers[-1].thickness):
        cause = "this sheet lies on the last one, since the stack repeats, but not at the faces of a slab"
        raise mistake_at(0, message=f"{cause}; list both at one end")
    found: dict[int, Material] = {}
    for is_sheet, run in groupby(range(len(layers)), lambda number: not layers[number].thickness):
        own = {number: layers[number].material for number in run}
        found |= {min(own): stacked(list(own.values()))} if is_sheet else own
    return found


LAYERS = Read(
    _read, "list of [layers](#layer)", lambda: array(LayerKeys.model_json_schema(), 1, limits.INCLUSIONS)
)
