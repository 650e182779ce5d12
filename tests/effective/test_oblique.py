"""The default method where the lattice vectors are not principal axes of the materials."""

from pathlib import Path

import numpy as np
import pytest
from cells import CUBIC, SQUARE, box, point, rod, solve
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from whitneyhom import homogenize, read_result

HEXAGONAL = {"type": "hexagonal", "a": 1}
BASELINES = Path(__file__).parents[1] / "baselines"


def typed(matrix):
    return [[str(complex(entry)).strip("()") for entry in row] for row in matrix]


def random_tensor(random, dimension, gyrotropic):
    """Positive definite and lossy. In 2D it keeps the polarizations apart."""
    root = random.normal(size=(3, 3)) + 1j * gyrotropic * random.normal(size=(3, 3))
    tensor = np.eye(3) + root @ root.conj().T / 3 + 1j * np.diag(random.uniform(0, 0.2, 3))
    return tensor if dimension == 3 else block_diag(tensor[:2, :2], tensor[2, 2])


def random_lattice(random, dimension):
    vectors = np.eye(dimension) + random.uniform(-0.35, 0.35, (dimension, dimension))
    return {"vectors": (vectors / np.linalg.norm(vectors[0])).tolist()}


@pytest.mark.parametrize("method", ["whitney", "face"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_a_homogeneous_cell_returns_its_material_on_any_lattice(seed, dimension, method):
    """At frequencies up to several wavelengths a cell."""
    random = np.random.default_rng(seed)
    eps, mu = (random_tensor(random, dimension, seed % 2) for _ in range(2))
    if seed == 0:
        eps, mu = 12.1 * np.eye(3), np.eye(3)
    result = point(
        host={"eps": typed(eps), "mu": typed(mu)},
        lattice=random_lattice(random, dimension),
        frequency=float(10 ** random.uniform(-2, 0.3)),
        method=method,
        tolerance=1e-6,
    )
    assert (result.status, result.notes) == ("ok", ())
    assert_allclose(result.zeta, block_diag(eps, mu), rtol=0, atol=1e-8)
    assert result.indicators["out_of_basis"] < 1e-8 and result.indicators["reciprocity"] < 1e-8


@pytest.mark.parametrize(
    ("lattice", "directions"),
    [
        (HEXAGONAL, ["x", "y", [1, -1]]),
        ({"vectors": [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}, ["x", "y", [1, 1, 1]]),
    ],
)
def test_diagonal_waves_keep_an_oblique_homogeneous_cell_exact(lattice, directions):
    result = point(
        host=12.1, lattice=lattice, frequency=0.03, basis={"directions": directions}, tolerance=1e-6
    )
    assert_allclose(result.zeta, np.diag([12.1] * 3 + [1] * 3), atol=1e-8)


def test_plain_weighting_on_an_oblique_lattice_is_warned_of():
    result = point(host=12.1, lattice=HEXAGONAL, frequency=0.05, basis={"weighting": "plain"})
    assert abs(result.zeta[4, 4] - 1) > 0.03 and "inexact" in result.notes[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_long_wave_limit_of_tilted_layers_is_the_static_one(seed):
    """In 3D the longitudinal fields come from the other directions, and in 2D from cell means."""
    random = np.random.default_rng(seed)
    for lattice, size in ((SQUARE, [0.4, 1]), (CUBIC, [0.4, 1, 1])):
        eps, mu = (typed(random_tensor(random, len(size), True)) for _ in range(2))
        layer = box(size, {"eps": eps, "mu": mu})
        slow, static = (point(layer, lattice=lattice, frequency=f, tolerance=1e-6).zeta for f in (1e-4, 0))
        assert_allclose(slow, static, atol=1e-3)
        assert np.abs(static - np.diag(static.diagonal())).max() > 0.03


@pytest.mark.fem
def test_hexagonal_holes_are_isotropic_and_give_back_their_waves():
    """The values are those on which face means and exponential interpolation agree, to 1e-3."""
    result = point(rod(0.3, 1), host=12.1, lattice=HEXAGONAL, frequency=0.05, tolerance=1e-4)
    diagonal = result.zeta.diagonal()
    assert_allclose(diagonal, [6.734, 6.734, 8.388, 1.0154, 1.0154, 1.0238], rtol=1e-3)
    assert diagonal[0] == diagonal[1] and diagonal[3] == diagonal[4] and np.count_nonzero(result.zeta) == 6
    indices = np.linalg.norm(result.k[[0, 4]], axis=1) / 0.05
    assert_allclose(indices**2, [diagonal[2] * diagonal[3], diagonal[0] * diagonal[5]], rtol=1e-7)


@pytest.mark.fem
def test_a_lattice_that_is_only_nearly_hexagonal_is_nearly_isotropic():
    """Here the pointwise fit would make the crystal hyperbolic, and no symmetry is there to repair it."""
    exact, rough = (
        point(rod(0.45, 1), host=12, lattice=lattice, frequency=0.2, tolerance=1e-4).zeta
        for lattice in (HEXAGONAL, {"vectors": [[1, 0], [0.5, 0.866]]})
    )
    assert_allclose(rough, exact, atol=2e-3)
    assert rough[0, 0] != rough[1, 1]


@pytest.mark.fem
@pytest.mark.parametrize("centre", [[0, 0], [0.75, 0.75**0.5 / 2]], ids=["centre", "corner"])
def test_three_fold_symmetry_is_kept_with_or_without_its_use(centre):
    angles = 0.3 + 2 * np.pi * np.arange(3) / 3
    vertices = (0.3 * np.column_stack([np.cos(angles), np.sin(angles)])).tolist()
    triangle = {"shape": "prism", "vertices": vertices, "material": 4, "center": centre}
    for symmetry in ("auto", "none"):
        zeta = point(triangle, lattice=HEXAGONAL, frequency=0.15, tolerance=1e-2, symmetry=symmetry).zeta
        assert zeta[0, 0] == zeta[1, 1] and zeta[0, 1] == -zeta[1, 0] and not zeta[:3, 3:].any()


@pytest.mark.fem
@pytest.mark.slow
def test_a_hexagonal_crystal_in_3d_is_uniaxial():
    lattice = HEXAGONAL | {"c": 0.3}
    solid = point(rod(0.3, 6), lattice=lattice, frequency=0.1, tolerance=3e-3).zeta
    plane = point(rod(0.3, 6), lattice=HEXAGONAL, frequency=0.1, tolerance=1e-4).zeta
    assert solid[0, 0] == solid[1, 1] and solid[3, 3] == solid[4, 4] and np.count_nonzero(solid) == 6
    # Only waves across the rods have Ez, so that entry is the plane cell's.
    assert solid[2, 2] == pytest.approx(plane[2, 2], rel=5e-3)
    assert_allclose(solid, plane, atol=0.05)


def test_a_linear_map_of_a_rectangular_cell_keeps_the_pointwise_fit():
    shear = np.array([[1, 0.4, 0], [0, 0.8, 0], [0, 0, 1]])
    vacuum = shear @ shear.T / np.linalg.det(shear)
    lattice, host = {"vectors": shear.T[:2, :2].tolist()}, {"eps": typed(vacuum), "mu": typed(vacuum)}
    assert solve(host=host, lattice=lattice, frequency=0.1).solutions[0].plane_waves is None
    assert solve(lattice=lattice, frequency=0.1).solutions[0].plane_waves is not None


@pytest.mark.fem
def test_the_released_oblique_baseline_holds_but_for_its_false_anisotropy():
    """That release gave these nearly round rods a μ_yy a tenth below μ_xx."""
    old = read_result(BASELINES / "fem-ellipses.h5")
    new = homogenize(old.input.study())
    assert_allclose(new.zeta[0], old.zeta[0], atol=2e-5)
    assert_allclose(np.sort(np.abs(new.k[1]), axis=0), np.sort(np.abs(old.k[1]), axis=0), atol=1e-5)
    assert abs(old.mu[1, 1, 1] - old.mu[1, 0, 0]) > 0.05 > 30 * abs(new.mu[1, 1, 1] - new.mu[1, 0, 0]) / 2


@pytest.mark.parametrize("method", ["whitney", "face"])
@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("is_scalar", [True, False])
def test_a_linear_map_of_a_cell_without_mirrors_maps_zeta(is_scalar, dimension, method):
    random = np.random.default_rng(dimension)
    tensors = [np.eye(3) * n if is_scalar else random_tensor(random, dimension, True) for n in (2, 1, 6, 1.5)]

    def mapped(matrix):
        host_eps, host_mu, eps, mu = (typed(matrix @ t @ matrix.T / np.linalg.det(matrix)) for t in tensors)
        size, centre = [0.3 * matrix[0, 0], *matrix.diagonal()[1:]], 0.2 * matrix[0, 0] * np.eye(3)[0]
        layer = box(
            np.array(size)[:dimension].tolist(), {"eps": eps, "mu": mu}, center=centre[:dimension].tolist()
        )
        lattice = {"vectors": matrix.T[:dimension, :dimension].tolist()}
        keys = {"host": {"eps": host_eps, "mu": host_mu}, "method": method, "tolerance": 1e-7}
        return point(layer, lattice=lattice, frequency=0.08, **keys)

    matrix = np.array([[0.8, 0, 0], [0.6, 0.7, 0], [0, 0, 1.3 if dimension == 3 else 1]])
    first, second, both = mapped(np.eye(3)), mapped(matrix), block_diag(matrix, matrix)
    assert first.indicators["out_of_basis"] > 1e-3
    assert_allclose(second.zeta, both @ first.zeta @ both.T / np.linalg.det(matrix), atol=1e-6)
