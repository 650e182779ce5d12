"""The forms on sheets and on the surfaces of metals. These functions run in the child process."""

from collections.abc import Iterator
from math import factorial
from typing import TYPE_CHECKING, Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.space.discretization import SURFACE, Space, Term, nth_facets
from whitneyhom.waves.fem.space.parting import heights, neighbours

if TYPE_CHECKING:
    from whitneyhom.waves.fem.child.assembly import Meshed

# The rounding in a coordinate that should lie on a facet or a wall.
_ROUNDING = 1e-12


def hat_numbers(mesh: Any) -> Array:
    """(elements, corners): a number for each vertex, which its periodic images share."""
    hats = ngs.Periodic(ngs.H1(mesh, order=1))
    return np.array([hats.GetDofNrs(ngs.ElementId(ngs.VOL, number)) for number in range(mesh.ne)])


def regions_beyond(hats: Array, vertices: Array, regions: Array) -> Array:
    """(elements, corners): that of the neighbour opposite each of the `vertices`, in lattice coordinates."""
    return regions[neighbours(hats, vertices > 0.5 - _ROUNDING)]


def facet_areas(points: Array) -> Array:
    """(elements, corners): of the flat facet opposite each of the points (elements, corners, dimension)."""
    spans = np.abs(np.linalg.det(points[:, 1:] - points[:, :1]))
    return spans[:, None] / (factorial(points.shape[-1] - 1) * heights(points))


def sheet_regions(meshed: "Meshed", space: Space, beyond: Array) -> Array:
    """As `Discretization.sheets`. What is buried in a conductor is left out."""
    sheets = np.full(beyond.shape, -1)
    if space.geometry.has_sheets:
        elements, facets, regions = meshed.mesh.sheets.T
        sheets[np.argsort(meshed.order)[elements], facets] = regions
        inside = np.isin(meshed.regions[meshed.order, None], space.conductors)
        sheets[inside & np.isin(beyond, space.conductors)] = -1
    return sheets


def surface_terms(meshed: "Meshed", space: Space, beyond: Array, sheets: Array) -> Iterator[Term]:
    """A skin's form is held by the metal's own elements, so that it stays with the metal in a slab."""
    for region in np.unique(sheets[sheets >= 0]).tolist():
        for n in range((sheets == region).sum(axis=1).max()):
            yield _term(meshed, space, region, 0.5 * nth_facets(sheets == region, n))
    for region in space.skins:
        exposed = (meshed.regions[meshed.order, None] == region) & ~np.isin(beyond, space.conductors)
        if exposed.any():
            yield _term(meshed, space, region, 1.0 * exposed)


def _term(meshed: "Meshed", space: Space, region: int, shares: Array) -> Term:
    """`shares` (elements, dimension + 1) weighs the facet opposite each vertex."""
    mesh, elements = meshed.mesh, np.flatnonzero(shares.any(axis=1))
    trial, test = meshed.broken.TnT()
    if space.kind == "edge":
        trial, test = (ngs.Cross(ngs.specialcf.normal(3), field) for field in (trial, test))
    reference = ngs.specialcf.xref(mesh.dim)
    barycentric = [reference[i] for i in range(mesh.dim)]
    blocks = np.zeros((len(elements), *2 * [meshed.broken.ndof // mesh.ne]))
    for facet, coordinate in enumerate([*barycentric, 1 - sum(barycentric)]):
        integrand = ngs.IfPos(_ROUNDING - coordinate, 1, 0) * (trial * test)
        form = ngs.SymbolicBFI(integrand, element_boundary=True, bonus_intorder=2)
        traced = _traced(meshed, facet)
        for i in np.flatnonzero(shares[elements, facet]):
            element = ngs.ElementId(ngs.VOL, int(meshed.order[elements[i]]))
            matrix = form.CalcElementMatrix(meshed.broken.GetFE(element), mesh.GetTrafo(element))
            blocks[i] += shares[elements[i], facet] * np.outer(traced, traced) * matrix.NumPy()
    return Term(SURFACE, region, elements, blocks)


def _traced(meshed: "Meshed", facet: int) -> Array:
    """(n,): the shape functions with a trace on the facet opposite a vertex; the same in every element."""
    mesh, first = meshed.mesh, ngs.ElementId(ngs.VOL, 0)
    element = mesh[first]
    far = element.vertices[facet]
    nodes: list[Any] = [vertex for vertex in element.vertices if vertex != far]
    nodes += [node for node in (*element.edges, *element.faces) if far not in mesh[node].vertices]
    numbers = [number for node in nodes for number in meshed.plain.GetDofNrs(node)]
    return np.isin(meshed.plain.GetDofNrs(first), numbers)
