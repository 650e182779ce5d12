"""Bloch waves on one mesh: from a reduced basis where that is accurate, and otherwise by a direct solve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.copies import joined
from whitneyhom.waves.fem.bloch import MeshFields
from whitneyhom.waves.fem.blocks import LastFactorization
from whitneyhom.waves.fem.candidates import Choice, projected, select
from whitneyhom.waves.fem.direct import Search, search
from whitneyhom.waves.fem.discretization import Discretization
from whitneyhom.waves.fem.krylov import KrylovSpace
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.operator import WaveOperator
from whitneyhom.waves.fem.projection import Metric, Projection
from whitneyhom.waves.fem.reduced import ReducedBasis
from whitneyhom.waves.fem.sector import Sector
from whitneyhom.waves.fem.sources import Source, Sources
from whitneyhom.waves.fem.steep import LooseCell
from whitneyhom.waves.interface import Opaque, WavePairs
from whitneyhom.waves.selection import TOO_FEW, direction_name

# The residual that is accepted, as a share of the tolerance.
_RESIDUAL = 0.1
# In a sweep a direct solve goes on to this share of that, as later frequencies build on it.
_SNAPSHOT_RESIDUAL = 0.03
# With the factors at hand, a sector is solved as well if it has used up this share of what is accepted.
_NEARLY_DUE = 0.1
# In a reciprocal cell an eigenvalue's error is quadratic in the residual, so probes need less.
_PROBE_RESIDUAL = 3e-3
# From the level of rounding to one that still tells true waves from false ones.
_RESIDUAL_RANGE = 1e-10, 2e-3
# With fewer frequencies, building a reduced basis costs more than it saves.
_SHORTEST_SWEEP = 4

_CLOSED = "a conductor closes the cell, so that no wave gets through"

Entry = WavePairs | SolverError


def _require_open_edges(operator: WaveOperator, directions: Sequence[Direction]) -> None:
    """Where a conductor buries an edge of the cell, the coarse field along it is zero, and ζ infinite."""
    edges = operator.mesh.edges
    felt = (
        np.abs(edges.samples.values[:, 0] * (operator.dofs[edges.samples.elements] >= 0)).sum(axis=1) > 1e-9
    )
    for axis in range(3) if operator.polarization == "3D" else [2]:
        is_transverse = any(np.delete(direction, axis).any() for direction in directions)
        if is_transverse and not felt[(edges.axes == axis) & (edges.kinds == 0)].any():
            raise OutOfReach(
                f"a perfect conductor covers the cell's edges along {'xyz'[axis]}, from which the coarse "
                "fields are taken; move the inclusions away from the cell's corners, or use method: face"
            )


def _due(choices: dict[Sector, Choice], residual: float) -> list[Sector]:
    return [sector for sector, choice in choices.items() if choice.residual > residual]


class BlochSolver:
    """`mesh` may be the part between mirrors; `handle` evaluates the whole cell's fields."""

    def __init__(
        self,
        cell: Cell,
        handle: MeshHandle,
        mesh: Discretization,
        polarization: Polarization,
        last: LastFactorization,
    ) -> None:
        self.cell, self.handle, self._last = cell, handle, last
        self.operator = WaveOperator(mesh, polarization, mesh.space.conductors)
        self._sources = Sources(self.operator, symmetry_of(cell))
        self._reduced: dict[Sector, ReducedBasis] = {}
        self._loose = cache(LooseCell)
        if cell.method == "whitney":
            _require_open_edges(self.operator, cell.basis.directions)

    def solve(
        self, frequencies: Sequence[float], directions: Sequence[Direction], probe: bool
    ) -> list[list[Entry] | SolverError]:
        acceptable = float(np.clip(_RESIDUAL * self.cell.tolerance, *_RESIDUAL_RANGE))
        if probe and self.operator.is_symmetric:
            acceptable = min(_PROBE_RESIDUAL, np.sqrt(acceptable))
        sources = [self._sources.of(direction) for direction in directions]
        sectors = list(dict.fromkeys(source.sector for each in sources for source in each))
        closed: dict[Sector, Entry] = {
            sector: Opaque(_CLOSED) for sector in sectors if self._is_closed(sector)
        }
        sectors = [sector for sector in sectors if sector not in closed]
        points = [(frequency, self.cell.media(frequency)) for frequency in frequencies]
        first = {sector: self._from_basis(sector, points, acceptable) for sector in sectors}
        results: list[list[Entry] | SolverError] = []
        has_grown = False
        for i, point in enumerate(points):
            choices = {sector: first[sector][i] for sector in sectors}
            if has_grown and _due(choices, acceptable):
                choices = {sector: self._from_basis(sector, [point], acceptable)[0] for sector in sectors}
            found = closed | {s: choice.pairs for s, choice in choices.items() if choice.pairs}
            try:
                if _due(choices, acceptable):
                    found |= self._directly(_due(choices, _NEARLY_DUE * acceptable), *point, acceptable)
                    has_grown = True
                results.append([self._entry(each, found) for each in sources])
            except SolverError as error:
                results.append(error.with_traceback(None))  # which would keep the Krylov spaces alive
        return results

    def _entry(self, sources: Sequence[Source], found: dict[Sector, Entry]) -> Entry:
        parts = []
        for source in sources:
            if isinstance(pairs := found[source.sector], SolverError):
                if isinstance(pairs, OutOfReach):
                    raise pairs
                return type(pairs)(f"along {direction_name(source.direction)}, {pairs}")
            parts.append(source.waves(pairs))
        return joined(parts, self.cell.lattice)

    def _fields(
        self, sector: Sector, combine: Callable[[Array], Array], frequency: float, media: Media
    ) -> MeshFields:
        def local(coefficients: Array, phases: Array) -> Array:
            return sector.unglue(combine(coefficients), phases)

        return MeshFields(self.handle, self.operator.polarization, frequency, media, local)

    def _from_basis(
        self, sector: Sector, points: Sequence[tuple[float, Media]], residual: float
    ) -> list[Choice]:
        if not (basis := self._reduced.get(sector)):
            return [Choice()] * len(points)
        fields = partial(self._fields, sector, basis.projection.combine)
        return select(
            sector,
            (projected(basis.projection, basis.near(f, residual), fields(f, media)) for f, media in points),
        )

    def _directly(
        self, sectors: Sequence[Sector], frequency: float, media: Media, acceptable: float
    ) -> dict[Sector, Entry]:
        coefficients, searches = self.operator.coefficients(media, 2 * np.pi * frequency), []
        self._last.prepare(sectors, coefficients, self.cell)
        for sector in sectors:
            projection = Projection(sector, Metric(sector, coefficients))
            fields = self._fields(sector, projection.combine, frequency, media)
            searches.append(Search(KrylovSpace(sector, coefficients, projection.metric), projection, fields))
        sweeping = len(self.cell.frequencies) >= _SHORTEST_SWEEP
        search(searches, self._last, acceptable * (_SNAPSHOT_RESIDUAL if sweeping else 1))
        found: dict[Sector, Entry] = {}
        for sector, each in zip(sectors, searches, strict=True):
            if (pairs := each.choice.pairs) and each.choice.residual <= acceptable:
                vectors = each.projection.combine(pairs.coefficients)
                fields = self._fields(sector, partial(np.matmul, vectors), frequency, media)
                found[sector] = replace(pairs, coefficients=np.eye(vectors.shape[1]), fields=fields)
                if sweeping:
                    self._remember(each.projection, frequency, vectors)
            elif each.is_steep and np.abs(sector.direction).sum() == 1:
                self._last.free()
                found[sector] = self._steeply(sector, frequency, media)
            else:
                found[sector] = each.failure()
        return found

    def _steeply(self, sector: Sector, frequency: float, media: Media) -> Entry:
        try:
            (choice,) = select(
                sector, [self._loose(sector).sampled(self.cell, self.handle, frequency, media)]
            )
        except SolverError as error:
            return error.with_traceback(None)
        return choice.pairs or SolverError(TOO_FEW)

    def _is_closed(self, sector: Sector) -> bool:
        """A wall across one axis stops every wave that advances along it."""
        if not self.operator.mesh.space.conductors:
            return False
        axes = [tuple(axis) for axis in np.eye(3, dtype=int)[np.flatnonzero(sector.direction)].tolist()]
        return any(all(self._loose(s.sector).is_closed for s in self._sources.of(axis)) for axis in axes)

    def _remember(self, source: Projection, frequency: float, vectors: Array) -> None:
        if source.sector not in self._reduced:
            self._reduced[source.sector] = ReducedBasis(Projection(source.sector, source.metric))
        if not np.iscomplexobj(source.vectors):
            # Without loss a wave's conjugate is a wave too, and a real basis is four times cheaper.
            vectors = np.hstack([vectors.real, vectors.imag])
        self._reduced[source.sector].add(frequency, vectors)
