"""The forms on sheets and on the surfaces of metals. These functions run in the child process."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import ngsolve as ngs
import numpy as np

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.discretization import SURFACE, Space, Term
from whitneyhom.waves.fem.parting import neighbours

if TYPE_CHECKING:
    from whitneyhom.waves.fem.assembly import Meshed

# The rounding in a coordinate that should lie on a facet or a wall.
_ROUNDING = 1e-12


def _in_conductors(meshed: "Meshed", space: Space, vertices: Array) -> tuple[Array, Array]:
    """(elements, dimension + 1): whether there is a conductor before each facet, and beyond it."""
    inside = np.isin(meshed.regions[meshed.order], space.conductors)
    hats = ngs.Periodic(ngs.H1(meshed.mesh, order=1))
    families = np.array([hats.GetDofNrs(ngs.ElementId(ngs.VOL, int(number))) for number in meshed.order])
    return inside[:, None], inside[neighbours(families, vertices > 0.5 - _ROUNDING)]


def sheet_regions(meshed: "Meshed", space: Space, vertices: Array) -> Array:
    """As `Discretization.sheets`. What is buried in a conductor is left out."""
    sheets = np.full(vertices.shape[:2], -1)
    if space.geometry.has_sheets:
        elements, facets, regions = meshed.mesh.sheets.T
        sheets[np.argsort(meshed.order)[elements], facets] = regions
        before, beyond = _in_conductors(meshed, space, vertices)
        sheets[before & beyond] = -1
    return sheets


def surface_terms(meshed: "Meshed", space: Space, vertices: Array, sheets: Array) -> Iterator[Term]:
    """A skin's form is held by the metal's own elements, so that it stays with the metal in a slab."""
    for region in np.unique(sheets[sheets >= 0]).tolist():
        # Each facet of a parted mesh will be a joint of its own.
        for facets in np.eye(sheets.shape[1]) if space.parted else [1]:
            yield _term(meshed, space, region, 0.5 * (sheets == region) * facets)
    if space.skins:
        _, beyond = _in_conductors(meshed, space, vertices)
        for region in space.skins:
            if (exposed := (meshed.regions[meshed.order, None] == region) & ~beyond).any():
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
