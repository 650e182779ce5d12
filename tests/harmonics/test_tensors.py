"""Magnetic, uniaxial and gyrotropic rods, shells and hosts."""

import numpy as np
import pytest
from cells import cell, point, rod, solve
from scipy.linalg import expm
from slabs import real_slab

from whitneyhom.errors import InputError
from whitneyhom.waves.engines import engine_names

RECTANGLE = {"type": "rectangular", "a": 1, "b": 0.8}
SWAP = np.block([[np.zeros((3, 3)), np.eye(3)], [-np.eye(3), np.zeros((3, 3))]])


def circular(diagonal, gyration, axial):
    return np.array([[diagonal, 1j * gyration, 0], [-1j * gyration, diagonal, 0], [0, 0, axial]])


def material(eps, mu):
    return {"eps": eps.astype(str).tolist(), "mu": mu.astype(str).tolist()}


# ε and μ of a host, a shell and a core.
COATED = np.array(
    [
        [circular(1.5, 0.3, 2), circular(1.2, -0.2, 1.1)],
        [circular(4 + 0.3j, -1.5, 3 + 0.1j), circular(2 + 0.2j, 0.7, 0.8)],
        [circular(-3 + 1j, 1 + 0.2j, 6), circular(3, 2, 2 + 0.5j)],
    ]
)


def coated(tensors, run=point, engine="harmonics", **keys):
    host, shell, core = (material(*each) for each in tensors)
    return run(rod(0.3, shell), rod(0.17, core), host=host, lattice=RECTANGLE, engine=engine, **keys)


def test_magnetic_rods_are_the_dual_of_the_crystal():
    """The crystal's values with Hz, as in test_paper."""
    zeta = point(rod(0.33, {"mu": 9.61}), frequency=0.24959, polarization="Ez", engine="harmonics").zeta
    np.testing.assert_allclose(zeta.diagonal()[2:5], [0.9887382, 2.0159252, 2.0159252], atol=1e-6)


def test_each_polarization_sees_its_own_principal_value():
    both = point(rod(0.33, {"eps": [9.61, 9.61, 5]}), frequency=0.15, engine="harmonics").zeta.diagonal()
    across, along = (point(rod(0.33, eps), frequency=0.15).zeta.diagonal() for eps in (9.61, 5))
    np.testing.assert_allclose(both, [*across[:2], *along[2:5], across[5]], atol=1e-9)


def test_the_wave_number_of_ferrite_rods():
    """From a separate expansion in cylindrical harmonics."""
    ferrite = material(15 * np.eye(3), circular(14, 12.4, 1))
    result = point(rod(0.11, ferrite), frequency=0.2, polarization="Ez", engine="harmonics")
    np.testing.assert_allclose(np.abs(result.k).max(axis=1), 0.26675201, atol=1e-7)


@pytest.mark.parametrize("frequency", [0, 0.12])
def test_a_homogeneous_cell_returns_its_material(frequency):
    eps, mu = COATED[1]
    zeta = point(
        rod(0.3, material(eps, mu)), host=material(eps, mu), frequency=frequency, engine="harmonics"
    ).zeta
    np.testing.assert_allclose([zeta[:3, :3], zeta[3:, 3:]], [eps, mu], atol=1e-6)


@pytest.mark.parametrize("frequency", [0, 0.12])
def test_swapping_eps_and_mu_swaps_the_blocks(frequency):
    zeta, dual = (coated(tensors, frequency=frequency).zeta for tensors in (COATED, COATED[:, ::-1]))
    assert np.abs(zeta - SWAP @ zeta @ SWAP.T).max() > 0.1
    np.testing.assert_allclose(dual, SWAP @ zeta @ SWAP.T, atol=1e-6)


def test_reversing_the_bias_transposes_the_static_matrix():
    zeta, reverse = (coated(tensors, frequency=0).zeta for tensors in (COATED, COATED.mT))
    assert abs(zeta[0, 1] - zeta[1, 0]) > 0.1
    np.testing.assert_allclose(reverse, zeta.T, atol=1e-6)


def test_reversing_the_bias_transposes_the_matrix_of_a_square_cell():
    zeta, reverse = (
        point(rod(0.3, material(*tensors)), frequency=0.15, engine="harmonics").zeta
        for tensors in (COATED[1], COATED[1].mT)
    )
    assert abs(zeta[3, 4] - zeta[4, 3]) > 0.1
    np.testing.assert_allclose(reverse, zeta.T, atol=1e-6)


