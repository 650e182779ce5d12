"""The job of `whom run` on a cell with an angle of incidence: ζ(k_t) and the surface matrices."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from whitneyhom.jobs.checks import ANGLE, checked_cut
from whitneyhom.reading.study import Study
from whitneyhom.results.result import point_values
from whitneyhom.slab.oblique_zeta import ObliqueHomogenizer
from whitneyhom.sweep.job import CellSolver


class ObliqueSolvers:
    """The solver of each cell of a study. Consecutive cells that differ only in angle share one."""

    def __init__(self, study: Study) -> None:
        self._study, self._last = study, list[ObliqueHomogenizer]()

    def __reduce__(self) -> tuple[Any, ...]:
        return ObliqueSolvers, (self._study,)

    def __call__(self, index: tuple[int, ...]) -> CellSolver:
        study, cell = self._study, self._study.cell(index)
        angle, unlit = (
            cell.incidence.angle or 0.0,
            replace(cell, incidence=replace(cell.incidence, angle=None)),
        )
        if not self._last or self._last[0].cell != unlit:
            self._last.clear()
            is_swept = any(axis.path == ANGLE for axis in study.axes)
            self._last.append(ObliqueHomogenizer(unlit, checked_cut(study, cell, index), is_swept))
        (homogenizer,) = self._last

        def solve(frequencies: list[float]) -> Iterator[tuple[int, dict[str, Any]]]:
            for number, frequency in enumerate(frequencies):
                point, values = homogenizer.point(frequency, angle)
                yield number, point_values(point) | values

        return solve
