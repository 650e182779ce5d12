"""The finite-element engine in 2D, against exact solutions, Rayleigh's multipoles and the other engine."""

import numpy as np
import pytest
from cells import CRYSTAL, bilayer, bound, box, point, rod, solve
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from whitneyhom.effective.fit.average import quadrature_average
from whitneyhom.whitney.forms import FACE_AXIS, FACE_SIDE
from whitneyhom.whitney.quadrature import panel_rule

pytestmark = pytest.mark.fem

HEXAGONAL = {"type": "hexagonal", "a": 1}


def fem(*inclusions, **keys):
    return point(*inclusions, engine="fem", **keys)


def assert_honest(result, got, known, floor):
    """The true error is at most three times the estimate, or as small as the known value's own."""
    assert_allclose(got, known, rtol=0, atol=max(bound(result), floor))


def triangle(material, degrees=0, mirror=1):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    vertices = np.array([[-0.3, -0.2], [0.3, -0.1], [0, 0.3]]) * [mirror, 1] @ [[cos, sin], [-sin, cos]]
    return {"shape": "prism", "vertices": vertices.round(12).tolist(), "material": material}


@pytest.mark.parametrize(
    ("inclusions", "keys"),
    [
        ([CRYSTAL], {"frequency": 0}),
        ([CRYSTAL], {"frequency": 0.2}),
        ([CRYSTAL], {"frequency": 0.38, "polarization": "Hz"}),
        ([CRYSTAL], {"frequency": 0.42, "polarization": "Ez"}),  # the least attenuated wave does not couple
        ([CRYSTAL], {"frequency": 0.24959, "polarization": "Ez"}),  # a zone-edge gap
        ([CRYSTAL], {"frequency": 0.15, "basis": {"directions": ["x", "y", [1, 1]], "weighting": "plain"}}),
        ([CRYSTAL], {"frequency": 0.2, "method": "face"}),
        ([rod(0.25, "-10+1j")], {"frequency": 0.1, "host": "2+0.1j"}),
        ([rod(0.2, "pec")], {"frequency": 0.2}),
        ([rod(0.2, "pec")], {"frequency": 0}),
        ([rod(0.3, 4), rod(0.2, "-6+1j")], {"frequency": 0.15, "lattice": {"vectors": [[1, 0], [0, 0.8]]}}),
    ],
)
def test_the_engines_agree(inclusions, keys):
    elements, harmonics = (point(*inclusions, engine=name, **keys) for name in ("fem", "harmonics"))
    assert elements.status == harmonics.status in ("ok", "zone_edge_gap")
    assert_allclose(elements.zeta, harmonics.zeta, rtol=0, atol=1e-6 * np.nanmax(np.abs(harmonics.zeta)))
    assert_allclose(elements.k, harmonics.k, atol=1e-6)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize(
    ("inclusion", "keys", "known"),
    [
        # Rayleigh's multipole method.
        (rod(0.45, 10), {"frequency": 0, "lattice": HEXAGONAL}, 4.07514086),
        (rod(0.49, 50), {"frequency": 0}, 10.03382287),
        (rod(0.3, 10, center=[0.4, 0.45]), {"frequency": 0}, 1.602941912),
        # Obnosov's closed form for squares that fill a quarter of the cell.
        (box([0.5, 0.5], 10), {"frequency": 0}, np.sqrt(31 / 13)),
        # Cylindrical harmonics.
        (CRYSTAL, {"frequency": 0.38}, -1.887358506),
        (rod(0.3, "100+1j"), {"frequency": 0.125}, 1.134779698 - 0.147555392j),
    ],
)
def test_known_values_lie_within_three_times_the_estimate(inclusion, keys, known, tolerance):
    result = fem(inclusion, polarization="Hz", tolerance=tolerance, **keys)
    assert result.status == "ok" and result.indicators["discretization"] <= tolerance
    assert_honest(result, result.zeta.diagonal()[:2], known, floor=2e-8)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_a_checkerboard_has_the_geometric_mean(tolerance):
    """Exact by Keller's duality. Its corners are the most singular that a dielectric has."""
    squares = [box([0.5, 0.5], 10, center=[c, c]) for c in (-0.25, 0.25)]
    result = fem(*squares, frequency=0, polarization="Hz", tolerance=tolerance)
    assert_honest(result, result.zeta[0, 0], np.sqrt(10), floor=0)
    assert result.indicators["discretization"] < 10 * tolerance


def test_a_bilayer_is_the_logarithm_of_its_transfer_matrix():
    layer = box([0.3, 1], "6+0.2j", center=[-0.35, 0])
    result = fem(layer, frequency=0.15, basis={"directions": ["x"]})
    assert np.isnan(result.zeta[:, [0, 3]]).all()
    transverse = np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
    assert_honest(result, result.zeta[transverse], bilayer(6 + 0.2j, 0.3, 0.15), floor=1e-10)


def test_the_error_falls_at_the_expected_rate():
    """With order p the wave number converges as h²ᵖ; in a homogeneous cell it is known."""
    sizes = np.array([0.1, 0.05, 0.025])
    for order in (1, 2):
        meshes = [{"order": order, "size": size} for size in sizes.tolist()]
        results = [fem(host=2.25, frequency=0.25, polarization="Ez", mesh=mesh) for mesh in meshes]
        errors = [abs(result.k[0, 0] - 0.375) for result in results]
        assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2 * order, abs=0.4)


