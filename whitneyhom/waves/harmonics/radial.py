"""Radial functions that satisfy div(A grad u) + ω²βu = 0 throughout a layered rod.

In each shell A = [[α, γ], [-γ, α]], the form that turning about the axis leaves as it is. The gyration γ
drops out inside a shell, and acts at its ends: the radial flux of R(r) exp(inφ) is αR' + iγnR/r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, Tensor
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.harmonics.bessel import bessel_solutions, static_solutions
from whitneyhom.waves.harmonics.rod import Rod


@dataclass(frozen=True)
class Shells:
    """The coefficients of one polarization in the shells of a rod, outside its outermost perfect conductor.

    bounds: (shells + 1,) radii, from that conductor or 0 to the cell's corner. The last shell is the host.
    alphas, gammas, betas: (..., shells). Leading axes, here and below, are frequencies.
    indices: (..., shells), k/ω with Im >= 0.
    wall: what vanishes on the conductor.
    """

    bounds: Array
    alphas: Array
    gammas: Array
    betas: Array
    indices: Array
    wall: Literal["value", "flux"]

    @classmethod
    def of(cls, rod: Rod, media: Sequence[Media], polarization: Polarization) -> "Shells":
        """The shells for u = e_z or h_z, from the media at each frequency. A is the inverse of μ or ε."""
        bounds, diagonal, gyration, betas = _parts(rod, media, polarization)
        effective = diagonal + gyration**2 / diagonal
        indices = np.sqrt(effective * betas)
        indices = np.where(indices.imag < 0, -indices, indices)
        gammas = -gyration / (diagonal * effective)
        return cls(bounds, 1 / effective, gammas, betas, indices, "value" if polarization == "Ez" else "flux")

    @classmethod
    def static(cls, rod: Rod, media: Media, polarization: Polarization) -> "Shells":
        """The shells for the potential of the field in the plane, h or e. A is μ or ε itself."""
        bounds, *parts = _parts(rod, [media], polarization)
        alphas, gammas, betas = (part[0] for part in parts)
        return cls(bounds, alphas, gammas, betas, 0 * betas, "flux" if polarization == "Ez" else "value")

    def at(self, number: int) -> "Shells":
        """The shells at one of the frequencies."""
        alphas, gammas, betas = self.alphas[number], self.gammas[number], self.betas[number]
        return Shells(self.bounds, alphas, gammas, betas, self.indices[number], self.wall)

    @cached_property
    def is_gyrotropic(self) -> bool:
        return bool(self.gammas.any())

    @cached_property
    def lossless(self) -> Array:
        """(...,): whether no shell absorbs, at each frequency."""
        return np.asarray(~np.any([self.alphas.imag, self.gammas.real, self.betas.imag], axis=(0, -1)))


def _parts(rod: Rod, media: Sequence[Media], polarization: Polarization) -> tuple[Array, Array, Array, Array]:
    """The shells' radii, the xx and xy entries of the tensor that acts in the plane, and zz of the other."""
    bounds = np.array([0.0, *rod.radii, np.hypot(rod.width, rod.height) / 2])
    first = 1 + max((i for i, r in enumerate(rod.regions) if media[0][r].is_conductor), default=-1)
    entries = np.array(
        [[(_entries(each[r].eps), _entries(each[r].mu)) for r in rod.regions[first:]] for each in media],
        complex,
    )
    along, across = (0, 1) if polarization == "Ez" else (1, 0)
    return bounds[first:], entries[..., across, 0], entries[..., across, 1], entries[..., along, 2]


def _entries(value: complex | Tensor) -> tuple[complex, complex, complex]:
    return (value[0][0], value[0][1], value[2][2]) if isinstance(value, tuple) else (value, 0, value)


class RadialTable:
    """The two radial solutions of each shell, at its two ends and at the sample radii that lie in it.

    They depend on the shells' bounds and indices alone, and so often serve both polarizations.
    """

    def __init__(self, shells: Shells, omega: float | Array, orders: int, radii: Array) -> None:
        """`radii` is sorted, and none of it is inside the conductor."""
        self.orders = orders
        cuts = [0, *np.searchsorted(radii, shells.bounds[1:-1]), len(radii)]
        # A shell that reaches the axis has no inner end; its outer radius stands in.
        pieces = [
            np.concatenate([[shells.bounds[i] or shells.bounds[i + 1], shells.bounds[i + 1]], radii[a:b]])
            for i, (a, b) in enumerate(zip(cuts[:-1], cuts[1:], strict=True))
        ]
        sizes = [len(piece) for piece in pieces]
        points = np.concatenate(pieces)
        if np.any(omega):
            k = np.asarray(omega)[..., None] * shells.indices
            regular, outgoing = bessel_solutions(np.repeat(k, sizes, axis=-1) * points, orders)
        else:
            regular, outgoing = static_solutions(points, orders)
        # Each solution is scaled to 1 at the end where it is largest.
        self._solutions = []
        for start, stop in zip(np.cumsum([0, *sizes[:-1]]), np.cumsum(sizes), strict=True):
            part = slice(start, stop)
            has_inner_end = start > 0 or shells.bounds[0] > 0
            first = regular.relative(part, start + 1)
            second = outgoing.relative(part, start) if has_inner_end else 0 * first
            self._solutions.append((first, regular.slope[..., part], second, outgoing.slope[..., part]))

    def profiles(self, shells: Shells) -> list[tuple[Array, Array]]:
        """Rₙ and r dRₙ/dr at the samples, (orders, ..., samples).

        With gyration exp(inφ) and exp(-inφ) each have a profile, in that order; otherwise they share one.
        It has unit size at the cell's corner, and is real when the materials are lossless.
        """
        if not shells.is_gyrotropic:
            return [self._profile(shells, None)]
        twists = 1j * np.multiply.outer(np.arange(self.orders), shells.gammas)
        return [self._profile(shells, twists), self._profile(shells, -twists)]

    def _profile(self, shells: Shells, twists: Array | None) -> tuple[Array, Array]:
        """Rₙ and r dRₙ/dr, carried outward from shell to shell. `twists` (orders, ..., shells) is iγn."""
        value, flux = np.array([[0.0], [1.0]] if shells.wall == "value" else [[1.0], [0.0]])
        values: list[Array] = []
        slopes: list[Array] = []
        for i, (first, first_slope, second, second_slope) in enumerate(self._solutions):
            alpha, inner_scale = shells.alphas[..., i, None], first[..., :1]
            twist = 0 if twists is None else twists[..., i, None]
            if i == 0 and shells.bounds[0] == 0:
                u, slope = first, first * first_slope
            else:
                wronskian = first_slope[..., :1] - second_slope[..., :1]
                start = (flux - twist * value) / alpha
                first = first * ((start - value * second_slope[..., :1]) / wronskian)
                second = second * ((value * first_slope[..., :1] - start) / wronskian * inner_scale)
                u, slope = first + second, first * first_slope + second * second_slope
            value, flux = u[..., 1:2], slope[..., 1:2]
            scale = 1 / np.where(np.abs(value) > np.abs(flux), value, flux)
            values = [v * (inner_scale * scale) for v in values] + [u[..., 2:] * scale]
            slopes = [s * (inner_scale * scale) for s in slopes] + [slope[..., 2:] * scale]
            value, flux = value * scale, (alpha * flux + twist * value) * scale
        profile, rate = np.concatenate(values, axis=-1), np.concatenate(slopes, axis=-1)
        return (profile.real, rate.real) if shells.lossless.all() else (profile, rate)
