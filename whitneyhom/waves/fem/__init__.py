"""The finite-element engine, for any cell."""

from whitneyhom.cell.model import Cell
from whitneyhom.machine import Cost
from whitneyhom.meshing.process import isolation
from whitneyhom.waves.interface import Engine, Offer


def _objection(cell: Cell) -> str | None:
    if cell.lattice.dimension == 2 and any(m.couples_polarizations for m in cell.generic_media):
        return "a tensor couples Ez and Hz, which needs a 3D cell with endless inclusions"
    return None


def _build(cell: Cell) -> Engine:
    from whitneyhom.waves.fem.engine import FemEngine

    return FemEngine(cell)


OFFER = Offer(
    build=_build,
    costs={2: Cost(first=1.0, later=0.03, memory=5e8), 3: Cost(first=30.0, later=0.05, memory=6e9)},
    objection=_objection,
    missing=isolation.missing,
    warm_up=isolation.start,  # NGSolve loads there while SciPy loads here
    has_mesh=True,
    batch=32,
    spread=True,
)
