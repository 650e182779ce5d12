"""A meshed cell, factorized once down to its faces, which then gives a row at any angle."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from whitneyhom.arrays import Array
from whitneyhom.cell.cut import Cut
from whitneyhom.cell.geometry import Mirror
from whitneyhom.cell.media import Media, conductors
from whitneyhom.cell.model import Cell, Polarization
from whitneyhom.waves import memory
from whitneyhom.waves.fem.mirrors.blocks import MirrorBlocks
from whitneyhom.waves.fem.mirrors.parity import (
    from_blocks,
    mirror_images,
    parity_bases,
    parity_transform,
    projections,
    submasks,
)
from whitneyhom.waves.fem.space.discretization import Discretization, numbered
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.operator import WaveOperator
from whitneyhom.waves.fem.space.terms import free_coefficients, vector_fields
from whitneyhom.waves.rows import Row

# With its faces held at zero a cell resonates, and cannot be eliminated; an empty one does so at a/λ = ½. So
# this many inner unknowns, the pins, are kept with the faces. That moves the resonances away from round
# frequencies, and to other ones on each level, so that refinement would expose one that was hit.
_PINS = 12
# Each of the blocks between mirrors has its own resonances, and gets at least so many.
_LEAST_PINS = 3


@dataclass(frozen=True)
class MeshedRow:
    """A row's mesh and traces at one frequency, whatever media fill it.

    faces: (traces,), the periodic unknowns on the surface. Times `scale` they are the row's traces.
    phased: the lattice vectors in the surface whose Bloch factor depends on the angle.
    mirrors: those whose images make up `mesh`.
    """

    cell: Cell
    cut: Cut
    handle: MeshHandle
    mesh: Discretization
    omega: float
    polarization: Polarization
    faces: Array
    scale: Array
    phased: list[int]
    mirrors: tuple[Mirror, ...]

    def mirror_masks(self, is_two_faced: bool) -> tuple[int, int]:
        """Bit masks of the mirrors that the row has before its sides are glued, and after.

        A 2D cell is too small to gain from any. `is_two_faced` says that a sheet lies on only one of the two
        faces, which breaks the mirror between them.
        """
        before = after = 0
        for bit, mirror in enumerate(self.mirrors if self.polarization == "3D" else ()):
            is_across, is_phased = mirror.axis == self.cut.axis, mirror.axis in self.phased
            if (mirror.position == 0.5 or not (is_across or is_phased)) and not (is_across and is_two_faced):
                before, after = before | 1 << bit, after | (not is_phased) << bit
        return before, after

    def bloch_factors(self, shifts: Array, ky: float) -> Array:
        """The Bloch factors for `shifts` (..., phased). They are real at normal incidence."""
        phases = shifts @ (ky * self.cut.lattice.matrix[self.phased, 1])
        return np.exp(1j * phases) if phases.any() else np.ones(phases.shape)


class Condensed:
    """A row filled with these media, with its interior eliminated."""

    def __init__(self, meshed: MeshedRow, media: Media, is_two_faced: bool = False) -> None:
        self._meshed, self._media, mesh = meshed, media, meshed.mesh
        self._copies = 1 << len(meshed.mirrors)
        self._mask, self._kept_mask = meshed.mirror_masks(is_two_faced)
        keep = self._number_unknowns()
        operator = WaveOperator(mesh, meshed.polarization, conductors(media), self._dofs)
        coefficients = operator.coefficients(media, meshed.omega)
        # Gluing and eliminating take three complex copies of a Schur complement, and the row as many.
        dense = 3 * 16 * max(len(keep) // len(self._bases), self._retained) ** 2
        beside = max(2 * memory.sparse_bytes(mesh.mass, coefficients.dtype), dense)
        parities = submasks(self._mask).tolist()
        self._factors = self._split(operator, keep).reduce_to_faces(
            coefficients, parities, meshed.cell, beside
        )

    def _split(self, operator: WaveOperator, keep: Array) -> MirrorBlocks:
        """The blocks on the part between the mirrors. This notes the images of the part's unknowns, and the
        projections from the whole cell's `keep` to those of each block."""
        elements = np.flatnonzero(np.arange(len(self._dofs)) % self._copies & self._mask == 0)
        own = self._dofs[elements]
        self._images = images = mirror_images(self._dofs, self._copies, self._mask)[
            :, np.unique(own[own >= 0])
        ]
        kept = np.flatnonzero(np.isin(images[0], keep))
        self._projections = projections(np.searchsorted(keep, images[:, kept]), self._mask, len(keep))
        on_mirrors = np.bitwise_or.reduce(submasks(self._mask)[:, None] * (images == images[0]))
        return MirrorBlocks(
            operator, numbered(own, own >= 0), on_mirrors, kept, elements if self._mask else None
        )

    def _extended(self, kept: Array) -> Array:
        """The local coefficients (elements, n, waves) of the field with these values (keep, waves)."""
        parts = [f.extend(onto @ kept) for f, onto in zip(self._factors, self._projections, strict=True)]
        whole = np.zeros((self._dofs.max() + 2, kept.shape[1]), complex)  # The last row serves the -1s.
        whole[self._images] = np.tensordot(parity_transform(self._mask), parts, 1)
        return whole[self._dofs]

    def _number_unknowns(self) -> Array:
        """Give the two faces and the phased sides their own unknowns, and return those that are kept.

        Once the sides are glued, the kept unknowns are ordered as traces, pins and sides; `_places` has each
        one's position in that order.
        """
        meshed, mesh = self._meshed, self._meshed.mesh
        count = int(mesh.dofs.max()) + 1
        sided = mesh.dofs + count * mesh.shifts[..., meshed.cut.axis].astype(int)
        # A conductor that touches the plane between two rows is a wall only for the row that holds it.
        free = free_coefficients(mesh, sided, conductors(self._media), meshed.polarization)
        traces = np.array([meshed.faces, meshed.faces + count])[:: -1 if meshed.cut.reversed else 1]
        self._absent = ~np.isin(traces, sided[free])

        shifts = mesh.shifts[..., meshed.phased]
        keys = sided + 2 * count * (shifts @ 2 ** np.arange(len(meshed.phased)))
        self._dofs, first = numbered(keys, free), np.unique(keys[free], return_index=True)[1]
        sides = np.setdiff1d(sided[free & shifts.any(axis=-1)], traces)
        inner = np.setdiff1d(sided[free[:, 0], 0], np.append(traces, sides))
        images = mirror_images(sided, self._copies, self._mask)
        inner = inner[images[:, inner].min(axis=0) == inner]
        pinned = min(max(_PINS // len(images), _LEAST_PINS), len(inner))
        pins = np.unique(images[:, inner[np.linspace(0, len(inner) - 1, pinned).astype(int)]])
        glued = np.concatenate([traces.ravel(), pins, sides])
        place = np.full(2 * count, -1)
        place[glued] = np.arange(len(glued))
        places = place[sided[free][first]]
        keep = np.flatnonzero(places >= 0)
        self._places, self._shifts = places[keep], shifts[free][first][keep]
        self._retained = len(glued) - len(sides)
        kept_images = images[np.isin(submasks(self._mask), submasks(self._kept_mask))]
        self._bases = parity_bases(place[kept_images[:, glued]], self._kept_mask)
        return keep

    def _sector(self, gluing: csr_array, parity: int, basis: csr_array) -> tuple[Array, Array]:
        """For the fields of one parity: the row's matrix, and the matrix from its unknowns to the sides'."""
        matrix = np.zeros(())
        for i in np.flatnonzero(submasks(self._mask) & self._kept_mask == parity):
            onto = self._projections[i] @ gluing @ basis
            matrix = matrix + (onto.conj().T / self._meshed.cut.area) @ self._factors[i].schur @ onto
        own = len(np.unique(basis[: self._retained].indices))
        sides = -np.linalg.solve(matrix[own:, own:], matrix[own:, :own])
        return matrix[:own, :own] + matrix[:own, own:] @ sides, sides

    def row(self, ky: float) -> tuple[Row, Callable[[Array], Array]]:
        """The row for the tangential wave number ky, and a function that gives its fields.

        That function takes the row's unknowns (unknowns, waves) to the local coefficients (elements, n,
        waves).
        """
        meshed, glued = self._meshed, self._bases[0].shape[0]
        scale = np.concatenate([meshed.scale, meshed.scale, np.ones(glued - 2 * len(meshed.scale))])
        factors = meshed.bloch_factors(self._shifts, ky) / scale[self._places]
        gluing = csr_array((factors, (np.arange(len(factors)), self._places)), (len(factors), glued))
        sectors = map(partial(self._sector, gluing), submasks(self._kept_mask), self._bases)
        matrices, sides = zip(*sectors, strict=True)
        bases = [basis[: self._retained, : len(m)] for basis, m in zip(self._bases, matrices, strict=True)]
        matrix = from_blocks(bases, list(matrices))

        def local(states: Array) -> Array:
            parts = (basis.T @ states for basis in bases)
            triples = zip(self._bases, parts, sides, strict=True)
            return self._extended(gluing @ sum(b @ np.vstack([part, s @ part]) for b, part, s in triples))

        def fields(states: Array, points: Array) -> Array:
            return meshed.cut.turned_field(partial(self._fields, local(states)), points)

        absent = {"hidden" if meshed.polarization == "Hz" else "shorted": self._absent}
        return Row(matrix, len(meshed.faces), fields, **absent), local

    def _fields(self, local: Array, points: Array) -> Array:
        meshed = self._meshed
        values, regions = meshed.handle.evaluate(local, points)
        return vector_fields(values, regions, self._media, meshed.omega, meshed.polarization)
