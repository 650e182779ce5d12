"""Sheets in the finite elements, against exact solutions and invariants."""

import numpy as np
import pytest
from cells import CUBIC, box, point
from numpy.testing import assert_allclose
from scipy.constants import physical_constants
from scipy.linalg import expm, logm
from slabs import real_slab, study

from whitneyhom import compare_slab, slab_fields

pytestmark = pytest.mark.fem

Z0 = physical_constants["characteristic impedance of vacuum"][0]
QUICK = {"engine": "fem", "tolerance": 1e-4}
ALONG_X = {"basis": {"directions": ["x"], "probes": []}, **QUICK}


def sheet(conductance):
    return {"sheet_conductance": str(complex(conductance) / Z0).strip("()")}


def r_and_t(amplitudes):
    """(2, angles, 2): r and t, for s and p."""
    return np.array([amplitudes[:, [0, 1], [0, 1]], amplitudes[:, [2, 3], [0, 1]]])


@pytest.mark.parametrize("conductance", [0.7, 0.1 - 0.5j])
@pytest.mark.parametrize("place", [0, 0.2, 0.5])
def test_a_stack_of_sheets_has_the_logarithm_of_its_transfer_matrix(conductance, place):
    """On the cell's face a sheet counts half on either side."""
    omega, turn = 0.2 * np.pi, np.array([[0, 0, 0, 1], [0, 0, -1, 0], [0, -1, 0, 0], [1, 0, 0, 0]])
    half = expm(-conductance / 2 * turn @ np.diag([1, 1, 0, 0]))
    before, after = (expm(1j * omega * (0.5 + sign * place) * turn) for sign in (1, -1))
    transfer = half @ before @ half if place == 0.5 else after @ half @ half @ before
    result = point(box([0, 1], sheet(conductance), center=[place, 0]), frequency=0.1, **ALONG_X)
    across = np.ix_([1, 2, 4, 5], [1, 2, 4, 5])
    assert_allclose(result.zeta[across], turn @ logm(transfer) / (1j * omega), atol=1e-5)


@pytest.mark.parametrize(("material", "side"), [("pec", -0.5), (sheet(0.7 - 1j), 0.5)])
def test_strips_in_a_slab_s_face_lie_where_they_were_drawn(material, side):
    """Moving them to the middle of the rows changes the phases alone."""
    keys = {"frequency": 0.2, "layers": 2, "angles": [0], **QUICK}
    on_face, inside = (real_slab(box([0, 0.5], material, center=[x, 0]), **keys)[0] for x in (side, 0))
    phases = np.array([np.exp(0.8j * np.pi * side), 1])[:, None, None]
    assert_allclose(r_and_t(on_face), phases * r_and_t(inside), atol=3e-4)


@pytest.mark.parametrize(
    ("material", "rotation", "center"),
    [("pec", 0, [0.5, 0.1]), (sheet(1 - 2j), 90, [0.4, 0.2]), ("pec", 45, [0.5, 0.5])],
)
def test_a_strip_keeps_its_waves_wherever_the_cell_is_cut(material, rotation, center):
    """It lies on a face, crosses one, and passes through the corner."""
    keys = {"frequency": 0.3, "method": "face", "basis": {"directions": ["x"], "probes": []}, **QUICK}
    centred, moved = (
        point(box([0, 0.4], material, rotation=rotation, center=c), **keys) for c in ([0, 0], center)
    )
    assert np.abs(np.abs(centred.k[:, 0]) - 0.3).max() > 0.02
    assert_allclose(np.cos(2 * np.pi * moved.k), np.cos(2 * np.pi * centred.k), atol=2e-4)


def test_static_strips_have_the_capacitance_of_their_conformal_map():
    """Any conducting sheet is an equipotential, and a perfect one alone repels the magnetic field."""
    keys = {"frequency": 0, "lattice": {"vectors": [[1, 0], [0, 0.25]]}, **QUICK}
    exact = 1 - 0.5 / np.pi * np.log(np.cos(0.3 * np.pi))
    for material, mu, center in (
        ("pec", 1 / exact, [0, 0]),
        ("pec", 1 / exact, [0.5, 0.1]),
        (sheet(1), 1, [0, 0]),
    ):
        zeta = point(box([0, 0.15], material, center=center), **keys).zeta
        assert_allclose(zeta.diagonal()[[0, 1, 3, 4, 5]], [1, exact, mu, 1, 1], atol=1e-4)
        assert np.isnan(zeta[2, 2])


