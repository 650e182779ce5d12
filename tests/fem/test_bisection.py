"""Both ways of halving a graph, on graphs whose lightest cut is known."""

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array, diags_array, kronsum

from whitneyhom.waves.sparse import bisection


@pytest.fixture(params=["metis", "fronts"], autouse=True)
def method(request, monkeypatch):
    if request.param == "metis":
        pytest.importorskip("pymetis")
    monkeypatch.setattr(bisection, "HAS_METIS", request.param == "metis")


def path(length):
    return diags_array([np.ones(length - 1)] * 2, offsets=[-1, 1])


def cut_of(graph):
    """The weight of the cut, and the smaller half's share. The vertices are shuffled first."""
    order = np.random.default_rng(0).permutation(graph.shape[0])
    graph = csr_array(graph)[order][:, order]
    graph.eliminate_zeros()
    side = bisection.bisect(graph.indptr, graph.indices, graph.data.astype(np.int64), attempts=4)
    return graph[side][:, ~side].sum(), min(side.mean(), 1 - side.mean())


def test_a_bar_is_cut_across():
    weight, share = cut_of(kronsum(kronsum(path(5), path(5)), path(30)))
    assert 25 <= weight <= 30 and share >= 0.39


def test_two_pieces_are_separated():
    square = kronsum(path(8), path(8))
    assert cut_of(block_diag([square, square])) == (0, 0.5)


def test_a_graph_without_edges_is_halved():
    assert cut_of(csr_array((6, 6))) == (0, 0.5)
