"""The shape functions on a slab's surface, on a rule fine enough for Floquet modes. It runs in the child."""

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.assembly import meshed_space, ngs
from whitneyhom.waves.fem.discretization import Space
from whitneyhom.waves.fem.traces import Elements, face_samples

# Degrees of the rule beyond those of the shape functions, for the modes' own oscillation.
_SPARE_DEGREES = {2: 24, 3: 12}


def sample_surface(space: Space, attempt: int, vertices: Array, axis: int) -> tuple[Array, Array, Array]:
    """On the low face of `axis`, conductors included: each sample's element, its lattice coordinates, and its
    weight times the shape functions (samples, 1 or 2, n), which are u in 2D and (e_y, e_z) in 3D."""
    meshed, lattice = meshed_space(space, attempt), space.geometry.lattice
    ids = [ngs.ElementId(ngs.VOL, int(number)) for number in meshed.order]
    on_low_face = np.isclose(vertices[..., axis].min(axis=1), -0.5)
    elements = Elements(meshed.mesh, meshed.broken, ids, vertices, on_low_face, lattice)
    face = face_samples(elements, axis, space.order + _SPARE_DEGREES[lattice.dimension])
    values = face.samples.values[:, [0] if lattice.dimension == 2 else [1, 2]]
    return face.samples.elements, face.u, values * face.weights[:, None, None]
