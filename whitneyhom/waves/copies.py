"""Waves that a symmetry of the cell makes from others, and their union with the other polarization."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction
from whitneyhom.waves.interface import Fields, WavePairs
from whitneyhom.waves.selection import polarization_order, reciprocal


def _on_fields(matrix: Array) -> Array:
    """(6, 6): e turns as a vector and h as an axial one."""
    result = np.zeros((6, 6))
    result[:3, :3], result[3:, 3:] = matrix, round(np.linalg.det(matrix)) * matrix
    return result


@dataclass(frozen=True)
class _TurnedFields:
    fields: Fields
    matrix: Array

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        return _on_fields(self.matrix) @ self.fields.at(coefficients, phases, points @ self.matrix)

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        return self.fields.mean_e(coefficients, phases, k @ self.matrix) @ _on_fields(self.matrix).T


def turned_all(
    many: Sequence[WavePairs], matrix: Array, lattice: Lattice, direction: Direction
) -> list[WavePairs]:
    """After r → matrix @ r, which maps the cell as it is cut onto itself and the waves onto `direction`."""
    if not many:
        return []
    indices, on_fields = np.round(lattice.matrix @ matrix.T @ reciprocal(lattice)), _on_fields(matrix)
    # An edge from the new low corner lay on the high side of each other axis that is reversed.
    high = (indices.sum(axis=1) < 0) * many[0].direction
    factors = np.exp(1j * np.array([pairs.phases for pairs in many])[..., None, None] * (high.sum() - high))
    handedness = np.array([[1], [round(np.linalg.det(matrix))]])
    corners = np.array([pairs.corner for pairs in many]) * factors @ indices * handedness
    return [
        replace(
            pairs,
            direction=direction,
            corner=corner,
            amplitudes=pairs.amplitudes @ on_fields.T,
            fields=_TurnedFields(pairs.fields, matrix),
        )
        for pairs, corner in zip(many, corners, strict=True)
    ]


@dataclass(frozen=True)
class _JoinedFields:
    """The coefficients (2, waves) of a wave are the number of its part, and its column there."""

    parts: Sequence[WavePairs]

    def _members(self, coefficients: Array) -> list[tuple[Fields, Array, Array]]:
        masks = [coefficients[0] == number for number in range(len(self.parts))]
        return [
            (part.fields, part.coefficients[:, coefficients[1, mask]], mask)
            for part, mask in zip(self.parts, masks, strict=True)
            if mask.any()
        ]

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        result = np.empty((len(points), 6, len(phases)), complex)
        for fields, own, mask in self._members(coefficients):
            result[..., mask] = fields.at(own, phases[mask], points)
        return result

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        result = np.empty((len(phases), 6), complex)
        for fields, own, mask in self._members(coefficients):
            result[mask] = fields.mean_e(own, phases[mask], k[mask])
        return result


def joined(parts: Sequence[WavePairs], lattice: Lattice) -> WavePairs:
    """All waves of a direction, in the order of `choose`, from one part or from one for each polarization."""
    first = parts[0]
    if len(parts) == 1 and len(first.phases) == 2:
        return first
    count = len(first.phases) // 2
    # The part and the column of each forward wave.
    forward = np.indices((len(parts), count)).reshape(2, -1)
    amplitudes = np.array([part.amplitudes for part in parts])
    forward = forward[:, polarization_order(amplitudes[*forward], lattice, first.direction)]
    places = np.hstack([forward, forward + [[0], [count]]])
    return WavePairs(
        direction=first.direction,
        index=np.arange(places.shape[1]),
        phases=np.array([part.phases for part in parts])[*places],
        corner=np.array([part.corner for part in parts])[*places],
        amplitudes=amplitudes[*places],
        coefficients=places,
        fields=_JoinedFields(parts),
        coupling=min(part.coupling for part in parts),
        tied=any(part.tied for part in parts),
        zone_edge=any(part.zone_edge for part in parts),
    )
