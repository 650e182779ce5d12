"""Magnetic, anisotropic and gyrotropic media in the finite elements, against invariants."""

import numpy as np
import pytest
from cells import CUBIC, box, point, rod, sphere
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation
from slabs import real_slab

from whitneyhom.waves.fem.space.components import basis, split, transposed_sign

QUICK = {"engine": "fem", "tolerance": 1e-4}
EPS = np.array([[5, 1 + 0.8j, 0], [1 - 0.8j, 3, 0], [0, 0, 4]]) + 0.1j * np.eye(3)
MU = np.array([[1.5, -0.2 + 0.3j, 0], [-0.2 - 0.3j, 2, 0], [0, 0, 1.2]])
TILT = Rotation.from_rotvec([0.4, -0.7, 0.2]).as_matrix()


def medium(eps, mu):
    return {
        name: [[str(complex(x)).strip("()") for x in row] for row in m]
        for name, m in (("eps", eps), ("mu", mu))
    }


def ellipse(eps, mu, semi_axes=(0.35, 0.2), **more):
    return {"shape": "ellipsoid", "semi_axes": list(semi_axes), "material": medium(eps, mu), **more}


def both(matrix):
    return np.kron(np.eye(2), matrix)


@pytest.mark.parametrize("size", [2, 3])
def test_a_tensor_is_the_sum_of_its_components(size):
    tensor = np.random.default_rng(0).normal(size=(size, size, 2)) @ [1, 1j]
    assert_allclose(np.tensordot(split(tensor), basis(size), 1), tensor, atol=1e-14)
    for component, matrix in enumerate(basis(size)):
        assert np.array_equal(matrix.T, transposed_sign(component, size) * matrix)
        assert np.linalg.eigvalsh(matrix + matrix.T).min() > -1e-14


@pytest.mark.fem
@pytest.mark.parametrize("frequency", [0, 0.12])
class TestPlaneCells:
    def test_swapping_eps_and_mu_swaps_the_blocks(self, frequency):
        first, second = (
            point(ellipse(*pair, center=[0.05, 0.1]), frequency=frequency, **QUICK).zeta
            for pair in ((EPS, MU), (MU, EPS))
        )
        duality = np.kron([[0, 1], [-1, 0]], np.eye(3))
        assert_allclose(second, duality @ first @ duality.T, atol=1e-4)

    def test_reversing_the_bias_transposes_eps_and_mu(self, frequency):
        """At a finite frequency the recipe is reciprocal to order f² only."""
        first, second = (
            point(ellipse(*pair), frequency=frequency / 10, **QUICK).zeta
            for pair in ((EPS, MU), (EPS.T, MU.T))
        )
        assert abs(first[0, 1].imag) > 0.01 and abs(first[3, 4].imag) > 0.01
        assert_allclose(second, first.T, atol=1e-4)

    def test_turning_cell_and_tensors_turns_zeta(self, frequency):
        turn = Rotation.from_euler("z", 30, degrees=True).as_matrix()
        first = point(ellipse(EPS, MU), frequency=frequency, **QUICK).zeta
        turned = ellipse(turn @ EPS @ turn.T, turn @ MU @ turn.T, rotation=30)
        second = point(
            turned, lattice={"vectors": turn.T[:2, :2].tolist()}, frequency=frequency, **QUICK
        ).zeta
        assert_allclose(second, both(turn) @ first @ both(turn).T, atol=1e-4)

    def test_a_stretch_of_cell_and_media_maps_zeta(self, frequency):
        stretch = np.diag([1, 0.6, 1])
        eps, mu, host = (stretch @ tensor @ stretch / 0.6 for tensor in (EPS, MU, np.eye(3)))
        first = point(ellipse(EPS, MU), frequency=frequency, **QUICK).zeta
        keys = {"lattice": {"vectors": [[1, 0], [0, 0.6]]}, "host": medium(host, host), **QUICK}
        second = point(ellipse(eps, mu, (0.35, 0.12)), frequency=frequency, **keys).zeta
        assert_allclose(second, both(stretch) @ first @ both(stretch) / 0.6, atol=2e-4)


@pytest.mark.fem
@pytest.mark.parametrize("frequency", [0, 0.1])
def test_a_homogeneous_cell_returns_its_tensors(frequency):
    zeta = point(host=medium(EPS, MU), frequency=frequency, **QUICK).zeta
    assert_allclose(zeta, np.block([[EPS, 0 * MU], [0 * EPS, MU]]), atol=1e-4)


@pytest.mark.fem
def test_a_slab_of_ferrite_rods_conserves_power_and_obeys_onsager():
    """A reversed bias undoes the wave: it takes the transposed amplitudes at the opposite angle."""
    keys = {"frequency": 0.2, "layers": 2, "polarization": "Ez", **QUICK}
    pair = [rod(0.4, medium(4 * np.eye(3), mu), center=[0.05, 0]) for mu in (MU, MU.T)]
    first, second = (real_slab(each, angles=[35, -35], **keys)[0][:, ::2, ::2] for each in pair)
    assert_allclose((np.abs(first) ** 2).sum(axis=1), 1, atol=1e-4)
    assert np.abs(first[0] - first[1].T).max() > 5e-3
    assert_allclose(first, second[::-1].mT, atol=2e-4)


@pytest.mark.fem
def test_a_static_laminate_of_tilted_tensors_has_its_closed_form():
    """e along the layers and d across them are uniform, so the map from those to the rest averages."""

    def pivoted(t):
        across, along = t[0, 1:] / t[0, 0], t[1:, 0] / t[0, 0]
        rest = t[1:, 1:] - np.outer(along, t[0, 1:])
        return np.block([[1 / t[:1, :1], -across[None]], [along[:, None], rest]])

    eps, mu = (TILT @ tensor @ TILT.T for tensor in (EPS, MU))
    zeta = point(box([0.3, 1, 1], medium(eps, mu)), lattice=CUBIC, frequency=0, engine="fem").zeta
    for block, tensor in ((zeta[:3, :3], eps), (zeta[3:, 3:], mu)):
        assert_allclose(block, pivoted(0.3 * pivoted(tensor) + 0.7 * np.eye(3)), atol=1e-8)


@pytest.mark.fem
@pytest.mark.slow
def test_swapping_eps_and_mu_of_spheres_swaps_the_blocks():
    """The unknown is e in both, so that ε and μ enter by different terms."""
    eps, mu = (TILT @ tensor @ TILT.T for tensor in (EPS, MU))
    first, second = (
        point(sphere(0.35, medium(*pair)), lattice=CUBIC, frequency=0.1).zeta
        for pair in ((eps, mu), (mu, eps))
    )
    duality = np.kron([[0, 1], [-1, 0]], np.eye(3))
    assert abs(first[0, 1]) > 0.02
    assert_allclose(second, duality @ first @ duality.T, atol=4e-3)
