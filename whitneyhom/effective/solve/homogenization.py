"""The solution of a cell at one frequency: its polarizations, put together into one ζ and one `Point`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.model import Cell, Resolution
from whitneyhom.effective.fit.solutions import Solution
from whitneyhom.effective.folding import first_zone
from whitneyhom.effective.quality import indicators
from whitneyhom.effective.quality.entry_errors import entry_errors, imaginary_errors
from whitneyhom.effective.quality.notes import notes
from whitneyhom.effective.solve.batch import Batch
from whitneyhom.results.point import INDICATORS, Point, Status
from whitneyhom.waves.engines import NAMES
from whitneyhom.waves.interface import COMPONENTS, Opaque
from whitneyhom.waves.ladder import Refined
from whitneyhom.whitney.quadrature import grid as grid_points

# In a zone-edge gap, a limit of vanishing loss with a larger error than this has not settled.
_UNSETTLED = 0.1


@dataclass(frozen=True)
class Homogenization:
    """ζ at one frequency. `parts` has the waves, the fit and the error of each polarization.

    `reverse` takes ζ to that of the cell with its bias reversed.
    """

    cell: Cell
    frequency: float
    parts: tuple[Refined[Solution], ...]
    batch: Batch
    reverse: Callable[[Array], Array]

    @cached_property
    def solutions(self) -> list[Solution]:
        return [part.solution for part in self.parts]

    @property
    def resolution(self) -> Resolution:
        """The finest resolution that a polarization reached. `cell.changed(resolution=...)` holds it."""
        return max((part.resolution for part in self.parts), key=lambda r: (NAMES.index(r.engine), r.level))

    @cached_property
    def _blocks(self) -> list[Array]:
        return [
            part.solution.average.zeta
            * (UNKNOWN if part.solution.zone_edge and part.relative_error > _UNSETTLED else 1)
            for part in self.parts
        ]

    @property
    def zeta(self) -> Array:
        """(6, 6). In a zone-edge gap it is the limit of vanishing loss, or NaN if that did not settle."""
        return self._equalized(self._assemble(self._blocks))

    def _equalized(self, matrix: Array, is_error: bool = False) -> Array:
        """The mean of the entries that a 2D laminate's symmetry makes equal, between its two polarizations.

        Each polarization is refined by itself, so that such entries would agree only within their errors.
        """
        laminate = self.solutions[0].method.laminate
        if not (laminate and self.frequency and len(self.parts) == 2):
            return matrix
        if any(laminate.leading in solution.lost for solution in self.solutions):
            return matrix
        shares, known = np.abs(laminate.invariants.projector), np.nan_to_num(matrix)
        if is_error:
            mean = np.maximum(known, (shares @ known.ravel()).reshape(6, 6))
        else:
            mean = laminate.invariants.part_of(known)
        is_unknown = np.isnan(matrix) | ((shares @ np.isnan(matrix).ravel()).reshape(6, 6) > 0)
        return np.where(is_unknown, matrix, mean)

    def zeta_at(self, u: Array) -> Array:
        """ζ(r), (..., 6, 6), at lattice coordinates (..., 3). Fitted to plane waves, it is constant."""
        return self._pointwise(u.shape[:-1], lambda solution: solution.fit.at(u))

    def _on_grid(self, size: int) -> Array:
        centres = (np.arange(size) + 0.5) / size - 0.5
        nodes = [centres, centres, centres if self.cell.lattice.dimension == 3 else np.zeros(1)]
        return self._pointwise(grid_points(nodes).shape[:-1], lambda solution: solution.fit.on_grid(nodes))

    def _pointwise(self, shape: tuple[int, ...], fitted: Callable[[Solution], Array]) -> Array:
        return self._assemble(
            [
                np.broadcast_to(block, (*shape, *block.shape)) if solution.plane_waves else fitted(solution)
                for solution, block in zip(self.solutions, self._blocks, strict=True)
            ]
        )

    def _assemble(self, blocks: Sequence[Array]) -> Array:
        """(..., 6, 6) from each polarization's block. Entries that are unsolved or undetermined are NaN."""
        zeta = np.full((*blocks[0].shape[:-2], 6, 6), UNKNOWN)
        solved = np.concatenate([COMPONENTS[solution.polarization] for solution in self.solutions])
        zeta[..., solved[:, None], solved] = 0
        for solution, block in zip(self.solutions, blocks, strict=True):
            components = np.array(COMPONENTS[solution.polarization])
            zeta[..., components[:, None], components] = block
        for solution in self.solutions:
            if not (determined := solution.average.determined).all():
                missing = np.array(COMPONENTS[solution.polarization])[~determined]
                zeta[..., missing] = UNKNOWN
                if not self.frequency:  # along a conductor the static response is as undefined as the field
                    zeta[..., missing, :] = UNKNOWN
        return zeta

    @property
    def _status(self) -> Status:
        if any(solution.zone_edge for solution in self.solutions):
            return "zone_edge_gap"
        lacks_waves = any(
            not (isinstance(reason, Opaque) or direction in s.unused)
            for s in self.solutions
            for direction, reason in s.lost.items()
        )
        is_coarse = any(part.relative_error > self.cell.tolerance for part in self.parts)
        return "unconverged" if lacks_waves or is_coarse else "ok"

    def point(self, grid: int = 0) -> Point:
        """The result with all its indicators, for which the probe waves are solved. `grid` samples ζ(r)."""
        zeta, solutions = self.zeta, self.solutions
        bases = [solution.basis for solution in solutions]
        qualities, probed = zip(*(self.batch.indicators[solution] for solution in solutions), strict=True)
        values = indicators.matrix_indicators(zeta, qualities, self.reverse(zeta))
        values["out_of_basis"] = max((p.error for p in probed if not np.isnan(p.error)), default=np.nan)
        values["discretization"] = max(part.error for part in self.parts) / max(s.size for s in solutions)
        blocks = list(map(entry_errors, self.parts))
        errors, imaginary = (
            np.where(np.isnan(zeta), np.nan, self._equalized(self._assemble(each).real, is_error=True))
            for each in (blocks, list(map(imaginary_errors, self.parts, blocks)))
        )
        directions = np.concatenate([basis.directions for basis in bases])
        k = np.concatenate([basis.k for basis in bases]) / (2 * np.pi)
        return Point(
            frequency=self.frequency,
            status=self._status,
            zeta=zeta,
            indicators={name: values[name] for name in INDICATORS},
            notes=tuple(dict.fromkeys(notes(self.cell, self.parts, probed, values))),
            engine=", ".join(dict.fromkeys(part.engine for part in self.parts)),
            resolution="; ".join(dict.fromkeys(solution.solver.resolution for solution in solutions)),
            directions=directions,
            polarizations=tuple(basis.polarization for basis in bases for _ in basis.directions),
            k=first_zone(self.cell.lattice, solutions[0].method.short.uniform, directions, k),
            circulations=np.concatenate([basis.circulations for basis in bases]),
            fluxes=np.concatenate([basis.fluxes for basis in bases]),
            pointwise=self._on_grid(grid) if grid else None,
            zeta_error=errors,
            zeta_imag_error=imaginary,
        )
