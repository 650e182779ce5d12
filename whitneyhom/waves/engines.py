"""Which engines can solve a cell, and building them."""

from contextlib import suppress

from whitneyhom.cell.model import Cell, MeshOptions
from whitneyhom.errors import InputError, WhomError
from whitneyhom.machine import Cost
from whitneyhom.meshing import isolation
from whitneyhom.waves.harmonics.rod import as_rod
from whitneyhom.waves.interface import Engine


def engine_names(cell: Cell) -> tuple[str, ...]:
    """The engines to try, the faster first. The next is used only where one misses the tolerance."""
    unsuited = None
    try:
        as_rod(cell.geometry)
    except InputError as reason:
        unsuited = f"the harmonics engine cannot solve this cell: {reason}"
    if cell.engine == "harmonics":
        if unsuited:
            raise InputError(f"{unsuited}; use engine: auto or fem")
        return ("harmonics",)
    absent = isolation.missing()
    wants_mesh = MeshOptions(memory=cell.mesh.memory) != cell.mesh
    if cell.engine == "auto" and not unsuited and (absent or not wants_mesh):
        return ("harmonics",) if absent else ("harmonics", "fem")
    if absent:
        raise InputError(f"{unsuited}, and {absent}" if unsuited and cell.engine == "auto" else absent)
    return ("fem",)


def warm_up(cell: Cell) -> None:
    """If the cell will need NGSolve, have it loaded meanwhile in its own process."""
    with suppress(WhomError):  # the solve reports it
        if engine_names(cell)[0] == "fem":
            isolation.start()


def build_engine(name: str, cell: Cell) -> Engine:
    if name == "harmonics":
        from whitneyhom.waves.harmonics.engine import HarmonicsEngine

        return HarmonicsEngine(cell)
    isolation.start()  # NGSolve loads there while SciPy loads here
    from whitneyhom.waves.fem.engine import FemEngine

    return FemEngine(cell)


def cost(cell: Cell) -> Cost:
    """That of the engine which is tried first."""
    if engine_names(cell)[0] == "harmonics":
        return Cost(0.005, 0.003, 2e8)
    return Cost(1.0, 0.03, 5e8) if cell.lattice.dimension == 2 else Cost(30.0, 0.05, 6e9)
