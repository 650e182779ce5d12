"""What an engine offers: ever finer solvers, giving Bloch waves, static fields and the rows of a slab."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol, runtime_checkable

import numpy as np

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
    """Evaluates the microscopic fields e and h of waves, each given by a column of an engine's unknowns."""

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        """(points, 6, waves): e and h at Cartesian points (points, 3) in the cell. `phases` is θ."""

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        """(waves, 6): the cell means of e exp(-ik·r) and h exp(-ik·r), for k (waves, 3)."""


@dataclass(frozen=True)
class EntryFace:
    """The fields (frequencies, samples, 6, waves) on the face where waves enter: the low one of `axis`.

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
    phases_with_loss: maps indices of frequencies to their θ in `slightly_lossy` materials, in any order.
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

    index: (waves,), the place of each wave among the `Candidates`.
    phases, corner, coefficients, fields: as in `Candidates`, for these waves at this frequency.
    amplitudes: (waves, 6), the transverse part of the mean of (e, h) exp(-ik·r) on the entry faces.
    coupling: the smallest share of any of the waves that is uniform over the entry face.
    tied: another wave also couples to a plane wave and decays exactly as slowly, so the choice is not unique.
    zone_edge: a wave lies in a lossless Bragg gap. Its Re θ = ±π has the sign that vanishing loss gives.
    others: (2, n), θ of the forward and of the backward waves that a plane wave launches too, but that were
        not chosen. NaN pads the rows.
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
    others: Array = field(default_factory=lambda: np.zeros((2, 0), complex))


class Opaque(SolverError):
    """No wave along one direction gets through the cell, or couples to a plane wave."""


@dataclass(frozen=True)
class Statics:
    """Static fields. Each has a unit circulation along one lattice vector and none along the others.

    applied: (problems,), 0 to 2 for e along that vector and 3 to 5 for h. A field that a perfect conductor
        shorts out is missing, and `remarks` says why.
    means: (problems, 6), the cell means of d and b, which fix their fluxes.
    fields: maps Cartesian points (n, 3) in the cell to e and h, (n, 6, problems).
    """

    applied: Array
    means: Array
    fields: Callable[[Array], Array]
    remarks: tuple[str, ...] = ()


SHORTED = (
    "A perfect conductor runs through the lattice, so the static ε is infinite along it and given as NaN."
)
LOOPS = (
    "A perfect conductor forms a closed loop, whose persistent current the static problem leaves out, so μ "
    "is given as NaN; use a small frequency such as 0.01 instead."
)


@dataclass(frozen=True)
class Contraction:
    """How fast a resolution converges: it is expected to keep `share` of the previous one's error.

    erratic: a relative change below this may be small by chance, as errors of several kinds cancel. In a
        larger change a single error term dominates, whose rate is known.
    pace: takes the ratio of the last two changes to the share that it shows. It is 1 if the steps are even.
    hopeless: a relative error above this is beyond what the finer resolutions can make useful.
    """

    share: float
    erratic: float = float("inf")
    pace: float = 1.0
    hopeless: float = float("inf")


class Solver(Protocol):
    """An engine at one resolution, for any frequency in the cell's band.

    resolution: a description for the user, as in "order 4, 9,120 unknowns".
    takes_batches: many frequencies at once cost little more than one.
    has_expensive_probes: the probe waves would cost more than the basis.
    """

    resolution: str
    contraction: Contraction
    takes_batches: bool
    has_expensive_probes: bool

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

    def error_floor(self, frequency: float, size: float = 1.0) -> tuple[float, str]:
        """The absolute error, in a ζ of this size, that all resolutions share; and its cause."""


class RowSolver(Protocol):
    """One layer of cells in a slab, at one frequency and resolution. `lit` gives its equations at an angle.

    error_floor: the relative error that all resolutions share, and its cause.
    """

    resolution: str
    contraction: Contraction
    error_floor: tuple[float, str]

    def lit(self, light: Light) -> LitRow: ...


@runtime_checkable
class SingleRows(Protocol):
    """A `RowSolver` whose row has fewer traces, or is more general, when it is the only one in the slab.

    The row from `alone` gives the slab's amplitudes, but not the fields outside it.
    """

    def alone(self, light: Light) -> LitRow: ...


class Engine(Protocol):
    """A method of solution. Its iterators run from coarse to fine, and end with OutOfReach and the reason."""

    def solvers(self, frequency: float, polarization: Polarization) -> Iterator[Solver]: ...

    def rows(
        self, cut: Cut, frequency: float, polarization: Polarization, oblique: bool
    ) -> Iterator[RowSolver]:
        """Without `oblique`, the caller promises to ask only for normal incidence."""


@dataclass(frozen=True)
class Offer:
    """What the registry knows of an engine before it is imported.

    build: makes the engine for a cell. costs: the expected cost of a solve, by the cell's dimension.
    objection: why it cannot solve a cell, if so. missing: what it lacks on this machine, if anything.
    warm_up: starts loading its libraries in the background.
    has_mesh: it obeys `mesh.order` and `mesh.size`.
    batch: the largest number of frequencies that it solves at once.
    spread: its batches should start small and span the whole sweep, rather than hold neighbours.
    is_sharpest: where it runs out of resolutions, the next engine would not reach the tolerance either.
    """

    build: Callable[[Cell], Engine]
    costs: dict[int, Cost]
    objection: Callable[[Cell], str | None] = lambda cell: None
    missing: Callable[[], str | None] = lambda: None
    warm_up: Callable[[], None] = lambda: None
    has_mesh: bool = False
    batch: int = 1
    spread: bool = False
    is_sharpest: bool = False
