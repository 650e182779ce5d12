"""The finite-element engine in 3D. Wave numbers of sphere lattices are from treams 0.4.7."""

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, bilayer, bound, box, point, rod, sphere
from numpy.testing import assert_allclose

pytestmark = pytest.mark.fem


def solid(*inclusions, status="ok", lattice=CUBIC, **keys):
    """The engine is named, since `auto` gives a cell of flat layers, or an empty one, to `layers`."""
    result = point(*inclusions, lattice=lattice, engine="fem", **keys)
    assert (result.engine, result.status) == ("fem", status), result.notes
    return result


def assert_each_response(zeta, known):
    """A bound on the whole matrix hides a weak entry, such as μ beside a large ε, so each is held apart."""
    response = np.abs(known - np.eye(6))
    is_seen = response > 0.02
    assert is_seen.any() and (np.abs(zeta - known)[is_seen] < response[is_seen] / 4).all()


def ellipsoid(matrix):
    """Off-centre on all axes, and so with no symmetry in its cell; moved by a signed permutation."""
    centre, axes = matrix @ [0.12, -0.08, 0.05], np.abs(matrix) @ [0.22, 0.28, 0.33]
    return {"shape": "ellipsoid", "center": centre.tolist(), "semi_axes": axes.tolist(), "material": 8}


def test_an_empty_cell_is_vacuum():
    result = solid(frequency=0.25)
    assert len(result.k) == 12 and result.indicators["discretization"] <= 1e-2
    assert_allclose(result.zeta, np.eye(6), atol=2e-4)
    assert result.indicators["out_of_basis"] < 1e-3


def test_a_bilayer_is_the_logarithm_of_its_transfer_matrix():
    layer = box([0.3, 1, 1], "6+0.2j", center=[-0.35, 0, 0])
    result = solid(layer, frequency=0.15, basis={"directions": ["x"]})
    transverse = np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
    assert_allclose(result.zeta[transverse], bilayer(6 + 0.2j, 0.3, 0.15), atol=bound(result))


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, pytest.param(1e-5, marks=pytest.mark.slow)])
def test_static_spheres_match_rayleigh(tolerance):
    result = solid(sphere(0.3, 12), frequency=0, tolerance=tolerance)
    assert_allclose(result.zeta, np.diag([1.29277763] * 3 + [1] * 3), rtol=0, atol=bound(result))


def test_waves_of_very_low_frequency_give_the_static_value():
    result = solid(sphere(0.3, 12), frequency=1e-4)
    assert ((result.k * result.directions).sum(axis=1).real > 0).all()
    assert_allclose(result.zeta, np.diag([1.29277763] * 3 + [1] * 3), rtol=0, atol=bound(result))


@pytest.mark.parametrize(
    ("inclusion", "frequency", "wave_number", "eps", "mu"),
    [
        (sphere(0.3, 12), 0.25, 0.290271786, 1.3855, 0.973),
        (sphere(0.25, "-10+1j"), 0.15, 0.170914054 + 0.000788258j, 1.3264 + 0.0127j, 0.9788 - 0.0004j),
        pytest.param(
            *(sphere(0.35, "40+0.5j"), 0.2, 0.319932901 + 0.004032984j, 1.5279 - 0.018j, 1.6738 + 0.0619j),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_sphere_lattices(inclusion, frequency, wave_number, eps, mu):
    """ε and μ are from order-5 edge elements on another mesh, and good to a few units of the last digit."""
    result = solid(inclusion, frequency=frequency)
    assert np.isfinite(list(result.indicators.values())).all()
    assert_allclose((result.k * result.directions).sum(axis=1), wave_number, atol=frequency * bound(result))
    assert_allclose(result.zeta, np.diag([eps] * 3 + [mu] * 3), rtol=0, atol=bound(result))
    assert_each_response(result.zeta, np.diag([eps] * 3 + [mu] * 3))


@pytest.mark.parametrize(
    ("inclusion", "frequency"),
    [
        (CRYSTAL, 0.15),
        pytest.param(CRYSTAL, 0.24959, marks=pytest.mark.slow),  # Ez is in a zone-edge gap
        pytest.param(rod(0.2, "pec"), 0.2, marks=pytest.mark.slow),
    ],
)
def test_an_extruded_rod_gives_the_plane_result(inclusion, frequency):
    plane = point(inclusion, frequency=frequency)
    extruded = solid(inclusion, frequency=frequency, basis={"directions": ["x", "y"]}, status=plane.status)
    assert_allclose(extruded.zeta, plane.zeta, rtol=0, atol=bound(extruded))
    assert_each_response(extruded.zeta, plane.zeta)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "material", "frequency"),
    [([0.5, 0.5], 12, 0.15), ([0.7, 0.1], "pec", 0.1), ([0.9, 0.5], 100, 0.04)],
)
def test_the_estimate_holds_at_sharp_edges(size, material, frequency):
    extruded = solid(box([*size, 1], material), frequency=frequency, basis={"directions": ["x", "y"]})
    plane = point(box(size, material), frequency=frequency, tolerance=1e-5)
    assert_allclose(extruded.zeta, plane.zeta, rtol=0, atol=bound(extruded))
    assert_each_response(extruded.zeta, plane.zeta)


@pytest.mark.slow
def test_turning_or_inverting_a_lossless_cell_transforms_its_matrix():
    plain = solid(ellipsoid(np.eye(3)), frequency=0.15, tolerance=1e-3)
    zeta, is_coupling = plain.zeta, np.kron(1 - np.eye(2), np.ones((3, 3))) == 1
    assert np.abs(zeta[is_coupling]).max() > 10 * bound(plain)
    assert_allclose(np.where(is_coupling, zeta.real, zeta.imag), 0, atol=bound(plain))
    for matrix in (np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]), -np.eye(3)):
        moved = solid(ellipsoid(matrix), frequency=0.15, tolerance=1e-3).zeta
        both = np.kron(np.diag([1, np.linalg.det(matrix)]), matrix)
        assert_allclose(moved, both @ zeta @ both.T, atol=bound(plain))


