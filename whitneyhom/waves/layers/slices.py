"""Maxwell's equations across a stack, by Gauss collocation.

A field F = (e, h) = f(x) exp(ik·r), with x along the normal n, obeys C(n) f′ = i(ωζ - C(k)) f, where
C(v) (e, h) = (-v × h, v × e). In each slice of a layer f is a polynomial that satisfies this at the Gauss
points. Its tangential part ψ is continuous except at sheets, and has twice the polynomial's order of
accuracy. Components are taken along the rows of `axes`, the first of which is n.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import ceil, factorial

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import coo_array

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.media import Media, Medium
from whitneyhom.cell.model import Polarization
from whitneyhom.cell.uniformity import Stack
from whitneyhom.cell.vector_fields import curl_matrix
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import axes_about, reciprocal
from whitneyhom.whitney.quadrature import gauss

# A slice spans at most this many radians or nepers, which a dozen points resolve.
_LONGEST_SLICE = 6.0
# So many nepers into a metal the field is below rounding, and the rest of the layer is one slice.
_OPAQUE_DEPTH = 36.0
# In such a metal the slices grow as this power of their number, since the field in them has faded.
_GRADING = 1.6
# Fewer points would leave a wave's higher terms out of the test that it is resolved.
_FEWEST_POINTS = 4


@cache
def to_legendre(points: int) -> Array:
    """(points, points): from values at the Gauss points to the coefficients of Legendre's polynomials."""
    return np.linalg.inv(legendre.legvander(2 * gauss(points)[0], points - 1))


@cache
def _integrals(points: int) -> Array:
    """(points, points): from values at the Gauss points of a unit slice to their integrals up to each."""
    primitives = legendre.legint(to_legendre(points), lbnd=-1, scl=0.5)
    return legendre.legvander(2 * gauss(points)[0], points) @ primitives


