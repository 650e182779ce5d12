"""The fit for a laminate: a cell of flat layers, whatever shapes and lattice it is typed with.

No local ζ fits the waves both across and along the layers, and a compromise would break the stack's symmetry.
So the waves along `incidence.normal` lead. They fix what they determine, the symmetry carries that to other
entries, and the other directions give only the rest. Fields are those of `plane_waves`, (6, waves).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from whitneyhom.arrays import Array, pseudoinverse
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.uniformity import SAME_LENGTH, as_stack, uniform_axes, varying, visible_parts
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import axes_about, reciprocal

# Unit vectors, and tensors at unit size, that differ by less than this are equal but for rounding.
_SAME = 1e-11
# Waves at an angle α to the layers' normal weigh sin⁴α on the entries across the layers. Below this weight,
# or about 2°, they would amplify their own error too much, and count as not determining those entries.
_LEAST_WEIGHT = 1e-6
_QUARTER_TURN = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])


class DirectionWaves(NamedTuple):
    """The plane waves of one direction and polarization: (E, H) and (D, B), each (6, waves)."""

    direction: Direction
    polarization: Polarization
    weight: float
    eh: Array
    db: Array


@dataclass(frozen=True, eq=False)
class Laminate:
    """A cell of flat layers.

    group: its symmetry operations in 3D, as it is cut. For a matrix ζ, quarter turns about the layers' normal
        stand for all turns.
    leading: the direction of the basis that is closest to `incidence.normal`.
    """

    lattice: Lattice
    group: tuple[Array, ...]
    leading: Direction

    @classmethod
    def of(cls, cell: Cell) -> "Laminate | None":
        """None for any other cell, a homogeneous one included, and where the paper's own fit is asked for."""
        if cell.method == "whitney" and cell.basis.weighting == "plain":
            return None
        if (layers := _normal_and_inversion(cell)) is None:
            return None
        normal, has_inversion = layers
        tensors = np.array([m.tensors for m in cell.generic_media if not m.is_isotropic]).reshape(-1, 3, 3)
        group = _keeping(normal, tensors / np.abs(tensors).max(axis=(1, 2), keepdims=True, initial=1e-300))
        cosines = [abs(_unit(cell.lattice, d)[cell.incidence.normal]) for d in cell.basis.directions]
        leading = cell.basis.directions[int(np.argmax(np.round(cosines, 9)))]
        return cls(cell.lattice, (*group, *(-each for each in group if has_inversion)), leading)

    @cached_property
    def invariants(self) -> Invariants:
        """The form of the whole 6×6 matrix."""
        return Invariants.of(self.group, "3D")

    @cached_property
    def in_lattice_space(self) -> list[Array]:
        """The operations that act on one polarization: in 2D those that keep z, and otherwise all."""
        return [each for each in self.group if self.lattice.dimension == 3 or each[2, 2] > 1 - _SAME]

    @cached_property
    def has_images(self) -> bool:
        """Whether the symmetry turns the leading waves into those of another direction."""
        along = _unit(self.lattice, self.leading)
        return bool(np.abs(np.array(self.group) @ along @ along).min() < 1 - _SAME)

    def partner(self, polarization: Polarization) -> Polarization | None:
        """The other polarization of a 2D cell, if the images of its leading waves bear on this one's ζ."""
        if polarization == "3D" or not self.has_images or all(abs(g[2, 2]) > 0.5 for g in self.group):
            return None
        return "Hz" if polarization == "Ez" else "Ez"

    def matched(self, zeta: Array, leading: DirectionWaves) -> Array:
        """`zeta`, on the polarization's components, changed so that the leading waves solve it exactly.

        A plane wave has no D or B along k. With t for the components across k and l for those along it, the
        wave therefore sees only ζ_tt - ζ_tl ζ_ll⁻¹ ζ_lt, and only ζ_tt is changed.
        """
        components = COMPONENTS[leading.polarization]
        axes = np.kron(np.eye(2), axes_about(_unit(self.lattice, leading.direction)))[components]
        is_along, rotation = np.array(components) % 3 == 0, axes[:, components]
        along, across = rotation[is_along], rotation[~is_along]
        eh, db = (axes[~is_along] @ field for field in _at_unit_size(leading))
        seen = np.linalg.solve(eh.T, db.T).T
        through = across @ zeta @ along.T @ pseudoinverse(along @ zeta @ along.T) @ along @ zeta @ across.T
        kept = zeta - across.T @ across @ zeta @ across.T @ across
        return kept + across.T @ (seen + through) @ across

    def carried(
        self, leading: Sequence[DirectionWaves], others: Sequence[DirectionWaves]
    ) -> tuple[Array, bool] | None:
        """ζ from the leading waves and their images, and whether the `others` gave any of it.

        The waves of a direction fix Pζ⁻¹P, where P projects across k, and that is linear in ζ⁻¹. The result
        has the components of the first of `leading`. It is None if some of them are left undetermined.
        """
        components = COMPONENTS[leading[0].polarization]
        entries = np.arange(36).reshape(6, 6)[np.ix_(components, components)]
        inverse, free = np.zeros(36, complex), self.invariants.projector
        for needs_others, waves in ((False, leading), (True, others)):
            system, known = self._equations(waves)
            weights, vectors = np.linalg.eigh(free @ system @ free)
            is_fixed = weights > _LEAST_WEIGHT * min((each.weight for each in waves), default=1.0)
            fixed = vectors[:, is_fixed]
            inverse = inverse + fixed @ (fixed.T @ (known - system @ inverse) / weights[is_fixed])
            free = free - fixed @ fixed.T
            if free.diagonal()[entries].max() < _LEAST_WEIGHT:
                return np.linalg.inv(inverse[entries]), needs_others
        return None

    def _equations(self, waves: Sequence[DirectionWaves]) -> tuple[Array, Array]:
        """The normal equations, (36, 36) and (36,), that these waves give for the entries of ζ⁻¹."""
        system, known = np.zeros((36, 36)), np.zeros(36, complex)
        for each in waves:
            along = _unit(self.lattice, each.direction)
            across = np.kron(np.eye(2), np.eye(3) - np.outer(along, along))
            across *= np.isin(range(6), COMPONENTS[each.polarization])
            eh, db = _at_unit_size(each)
            system += each.weight * np.kron(across, across)
            known += each.weight * (across @ eh @ pseudoinverse(db) @ across).ravel()
        return system, known


