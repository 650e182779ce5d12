"""Derivatives of the quantities by the position, from differences over steps that stay above the noise.

A new mesh, or one more level of refinement, moves a result by up to its estimated error. A central difference
over a step h then errs by about error / h + h² × variation, which is least near h³ = error / variation.
"""

from collections.abc import Sequence

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.inverse.model import Level, Model, Sample

_SHORTEST_STEP, _LONGEST_STEP = 1e-4, 0.08  # as shares of a range
_REUSED = 0.5  # A known sample stands in for a step's end if it lies within this share of the step from it.


def _step(model: Model, sample: Sample, level: Level, order: int) -> float:
    sizes = np.where(model.variation > 0, model.variation, np.inf)
    noise = np.where(np.isfinite(sample.errors), sample.errors / sizes, model.tolerance(level)).max()
    return float(np.clip(noise ** (1 / (order + 1)), _SHORTEST_STEP, _LONGEST_STEP))


def _end(known: Array, point: Array, axis: int, offset: float, step: float) -> Array:
    """The position at an offset along an axis, or a known one on that axis that is near enough to it."""
    end = point.copy()
    end[axis] += offset
    on_axis = known[np.delete(known == point, axis, axis=1).all(axis=1)]
    distances = np.abs(on_axis[:, axis] - end[axis])
    return on_axis[distances.argmin()] if distances.min(initial=np.inf) < _REUSED * step else end


def slopes(model: Model, samples: Sequence[Sample], level: Level, order: int = 2) -> list[Array]:
    """(targets, varied) at each sample, from `order` more samples along each axis. NaN where all fail.

    Beside a bound or a cell that fails, the difference is one-sided.
    """
    axes = range(len(model.request.varied))
    steps = [_step(model, sample, level, order) for sample in samples]
    found: dict[tuple[int, int], list[Sample]] = {(n, axis): [] for n in range(len(samples)) for axis in axes}
    offsets = {
        (n, axis): [k * steps[n] for k in (1, -1, 2, -2) if 0 <= samples[n].point[axis] + k * steps[n] <= 1]
        for n, axis in found
    }
    while asked := [
        (key, offsets[key].pop(0)) for key in found for _ in offsets[key][: order - len(found[key])]
    ]:
        known = np.reshape([each.point for each in model.known(level) if each.is_valid], (-1, len(axes)))
        ends = []
        for (n, axis), offset in asked:
            ends.append(_end(known, samples[n].point, axis, offset, steps[n]))
            known = np.vstack([known, ends[-1]])  # The next row of a table may use it too.
        for (key, _), sample in zip(asked, model.at(ends, level), strict=True):
            found[key] += [sample] * sample.is_valid
    result = [np.full((len(sample.values), len(axes)), np.nan) for sample in samples]
    for (n, axis), others in found.items():
        if others:
            nodes = [samples[n], *others]
            shifts = [(node.point[axis] - samples[n].point[axis]) / steps[n] for node in nodes]
            polynomial = np.polyfit(shifts, [node.values for node in nodes], len(others))
            result[n][:, axis] = polynomial[-2] / steps[n]
    return result
