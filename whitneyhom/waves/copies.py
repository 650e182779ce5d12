"""The directions and the waves that a symmetry of the cell makes from others, and the union of polarizations.

An operation is a Cartesian matrix (3, 3), and a direction p stands for wave vectors along Σ pᵢbᵢ.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Direction
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.waves.interface import Fields, WavePairs
from whitneyhom.waves.selection import polarization_order, reciprocal

_Missing = TypeVar("_Missing")


def images(lattice: Lattice, operations: Sequence[Array], direction: Direction) -> list[Direction]:
    """The direction to which each of the lattice's symmetry operations takes this one."""
    turned = lattice.matrix @ np.array(operations) @ reciprocal(lattice) @ direction
    return [(p, q, r) for p, q, r in np.round(turned).astype(int).tolist()]


def opposite(direction: Direction) -> Direction:
    return -direction[0], -direction[1], -direction[2]


class Original(NamedTuple):
    """`operation` takes `direction` to `sign` times the direction that is its copy."""

    direction: Direction
    operation: Array
    sign: int


def originals(
    lattice: Lattice, group: Sequence[Array], directions: Sequence[Direction], up_to_sign: bool = False
) -> dict[Direction, Original]:
    """For each direction, the first one of which it is a symmetric copy. That may be the direction itself."""
    found: dict[Direction, Original] = {}
    for direction in (direction for direction in directions if direction not in found):
        for operation, image in zip(group, images(lattice, group, direction), strict=True):
            found.setdefault(image, Original(direction, operation, 1))
            if up_to_sign:
                found.setdefault(opposite(image), Original(direction, operation, -1))
    return {direction: found[direction] for direction in directions}


@dataclass(frozen=True)
class _TurnedFields:
    fields: Fields
    matrix: Array

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        return on_fields(self.matrix) @ self.fields.at(coefficients, phases, points @ self.matrix)

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        return self.fields.cell_means(coefficients, phases, k @ self.matrix) @ on_fields(self.matrix).T


def turned_waves(
    entries: Sequence[WavePairs | _Missing], matrix: Array, lattice: Lattice, direction: Direction
) -> list[WavePairs | _Missing]:
    """The waves of one direction at several frequencies, after the operation r → matrix @ r.

    It must map the cell, as it is cut, onto itself, and the waves onto `direction`. An entry that stands for
    missing waves is passed on as it is.
    """
    if not (many := [entry for entry in entries if isinstance(entry, WavePairs)]):
        return list(entries)
    indices, action = np.round(lattice.matrix @ matrix.T @ reciprocal(lattice)), on_fields(matrix)
    # An edge from the new low corner lay on the high side of each other axis that is reversed.
    high = (indices.sum(axis=1) < 0) * many[0].direction
    factors = np.exp(1j * np.array([pairs.phases for pairs in many])[..., None, None] * (high.sum() - high))
    handedness = np.array([[1], [round(np.linalg.det(matrix))]])
    corners = iter(np.array([pairs.corner for pairs in many]) * factors @ indices * handedness)
    return [
        replace(
            entry,
            direction=direction,
            corner=next(corners),
            amplitudes=entry.amplitudes @ action.T,
            fields=_TurnedFields(entry.fields, matrix),
        )
        if isinstance(entry, WavePairs)
        else entry
        for entry in entries
    ]


@dataclass(frozen=True)
class _JoinedFields:
    """The fields of waves from several parts. A wave's two coefficients are its part and its column there."""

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

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        result = np.empty((len(phases), 6), complex)
        for fields, own, mask in self._members(coefficients):
            result[mask] = fields.cell_means(own, phases[mask], k[mask])
        return result


def joined(parts: Sequence[WavePairs], lattice: Lattice) -> WavePairs:
    """All waves of a direction, forward ones first and in the order of `polarization_order`.

    `parts` holds them all in one, or has one entry for each polarization that was solved separately.
    """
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
        others=np.hstack([part.others for part in parts]),
    )
