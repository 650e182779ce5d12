"""The radiation condition, or impedance, with which the medium beside the slab loads its traces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.waves.floquet import Floquet
from whitneyhom.waves.rows import LitRow, Row

# Points evaluated together: enough to hide the overhead, few enough to bound the memory.
_POINTS_AT_ONCE = 4096


class NearField:
    """The evanescent orders beyond the listed Floquet modes, which die out within one row of the medium.

    That row has some impedance Z on the face toward the slab. With the moments M, the part
    Z - Mᴴ(M Z⁻¹ Mᴴ)⁻¹M of it is that of the other orders. So the listed ones stay exact on any mesh.
    """

    def __init__(self, padding: Row, side: int, moments: Array) -> None:
        self.row, self._side, self._moments = padding, side, moments
        near, matrix = padding.face(1 - side), padding.matrix
        # The far face is held at zero but for a few traces, which keep resonances off round frequencies.
        self._free = np.zeros((len(matrix), min(moments.shape) + len(matrix[padding.inner])), complex)
        self._free[padding.face(side), : min(moments.shape)] = np.linalg.qr(moments.conj().T)[0]
        self._free[padding.inner, min(moments.shape) :] = np.eye(len(matrix[padding.inner]))
        tested = self._free.conj().T @ matrix
        self._slaved = -np.linalg.solve(tested @ self._free, tested[:, near])
        impedance = matrix[near, near] + matrix[near] @ self._free @ self._slaved
        responses = np.linalg.solve(impedance, moments.conj().T)
        listed = pseudoinverse(moments @ responses)
        self.impedance, self._shapes = impedance - moments.conj().T @ listed @ moments, responses @ listed

    def states(self, traces: Array) -> Array:
        """The row's unknowns (unknowns, waves) that continue the unlisted part of these traces."""
        rest = traces - self._shapes @ (self._moments @ traces)
        states = self._free @ (self._slaved @ rest)
        states[self.row.face(1 - self._side)] = rest
        return states


@dataclass(frozen=True, eq=False)
class Outside:
    """A medium in front (side 0) or behind (1). Outgoing waves have the flux -impedance @ traces."""

    side: int
    modes: Floquet
    moments: Array
    near: NearField | None

    @classmethod
    def both(cls, lit: LitRow) -> list["Outside"]:
        """The medium in front, and then the one behind unless it is missing or a conductor."""
        media = lit.modes.light.outside
        paddings = {medium: lit.padding(medium) for medium in dict.fromkeys(media)} if lit.padding else {}
        return [
            cls(
                side,
                lit.modes.inside(medium),
                lit.moments,
                NearField(paddings[medium], side, lit.moments) if paddings else None,
            )
            for side, medium in enumerate(media)
        ]

    @property
    def zeroth(self) -> Array:
        """(incident, traces): the moments of the zeroth order."""
        return self.moments[: len(self.modes.incident)]

    @property
    def admittance(self) -> Array:
        """(incident, 1): the admittance of the zeroth order."""
        return self.modes.admittance[: len(self.zeroth), None]

    @cached_property
    def impedance(self) -> Array:
        listed = -1j * self.moments.conj().T * self.modes.admittance @ self.moments
        return listed + self.near.impedance if self.near else listed

    def diffracted(self, traces: Array) -> Array:
        """(..., waves): the power that leaves in other orders, or that a lossy medium takes from them."""
        lit = len(self.zeroth)
        power = self.modes.admittance[lit:].real @ np.abs(self.moments[lit:] @ traces) ** 2
        if self.near and not self.modes.medium.is_lossless:
            power -= np.imag(traces.conj() * (self.near.impedance @ traces)).sum(axis=-2)
        return power

    def radiated(self, offsets: Array, sense: int, amplitudes: Array) -> Array:
        """e and h (n, 6, waves) at `offsets` (n, 3) from the face's centre, for amplitudes (modes, waves)."""
        k, fields = (a[: len(amplitudes)] for a in (self.modes.wave_vectors(sense), self.modes.fields(sense)))
        weighted = fields[..., None] * amplitudes[:, None]
        parts = np.array_split(offsets, 1 + len(offsets) // _POINTS_AT_ONCE)
        return np.concatenate([np.tensordot(np.exp(1j * part @ k.T), weighted, 1) for part in parts])
