"""What a caller asks of a mesh. Lengths are in units of a."""

from dataclasses import dataclass, replace

from whitneyhom.cell.geometry import Mirror


@dataclass(frozen=True)
class MeshSizes:
    """Upper bounds on the element size. Narrow gaps and tangencies are graded without being asked for.

    size: everywhere.
    curvature: elements per radius of curvature.
    corner: at the corners of the interfaces and sheets of a 2D cell. It is reached by cutting the elements
        there into layers, so every `corner` refines one and the same mesh.
    crowding: takes its place at sharp edges in 3D. It is the strength of a `Crowding`, from 0 to under 1.
    interface: on the interfaces or the sheets of each region; inf, or a missing entry, is no bound.
    region: inside each region, likewise.
    frame: at the four corners (2D) or along the twelve edges (3D) of the cell.
    grading: how fast the size may grow with distance, in (0, 1]. Successive layers at a 2D corner have
        the size ratio 1 - grading, kept between 0.15 and 0.5.
    opening: the share by which radii change, in 3D only, where round solids touch at a point.
    mirrors: only the part between each of these pairs of planes is meshed.
    apertures: the regions whose sheets only cut others.
    """

    size: float
    curvature: float = 1.0
    corner: float | None = None
    interface: tuple[float, ...] = ()
    region: tuple[float, ...] = ()
    frame: float | None = None
    grading: float = 0.8
    opening: float = 5e-4
    mirrors: tuple[Mirror, ...] = ()
    apertures: tuple[int, ...] = ()
    crowding: float = 0.0

    @property
    def ungraded(self) -> "MeshSizes":
        return replace(self, corner=None, crowding=0.0)


COARSEST = MeshSizes(size=0.5)  # two elements to a period, so that no edge joins a vertex to its own image


def bound(sizes: tuple[float, ...], region: int) -> float:
    """A region's entry in `MeshSizes.interface` or `MeshSizes.region`."""
    return sizes[region] if region < len(sizes) else float("inf")
