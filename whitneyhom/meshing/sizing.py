"""What a caller asks of a mesh. Lengths are in units of a."""

from dataclasses import dataclass, replace

from whitneyhom.cell.geometry import Mirror


@dataclass(frozen=True)
class MeshSizes:
    """Upper bounds on the element size. Narrow gaps and tangencies are graded without being asked for.

    size: the bound that holds everywhere.
    curvature: elements per radius of curvature.
    corner: the bound at the corners of the interfaces and sheets of a 2D cell. It is reached by cutting the
        elements there into concentric rings, so every value of `corner` refines the same coarse mesh.
        A slight bend gets a larger bound.
    crowding: how strongly the elements of a 3D cell are compressed toward sharp edges, from 0 to under 1.
    interface: for each region, the bound on its interfaces or its sheets; inf, or no entry, is no bound.
    region: for each region, the bound inside it, with the same convention.
    frame: the bound at the cell's four corners (2D) or along its twelve edges (3D), where fields are sampled.
    grading: how fast the size may grow with distance, in (0, 1]. Successive rings at a 2D corner have
        the size ratio 1 - grading, kept between 0.15 and 0.5.
    opening: the fraction by which radii change, in 3D only, if round solids touch at a point.
    mirrors: the cell's mirror symmetries to use. Only the half between a mirror's two planes is meshed.
    apertures: the regions whose sheets are holes in other sheets.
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


SLIGHT_BEND = 0.5  # radians; the corners of a regular polygon of up to 12 sides are sharper
COARSEST = MeshSizes(size=0.5)  # two elements to a period, so that no edge joins a vertex to its own image


def bound(sizes: tuple[float, ...], region: int) -> float:
    """A region's entry in `MeshSizes.interface` or `MeshSizes.region`."""
    return sizes[region] if region < len(sizes) else float("inf")
