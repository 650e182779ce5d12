"""Where fields are sampled, and what material is there."""

from numbers import Integral

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell
from whitneyhom.cell.sampling import region_at
from whitneyhom.errors import InputError
from whitneyhom.meshing.process import isolation

DEFAULT_STEPS = {2: 48, 3: 12}
# Nodes times cases. Three complex fields of six components then take under 1 GB.
_MOST_VALUES = 3_000_000
_LEAST_STEPS = 4


def cell_grid(cell: Cell, steps: int | None, cases: int) -> tuple[Array, ...]:
    """Lattice coordinates of the nodes, faces included."""
    dimension = cell.lattice.dimension
    count = _checked(steps) or DEFAULT_STEPS[dimension]
    _require_room((count + 1) ** dimension * cases)
    return tuple(np.linspace(-0.5, 0.5, count + 1) if axis < dimension else np.zeros(1) for axis in range(3))


def slab_grid(cut: Cut, layers: int, frequency: float, steps: int | None, cases: int) -> tuple[Array, ...]:
    """x across the slab and up to a wavelength of vacuum on each side; y and z over a period of the surface.

    Without `steps`, a thick slab gets a coarser grid, to fit in memory.
    """
    dimension = cut.lattice.dimension
    margin = int(np.clip(np.ceil(1 / (frequency * cut.spacing)), 1, max(layers, 2)))
    rows = layers + 2 * margin

    def values(count: int) -> int:
        return (rows * count + 1) * (count + 1) ** (dimension - 1) * cases

    fitting = (n for n in range(DEFAULT_STEPS[dimension], _LEAST_STEPS, -2) if values(n) <= _MOST_VALUES / 4)
    count = _checked(steps) or next(fitting, _LEAST_STEPS)
    _require_room(values(count))
    widths = np.abs(cut.lattice.matrix[cut.lateral]).max(axis=0)
    along = [
        np.linspace(-0.5, 0.5, count + 1) * widths[axis] if axis < dimension else np.zeros(1)
        for axis in (1, 2)
    ]
    return np.arange(-margin * count, (layers + margin) * count + 1) / count * cut.spacing, *along


def _checked(steps: int | None) -> int | None:
    if steps is not None and (not isinstance(steps, Integral) or int(steps) < 1):
        raise InputError(f"The grid is a whole number of steps across a cell, 1 or more, not {steps!r}.")
    return steps and int(steps)


def _require_room(values: int) -> None:
    if values > _MOST_VALUES:
        raise InputError(
            f"These fields would have {values:,} samples, and the limit is {_MOST_VALUES:,}. "
            "Ask for a smaller grid, or fewer layers, angles or basis directions."
        )


def permittivity_at(cell: Cell, frequency: float, points: Array) -> Array:
    """(n,) at points (n, 3) of the endless crystal."""
    try:
        regions = region_at(cell.geometry, points)
    except InputError:  # Only a mesh knows the inside of a STEP solid.
        regions = isolation.call("whitneyhom.meshing.cad.regions:regions_at", cell.geometry, points)
    return np.array([material.permittivity(frequency) for material in cell.materials], complex)[regions]
