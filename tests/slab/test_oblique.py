"""ζ(k_t), the surface matrices, and the slabs that they predict."""

from math import inf

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, SQUARE, box, rod, sphere
from numpy.testing import assert_allclose
from scipy.linalg import expm
from scipy.optimize import brentq
from slabs import study

from whitneyhom import InputError, compare_slab, homogenize
from whitneyhom.cell.cut import Cut
from whitneyhom.reading.load import parse_cell
from whitneyhom.slab.berreman import berreman
from whitneyhom.slab.cascade.bloch import Candidate, main_waves
from whitneyhom.slab.oblique_zeta import ObliqueHomogenizer
from whitneyhom.waves.selection import Rule

FEM = pytest.mark.fem
PAPER = {"frequency": 0.24959, "polarization": "Hz"}
MULTILAYER = """layers:
  - {thickness: 0.3, material: 6+0.2j}
  - {thickness: 0.5, material: 1}
  - {thickness: 0.2, material: -2}"""
# Power along the normal is ψᴴ FLUX ψ, and reciprocity keeps ψ(-k_t)ᵀ REACTION ψ(k_t).
FLUX, REACTION = np.fliplr(np.diag([1, -1, -1, 1])), np.fliplr(np.diag([1, -1, 1, -1]))


def at_angles(angles, *inclusions, **keys):
    return homogenize(study(*inclusions, sweep={"incidence.angle": angles}, **keys))


def across(result, layers, index):
    """The matrix that takes ψ from just before the slab to just behind it."""
    phase = 2j * np.pi * result.frequency[0] * layers
    return result.surface_back[index] @ expm(phase * result.berreman[index]) @ result.surface_front[index]


@pytest.mark.parametrize("engine", ["layers", "harmonics", pytest.param("fem", marks=FEM)])
@pytest.mark.parametrize("host", [2.25, 16, 1, -4 + 1j])
def test_a_homogeneous_cell_has_its_own_zeta_and_unit_surfaces_at_every_angle(engine, host):
    """With ε = 16 the cell is a wavelength long, and with ε = 1 the second angle is the critical one."""
    angles = [0, 30, -75]
    result = at_angles(angles, host=str(host), frequency=0.25, engine=engine, incidence={"front": 4})
    assert_allclose(result.zeta[:, 0], [np.diag([host] * 3 + [1] * 3)] * 3, atol=2e-6 * abs(host))
    assert_allclose(
        [result.surface_front, result.surface_back], np.zeros((2, 3, 1, 1, 1)) + np.eye(4), atol=1e-6
    )
    sines = 2 * np.sin(np.radians(angles))
    assert_allclose(result.k[:, 0, 0, :2] ** 2, np.c_[host - sines**2, sines**2] / 16, atol=1e-6)
    assert (result.status == "ok").all()


def test_a_resonance_between_the_listed_frequencies_does_not_fold_the_waves():
    host = {"eps": 1, "lorentz": [{"strength": 3, "resonance": 0.3, "damping": 0.002}]}
    cell = study(host=host, frequency=[0.05, 0.9]).cell()
    eps = cell.media(0.298)[0].eps
    assert 0.298 * np.sqrt(eps).real > 2
    point, _ = ObliqueHomogenizer(cell, Cut.of_cell(cell), False).point(0.298, 20)
    assert_allclose(point.zeta, np.diag([eps] * 3 + [1] * 3), atol=1e-5 * abs(eps))


def test_a_tilted_gyrotropic_medium_keeps_its_tensor_for_any_normal_and_azimuth():
    eps = np.array([[3, 0.3 + 0.2j, 0.1], [0.3 - 0.2j, 2, 0.4j], [0.1, -0.4j, 4]])
    keys = {"lattice": CUBIC, "host": {"eps": eps.astype(str).tolist()}, "frequency": 0.1}
    result = homogenize(study(incidence={"normal": "y", "azimuth": 25, "angle": 50}, **keys))
    assert_allclose([result.epsilon[0], result.mu[0], result.xi[0]], [eps, np.eye(3), 0 * eps], atol=1e-6)
    along = 0.1 * np.sin(np.radians(50)) * np.array([np.sin(np.radians(25)), np.cos(np.radians(25))])
    assert_allclose(result.k[0][:, [0, 2]], [along] * 4, atol=1e-12)


