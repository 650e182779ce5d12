"""The method of moments, for uniform layers with patterned sheets between them. Only the metal has unknowns.

One solve crosses its files in this order:

    board, model   recognize the cell as layers and sheets, with thin plates as films
    engine         offers a solver for each of the `levels`, the meshes of the sheets
    currents/      meshes a plane, and integrates all that does not depend on the frequency
    lines          gives the layers' Green's function, as a transmission line for each harmonic
    kernel         splits its static part off, to be taken in real space
    impedance      puts both parts together for all planes, with the loss in the `rims` of a good conductor
    reduction      finds the few currents that a band of frequencies excites
    pencil         reduces the equations of the Bloch waves along a direction to those
    search         finds their roots
    waves          makes waves of the roots, with the fields of `amplitudes` and the circulations of `edges`
    bloch          has `waves.selection` choose among them, and checks the choice in the full equations
    extrapolation  improves them by the waves of the level below

At frequency 0, `statics` takes the place of the four from `pencil` on. For a slab, `row` does.
"""

from whitneyhom.cell.model import Cell
from whitneyhom.errors import InputError
from whitneyhom.machine import Cost
from whitneyhom.waves.interface import Engine, Offer
from whitneyhom.waves.moments.model import Model


def _objection(cell: Cell) -> str | None:
    try:
        board = Model.of(cell).board
    except InputError as reason:
        return str(reason)
    if cell.engine == "auto" and not (cell.resolution or board.patterns or board.whole):
        return "there is no conducting sheet"
    return None


def _build(cell: Cell) -> Engine:
    from whitneyhom.waves.moments.engine import MomentsEngine

    return MomentsEngine(cell)


OFFER = Offer(
    build=_build,
    costs={3: Cost(first=4.0, later=0.15, memory=1.5e9, is_divisible=True)},
    objection=_objection,
    batch=16,
    spread=True,
    is_sharpest=True,
)
