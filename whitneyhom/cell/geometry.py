"""The lattice and the shapes in it. Lengths are in units of a; the cell is centred on the origin.

Everything here is hashable, so that a mesh can be cached by its `Geometry`.

A shape of height 0, or a box with one side of 0, is a sheet. Its region holds a perfect conductor, a
conductance or an aperture. A later sheet replaces an earlier one where they overlap in one plane, and an
aperture leaves none. A later solid removes sheets from its inside, and not from its surface.
"""

from dataclasses import dataclass, field

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.minimal_surface import MinimalSurface
from whitneyhom.cell.polyhedron import Polyhedron

Vector = tuple[float, float, float]
Rotation = tuple[Vector, Vector, Vector]

ORIGIN: Vector = (0.0, 0.0, 0.0)
Z_AXIS: Vector = (0.0, 0.0, 1.0)
NO_ROTATION: Rotation = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), Z_AXIS)


@dataclass(frozen=True)
class Lattice:
    """Two vectors of two components, or three of three. The first has length 1; either handedness."""

    vectors: tuple[tuple[float, ...], ...]

    @property
    def dimension(self) -> int:
        return len(self.vectors)

    @property
    def matrix(self) -> Array:
        """(3, 3), one lattice vector a row. A plane lattice gets the unit vector along z as its third."""
        matrix = np.eye(3)
        matrix[: self.dimension, : self.dimension] = self.vectors
        return matrix

    @property
    def is_rectangular(self) -> bool:
        """Whether the vectors point along +x, +y and +z, in that order."""
        matrix = self.matrix
        return bool(np.abs(matrix - np.diag(np.abs(np.diag(matrix)))).max() < 1e-14)


@dataclass(frozen=True)
class Cylinder:
    """A disc in 2D. In 3D `axis` is a unit vector, and a height of None is endless."""

    radius: float
    axis: Vector = Z_AXIS
    height: float | None = None


@dataclass(frozen=True)
class Sphere:
    radius: float


@dataclass(frozen=True)
class Box:
    """Full side lengths: two in 2D, three in 3D."""

    size: tuple[float, ...]


@dataclass(frozen=True)
class Ellipsoid:
    """Two semi-axes in 2D, three in 3D."""

    semi_axes: tuple[float, ...]


@dataclass(frozen=True)
class Prism:
    """A simple polygon in the xy plane, in either order, extruded evenly about z = 0. None is endless."""

    vertices: tuple[tuple[float, float], ...]
    height: float | None = None


Loop = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Pattern:
    """Polygons with holes in the xy plane, extruded like a `Prism`: a trace, or a layer of a layout.

    Each island is its outline and then its holes. Every loop is simple, and no two of them cross.
    """

    islands: tuple[tuple[Loop, ...], ...]
    height: float | None = None


@dataclass(frozen=True)
class SplitRing:
    """A flat ring about z, with a parallel-sided slit of width `gap` through its +x side. None is endless."""

    outer_radius: float
    inner_radius: float
    gap: float
    height: float | None = None


@dataclass(frozen=True)
class Helix:
    """A round wire whose centre line is (radius cos t, ±radius sin t, pitch t / 2π), + if right-handed.

    t runs over [-π turns, π turns], and the ends are flat. With `turns` None the helix is endless, and a
    whole number of pitches must fit the lattice along its axis.
    """

    radius: float
    wire_radius: float
    pitch: float
    turns: float | None = None
    right_handed: bool = True


@dataclass(frozen=True)
class StepFile:
    """The solids of a STEP file. The coordinates as written in it, times `scale`, are in units of a."""

    name: str
    content: bytes = field(repr=False)
    scale: float = 1.0


_Drawn = Cylinder | Sphere | Box | Ellipsoid | Prism | Pattern | SplitRing | Helix
Shape = _Drawn | StepFile | MinimalSurface | Polyhedron


@dataclass(frozen=True)
class Solid:
    """A shape in its place: r = rotation @ r_shape + center. It is filled with material number `region`.

    `inclusion` is its number in the cell file, for messages. A centred lattice has several solids for each.
    """

    shape: Shape
    region: int
    center: Vector = ORIGIN
    rotation: Rotation = NO_ROTATION
    inclusion: int = field(default=0, compare=False)

    @property
    def is_sheet(self) -> bool:
        if isinstance(self.shape, Box):
            return 0 in self.shape.size
        return getattr(self.shape, "height", None) == 0

    @property
    def normal(self) -> Array:
        """(3,): the unit normal of a sheet."""
        axis = self.shape.size.index(0) if isinstance(self.shape, Box) else 2
        return np.array(self.rotation) @ getattr(self.shape, "axis", np.eye(3)[axis])


@dataclass(frozen=True)
class Geometry:
    """Later solids override earlier ones, and region 0 fills the rest."""

    lattice: Lattice
    solids: tuple[Solid, ...] = ()

    @property
    def has_sheets(self) -> bool:
        return any(solid.is_sheet for solid in self.solids)


@dataclass(frozen=True)
class Mirror:
    """The planes at lattice coordinates `position` and `position` - ½ of a vector normal to the others.

    0 < position <= ½, so the part between them lies in the cell. A centred mirror has position ½.
    """

    axis: int
    position: float = 0.5
