"""The impedance of all the patterned sheets on one mesh, Z = Σ c X(k) + Σ_G F(-q)ᵀ R F(q).

The matrices X are those of the kernel's images and of the sheets' own impedance, and do not depend on the
frequency. R is the rest of the Green's function. The unknowns of each plane are its loops, which carry no
charge at any k, and then the other currents. So Z loses no digit at low frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import sparse

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents import (
    Currents,
    Laurent,
    Spectrum,
    interactions,
    potential_of,
    spectrum,
)
from whitneyhom.waves.moments.kernel import Harmonics, Kernel
from whitneyhom.waves.moments.lines import Lines
from whitneyhom.waves.moments.rims import Rim, added_share, rims_of

# The integrals of a plane with up to this many unknowns outlive their engine, so that a sweep over a material
# finds them again.
_KEPT_UNKNOWNS = 1500


def _integrate(
    currents: Currents, sharpness: float, other: Currents | None, height: float, is_inductive: bool
) -> tuple[Laurent, Laurent | None]:
    """Φ and, if it is wanted, L."""
    if not is_inductive:
        return potential_of(currents, sharpness, other, height), None
    found = interactions(currents, sharpness, other, height)
    return found.potential, found.inductive


_kept = lru_cache(maxsize=24)(_integrate)


@dataclass(frozen=True, eq=False)
class Plane:
    """A patterned plane. `change` takes its unknowns, the `rows` of all, to the functions of `currents`."""

    currents: Currents
    change: Laurent
    loops: int
    windings: int
    rows: slice

    @cached_property
    def charges(self) -> Laurent:
        return self.currents.divergence @ self.change


@dataclass(frozen=True, eq=False)
class Term:
    """X = leftᵀ matrix right, from the unknowns of the plane `source` to those of the plane `tested`.

    place: that of its factor c among the `Impedance.coefficients`.
    """

    tested: int
    source: int
    left: Laurent
    matrix: Laurent
    right: Laurent
    place: int


@dataclass(frozen=True, eq=False)
class Transforms:
    """F at the `harmonics`, with the x and y of each plane in turn as its components."""

    harmonics: Harmonics
    spectra: Sequence[Spectrum]
    count: int

    def at(self, k: Array) -> Array:
        """(batch, harmonics, components, count), at k (batch, 2)."""
        kept, (unique, places) = self.harmonics.kept, _distinct(k)
        parts = [each.at(unique)[:, kept] for each in self.spectra]
        return np.concatenate([np.zeros((len(unique), len(kept), 0, self.count)), *parts], 2)[places]

    def of(self, k: Array, coefficients: Array) -> Array:
        """(batch, harmonics, components): that of each current (batch, count) at its own k (batch, 2)."""
        parts = [each.of(k, coefficients.T)[:, self.harmonics.kept] for each in self.spectra]
        return np.concatenate([np.zeros((len(k), len(self.harmonics), 0)), *parts], 2)


def _distinct(k: Array) -> tuple[Array, Array]:
    places: dict[tuple[complex, ...], int] = {}
    numbers = [places.setdefault(tuple(each), len(places)) for each in k.tolist()]
    return np.array(list(places)), np.array(numbers)


def dyadic(green: Array, axes: Array) -> Array:
    """(..., components, components) from its TE and TM parts (..., 2, planes, planes) and their `frames`."""
    projectors = axes[..., :, None, :, None, None] * axes[..., :, None, None, None, :]
    size = 2 * green.shape[-1]
    return (projectors * green[..., :, None, :, None]).sum(axis=-5).reshape(*green.shape[:-3], size, size)


def spectral_sum(backward: Array, rest: Array, forward: Array) -> Array:
    """Σ_G F(-q)ᵀ R F(q), (batch, n, m), from F(-q) and F(q), each (batch, harmonics, components, n or m)."""
    count, size = len(forward), forward.shape[1] * forward.shape[2]
    driven = (rest @ forward).reshape(count, size, forward.shape[3])
    return backward.reshape(count, size, backward.shape[3]).mT @ driven


class Impedance:
    """The `currents` have `steps` across a trace. `reach` is the largest |k| in the plane that is needed."""

    def __init__(self, kernel: Kernel, currents: Sequence[Currents], steps: int, reach: float) -> None:
        self.kernel, self.board, self.harmonics, self.reach = kernel, kernel.board, kernel.harmonics, reach
        starts = np.cumsum([0, *(each.count for each in currents)]).tolist()
        self.count, self._steps = starts[-1], steps
        self.planes = [
            Plane(each, *each.separated(), slice(start, start + each.count))
            for each, start in zip(currents, starts, strict=False)
        ]
        self.spectra = [spectrum(p.currents, self.harmonics.orders, reach, p.change) for p in self.planes]
        self.terms = self._terms()

    def _terms(self) -> list[Term]:
        found, images, sharpness = [], self.kernel.images, self.kernel.sharpness
        for number, image in enumerate(images):
            first, second = self.planes[image.first], self.planes[image.second]
            other = None if first is second else second.currents
            integrate = (
                _kept if max(first.currents.count, second.currents.count) <= _KEPT_UNKNOWNS else _integrate
            )
            potential, inductive = integrate(
                first.currents, sharpness, other, image.height, image.is_inductive
            )
            parts = [(first.charges, potential, second.charges, len(images) + number)]
            if inductive:
                parts.append((first.change, inductive, second.change, number))
            for left, matrix, right, place in parts:
                found.append(Term(image.first, image.second, left, matrix, right, place))
                if other:
                    found.append(Term(image.second, image.first, right, matrix.T, left, place))
        for place, (number, region, rim) in enumerate(self._sheets, 2 * len(images)):
            plane = self.planes[number]
            gram = plane.currents.gram(region, rim.patches if rim else True)
            found.append(Term(number, number, plane.change, gram, plane.change, place))
        return found

    @cached_property
    def _sheets(self) -> list[tuple[int, int, Rim | None]]:
        """The plane and the region of each sheet with an impedance of its own, and of each of its rims."""
        found: list[tuple[int, int, Rim | None]] = []
        for number, plane in enumerate(self.planes):
            for region in sorted(set(plane.currents.regions) - self.board.perfect):
                found += [(number, region, rim) for rim in (None, *rims_of(plane.currents, region))]
        return found

    def coefficients(self, lines: Lines, weights: Array) -> Array:
        """(batch, places): the kernel's `weights`, and then the impedances of the sheets and their rims."""
        columns = [weights.reshape(len(lines), -1)]
        for plane, region, rim in self._sheets:
            conductance = lines.conductances[:, region]
            share = added_share(rim.width * weights[:, 0, plane] * conductance, self._steps) if rim else 1
            columns.append(share / conductance)
        return np.column_stack(columns)

    def tested(self, k: Array, fields: Array) -> Array:
        """(unknowns, batch): Σ_G F(-q)ᵀ e, for fields (batch, harmonics, components), each at its own k."""
        orders = 2 * np.array(self.harmonics.orders) + 1
        whole = np.zeros((len(k), orders.prod(), fields.shape[2]), complex)
        whole[:, self.harmonics.kept] = fields
        parts = [each.tested(k, whole[..., 2 * i : 2 * i + 2]) for i, each in enumerate(self.spectra)]
        return np.vstack([np.zeros((0, len(k))), *parts])

    def periodic(self, coefficients: Array, rest: Array) -> Array:
        """Z (unknowns, unknowns) at k = 0, for real coefficients (places,) and R (harmonics, ...)."""
        matrix, zero = np.zeros((self.count, self.count)), self.harmonics.zero
        for term in self.terms:
            left, right = (side.sparse_at(np.zeros(2)).real for side in (term.left, term.right))
            middle = np.zeros(term.matrix.shape)
            for each in term.matrix.terms:
                middle += each.toarray() if sparse.issparse(each) else each
            block = matrix[self.planes[term.tested].rows, self.planes[term.source].rows]
            block += (coefficients[term.place] * left.T) @ np.ascontiguousarray((right.T @ middle.T).T)
        # A harmonic and its opposite add the same real part.
        half = rest[: zero + 1] * np.append(np.full(zero, 2.0), 1)[:, None, None]
        transforms = [each.at(np.zeros(2))[self.harmonics.kept[: zero + 1]] for each in self.spectra]
        stacked = [np.concatenate([each.real, each.imag]) for each in transforms]
        for i, first in enumerate(self.planes):
            for j, second in enumerate(self.planes):
                own = np.tile(half[:, 2 * i : 2 * i + 2, 2 * j : 2 * j + 2], (2, 1, 1))
                matrix[first.rows, second.rows] += spectral_sum(stacked[i][None], own, stacked[j][None])[0]
        return matrix
