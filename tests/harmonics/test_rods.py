"""Rods beyond the paper: metals, shells, other bases, gaps. References are as in test_paper."""

import numpy as np
import pytest
from cells import CRYSTAL, point, rod, solve

from whitneyhom.effective.fit.average import quadrature_average

DIAGONALS = ["x", "y", [1, 1], [1, -1]]


def rods(*inclusions, **keys):
    return point(*inclusions, engine="harmonics", **keys)


@pytest.mark.parametrize(
    ("inclusion", "polarization", "frequency", "eps", "mu"),
    [
        (rod(0.25, "-10+1j"), "Ez", 0.1, -0.978994563 + 0.159573681j, 1.066961562 - 0.005698319j),
        (rod(0.25, "-10+1j"), "Hz", 0.1, 1.654402583 + 0.017610626j, 0.981688111 + 0.000234035j),
        (rod(0.3, "100+1j"), "Hz", 0.125, 1.134779698 - 0.147555392j, 6.307683362 + 1.87925234j),
        (rod(0.05, "pec"), "Ez", 0.2, -0.95529044, 1.406885776),
        (CRYSTAL, "Ez", 0.2, 23.226191771, 0.230991892),
    ],
)
def test_known_values_lie_within_three_times_the_estimate(inclusion, polarization, frequency, eps, mu):
    result = rods(inclusion, frequency=frequency, polarization=polarization)
    got = result.zeta.diagonal()[[2, 4] if polarization == "Ez" else [1, 5]]
    assert result.status == "ok" and result.indicators["discretization"] <= 1e-6
    bound = max(3 * result.indicators["discretization"], 3e-8) * max(1, abs(eps), abs(mu))
    np.testing.assert_allclose(got, [eps, mu], rtol=0, atol=bound)


def test_a_matrix_that_is_not_passive_is_reported_as_it_is():
    result = rods(rod(0.3, "100+1j"), frequency=0.125, polarization="Hz")
    assert result.indicators["passivity"] == pytest.approx(-0.147555392, abs=1e-6)


def test_empty_cells_with_other_bases_are_not_corrected():
    """From exact plane waves."""
    plain = rods(frequency=0.25, polarization="Ez", basis={"weighting": "plain"})
    assert plain.zeta[2, 2] == pytest.approx(0.978448, abs=1e-6)
    assert plain.indicators["in_basis"] == pytest.approx(0.24, abs=0.005)
    assert plain.indicators["projector"] == pytest.approx(1)
    wide = rods(frequency=0.25, polarization="Ez", basis={"directions": DIAGONALS}).zeta
    np.testing.assert_allclose(wide.diagonal()[2:4], [1.0027775, 0.9765245], atol=1e-6)


@pytest.mark.parametrize("weighting", ["balanced", "plain"])
def test_a_vanishing_weight_removes_a_direction(weighting):
    wide = {"directions": DIAGONALS, "weights": [1, 1, 1e-9, 1e-9], "weighting": weighting}
    faint, absent = (rods(CRYSTAL, frequency=0.15, basis=b).zeta for b in (wide, {"weighting": weighting}))
    assert np.isfinite(absent).all()
    np.testing.assert_allclose(faint, absent, atol=1e-6)


def test_one_direction_determines_only_transverse_columns():
    result = rods(CRYSTAL, frequency=0.24959, polarization="Hz", basis={"directions": ["x"]})
    assert np.isnan(result.zeta[:, 0]).all()
    assert result.zeta[1, 1] == pytest.approx(2.015925198, abs=1e-7)
    assert result.indicators["projector"] < 1e-12 and result.indicators["in_basis"] < 1e-12


@pytest.mark.parametrize("direction", [[1, 1], [1, -1], [2, 1], [1, -3]])
def test_oblique_waves_of_a_homogeneous_cell_have_its_wave_number(direction):
    lattice = {"type": "rectangular", "a": 1, "b": 0.8}
    result = rods(frequency=0.15, host="3+0.2j", lattice=lattice, basis={"directions": ["x", direction]})
    np.testing.assert_allclose((result.k**2).sum(axis=1), 0.15**2 * (3 + 0.2j), atol=1e-8)


def test_a_coated_rod_is_statically_a_plain_one_of_the_mixed_permittivity():
    """Exact for the dipole, which is all that a thin rod has."""
    core, shell, ratio = -4 + 1j, 3, (0.05 / 0.08) ** 2
    mixed = shell * (core + shell + ratio * (core - shell)) / (core + shell - ratio * (core - shell))
    coated = rods(rod(0.08, shell), rod(0.05, str(core)), frequency=0).zeta
    assert coated[0, 0] == pytest.approx(rods(rod(0.08, str(mixed)), frequency=0).zeta[0, 0], abs=1e-6)


