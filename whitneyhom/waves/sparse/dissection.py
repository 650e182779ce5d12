"""Nested dissection of a mesh: the order of elimination and the dense fronts that it leads to.

The elements are halved again and again, and each unknown is eliminated at the smallest part that holds
all its elements. Nothing here depends on the matrix, so one dissection serves every frequency.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse import csr_array, diags_array

from whitneyhom.arrays import Array
from whitneyhom.waves.sparse.bisection import bisect

# Rows in one panel of an update matrix: enough for a fast product, few enough to stay in the cache.
PANEL = 128
# A part with fewer unknowns than this is not halved.
_LEAF = 128
# What else a front costs, in flops: the interpreter, scattering an entry, and solving with an entry.
_FRONT_COST, _SCATTER_COST, _STORAGE_COST = 2e7, 200, 2000


@dataclass(frozen=True)
class Front:
    """Unknowns that are eliminated together, and the later ones that they are coupled to.

    Both lists are in the order of elimination. `children` counts the update matrices that the front
    takes from the top of the stack.
    """

    pivots: Array
    boundary: Array
    children: int


@dataclass(frozen=True)
class Dissection:
    """The plan of a factorization: its fronts, with children before their parent.

    Two kinds of unknowns are never eliminated. Those in `keep` get a Schur complement, and those in `held`
    are zero.
    """

    unknowns: int
    fronts: tuple[Front, ...]
    keep: Array
    held: Array

    def only(self, free: Array) -> "Dissection":
        """The same plan with the unknowns outside the mask `free` held at zero. Kept ones must be free."""
        fronts = (
            Front(f.pivots[free[f.pivots]], f.boundary[free[f.boundary]], f.children) for f in self.fronts
        )
        return replace(self, fronts=tuple(fronts), held=np.union1d(self.held, np.flatnonzero(~free)))

    @property
    def flops(self) -> float:
        """Additions and multiplications of one factorization. A complex one costs four real ones."""
        return sum(_flops(len(front.pivots), len(front.boundary)) for front in self.fronts)

    @cached_property
    def storage(self) -> int:
        """The most entries that the factors and the stack of update matrices ever take together."""
        peak = factors = 0
        stack: list[int] = []
        for front in self.fronts:
            factors += len(front.pivots) * (len(front.pivots) + len(front.boundary))
            stack.append(int(row_starts(len(front.boundary))[-1]))
            peak = max(peak, factors + sum(stack))
            del stack[-1 - front.children : -1]
        return peak

    def memory(self, dtype: DTypeLike, symmetric: bool = True) -> int:
        """Peak bytes of one factorization, without the matrix itself and the right-hand sides."""
        widest = max(len(front.pivots) + len(front.boundary) for front in self.fronts)
        # Beside the storage: the Schur complement, a few panels in transit, and a few vectors.
        sides = 1 if symmetric else 2
        entries = sides * (self.storage + len(self.keep) ** 2) + 3 * PANEL * widest + 8 * self.unknowns
        return entries * np.result_type(dtype, float).itemsize


@lru_cache(maxsize=256)
def row_starts(size: int) -> Array:
    """Offsets (size + 1,) of the rows of a lower triangle stored as rectangular panels of `PANEL` rows."""
    widths = np.minimum((np.arange(size) // PANEL + 1) * PANEL, size)
    return np.concatenate(([0], np.cumsum(widths)))


def dissect(incidence: csr_array, keep: Array | None = None) -> Dissection:
    """Plan the elimination of every unknown that is not in `keep`.

    `incidence` (elements, unknowns) is nonzero where an element holds an unknown. The matrix may
    couple two unknowns only if some element holds both.
    """
    holds = csr_array(incidence != 0, dtype=float)
    elements, unknowns = holds.shape
    keep = np.array([] if keep is None else keep, dtype=np.intp)
    free = ~np.isin(np.arange(unknowns), keep)
    if keep.shape != (unknowns - free.sum(),):
        raise ValueError(f"`keep` must list distinct unknowns from 0 to {unknowns - 1}")
    holders = np.bincount(holds.indices, minlength=unknowns)
    if not holders[free].all():
        raise ValueError(f"unknown {np.flatnonzero(free & (holders == 0))[0]} belongs to no element")

    # A cut through the k holders of an unknown severs about k - 1 of their pairs.
    shared = csr_array(holds @ diags_array(free / np.maximum(holders - 1, 1)) @ holds.T)
    shared = csr_array(shared - diags_array(shared.diagonal()))
    shared.sort_indices()
    shared.data = np.ceil(np.round(16 * shared.data, 6))
    load = holds @ (free / np.maximum(holders, 1))
    pending = holders + ~free  # a kept unknown waits for a holder that never comes

    def grow(part: Array, graph: "_Graph") -> tuple["_Node", Array]:
        """The tree of these elements, and how many of them hold each unknown on its boundary."""
        if len(part) < 2 or load[part].sum() < _LEAF:
            children = []
            held = np.concatenate([keep[:0], *(holds.indices[slice(*holds.indptr[e : e + 2])] for e in part)])
            weights = None
        else:
            halves = [grow(part[half], graph.on(half)) for half in _bisect(graph, len(part) / elements)]
            children = [child for child, _ in halves]
            held = np.concatenate([child.boundary for child in children])
            weights = np.concatenate([counts for _, counts in halves])
        present, position = np.unique(held, return_inverse=True)
        counts = np.bincount(position, weights)
        inside = counts == pending[present]
        return _amalgamate(_Node(present[inside], present[~inside], children)), counts[~inside]

    occupied = np.diff(holds.indptr) > 0
    whole = _Graph(elements, shared.tocoo().row, shared.indices, shared.data.astype(np.int64))
    nodes = list(grow(np.flatnonzero(occupied), whole.on(occupied))[0].postorder())
    order = np.concatenate([*(node.pivots for node in nodes), keep])
    rank = np.argsort(order)
    fronts = (Front(node.pivots, order[np.sort(rank[node.boundary])], len(node.children)) for node in nodes)
    return Dissection(unknowns, tuple(fronts), keep, keep[:0])


@dataclass(frozen=True)
class _Graph:
    """A graph as weighted edges, sorted by their start, which are much quicker to slice than a matrix."""

    size: int
    starts: Array
    ends: Array
    weights: Array

    def on(self, chosen: Array) -> "_Graph":
        number, kept = np.cumsum(chosen, dtype=np.int64) - 1, chosen[self.starts] & chosen[self.ends]
        return _Graph(
            int(chosen.sum()), number[self.starts[kept]], number[self.ends[kept]], self.weights[kept]
        )


@dataclass(frozen=True)
class _Node:
    pivots: Array
    boundary: Array
    children: list["_Node"]

    def postorder(self) -> Iterator["_Node"]:
        for child in self.children:
            yield from child.postorder()
        yield self

    def cost(self) -> float:
        p, b = len(self.pivots), len(self.boundary)
        return _FRONT_COST + _flops(p, b) + _SCATTER_COST * b * b / 2 + _STORAGE_COST * p * (p + b)


def _flops(pivots: int, boundary: int) -> float:
    return pivots**3 / 3 + pivots * boundary * (pivots + boundary)


def _amalgamate(node: _Node) -> _Node:
    """Absorb each child for which the added zeros cost less than a front of its own."""
    for child in node.children:
        others = [other for other in node.children if other is not child]
        merged = _Node(np.concatenate((child.pivots, node.pivots)), node.boundary, others + child.children)
        if merged.cost() < node.cost() + child.cost():
            node = merged
    return node


def _bisect(graph: _Graph, fraction: float) -> list[Array]:
    """Two non-empty masks of vertices with a light cut between them. Large parts get more attempts."""
    offsets = np.searchsorted(graph.starts, np.arange(graph.size + 1))
    side = bisect(offsets, graph.ends, graph.weights, attempts=1 + int(8 * fraction**0.5))
    return [side, ~side]
