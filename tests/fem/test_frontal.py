"""The frontal solver against dense LAPACK, on random matrices with the pattern of a mesh."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.sparse import block_diag, csr_array, diags_array, eye_array, vstack

from whitneyhom.errors import SolverError
from whitneyhom.waves.sparse.dissection import dissect
from whitneyhom.waves.sparse.elimination import SingularMatrix
from whitneyhom.waves.sparse.frontal import factorize

pytestmark = pytest.mark.fem


def grid(cells, order, dimension=3):
    """The incidence of a periodic grid of Lagrange cubes."""
    corners = order * np.array(list(itertools.product(range(cells), repeat=dimension)))
    nodes = corners[:, None] + np.array(list(itertools.product(range(order + 1), repeat=dimension)))
    held = np.ravel_multi_index(tuple(np.moveaxis(nodes, 2, 0)), (cells * order,) * dimension, mode="wrap")
    return csr_array((np.ones(held.size), held.ravel(), np.arange(0, held.size + 1, held.shape[1])))


def noise(shape, dtype, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return real + 1j * imaginary if dtype is complex else real


def indefinite(incidence, dtype=float, symmetric=True):
    """A random matrix with every coupling that the elements allow."""
    pattern = csr_array(incidence.T @ incidence)
    half = csr_array((noise((pattern.nnz,), dtype), pattern.indices, pattern.indptr), shape=pattern.shape)
    return csr_array(half + half.T) if symmetric else half


def assert_close(found, expected, tolerance=1e-8):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def assert_solves(matrix, incidence, dtype=float, symmetric=True):
    rhs = noise((matrix.shape[0], 5), dtype)
    untouched = rhs.copy()
    factorization = factorize(matrix, dissect(incidence), symmetric)
    found, expected = factorization.solve(rhs), np.linalg.solve(matrix.toarray(), untouched)
    assert found.dtype == expected.dtype
    assert np.array_equal(rhs, untouched)
    assert_close(found, expected)
    return factorization


@pytest.mark.parametrize(("load", "symmetric"), [(float, True), (complex, True), (complex, False)])
@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("shape", [(1, 2, 3), (2, 5, 3), (5, 2, 3), (10, 1, 3), (6, 6, 2)])
def test_solution_is_the_dense_one(shape, dtype, load, symmetric):
    incidence = grid(*shape)
    assert_solves(indefinite(incidence, dtype, symmetric), incidence, load, symmetric)


@pytest.mark.parametrize("dtype", [float, complex])
def test_zero_diagonal_is_pivoted_around(dtype):
    incidence = grid(3, 4)
    matrix = indefinite(incidence, dtype)
    assert_solves(csr_array(matrix - diags_array(matrix.diagonal())), incidence)


def test_disconnected_mesh_with_empty_elements():
    pieces = block_diag([grid(3, 3), eye_array(200), grid(3, 3)])
    incidence = csr_array(vstack([csr_array((40, pieces.shape[1])), pieces]))
    assert_solves(indefinite(incidence), incidence)


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("kept", [1, 300])
@pytest.mark.parametrize("symmetric", [True, False])
def test_schur_complement_and_extension(dtype, kept, symmetric):
    incidence = grid(5, 2)
    matrix = indefinite(incidence, dtype, symmetric)
    keep, free = np.split(np.random.default_rng(1).permutation(matrix.shape[0]), [kept])
    factorization = factorize(matrix, dissect(incidence, keep), symmetric)
    dense = matrix.toarray()
    inverse = np.linalg.inv(dense[np.ix_(free, free)])
    response = -inverse @ dense[np.ix_(free, keep)]
    assert_close(factorization.schur, dense[np.ix_(keep, keep)] + dense[np.ix_(keep, free)] @ response)

    values = noise((kept, 3), complex)
    field = factorization.extend(values)
    assert np.array_equal(field[keep], values)
    assert_close(field[free], response @ values)

    load = noise((len(dense),), float)
    field = factorization.solve(load)
    assert not field[keep].any()
    assert_close(field[free], inverse @ load[free])


@pytest.mark.parametrize("share", [0.1, 0.97])
@pytest.mark.parametrize("symmetric", [True, False])
def test_held_unknowns_stay_zero_and_cost_nothing(share, symmetric):
    incidence = grid(5, 2)
    matrix, whole = indefinite(incidence, complex, symmetric), dissect(incidence)
    free = np.random.default_rng(1).random(matrix.shape[0]) > share
    load = noise((len(free), 2), complex)
    field = factorize(matrix, whole.only(free), symmetric).solve(load)
    assert not field[~free].any()
    assert_close(field[free], np.linalg.solve(matrix.toarray()[np.ix_(free, free)], load[free]))
    assert whole.only(free).storage < (1 - share) * whole.storage


def test_keeping_everything_returns_the_matrix():
    incidence = grid(3, 2)
    matrix = indefinite(incidence)
    factorization = factorize(matrix, dissect(incidence, np.arange(matrix.shape[0])[::-1]))
    assert np.array_equal(factorization.schur, matrix.toarray()[::-1, ::-1])


@pytest.mark.parametrize("kept", [0, 40])
def test_resonance_of_one_part_is_refined_away(kept):
    incidence = grid(3, 4)
    matrix, dissection = indefinite(incidence), dissect(incidence, np.arange(kept))
    leaf = dissection.fronts[0].pivots
    resonance = np.linalg.eigvalsh(matrix[leaf][:, leaf].toarray())[0]
    shifted = csr_array(matrix - (resonance + 1e-9) * eye_array(matrix.shape[0]))
    factorization = factorize(shifted, dissection)
    assert factorization.refinements > 0

    dense, load = shifted.toarray(), noise((matrix.shape[0], 2), float)
    assert_close(factorization.solve(load)[kept:], np.linalg.solve(dense[kept:, kept:], load[kept:]))
    if kept:
        assert_close(factorization.schur, np.linalg.inv(np.linalg.inv(dense)[:kept, :kept]), 1e-10)


def test_results_repeat_bit_for_bit():
    incidence = grid(6, 2)
    matrix, rhs = indefinite(incidence), noise((12**3, 4), float)
    first, second = (factorize(matrix, dissect(incidence)).solve(rhs) for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize(("dtype", "kept"), [(float, 0), (complex, 0), (float, 900)])
def test_memory_is_known_beforehand(dtype, kept):
    incidence = grid(6, 3)
    matrix, dissection = indefinite(incidence, dtype), dissect(incidence, np.arange(kept))
    tracemalloc.start()
    try:
        factorize(matrix, dissection)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert dissection.memory(dtype) == pytest.approx(peak, rel=0.15)


def test_work_grows_as_nested_dissection_predicts():
    """n^1.5 in the plane, where a band solver takes n²."""
    small, large = (dissect(grid(cells, 6, 2)).flops for cells in (16, 32))
    assert np.log(large / small) / np.log(4) < 1.6


@pytest.mark.parametrize("factor", [0, np.nan, np.inf])
def test_singular_or_non_finite_matrix_is_refused(factor):
    incidence = grid(4, 2)
    scale = diags_array(np.where(np.arange(incidence.shape[1]) == 77, factor, 1.0))
    with pytest.raises(SingularMatrix, match="singular") as caught:
        factorize(csr_array(scale @ indefinite(incidence) @ scale), dissect(incidence))
    assert isinstance(pickle.loads(pickle.dumps(caught.value)), SolverError)


def test_hermitian_matrix_is_refused():
    incidence = grid(4, 2)
    matrix = indefinite(incidence, complex)
    phase = diags_array(np.exp(1j * np.arange(matrix.shape[0])))
    with pytest.raises(SingularMatrix, match="not symmetric"):
        factorize(csr_array(phase @ matrix.real @ phase.conj()), dissect(incidence))


def test_inconsistent_arguments_are_refused():
    incidence = grid(6, 2)
    dissection = dissect(incidence)
    for keep in ([3, 3], [-1], [12**3]):
        with pytest.raises(ValueError, match="distinct"):
            dissect(incidence, np.array(keep))
    with pytest.raises(ValueError, match="no element"):
        dissect(incidence[:5])
    with pytest.raises(ValueError, match="unknowns"):
        factorize(indefinite(grid(2, 2)), dissection)
    with pytest.raises(ValueError, match="share no element"):
        factorize(indefinite(grid(4, 3)), dissection)
    with pytest.raises(ValueError, match="shape"):
        factorize(indefinite(incidence), dissection).solve(np.ones((7, 2)))