def test_a_thin_gyrotropic_rod_has_the_dipole_of_each_circular_field():
    """Maxwell Garnett's formula, whose error is of the fourth order in the filling."""
    zeta = point(rod(0.08, material(circular(5, 3, 1), np.eye(3))), frequency=0, engine="harmonics").zeta
    dipoles = np.pi * 0.08**2 * (np.array([8, 2]) - 1) / (np.array([8, 2]) + 1)
    circular_values = zeta[0, 0] + np.array([-1j, 1j]) * zeta[0, 1]
    np.testing.assert_allclose(circular_values, (1 + dipoles) / (1 - dipoles), atol=1e-6)


@pytest.mark.parametrize("core", [material(*COATED[2]), "pec"])
def test_slow_waves_tend_to_the_static_fields(core):
    inclusions = rod(0.3, material(*COATED[1])), rod(0.17, core)
    static, slow = (
        point(*inclusions, host=material(*COATED[0]), frequency=f, polarization="Hz", engine="harmonics").zeta
        for f in (0, 1e-4)
    )
    np.testing.assert_allclose(slow, static, atol=1e-5)


def test_the_fields_satisfy_amperes_law_across_the_interfaces():
    """Around a circle in the host, against the flux of d through it."""
    (basis,) = (each.basis for each in coated(COATED, solve, frequency=0.12, polarization="Ez").solutions)
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    rays, turns = (np.array([np.cos(a), np.sin(a), 0 * a]).T for a in (angles, angles + np.pi / 2))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    flux = 0
    for inner, outer, eps in zip((0, 0.17, 0.3), (0.17, 0.3, 0.38), COATED[::-1, 0, 2, 2], strict=True):
        for radius, weight in zip(inner + (outer - inner) * (nodes + 1) / 2, weights, strict=True):
            flux += (
                eps * radius * weight * (outer - inner) / 2 * basis.fields(radius * rays)[:, 2].mean(axis=0)
            )
    circulation = 0.38 * np.einsum("pc,pcw->w", turns, basis.fields(0.38 * rays)[:, 3:]) / len(angles)
    np.testing.assert_allclose(circulation, -2j * np.pi * 0.12 * flux, rtol=1e-8)


@pytest.mark.fem
@pytest.mark.parametrize("frequency", [0, 0.12])
def test_finite_elements_agree(frequency):
    ours, theirs = (
        coated(COATED, engine=e, frequency=frequency, tolerance=1e-5) for e in ("harmonics", "fem")
    )
    np.testing.assert_allclose(ours.zeta, theirs.zeta, atol=1e-4)


@pytest.mark.parametrize(
    ("inclusion", "words"),
    [
        (rod(0.3, {"eps": [2, 3, 3]}), "uniaxial or gyrotropic about z"),
        (rod(0.3, {"mu": [[2, 1, 0], [1, 2, 0], [0, 0, 1]]}), "uniaxial or gyrotropic about z"),
        ({"shape": "box", "size": [0.5, 0], "material": "pec"}, "inclusions.0 is a sheet"),
    ],
)
def test_other_cells_are_refused(inclusion, words):
    with pytest.raises(InputError, match=words):
        engine_names(cell(inclusion, frequency=0.1, engine="harmonics"))


def test_a_gyrotropic_film_reflects_opposite_angles_differently():
    """Against the transfer matrix of (e_z, h_y), from Maxwell's equations with fields as exp(iωsy)."""
    eps, mu = COATED[1]
    inverse, exact = np.linalg.inv(mu[:2, :2]), []
    for s, c in ((0.6, 0.8), (-0.6, 0.8)):
        b_y = np.array([-inverse[1, 0] * s, 1]) / inverse[1, 1]
        h_x = np.array([inverse[0, 0] * s, 0]) + inverse[0, 1] * b_y
        across = expm(2j * np.pi * 0.1 * 2 * np.array([-b_y, s * h_x - [eps[2, 2], 0]]))
        exact.append(np.linalg.solve(np.column_stack([across @ [1, c], [-1, c]]), -across @ [1, -c]))
    angles = np.degrees(np.arcsin([0.6, -0.6]))
    keys = {"frequency": 0.1, "polarization": "Ez", "engine": "harmonics"}
    amplitudes, _ = real_slab(host=material(eps, mu), layers=2, angles=angles, **keys)
    assert abs(exact[0][0] - exact[1][0]) > 0.05
    np.testing.assert_allclose(amplitudes[:, [0, 2], 0], exact, atol=1e-6)


@pytest.mark.fem
@pytest.mark.parametrize("normal", ["x", "y"])
def test_finite_elements_agree_on_a_slab(normal):
    keys = {
        "frequency": 0.12,
        "tolerance": 1e-4,
        "incidence": {"normal": normal},
        "layers": 2,
        "angles": [35],
    }
    ours, theirs = (coated(COATED, real_slab, engine, **keys)[0] for engine in ("harmonics", "fem"))
    np.testing.assert_allclose(ours, theirs, atol=3e-4)
