"""The engine for stacks of flat layers and whole sheets, of any tensors, which needs no mesh.

`slices`   Maxwell's equations across the stack, by collocation
`modes`    their Bloch waves along a direction
`arnoldi`  for many layers, only those that a plane wave launches
`waves`    the fields and circulations of those waves, as candidates for `selection`
`statics`  the static fields, in closed form
`row`      one period as a row of a slab
`engine`   all of these with ever more collocation points
"""

from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import as_stack
from whitneyhom.machine import Cost
from whitneyhom.waves.interface import Engine, Offer


def _objection(cell: Cell) -> str | None:
    if as_stack(cell.geometry) is None:
        return "it needs flat layers that span the cell"
    if any(medium.is_conductor for medium in cell.generic_media):
        return "it takes no perfect conductor"
    if cell.geometry.has_sheets and 0 in cell.frequencies:
        return "it takes no sheet at frequency 0"
    if cell.lattice.dimension == 2 and any(m.couples_polarizations for m in cell.generic_media):
        return "a material couples Ez and Hz, which needs a 3D cell"
    return None


def _build(cell: Cell) -> Engine:
    from whitneyhom.waves.layers.engine import LayersEngine

    return LayersEngine(cell)


OFFER = Offer(
    build=_build,
    costs={2: Cost(first=0.02, later=0.02, memory=2e8), 3: Cost(first=0.1, later=0.1, memory=3e8)},
    objection=_objection,
)