@pytest.mark.parametrize("engine", ["harmonics", pytest.param("fem", marks=FEM)])
def test_at_normal_incidence_zeta_is_that_of_the_face_method(engine):
    """Ez is in a gap at the zone edge at the last two frequencies, one in each half of it."""
    keys = {"frequency": [0.1, 0.19, 0.24959], "engine": engine}
    found, face = (
        homogenize(study(CRYSTAL, **keys, **k)) for k in ({"incidence": {"angle": 0}}, {"method": "face"})
    )
    assert_allclose(found.zeta, face.zeta, rtol=2e-5, atol=2e-5)
    assert found.status.tolist() == face.status.tolist()


@pytest.mark.parametrize("host", [1, 6])
@pytest.mark.parametrize("lattice", [SQUARE, {"type": "rectangular", "a": 1, "b": 1.6}])
def test_at_normal_incidence_the_waves_are_those_of_the_bulk_in_high_bands_too(lattice, host):
    """Several waves compete at these frequencies. The loss leaves no two of them tied."""
    keys = {"lattice": lattice, "host": host, "frequency": [0.31, 0.43, 0.56, 0.69], "tolerance": 1e-4}
    found, bulk = (
        homogenize(study(rod(0.33, "9.61+0.3j"), **keys, **k))
        for k in ({"incidence": {"angle": 0}}, {"method": "face"})
    )
    along_x = bulk.directions[0, :, 0] != 0
    assert_allclose(found.k[..., 0], bulk.k[:, along_x, 0], atol=1e-4)


def test_a_stronger_wave_that_decays_faster_is_announced_and_fades_from_thick_slabs():
    cell = study(rod(0.33, "9.61+2j"), host=6, frequency=[0.1, 0.58], polarization="Ez", tolerance=1e-5)
    thin, thick = (compare_slab(cell, layers, 0, non_local=True) for layers in (1, 60))
    assert ["thick slabs only" in note for note in thin.notes.ravel()] == [False, True]
    assert thick.error.max() < 1e-4 < 0.05 < thin.error[1].item()


def test_the_least_attenuated_wave_that_couples_is_taken_unless_another_rule_is_given():
    decays, phases, shares = [0, 0, 0.1, 0.2], [0.5, 2, 1, 1], [0.002, 0.001, 0.05, 0.9]
    waves = [
        Candidate(i, 1, np.exp(1j * phase - decay), share, np.zeros(2), np.array([0, 1, -1, 0]))
        for i, (decay, phase, share) in enumerate(zip(decays, phases, shares, strict=True))
    ]
    highest_index = Rule(0, lambda phase: np.where(phase.imag < 1e-7, -phase.real, inf))
    assert [main_waves(waves, 1, 1, *rule)[0].place for rule in ((), (highest_index,))] == [2, 1]


def test_a_result_that_is_nan_is_never_ok():
    """Waves along x alone leave the normal entries of ζ open, which only oblique light needs."""
    keys = {"frequency": 0.1, "basis": {"directions": ["x"]}}
    run = homogenize(study(CRYSTAL, incidence={"angle": 20}, **keys))
    assert run.status.item() == "failed" and np.isnan(run.zeta[0].diagonal()).all()
    assert np.isfinite(run.berreman).all()
    for adapt in (False, True):
        slab = compare_slab(study(CRYSTAL, **keys), 2, [0, 20], adapt=adapt)
        assert slab.status[0].tolist() == [["ok", "ok"], ["failed", "failed"]]
        assert (np.isnan(slab.error) == (slab.status == "failed")).all()
    # The nonlocal slab needs none of those entries.
    slab = compare_slab(study(CRYSTAL, **keys), 2, 20, non_local=True)
    assert (slab.status == "ok").all() and slab.error.max() < 1e-4
    assert "shown for comparison, is NaN" in slab.notes[0, 0, 0]


def test_zeta_gives_the_matrix_and_the_waves_those_of_the_crystal():
    result = homogenize(study(CRYSTAL, frequency=0.38, incidence={"angle": 20}))
    assert_allclose(berreman(result.zeta[0], np.sin(np.radians(20)))[0], result.berreman[0], atol=1e-12)
    # Order-9 finite elements. The band is double-negative, so the forward wave has k_n < 0.
    assert_allclose(result.k[0, 2:, 0], [-0.3823398, 0.3823398], atol=1e-6)
    assert result.directions[0, 2:].tolist() == [[1, 0, 0], [-1, 0, 0]]


