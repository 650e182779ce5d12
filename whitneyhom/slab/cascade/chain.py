"""Rows joined into a slab or a half-space: its scattering, and the field in and around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.slab.cascade.bloch import RowWaves
from whitneyhom.slab.cascade.interfaces import Interfaces
from whitneyhom.slab.cascade.outside import Outside
from whitneyhom.slab.cascade.ports import ClosedRow, Port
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
    Both have a leading axis where several thicknesses are solved together.
    """

    amplitudes: Array
    diffracted: Array

    @classmethod
    def unknown(cls) -> "Scattering":
        return cls(np.full((4, 4), UNKNOWN), np.full((2, 2), np.nan))

    def is_known(self, light: Light, incident: list[int]) -> bool:
        """Whether all is finite that these polarizations, s (0) and p (1), give rise to from either side."""
        lit = light.defined & np.isin([0, 1, 0, 1], incident)
        return bool(np.isfinite(self.amplitudes[..., lit]).all() and np.isfinite(self.diffracted).all())

    def distance(self, other: "Scattering") -> float:
        changes = self.amplitudes - other.amplitudes, self.diffracted - other.diffracted
        return max(float(np.abs(change).max()) for change in changes)


def _incoming_fluxes(outsides: list[Outside]) -> Array:
    """The flux that each incoming wave brings at unit amplitude."""
    return np.concatenate([-2j * outside.admittance[:, 0] for outside in outsides])


def _surface_traces(whole: Array, ports: tuple[Port, Port], outsides: list[Outside]) -> list[Array]:
    """The traces (..., n, incoming waves) on each surface that borders a medium.

    `whole` (..., out, in) is the scattering matrix of the slab between these ports.
    """
    fluxes = _incoming_fluxes(outsides)
    responses = np.split(whole[..., : len(fluxes)] * fluxes, [ports[0].basis.shape[1]], axis=-2)
    return [ports[side].basis @ responses[side] for side in range(len(outsides))]


def _scattering(cut: Cut, outsides: list[Outside], traces: list[Array], layers: Array) -> Scattering:
    """The scattering of slabs of `layers` (...) rows, from their `_surface_traces`."""
    sides, modes = range(len(outsides)), outsides[0].modes

    def on_axis(side: int, sense: int) -> Array:
        """Ez or Hz where the x axis meets a face, for unit amplitude at the face's centre."""
        shift = layers * cut.step[1] if side else np.zeros(layers.shape)
        return outsides[side].modes.zeroth(sense) * np.exp(-1j * modes.light.ky * shift)[..., None]

    incoming = np.concatenate([on_axis(side, 1 - 2 * side) for side in sides], axis=-1)
    outgoing = np.concatenate([on_axis(side, 2 * side - 1) for side in sides], axis=-1)
    leaving = np.concatenate([outsides[side].zeroth @ traces[side] for side in sides], axis=-2)
    places = np.array([2 * side + i for side in sides for i in modes.incident])
    amplitudes, diffracted = np.zeros((*layers.shape, 4, 4), complex), np.zeros((*layers.shape, 2, 2))
    amplitudes[..., places[:, None], places] = (
        outgoing[..., None] * (leaving - np.eye(len(places))) / incoming[..., None, :]
    )
    for side in sides:
        power = outsides[side].diffracted(traces[side][..., : len(modes.incident)])
        diffracted[..., side, modes.incident] = power / outsides[0].admittance[:, 0].real
    return Scattering(amplitudes * modes.light.defined, diffracted)


def scattering_by_thickness(cut: Cut, interfaces: Interfaces, layers: Sequence[int]) -> Scattering:
    """The scattering of slabs of these rising numbers of rows, with a leading axis over them.

    Each slab is made from the one before it, so that all of them cost little more than one.
    """
    row, outsides, wholes = interfaces.lit.row, interfaces.outsides, []
    front, back = interfaces.outer(0), interfaces.outer(1)
    if layers[0] == 1:
        wholes.append(ClosedRow.of(row, front, back).scattering.matrix[None])
    if thicker := [count for count in layers if count > 1]:
        heads = [ClosedRow.of(row, front, interfaces.inner).scattering]
        for added in np.diff(thicker, prepend=2).tolist():
            heads.append(heads[-1].then(interfaces.middle.scattering.repeated(added)) if added else heads[-1])
        last = ClosedRow.of(row, interfaces.inner, back).scattering
        wholes.append(ScatteringMatrix.stacked(heads[1:]).then(last).matrix)
    traces = _surface_traces(np.concatenate(wholes), (front, back), outsides)
    return _scattering(cut, outsides, traces, np.array(layers))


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
        self._fluxes = _incoming_fluxes(outsides)
        self._traces = _surface_traces(whole.matrix, (first.ports[0], self._runs[-1][0].ports[1]), outsides)

    def _centre(self, side: int) -> Array:
        return self.layers * self.cut.step if side else np.zeros(3)

    @cached_property
    def scattering(self) -> Scattering:
        return _scattering(self.cut, self._outsides, self._traces, np.array(self.layers))

    def fields(self, points: Array) -> Array:
        """(n, 6, incident): e and h at points (n, 3), for unit waves from the front."""
        incoming = np.diag(1 / self._outsides[0].modes.zeroth(1))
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
