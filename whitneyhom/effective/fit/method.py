"""What is settled for a cell before any wave is solved: its lengths, the kind of fit, and the symmetry."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.model import Cell, Direction, Polarization
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.effective.fit import invariance
from whitneyhom.effective.fit.invariance import Invariants
from whitneyhom.effective.fit.laminate import Laminate
from whitneyhom.effective.fit.short_cell import ShortCell
from whitneyhom.waves.copies import Original, originals
from whitneyhom.waves.interface import COMPONENTS
from whitneyhom.waves.selection import reciprocal

# Off-diagonal entries below this share are the rounding of a rotation.
_DIAGONAL = 1e-9
_CUBE_ROOTS = np.exp(2j * np.pi * np.arange(3) / 3)
# Which of the host's ε (0) and μ (1) serve E and H. In 2D it is the one that the in-plane field sees.
_TENSORS: dict[Polarization, list[int]] = {"Ez": [1, 1], "Hz": [0, 0], "3D": [0, 1]}


@dataclass(frozen=True)
class Constraints:
    """What symmetry says of one basis.

    invariants: the form of ζ.
    along_edges: for each direction, whether its waves can have no circulation on the edges along it.
    on_average: for each direction, whether its waves can have no mean field along it.
    """

    invariants: Invariants
    along_edges: tuple[bool, ...]
    on_average: tuple[bool, ...]


class Method:
    """How ζ is fitted for one cell. `cell` is the one that the engines solve: see `ShortCell`.

    polarizations: those that were asked for. `cell` has both if a laminate needs the other one's waves.
    """

    def __init__(self, typed: Cell) -> None:
        self.short = ShortCell.of(typed)
        self.cell, self.polarizations = self.short.cell, typed.polarizations
        self.laminate = Laminate.of(self.cell) if any(typed.frequencies) else None
        if self.partner(typed.polarizations[0]):
            self.cell = self.cell.changed(polarizations=("Ez", "Hz"))
        self.weights = dict(zip(typed.basis.directions, typed.basis.weights, strict=True))
        self.metric = cache(partial(_host_metric, typed))
        self.crystal_invariants = cache(self._crystal_invariants)
        self.is_aligned, self.constraints = cache(self._is_aligned), cache(self._constraints)

    def partner(self, polarization: Polarization) -> Polarization | None:
        """The other polarization of a 2D laminate, if this one's ζ depends on its waves."""
        return self.laminate.partner(polarization) if self.laminate else None

    def _is_aligned(self, polarization: Polarization) -> bool:
        """Whether the lattice vectors are principal axes of every material, as in a rectangular cell.

        Only then do the axis waves of a homogeneous cell lack a circulation along their own axis, as the
        pointwise fit needs them to. A linear map of the cell and its materials does not change the answer.
        """
        gradients, solved = reciprocal(self.cell.lattice), np.isin(range(6), COMPONENTS[polarization])
        solids = [m for m in self.cell.generic_media if m.conductance is None]
        tensors = np.array([np.eye(3)[None].repeat(2, 0) if m.is_conductor else m.tensors for m in solids])
        entries = np.abs(gradients.T @ tensors @ gradients) * solved.reshape(2, 3, 1)
        return bool((entries * (1 - np.eye(3)) <= _DIAGONAL * entries.max(axis=(2, 3), keepdims=True)).all())

    def is_pointwise(self, polarization: Polarization) -> bool:
        """Whether ζ is the average of the paper's ζ(r), and not one fit to plane waves."""
        if self.cell.method != "whitney" or self.laminate:
            return False
        return self.cell.basis.weighting == "plain" or self.is_aligned(polarization)

    def _constraints(
        self, polarization: Polarization, directions: tuple[Direction, ...], is_tied: bool
    ) -> Constraints:
        """For the waves of these directions. If their choice `is_tied`, it may have broken the symmetry."""
        lattice, weights = self.cell.lattice, {direction: self.weights[direction] for direction in directions}
        if self.laminate:
            group = self.laminate.in_lattice_space
            transverse = tuple(invariance.keeps_transverse(lattice, group, d) for d in directions)
            return Constraints(Invariants.of(group, polarization), transverse, transverse)
        symmetry = symmetry_of(self.cell.changed(uses_symmetry=False) if is_tied else self.cell)
        group = invariance.keeping_basis(lattice, symmetry.of_cell, weights)
        if _is_default(weights, lattice.dimension) and not self.is_pointwise(polarization):
            group = self._beyond_the_cell or group
        crystal = [each.matrix for each in symmetry.operations]
        return Constraints(
            Invariants.of(group, polarization),
            tuple(invariance.keeps_transverse(lattice, symmetry.of_cell, d) for d in directions),
            tuple(invariance.keeps_transverse(lattice, crystal, d) for d in directions),
        )

    @cached_property
    def _beyond_the_cell(self) -> list[Array]:
        """The crystal's group, if it has rotations that the cell's shape lacks, such as a six-fold one.

        The images of the axis waves then belong to the basis, whether or not the engines use symmetry.
        """
        symmetry = symmetry_of(self.cell.changed(uses_symmetry=True))
        group = invariance.about_centre_or_corner(symmetry, self.short.uniform)
        return group if any(np.abs(symmetry.indices(each)).sum() > 3 for each in group) else []

    def _crystal_invariants(self, polarization: Polarization) -> Invariants:
        """The form that ζ would have if the cell's shape and cut broke none of the crystal's symmetry."""
        lattice, group = self.cell.lattice, [each.matrix for each in symmetry_of(self.cell).operations]
        if not _is_default(self.weights, lattice.dimension):
            group = invariance.keeping_basis(lattice, group, self.weights)
        return Invariants.of(group, polarization)

    def static_invariants(self, polarization: Polarization, determined: Array) -> Invariants:
        """The static ζ does not depend on the cut, so it has all of the crystal's symmetry."""
        mixed = determined[:, None] != determined
        crystal = [each.matrix for each in symmetry_of(self.cell).operations]
        group = [each for each in crystal if not invariance.on_components(each, polarization)[mixed].any()]
        return Invariants.of(group, polarization)

    @cached_property
    def originals(self) -> dict[Direction, Original]:
        """For each direction of the basis or a probe, the first whose waves have its phases, up to sign."""
        basis, crystal = self.cell.basis, [each.matrix for each in symmetry_of(self.cell).operations]
        return originals(self.cell.lattice, crystal, basis.directions + basis.probes, up_to_sign=True)


