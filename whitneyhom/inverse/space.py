"""The coarse search with several parameters or targets: least squares within bounds, from several starts."""

import itertools
from contextlib import suppress

import numpy as np
from scipy.optimize import least_squares

from whitneyhom.arrays import Array
from whitneyhom.inverse.line import Candidates
from whitneyhom.inverse.model import Model, Sample
from whitneyhom.inverse.slopes import slopes

_SAME = 0.02  # Solutions within this share of every range are one.
_APART = 0.25  # A new start is at least this share of some range from the earlier starts and their ends.
_SCANNED_CORNERS = 8
_LEAST_PROGRESS = 1e-4  # A search ends at a step this small, or at such a share of its squared miss.
# By whether the cell is costly: the scan's samples for each parameter, the starts, and the steps from each.
_SCANNED, _STARTS, _STEPS = {False: 8, True: 2}, {False: 4, True: 2}, {False: 40, True: 12}


class _Met(Exception):
    """The targets are met as closely as the coarse solves can tell."""


def _misfit(model: Model, sample: Sample, wanted: Array) -> float:
    return (
        float(np.linalg.norm((sample.values - wanted) / model.scale(wanted))) if sample.is_valid else np.inf
    )


def _scan(model: Model) -> None:
    """The file's own values, and a Latin hypercube, which puts a sample in every slice of each range."""
    size, draw = len(model.request.varied), np.random.default_rng(0)
    count = _SCANNED[model.is_costly] * size
    points = [model.request.start, *((np.argsort(draw.random((count, size)), axis=0) + 0.5) / count)]
    if not model.is_costly and 2**size <= _SCANNED_CORNERS:
        points += map(np.array, itertools.product((0.0, 1.0), repeat=size))
    model.at(points, "coarse")


def _descend(model: Model, start: Sample, wanted: Array) -> Sample:
    """The best sample on the way down from a start. SciPy shortens a step that ends in a cell that fails."""
    scale, visited = model.scale(wanted), [start]

    # The solver's variables run from 1 to 2, since it takes its first step and its tolerance from their size.
    def misses(x: Array) -> Array:
        (sample,) = model.at([x - 1], "coarse")
        visited.append(sample)
        if (np.abs(sample.values - wanted) <= model.goal(sample, wanted, "coarse")).all():
            raise _Met
        return (sample.values - wanted) / scale

    def jacobian(x: Array) -> Array:
        (found,) = slopes(model, model.at([x - 1], "coarse"), "coarse", order=1)
        return np.nan_to_num(found) / scale[:, None]

    limits = {"xtol": _LEAST_PROGRESS, "ftol": _LEAST_PROGRESS, "max_nfev": _STEPS[model.is_costly]}
    with suppress(_Met):
        least_squares(misses, start.point + 1, jacobian, (1, 2), "dogbox", gtol=1e-14, **limits)
    return min(visited, key=lambda sample: _misfit(model, sample, wanted))


def _candidates(model: Model, wanted: Array, wants_all: bool) -> Candidates:
    request = model.request
    is_open = len(request.varied) > len(request.targets)
    starts = sorted(model.known("coarse"), key=lambda sample: _misfit(model, sample, wanted))
    if wants_all or is_open:  # The solution nearest to the file's own values is the one to prefer.
        starts = [*model.at([request.start], "coarse"), *starts]
    tried: list[Sample] = []
    ends: list[Sample] = []
    solutions: list[Sample] = []
    for start in (sample for sample in starts if sample.is_valid):
        if any(np.abs(start.point - other.point).max() < _APART for other in (*tried, *ends)):
            continue
        tried.append(start)
        ends.append(end := _descend(model, start, wanted))
        is_new = all(np.abs(end.point - other.point).max() > _SAME for other in solutions)
        if is_new and (np.abs(end.values - wanted) <= model.noise(end, wanted, "coarse")).all():
            solutions.append(end)
        if len(tried) == _STARTS[model.is_costly] or (solutions and (is_open or not wants_all)):
            break
    return Candidates(solutions or [min(model.known("coarse"), key=lambda s: _misfit(model, s, wanted))])


def search_space(model: Model) -> list[Candidates]:
    """The candidates of each row; none at all if every cell failed.

    A row of a table starts from the best sample of the rows before it, and ends at its first solution.
    """
    _scan(model)
    if not any(sample.is_valid for sample in model.known("coarse")):
        return []
    model.measure()
    rows = model.request.wanted
    return [_candidates(model, wanted, len(rows) == 1 and not model.is_costly) for wanted in rows]
