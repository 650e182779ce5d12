"""Samples of the whole cell, from a mesh of the part between its mirrors. This runs in the child process."""

from dataclasses import dataclass, field, replace

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.child.traces import Elements, Facet, edge_samples, face_samples
from whitneyhom.waves.fem.mirrors.unfolding import Unfolding, component_maps, reflections, unfolded
from whitneyhom.waves.fem.space.discretization import Discretization, Samples, Space


@dataclass(frozen=True, kw_only=True)
class MirroredElements(Elements):
    """`vertices` and `live` are the whole cell's, and `ids` the part's."""

    reflections: Array
    maps: Array
    _known: dict[tuple[int, bytes, bytes], tuple[Array, Array, Array]] = field(default_factory=dict)

    def sample(self, facet: Facet, barycentric: Array) -> tuple[Array, Array, Array]:
        source, copy = divmod(facet.element, len(self.maps))
        if (key := (source, facet.corners.tobytes(), barycentric.tobytes())) not in self._known:
            self._known[key] = super().sample(replace(facet, element=source), barycentric)
        (values, positions, tangents), reflection = self._known[key], self.reflections[copy]
        origin, image = self.vertices[[facet.element - copy, facet.element], 0] @ self.lattice.matrix
        return self.maps[copy] @ values, image + (positions - origin) @ reflection, reflection @ tangents


def mirrored(elements: Elements, space: Space) -> Elements:
    """From elements with the whole cell's `vertices` and `live`."""
    if not space.sizes.mirrors:
        return elements
    return MirroredElements(**vars(elements), reflections=reflections(space), maps=component_maps(space))


def with_samples(elements: Elements, part: Discretization) -> Discretization:
    """With those of the cell's faces and edges. `elements` are the part's."""
    unfolding, dimension = Unfolding.of(part), elements.mesh.dim
    copies, vertices = unfolding.copies, unfolding.vertices.reshape(-1, dimension + 1, 3)
    elements = mirrored(
        replace(elements, vertices=vertices, live=np.repeat(elements.live, copies)), part.space
    )
    # Only in 2D are the circulations taken from the matrices.
    whole = unfolded(part) if dimension == 2 else replace(part, regions=np.repeat(part.regions, copies))

    def folded(samples: Samples) -> Samples:
        if copies == 1:
            return samples
        return replace(samples, elements=samples.elements // copies, copies=samples.elements % copies)

    faces = [face_samples(elements, axis, part.space.order) for axis in range(dimension)]
    edges = edge_samples(elements, whole)
    return replace(
        part,
        faces=tuple(replace(face, samples=folded(face.samples)) for face in faces),
        edges=replace(edges, samples=folded(edges.samples)),
    )