def _is_default(weights: dict[Direction, float], dimension: int) -> bool:
    """Whether a basis has the waves along each lattice vector, with equal weights, and no others."""
    return np.count_nonzero(list(weights)) == len(weights) == dimension and len(set(weights.values())) == 1


def _host_metric(cell: Cell, polarization: Polarization) -> Array | None:
    """(6, 6), positive definite: the norm in which a fit weighs the components of (E, H) against each other.

    The waves of different directions never agree entirely, so ζ depends a little on that norm. Taken from the
    host, it follows a linear map of the cell and its materials, and then so does ζ. None stands for the
    ordinary norm, which serves an isotropic or a dispersive host.
    """
    host = cell.generic_media[0]
    if host.is_isotropic or not cell.materials[0].is_constant:
        return None
    metric = np.zeros((6, 6))
    metric[:3, :3], metric[3:, 3:] = map(_shape_of, host.tensors[_TENSORS[polarization]])
    return metric


def _shape_of(tensor: Array) -> Array:
    """The real symmetric part of a tensor scaled to determinant 1, or the identity if it is indefinite."""
    symmetric = (tensor + tensor.T) / 2
    if determinant := np.linalg.det(symmetric):
        for shape in (symmetric / (determinant ** (1 / 3) * _CUBE_ROOTS[:, None, None])).real:
            if np.linalg.eigvalsh(shape)[0] > 0:
                return shape
    return np.eye(3)
