"""A unit cell and how to homogenize it, fully resolved and dimensionless."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Generic, Literal, TypeVar

from whitneyhom.cell.geometry import Geometry, Lattice
from whitneyhom.cell.materials import VACUUM, Material
from whitneyhom.cell.media import Media

Direction = tuple[int, int, int]
Polarization = Literal["Ez", "Hz", "3D"]
Weighting = Literal["balanced", "plain"]
Pick = Literal["launched", "guided"]
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Basis:
    """The integer lattice directions of the basis waves. Each stands for an opposite pair, and has a weight.

    A direction has no common divisor, and none is repeated or negated. Weights are positive.
    `probes` are further directions, whose waves test ζ but do not enter the fit. There may be none.
    `pick` names the rule that chooses among the waves of a direction.
    """

    directions: tuple[Direction, ...]
    weights: tuple[float, ...]
    weighting: Weighting = "balanced"
    probes: tuple[Direction, ...] = ((1, 1, 0),)
    pick: Pick = "launched"


@dataclass(frozen=True)
class MeshOptions:
    """Overrides for an engine with a mesh: `size` in units of a, `memory` in bytes. None is automatic."""

    order: int | None = None
    size: float | None = None
    memory: float | None = None


@dataclass(frozen=True)
class Resolution:
    """One level of one engine. The levels count from 0, the coarsest that the engine uses at the tolerance.

    Refining to a tolerance makes a result jump wherever it takes one more level. Held at one resolution, the
    result changes with the cell as smoothly as the engine's discretization does.

    with_estimate: the coarser levels are solved too, and give the usual estimate of the error. Otherwise
        only this level is solved, and the error is reported as infinite. In a zone-edge gap ζ is then NaN.
    """

    engine: str
    level: int
    with_estimate: bool = True


@dataclass(frozen=True)
class Incidence:
    """How light meets a slab. Angles are in degrees.

    normal: the Cartesian axis across the slab. The plane of incidence holds it and the next axis, cyclically,
        and is then turned about it by `azimuth`, in the right-handed sense.
    front, back: isotropic materials. `back` may be a perfect conductor.
    angle: in the front medium. With None, `whom run` gives the bulk ζ.
    """

    normal: int = 0
    azimuth: float = 0.0
    front: Material = VACUUM
    back: Material = VACUUM
    angle: float | None = None


@dataclass(frozen=True)
class Structure:
    """The crystal itself: where each material is.

    `materials[i]` fills region i of the geometry; they are distinct, and the first is the host.
    `lattice_constant` is a in metres, or None for a cell without units.
    """

    geometry: Geometry
    materials: tuple[Material, ...]
    lattice_constant: float | None = None

    @cached_property
    def generic_media(self) -> Media:
        """For each region, a medium of the form that it has at every frequency: see `Material.generic`."""
        return tuple(material.generic() for material in self.materials)


@dataclass(frozen=True)
class Band:
    """The light for which results are wanted. Frequencies are a/λ₀.

    `frequencies` are those to report. A solver takes any frequency between the lowest and the highest.
    `polarizations` is ("3D",) in 3D and one or both of "Ez" and "Hz", in that order, in 2D.
    """

    frequencies: tuple[float, ...]
    polarizations: tuple[Polarization, ...]


@dataclass(frozen=True)
class Options:
    """How the waves are computed and ζ is fitted to them.

    A `resolution` overrides `engine`, and is used whether or not it meets the tolerance.
    """

    basis: Basis
    tolerance: float
    method: Literal["whitney", "face"] = "whitney"
    engine: str = "auto"
    mesh: MeshOptions = MeshOptions()
    uses_symmetry: bool = True
    resolution: Resolution | None = None


class _From(Generic[_Value]):
    """A field of one of a cell's parts, read as the cell's own."""

    def __init__(self, part: str) -> None:
        self.part = part

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, cell: "Cell", owner: type) -> _Value:
        return self if cell is None else getattr(getattr(cell, self.part), self.name)


@dataclass(frozen=True)
class Cell:
    """One point of a parameter sweep: a structure, with all of its frequencies and the solver's options."""

    structure: Structure
    band: Band
    options: Options
    incidence: Incidence = Incidence()

    geometry = _From[Geometry]("structure")
    materials = _From[tuple[Material, ...]]("structure")
    lattice_constant = _From[float | None]("structure")
    generic_media = _From[Media]("structure")
    frequencies = _From[tuple[float, ...]]("band")
    polarizations = _From[tuple[Polarization, ...]]("band")
    basis = _From[Basis]("options")
    tolerance = _From[float]("options")
    method = _From[Literal["whitney", "face"]]("options")
    engine = _From[str]("options")
    mesh = _From[MeshOptions]("options")
    uses_symmetry = _From[bool]("options")
    resolution = _From[Resolution | None]("options")

    @property
    def lattice(self) -> Lattice:
        return self.geometry.lattice

    def media(self, frequency: float) -> Media:
        return tuple(material.medium(frequency) for material in self.materials)

    def changed(self, **values: Any) -> "Cell":
        """A copy with other values of any of its parts' fields, as in `cell.changed(tolerance=1e-3)`."""
        for name in ("structure", "band", "options"):
            part = getattr(self, name)
            if own := {each.name: values.pop(each.name) for each in fields(part) if each.name in values}:
                values[name] = replace(part, **own)
        return replace(self, **values)
