"""A unit cell and how to homogenize it, fully resolved and dimensionless."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from whitneyhom.cell.geometry import Geometry, Lattice
from whitneyhom.cell.materials import VACUUM, Material
from whitneyhom.cell.media import Media

Direction = tuple[int, int, int]
Polarization = Literal["Ez", "Hz", "3D"]
Weighting = Literal["balanced", "plain"]


@dataclass(frozen=True)
class Basis:
    """Integer lattice directions, each standing for an opposite pair, with one positive weight each.

    A direction has no common divisor, and none is repeated or negated. `probes` may be empty.
    """

    directions: tuple[Direction, ...]
    weights: tuple[float, ...]
    weighting: Weighting = "balanced"
    probes: tuple[Direction, ...] = ((1, 1, 0),)


@dataclass(frozen=True)
class MeshOptions:
    """Overrides for an engine with a mesh: `size` in units of a, `memory` in bytes. None is automatic."""

    order: int | None = None
    size: float | None = None
    memory: float | None = None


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
class Cell:
    """One point of a parameter sweep, with all of its frequencies (a/λ₀).

    `materials[i]` fills region i of the geometry; they are distinct, and the first is the host.
    `polarizations` is ("3D",) in 3D and one or both of "Ez" and "Hz", in that order, in 2D.
    `lattice_constant` is a in metres, or None for a cell without units.
    """

    geometry: Geometry
    materials: tuple[Material, ...]
    frequencies: tuple[float, ...]
    polarizations: tuple[Polarization, ...]
    basis: Basis
    tolerance: float
    method: Literal["whitney", "face"] = "whitney"
    engine: str = "auto"
    mesh: MeshOptions = MeshOptions()
    lattice_constant: float | None = None
    incidence: Incidence = Incidence()
    uses_symmetry: bool = True

    @property
    def lattice(self) -> Lattice:
        return self.geometry.lattice

    def media(self, frequency: float) -> Media:
        return tuple(material.medium(frequency) for material in self.materials)

    @cached_property
    def some_media(self) -> tuple[Media, ...]:
        """At the ends and the middle of the sweep: enough to tell which kinds of medium the cell has."""
        picks = dict.fromkeys(self.frequencies[i] for i in (0, len(self.frequencies) // 2, -1))
        return tuple(map(self.media, picks))
