"""Choosing among the waves that a sector was found to have, for several frequencies at a time."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from whitneyhom.arrays import UNKNOWN, Array
from whitneyhom.cell.geometry import Lattice
from whitneyhom.cell.media import Media, are_lossless, slightly_lossy
from whitneyhom.cell.model import Polarization
from whitneyhom.waves.fem.bloch.projection import Projection
from whitneyhom.waves.fem.bloch.ritz import ReducedProblem, RitzWaves
from whitneyhom.waves.fem.mirrors.sector import Sector
from whitneyhom.waves.fem.space.mesh_handle import MeshHandle
from whitneyhom.waves.fem.space.terms import corner_circulations, vector_fields
from whitneyhom.waves.interface import Candidates, EntryFace, WavePairs
from whitneyhom.waves.selection import Rule, choose, travels

# Ritz values with a larger residual are artefacts of the projection; they gather at the zone edge. Those
# below it may be true waves that have not converged yet, and so must not be passed over.
_PLAUSIBLE = 0.05
# A propagating wave that was not chosen is reported only below this residual, where it is surely a true one.
_CERTAIN = 0.01
# Beyond this, a weight on the residual would only send steep waves into rounding sooner.
_LARGEST_WEIGHT = 10
# Enough to spread the interpreter's share, and few enough for their samples to stay in the cache.
_FREQUENCIES_AT_ONCE = 8


@dataclass(frozen=True)
class MeshFields:
    """The fields of Bloch waves on a mesh, at any point and in the mean.

    `local` takes the waves' coefficients and phases to the whole cell's local coefficients (elements, n,
    waves).
    """

    handle: MeshHandle
    polarization: Polarization
    frequency: float
    media: Media
    local: Callable[[Array, Array], Array]

    @property
    def omega(self) -> float:
        return 2 * np.pi * self.frequency

    def vector_fields(self, values: Array, regions: Array) -> Array:
        return vector_fields(values, regions, self.media, self.omega, self.polarization)

    def at(self, coefficients: Array, phases: Array, points: Array) -> Array:
        local = self.local(coefficients, phases)
        return self.vector_fields(*self.handle.evaluate(local, points))

    def cell_means(self, coefficients: Array, phases: Array, k: Array) -> Array:
        means = self.handle.phased_means(self.local(coefficients, phases), k)
        return self.vector_fields(means, np.arange(len(means))).sum(axis=0).T


@dataclass(frozen=True)
class Choice:
    """The chosen waves, if there are enough, and their largest residual.

    on_edges: the relative error that the residuals leave in the waves' circulations.
    """

    pairs: WavePairs | None = None
    residual: float = np.inf
    on_edges: float = 0.0


@dataclass(frozen=True)
class Sampled:
    """One frequency's waves, with their values (samples, components, waves) in the sector's `sample_sets`.

    solve: gives the waves for other media.
    """

    waves: RitzWaves
    values: list[Array]
    fields: MeshFields
    solve: Callable[[Media], RitzWaves]


def projected(projection: Projection, problem: ReducedProblem, fields: MeshFields) -> Sampled:
    """The plausible waves of a projected problem at the frequency of `fields`, with their samples."""

    def solve(media: Media) -> RitzWaves:
        return problem.waves(problem.operator.coefficients(media, fields.omega), fields.omega)

    waves = solve(fields.media)
    waves = waves.take(np.flatnonzero(waves.residuals < _PLAUSIBLE))
    return Sampled(waves, projection.samples(waves), fields, solve)


def select(sector: Sector, points: Iterable[Sampled], rule: Rule) -> list[Choice]:
    """For each frequency, the waves that the rule chooses among the sampled ones."""
    lattice, remaining, choices = sector.operator.mesh.space.geometry.lattice, iter(points), []
    with np.errstate(all="ignore"):
        while few := list(islice(remaining, _FREQUENCIES_AT_ONCE)):
            lossless = np.array([are_lossless(point.fields.media) for point in few])
            chosen = choose(
                _candidates(sector, few), lattice, lossless, sector.operator.is_symmetric, sector.count, rule
            )
            choices += [_choice(pairs, point, lattice) for pairs, point in zip(chosen, few, strict=True)]
    return choices


def _choice(pairs: WavePairs | None, point: Sampled, lattice: Lattice) -> Choice:
    if not pairs:
        return Choice()
    waves, chosen = point.waves, point.waves.take(pairs.index)
    others = pairs.others[:, : len(waves.phases)]
    others = np.where(travels(others) & (waves.residuals > _CERTAIN), UNKNOWN, others)
    # A residual r leaves an error of about r times the wave's RMS field, 1/(ω√V), everywhere. Beside a
    # resonance or a zero of ε, e or h can be many times weaker than that on the edges.
    weakest = np.abs(pairs.corner / np.linalg.norm(lattice.matrix, axis=1)).max(axis=2).min(axis=1)
    shares = weakest * point.fields.omega * np.sqrt(abs(np.linalg.det(lattice.matrix)))
    on_edges = float((chosen.residuals / np.maximum(shares, 1e-300)).max())
    return Choice(replace(pairs, others=others), _residual(chosen), on_edges)


def _residual(waves: RitzWaves) -> float:
    """The largest residual of these waves, weighted by their decay.

    A wave is read at the cell's corner, where one that decays is weak, so that its error counts more.
    """
    return float((waves.residuals * np.exp(np.abs(waves.phases.imag)).clip(max=_LARGEST_WEIGHT)).max())


def _stacked(arrays: Sequence[Array], fill: complex = 0) -> Array:
    """The arrays stacked along a new first axis, with their last axes padded to one length by `fill`."""
    stack = np.full((len(arrays), *arrays[0].shape[:-1], max(a.shape[-1] for a in arrays)), fill, complex)
    for row, array in zip(stack, arrays, strict=True):
        row[..., : array.shape[-1]] = array
    return stack


def _candidates(sector: Sector, points: Sequence[Sampled]) -> Candidates:
    mesh, polarization = sector.operator.mesh, sector.operator.polarization
    corners = [
        corner_circulations(mesh, polarization, p.fields.media, p.fields.omega, p.values[0][:, 0]).T
        for p in points
    ]
    faces = []
    for number, axis in enumerate(np.flatnonzero(sector.direction).tolist(), start=1):
        face = mesh.faces[axis]
        fields = [
            p.fields.vector_fields(p.values[number], mesh.regions[face.samples.elements]) for p in points
        ]
        faces.append(EntryFace(axis, face.u, face.weights, _stacked(fields)))

    def phases_with_loss(rows: Array) -> Array:
        return _stacked(
            [points[i].solve(slightly_lossy(points[i].fields.media)).phases for i in rows], UNKNOWN
        )

    return Candidates(
        direction=sector.direction,
        phases=_stacked([point.waves.phases for point in points], UNKNOWN),
        corner=_stacked(corners).swapaxes(1, 3),
        faces=tuple(faces),
        coefficients=_stacked([point.waves.coefficients for point in points]),
        fields=[point.fields for point in points],
        phases_with_loss=phases_with_loss,
    )