@FEM
def test_the_engines_agree_within_the_estimated_error():
    keys = {"frequency": 0.22, "incidence": {"angle": 40, "back": 4}}
    exact = homogenize(study(CRYSTAL, tolerance=1e-9, **keys))
    rough = homogenize(study(CRYSTAL, tolerance=1e-3, engine="fem", **keys))
    assert (np.abs(rough.zeta - exact.zeta) <= rough.columns["zeta_error"] + 1e-9).all()
    assert np.abs(rough.surface_back - exact.surface_back).max() < rough.indicators["discretization"] < 1e-3
    assert np.abs(exact.surface_back - np.eye(4)).max() > 0.01


@pytest.mark.parametrize("layers", [1, 7, 1000, inf])
@pytest.mark.parametrize("outside", ["{}", "{front: 4, back: 2+1j}", "{back: pec}"])
def test_a_multilayer_is_predicted_to_rounding(layers, outside):
    cell = parse_cell(f"{MULTILAYER}\nfrequency: 0.3\nincidence: {outside}")
    result = compare_slab(cell, layers, [0, 35, 70], non_local=True)
    assert result.error.max() < 1e-9 and result.error_of("local").max() > 0.01


def test_the_crystal_is_predicted_and_the_surfaces_matter():
    result = compare_slab(study(CRYSTAL, **PAPER), 5, [0, 15, 30, 45, 60], non_local=True)
    assert result.error.max() < 1e-8
    # From a separate finite-element solver.
    assert_allclose([result.error_of("bare").max(), result.error_of("local").max()], [0.009, 0.31], rtol=0.06)
    plain = compare_slab(study(CRYSTAL, **PAPER), 5, [0, 60])
    assert ["--nonlocal" in note for note in plain.notes.ravel()] == [False, True]


@pytest.mark.parametrize("back", [1, "3+1j", "pec"])
def test_the_matrices_are_those_of_a_run_whatever_the_thickness(back):
    cell = study(rod(0.4, "-10+1j"), frequency=0.2, incidence={"angle": 30, "back": back})
    run, thin, thick = homogenize(cell), *(compare_slab(cell, n, non_local=True) for n in (1, 6))
    for name in ("berreman", "surface_front", "surface_back"):
        assert (thin.columns[name] == thick.columns[name]).all()
        assert_allclose(thin.columns[name][0], run.columns[name], atol=1e-6)
    assert thick.error.max() < 1e-7 and thick.error_of("bare").max() > 1e-3


@FEM
def test_a_lossless_cell_conserves_power_and_opposite_angles_are_reciprocal():
    rods = rod(0.2, 8, center=[-0.15, 0.1]), rod(0.12, 5, center=[0.25, -0.2])
    result = at_angles([35, -35], *rods, frequency=0.25, tolerance=1e-5)
    there, back = across(result, 3, (0, 0)), across(result, 3, (1, 0))
    assert_allclose(there.conj().T @ FLUX @ there, FLUX, atol=1e-5)
    assert_allclose(back.T @ REACTION @ there, REACTION, atol=1e-5)
    assert_allclose(result.k[0, 0, ::2], -result.k[1, 0, 1::2], atol=1e-5)
    assert np.abs(there - back).max() > 0.01


def test_the_error_falls_with_the_thickness_at_the_rate_of_the_next_wave():
    cell = study(CRYSTAL, frequency=0.38, polarization="Hz", incidence={"angle": 60})
    errors = [compare_slab(cell, n, non_local=True).error.item() for n in (5, 10)]
    rate = homogenize(cell).indicators["next_wave"].item()
    assert 0.1 < rate < 0.6
    assert_allclose((errors[1] / errors[0]) ** (1 / 5), rate, rtol=0.1)


def test_a_second_wave_that_propagates_is_announced():
    result = homogenize(study(CRYSTAL, frequency=[0.2, 0.57], polarization="Ez", incidence={"angle": 20}))
    assert result.indicators["next_wave"][0] < 0.1 and result.indicators["next_wave"][1] > 0.999
    assert ["second Bloch wave propagates" in note for note in result.notes] == [False, True]


