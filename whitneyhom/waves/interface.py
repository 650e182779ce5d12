"""What an engine offers: ever finer solvers, giving Bloch waves, static fields and the rows of a slab."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.errors import SolverError
from whitneyhom.machine import Cost
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow

# The components of (E, H) that each polarization has.
COMPONENTS: dict[Polarization, list[int]] = {"Ez": [2, 3, 4], "Hz": [0, 1, 5], "3D": [0, 1, 2, 3, 4, 5]}


class Fields(Protocol):
    """The fine fields of some waves. A wave is a column of `coefficients`, in the engine's own terms."""

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        """(points, 6, waves): e and h at Cartesian points (points, 3) in the cell. `phases` is θ."""

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        """(waves, 6): the cell means of e exp(-ik·r) and h exp(-ik·r), for k (waves, 3)."""


@dataclass(frozen=True)
class EntryFace:
    """Fields (frequencies, samples, 6, waves) on the low face of `axis`.

    u (samples, 3) holds lattice coordinates, and `weights` (samples,) give the mean over the face.
    """

    axis: int
    u: Array
    weights: Array
    fields: Array


@dataclass(frozen=True)
class Candidates:
    """The Bloch waves found along a direction p, in both senses. Their factors are exp(iθpᵢ).

    phases: (frequencies, waves) θ, with |Re θ| <= π; NaN pads a short row.
    corner: (frequencies, waves, 2, 3), circulations of e and h on the edges that leave the low corner.
    faces: one for each axis with pᵢ ≠ 0.
    coefficients, fields: (frequencies, n, waves), and what turns them into fields at each frequency.
    phases_with_loss: gives θ at some of the frequencies for `slightly_lossy` materials, in any order.
    """

    direction: Direction
    phases: Array
    corner: Array
    faces: tuple[EntryFace, ...]
    coefficients: Array
    fields: Sequence[Fields]
    phases_with_loss: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class WavePairs:
    """The chosen waves of one direction and frequency: the forward ones, then their opposites in that order.

    In a cell that is not reciprocal, opposite waves differ in |θ|.

    index: (waves,) into the candidates, whose `phases`, `corner` and `coefficients` are taken over. At the
        zone edge Re θ = ±π has the sign that vanishing loss gives it.
    amplitudes: (waves, 6), the transverse part of the mean of (e, h) exp(-ik·r) on the entry faces.
    coupling: the least uniform share among the waves.
    tied: another wave couples and decays exactly as slowly.
    """

    direction: Direction
    index: Array
    phases: Array
    corner: Array
    amplitudes: Array
    coefficients: Array
    fields: Fields
    coupling: float
    tied: bool
    zone_edge: bool


class Opaque(SolverError):
    """No wave along one direction gets through the cell, or couples to a plane wave."""


@dataclass(frozen=True)
class Statics:
    """Static cell problems. Each has a unit circulation along one lattice vector and none along the others.

    applied: (problems,), 0 to 2 for e along that vector and 3 to 5 for h. A field that a perfect conductor
        shorts out is missing, and `gaps` says why.
    means: (problems, 6), the cell means of d and b, which fix their fluxes.
    """

    applied: Array
    means: Array
    fields: Callable[[Array], Array]
    gaps: tuple[str, ...] = ()


SHORTED = (
    "A perfect conductor runs through the lattice, so the static ε is infinite along it and given as NaN."
)


@dataclass(frozen=True)
class Contraction:
    """The share of the previous resolution's error that this one is expected to keep.

    A relative change up to `erratic` may be small by chance. Above it one known term rules the error.
    """

    share: float
    erratic: float = float("inf")


class Solver(Protocol):
    """One resolution. With `takes_batches`, many frequencies at once cost little more than one.

    With `has_dear_probes`, the probe waves would cost more than the basis.
    """

    resolution: str
    contraction: Contraction
    takes_batches: bool
    has_dear_probes: bool

    def waves(
        self,
        frequencies: Sequence[float],
        polarization: Polarization,
        directions: Sequence[Direction],
        probe: bool = False,
    ) -> Sequence[Sequence[WavePairs | SolverError] | SolverError]:
        """For each frequency, an entry for each direction. With `probe`, only the phases need be accurate.

        A direction without waves has the reason as its entry: `Opaque` if no finer resolution will find any.
        """

    def statics(self, polarization: Polarization) -> Statics: ...

    def unresolved(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        """An error that comparing resolutions cannot see, in a ζ of this size, and its cause."""


class RowSolver(Protocol):
    """One resolution of a row at one frequency. `hidden_error` is as `Solver.unresolved` gives it."""

    resolution: str
    contraction: Contraction
    hidden_error: tuple[float, str]

    def lit(self, light: Light) -> LitRow: ...


class Engine(Protocol):
    """Both ladders run from coarse to fine. When they can go no finer, OutOfReach gives the reason."""

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[Solver]: ...

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[RowSolver]:
        """Unless `oblique`, the only angle will be 0."""


@dataclass(frozen=True)
class Offer:
    """What the registry knows of an engine before it is imported.

    costs: by the cell's dimension.
    objection: why it cannot solve a cell, if so. missing: what it lacks on this machine, if anything.
    warm_up: begins whatever it can load in the background.
    has_mesh: it obeys `mesh.order` and `mesh.size`.
    batch: how many frequencies it wants at once, at most.
    spread: it wants them spread over the sweep, in batches that start small, rather than as neighbours.
    """

    build: Callable[[Cell], Engine]
    costs: dict[int, Cost]
    objection: Callable[[Cell], str | None] = lambda cell: None
    missing: Callable[[], str | None] = lambda: None
    warm_up: Callable[[], None] = lambda: None
    has_mesh: bool = False
    batch: int = 1
    spread: bool = False
