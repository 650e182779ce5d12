"""Knowing before an allocation whether it fits, so that refinement stops instead of being killed."""

import numpy as np
from numpy.typing import DTypeLike

from whitneyhom.cell.model import Cell
from whitneyhom.errors import OutOfReach
from whitneyhom.machine import free_bytes
from whitneyhom.waves.fem.space.discretization import Discretization

# Without mesh.memory, one step may take this much. It also bounds the time that a hopeless tolerance costs.
DEFAULT_BYTES = 6e9
# The rest of the free memory is left for what the estimates miss.
_USABLE_SHARE = 0.85


def sparse_bytes(mesh: Discretization, dtype: DTypeLike) -> int:
    """The most that the assembled matrix can take: a value and an index for each entry of each element."""
    return mesh.mass.size * (np.dtype(dtype).itemsize + np.dtype(np.int32).itemsize)


def limit(cell: Cell) -> float:
    """The bytes that one step may take."""
    return cell.mesh.memory or DEFAULT_BYTES


def require(needed: float, cell: Cell, unknowns: int | None = None, freed: float = 0.0) -> None:
    """Raises OutOfReach unless this many more bytes are both allowed and free, once `freed` are."""
    allowed, free = limit(cell), _USABLE_SHARE * (free_bytes() + freed)
    if needed <= min(allowed, free):
        return
    what = f"a mesh with {unknowns:,} unknowns" if unknowns else "the next mesh"
    if free < allowed:
        obstacle = f"only {free / 1e9:.2g} GB is free; raise the tolerance, or give each worker more memory"
    else:
        obstacle = f"the limit is {allowed / 1e9:.2g} GB; raise mesh.memory or the tolerance"
    raise OutOfReach(f"{what} needs about {needed / 1e9:.2g} GB of memory, and {obstacle}")
