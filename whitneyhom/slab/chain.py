"""Rows joined into a slab in vacuum: its scattering, and the field in and around it."""

from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.cut import Cut
from whitneyhom.slab.joints import joint
from whitneyhom.slab.ports import ClosedRow
from whitneyhom.slab.scattering_matrix import ScatteringMatrix
from whitneyhom.waves.rows import LitRow, Row

# Rows and points evaluated together: enough to hide the overhead, few enough to bound the memory.
_ROWS_AT_ONCE, _POINTS_AT_ONCE = 32, 4096
# The share of the tolerance that all the joints together may use.
_JOINT_SHARE = 0.01


@dataclass(frozen=True)
class Scattering:
    """amplitudes: (4, 4), out by in, over front s, front p, back s, back p; of Ez or Hz on the x axis.

    diffracted: (2, 2), the power that s and p from the front send into other orders, at the front and back.
    """

    amplitudes: Array
    diffracted: Array

    @classmethod
    def unknown(cls) -> "Scattering":
        return cls(np.full((4, 4), UNKNOWN), np.full((2, 2), np.nan))

    def distance(self, other: "Scattering") -> float:
        changes = self.amplitudes - other.amplitudes, self.diffracted - other.diffracted
        return max(float(np.abs(change).max()) for change in changes)


class Chain:
    def __init__(self, cut: Cut, lit_row: LitRow, layers: int, tolerance: float) -> None:
        self.cut, self.modes, self.layers = cut, lit_row.modes, layers
        self._padded = int(lit_row.padding is not None)
        pad = [(lit_row.padding, 1)] if lit_row.padding else []
        counts = [1, layers - 2, 1] if layers > 2 else [1] * layers
        runs = [*pad, *((lit_row.row, count) for count in counts), *pad]
        rows = [None, *(row for row, _ in runs), None]
        pairs = list(zip(rows[:-1], rows[1:], strict=True))
        accuracy = _JOINT_SHARE * tolerance / layers
        ports = {
            pair: joint(*pair, lit_row.modes, lit_row.moments, accuracy) for pair in dict.fromkeys(pairs)
        }
        self._runs = [
            (ClosedRow.of(row, ports[pairs[i]], ports[pairs[i + 1]]), count)
            for i, (row, count) in enumerate(runs)
        ]
        self._whole = reduce(
            ScatteringMatrix.then, (closed.scattering.repeated(count) for closed, count in self._runs)
        )
        # The centres of the two outermost faces.
        self._ends = np.outer([-self._padded, layers + self._padded], cut.step)

    def _zeroth(self, side: int, sense: int) -> Array:
        """Ez or Hz where the x axis meets the slab's own face, for unit amplitude at the outermost one."""
        reference = np.array([side * self.layers * self.cut.spacing, 0, 0])
        return self.modes.zeroth(sense, reference - self._ends[side])

    @cached_property
    def scattering(self) -> Scattering:
        modes, lit = self.modes, len(self.modes.incident)
        incoming = np.concatenate([self._zeroth(0, 1), self._zeroth(1, -1)])
        outgoing = np.concatenate([self._zeroth(0, -1), self._zeroth(1, 1)])
        leaving = self._whole.matrix.reshape(2, -1, 2 * lit)
        places = [2 * side + i for side in (0, 1) for i in modes.incident]
        amplitudes, diffracted = np.zeros((4, 4), complex), np.zeros((2, 2))
        amplitudes[np.ix_(places, places)] = (
            outgoing[:, None] * leaving[:, :lit].reshape(2 * lit, -1) / incoming
        )
        power = modes.admittance.real
        diffracted[:, modes.incident] = power[lit:] @ np.abs(leaving[:, lit:, :lit]) ** 2 / power[:lit]
        return Scattering(amplitudes, diffracted)

    def fields(self, points: Array) -> Array:
        """(n, 6, incident): e and h at points (n, 3), for unit waves from the front."""
        incoming = np.diag(1 / self._zeroth(0, 1))
        rows = [closed for closed, count in self._runs for _ in range(count)]
        number = self.cut.row_of(points, self.layers) + self._padded
        result = np.zeros((len(points), 6, len(incoming)), complex)
        front, back = number < 0, number >= len(rows)
        result[front] = self._radiated(points[front], 0, 1, incoming)
        result[front] += self._radiated(points[front], 0, -1, self._whole.r @ incoming)
        result[back] = self._radiated(points[back], 1, 1, self._whole.t @ incoming)
        local, moved = self.cut.in_row(points, number - self._padded)
        # Rows that meet the points at the same places of the cell are evaluated together.
        alike: dict[tuple[Row, bytes], list[tuple[Array, Array]]] = {}
        for i, waves in enumerate(_entering([closed.scattering for closed in rows])):
            if len(here := np.flatnonzero(number == i)):
                key = rows[i].row, (local[here].round(9) + 0).tobytes()
                alike.setdefault(key, []).append((here, rows[i].states @ waves @ incoming))
        for (row, _), members in alike.items():
            for start in range(0, len(members), _ROWS_AT_ONCE):
                places, states = zip(*members[start : start + _ROWS_AT_ONCE], strict=True)
                values = row.fields(np.hstack(states), local[places[0]])
                for here, part in zip(places, np.split(values, len(places), axis=-1), strict=True):
                    result[here] = np.exp(1j * self.modes.kt[0, 0] * moved[here])[:, None, None] * part
        return result

    def _radiated(self, points: Array, side: int, sense: int, amplitudes: Array) -> Array:
        """The field of the first modes, with these amplitudes (modes, incident) on an outermost face."""
        k, fields = (a[: len(amplitudes)] for a in (self.modes.wave_vectors(sense), self.modes.fields(sense)))
        weighted = fields[..., None] * amplitudes[:, None]
        parts = np.array_split(points - self._ends[side], 1 + len(points) // _POINTS_AT_ONCE)
        return np.concatenate([np.tensordot(np.exp(1j * part @ k.T), weighted, 1) for part in parts])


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
