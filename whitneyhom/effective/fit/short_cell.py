"""A cell that is uniform along a lattice vector has no period there, so ζ is that of a very short cell.

Along such a vector a wave is exactly exp(ik·r). It is solved in a cell so short that k stays inside the
first zone. That exponential then gives the wave both in the limit of zero length and in the cell as typed.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from math import ceil
from operator import le

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Medium
from whitneyhom.cell.model import Cell
from whitneyhom.cell.uniformity import shortened, uniform_axes
from whitneyhom.effective.fit.basis import WaveBasis
from whitneyhom.effective.folding import largest_wave_number, translation_factors
from whitneyhom.effective.recipe import unit_scale
from whitneyhom.errors import InputError
from whitneyhom.waves.interface import WavePairs
from whitneyhom.waves.selection import reciprocal
from whitneyhom.whitney.forms import EDGE_AXIS, FACE_AXIS, exponential_means

# The phase that a wave may gain across the short cell: well clear of π, where opposite waves look alike.
_LONGEST_PHASE = 2.5
# A plasmon's k can exceed that of every material. Its phase is measured over this share of the cell, which
# resolves up to 32 full turns across the cell.
_SHORT_STEP = 1 / 64


@dataclass(frozen=True)
class ShortCell:
    """`cell` is the user's cell, `typed`, with each lattice vector divided by its entry of `divisors`.

    uniform: the axes along which the limit of zero length is taken.
    """

    typed: Cell
    cell: Cell
    uniform: tuple[int, ...] = ()
    divisors: tuple[int, ...] = (1, 1, 1)

    @classmethod
    def of(cls, typed: Cell) -> "ShortCell":
        """A cell keeps its lengths if ζ depends on them, as with diagonal waves or `weighting: plain`."""
        basis = typed.basis
        has_limit = basis.weighting == "balanced" or typed.method == "face"
        if not has_limit or np.count_nonzero(basis.directions) > len(basis.directions):
            return cls(typed, typed)
        if not (uniform := uniform_axes(typed.geometry)):
            return cls(typed, typed)
        x, y, z = _divisors(typed, uniform, typed.frequencies)
        if x == y == z == 1:
            return cls(typed, typed, uniform)
        geometry = shortened(typed.geometry, (x, y, z))
        return cls(typed, typed.changed(geometry=geometry), uniform, (x, y, z))

    def suits(self, frequency: float) -> bool:
        """Whether the cell is short enough for the waves of this frequency too."""
        return not self.uniform or all(
            map(le, _divisors(self.typed, self.uniform, [frequency]), self.divisors)
        )

    def unfolded(self, pair: WavePairs, frequency: float) -> WavePairs:
        """The waves with their true phases, not reduced modulo 2π, if they run along a uniform axis."""
        if not any(pair.direction[axis] for axis in self.uniform):
            return pair
        vector, media = pair.direction @ self.cell.lattice.matrix, self.cell.media(frequency)
        bound = largest_wave_number(self.cell, frequency) * np.linalg.norm(vector)
        if bound < np.pi and all(map(_binds_no_plasmon, media)):
            return pair
        (factors,) = translation_factors(pair, self.cell.lattice, _SHORT_STEP * vector[None])
        turns = np.round((np.angle(factors) / _SHORT_STEP - pair.phases.real) / (2 * np.pi))
        amplitudes = pair.amplitudes * (-1) ** turns[:, None]  # they are taken half a cell before the centre
        return replace(pair, phases=pair.phases + 2 * np.pi * turns, amplitudes=amplitudes, zone_edge=False)

    def _along_uniform(self, basis: WaveBasis) -> Array:
        return basis.phases * np.isin(range(3), self.uniform)

    def limit(self, basis: WaveBasis) -> WaveBasis:
        """The waves as a cell of vanishing length sees them: those along a uniform axis are constant."""
        if not self.uniform:
            return basis
        phases = self._along_uniform(basis)
        on_edges, on_faces = exponential_means(phases)
        # One edge or face stands for those parallel to it, which are then equal to the last bit.
        circulations = (basis.circulations / on_edges[:, None])[..., 4 * EDGE_AXIS]
        fluxes = (basis.fluxes / on_faces[:, None])[..., 2 * FACE_AXIS]
        is_constant = np.reshape(phases.any(axis=1), (-1, 1, 1))
        return replace(
            basis,
            phases=basis.phases - phases,
            circulations=np.where(is_constant, circulations, basis.circulations),
            fluxes=np.where(is_constant, fluxes, basis.fluxes),
        )

    def as_typed(self, basis: WaveBasis) -> WaveBasis:
        """The same waves in the cell of full length."""
        if self.cell is self.typed:
            return basis
        lattice, divisors, limit = self.typed.lattice, np.array(self.divisors), self.limit(basis)
        phases = self._along_uniform(basis) * divisors
        with np.errstate(all="ignore"):  # across a thick metal a wave can overflow
            on_edges, on_faces = exponential_means(phases)
            circulations = limit.circulations * (on_edges * divisors[EDGE_AXIS])[:, None]
            fluxes = limit.fluxes * (on_faces * divisors.prod() / divisors[FACE_AXIS])[:, None]
            scale = unit_scale(lattice.matrix, circulations)
            circulations, fluxes = circulations * scale[:, None, None], fluxes * scale[:, None, None]

        def fields(points: Array) -> Array:
            along = points @ reciprocal(lattice) * np.isin(range(3), self.uniform)
            return (
                basis.fields(points - along @ lattice.matrix)
                * (scale * np.exp(1j * along @ phases.T))[:, None]
            )

        return replace(
            basis,
            lattice=lattice,
            phases=basis.phases * divisors,
            circulations=circulations,
            fluxes=fluxes,
            fields=fields,
            scale=basis.scale * scale,
        )


def _divisors(cell: Cell, uniform: Sequence[int], frequencies: Sequence[float]) -> list[int]:
    """By how much to shorten each lattice vector, so that no wave of these frequencies is folded along it."""
    highest = 0.0
    for frequency in frequencies:
        with suppress(InputError):  # a material's pole fails its own point, and no other
            highest = max(highest, largest_wave_number(cell, frequency))
    phases = highest * np.linalg.norm(cell.lattice.matrix, axis=1) * np.isin(range(3), uniform)
    return [max(1, ceil(phase / _LONGEST_PHASE)) for phase in phases]


def _binds_no_plasmon(medium: Medium) -> bool:
    if medium.is_conductor or medium.conductance is not None:
        return not medium.conductance
    return bool(
        np.linalg.eigvalsh(medium.tensors + medium.tensors.conj().mT).min() > abs(medium.index.imag) ** 2
    )
