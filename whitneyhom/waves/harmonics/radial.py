"""Radial functions that satisfy div(α grad u) + αk²u = 0 throughout a layered rod."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.waves.harmonics.bessel import static_families, wave_families
from whitneyhom.waves.harmonics.rod import Rod

Wall = Literal["value", "flux"]


@dataclass(frozen=True)
class Layers:
    """The part of a rod that fields reach: what lies outside its outermost perfect conductor.

    bounds: (layers + 1,) radii, from that conductor or 0 to the cell's corner. The last layer is the host.
    permittivities: (..., layers). Leading axes, here and below, are frequencies.
    """

    bounds: Array
    permittivities: Array

    @classmethod
    def of(cls, rod: Rod, media: Sequence[Media]) -> "Layers":
        """From the cell's media at each frequency."""
        bounds = np.array([0.0, *rod.radii, np.hypot(rod.width, rod.height) / 2])
        first = 1 + max((i for i, r in enumerate(rod.regions) if media[0][r].is_conductor), default=-1)
        return cls(bounds[first:], np.array([[each[r].eps for r in rod.regions[first:]] for each in media]))

    def at(self, number: int) -> "Layers":
        """At one of the frequencies."""
        return Layers(self.bounds, self.permittivities[number])


class RadialTable:
    """The two radial solutions of each layer, at its two ends and at the sample radii that lie in it."""

    def __init__(self, layers: Layers, omega: float | Array, orders: int, radii: Array) -> None:
        """`radii` is sorted, and none of it is inside the conductor."""
        self.layers, self.orders = layers, orders
        cuts = [0, *np.searchsorted(radii, layers.bounds[1:-1]), len(radii)]
        # A layer that reaches the axis has no inner end; its outer radius stands in.
        pieces = [
            np.concatenate([[layers.bounds[i] or layers.bounds[i + 1], layers.bounds[i + 1]], radii[a:b]])
            for i, (a, b) in enumerate(zip(cuts[:-1], cuts[1:], strict=True))
        ]
        sizes = [len(piece) for piece in pieces]
        points = np.concatenate(pieces)
        if np.any(omega):
            k = np.asarray(omega)[..., None] * np.sqrt(layers.permittivities)
            regular, outgoing = wave_families(
                np.repeat(np.where(k.imag < 0, -k, k), sizes, axis=-1) * points, orders
            )
        else:
            regular, outgoing = static_families(points, orders)
        # Each solution is scaled to 1 at the end where it is largest.
        self._solutions = []
        for start, stop in zip(np.cumsum([0, *sizes[:-1]]), np.cumsum(sizes), strict=True):
            part = slice(start, stop)
            has_inner_end = start > 0 or layers.bounds[0] > 0
            first = regular.relative(part, start + 1)
            second = outgoing.relative(part, start) if has_inner_end else 0 * first
            self._solutions.append((first, regular.slope[..., part], second, outgoing.slope[..., part]))

    def profiles(self, alphas: Array, wall: Wall) -> tuple[Array, Array]:
        """Rₙ and r dRₙ/dr at the samples, (orders, ..., samples). `wall` names what vanishes on a conductor.

        Each order is scaled to unit size at the cell's corner, and is real when the materials are.
        """
        value, flux = np.array([[0.0], [1.0]] if wall == "value" else [[1.0], [0.0]])
        values: list[Array] = []
        slopes: list[Array] = []
        for i, (first, first_slope, second, second_slope) in enumerate(self._solutions):
            alpha, inner_scale = alphas[..., i, None], first[..., :1]
            if i == 0 and self.layers.bounds[0] == 0:
                u, slope = first, first * first_slope
            else:
                wronskian = first_slope[..., :1] - second_slope[..., :1]
                first = first * ((flux / alpha - value * second_slope[..., :1]) / wronskian)
                second = second * ((value * first_slope[..., :1] - flux / alpha) / wronskian * inner_scale)
                u, slope = first + second, first * first_slope + second * second_slope
            value, flux = u[..., 1:2], slope[..., 1:2]
            scale = 1 / np.where(np.abs(value) > np.abs(flux), value, flux)
            values = [v * (inner_scale * scale) for v in values] + [u[..., 2:] * scale]
            slopes = [s * (inner_scale * scale) for s in slopes] + [slope[..., 2:] * scale]
            value, flux = value * scale, alpha * flux * scale
        return np.concatenate(values, axis=-1), np.concatenate(slopes, axis=-1)
