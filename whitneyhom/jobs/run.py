"""The job of `whom run`: ζ at every point of a study."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from whitneyhom.effective.solve.homogenizer import Homogenizer, wave_count
from whitneyhom.errors import InputError
from whitneyhom.jobs.checks import ANGLE, checked_cut
from whitneyhom.machine import Cost
from whitneyhom.reading.study import Study
from whitneyhom.results.layout import Layout, SweptAxis
from whitneyhom.results.result import point_values, run_schema
from whitneyhom.results.stored import StoredInput
from whitneyhom.sweep.job import CellSolver, Job
from whitneyhom.waves.engines import cost

# ζ(r) takes 30 to 60 times the storage of the rest of a point, so by default only a small job keeps it.
POINTWISE_POINTS = 32
DEFAULT_GRID = {2: 16, 3: 8}
LARGEST_GRID = {2: 256, 3: 40}  # Both take about 37 MB a point.


def survey(study: Study) -> tuple[Layout, Cost]:
    """The layout of the points, and the highest cost of a cell. A cell that cannot be run is refused here."""
    cells = study.shape
    frequencies, vectors = np.empty((*cells, len(study.frequencies))), np.empty((*cells, 3, 3))
    constants, tolerances = np.empty(cells), np.empty(cells)
    waves, costs, dimensions, lit = 1, set(), set(), set()
    for index in np.ndindex(cells):
        cell = study.cell(index)
        costs.add(cost(cell))
        lit.add(cell.incidence.angle is not None)
        if cell.incidence.angle is not None:
            checked_cut(study, cell, index)
        dimensions.add(cell.lattice.dimension)
        waves = max(waves, wave_count(cell))
        frequencies[index], vectors[index] = cell.frequencies, cell.lattice.matrix
        constants[index], tolerances[index] = cell.lattice_constant or np.nan, cell.tolerance
    if len(dimensions) > 1:
        raise InputError(f"{study.name}: the sweep mixes 2D and 3D cells. Run them apart.")
    if len(lit) > 1:
        raise InputError(f"{study.name}: the sweep mixes cells with and without an angle. Run them apart.")
    axes = tuple(SweptAxis(axis.path, tuple(axis.values), axis.unit or "") for axis in study.axes)
    layout = Layout(
        axes,
        frequencies,
        vectors,
        constants,
        tolerances,
        dimensions.pop(),
        study.spectral_unit,
        waves,
        grid=0,
        oblique=lit.pop(),
    )
    return layout, max(costs, key=lambda each: each.first)


def _solver_of(study: Study, grid: int, index: tuple[int, ...]) -> CellSolver:
    homogenizer = Homogenizer(study.cell(index))

    def solve(frequencies: list[float]) -> Iterator[tuple[int, dict[str, Any]]]:
        return ((number, point_values(point)) for number, point in homogenizer.points(frequencies, grid))

    return solve


def _oblique_job(study: Study, layout: Layout, highest_cost: Cost, grid: int | None) -> Job:
    from whitneyhom.jobs.oblique import ObliqueSolvers

    if grid:
        raise InputError("At an angle of incidence there is no ζ(r). Leave out the grid, or the angle.")
    # The rows are solved afresh at each frequency, and give at most two pairs of waves.
    layout, highest_cost = replace(layout, waves=4), replace(highest_cost, later=highest_cost.first)
    stored, solvers = StoredInput.of(study), ObliqueSolvers(study)
    together = next((number for number, axis in enumerate(study.axes) if axis.path == ANGLE), None)
    return Job(layout, run_schema(layout), stored, study.fingerprint, highest_cost, solvers, together)


def homogenizing_job(study: Study, grid: int | None = None) -> Job:
    layout, highest_cost = survey(study)
    if layout.oblique:
        return _oblique_job(study, layout, highest_cost, grid)
    dimension = layout.dimension
    if grid is None:
        grid = DEFAULT_GRID[dimension] if layout.size <= POINTWISE_POINTS else 0
    if not 0 <= grid <= LARGEST_GRID[dimension]:
        raise InputError(f"The grid of a {dimension}D cell is 0 to {LARGEST_GRID[dimension]}, not {grid}.")
    layout, solver_of = replace(layout, grid=grid), partial(_solver_of, study, grid)
    return Job(layout, run_schema(layout), StoredInput.of(study), study.fingerprint, highest_cost, solver_of)
