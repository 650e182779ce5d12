"""The geometry and the neighbours of flat triangles and tetrahedra, in a periodic mesh."""

from math import factorial

import numpy as np

from whitneyhom.arrays import Array


def simplex_keys(numbers: Array, shifts: Array) -> Array:
    """For each simplex, a row of integers that only its periodic images share with it.

    `numbers` (..., k) name its vertices, with one number for all periodic images of a vertex, and `shifts`
    (..., k, 3) say which image each is.
    """
    order = np.argsort(numbers, axis=-1)
    shifts = np.take_along_axis(shifts.astype(int), order[..., None], -2)
    steps = (shifts - shifts[..., :1, :]).reshape(*numbers.shape[:-1], 3 * numbers.shape[-1])
    return np.concatenate([np.sort(numbers, axis=-1), steps], axis=-1)


def neighbours(numbers: Array, shifts: Array) -> Array:
    """(elements, corners): the element beyond each facet. On a mirror plane that is the element itself."""
    count, corners = numbers.shape
    facets = [np.delete(np.arange(corners), i) for i in range(corners)]
    keys = simplex_keys(numbers[:, facets], shifts[:, facets]).reshape(count * corners, -1)
    order = np.lexsort(keys.T)
    pairs = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
    beyond = np.arange(count * corners)
    beyond[order[pairs]], beyond[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return beyond.reshape(count, corners) // corners


def heights(points: Array) -> Array:
    """(elements, corners): the height of each of the points (elements, corners, dim) over the others."""
    gradients = np.linalg.inv(points[:, 1:] - points[:, :1])
    return 1 / np.linalg.norm(np.dstack([gradients.sum(axis=2), gradients]), axis=1)


def facet_areas(points: Array) -> Array:
    """The area (elements, corners) of the facet opposite each vertex, from (elements, corners, dim)."""
    spans = np.abs(np.linalg.det(points[:, 1:] - points[:, :1]))
    return spans[:, None] / (factorial(points.shape[-1] - 1) * heights(points))
