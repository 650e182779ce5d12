"""The finite-element engine, which takes any cell.

One solve crosses its files in this order:

    engine        has `waves.metals` simplify the metals, and offers a solver for each level of refinement
    levels        lists those levels: an element order and mesh sizes for each
    grid_levels   lists them for a cut grid, whose departures from the shapes `grid_errors` turns into errors
    level_solver  is the solver of one level. It keeps its matrices, and adds the errors that no level shows
    child/        meshes the cell and computes element matrices, in NGSolve's process (`meshing.process`)
    space/        holds those matrices as plain arrays, and sums them into the wave operator at a frequency
    mirrors/      splits the operator by parity under the cell's mirrors, and adds the Bloch factor
    bloch/        has `waves.sparse` factorize each block, finds the Bloch waves from the factors (in a sweep,
                  mostly from a reduced basis), and lets `waves.selection` choose among them

At frequency 0, `statics` takes the place of the last two. For a slab, `rows/` takes that of `bloch/`.
`waves.memory` is asked before each large allocation. Only `child/` imports NGSolve.
"""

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
