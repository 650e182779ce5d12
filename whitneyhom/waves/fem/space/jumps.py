"""Letting a nodal field jump across sheets, as h_z and the magnetic potential do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from whitneyhom.arrays import Array
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.fem.space.discretization import SURFACE, Discretization, Term, numbered
from whitneyhom.waves.fem.space.simplices import neighbours
from whitneyhom.waves.fem.space.terms import on_surfaces

_ON_WALL = 1e-12


def split_dofs(mesh: Discretization, regions: Sequence[int]) -> Array:
    """The unknowns (elements, n), numbered so that elements share none across the sheets of these regions.

    Those that lay on the sheets get new numbers, one for each side.
    """
    dofs, (count, local), corners = mesh.dofs, mesh.dofs.shape, mesh.sheets.shape[1]
    on_sheet = np.isin(dofs, dofs[on_surfaces(mesh, regions)])
    first, facets = np.nonzero(~np.isin(mesh.sheets, regions) & on_sheet.any(axis=1, keepdims=True))
    second = neighbours(dofs[:, :corners], mesh.shifts[:, :corners])[first, facets]
    # The far vertices of two neighbours may be images of each other, and do not join them.
    near = on_sheet[first] & (np.arange(local) != facets[:, None])
    pair, i, j = np.nonzero((dofs[first, :, None] == dofs[second, None]) & near[..., None])
    links = first[pair] * local + i, second[pair] * local + j
    sides = connected_components(coo_array((np.ones(len(i)), links), (dofs.size,) * 2), directed=False)[1]
    return np.where(on_sheet, dofs.max() + 1 + sides.reshape(count, local), dofs)


def with_sheet_elements(mesh: Discretization) -> Discretization:
    """The discretization for Hz, in which the field jumps across the sheets.

    Each term of `mesh` must hold one facet of a sheet in each element. The unknowns that lay on the sheets
    stay, as the mean m of the field on the two sides. Each side has half of the conductance, and so the form
    2 ∫ (u - m)(v - m'). That is the matrix of a sheet element: a copy, without volume, of the element beside
    the sheet, in which the unknowns of m take the place of some that have no trace on the sheet.
    """
    on_sheets = [t for t in mesh.terms if t.form == SURFACE and t.region not in mesh.space.skins]
    if not on_sheets:
        return mesh
    count, bases = len(mesh.dofs), np.concatenate([term.elements for term in on_sheets])
    regions = np.concatenate([np.full(len(term.elements), term.region) for term in on_sheets])
    copied = np.append(np.arange(count), bases)
    dofs, shifts = split_dofs(mesh, np.unique(regions).tolist())[copied], mesh.shifts[copied]
    blocks, sheets = np.zeros(mesh.mass[bases].shape), mesh.sheets[copied]
    for i, half in enumerate(np.concatenate([term.blocks for term in on_sheets])):
        own, element = np.flatnonzero(half.diagonal()), count + i
        spare = np.flatnonzero(half.diagonal() == 0)[: len(own)]
        if len(spare) < len(own):
            raise OutOfReach("for Hz, sheets need elements of a higher order; raise mesh.order")
        dofs[element, spare], shifts[element, spare] = mesh.dofs[bases[i], own], shifts[element, own]
        sheets[element, own[:2]] = -1  # which leaves only its own facet marked as a sheet
        both = np.append(own, spare)
        blocks[i][np.ix_(both, both)] = np.kron([[4, -4], [-4, 4]], half[np.ix_(own, own)])
    dofs = numbered(dofs)
    # An unknown that now lies on a high face alone has no periodic image, and so takes no Bloch factor.
    least = np.ones((dofs.max() + 1, 3), shifts.dtype)
    np.minimum.at(least, dofs, shifts)
    sheet_terms = [
        Term(SURFACE, region, count + np.flatnonzero(regions == region), blocks[regions == region])
        for region in np.unique(regions).tolist()
    ]
    return replace(
        mesh,
        regions=np.append(mesh.regions, regions),
        volumes=np.append(mesh.volumes, np.zeros(len(bases))),
        vertices=mesh.vertices[copied],
        dofs=dofs,
        shifts=shifts - least[dofs],
        stiffness=np.concatenate([mesh.stiffness, 0 * blocks]),
        mass=np.concatenate([mesh.mass, 0 * blocks]),
        terms=(*(t for t in mesh.terms if not any(t is other for other in on_sheets)), *sheet_terms),
        sheets=sheets,
    )


def onto_sheet_elements(
    mesh: Discretization, axis: int, elements: Array, values: Array
) -> tuple[Array, Array]:
    """The samples of the low face of `axis`, moved to the mean field m wherever a sheet lies in that face.

    `elements` (samples,) and `values` (samples, 1, n) are as in `Samples`, and so are the results.
    """
    elements, values = elements.copy(), values.copy()
    for element in np.flatnonzero(mesh.volumes == 0):
        if (mesh.vertices[element, mesh.sheets[element] < 0, axis] < _ON_WALL - 0.5).all():
            samples = np.flatnonzero((mesh.vertices[elements] == mesh.vertices[element]).all(axis=(1, 2)))
            spare = mesh.dofs[element] != mesh.dofs[elements[samples[0]]]
            own = on_surfaces(mesh, [mesh.regions[element]])[element] & ~spare
            moved = np.zeros(values[samples].shape)
            moved[..., spare] = values[samples][..., own]
            elements[samples], values[samples] = element, moved
    return elements, values
