"""The levels of refinement on a cut grid.

Each level has a finer grid than the last, so that the change between two holds the error of the surfaces too.
The order rises as well, which buys far more than the grid does for the same unknowns.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from whitneyhom.cell.geometry import Mirror
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.model import Cell
from whitneyhom.errors import SolverError
from whitneyhom.meshing.grid.sizes import GridSizes
from whitneyhom.meshing.process import isolation
from whitneyhom.waves.fem.levels import Level, crowded, edge_power, first_sizes, has_edge_plasmons
from whitneyhom.waves.fem.space.mesh_handle import MESHING_SECONDS, has_corners
from whitneyhom.waves.interface import Contraction

# The steps in a length a, level by level. Even numbers keep the grid's own symmetry.
_COUNTS = (4, 6, 8, 10, 14, 20, 28)
# Waves have five times the unknowns of a static field, so they repeat an order where the grids allow that.
_ORDERS, _WAVE_ORDERS = (2, 3, 4, 4, 5, 5), (2, 3, 3, 4, 4, 5)
# Sheets and flat faces have singular edges. Those need ever higher orders, and the grid then shrinks slowly.
_SHARP_COUNTS, _SHARP_ORDERS = (4, 5, 6, 7, 8, 9, 10), (2, 3, 4, 5, 6, 7)
# If local refinement multiplies the elements of the second grid by more, the first one is skipped.
_STRAINED = 1.25
# The share of the error that a higher order leaves: on one minimal surface, and where edges may be sharp.
_SMOOTH, _EDGED = 0.3, 0.5
# At a fixed order, the error falls as the step to these powers in the same two cases.
_SMOOTH_POWER, _EDGED_POWER = 2, 1
_ERRATIC = 2e-3  # the errors of the field and of the surface may cancel in a smaller relative change


def grid_levels(cell: Cell, static: bool, mirrors: tuple[Mirror, ...] = ()) -> Iterator[Level]:
    """The levels from coarse to fine, of the part of the cell between `mirrors`.

    A given mesh.order is kept. A given mesh.size is the step of the second level, and of all later ones.
    """
    wanted, options = first_sizes(cell, static), cell.mesh
    is_minimal = [isinstance(solid.shape, MinimalSurface) for solid in cell.geometry.solids]
    # Only the volume of a whole period of a minimal surface is known, and a mirror may exchange two of them.
    sizes = GridSizes(1, mirrors=mirrors * (sum(is_minimal) < 2), apertures=wanted.apertures)
    length = min((1, *(_COUNTS[1] * bound for bound in wanted.region)))  # a, or less for short waves
    if options.size:
        length = min(_COUNTS[1] * options.size, 1)
    is_sharp = not all(is_minimal) and has_corners(cell.geometry, replace(sizes, size=length / _COUNTS[0]))
    counts: tuple[int, ...] = _SHARP_COUNTS if is_sharp else _COUNTS
    orders: tuple[int, ...] = _SHARP_ORDERS if is_sharp else _ORDERS
    if options.size:
        counts, orders = (_COUNTS[0], *[_COUNTS[1]] * len(_SHARP_ORDERS)), _SHARP_ORDERS
    elif not is_sharp and _growth(cell, replace(sizes, size=length / counts[1])) > _STRAINED:
        counts = counts[1:]
    elif not (is_sharp or static):
        orders = _WAVE_ORDERS
    if options.order:
        orders = (options.order,) * (2 if options.size else len(orders))
    share, power = (_SMOOTH, _SMOOTH_POWER) if is_minimal == [True] else (_EDGED, _EDGED_POWER)
    erratic = float("inf") if has_edge_plasmons(cell) else _ERRATIC
    for (before, lower), (count, order) in pairwise([(0, 0), *zip(counts, orders, strict=False)]):
        contraction = Contraction(share, erratic) if order > lower else Contraction((before / count) ** power)
        level = Level(order, replace(sizes, size=length / count), contraction)
        yield crowded(level, edge_power(cell)) if is_sharp else level


def _growth(cell: Cell, sizes: GridSizes) -> float:
    """The factor by which local refinement multiplies a grid's elements. The child process keeps the mesh."""
    try:
        return isolation.call(
            "whitneyhom.meshing.grid.build:growth", cell.geometry, sizes, timeout=MESHING_SECONDS
        )
    except SolverError:
        return 1.0  # Meshing is tried again, and says why it fails.
