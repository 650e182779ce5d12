"""How parts of a mesh connect through the lattice, which decides what static fields can exist."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from whitneyhom.arrays import Array
from whitneyhom.waves.fem.space.discretization import Discretization
from whitneyhom.waves.fem.space.simplices import simplex_keys


@dataclass(frozen=True)
class Bodies:
    """The connected bodies that some elements form. Arrays are indexed by the unknown of a vertex.

    label: the body, or -1. cell: (unknowns, 3), the lattice cell in which a vertex lies once its body is laid
    out in one piece. windings: for each body, (n, 3) lattice vectors by which it joins its own images.
    """

    label: Array
    cell: Array
    windings: list[Array]

    @property
    def open_axes(self) -> int:
        """In how many independent directions the bodies run through the lattice."""
        return int(np.linalg.matrix_rank(np.vstack([np.zeros((1, 3)), *self.windings])))


def _simplices(mesh: Discretization, chosen: Array, facets: Array | None, size: int) -> tuple[Array, Array]:
    """The unknowns (n, size) and shifts (n, size, 3) of each simplex in these elements and facets."""
    corners = mesh.vertices.shape[1]
    parts = np.array(list(combinations(range(corners), size)))
    held = np.repeat(chosen[:, None], len(parts), axis=1)
    if facets is not None:
        held |= facets @ (parts != np.arange(corners)[:, None, None]).all(axis=-1)
    elements, part = np.nonzero(held)
    return mesh.dofs[elements[:, None], parts[part]], mesh.shifts[elements[:, None], parts[part]].astype(int)


def bodies(mesh: Discretization, chosen: Array, facets: Array | None = None) -> Bodies:
    """The bodies formed by the elements `chosen` (elements,) and by `facets` (elements, corners).

    Both are masks. A facet is named by the vertex opposite to it.
    """
    return linked_bodies(*_simplices(mesh, chosen, facets, 2), int(mesh.dofs.max()) + 1)


def linked_bodies(links: Array, shifts: Array, count: int) -> Bodies:
    """The bodies of a graph of `count` vertices, whose `links` (n, 2) have ends with `shifts` (n, 2, 3)."""
    (starts, ends), steps = links.T, shifts[:, 1] - shifts[:, 0]
    graph = coo_array((np.ones(len(starts)), (starts, ends)), (count, count)).tocsr()
    step_of = {}
    for start, end, step in zip(starts.tolist(), ends.tolist(), steps, strict=True):
        step_of[start, end], step_of[end, start] = step, -step
    component = connected_components(graph, directed=False)[1]
    label, cell, windings = np.full(count, -1), np.zeros((count, 3), int), []
    for body, first in enumerate(np.unique(component[starts], return_index=True)[1]):
        members, parents = breadth_first_order(graph, starts[first], directed=False)
        label[members] = body
        for vertex in members[1:].tolist():
            cell[vertex] = cell[parents[vertex]] + step_of[int(parents[vertex]), vertex]
        mine = label[starts] == body
        windings.append(np.unique(cell[starts[mine]] + steps[mine] - cell[ends[mine]], axis=0))
    return Bodies(label, cell, windings)


def has_closed_loops(mesh: Discretization, conducting: Array, sheets: Array, gaps: Bodies) -> bool:
    """Whether a 3D conductor of these elements and facets, repeated through the lattice, rings a hole.

    Its independent cycles number b₁ = b₀ + b₂ - χ, for b₀ bodies, b₂ cavities and the Euler characteristic χ.
    A wire through the lattice has one that is no ring, and a sheet without holes has two.
    """
    metal, euler = bodies(mesh, conducting, sheets), 0
    for size in (1, 2, 3, 4):
        keys = simplex_keys(*_simplices(mesh, conducting, sheets, size))
        euler -= (-1) ** size * len(np.unique(keys, axis=0))
    metal_ranks, gap_ranks = ([int(np.linalg.matrix_rank(w)) for w in b.windings] for b in (metal, gaps))
    # Alexander duality on the torus: closed surfaces in the metal part the gaps, or bar a lattice direction.
    closed_surfaces = len(gap_ranks) - 1 + 3 - gaps.open_axes
    cycles = len(metal_ranks) + closed_surfaces - euler
    # A net through the lattice closes its rings in the neighbouring cells, unless surfaces span them.
    is_net = any(rank * (rank - 1) // 2 > 3 - gaps.open_axes for rank in metal_ranks)
    return bool(cycles > sum(metal_ranks) or is_net)
