"""The memory guard: a solver asks it before each large allocation, and stops refining if that would not fit.

What the run holds is measured, as the resident size of its processes. What a step will add is estimated by
the solver that takes it. The sum must stay within `mesh.memory`, and the step within what is free.
"""

import gc
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

from whitneyhom import machine
from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell
from whitneyhom.errors import OutOfReach

# Without mesh.memory each worker may hold this much, which is a third more than the hardest benchmark takes.
DEFAULT_BYTES = 12e9
# Without mesh.memory no single step may add more. This bounds the time that a hopeless tolerance costs.
_DEFAULT_STEP_BYTES = 6e9
# A step's estimate counts its large arrays. They are at least this share of what it really takes.
_ESTIMATED_SHARE = 0.85
# Whatever its size, a step takes up to this much more for samples, index arrays and the libraries' buffers.
_OVERHEAD_BYTES = 3e7
# A step smaller than this is over too soon to be worth asking the system what is free.
_SMALL_STEP_BYTES = 1e7

# Functions that empty a cache. They are called before a step is refused.
cache_clearers: list[Callable[[], None]] = []


def sparse_bytes(blocks: Array, dtype: DTypeLike) -> int:
    """The most bytes in a sparse matrix summed from element matrices of the shape of `blocks`."""
    return blocks.size * (np.dtype(dtype).itemsize + np.dtype(np.int32).itemsize)


def largest_step(cell: Cell) -> float:
    """The bytes that one step could add to a run that holds nothing yet. It depends on the cell alone."""
    return cell.mesh.memory - machine.STARTUP_BYTES if cell.mesh.memory else _DEFAULT_STEP_BYTES


def require(needed: float, cell: Cell, unknowns: int | None = None, freed: float = 0.0) -> None:
    """Raises OutOfReach unless a step of `needed` bytes fits. It replaces `freed` bytes that are now held."""
    what = f"a mesh with {unknowns:,} unknowns" if unknowns else "the next mesh"
    if not cell.mesh.memory and needed > _DEFAULT_STEP_BYTES:
        raise OutOfReach(
            f"{what} needs about {_amount(needed)} of memory at once, and by default a step may take "
            f"{_amount(_DEFAULT_STEP_BYTES)}; raise the tolerance, or set mesh.memory to "
            f"{_amount(_peak(needed, freed))} or more"
        )
    if _obstacle(needed, freed, cell):
        for clear in cache_clearers:
            clear()
        gc.collect()
        machine.return_freed_memory()
        if obstacle := _obstacle(needed, freed, cell):
            raise OutOfReach(f"{what} needs about {obstacle}")


def _peak(needed: float, freed: float) -> float:
    """The bytes that this worker would hold during the step."""
    return machine.held_bytes() - freed + needed / _ESTIMATED_SHARE + _OVERHEAD_BYTES


def _obstacle(needed: float, freed: float, cell: Cell) -> str | None:
    """The memory that the step needs and why it cannot have it, or None if it fits."""
    peak, limit = _peak(needed, freed), cell.mesh.memory or DEFAULT_BYTES
    allowed = machine.worker_part(limit) if cell.mesh.memory else limit
    if peak > allowed:
        need = f"{_amount(peak)} of memory with what the run already holds"
        if allowed < limit:
            return (
                f"{need}, and each worker has {_amount(allowed)} of the limit; "
                "raise mesh.memory or the tolerance, or use fewer jobs"
            )
        return f"{need}, and the limit is {_amount(limit)}; raise mesh.memory or the tolerance"
    if needed > _SMALL_STEP_BYTES and needed > (free := _ESTIMATED_SHARE * (machine.free_bytes() + freed)):
        return (
            f"{_amount(needed)} of memory, and only {_amount(free)} is free; "
            "raise the tolerance, or give each worker more memory"
        )
    return None


def _amount(size: float) -> str:
    return f"{size / 1e9:.3g} GB"
