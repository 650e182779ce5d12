"""The main process's handle on a mesh that lives in the NGSolve child process."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Geometry
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.meshing.diagnosis import culprit
from whitneyhom.meshing.grid.sizes import GridSizes
from whitneyhom.meshing.process import isolation
from whitneyhom.meshing.sizing import MeshSizes
from whitneyhom.waves.fem.space.discretization import Discretization, Space

# Netgen crashes now and then, and a slightly different mesh gets past that.
_ATTEMPTS = 2
# A mesh that is coming takes seconds; after this the mesher is taken to hang.
MESHING_SECONDS = 120.0


class Unmeshable(OutOfReach):
    """Netgen found no mesh of the cell."""


@dataclass(frozen=True)
class MeshHandle:
    """The name of a mesh in the child process, with the size of its element matrices.

    Meshing is repeatable, so a handle stays valid after the child has dropped its mesh, or has died.
    """

    space: Space
    attempt: int
    matrix_bytes: int

    @classmethod
    def of(cls, space: Space) -> "MeshHandle":
        """Mesh the cell, or raise OutOfReach with the inclusion that is to blame."""
        for attempt in range(_ATTEMPTS):
            try:
                return cls(
                    space, attempt, _call("meshed:matrix_bytes", space, attempt, timeout=MESHING_SECONDS)
                )
            except isolation.NativeError:
                continue
            except SolverError as error:
                if isinstance(space.sizes, GridSizes):
                    raise OutOfReach(str(error)) from None
                break
        if isinstance(space.sizes, GridSizes):
            raise OutOfReach("the grid could not be cut along the shapes; try another mesh.size")
        raise Unmeshable(culprit(space.geometry, space.sizes))

    def discretize(self) -> Discretization:
        try:
            return _call("assembly:discretize", self.space, self.attempt)
        except isolation.NativeError:  # the mesher can leave its process damaged, and a new one is not
            return _call("assembly:discretize", self.space, self.attempt)

    def evaluate(self, local: Array, points: Array) -> tuple[Array, Array]:
        return _call("evaluation:evaluate", self.space, self.attempt, local, points)

    def phased_means(self, local: Array, k: Array) -> Array:
        return _call("evaluation:phased_means", self.space, self.attempt, local, k)

    def sample_surface(self, vertices: Array, axis: int) -> tuple[Array, Array, Array, Array]:
        return _call("evaluation:sample_surface", self.space, self.attempt, vertices, axis)


@lru_cache(maxsize=16)
def has_corners(geometry: Geometry, sizes: MeshSizes) -> bool:
    """Whether the cell has sharp edges or corners. This makes the mesh, which the child keeps."""
    try:
        return isolation.call(
            "whitneyhom.meshing.build:has_corners", geometry, sizes, timeout=MESHING_SECONDS
        )
    except SolverError:
        return True  # meshing is tried again, and says why it fails


def _call(function: str, *arguments: object, timeout: float | None = None) -> Any:
    return isolation.call(f"whitneyhom.waves.fem.child.{function}", *arguments, timeout=timeout)