@pytest.mark.slow
def test_a_split_ring_couples_e_across_the_slit_to_h_along_the_axis():
    """The values are extrapolated from orders 2 to 4 on another mesh, and good to about 2%."""
    ring = {"shape": "split_ring", "outer_radius": 0.35, "inner_radius": 0.23, "gap": 0.08, "height": 0.1}
    result = solid(ring | {"material": "-200+10j"}, frequency=0.05, tolerance=0.05)
    expected = np.diag([1.473 + 0.004j, 2.22 + 0.19j, 1.044, 0.996, 0.998, 1.023 + 0.005j])
    expected[1, 5], expected[5, 1] = 0.033 - 0.169j, -0.033 + 0.167j
    assert_allclose(result.zeta, expected, atol=0.035)
    assert_each_response(result.zeta, expected)


def test_the_face_method_is_exact_for_a_homogeneous_skew_cell():
    lattice = {"vectors": [[1, 0, 0], [0.3, 0.9, 0], [0.1, 0.2, 0.8]]}
    result = solid(lattice=lattice, host="2+0.3j", frequency=0.15, method="face")
    assert_allclose(result.zeta, np.diag([2 + 0.3j] * 3 + [1] * 3), atol=bound(result))


def test_a_static_conducting_sphere_has_the_dipoles_of_clausius_and_mossotti():
    """The next multipole adds about the 10/3rd power of the volume share. A cavity inside changes nothing."""
    share = 4 / 3 * np.pi * 0.25**3
    expected = np.diag([(1 + 2 * share) / (1 - share)] * 3 + [(1 - share) / (1 + share / 2)] * 3)
    for cavity in ([], [sphere(0.15, 5)]):
        result = solid(sphere(0.25, "pec"), *cavity, frequency=0, tolerance=1e-3)
        assert_allclose(result.zeta, expected, atol=1e-3)


@pytest.mark.parametrize(
    ("inclusions", "undefined"),
    [
        ([rod(0.2, "pec")], [2]),
        ([box([1, 1, 0.2], "pec")], [0, 1]),
        ([rod(0.35, "pec", height=0.2), rod(0.2, 1, height=0.2)], [3, 4, 5]),
        ([box([1, 1, 0.2], "pec"), box([0.5, 0.5, 0.2], 1)], [0, 1, 3, 4, 5]),
    ],
    ids=["wire", "sheet", "ring", "net"],
)
def test_static_entries_that_a_conductor_leaves_undefined_are_nan(inclusions, undefined):
    result = solid(*inclusions, frequency=0, tolerance=0.2)
    assert np.flatnonzero(np.isnan(result.zeta.diagonal())).tolist() == undefined
    assert ("closed loop" in " ".join(result.notes)) == (5 in undefined)


@pytest.mark.parametrize("tolerance", [1e-2, pytest.param(1e-3, marks=pytest.mark.slow)])
@pytest.mark.parametrize("permittivity", [10, 100])
def test_static_square_bars_match_their_closed_form(permittivity, tolerance):
    result = solid(box([0.5, 0.5, 1], permittivity), frequency=0, tolerance=tolerance)
    exact = np.sqrt((1 + 3 * permittivity) / (3 + permittivity))
    assert_allclose(result.zeta.diagonal()[:2], exact, rtol=0, atol=bound(result))