@dataclass(frozen=True, eq=False)
class Slices:
    """One period of a stack, cut into slices that are thin enough for a polynomial.

    ends: (slices + 1,), their x. zeta: (slices, 6, 6). conductances: (slices + 1,), of sheets at the ends.
    densest: the largest index of a dielectric, which bounds that of a wave along the layers.
    reach: the most radians or nepers in a slice.
    is_opaque: the field dies out within a layer, whose middle is left unresolved.
    """

    axes: Array
    omega: float
    polarization: Polarization
    ends: Array
    zeta: Array
    conductances: Array
    densest: float
    reach: float
    is_opaque: bool

    @classmethod
    def of(
        cls,
        stack: Stack,
        lattice: Lattice,
        media: Media,
        omega: float,
        polarization: Polarization,
        low_share: float = 0.5,
    ) -> "Slices":
        """A sheet in the cell's face is divided: `low_share` of it lies at the low end of the period."""
        axes, period = stack_axes(stack, lattice)
        known = {region: (media[region].index, _zeta(media[region], axes)) for region in set(stack.regions)}
        indices = [known[region][0] for region in stack.regions]
        densest = max(0.0, *((n**2).real for n in indices)) ** 0.5
        ends, blocks, conductances, reach, is_opaque = [], [], [], 0.0, False
        for low, high, region, sheet, n in zip(
            stack.levels, stack.levels[1:], stack.regions, stack.sheets, indices, strict=False
        ):
            # A wave along the layers has about the k of the densest dielectric at most.
            span = omega * period * (high - low) * np.hypot(abs(n), densest)
            resolved = min(0.5, _OPAQUE_DEPTH / (omega * period * (high - low) * n.imag or np.inf) or 0.5)
            if resolved < 0.5:
                half = (
                    resolved * np.linspace(0, 1, 1 + ceil(span * resolved / _LONGEST_SLICE / 2)) ** _GRADING
                )
                cuts, is_opaque = np.append(half, 1 - half[:0:-1]), True
            else:
                cuts = np.linspace(0, 1, max(1, ceil(span / _LONGEST_SLICE)), endpoint=False)
            reach = max(reach, span * np.append(cuts, 1)[1])
            ends += list(period * (low + (high - low) * cuts))
            blocks += [known[region][1]] * len(cuts)
            conductances += [0 if sheet is None else media[sheet].conductance] + [0] * (len(cuts) - 1)
        sheets = np.array([*conductances, conductances[0]], complex)
        sheets[[0, -1]] *= low_share, 1 - low_share
        return cls(
            axes,
            omega,
            polarization,
            np.append(ends, period / 2),
            np.array(blocks),
            sheets,
            densest,
            reach,
            is_opaque,
        )

    def points_for(self, tolerance: float) -> int:
        """The number of points that interpolate an exponential to this accuracy everywhere in a slice."""
        points = _FEWEST_POINTS
        while (self.reach / 4) ** points / factorial(points) > tolerance:
            points += 1
        return points

    @property
    def components(self) -> list[int]:
        return COMPONENTS[self.polarization]

    @cached_property
    def tangential(self) -> Array:
        """(components, n): takes ψ to the components of f."""
        return np.eye(6)[np.ix_(self.components, [i for i in self.components if i % 3])]

    def curl(self, vector: Array) -> Array:
        """C(v) of a Cartesian vector, on the components."""
        return curl_matrix(self.axes @ vector)[np.ix_(self.components, self.components)]

    @cached_property
    def jumps(self) -> Array:
        """(slices + 1, n, n): what the sheets do to ψ, since n × h jumps by their current σe."""
        is_electric = np.array(self.components) < 3
        step = self.tangential.T @ (self.curl(self.axes[0]) * is_electric) @ self.tangential
        return np.eye(len(step)) - self.conductances[:, None, None] * step

    def rates(self, k: Array) -> Array:
        """(slices, components, components): i(ωζ - C(k)) times the slice's thickness."""
        zeta = self.zeta[:, self.components][:, :, self.components]
        return 1j * np.diff(self.ends)[:, None, None] * (self.omega * zeta - self.curl(k))

    def blocks(self, k: Array, points: int) -> Array:
        """(slices, inner + n, n + inner + n): each slice's collocation equations, which are linear in k.

        They act on ψ (n,) before the slice, f at its points, and ψ at its end.
        """
        normal, tangential, rates = self.curl(self.axes[0]), self.tangential, self.rates(k)
        n, inner, jumps = tangential.shape[1], points * len(normal), self.jumps[:-1]
        blocks = np.zeros((len(rates), inner + n, inner + 2 * n), complex)
        blocks[:, :inner, :n] = -np.tile(normal @ tangential @ jumps, (1, points, 1))
        blocks[:, :inner, n:-n] = np.kron(np.eye(points), normal) - np.kron(_integrals(points), rates)
        blocks[:, inner:, :n], blocks[:, inner:, -n:] = jumps, -np.eye(n)
        blocks[:, inner:, n:-n] = np.kron(gauss(points)[1], tangential.T @ normal @ rates)
        return blocks

    def equations(self, k: Array, points: int) -> coo_array:
        """All the `blocks` as one matrix (unknowns - n, unknowns), and last the jump behind the cell.

        The unknowns are ψ before the cell, f at the points of the first slice, ψ at its end, and so on; and
        last ψ behind the cell.
        """
        blocks, n = self.blocks(k, points), self.tangential.shape[1]
        stride, last = blocks.shape[1], np.hstack([self.jumps[-1], -np.eye(n)])
        (number, *places), end = np.nonzero(blocks), len(blocks) * stride
        indices = np.hstack([places + number * stride, np.add(np.nonzero(last), end)])
        values = np.append(blocks[number, *places], last[last != 0])
        return coo_array((values, tuple(indices)), (end + n, end + 2 * n))

    def nodal(self, states: Array) -> Array:
        """(slices, points, components, waves): f, from the unknowns of `equations` (unknowns, waves)."""
        count, n = self.tangential.shape
        inner = states[: -2 * n].reshape(len(self.zeta), -1, states.shape[1])[:, n:]
        return inner.reshape(len(self.zeta), -1, count, states.shape[1])

    def rule(self, points: int) -> tuple[Array, Array]:
        """The points' x, and weights that give the mean across the cell, each (slices * points,)."""
        (nodes, weights), widths = gauss(points), np.diff(self.ends)[:, None]
        return (self.ends[:-1, None] + widths * (nodes + 0.5)).ravel(), (
            widths * weights
        ).ravel() / widths.sum()

    def cartesian(self, values: Array) -> Array:
        """Cartesian fields (..., 6, waves) from (..., components, waves)."""
        return np.kron(np.eye(2), self.axes.T)[:, self.components] @ values

    def at(self, states: Array, points: Array) -> Array:
        """(points, 6, waves): f at Cartesian points (points, 3) in the cell."""
        values, x = self.nodal(states), points @ self.axes[0]
        number = np.searchsorted(self.ends[1:-1], x)
        local = 2 * (x - self.ends[number]) / np.diff(self.ends)[number] - 1
        weights = legendre.legvander(local, values.shape[1] - 1) @ to_legendre(values.shape[1])
        return self.cartesian(np.einsum("np,npcw->ncw", weights, values[number]))


def _zeta(medium: Medium, axes: Array) -> Array:
    """(6, 6): a medium's ε and μ on these axes."""
    zeta = np.zeros((6, 6), complex)
    zeta[:3, :3], zeta[3:, 3:] = axes @ medium.tensors @ axes.T
    return zeta


def stack_axes(stack: Stack, lattice: Lattice) -> tuple[Array, float]:
    """The normal and two tangents as rows, of which the last is z in 2D; and the period along the normal."""
    gradient = reciprocal(lattice)[:, stack.axis]
    return axes_about(gradient), float(1 / np.linalg.norm(gradient))