@pytest.mark.parametrize(("edge", "bracket"), [(-1, (0.2, 0.28)), (1, (0.5, 0.68))])
def test_all_stays_finite_and_right_at_a_band_edge(edge, bracket):
    def half_trace(frequency):
        """Of a period, for s at 30°."""
        n = np.sqrt(np.array([6, 1]) - 0.25)
        phase = 2 * np.pi * frequency * n * [0.4, 0.6]
        return np.cos(phase).prod() - (n[0] / n[1] + n[1] / n[0]) / 2 * np.sin(phase).prod()

    frequency = brentq(lambda f: half_trace(f) - edge, *bracket, xtol=1e-16)
    layers = "layers: [{thickness: 0.4, material: 6}, {thickness: 0.6, material: 1}]"
    cell = parse_cell(f"{layers}\nfrequency: {frequency!r}\npolarization: Ez\nincidence: {{angle: 30}}")
    result = homogenize(cell)
    assert np.abs(result.berreman[0, 1:3, 1:3]).max() < 30
    assert ("band edge" in result.notes[0]) == (edge < 0)
    assert compare_slab(cell, 20, non_local=True).error.item() < 1e-5


@FEM
@pytest.mark.parametrize(
    ("lattice", "inclusion"),
    [
        ({"vectors": [[-0.8, 0.6], [0, 1.1]]}, rod(0.3, 6)),
        ({"type": "square", "a": 1}, rod(0.2, "pec", center=[0.5, 0])),
    ],
)
def test_shifted_rows_and_conductors_on_the_surface_are_predicted(lattice, inclusion):
    result = compare_slab(
        study(inclusion, lattice=lattice, frequency=0.2, tolerance=1e-3), 4, 30, non_local=True
    )
    assert result.error.max() < 1e-4 and (result.status == "ok").all()


@FEM
@pytest.mark.slow
def test_across_its_wires_a_wire_medium_carries_the_transmission_line_wave():
    """Perfect wires guide a wave with k_n = ω at any k_t. Their ends lie on the surface, on glass."""
    keys = {"lattice": CUBIC, "frequency": 0.1, "tolerance": 0.05, "incidence": {"normal": "z", "back": 2.25}}
    result = compare_slab(study(rod(0.1, "pec", axis="z"), **keys), 3, 40, non_local=True)
    assert np.abs(np.linalg.eigvals(result.columns["berreman"][0, 0]) - 1).min() < 2e-3
    assert result.error.max() < 1e-3 < 0.03 < result.error_of("bare").min()


@FEM
@pytest.mark.slow
def test_spheres_are_predicted_in_both_polarizations_at_any_azimuth():
    keys = {"lattice": CUBIC, "frequency": 0.25, "incidence": {"azimuth": 20}}
    result = compare_slab(study(sphere(0.3, 12), **keys), 3, 45, non_local=True)
    assert result.error.max() < 5e-3 and result.cross_error.max() < 0.3 * np.abs(result.lattice.t_cross).min()
    assert result.error_of("local").max() > 0.02


@pytest.mark.parametrize(("eps", "status"), [(-300, "ok"), (-1500, "unconverged")])
def test_a_wave_that_dies_out_within_a_row_is_right_or_flagged(eps, status):
    layers = f"layers: [{{thickness: 0.5, material: {eps}}}, {{thickness: 0.5, material: 1}}]"
    result = homogenize(parse_cell(f"{layers}\nfrequency: 0.18\npolarization: Ez\nincidence: {{angle: 0}}"))
    n = np.sqrt([eps + 0j, 1])
    phase = np.pi * 0.18 * n
    half_trace = np.cos(phase).prod() - (n[0] + 1 / n[0]) / 2 * np.sin(phase).prod()
    assert result.status.item() == status
    assert_allclose(np.cos(2 * np.pi * result.k[0, 0, 0]), half_trace, rtol=1e-7 if status == "ok" else 1e-3)


def test_a_mirror_has_no_medium_and_says_so():
    result = homogenize(study(box([0.2, 1], "pec"), frequency=0.2, incidence={"angle": 10}))
    assert result.status.item() == "failed" and "opaque" in result.notes.item()


def test_what_has_no_meaning_at_an_angle_is_refused():
    lit = {"incidence": {"angle": 10}}
    with pytest.raises(InputError, match="frequency 0"):
        homogenize(study(frequency=[0, 0.1], **lit))
    with pytest.raises(InputError, match="no ζ\\(r\\)"):
        homogenize(study(frequency=0.1, **lit), grid=4)
    with pytest.raises(InputError, match="one of them"):
        compare_slab(study(frequency=0.1), 1, adapt=True, non_local=True)