def test_a_conducting_shell_hides_its_core():
    for frequency in (0, 0.2):
        hidden = rods(rod(0.3, "pec"), rod(0.2, 12), frequency=frequency).zeta
        assert hidden[0, 0].real > 1.5
        np.testing.assert_allclose(hidden, rods(rod(0.3, "pec"), frequency=frequency).zeta, atol=1e-12)


def test_a_good_metal_tends_to_the_perfect_conductor():
    metal, perfect = (rods(rod(0.2, m), frequency=0.2).zeta for m in ("1e13j", "pec"))
    assert np.isfinite(perfect).all()
    np.testing.assert_allclose(metal, perfect, atol=1e-4)


def test_static_conductors_are_the_limit_of_low_frequency():
    static = rods(rod(0.3, "pec"), frequency=0)
    assert np.isnan(static.zeta[2, 2]) and "infinite" in static.notes[0]
    assert static.zeta[0, 0] * static.zeta[4, 4] == pytest.approx(1)  # Keller's duality
    slow = rods(rod(0.3, "pec"), frequency=1e-4, polarization="Hz").zeta
    np.testing.assert_allclose(static.zeta.diagonal()[[0, 1, 5]], slow.diagonal()[[0, 1, 5]], atol=1e-6)


@pytest.mark.parametrize(("frequency", "polarization"), [(0.24959, "Ez"), (0.33, "Hz"), (0.45, "Hz")])
def test_lossless_gaps_give_the_limit_of_vanishing_loss(frequency, polarization):
    exact, lossy = (
        rods(rod(0.33, m), frequency=frequency, polarization=polarization) for m in (9.61, "9.61+1e-7j")
    )
    np.testing.assert_allclose(exact.zeta, lossy.zeta, atol=1e-3)
    if frequency == 0.45:  # a complex band
        assert any("decay equally" in note for note in exact.notes)
    else:
        assert exact.status == "zone_edge_gap"
    assert any("poor description" in note for note in exact.notes)


def test_the_closed_form_and_the_quadrature_agree_beside_a_pole():
    solution = solve(rod(0.33, "9.61+0.01j"), frequency=0.24959, polarization="Ez").solutions[0]
    numerical = quadrature_average(solution.fit, solution.basis.phases, 1e-7)
    assert solution.average.error == 0 < numerical.error
    np.testing.assert_allclose(numerical.zeta, solution.average.zeta, atol=1e-6)


def test_an_unreachable_tolerance_is_flagged():
    result = rods(rod(0.499, 1000), frequency=0, tolerance=1e-10)
    assert result.status == "unconverged" and result.indicators["discretization"] > 1e-10


def test_the_face_method():
    zeta = rods(CRYSTAL, frequency=0.24959, polarization="Hz", method="face").zeta
    np.testing.assert_allclose(zeta.diagonal()[[1, 5]], [2.145029306, 0.929228452], atol=1e-6)
    homogeneous = rods(frequency=0.2, host="2+1j", method="face", basis={"directions": DIAGONALS}).zeta
    np.testing.assert_allclose(homogeneous, np.diag([2 + 1j] * 3 + [1] * 3), atol=1e-8)


@pytest.mark.parametrize("material", [9.61, {"eps": 6, "mu": [[2, "1j", 0], ["-1j", 2, 0], [0, 0, 1]]}])
def test_copied_directions_are_those_that_are_solved(material):
    keys = {"frequency": 0.13, "basis": {"directions": DIAGONALS}, "engine": "harmonics"}
    copied, solved = (solve(rod(0.3, material), **keys, **more) for more in ({}, {"symmetry": "none"}))
    np.testing.assert_allclose(copied.zeta, solved.zeta, atol=1e-9)
    points = np.random.default_rng(0).uniform(-0.5, 0.5, (9, 3)) * [1, 1, 0]
    for ours, theirs in zip(copied.solutions, solved.solutions, strict=True):
        np.testing.assert_allclose(ours.basis.phases, theirs.basis.phases, atol=1e-9)
        np.testing.assert_allclose(*(np.abs(each.basis.fields(points)) for each in (ours, theirs)), atol=1e-8)


def test_a_direction_that_is_too_steep_leaves_the_others():
    """Along y the waves decay by 19 nepers a cell."""
    lattice = {"type": "rectangular", "a": 1, "b": 3}
    result = rods(rod(0.05, "-25+1j"), host="-25+1.00001j", lattice=lattice, frequency=0.2, polarization="Ez")
    assert result.zeta[2, 2] == pytest.approx(-25 + 1j, abs=1e-4) and np.isnan(result.zeta[3, 3])
    assert any("along y" in note for note in result.notes)
