"""The whole cell, as the mirror images of the part between its mirrors.

Bit j of a copy's number says that it is reflected in mirror j, and element e of the part becomes the elements
e·copies + copy. An image has the mirrored shape functions, and so the same matrices. Those that meet on a
mirror plane have the same trace there, and share an unknown. A cell without mirrors is its own only copy.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.geometry import Mirror
from whitneyhom.cell.model import Cell
from whitneyhom.cell.symmetry import symmetry_of
from whitneyhom.cell.vector_fields import on_fields
from whitneyhom.waves.fem.space.discretization import Discretization, Samples, Space, Term, numbered


@dataclass(frozen=True, eq=False)
class Unfolding:
    """The map from the part between the mirrors to the whole cell.

    The fields are the part's arrays, as in `Discretization`. The properties are the whole cell's, with a
    second axis for the copy.
    """

    mirrors: tuple[Mirror, ...]
    part_vertices: Array
    part_dofs: Array
    part_shifts: Array

    @classmethod
    def of(cls, part: Discretization) -> "Unfolding":
        return cls(part.space.sizes.mirrors, part.vertices, part.dofs, part.shifts)

    @property
    def copies(self) -> int:
        return 1 << len(self.mirrors)

    @cached_property
    def signs(self) -> Array:
        """(copies, 3): a copy of the point u is at signs·u + offset, in lattice coordinates."""
        return _signs(self.mirrors)

    @cached_property
    def offsets(self) -> Array:
        """(elements, copies, 3): the translation that follows the reflections in each image.

        A mirror has two planes in each period, and an element is reflected in the one that keeps it in the
        cell.
        """
        planes = np.zeros(3)
        planes[[mirror.axis for mirror in self.mirrors]] = [2 * mirror.position for mirror in self.mirrors]
        return (planes - (planes - self.part_vertices.mean(axis=1) > 0.5))[:, None] * (self.signs < 0)

    @property
    def vertices(self) -> Array:
        return self.signs[:, None] * self.part_vertices[:, None] + self.offsets[:, :, None]

    @cached_property
    def on_mirrors(self) -> Array:
        """(elements, n): bit j is set for an unknown on a plane of mirror j."""
        axes = [mirror.axis for mirror in self.mirrors]
        return (self.part_shifts[..., axes] != 0) @ (1 << np.arange(len(axes)))

    @property
    def dofs(self) -> Array:
        """(elements, copies, n): numbers for the whole cell's unknowns, with gaps between them."""
        copy = np.arange(self.copies)[:, None]
        return self.part_dofs[:, None] * self.copies + (copy & ~self.on_mirrors[:, None])

    @property
    def unknowns(self) -> int:
        """The number of unknowns in the whole cell."""
        planes = np.zeros(self.part_dofs.max() + 1, int)
        planes[self.part_dofs] = np.bitwise_count(self.on_mirrors)
        return int((self.copies >> planes).sum())

    @cached_property
    def shifts(self) -> Array:
        """(elements, copies, n, 3): 1 where a local coefficient lies on a high face of the whole cell."""
        shifts = np.repeat(self.part_shifts[:, None], self.copies, axis=1)
        for mirror in self.mirrors:
            is_image = self.signs[:, mirror.axis, None] < 0
            if mirror.position == 0.5:
                shifts[..., mirror.axis] = (shifts[..., mirror.axis] == 1) & ~is_image
            else:  # the cell's faces are the images of the plane at which the offset changes
                is_upper = self.offsets[:, -1, mirror.axis] > 2 * mirror.position - 0.5
                on_face = is_upper[:, None] & np.isin(self.part_dofs, self.part_dofs[~is_upper])
                shifts[..., mirror.axis] = on_face[:, None] & is_image
        return shifts

    def fold(self, u: Array) -> tuple[Array, Array]:
        """The points of the part whose images are these points (points, 3) of the cell, and the copy."""
        u, copy = u.copy(), np.zeros(len(u), int)
        for bit, mirror in enumerate(self.mirrors):
            along = u[:, mirror.axis]
            plane = along.clip(mirror.position - 0.5, mirror.position)
            copy |= (plane != along) << bit
            u[:, mirror.axis] = 2 * plane - along
        return u, copy


def _signs(mirrors: tuple[Mirror, ...]) -> Array:
    signs = np.ones((1 << len(mirrors), 3))
    for bit, mirror in enumerate(mirrors):
        signs[np.arange(len(signs)) >> bit & 1 == 1, mirror.axis] = -1
    return signs


def reflections(space: Space) -> Array:
    """The Cartesian matrices (copies, 3, 3) that take the part to each copy. They are symmetric."""
    vectors = space.geometry.lattice.matrix
    return np.linalg.inv(vectors) * _signs(space.sizes.mirrors)[:, None] @ vectors


def component_maps(space: Space) -> Array:
    """(copies, components, components): how each reflection acts on a field and its derivative."""
    matrices, dimension = reflections(space), space.geometry.lattice.dimension
    if space.kind == "edge":  # The curl of e is a pseudovector, as h is.
        return np.array([on_fields(matrix) for matrix in matrices])
    maps = np.zeros((len(matrices), 1 + dimension, 1 + dimension))
    maps[:, 0, 0], maps[:, 1:, 1:] = 1, matrices[:, :dimension, :dimension]
    return maps


def usable_mirrors(cell: Cell) -> tuple[Mirror, ...]:
    """The mirrors between which a cell is solved. A 2D cell with sheets has none, as h_z may jump there."""
    return () if cell.lattice.dimension == 2 and cell.geometry.has_sheets else symmetry_of(cell).mirrors


def whole_mesh(part: Discretization) -> Discretization:
    """The whole cell's discretization, with a copy of the part's element matrices for each image."""
    unfolding = Unfolding.of(part)
    if (copies := unfolding.copies) == 1:
        return part

    def flat(values: Array) -> Array:
        return values.reshape(-1, *values.shape[2:])

    def repeated(values: Array) -> Array:
        return np.repeat(values, copies, axis=0)

    def term(of: Term) -> Term:
        elements = (of.elements[:, None] * copies + np.arange(copies)).ravel()
        return replace(of, elements=elements, blocks=repeated(of.blocks))

    def samples(of: Samples) -> Samples:
        return replace(of, elements=of.elements * copies + of.copies, copies=0)

    return replace(
        part,
        space=replace(part.space, sizes=replace(part.space.sizes, mirrors=())),
        regions=repeated(part.regions),
        volumes=repeated(part.volumes),
        vertices=flat(unfolding.vertices),
        dofs=numbered(flat(unfolding.dofs)),
        shifts=flat(unfolding.shifts),
        stiffness=repeated(part.stiffness),
        mass=repeated(part.mass),
        faces=tuple(replace(face, samples=samples(face.samples)) for face in part.faces),
        edges=replace(part.edges, samples=samples(part.edges.samples)),
        surfaces={region: copies * area for region, area in part.surfaces.items()},
        terms=tuple(map(term, part.terms)),
        sheets=repeated(part.sheets),
    )