def _at_unit_size(waves: DirectionWaves) -> tuple[Array, Array]:
    sizes = np.linalg.norm(waves.eh, axis=0)
    return waves.eh / sizes, waves.db / sizes


def _unit(lattice: Lattice, direction: Direction) -> Array:
    """The unit vector along the k of a direction's waves."""
    along = reciprocal(lattice) @ direction
    return along / np.linalg.norm(along)


def _normal_and_inversion(cell: Cell) -> tuple[Array, bool] | None:
    """The normal of the layers, and whether inversion in the cell's centre keeps them; or None."""
    geometry, lattice = cell.geometry, cell.lattice
    if len(uniform_axes(geometry)) == lattice.dimension:
        return None
    if stack := as_stack(geometry):
        levels = np.array(stack.levels)
        is_palindrome = stack.regions == stack.regions[::-1] and stack.sheets[1:] == stack.sheets[:0:-1]
        is_centred = bool(np.abs(levels + levels[::-1]).max() < SAME_LENGTH)
        return reciprocal(lattice)[:, stack.axis], is_palindrome and is_centred
    # Layers that lie along no lattice vector, such as diagonal stripes.
    total = np.zeros((3, 3))
    for solid in visible_parts(geometry):
        total += varying(solid, lattice)
        if np.linalg.eigvalsh(total)[1] > SAME_LENGTH:
            return None
    inversion = np.diag([-1, -1, 1 if lattice.dimension == 2 else -1])
    of_centre = symmetry_of(cell.changed(uses_symmetry=True)).of_centre
    return np.linalg.eigh(total)[1][:, -1], any(np.allclose(each, inversion) for each in of_centre)


def _keeping(normal: Array, tensors: Array) -> list[Array]:
    """The quarter turns about the normal, and the mirrors that hold it, that keep all `tensors` (n, 3, 3)."""
    axes = axes_about(normal)
    local = axes @ np.concatenate([tensors.real, tensors.imag]) @ axes.T
    # A mirror holds the direction in which a tensor is tilted, or else a principal axis within the layers.
    tilts = np.concatenate([local[:, 0, 1:], local[:, 1:, 0]]) @ [1, 1j]
    stretches = local[:, 1, 1] - local[:, 2, 2] + 1j * (local[:, 1, 2] + local[:, 2, 1])
    azimuths = [*np.angle(tilts[np.abs(tilts) > _SAME]), *np.angle(stretches[np.abs(stretches) > _SAME]) / 2]
    across = axes[1:].T @ [-np.sin(azimuths[0]), np.cos(azimuths[0])] if azimuths else axes[2]
    turns = [axes.T @ np.linalg.matrix_power(_QUARTER_TURN, n) @ axes for n in range(4)]
    options = np.array([*turns, *(turns @ (np.eye(3) - 2 * np.outer(across, across)))])
    # Whole entries are made exact, so that a mirror gives exact zeros.
    options = np.where(np.abs(options - options.round()) < _SAME, options.round() + 0.0, options)
    return [g for g in options if np.abs(g @ tensors @ g.T - tensors).max(initial=0) < _SAME]
