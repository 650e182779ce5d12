"""The forms on sheets and on the surfaces of metals. These functions run in the child process."""

from collections.abc import Iterator
from typing import Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.child.meshed import ROUNDING, Meshed
from whitneyhom.waves.fem.space.discretization import SURFACE, Space, Term, nth_facets


def sheet_regions(meshed: Meshed, space: Space, beyond: Array) -> Array:
    """The array `Discretization.sheets`, without the sheets that are buried in a conductor."""
    sheets = np.full(beyond.shape, -1)
    if space.geometry.has_sheets:
        elements, facets, regions = meshed.mesh.sheets.T
        sheets[np.argsort(meshed.by_region)[elements], facets] = regions
        inside = np.isin(meshed.regions[meshed.by_region, None], space.conductors)
        sheets[inside & np.isin(beyond, space.conductors)] = -1
    return sheets


def surface_terms(meshed: Meshed, space: Space, beyond: Array, sheets: Array) -> Iterator[Term]:
    """The terms ∫ v·e, in the tangential parts, on sheets and on metals with a surface impedance.

    A metal's term is held by the metal's own elements, so that it stays with the metal where a slab is cut.
    """
    for region in np.unique(sheets[sheets >= 0]).tolist():
        for n in range((sheets == region).sum(axis=1).max()):
            yield _term(meshed, space, region, 0.5 * nth_facets(sheets == region, n))
    for region in space.skins:
        exposed = (meshed.regions[meshed.by_region, None] == region) & ~np.isin(beyond, space.conductors)
        if exposed.any():
            yield _term(meshed, space, region, 1.0 * exposed)


def _term(meshed: Meshed, space: Space, region: int, shares: Array) -> Term:
    """The surface term of one region. `shares` (elements, corners) weighs the facet opposite each vertex."""
    mesh, elements = meshed.mesh, np.flatnonzero(shares.any(axis=1))
    trial, test = meshed.discontinuous.TnT()
    if space.kind == "edge":
        trial, test = (ngs.Cross(ngs.specialcf.normal(3), field) for field in (trial, test))
    reference = ngs.specialcf.xref(mesh.dim)
    barycentric = [reference[i] for i in range(mesh.dim)]
    blocks = np.zeros((len(elements), *2 * [meshed.discontinuous.ndof // mesh.ne]))
    for facet, coordinate in enumerate([*barycentric, 1 - sum(barycentric)]):
        integrand = ngs.IfPos(ROUNDING - coordinate, 1, 0) * (trial * test)
        form = ngs.SymbolicBFI(integrand, element_boundary=True, bonus_intorder=2)
        traced = _traced(meshed, facet)
        for i in np.flatnonzero(shares[elements, facet]):
            element = ngs.ElementId(ngs.VOL, int(meshed.by_region[elements[i]]))
            matrix = form.CalcElementMatrix(meshed.discontinuous.GetFE(element), mesh.GetTrafo(element))
            blocks[i] += shares[elements[i], facet] * np.outer(traced, traced) * matrix.NumPy()
    return Term(SURFACE, region, elements, blocks)


def _traced(meshed: Meshed, facet: int) -> Array:
    """(n,): the shape functions with a trace on the facet opposite a vertex; the same in every element."""
    mesh, first = meshed.mesh, ngs.ElementId(ngs.VOL, 0)
    element = mesh[first]
    far = element.vertices[facet]
    nodes: list[Any] = [vertex for vertex in element.vertices if vertex != far]
    nodes += [node for node in (*element.edges, *element.faces) if far not in mesh[node].vertices]
    numbers = [number for node in nodes for number in meshed.plain.GetDofNrs(node)]
    return np.isin(meshed.plain.GetDofNrs(first), numbers)
