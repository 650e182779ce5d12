"""The waves of some sectors: from a reduced basis where that is accurate, and otherwise by a direct solve."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Cell
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.fem.bloch.candidates import Choice, MeshFields, projected, select
from whitneyhom.waves.fem.bloch.factors import LastFactorization
from whitneyhom.waves.fem.bloch.krylov import KrylovSpace, Search, search
from whitneyhom.waves.fem.bloch.projection import Metric, Projection, ReducedBasis
from whitneyhom.waves.fem.bloch.sources import Entry
from whitneyhom.waves.fem.bloch.steep import UngluedCell
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.selection import RULES, TOO_FEW

# In a sweep a direct solve goes on to this share of the accepted residual, as later frequencies build on it.
_SNAPSHOT_RESIDUAL = 0.03
# Once one sector needs a full solve, so does any whose residual is above this share of the accepted one.
_NEARLY_DUE = 0.1
# The error that a reduced basis leaves in ζ may be this many times the accepted residual.
LARGEST_GAIN = 5
# With fewer frequencies, building a reduced basis costs more than it saves.
_SHORTEST_SWEEP = 4


class SectorSolver:
    """The solver of one operator's sectors, at any frequency. `handle` evaluates the whole cell's fields.

    errors: for each frequency of the last call, the relative error that its waves' residuals leave in ζ.
    """

    def __init__(
        self, cell: Cell, handle: MeshHandle, operator: WaveOperator, last: LastFactorization
    ) -> None:
        self.cell, self.handle, self.operator, self._last = cell, handle, operator, last
        self._rule = RULES[cell.basis.pick]
        self._reduced: dict[Sector, ReducedBasis] = {}
        self.errors: dict[float, float] = {}
        self._frequencies = set(cell.frequencies)  # which grows by any others that are asked for
        self.unglued = cache(UngluedCell)

    def solve(
        self, sectors: Sequence[Sector], frequencies: Sequence[float], acceptable: float
    ) -> list[dict[Sector, Entry] | SolverError]:
        """For each frequency, the waves with residuals up to `acceptable`."""
        self._frequencies.update(frequencies)
        points = [(frequency, self.cell.media(frequency)) for frequency in frequencies]
        first = {sector: self._from_basis(sector, points, acceptable) for sector in sectors}
        results: list[dict[Sector, Entry] | SolverError] = []
        has_grown, self.errors = False, {}
        for i, point in enumerate(points):
            choices = {sector: first[sector][i] for sector in sectors}
            if has_grown and self._due(choices, acceptable):
                choices = {sector: self._from_basis(sector, [point], acceptable)[0] for sector in sectors}
            found: dict[Sector, Entry] = {s: choice.pairs for s, choice in choices.items() if choice.pairs}
            due = self._due(choices, _NEARLY_DUE * acceptable) if self._due(choices, acceptable) else []
            self.errors[point[0]] = max(
                (self._error(choices[s]) for s in sectors if s not in due), default=0.0
            )
            try:
                results.append(found | self._directly(due, *point, acceptable) if due else found)
                has_grown |= bool(due)
            except SolverError as error:
                results.append(error.with_traceback(None))  # which would keep the Krylov spaces alive
        return results

    def _error(self, choice: Choice) -> float:
        """The relative error of ζ. `method: face` does not read the waves on the cell's edges."""
        return max(choice.residual, choice.on_edges if self.cell.method == "whitney" else 0.0)

    def _due(self, choices: dict[Sector, Choice], residual: float) -> list[Sector]:
        """The sectors that need a full solve, since their waves are less accurate than this residual asks."""
        return [
            s
            for s, each in choices.items()
            if max(each.residual, self._error(each) / LARGEST_GAIN) > residual
        ]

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
            self._rule,
        )

    def _directly(
        self, sectors: Sequence[Sector], frequency: float, media: Media, acceptable: float
    ) -> dict[Sector, Entry]:
        """The waves of these sectors from a full solve. In a sweep they also join the reduced bases."""
        coefficients, searches = self.operator.coefficients(media, 2 * np.pi * frequency), []
        self._last.prepare(sectors, coefficients, self.cell)
        for sector in sectors:
            projection = Projection(sector, Metric(sector, coefficients))
            fields = self._fields(sector, projection.combine, frequency, media)
            space = KrylovSpace(sector, coefficients, projection.metric)
            searches.append(Search(space, projection, fields, self._rule))
        sweeping = len(self._frequencies) >= _SHORTEST_SWEEP
        search(searches, self._last, acceptable * (_SNAPSHOT_RESIDUAL if sweeping else 1), self.cell)
        found: dict[Sector, Entry] = {}
        for sector, each in zip(sectors, searches, strict=True):
            if (pairs := each.choice.pairs) and each.choice.residual <= acceptable:
                vectors = each.projection.combine(pairs.coefficients)
                fields = self._fields(sector, partial(np.matmul, vectors), frequency, media)
                found[sector] = replace(pairs, coefficients=np.eye(vectors.shape[1]), fields=fields)
                self.errors[frequency] = max(self.errors[frequency], self._error(each.choice))
                if sweeping:
                    self._remember(each.projection, frequency, each.projection.combine(each.rivals(pairs)))
            elif isinstance(failure := each.failure(), OutOfReach):
                raise failure
            elif each.is_steep and np.abs(sector.direction).sum() == 1:
                self._last.free()
                found[sector] = self._steeply(sector, frequency, media)
            else:
                found[sector] = failure
        return found

    def _steeply(self, sector: Sector, frequency: float, media: Media) -> Entry:
        try:
            sampled = self.unglued(sector).sampled(self.cell, self.handle, frequency, media)
            (choice,) = select(sector, [sampled], self._rule)
        except OutOfReach:
            raise
        except SolverError as error:
            return error.with_traceback(None)
        return choice.pairs or SolverError(TOO_FEW)

    def _remember(self, source: Projection, frequency: float, vectors: Array) -> None:
        """Add the waves `vectors` of a full solve to the reduced basis of their sector."""
        if source.sector not in self._reduced:
            self._reduced[source.sector] = ReducedBasis(Projection(source.sector, source.metric))
        if not np.iscomplexobj(source.vectors):
            # Without loss a wave's conjugate is a wave too, and a real basis is four times cheaper.
            vectors = np.hstack([vectors.real, vectors.imag])
        self._reduced[source.sector].add(frequency, vectors)
