"""A plane's current blurred by the Gaussian (E²/π) exp(-E²R²), at a corner of the cell and along its edges.

Green's theorem turns each integral over a triangle into integrals along its sides, so the Gaussian may be
far narrower or far wider than the triangle.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import erf, owens_t, roots_legendre

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents.functions import Currents
from whitneyhom.waves.moments.currents.periodic import Laurent, cross, shifts_within

_RANGE = 4.5  # ER at which the Gaussian is cut off; it is 2e-9 there
# Gauss's rules for stretches of a side up to these lengths times E, and for all others; good to about 1e-9.
_LENGTHS, _RULES = (0.1, 0.7, 2.5), tuple(map(roots_legendre, (3, 5, 10, 24)))


def blurred(currents: Currents, corner: Any, sharpness: Any) -> Laurent:
    """(6 n, functions): six rows for each of the n values of E in `sharpness`.

    They are the divergence and the curl of the blurred current at `corner`, and then its mean (x, y) along
    the first and along the second lattice vector from there.
    """
    lattice, corners = currents.lattice, currents.mesh.corners - corner
    none = np.zeros(0, int)
    entries = [(none, none, np.zeros(0), np.zeros((0, 2), int))]
    for number, sharp in enumerate(sharpness if len(corners) else ()):
        for row, vector in enumerate((None, *lattice)):
            # The rows of `axes` point along the edge and across it.
            length = 0.0 if vector is None else float(np.linalg.norm(vector))
            axes = np.eye(2) if vector is None else np.array([vector, vector[::-1] * [-1, 1]]) / length
            triangles, shifts = _near(corners @ axes.T, lattice @ axes.T, length, _RANGE / sharp)
            images = corners[triangles] + (shifts @ lattice)[:, None]
            if vector is None:
                values = _at_origin(images, sharp)
            else:
                values = np.zeros((len(images), 2, 3))
                moments = _along_edge(images @ axes.T, length, sharp)
                values[:, [0, 1], [0, 1]], values[:, :, 2] = moments[:, :1], moments[:, 1:] @ axes
            image, line, column = np.nonzero(values)
            places = 6 * number + 2 * row + line, 3 * triangles[image] + column
            entries.append((*places, values[image, line, column], shifts[image]))
    shape = 6 * len(sharpness), 3 * len(corners)
    rows, columns, values, shifts = map(np.concatenate, zip(*entries, strict=True))
    return Laurent.of_entries(lattice, shape, rows, columns, values, shifts) @ currents.coefficients


def _near(corners: Array, lattice: Array, length: float, reach: float) -> tuple[Array, Array]:
    """The triangles, and their shifts, that may come within `reach` of the x axis from 0 to `length`."""
    low, high = -reach - corners.max(axis=1), np.array([length, 0]) + reach - corners.min(axis=1)
    shifts = shifts_within(low.min(axis=0), high.max(axis=0), lattice)
    offsets = (shifts @ lattice)[:, None]
    image, triangles = np.nonzero(((offsets > low) & (offsets < high)).all(axis=2))
    return triangles, shifts[image]


def _at_origin(corners: Array, sharp: float) -> Array:
    """(triangles, 2, 3) the divergence and the curl for the currents (1, 0), (0, 1) and r - centroid."""
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(sides, axis=2)
    tangents = sides / lengths[..., None]
    across = cross(corners, tangents)
    along = (corners * tangents).sum(axis=2) + np.stack([0 * lengths, lengths])
    # The Gaussian's integral over the wedge between the origin and a side is given by Owen's T function.
    slopes = np.divide(along, across, out=np.zeros_like(along), where=across != 0)
    wedges = np.arctan(slopes) / (2 * np.pi) - owens_t(np.sqrt(2) * sharp * across, slopes)
    # The curl lies on the sides, where the tangential current ends. These are ∫ g ds and ∫ g s ds.
    height = np.exp(-((sharp * across) ** 2))
    mean = height * sharp / (2 * np.sqrt(np.pi)) * np.diff(erf(sharp * along), axis=0)[0]
    moment = -height / (2 * np.pi) * np.diff(np.exp(-((sharp * along) ** 2)), axis=0)[0]
    centroids = (corners.mean(axis=1, keepdims=True) * tangents).sum(axis=2)
    values = np.zeros((len(corners), 2, 3))
    values[:, 0, 2] = 2 * (wedges[1] - wedges[0]).sum(axis=1)
    values[:, 1, :2] = -(mean[..., None] * tangents).sum(axis=1)
    values[:, 1, 2] = -(moment - centroids * mean).sum(axis=1)
    return values


def _along_edge(corners: Array, length: float, sharp: float) -> Array:
    """(triangles, 3) the integrals of 1 and r - centroid times the Gaussian, smeared from 0 to `length`."""
    centroids, moments = corners.mean(axis=1), np.zeros((len(corners), 3))
    for triangle, (x, y), weights in _nodes_on_sides(corners, length, sharp):
        middle, (plain, linear) = centroids[triangle].T, np.zeros((2, *x.shape))
        for end, sign in ((0, 1), (length, -1)):
            # The antiderivatives in x of erf(E (x - end)), and of that times x - the centroid's x.
            past = x - end
            step, bell = (
                sign * erf(sharp * past),
                sign * np.exp(-((sharp * past) ** 2)) / (sharp * np.pi**0.5),
            )
            first = past * step + bell
            plain += first
            linear += (past / 2 + end - middle[0]) * first - step / (4 * sharp**2)
        weights = weights * np.exp(-((sharp * y) ** 2)) * sharp / (2 * np.pi**0.5 * length)
        for column, values in enumerate((plain, linear, plain * (y - middle[1]))):
            moments[:, column] += np.bincount(triangle, (weights * values).sum(axis=0), len(corners))
    return moments


def _nodes_on_sides(corners: Array, length: float, sharp: float) -> Iterator[tuple[Array, Array, Array]]:
    """Rules for ∮ dy near the x axis: the triangles (n,), the nodes (2, order, n) and their weights."""
    reach, starts = _RANGE / sharp, corners.reshape(-1, 2)
    sides = np.roll(corners, -1, axis=1).reshape(-1, 2) - starts
    slanted = np.flatnonzero(sides[:, 1])
    starts, sides = starts[slanted].T, sides[slanted].T
    first, last = np.sort(np.clip((np.array([[-reach], [reach]]) - starts[1]) / sides[1], 0, 1), axis=0)
    # Each side is cut where it enters and leaves the neighbourhoods of the edge's two ends.
    limits = np.array([-reach, reach, length - reach, length + reach])[:, None] - starts[0]
    cuts = np.divide(limits, sides[0], out=np.zeros_like(limits), where=sides[0] != 0)
    cuts = np.sort(np.vstack([first, np.clip(cuts, first, last), last]), axis=0)
    stretch, side = np.nonzero(np.diff(cuts, axis=0))
    low, widths = cuts[stretch, side], cuts[stretch + 1, side] - cuts[stretch, side]
    kinds = np.searchsorted(_LENGTHS, sharp * widths * np.hypot(*sides[:, side]))
    for kind, (nodes, weights) in enumerate(_RULES):
        own, chosen = kinds == kind, side[kinds == kind]
        shares = low[own] + widths[own] * (nodes[:, None] + 1) / 2
        points = starts[:, None, chosen] + shares * sides[:, None, chosen]
        yield slanted[chosen] // 3, points, weights[:, None] * widths[own] * sides[1, chosen] / 2
