"""The cylindrical-harmonics engine, for one centred rod in a rectangular cell."""

from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.machine import Cost
from whitneyhom.waves.harmonics.rod import as_rod, is_circular
from whitneyhom.waves.interface import Engine, Offer


def _objection(cell: Cell) -> str | None:
    try:
        as_rod(cell.geometry)
    except InputError as reason:
        return str(reason)
    if not all(is_circular(medium) for medium in cell.generic_media):
        return "it takes only tensors that are uniaxial or gyrotropic about z"
    return None


def _build(cell: Cell) -> Engine:
    from whitneyhom.waves.harmonics.engine import HarmonicsEngine

    return HarmonicsEngine(cell)


OFFER = Offer(
    build=_build,
    costs={2: Cost(first=0.005, later=0.003, memory=2e8)},
    objection=_objection,
    batch=64,  # more at once gain little, and take much memory where rods nearly touch
)
