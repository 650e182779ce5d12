"""Halving a weighted graph along a light cut: with METIS, or without it where it has no wheel (Windows)."""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from whitneyhom.arrays import Array

HAS_METIS = find_spec("pymetis") is not None
# The larger half may exceed an even share by this much, in return for a lighter cut.
_IMBALANCE = 0.2
# Rounds of averaging over neighbours, which flatten the ragged front of a breadth-first search.
_SMOOTHING = 30
# Fronts that grow from different vertices cross the graph in different directions.
_FRONTS_PER_ATTEMPT = 2


def bisect(offsets: Array, ends: Array, weights: Array, attempts: int) -> Array:
    """A mask of one half of the vertices, neither empty nor whole.

    The graph is symmetric, and given in compressed rows: vertex i has the edges offsets[i] to offsets[i + 1].
    """
    size = len(offsets) - 1
    if size > 2 and len(ends):
        side = (_by_metis if HAS_METIS else _by_fronts)(offsets, ends, weights, attempts)
        if 0 < side.sum() < size:
            return side
    return np.arange(size) < size / 2


def _by_metis(offsets: Array, ends: Array, weights: Array, attempts: int) -> Array:
    import pymetis

    options = pymetis.Options(seed=1, ufactor=round(1000 * _IMBALANCE), ncuts=attempts)
    parts = pymetis.part_graph(2, pymetis.CSRAdjacency(offsets, ends), eweights=weights, options=options)
    return np.asarray(parts.vertex_part) == 0


def _by_fronts(offsets: Array, ends: Array, weights: Array, attempts: int) -> Array:
    """The lightest cut among the level sets of a few smooth functions, each a difference of two distances."""
    size = len(offsets) - 1
    graph = csr_array((weights.astype(float), ends.astype(np.int32), offsets.astype(np.int32)), (size, size))
    pieces = connected_components(graph, directed=False)[1]
    seeds = np.random.default_rng(1).integers(size, size=_FRONTS_PER_ATTEMPT * attempts)
    seeds = dijkstra(graph, indices=seeds, unweighted=True).argmax(axis=1)
    near = dijkstra(graph, indices=seeds, unweighted=True)
    far = dijkstra(graph, indices=near.argmax(axis=1), unweighted=True)
    heights = (np.minimum(near, size) - np.minimum(far, size)).T
    degrees = graph.sum(axis=1)[:, None]
    for _ in range(_SMOOTHING):
        heights = (heights + graph @ heights) / (1 + degrees)
    cuts = (_lightest_cut(graph, np.lexsort((height, pieces))) for height in heights.T)
    return min(cuts, key=lambda cut: cut[0])[1]


def _lightest_cut(graph: csr_array, order: Array) -> tuple[float, Array]:
    """The weight and the mask of the best cut between the first vertices of `order` and the rest."""
    size, rank = len(order), np.argsort(order)
    starts = np.repeat(rank, np.diff(graph.indptr))
    # A vertex that changes sides adds its edges to later ones to the cut, and removes the others.
    weights = np.cumsum(np.bincount(starts, graph.data * np.sign(rank[graph.indices] - starts), size))
    fewest = max(1, int(size * (1 - _IMBALANCE) / 2))
    last = fewest - 1 + int(weights[fewest - 1 : size - fewest].argmin())
    return weights[last], rank <= last
