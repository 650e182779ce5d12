"""Gauss rules on the interval [-½, ½] of a lattice coordinate, and an adaptive cell average."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from math import prod

import numpy as np

from whitneyhom.arrays import Array

Rule = tuple[Array, Array]

# Narrower panels would only resolve rounding.
_NARROWEST_PANEL = 1e-9
# The adaptive rule gives up beyond these, which take about a second.
_MOST_POINTS, _MOST_PANELS = 600_000, 200
# Bounds the memory.
_POINTS_AT_ONCE = 20_000
# A panel is halved if a pole is nearer to its middle than this share of its width, or if it has this share
# of the roughest one's roughness.
_NEAR, _ROUGH = 0.7, 0.3
# Panels may grow by this factor away from a pole, and four Gauss points still give three digits.
_GRADING = 4


@cache
def gauss(order: int) -> Rule:
    """Nodes in [-½, ½], and weights that sum to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return nodes / 2, weights / 2


def grid(nodes: Sequence[Array]) -> Array:
    """(nx, ny, nz, 3): the points of a product grid."""
    points = np.empty((*map(len, nodes), 3))
    points[..., 0], points[..., 1], points[..., 2] = nodes[0][:, None, None], nodes[1][:, None], nodes[2]
    return points


def panel_rule(breaks: Array | None, order: int) -> Rule:
    """A Gauss rule on each panel. None stands for an axis on which nothing depends."""
    if breaks is None:
        return gauss(1)
    nodes, weights = gauss(order)
    widths = (breaks[1:] - breaks[:-1])[:, None]
    return (breaks[:-1, None] + widths * (nodes + 0.5)).ravel(), (widths * weights).ravel()


def graded_breaks(poles: Sequence[complex]) -> Array:
    """Panel ends, such that no panel is much wider than its distance from a pole in the complex plane."""
    breaks, pending = [-0.5], [0.5]
    poles = [pole for pole in poles if abs(pole) < 1]
    while pending:
        middle, width = (breaks[-1] + pending[-1]) / 2, pending[-1] - breaks[-1]
        if width > _NARROWEST_PANEL and any(abs(pole - middle) < _NEAR * width for pole in poles):
            pending.append(middle)
        else:
            breaks.append(pending.pop())
    return np.array(breaks)


def graded_rules(poles: Array) -> Rule:
    """Nodes and weights (..., n) of rules that close in on poles (..., m). They give about three digits."""
    nearest = poles.real.clip(-0.5, 0.5)
    clearance = np.abs(poles - nearest).clip(_NARROWEST_PANEL, 1)
    levels = int(np.ceil(np.log(clearance.min()) / -np.log(_GRADING))) or 1
    steps = clearance[..., None] ** np.linspace(1, 0, levels + 1)
    ends = (nearest[..., None] + np.concatenate([-steps, steps], axis=-1)).reshape(*poles.shape[:-1], -1)
    ends = np.concatenate([ends, nearest], axis=-1)
    breaks, (nodes, weights) = np.sort(ends.clip(-0.5, 0.5))[..., None], gauss(4)
    widths, shape = np.diff(breaks, axis=-2), (*poles.shape[:-1], -1)
    return (breaks[..., :-1, :] + widths * (nodes + 0.5)).reshape(shape), (widths * weights).reshape(shape)


def slices(rules: Sequence[Rule], sets: int = 1) -> Iterator[tuple[list[Array], Array]]:
    """The product rule in pieces of bounded size: each axis's nodes, and the weights on their grid."""
    (x, wx), (y, wy), (z, wz) = rules
    step = max(1, _POINTS_AT_ONCE // (sets * len(y) * len(z)))
    for start in range(0, len(x), step):
        part = slice(start, start + step)
        yield [x[part], y, z], wx[part, None, None] * wy[:, None] * wz


def adaptive_average(
    function: Callable[[list[Array]], Array], breaks: list[Array | None], tolerance: float
) -> tuple[Array, float, list[Array | None]]:
    """The cell average of a matrix function, its estimated error, and the panels that gave it.

    `function` maps three arrays of nodes to its values on their grid, (nx, ny, nz, rows, columns). Two Gauss
    orders give the error; the roughest panels are halved until it is below `tolerance`, relative to
    max(1, ‖average‖), or the grid grows too large. The caller must look at the error.
    """
    order = int(np.clip(-np.log10(tolerance) - 1, 3, 8))
    breaks = list(breaks)
    while True:
        rough = _marginals(function, [panel_rule(b, order) for b in breaks])[0].sum(axis=0)
        marginals = _marginals(function, [panel_rule(b, order + 2) for b in breaks])
        average = marginals[0].sum(axis=0)
        error = float(np.linalg.norm(average - rough))
        if not error > tolerance * max(1.0, np.abs(average).max()):
            return average, error, breaks
        finer = _halve_roughest(breaks, marginals, order + 2)
        panels = [len(b) - 1 for b in finer if b is not None]
        too_narrow = any(np.diff(b).min() < _NARROWEST_PANEL / 100 for b in finer if b is not None)
        if (
            too_narrow
            or prod(panels) * (order + 2) ** len(panels) > _MOST_POINTS
            or sum(panels) > _MOST_PANELS
        ):
            return average, error, breaks
        breaks = finer


def _marginals(function: Callable[[list[Array]], Array], rules: Sequence[Rule]) -> list[Array]:
    """For each axis, the weighted values summed over the other two: (nodes, rows, columns)."""
    along_x, along_y, along_z = [], [], []
    for nodes, weights in slices(rules):
        terms = function(nodes) * weights[..., None, None]
        plane = terms.sum(axis=2)
        along_x.append(plane.sum(axis=1))
        along_y.append(plane.sum(axis=0))
        along_z.append(terms.sum(axis=(0, 1)))
    return [np.concatenate(along_x), np.sum(along_y, axis=0), np.sum(along_z, axis=0)]


def _halve_roughest(breaks: list[Array | None], marginals: list[Array], order: int) -> list[Array | None]:
    """A panel's roughness is the size of its two highest Legendre moments."""
    highest = np.polynomial.legendre.legvander(2 * gauss(order)[0], order - 1)[:, -2:]
    roughness = {
        axis: np.linalg.norm(highest.T @ marginals[axis].reshape(len(ends) - 1, order, -1), axis=(1, 2))
        for axis, ends in enumerate(breaks)
        if ends is not None
    }
    limit = _ROUGH * max(panels.max() for panels in roughness.values())
    return [
        None if ends is None else np.union1d(ends, ((ends[1:] + ends[:-1]) / 2)[roughness[axis] >= limit])
        for axis, ends in enumerate(breaks)
    ]
