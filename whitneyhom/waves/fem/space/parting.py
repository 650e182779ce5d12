"""Letting a nodal field jump across sheets, as h_z and the magnetic potential do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from whitneyhom.arrays import Array
from whitneyhom.errors import OutOfReach
from whitneyhom.waves.fem.space.discretization import SURFACE, Discretization, Term
from whitneyhom.waves.fem.space.terms import on_surfaces

_ON_WALL = 1e-12


def simplex_keys(families: Array, shifts: Array) -> Array:
    """A row that only its images share with a simplex, from its vertices (..., k) and shifts (..., k, 3)."""
    order = np.argsort(families, axis=-1)
    shifts = np.take_along_axis(shifts.astype(int), order[..., None], -2)
    steps = (shifts - shifts[..., :1, :]).reshape(*families.shape[:-1], 3 * families.shape[-1])
    return np.concatenate([np.sort(families, axis=-1), steps], axis=-1)


def heights(points: Array) -> Array:
    """(elements, corners): of each vertex over the opposite facet, for points (elements, corners, dim)."""
    gradients = np.linalg.inv(points[:, 1:] - points[:, :1])
    return 1 / np.linalg.norm(np.dstack([gradients.sum(axis=2), gradients]), axis=1)


def neighbours(families: Array, shifts: Array) -> Array:
    """(elements, corners): the element beyond each facet. On a mirror plane that is the element itself."""
    count, corners = families.shape
    facets = [np.delete(np.arange(corners), i) for i in range(corners)]
    keys = simplex_keys(families[:, facets], shifts[:, facets]).reshape(count * corners, -1)
    order = np.lexsort(keys.T)
    pairs = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
    beyond = np.arange(count * corners)
    beyond[order[pairs]], beyond[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return beyond.reshape(count, corners) // corners


def parted_dofs(mesh: Discretization, regions: Sequence[int]) -> Array:
    """(elements, n): the unknowns, once elements share none across the sheets of these regions.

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


def renumbered(dofs: Array) -> Array:
    """From 0 up, without gaps."""
    return np.unique(dofs, return_inverse=True)[1].reshape(dofs.shape)


def with_joints(mesh: Discretization) -> Discretization:
    """The mesh for Hz, from one whose terms have one facet of a sheet in each element.

    The unknowns that lay on the sheets stay, as the mean m of the field on the two sides. Each side has half
    of the conductance, and so the form 2 ∫ (u - m)(v - m'). That is the matrix of a joint: a copy of the
    element beside the sheet, in which the unknowns of m take the place of some others.
    """
    on_sheets = [t for t in mesh.terms if t.form == SURFACE and t.region not in mesh.space.skins]
    if not on_sheets:
        return mesh
    count, bases = len(mesh.dofs), np.concatenate([term.elements for term in on_sheets])
    regions = np.concatenate([np.full(len(term.elements), term.region) for term in on_sheets])
    copied = np.append(np.arange(count), bases)
    dofs, shifts = parted_dofs(mesh, np.unique(regions).tolist())[copied], mesh.shifts[copied]
    blocks, sheets = np.zeros(mesh.mass[bases].shape), mesh.sheets[copied]
    for joint, half in enumerate(np.concatenate([term.blocks for term in on_sheets])):
        own, element = np.flatnonzero(half.diagonal()), count + joint
        spare = np.flatnonzero(half.diagonal() == 0)[: len(own)]
        if len(spare) < len(own):
            raise OutOfReach("for Hz, sheets need elements of a higher order; raise mesh.order")
        dofs[element, spare], shifts[element, spare] = mesh.dofs[bases[joint], own], shifts[element, own]
        sheets[element, own[:2]] = -1  # which leaves the joint its own facet alone
        both = np.append(own, spare)
        blocks[joint][np.ix_(both, both)] = np.kron([[4, -4], [-4, 4]], half[np.ix_(own, own)])
    dofs = renumbered(dofs)
    # An unknown that is left on the high side of a wall alone is no trace on that wall.
    least = np.ones((dofs.max() + 1, 3), shifts.dtype)
    np.minimum.at(least, dofs, shifts)
    joints = [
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
        terms=(*(t for t in mesh.terms if not any(t is other for other in on_sheets)), *joints),
        sheets=sheets,
    )


def onto_joints(mesh: Discretization, axis: int, elements: Array, values: Array) -> tuple[Array, Array]:
    """Samples (samples, 1, n) of the low face of `axis`. Where a sheet lies on it, they are taken from m."""
    elements, values = elements.copy(), values.copy()
    for joint in np.flatnonzero(mesh.volumes == 0):
        if (mesh.vertices[joint, mesh.sheets[joint] < 0, axis] < _ON_WALL - 0.5).all():
            samples = np.flatnonzero((mesh.vertices[elements] == mesh.vertices[joint]).all(axis=(1, 2)))
            spare = mesh.dofs[joint] != mesh.dofs[elements[samples[0]]]
            own = on_surfaces(mesh, [mesh.regions[joint]])[joint] & ~spare
            moved = np.zeros(values[samples].shape)
            moved[..., spare] = values[samples][..., own]
            elements[samples], values[samples] = joint, moved
    return elements, values