def test_the_error_falls_exponentially_with_the_order():
    meshes = [{"order": order, "size": 0.3} for order in (2, 4, 6)]
    results = [fem(CRYSTAL, frequency=0.24959, polarization="Hz", mesh=mesh) for mesh in meshes]
    errors = np.array([abs(result.k[0, 0] - 0.352374965) for result in results])  # treams 0.4.7
    assert (errors[1:] < errors[:-1] / 20).all()
    # At order 2 the estimate is as large as ζ itself, so that point is flagged, and held to a fixed bound.
    assert results[0].status == "unconverged" and abs(results[0].zeta[0, 0] - 2.015925198) < 0.02
    for result in results[1:]:
        assert_honest(result, result.zeta[0, 0], 2.015925198, floor=0)


def test_turning_or_mirroring_a_cell_transforms_its_matrix():
    """E is a vector, and H an axial one."""
    plain = fem(triangle("5+0.5j"), frequency=0.15, tolerance=1e-5).zeta
    assert np.abs(plain[:3, 3:]).max() > 1e-3 and abs(plain[0, 1]) > 1e-3
    quarter, mirror = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), np.diag([-1, 1, 1])
    for moved, matrix in ((triangle("5+0.5j", degrees=90), quarter), (triangle("5+0.5j", mirror=-1), mirror)):
        both = np.kron(np.diag([1, np.linalg.det(matrix)]), matrix)
        assert_allclose(fem(moved, frequency=0.15, tolerance=1e-5).zeta, both @ plain @ both.T, atol=3e-5)


def test_a_lossless_pass_band_has_real_diagonal_blocks_and_imaginary_coupling():
    zeta = fem(triangle(5), frequency=0.15, tolerance=1e-5).zeta
    is_coupling = np.kron(1 - np.eye(2), np.ones((3, 3))) == 1
    assert np.abs(zeta[is_coupling]).max() > 1e-3
    assert_allclose(np.where(is_coupling, zeta.real, zeta.imag), 0, atol=1e-5)


@pytest.mark.parametrize("polarization", ["Ez", "Hz"])
def test_fluxes_from_stokes_theorem_match_directly_integrated_ones(polarization):
    ellipse = {"shape": "ellipsoid", "semi_axes": [0.35, 0.2], "rotation": 25, "material": "8+0.4j"}
    basis = solve(ellipse, frequency=0.2, polarization=polarization).solutions[0].basis
    nodes, weights = panel_rule(np.linspace(-0.5, 0.5, 21), 4)
    for face in np.flatnonzero(FACE_AXIS < 2):
        axis, points = FACE_AXIS[face], np.zeros((len(nodes), 3))
        points[:, axis], points[:, 1 - axis] = FACE_SIDE[face] - 0.5, nodes
        direct = np.tensordot(weights, basis.fields(points)[:, [axis, 3 + axis]], 1)  # in vacuum, d = e
        assert_allclose(basis.fluxes[:, :, face], direct.T, atol=1e-5)


def test_later_inclusions_override_earlier_ones():
    ring = fem(rod(0.35, 6), rod(0.2, 1), frequency=0).zeta
    assert ring[2, 2] == pytest.approx(1 + 5 * np.pi * (0.35**2 - 0.2**2), abs=1e-6)
    hidden = fem(rod(0.1, 50, center=[0.1, 0]), rod(0.3, 10), frequency=0).zeta
    assert hidden[0, 0] == pytest.approx(1.602941912, abs=1e-6)


def test_a_frequency_at_which_the_periodic_matrix_is_singular():
    """At the band's edge at Γ, both Bloch factors are 1. The root is found with the other engine."""

    def permittivity(frequency, engine="harmonics"):
        result = point(rod(0.05, "pec"), frequency=float(frequency), polarization="Ez", engine=engine)
        return result.zeta[2, 2].real, result.status

    value, status = permittivity(brentq(lambda f: permittivity(f)[0], 0.25, 0.35, xtol=1e-13), "fem")
    assert status == "ok" and abs(value) < 1e-5


@pytest.mark.parametrize("frequency", [0.1, 0.28])
def test_a_slight_asymmetry_is_averaged_as_the_adaptive_rule_does_it(frequency):
    ellipse = {"shape": "ellipsoid", "semi_axes": [0.4, 0.2], "center": [1e-4, 2e-4], "material": "8+0.4j"}
    for solution in solve(ellipse, frequency=frequency, tolerance=1e-5).solutions:
        adaptive = quadrature_average(solution.fit, solution.basis.phases, 1e-8)
        assert_allclose(solution.average.zeta, adaptive.zeta, rtol=0, atol=1e-6 * solution.size)


def test_the_default_probe_of_a_hexagonal_lattice_is_not_equivalent_to_its_axes():
    """Near the zone edge the bands along ΓM and ΓK differ, which no isotropic ζ can follow."""
    result = fem(rod(0.3, 12), lattice=HEXAGONAL, frequency=0.2, polarization="Ez", method="face")
    assert result.indicators["out_of_basis"] > 1e-3
