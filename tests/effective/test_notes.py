"""Warnings that are due and those that are not: further waves, guided waves, aliasing and the cell's cut."""

import numpy as np
import pytest
from cells import CRYSTAL, box, point, rod
from scipy.optimize import brentq, newton

FEM = pytest.param("fem", marks=pytest.mark.fem)
HEXAGONAL = {"type": "hexagonal", "a": 1}


def about(result, words):
    return [note for note in result.notes if words in note]


@pytest.mark.parametrize("engine", ["layers", FEM])
def test_a_short_plasmon_is_a_further_wave_and_no_model_error(engine):
    """10 nm of silver in a period of 30 nm of titania, at 600 nm."""
    silver, titania, omega = -16.07 + 0.44j, 4.6, 2 * np.pi * 0.05
    keys = {"frequency": 0.05, "polarization": "Hz", "engine": engine, "tolerance": 1e-4}
    result = point(box([1 / 3, 1], str(silver)), host=titania, **keys)

    def rytov(theta):
        q = np.sqrt(np.array([silver, titania]) * omega**2 - theta**2)
        phases, ratio = q * [1 / 3, 2 / 3], q[0] / q[1] * titania / silver
        return np.cos(phases).prod() - (ratio + 1 / ratio) / 2 * np.sin(phases).prod() - np.cos(theta)

    (note,) = result.notes
    assert note.startswith("A further Bloch wave for Hz propagates along [1, 1], with the index ")
    index = newton(rytov, 2.6 + 0j).real * 2**0.5 / omega
    assert float(note.split("index ")[1].split(",")[0]) == pytest.approx(index, rel=1e-3) and index > 10
    assert 1e-3 < result.indicators["out_of_basis"] < 0.05


def test_a_poor_medium_names_the_wave_that_it_misses():
    (note,) = about(point(box([0.5, 1], 12), frequency=0.14, polarization="Ez"), "poor description")
    assert "the Bloch wave for Ez along y" in note


def grating(width, frequency=220 / 1550, pick="launched", **keys):
    """Silicon bars of 110 × 220 nm in silica, with a pitch of 220 nm, in a cell that is `width` wide."""
    keys |= {"host": 1.444**2, "frequency": frequency, "polarization": "Ez", "tolerance": 1e-3}
    keys |= {"lattice": {"type": "rectangular", "a": 1, "b": width}}
    return point(box([0.5, 1], 3.476**2), basis={"directions": ["x"], "probes": [], "pick": pick}, **keys)


@pytest.mark.fem
@pytest.mark.parametrize("width", [7, 14, 30])
def test_the_guided_wave_of_a_grating_is_taken_or_named(width):
    """MPB gives K = 0.3089, and so the index 2.176."""
    launched, guided = grating(width), grating(width, pick="guided", method="face")
    assert guided.k[0, 0] == pytest.approx(0.3089, abs=1e-4) and guided.status == "ok"
    assert not about(guided, "further") and not about(guided, "not guided")
    (note,) = about(launched, "basis.pick: guided")
    assert "for Ez propagates along x, with the index 2.176" in note


@pytest.mark.fem
def test_a_guided_wave_is_followed_into_its_bragg_gap():
    result = grating(7, 0.2, "guided", method="face")
    assert result.status == "zone_edge_gap" and abs(result.k[0, 0].real) == pytest.approx(0.5)


def test_the_guided_wave_of_a_film_is_that_of_a_slab_waveguide():
    omega, core, cladding = 2 * np.pi * 2, 3.476, 1.444

    def mismatch(n):
        inside, outside = omega * np.sqrt([core**2 - n**2, n**2 - cladding**2])
        return inside * np.tan(inside * 0.035) - outside * np.tanh(outside * 0.465)

    keys = {"basis": {"directions": ["x"], "pick": "guided"}, "polarization": "Ez", "method": "face"}
    result = point(box([1, 0.07], core**2), host=cladding**2, frequency=2, **keys)
    assert result.k[0, 0] / 2 == pytest.approx(brentq(mismatch, cladding + 1e-6, core - 1e-6), rel=1e-6)


def test_a_cell_that_guides_nothing_says_so():
    result = point(rod(0.2, "-40+1j"), frequency=0.4, polarization="Ez", basis={"pick": "guided"})
    assert about(result, "for Ez that was taken along x is not guided")


@pytest.mark.fem
@pytest.mark.parametrize(("frequency", "aliases"), [(0.3, False), (0.36, True)])
def test_a_wave_past_the_corner_of_a_hexagonal_zone_aliases(frequency, aliases):
    """The corner is at |k| = 2/3, and the index is nearly 2."""
    basis = {"directions": ["x", "y", [1, -1]], "probes": []}
    keys = {"host": 4, "frequency": frequency, "polarization": "Ez", "tolerance": 1e-3}
    result = point(rod(0.1, 3.9), lattice=HEXAGONAL, basis=basis, **keys)
    assert any("[1, -1]" in note for note in about(result, "aliases")) == aliases


def test_a_basis_of_one_direction_draws_no_warning():
    result = point(CRYSTAL, frequency=0.1, basis={"directions": ["x"]})
    assert np.isnan(result.zeta[0, 0]) and result.notes == ()


def test_a_transverse_field_that_one_direction_leaves_open_is_named():
    result = point(
        box([1, 0.4], {"eps": [7, 3, 4], "rotation": 30}), frequency=0.1, basis={"directions": ["x"]}
    )
    assert np.isnan(result.zeta[1, 1]) and about(
        result, "for Hz along x leave the response to Ey undetermined"
    )


def test_a_cell_that_is_cut_beside_its_mirror_is_told_how_to_move():
    beside, centred = (point(box([0.5, 1], 12, center=[x, 0]), host=2, frequency=0.08) for x in (0.2, 0))
    (note,) = beside.notes
    assert (
        "cut lowers the crystal's symmetry" in note and "move everything by -0.2 of lattice vector 1" in note
    )
    assert centred.notes == ()


def test_a_crystal_without_a_mirror_is_not_blamed_on_its_cut():
    layers = box([0.3, 1], 12, center=[-0.15, 0]), box([0.3, 1], 4, center=[0.15, 0])
    result = point(*layers, frequency=0.08)
    assert abs(result.zeta[1, 5]) > 0.05 and not about(result, "cut")


@pytest.mark.fem
def test_a_cut_that_loses_a_rotation_is_named():
    """Two rods on a diagonal form a square lattice, whose four-fold axes miss the cell's centre."""
    rods = [rod(0.22, 12, center=[side / 4, side / 4]) for side in (-1, 1)]
    result = point(*rods, frequency=0.2, polarization="Hz", tolerance=1e-3)
    (note,) = about(result, "cut lowers the crystal's symmetry, C4v: ε_xy is ")
    assert abs(result.zeta[0, 1]) > 0.01 and f" {abs(result.zeta[0, 1]):.2g} away" in note
