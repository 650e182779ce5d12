"""From the Ritz waves of a projection to the chosen Bloch waves and their fields."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, are_lossless, slightly_lossy
from whitneyhom.errors import SolverError
from whitneyhom.waves.fem.mesh_handle import MeshHandle
from whitneyhom.waves.fem.projection import Projection, RitzWaves
from whitneyhom.waves.fem.terms import corner_circulations, vector_fields
from whitneyhom.waves.interface import Candidates, EntryFace, WavePairs
from whitneyhom.waves.selection import choose, not_found

# Ritz values with a larger residual are artefacts of the projection; they gather at the zone edge. Those
# below it may be true waves that have not converged yet, and so must not be passed over.
_PLAUSIBLE = 0.05


@dataclass(frozen=True)
class ProjectedWaves:
    """The waves of one projection at one frequency."""

    handle: MeshHandle
    projection: Projection
    frequency: float
    media: Media

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    def _ritz(self, media: Media) -> RitzWaves:
        return self.projection.ritz(self.projection.operator.coefficients(media, self.omega), self.omega)

    def select(self) -> tuple[WavePairs, float]:
        """The chosen waves and their largest residual. Raises SolverError if there are too few."""
        waves = self._ritz(self.media)
        waves = waves.take(np.flatnonzero(waves.residuals < _PLAUSIBLE))
        lattice = self.handle.space.geometry.lattice
        (pairs,) = choose(self._candidates(waves), lattice, np.array([are_lossless(self.media)]))
        if not pairs:
            raise not_found(self.projection.direction)
        return pairs, float(waves.residuals[pairs.index].max())

    def converged(self, residual: float) -> WavePairs | None:
        try:
            pairs, reached = self.select()
        except SolverError:
            return None
        return pairs if reached <= residual else None

    def _candidates(self, waves: RitzWaves) -> Candidates:
        mesh, direction = self.projection.operator.mesh, self.projection.direction
        on_edges, *on_faces = self.projection.samples(waves)
        entered = [(axis, face) for axis, face in enumerate(mesh.faces) if direction[axis]]
        faces = tuple(
            EntryFace(
                axis,
                face.u,
                face.weights,
                self._vector_fields(values, mesh.regions[face.samples.elements])[None],
            )
            for (axis, face), values in zip(entered, on_faces, strict=True)
        )
        with_loss = partial(self._ritz, slightly_lossy(self.media))
        polarization = self.projection.operator.polarization
        corner = corner_circulations(mesh, polarization, self.media, self.omega, on_edges[:, 0])
        return Candidates(
            direction,
            waves.phases[None],
            corner[None],
            faces,
            waves.coefficients[None],
            [self],
            lambda _: with_loss().phases[None],
        )

    def _vector_fields(self, values: Array, regions: Array) -> Array:
        return vector_fields(values, regions, self.media, self.omega, self.projection.operator.polarization)

    def vectors(self, coefficients: Array) -> Array:
        """(unknowns, waves)."""
        return self.projection.vectors[:, : len(coefficients)] @ coefficients

    def _local(self, coefficients: Array, phases: Array) -> Array:
        return self.projection.operator.unglue(
            self.vectors(coefficients), np.outer(phases, self.projection.direction)
        )

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        return self._vector_fields(*self.handle.evaluate(self._local(coefficients, phases), points))

    def mean_e(self, coefficients: Array, phases: Array, k: Array) -> Array:
        means = self.handle.phased_means(self._local(coefficients, phases), k)
        return self._vector_fields(means, np.arange(len(means))).sum(axis=0).T
