"""The former home of `waves.memory`."""

from numpy.typing import DTypeLike

from whitneyhom.waves import memory
from whitneyhom.waves.fem.space.discretization import Discretization

require = memory.require


def sparse_bytes(mesh: Discretization, dtype: DTypeLike) -> int:
    return memory.sparse_bytes(mesh.mass, dtype)
