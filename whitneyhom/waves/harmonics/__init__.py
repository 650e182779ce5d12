"""The cylindrical-harmonics engine, for one centred rod in a rectangular cell.

The field is a sum of harmonics Rₙ(r) exp(inφ), each of which solves Maxwell's equations throughout the cell.
Only the Bloch conditions on the cell's sides are approximated, by a number of Legendre moments.

`rod`       recognizes the cell as a rod of concentric shells
`bessel`    the Bessel and Hankel functions
`radial`    the radial functions Rₙ through the shells
`boundary`  the moments of each harmonic on the cell's sides
`bloch`     the Bloch conditions on those moments, as an eigenproblem
`fields`    the sum of the series at any point
`waves`     the chosen Bloch waves; `statics` and `row` give the static fields and a row of a slab
`engine`    all of these with ever more harmonics
"""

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
