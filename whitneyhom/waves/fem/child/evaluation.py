"""Values, means and surface samples of fields on a mesh. These functions run in the child process."""

from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.errors import SolverError
from whitneyhom.waves.fem.child.meshed import derivative, meshed_space
from whitneyhom.waves.fem.child.traces import Elements, face_samples
from whitneyhom.waves.fem.space.discretization import Space

# Degrees of the quadrature rule beyond those of the shape functions, for the oscillation of Floquet modes.
_SPARE_DEGREES = {2: 24, 3: 12}


def _parts(space: Space, attempt: int, local: Array) -> tuple[Any, Any]:
    """The real and imaginary parts of the field with local coefficients (elements, n)."""
    meshed = meshed_space(space, attempt)
    fields = ngs.GridFunction(meshed.discontinuous), ngs.GridFunction(meshed.discontinuous)
    for field, part in zip(fields, (local.real, local.imag), strict=True):
        field.vec.FV().NumPy().reshape(-1, local.shape[1])[meshed.by_region] = part[: len(meshed.by_region)]
    return fields


def evaluate(space: Space, attempt: int, local: Array, points: Array) -> tuple[Array, Array]:
    """The field and its derivative (points, components, waves), and the region (points,).

    `local` is (elements, n, waves), and the points (points, 3) lie in the mesh.
    """
    meshed = meshed_space(space, attempt)
    mesh, vectors = meshed.mesh, space.geometry.lattice.matrix
    centre = sum((mirror.position - 0.25) * vectors[mirror.axis] for mirror in space.sizes.mirrors)
    found = mesh(*(points + 1e-10 * (centre - points)).T[: mesh.dim])
    # The search can lose a point on the border of two curved elements.
    for nudge in (1e-8, 1e-6, 1e-4):
        if (lost := found["nr"] < 0).any():
            steps = 9 * (centre - points[lost]) + np.array([0.7, -0.4, 0.5])
            found[lost] = mesh(*(points[lost] + nudge * steps).T[: mesh.dim])
    if (found["nr"] < 0).any():
        raise SolverError(f"the point {points[found['nr'] < 0][0]} lies outside the meshed cell")
    values = []
    for wave in range(local.shape[-1]):
        real, imaginary = (
            ngs.CF((part, derivative(space, part)))(found)
            for part in _parts(space, attempt, local[..., wave])
        )
        values.append(real + 1j * imaginary)
    return np.stack(values, axis=-1), meshed.regions[found["nr"]]


def phased_means(space: Space, attempt: int, local: Array, k: Array) -> Array:
    """(regions, components, waves): each region's part in the mean of (field, derivative) exp(-ik·r)."""
    meshed = meshed_space(space, attempt)
    means = np.zeros((meshed.regions.max() + 1, 6 if space.kind == "edge" else 3, len(k)), complex)
    for wave, (kx, ky, kz) in enumerate(k.tolist()):
        real, imaginary = (
            ngs.CF((p, derivative(space, p))) for p in _parts(space, attempt, local[..., wave])
        )
        field = (real + 1j * imaginary) * ngs.exp(-1j * (kx * ngs.x + ky * ngs.y + kz * ngs.z))
        for region in np.unique(meshed.regions):
            inside = meshed.mesh.Materials(str(region))
            means[region, :, wave] = ngs.Integrate(
                field, meshed.mesh, definedon=inside, order=space.order + 4
            )
    return means / abs(np.linalg.det(space.geometry.lattice.matrix))


def sample_surface(
    space: Space, attempt: int, vertices: Array, axis: int
) -> tuple[Array, Array, Array, Array]:
    """A quadrature of the low face of `axis`, conductors included, for the coupling to Floquet modes.

    `vertices` are the whole cell's. Returns each sample's element, its lattice coordinates, the shape
    functions (samples, 1 or 3, n), which are u in 2D and e in 3D, and its weight.
    """
    meshed, lattice = meshed_space(space, attempt), space.geometry.lattice
    on_low_face = np.isclose(vertices[..., axis].min(axis=1), -0.5)
    elements = Elements(meshed, space, vertices, on_low_face)
    face = face_samples(elements, axis, space.order + _SPARE_DEGREES[lattice.dimension])
    values = face.samples.values[:, : 1 if lattice.dimension == 2 else 3]
    return face.samples.elements, face.u, values, face.weights
