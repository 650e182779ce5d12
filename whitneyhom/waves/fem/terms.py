"""The terms of the weak form, Σ c ∫ (form), and their coefficients: what ties the elements to the physics.

With α and β from `plane`, the form is ∫ α grad u·grad v - ω²β uv in 2D. In 3D it is that of Ez, with curls.
"""

from dataclasses import dataclass

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import SolverError
from whitneyhom.waves import plane
from whitneyhom.waves.fem.discretization import Discretization

# The columns of `form_coefficients`.
STIFFNESS, MASS = range(2)


@dataclass(frozen=True)
class Term:
    """One form over one region: the matrices `blocks` (elements, n, n) of the elements with these numbers."""

    form: int
    region: int
    elements: Array
    blocks: Array


def terms_of(mesh: Discretization, conductors: tuple[int, ...]) -> list[Term]:
    """Those of every region that holds a field. The blocks are views of the mesh's."""
    terms = []
    for region in np.setdiff1d(mesh.regions, conductors).tolist():
        start, stop = np.searchsorted(mesh.regions, [region, region + 1])
        for form, blocks in ((STIFFNESS, mesh.stiffness), (MASS, mesh.mass)):
            terms.append(Term(form, region, np.arange(start, stop), blocks[start:stop]))
    return terms


def form_coefficients(media: Media, omega: float, polarization: Polarization) -> Array:
    """(regions, forms). They are real for lossless matter, and 0 in a perfect conductor."""
    table = np.zeros((len(media), 2), complex)
    for region, medium in enumerate(media):
        if not medium.is_conductor:
            alpha, beta = plane.coefficients("Hz" if polarization == "Hz" else "Ez", np.array(medium.eps))
            table[region] = alpha, -(omega**2) * beta
    return table if table.imag.any() else table.real


def free_unknowns(numbers: Array, in_conductor: Array, polarization: Polarization) -> Array:
    """(elements, n): which local coefficients, glued by `numbers` (elements, n), no wall holds at zero.

    Tangential e vanishes on a conductor. For Hz that is the natural condition, and h_z is free there.
    """
    free = np.broadcast_to(~in_conductor[:, None], numbers.shape)
    if polarization != "Hz":
        free = ~np.isin(numbers, numbers[in_conductor])
    if not free.any():
        raise SolverError("the perfect conductor fills the whole cell")
    return free


def vector_fields(
    values: Array, regions: Array, media: Media, omega: float, polarization: Polarization
) -> Array:
    """(points, 6, waves): e and h, from the unknown field and its derivative (points, components, waves)."""
    if polarization == "3D":
        return values * np.repeat([1, -1j / omega], 3)[:, None]
    alpha = form_coefficients(media, omega, polarization)[regions, STIFFNESS, None]
    return plane.vector_fields(polarization, omega, values[:, 0], alpha * values[:, 1], alpha * values[:, 2])
