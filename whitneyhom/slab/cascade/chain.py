"""Rows joined into a slab or a half-space: its scattering, and the field in and around it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.slab.cascade.bloch import RowWaves
from whitneyhom.slab.cascade.interfaces import Interfaces
from whitneyhom.slab.cascade.outside import Outside
from whitneyhom.slab.cascade.ports import ClosedRow
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.light import Light
from whitneyhom.waves.rows import LitRow

# Rows evaluated together: enough to hide the overhead, few enough to bound the memory.
_ROWS_AT_ONCE = 32
# The share of the tolerance that all the interfaces together may use.
INTERFACE_SHARE = 0.01


@dataclass(frozen=True)
class Scattering:
    """How a slab scatters the light at one angle.

    amplitudes: (4, 4), outgoing by incoming, each in the order front s, front p, back s, back p. They are
        those of Ez (s) or Hz (p) on the x axis, and 0 where they are not `Light.defined`.
    diffracted: (2, 2), the power that s and p from the front send into other orders, at the front and back.
    """

    amplitudes: Array
    diffracted: Array

    @classmethod
    def unknown(cls) -> "Scattering":
        return cls(np.full((4, 4), UNKNOWN), np.full((2, 2), np.nan))

    def is_known(self, light: Light, incident: list[int]) -> bool:
        """Whether all is finite that these polarizations, s (0) and p (1), give rise to from either side."""
        lit = light.defined & np.isin([0, 1, 0, 1], incident)
        return bool(np.isfinite(self.amplitudes[lit]).all() and np.isfinite(self.diffracted).all())

    def distance(self, other: "Scattering") -> float:
        changes = self.amplitudes - other.amplitudes, self.diffracted - other.diffracted
        return max(float(np.abs(change).max()) for change in changes)


class Chain:
    """A slab of `layers` equal rows, or a half-space if that is infinite."""

    def __init__(
        self, cut: Cut, lit: LitRow, outsides: list[Outside], layers: float, tolerance: float
    ) -> None:
        self.cut, self.layers, self._modes, self._outsides = cut, layers, lit.modes, outsides
        is_half_space, row = layers == np.inf, lit.row
        interfaces = Interfaces(lit, outsides, INTERFACE_SHARE * tolerance / (1 if is_half_space else layers))
        first = ClosedRow.of(
            row, interfaces.outer(0), interfaces.outer(1) if layers == 1 else interfaces.inner
        )
        self._runs, self._rest = [(first, 1)], []
        if is_half_space:
            self._runs.append((interfaces.middle, 0))
            self._rest = [RowWaves(interfaces.middle, lit).half_space()]
        elif layers > 1:
            self._runs += [(interfaces.middle, int(layers) - 2)] if layers > 2 else []
            self._runs.append((ClosedRow.of(row, interfaces.inner, interfaces.outer(1)), 1))
        stacks = [closed.scattering.repeated(count) for closed, count in self._runs if count]
        whole = reduce(ScatteringMatrix.then, stacks + self._rest)
        # A wave of unit amplitude that comes in brings this flux.
        self._fluxes = np.concatenate([-2j * outside.admittance[:, 0] for outside in outsides])
        bases = first.ports[0].basis, self._runs[-1][0].ports[1].basis
        responses = np.split(whole.matrix[:, : len(self._fluxes)] * self._fluxes, [len(whole.r)])
        # The traces (n, incoming waves) on each surface that borders a medium.
        self._traces = [bases[side] @ responses[side] for side in range(len(outsides))]

    def _centre(self, side: int) -> Array:
        return self.layers * self.cut.step if side else np.zeros(3)

    def _on_axis(self, side: int, sense: int) -> Array:
        """Ez or Hz where the x axis meets a face, for unit amplitude at its centre."""
        modes = self._outsides[side].modes
        return modes.zeroth(sense) * np.exp(-1j * modes.light.ky * self._centre(side)[1])

    @cached_property
    def scattering(self) -> Scattering:
        sides, incident = range(len(self._outsides)), self._modes.incident
        incoming = np.concatenate([self._on_axis(side, 1 - 2 * side) for side in sides])
        outgoing = np.concatenate([self._on_axis(side, 2 * side - 1) for side in sides])
        leaving = np.vstack([self._outsides[side].zeroth @ self._traces[side] for side in sides])
        places = [2 * side + i for side in sides for i in incident]
        amplitudes, diffracted = np.zeros((4, 4), complex), np.zeros((2, 2))
        amplitudes[np.ix_(places, places)] = outgoing[:, None] * (leaving - np.eye(len(places))) / incoming
        for side in sides:
            power = self._outsides[side].diffracted(self._traces[side][:, : len(incident)])
            diffracted[side, incident] = power / self._outsides[0].admittance[:, 0].real
        return Scattering(amplitudes * self._modes.light.defined, diffracted)

    def fields(self, points: Array) -> Array:
        """(n, 6, incident): e and h at points (n, 3), for unit waves from the front."""
        incoming = np.diag(1 / self._on_axis(0, 1))
        lit, number = len(incoming), self.cut.row_of(points, self.layers)
        local, moved = self.cut.in_row(points, number)
        phases = np.exp(1j * self._modes.light.ky * moved)[:, None, None]
        result = np.zeros((len(points), 6, lit), complex)
        for side, outside in enumerate(self._outsides):
            beyond = number >= self.layers if side else number < 0
            offsets, traces = points[beyond] - self._centre(side), self._traces[side][:, :lit] @ incoming
            amplitudes = outside.moments @ traces
            if not side:
                amplitudes[:lit] -= incoming
                result[beyond] = outside.radiated(offsets, 1, incoming)
            result[beyond] += outside.radiated(offsets, 2 * side - 1, amplitudes)
            if outside.near and (beside := number == (self.layers if side else -1)).any():
                result[beside] += phases[beside] * outside.near.row.fields(
                    outside.near.states(traces), local[beside]
                )
        rows = [closed for closed, count in self._runs for _ in range(count or number.max())]
        entering = _entering([closed.scattering for closed in rows] + self._rest)
        # Rows that meet the points at the same places of the cell are evaluated together.
        alike: dict[bytes, list[tuple[Array, Array]]] = {}
        for i, closed in enumerate(rows):
            if len(here := np.flatnonzero(number == i)):
                states = closed.states @ (entering[i] * self._fluxes[:lit]) @ incoming
                alike.setdefault((local[here].round(9) + 0).tobytes(), []).append((here, states))
        for members in alike.values():
            for start in range(0, len(members), _ROWS_AT_ONCE):
                places, stacked = zip(*members[start : start + _ROWS_AT_ONCE], strict=True)
                values = rows[0].row.fields(np.hstack(stacked), local[places[0]])
                for here, part in zip(places, np.split(values, len(places), axis=-1), strict=True):
                    result[here] = phases[here] * part
        return result


def _entering(stacks: list[ScatteringMatrix]) -> list[Array]:
    """For each row, the waves (in, incident) that enter its front and then its back."""
    lit = stacks[0].r.shape[1]
    behind = list(accumulate(reversed(stacks[1:]), lambda rest, stack: stack.then(rest)))[::-1]
    forward, found = np.eye(lit), []
    for stack, rest in zip(stacks, behind, strict=False):
        onward, backward = (waves[:, : len(forward)] @ forward for waves in stack.between(rest))
        found.append(np.vstack([forward, backward]))
        forward = onward
    return [*found, np.vstack([forward, np.zeros((lit, lit))])]