def test_a_grating_and_its_complement_obey_babinet():
    keys = {"frequency": 0.4, "layers": 1, "angles": [0, 25], **QUICK}
    strips, _ = real_slab(box([0, 0.3], "pec"), **keys)
    slits, _ = real_slab(box([0, 1], "pec"), box([0, 0.3], "aperture"), **keys)
    free = np.exp(0.8j * np.pi * np.cos(np.radians([0, 25])))[:, None]
    assert np.abs(r_and_t(strips)[1] - free).min() > 0.05
    assert_allclose(r_and_t(strips)[1] + r_and_t(slits)[1, :, ::-1], free * [1, 1], atol=3e-4)


def test_a_grating_of_equal_strips_and_gaps_matches_the_wiener_hopf_series():
    found, error = real_slab(
        box([0, 0.5], "pec", center=[0, 0.4]), frequency=0.4, layers=1, angles=[0], **QUICK
    )
    first, second = 0.09479176 + 0.26744923j, 0.90380875 - 0.32033602j
    assert np.abs(r_and_t(found)[:, 0] - [[second, first], [first, -second]]).max() < 3 * error < 3e-4


@pytest.mark.parametrize("material", ["pec", sheet(2)])
def test_sheets_through_the_surface_equal_those_inside_a_wider_row(material):
    keys = {"frequency": 0.2, "angles": [30], **QUICK}
    rows, error = real_slab(box([1, 0], material), layers=2, **keys)
    lattice = {"vectors": [[3, 0], [0, 1]]}
    wide, _ = real_slab(box([2, 0], material), lattice=lattice, layers=1, **{**keys, "frequency": 0.6})
    assert error < 1e-4
    assert_allclose(r_and_t(rows) * np.exp(0.4j * np.pi * np.cos(np.pi / 6)), r_and_t(wide), atol=3e-4)


@pytest.mark.slow
def test_endless_strips_in_three_dimensions_equal_those_in_two():
    keys = {"frequency": 0.15, "engine": "fem", "basis": {"directions": ["x"], "probes": []}}
    plane = point(box([0, 0.5], sheet(1 - 1j), center=[0.5, 0]), tolerance=1e-4, **keys)
    solid = point(box([0, 0.5, "endless"], sheet(1 - 1j), center=[0.5, 0, 0]), lattice=CUBIC, **keys)
    assert_allclose(solid.zeta.diagonal()[[1, 2, 4, 5]], plane.zeta.diagonal()[[1, 2, 4, 5]], atol=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("material", "cut", "has_loop"), [("pec", 0, True), ("pec", 1, False), (sheet(1), 0, False)]
)
def test_only_a_closed_perfect_ring_leaves_the_static_permeability_open(material, cut, has_loop):
    ring = box([0.7, 0.7, 0], material), box([0.4 + 0.2 * cut, 0.4, 0], "aperture", center=[0.1 * cut, 0, 0])
    result = point(*ring, lattice=CUBIC, frequency=0, tolerance=0.1)
    assert np.isnan(result.zeta[5, 5]) == has_loop and result.zeta[0, 0].real > 1.1


def test_the_power_that_strips_absorb_is_what_the_waves_lose():
    conductance, strips = 1.5, study(box([0, 0.5], sheet(1.5)), frequency=0.3, **QUICK)
    fields, slab = slab_fields(strips, 1, [0], grid=40), compare_slab(strips, 1, [0]).lattice
    x, y, _ = fields.grid
    e = fields.fields["lattice"][:, np.abs(x - 0.5).argmin(), np.abs(y) < 0.25 + 1e-9, 0, 1:3]
    e[:, [0, -1], 0] = 0  # no current crosses the rim
    absorbed = conductance * np.trapezoid((np.abs(e) ** 2).sum(axis=-1), dx=1 / 40)
    assert_allclose(absorbed, (1 - slab.R - slab.T).ravel(), rtol=0.01)
    assert absorbed.min() > 0.1


@pytest.mark.parametrize("polarization", ["Ez", "Hz"])
def test_sheets_that_meet_each_other_and_a_post_are_the_limit_of_thin_solids(polarization):
    def cross(thickness, material):
        arms = box([thickness, 0.6], material), box([0.5, thickness], material, center=[0.05, 0])
        keys = {**ALONG_X, "tolerance": 1e-3, "polarization": polarization}
        return point(*arms, box([0.1, 0.2], "pec", center=[0.35, 0]), frequency=0.2, **keys).zeta

    sheets = cross(0, sheet(2))
    thick, thin = (cross(t, f"{2 / (0.4 * np.pi * t)}j") for t in (8e-3, 2e-3))
    assert np.nanmax(np.abs(thin - sheets)) < np.nanmax(np.abs(thick - sheets)) / 2.5 < 0.1
