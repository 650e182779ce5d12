"""The terms of the weak form, Σ c ∫ (form), and their coefficients: what ties the elements to the physics.

In 3D the form is ∫ curl v·μ⁻¹ curl e - ω² v·εe, and in 2D ∫ grad v·α grad u - ω²β vu, with α and β from
`plane`. A surface with the current σe adds -iωσ ∫ v·e. For Hz that is -(iω/σ) ∫ [v][u], in the jumps of h_z.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.cell.media import Media, Medium
from whitneyhom.cell.model import Polarization
from whitneyhom.errors import SolverError
from whitneyhom.waves import plane
from whitneyhom.waves.fem.space.components import split
from whitneyhom.waves.fem.space.discretization import (
    FORMS,
    MASS,
    STIFFNESS,
    SURFACE,
    TENSOR_COMPONENTS,
    Discretization,
    Term,
    table_index,
)

# The form for Hz holds 1/σ, so this conductance stands for σ = 0. It is about the square root of rounding,
# at which its own effect and the rounding that it causes are equally small.
_LEAST_CONDUCTANCE = 1e-8


def terms_of(mesh: Discretization, conductors: tuple[int, ...]) -> list[Term]:
    """The terms of every region that holds a field, and of every surface. Their blocks are not copied."""
    terms, regions = [], mesh.regions[mesh.volumes > 0]
    for region in np.setdiff1d(regions, conductors).tolist():
        start, stop = np.searchsorted(regions, [region, region + 1])
        for form, blocks in ((STIFFNESS, mesh.stiffness), (MASS, mesh.mass)):
            terms.append(Term(form, region, np.arange(start, stop), blocks[start:stop]))
    return terms + [t for t in mesh.terms if (t.region in conductors) == (t.region in mesh.space.skins)]


def form_factors(medium: Medium, polarization: Polarization) -> tuple[complex | Array, complex | Array]:
    """The factors of the stiffness and the mass: μ⁻¹ and ε in 3D, α and β in 2D. Each may be a matrix."""
    eps, mu = (np.array(value) if isinstance(value, tuple) else value for value in (medium.eps, medium.mu))
    if polarization != "3D":
        return plane.tensor_coefficients(polarization, eps, mu)
    return np.linalg.inv(mu) if isinstance(mu, np.ndarray) else 1 / np.complex128(mu), eps


def tensor_components(
    media: Iterable[Media], polarizations: Sequence[Polarization]
) -> tuple[tuple[int, int, int], ...]:
    """The `Space.components` that these media need. No `polarizations` means a 3D static problem."""
    found = set()
    for each in media:
        for region, medium in enumerate(each):
            if not medium.is_isotropic:
                factors = [pair for p in polarizations for pair in enumerate(form_factors(medium, p))]
                for form, factor in factors or [(STIFFNESS, tensor) for tensor in medium.tensors]:
                    if isinstance(factor, np.ndarray):
                        found |= {(region, form, c) for c in np.flatnonzero(split(factor)).tolist() if c}
    return tuple(sorted(found))


def coefficient_table(media: Media, omega: float, polarization: Polarization) -> Array:
    """The coefficient of every possible term, as an array (regions, forms, TENSOR_COMPONENTS).

    It is real for lossless reciprocal matter, and 0 inside a conductor.
    """
    table = np.zeros((len(media), len(FORMS), TENSOR_COMPONENTS), complex)
    for row, medium in zip(table, media, strict=True):
        if not medium.is_conductor:
            for form, factor in zip((STIFFNESS, MASS), form_factors(medium, polarization), strict=True):
                row[form, : np.size(factor)] = split(factor) if isinstance(factor, np.ndarray) else factor
        row[SURFACE, 0] = _surface_factor(medium, polarization)
    table[:, MASS] *= -(omega**2)
    table[:, SURFACE] *= -1j * omega
    return table


def _surface_factor(medium: Medium, polarization: Polarization) -> complex:
    if polarization != "Hz":
        return medium.conductance or 0
    return 1 / (medium.conductance or _LEAST_CONDUCTANCE)


def term_coefficients(terms: Sequence[Term], media: Media, omega: float, polarization: Polarization) -> Array:
    """The coefficients (terms,) of these terms, as real numbers if they all are."""
    places = [table_index(term.region, term.form, term.component) for term in terms]
    coefficients = coefficient_table(media, omega, polarization).ravel()[places]
    return coefficients if coefficients.imag.any() else coefficients.real


def on_surfaces(mesh: Discretization, regions: Sequence[int]) -> Array:
    """(elements, n): the local coefficients that have a trace on the sheets or skins of these regions."""
    found = np.zeros(mesh.dofs.shape, bool)
    for term in mesh.terms:
        if term.form == SURFACE and term.region in regions:
            found[term.elements] |= term.blocks.diagonal(axis1=1, axis2=2) > 0
    return found


def free_coefficients(
    mesh: Discretization, numbers: Array, conductors: tuple[int, ...], polarization: Polarization
) -> Array:
    """(elements, n): which local coefficients, glued by `numbers` (elements, n), are unknowns.

    Tangential e vanishes on a perfect conductor. For Hz that is the natural condition, and h_z is free there.
    """
    perfect = [region for region in conductors if region not in mesh.space.skins]
    imperfect = [term.region for term in mesh.terms if term.region not in perfect]
    free = on_surfaces(mesh, imperfect) | ((mesh.volumes > 0) & ~np.isin(mesh.regions, conductors))[:, None]
    if polarization != "Hz":
        held = np.isin(mesh.regions, perfect)[:, None] | on_surfaces(mesh, perfect)
        free &= ~np.isin(numbers, numbers[held])
    if not free.any():
        raise SolverError("the perfect conductor fills the whole cell")
    return free


def vector_fields(
    values: Array, regions: Array, media: Media, omega: float, polarization: Polarization
) -> Array:
    """(points, 6, waves): e and h, from the unknown field and its derivative (points, components, waves)."""
    fields, first = values.astype(complex), 3 if polarization == "3D" else 1
    for region, medium in enumerate(media):
        if medium.is_conductor:
            fields[regions == region] = 0
        elif np.any((factor := form_factors(medium, polarization)[0]) != 1):
            inside = regions == region
            derivative = values[inside, first:]
            fields[inside, first:] = factor @ derivative if np.ndim(factor) else factor * derivative
    if polarization != "3D":
        return plane.vector_fields(polarization, omega, fields[:, 0], fields[:, 1], fields[:, 2])
    fields[:, 3:] *= -1j / omega
    return fields


def corner_circulations(
    mesh: Discretization, polarization: Polarization, media: Media, omega: float, on_edges: Array
) -> Array:
    """The circulations (waves, 2, 3) of e and h along the cell's edges, from its samples (samples, waves)."""
    edges = mesh.edges
    factors = np.append(1, coefficient_table(media, omega, polarization))[edges.kinds]
    slots = np.arange(6)[:, None] == 3 * (edges.kinds > 0) + edges.axes
    own, derived = ((slots * factors) @ on_edges).reshape(2, 3, on_edges.shape[1])
    if polarization == "3D":
        return np.stack([own.T, derived.T / (1j * omega)], axis=1)
    return plane.corner_circulations(polarization, omega, own[2], derived[0], derived[1])
