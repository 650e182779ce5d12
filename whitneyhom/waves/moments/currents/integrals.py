"""The interactions of currents and of charges at short range, with the kernel g = erfc(Eρ)/4πρ.

ρ is the distance in space between points of two parallel planes, or of one. For a close pair of triangles
1/ρ is integrated exactly over the larger, however thin it is, and the result by a rule over the smaller.
All else is smooth. The rules have the symmetries of a triangle, so the matrices have those of the mesh.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import erf, erfc

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents.functions import Currents
from whitneyhom.waves.moments.currents.mesh import areas_of
from whitneyhom.waves.moments.currents.periodic import Laurent, shifts_within
from whitneyhom.waves.moments.currents.quadrature import SEVEN_POINTS, THREE_POINTS, Rule, symmetric_rule

_RANGE = 3.2  # Eρ at which the kernel is cut off; erfc is 6e-6 there
# The limits below leave errors of about 1e-5 in a polarizability, and 2e-4 on the thinnest traces.
# A triangle's radius is the distance from its centroid to its farthest corner.
_CLOSE = 1.17  # pairs nearer than this times the sum of their radii take the exact integral
_TOUCHING = 1.13  # and the finest rule, if the larger comes within so many radii of the smaller's centroid
_FAR = 3.7  # radii of a triangle beyond which three points serve for it
_SIZES = (0.37, 1.3, 2.9)  # E times the radius up to which each of the rules but the last follows erf
_RULES = (THREE_POINTS, SEVEN_POINTS, symmetric_rule(3), symmetric_rule(5))
_FINEST = symmetric_rule(4, crowding=2)
_SAME_SIZE = 1e-4  # triangles whose radii differ by less than this share take turns as the smaller
_PAIRS_AT_ONCE = 400_000
_VALUES_AT_ONCE = 30_000  # of the kernel; so few stay in the processor's cache
_DENSE = 0.15  # the share of nonzero entries above which a term is kept as a dense matrix
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Interactions:
    """Σ_R exp(ik·R) ∫∫ a(r) g b(r' - R), for a on the plane `tested` and b on the plane `source`.

    inductive: L, where a and b are the functions.
    potential: Φ, where they are unit charges spread evenly on the patches.
    """

    tested: Currents
    source: Currents
    inductive: Laurent
    potential: Laurent

    @cached_property
    def capacitive(self) -> Laurent:
        """S, where a and b are the divergences of the functions."""
        return self.tested.divergence.T @ self.potential @ self.source.divergence


class _Kernel(NamedTuple):
    """E, the distance between the planes, and whether L is wanted beside Φ."""

    splitting: float
    height: float
    with_currents: bool


def interactions(
    currents: Currents, splitting: float, other: Currents | None = None, height: float = 0.0
) -> Interactions:
    """The interactions of a plane with itself, or with another or an image at a `height`, for Ewald's E."""
    source = other or currents
    return Interactions(
        currents, source, *_both_ways(currents, source, _Kernel(splitting, abs(height), True))
    )


def potential_of(
    currents: Currents, splitting: float, other: Currents | None = None, height: float = 0.0
) -> Laurent:
    """The matrix Φ of `interactions` alone, which is all that an image in a dielectric needs."""
    return _both_ways(currents, other or currents, _Kernel(splitting, abs(height), False))[1]


def _both_ways(tested: Currents, source: Currents, kernel: _Kernel) -> list[Laurent]:
    forth = _from_larger(tested, source, kernel)
    back = forth if source is tested else _from_larger(source, tested, kernel)
    return [first + second.T for first, second in zip(forth, back, strict=True)]


class _Triangles:
    """The triangles of a plane, with the number of the triangle as the last axis of each array."""

    def __init__(self, currents: Currents, splitting: float) -> None:
        mesh = currents.mesh
        self.centroids = np.ascontiguousarray(mesh.corners.mean(axis=1).T)
        self.arms = np.ascontiguousarray(mesh.corners.T - self.centroids[:, None])  # (2, 3, triangles)
        self.radii = np.hypot(*self.arms).max(axis=0)
        self.areas = areas_of(mesh.corners)
        self.rules = np.searchsorted(_SIZES, splitting * self.radii)
        entries = 1 / mesh.areas[mesh.patch], (np.arange(len(mesh.patch)), mesh.patch)
        self.densities = sparse.csr_array(entries, shape=(len(mesh.patch), len(mesh.areas)))


def _from_larger(tested: Currents, source: Currents, kernel: _Kernel) -> tuple[Laurent, Laurent]:
    """The parts of L and Φ from the pairs of triangles in which the source is the larger."""
    lattice, first, second = (
        tested.lattice,
        _Triangles(tested, kernel.splitting),
        _Triangles(source, kernel.splitting),
    )
    inductive, potential = (
        _Sum((tested.count, source.count)),
        _Sum((len(tested.mesh.areas), len(source.mesh.areas))),
    )
    testing = tested.coefficients.T
    testing = replace(testing, terms=tuple(term.tocsr() for term in testing.terms))
    size = len(first.radii), len(second.radii)
    for shift, rows, columns, shares in _pairs(
        first, second, lattice, _RANGE / kernel.splitting, kernel.height
    ):
        values = _integrals(first, second, rows, columns, shift @ lattice, kernel)
        values *= shares * first.areas[rows] * second.areas[columns] / (4 * np.pi)
        starts = np.searchsorted(rows, np.arange(size[0] + 1))
        charges = sparse.csr_array((values[0], columns, starts), shape=size)
        potential.add(shift, first.densities.T.tocsr() @ (charges @ second.densities))
        if not kernel.with_currents:
            continue
        blocks = np.zeros((len(rows), 3, 3))
        blocks[:, [0, 1, 2, 2, 0, 1, 2], [0, 1, 0, 1, 2, 2, 2]] = values[[0, 0, 1, 2, 3, 4, 5]].T
        local = sparse.bsr_array((blocks, columns, starts), shape=(3 * size[0], 3 * size[1])).tocsr()
        for total, term in (testing @ Laurent(lattice, shift[None], (local,)) @ source.coefficients).items():
            inductive.add(total, term)
    return inductive.total(lattice), potential.total(lattice)


class _Sum:
    """A sum of sparse terms of a Laurent polynomial. A term that fills up becomes dense."""

    def __init__(self, shape: tuple[int, int]) -> None:
        self.terms: dict[tuple[int, ...], Any] = {(0, 0): sparse.csr_array(shape)}

    def add(self, shift: Array, term: Any) -> None:
        known = self.terms.get(key := tuple(shift))
        if isinstance(known, np.ndarray):
            entries = term.tocoo()
            known[entries.row, entries.col] += entries.data
        else:
            known = term if known is None else known + term
            self.terms[key] = known.toarray() if known.nnz > _DENSE * np.prod(known.shape) else known

    def total(self, lattice: Array) -> Laurent:
        return Laurent.of_terms(lattice, self.terms.items())


def _pairs(
    first: _Triangles, second: _Triangles, lattice: Array, reach: float, height: float
) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Batches of pairs within reach: the source's shift, the two triangles, and the share that counts."""
    if height >= reach or not len(first.radii) or not len(second.radii):
        return
    reach = np.sqrt(reach**2 - height**2)
    own, others = first.centroids, second.centroids
    margin = reach + first.radii.max() + second.radii.max()
    low, high = own.min(axis=1) - others.max(axis=1) - margin, own.max(axis=1) - others.min(axis=1) + margin
    step = max(1, _PAIRS_AT_ONCE // len(second.radii))
    for shift in shifts_within(low, high, lattice):
        images = others + (shift @ lattice)[:, None]
        near, candidates = _near_box(own, images, margin), _near_box(images, own, margin)
        for start in range(0, len(near), step):
            some = near[start : start + step, None]
            radii, larger = first.radii[some], second.radii[candidates]
            squares = (own[0, some] - images[0, candidates]) ** 2 + (
                own[1, some] - images[1, candidates]
            ) ** 2
            i, j = np.nonzero((squares < (reach + radii + larger) ** 2) & (radii < larger * (1 + _SAME_SIZE)))
            if len(i):
                is_tie = larger[j] < radii[i, 0] * (1 + _SAME_SIZE)
                yield shift, some[i, 0], candidates[j], np.where(is_tie, 0.5, 1.0)


def _near_box(points: Array, others: Array, margin: float) -> Array:
    """The numbers of the points (2, n) within `margin` of the box around the others."""
    nearest = np.clip(points, others.min(axis=1)[:, None], others.max(axis=1)[:, None])
    return np.flatnonzero(np.hypot(*(points - nearest)) < margin)


def _integrals(
    first: _Triangles,
    second: _Triangles,
    rows: Array,
    columns: Array,
    offset: Array,
    kernel: _Kernel,
) -> Array:
    """(6, pairs) the means of 4πg times 1, a_x, a_y, b_x, b_y and a·b; a and b start at the centroids.

    The charges need only the first of them.
    """
    height = kernel.height
    apart = second.centroids[:, columns] + offset[:, None] - first.centroids[:, rows]
    distances, radii, larger = (
        np.sqrt((apart**2).sum(axis=0) + height**2),
        first.radii[rows],
        second.radii[columns],
    )
    is_close = distances < _CLOSE * (radii + larger)
    outer = np.maximum(first.rules[rows], ~is_close & (distances - larger < _FAR * radii))
    inner = np.maximum(second.rules[columns], ~is_close & (distances - radii < _FAR * larger))
    kinds = np.ravel_multi_index((outer, inner, is_close), (len(_RULES), len(_RULES), 2))
    values = np.empty((6 if kernel.with_currents else 1, len(rows)))
    for kind in np.flatnonzero(np.bincount(kinds)):
        chosen = np.flatnonzero(kinds == kind)
        rules = _RULES[outer[chosen[0]]], _RULES[inner[chosen[0]]]
        for own in _batches(chosen, len(rules[0][1]) * len(rules[1][1])):
            arms = first.arms.take(rows[own], axis=2), second.arms.take(columns[own], axis=2)
            values[:, own] = _by_rules(*arms, apart[:, own], rules, kernel, is_close[own[0]])
    close = np.flatnonzero(is_close)
    gaps = _distance_to(second.arms[:, :, columns[close]] + apart[:, None, close])
    is_touching = np.hypot(gaps, height) < _TOUCHING * radii[close]
    for chosen, rule in ((close[is_touching], _FINEST), (close[~is_touching], SEVEN_POINTS)):
        for own in _batches(chosen, 3 * len(rule[1])):
            arms = first.arms.take(rows[own], axis=2), second.arms.take(columns[own], axis=2)
            values[:, own] += _singular(*arms, apart[:, own], rule, kernel) / second.areas[columns[own]]
    return values


def _batches(chosen: Array, values_each: int) -> list[Array]:
    step = max(1, _VALUES_AT_ONCE // values_each)
    return [chosen[start : start + step] for start in range(0, len(chosen), step)]


def _distance_to(corners: Array) -> Array:
    """(n,) the distance from the origin to the nearest side of triangles (2, 3, n)."""
    sides = np.roll(corners, -1, axis=1) - corners
    shares = np.clip(-(corners * sides).sum(axis=0) / (sides**2).sum(axis=0), 0, 1)
    return np.hypot(*(corners + shares * sides)).min(axis=0)


def _by_rules(
    first: Array,
    second: Array,
    apart: Array,
    rules: tuple[Rule, Rule],
    kernel: _Kernel,
    is_close: bool,
) -> Array:
    """The six means for triangles (2, 3, pairs) about their centroids, without 1/ρ if they are close."""
    (outer, outer_weights), (inner, inner_weights) = rules
    a, b = outer @ first, inner @ second + apart[:, None]
    rho = (a[0, :, None] - b[0]) ** 2
    rho += (a[1, :, None] - b[1]) ** 2
    rho += kernel.height**2 + _TINY
    np.sqrt(rho, out=rho)
    values = (-erf(kernel.splitting * rho) if is_close else erfc(kernel.splitting * rho)) / rho
    if not kernel.with_currents:
        return outer_weights @ (inner_weights @ values)
    # The means of the kernel times each barycentric coordinate of the source, at each outer point.
    means = (inner.T * inner_weights) @ values
    return _moments(a, outer_weights, means.sum(axis=1), np.einsum("pcn,xcn->xpn", means, second))


def _singular(first: Array, second: Array, apart: Array, rule: Rule, kernel: _Kernel) -> Array:
    """The six means of 1/ρ, times the source's area (Wilton and others, IEEE Trans. AP 32, 276, 1984)."""
    a, height = rule[0] @ first, kernel.height
    to_centroid = apart[:, None] - a
    x, y = second[:, :, None] + to_centroid[:, None]  # (3, points, pairs) from each point to each corner
    rho = np.sqrt(x * x + y * y + height**2)
    scalar, vector = np.zeros_like(a[0]), np.zeros_like(a)
    for i, j in ((0, 1), (1, 2), (2, 0)):
        side = second[:, j] - second[:, i]
        length = np.hypot(*side)
        tx, ty = side / length
        start, across, both = x[i] * tx + y[i] * ty, x[i] * ty - y[i] * tx, rho[i] + rho[j]
        # ∫ ds/ρ along the side. Where the difference loses its digits, the factors below vanish.
        line = np.log1p(2 * length / np.maximum(both - length, _TINY))
        scalar += across * line
        if not kernel.with_currents:
            continue
        # Twice ∫ ρ ds, with ρ_j - ρ_i written so that a short side loses no digits.
        line = (across**2 + height**2) * line + length * (rho[j] + start * (2 * start + length) / both)
        vector[0] += ty / 2 * line
        vector[1] -= tx / 2 * line
    if height:
        # The solid angle of the triangle (Van Oosterom and Strackee, IEEE Trans. BME 30, 125, 1983).
        dots = np.roll(x, 1, axis=0) * np.roll(x, 2, axis=0) + np.roll(y, 1, axis=0) * np.roll(y, 2, axis=0)
        below = rho.prod(axis=0) + ((dots + height**2) * rho).sum(axis=0)
        scalar -= 2 * height * np.arctan2(2 * height * areas_of(second.T), below)
    if not kernel.with_currents:
        return rule[1] @ scalar
    return _moments(a, rule[1], scalar, vector - to_centroid * scalar)


def _moments(a: Array, weights: Array, scalar: Array, vector: Array) -> Array:
    """The six means, from the source's potentials for 1 and for b at the points a (2, points, pairs)."""
    return np.vstack(
        [weights @ scalar, weights @ (a * scalar), weights @ vector, weights @ (a * vector).sum(axis=0)]
    )
