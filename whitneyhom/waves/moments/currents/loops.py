"""Splitting the currents of a mesh into loops, which have no charge, and the rest.

At low frequency the charges' term of the impedance is 1/ω² times the currents' own, so a solver must know
the loops exactly. A loop is the curl of a stream function that is 1 at one vertex, or on the rim of one hole.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import splu

from whitneyhom.arrays import Array
from whitneyhom.waves.moments.currents.mesh import Mesh
from whitneyhom.waves.moments.currents.periodic import Laurent, groups, shifts_of


class Split(NamedTuple):
    """Three sets of currents that are together a basis near k = 0.

    loops: (functions, loops), without charge at every k.
    windings: sparse (functions, windings), without charge at k = 0, where they carry a net current.
    tree: the numbers of functions that join all the patches of each conductor without a cycle.
    has_rings: whether the metal encloses a hole.
    """

    loops: Laurent
    windings: Any
    tree: Array
    has_rings: bool


def split_of(mesh: Mesh, halves: Array, divergence: Laurent) -> Split:
    lattice, count, patches = divergence.lattice, len(halves), halves // 4
    nodes, shifts, winds = _stream_nodes(mesh, halves, lattice)
    conductors = groups(len(mesh.quads), patches)
    # A constant stream function carries no current, so each conductor holds it at 0 somewhere.
    is_held, owner = winds.copy(), np.zeros(len(winds), int)
    owner[nodes] = conductors[:, None]
    sizes = np.bincount(nodes.ravel())
    for conductor in set(conductors) - set(owner[winds]):
        is_held[np.argmax(sizes * (owner == conductor))] = True
    columns = np.where(is_held, -1, np.cumsum(~is_held) - 1)
    places = patches[:, :1], (halves[:, :1] + [0, 1]) % 4
    ends = columns[nodes[places]]
    rows, end = np.nonzero(ends >= 0)
    shape = count, int((~is_held).sum())
    loops = Laurent.of_entries(lattice, shape, rows, ends[rows, end], 2 * end - 1, shifts[places][rows, end])

    # The functions in neither a tree of the patches nor one of the nodes each close a winding current.
    joined, linked = DisjointSet(range(len(mesh.quads))), DisjointSet(range(-1, shape[1]))
    crossing = sum(abs(term).sum(axis=0) * shift.any() for shift, term in divergence.items())
    order, in_tree = np.argsort(crossing, kind="stable"), np.zeros(count, bool)
    in_tree[order] = [joined.merge(*pair) for pair in patches[order].tolist()]
    closing = [n for n in np.flatnonzero(~in_tree) if not linked.merge(*ends[n].tolist())]
    tree, windings = np.flatnonzero(in_tree), np.zeros((count, len(closing)))
    windings[closing, np.arange(len(closing))] = 1
    if closing and len(tree):
        free = np.delete(np.arange(len(conductors)), np.unique(conductors, return_index=True)[1])
        charges = divergence.sparse_at((0, 0)).real[free].tocsc()
        windings[tree] = -np.rint(splu(charges[:, tree]).solve(charges @ windings))
    # Each finite conductor has one rim around it, and any other rim that does not wind is a hole's.
    rims = np.unique(np.delete(nodes.ravel(), np.r_[halves.ravel(), np.flatnonzero(mesh.sides < 0)]))
    islands = set(conductors) - set(conductors[patches[closing, 0]])
    return Split(loops, sparse.csr_array(windings), tree, int((~winds[rims]).sum()) > len(islands))


def _stream_nodes(mesh: Mesh, halves: Array, lattice: Array) -> tuple[Array, Array, Array]:
    """The inner vertices and the rims of a mesh, on each of which the stream function has one value.

    Returns the node (patches, 4) at each corner, the shift (patches, 4, 2) of the node's image that is there,
    and whether each node is a rim that winds round the cell.
    """
    following = np.roll(np.arange(mesh.sides.size).reshape(-1, 4), -1, axis=1).ravel()
    points, rim = mesh.quads.reshape(-1, 2), np.setdiff1d(np.arange(mesh.sides.size), halves)
    across = np.column_stack([halves.ravel(), following[halves[:, ::-1].ravel()]])
    links = np.concatenate([across, np.column_stack([rim, following[rim]])])
    steps = np.zeros_like(links)
    steps[: len(across)] = shifts_of(points[across[:, 1]] - points[across[:, 0]], lattice)
    nodes = groups(len(points), links)
    neighbours: list[list[tuple[int, complex]]] = [[] for _ in points]
    for (first, second), step in zip(links.tolist(), (steps @ [1, 1j]).tolist(), strict=True):
        neighbours[first].append((second, step))
        neighbours[second].append((first, -step))
    waiting = np.unique(nodes, return_index=True)[1].tolist()
    found, winds = dict.fromkeys(waiting, 0j), np.zeros(len(waiting), bool)
    while waiting:
        corner = waiting.pop()
        for other, step in neighbours[corner]:
            if other not in found:
                found[other] = found[corner] + step
                waiting.append(other)
            elif found[other] != found[corner] + step:
                winds[nodes[corner]] = True
    shifts = np.array([found[corner] for corner in range(len(points))], complex).view(float).astype(int)
    return nodes.reshape(-1, 4), shifts.reshape(-1, 4, 2), winds
