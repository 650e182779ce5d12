"""Waves along an axis that decay so steeply that a periodic solve loses them in rounding.

One cell is taken without its neighbours, and eliminated down to its low and high faces. The blocks that lead
from one face to the other are tiny, but keep their digits, since nothing large is added to them. The traces
x of a wave obey (S_hl/λ + S_ll + S_hh + λ S_lh) x = 0, in which one of the outer terms is nearly negligible.
"""

from functools import cached_property, partial

import numpy as np
from scipy.sparse import block_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigs

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Cell
from whitneyhom.errors import SolverError
from whitneyhom.waves import memory
from whitneyhom.waves.fem.bloch.candidates import MeshFields, Sampled
from whitneyhom.waves.fem.bloch.ritz import RitzWaves
from whitneyhom.waves.fem.mirrors.blocks import MirrorBlocks
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.space.discretization import numbered
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.operator import incidence

# The slowest so many waves in each sense are candidates.
_CANDIDATES = 8
# Each reflection between two cells gains a factor λ². The sum ends when it changes by less than this share.
_SETTLED, _MOST_REFLECTIONS = 1e-11, 8


class UngluedCell:
    """One cell of a sector along an axis, with separate unknowns on its two faces across that axis.

    dofs: (elements, images, n), on the sector's `Gluing.images`.
    faces: (2, traces), the unknowns on the face by which the waves enter, and those opposite to them.
    """

    def __init__(self, sector: Sector) -> None:
        self.sector, gluing = sector, sector.gluing
        glued, powers = gluing.unfolding.dofs[:, gluing.images], gluing.powers[:, gluing.images]
        dofs = sector.operator.dofs
        free = np.broadcast_to(((dofs >= 0) & sector.free[dofs, 0])[:, None], glued.shape)
        keys = 2 * glued + (powers != 0)
        self.dofs, present = numbered(keys, free), np.unique(keys[free])
        low = np.intersect1d(present[present % 2 == 0], present - 1)
        self.faces = np.searchsorted(present, [low, low + 1])[:: sum(sector.direction)]
        self.unknowns = len(present)
        # No mirror is used across the axis: the tiny blocks would be differences of an even and an odd one.
        elements = np.repeat(np.arange(len(dofs)), len(gluing.images))
        unglued, on_mirrors = self.dofs.reshape(len(elements), -1), np.zeros(self.unknowns, int)
        self._blocks = MirrorBlocks(sector.operator, unglued, on_mirrors, self.faces.ravel(), elements)

    @cached_property
    def is_closed(self) -> bool:
        """Whether no chain of couplings leads from the low face to the high one."""
        links = []
        for term in self.sector.operator.terms:
            used = (term.blocks.diagonal(axis1=1, axis2=2) > 0)[:, None]
            dofs = np.where(used, self.dofs[term.elements], -1)
            links.append(incidence(dofs.reshape(-1, dofs.shape[-1]), self.unknowns))
        graph = vstack(links)
        pieces = connected_components(block_array([[None, graph.T], [graph, None]]), directed=False)[1]
        return not np.isin(*pieces[self.faces]).any()

    def _waves(self, cell: Cell, omega: float, media: Media) -> RitzWaves:
        """The waves that decay most slowly in each sense. Their coefficients are the unknowns themselves."""
        operator = self.sector.operator
        coefficients = operator.coefficients(media, omega)
        matrices = 3 * self.dofs.shape[1] * memory.sparse_bytes(operator.mesh.mass, coefficients.dtype)
        (factorization,) = self._blocks.reduce_to_faces(coefficients, [0], cell, matrices)
        scale = np.sqrt(np.abs(factorization.matrix.diagonal()[self.faces]).sum(axis=0))
        schur = factorization.schur / np.tile(scale, 2) / np.tile(scale, 2)[:, None]
        (low, back), (across, high) = (np.hsplit(rows, 2) for rows in np.vsplit(schur, 2))
        forward, entering = _slowest(low + high, across, back)
        backward, leaving = _slowest(low + high, back, across)
        traces = np.block([[entering, backward * leaving], [forward * entering, leaving]])
        phases = -1j * np.concatenate([np.log(forward), -np.log(backward)])
        vectors = factorization.extend(traces / np.tile(scale, 2)[:, None])
        return RitzWaves(phases, vectors, np.zeros(len(phases)))

    def _local(self, vectors: Array, elements: Array, copies: Array | int) -> Array:
        """The local coefficients (..., n, waves) of `vectors` in these copies of these elements."""
        image, signs = self.sector.images_of(np.asarray(copies))
        dofs = self.dofs[elements, image]
        return vectors[dofs] * (signs[..., None] * (dofs >= 0))[..., None]

    def sampled(self, cell: Cell, handle: MeshHandle, frequency: float, media: Media) -> Sampled:
        """The waves at one frequency, with the samples that `candidates.select` needs."""

        def local(vectors: Array, _: Array) -> Array:
            whole = self._local(vectors, *np.indices(self.sector.gluing.powers.shape[:2]))
            return whole.reshape(-1, *whole.shape[2:])

        fields = MeshFields(handle, self.sector.operator.polarization, frequency, media, local)
        solve = partial(self._waves, cell, fields.omega)
        waves, values = solve(media), []
        for samples in self.sector.sample_sets:
            on_sides = samples.values @ self._local(waves.coefficients, samples.elements, samples.copies)
            to_low_side = np.exp(-1j * np.outer(samples.offsets @ self.sector.direction, waves.phases))
            values.append(on_sides * to_low_side[:, None])
        return Sampled(waves, values, fields, solve)


def _slowest(interface: Array, across: Array, back: Array) -> tuple[Array, Array]:
    """The largest Bloch factors (waves,) in one sense, and their traces (traces, waves).

    `interface` is S_ll + S_hh, the matrix of the plane between two cells. `across` couples that plane to the
    one before it, and `back` to the one after it.
    """
    passage: Array = -np.linalg.solve(interface, across)
    for _ in range(_MOST_REFLECTIONS):
        last, passage = passage, -np.linalg.solve(interface + back @ passage, across)
        if np.abs(passage - last).max() <= _SETTLED * (size := np.abs(passage).max()):
            break
    else:
        raise SolverError("a wave that decays steeply is lost beside one that does not")
    if len(interface) <= 2 * _CANDIDATES:
        factors, traces = np.linalg.eig(passage / size)
    else:
        factors, traces = eigs(
            passage / size, _CANDIDATES, v0=np.random.default_rng(0).random(len(interface))
        )
    is_known = np.abs(factors) > _SETTLED**0.5 * np.abs(factors).max()
    return size * factors[is_known].astype(complex), traces[:, is_known]
