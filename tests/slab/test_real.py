"""The real slab, against exact solutions, a peer's values and invariants."""

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, box, rod, sphere
from numpy.testing import assert_allclose
from slabs import film_table, real_slab, study

from whitneyhom import compare_slab
from whitneyhom.slab.cascade import interfaces

ENGINES = ["harmonics", pytest.param("fem", marks=pytest.mark.fem)]
S, P = [0, 1], [2, 3]


def r_and_t(amplitudes, side=0):
    """(2, angles, 2), as `film_table` gives them."""
    lit, other = (S, P)[side], (P, S)[side]
    return np.array([amplitudes[:, lit, lit], amplitudes[:, other, lit]])


@pytest.mark.parametrize("engine", ENGINES)
def test_five_rows_of_the_crystal_match_treams(engine):
    # treams 0.4.7, at 30° and 60°, for s and p.
    r = [[-0.658423836 - 0.751421349j, 0.134682809 - 0.127028273j]]
    r += [[-0.907877531 - 0.418763031j, -0.177329965 - 0.115286242j]]
    t = [[-0.032297266 + 0.028300087j, -0.674270553 - 0.714901098j]]
    t += [[-0.008334012 + 0.018068123j, -0.532729045 + 0.819428417j]]
    found, error = real_slab(CRYSTAL, frequency=0.24959, engine=engine, layers=5, angles=[30, 60])
    assert np.abs(r_and_t(found) - [r, t]).max() < 3 * error + 2e-9
    assert error < 1e-6


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("layers", [1, 2, 7])
def test_a_homogeneous_cell_gives_the_airy_formula_with_zero_error(engine, layers):
    result = compare_slab(study(host="2.25+0.1j", frequency=0.2, engine=engine), layers, [0, -40, 75])
    r, t = film_table([(2.25 + 0.1j, 1, layers)], 0.2, [0, -40, 75])
    assert_allclose([result.lattice.r[0], result.lattice.t[0]], [r, t], atol=1e-7)
    assert_allclose(result.lattice.absorption[0], 1 - abs(r) ** 2 - abs(t) ** 2, atol=1e-7)
    assert result.error.max() < 1e-6


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("frequency", [0.25, 0.5, 0.5**0.5, 1.0])
def test_resonances_of_the_closed_cell_do_not_show(engine, frequency):
    """With its faces held at zero, one empty cell or two resonate at these frequencies."""
    found, error = real_slab(frequency=frequency, engine=engine, layers=4, angles=[0, 30, 89.9])
    assert_allclose(r_and_t(found), film_table([(1, 1, 4)], frequency, [0, 30, 89.9]), atol=1e-7)
    assert error < 1e-6


def test_power_is_conserved_in_all_orders_and_they_are_announced():
    result = compare_slab(study(CRYSTAL, frequency=[0.3, 2 / 3, 0.8]), 3, [30])
    real, notes = result.lattice, result.notes[:, 0, 1]
    assert_allclose(real.R + real.T, 1, atol=1e-9)
    assert_allclose(abs(real.r) ** 2 + abs(real.t) ** 2 + real.diffracted, 1, atol=1e-9)
    assert not real.diffracted[0].any() and (real.diffracted[2] > 0.01).all()
    assert ["orders propagate" in note for note in notes] == [False, False, True]
    assert ["Wood" in note for note in notes] == [False, True, False]


@pytest.mark.fem
@pytest.mark.parametrize(
    ("inclusion", "frequency"), [(CRYSTAL, 2 / 3), (rod(0.3, "pec"), 0.8), (rod(0.3, "-8+1j"), 0.3)]
)
def test_the_engines_agree(inclusion, frequency):
    first, second = (
        real_slab(inclusion, frequency=frequency, engine=engine, layers=3, angles=[30])[0]
        for engine in ("harmonics", "fem")
    )
    assert_allclose(first, second, atol=1e-6)


@pytest.mark.parametrize("host", [2.25, "-20+1j"])
def test_very_thick_and_opaque_slabs_stay_exact(host):
    found, error = real_slab(host=host, frequency=0.21, layers=100_001, angles=[20])
    assert_allclose(r_and_t(found), film_table([(complex(host), 1, 100_001)], 0.21, [20]), atol=1e-6)
    assert error < 1e-6


def test_a_tolerance_out_of_reach_is_flagged_with_the_error():
    result = compare_slab(study(CRYSTAL, frequency=0.2, tolerance=1e-11, engine="harmonics"), 1_000_000)
    assert result.status[0, 0, 1] == "unconverged"
    assert 1e-11 < result.discretization[0, 0, 1] < 1e-4
    assert "The real slab missed the tolerance" in result.notes[0, 0, 1]


@pytest.mark.fem
@pytest.mark.parametrize("vectors", [[[1, 0], [0, 0.7]], [[0.8, 0.6], [0, -0.7]], [[0, 1], [-0.8, 0.3]]])
def test_films_give_their_closed_form_from_both_sides_on_any_lattice(vectors):
    spacing = max(abs(vector[0]) for vector in vectors)
    film = box([0.3, 2], "6+0.5j", center=[0.15 - spacing / 2, 0])
    found, _ = real_slab(film, lattice={"vectors": vectors}, frequency=0.3, layers=3, angles=[35])
    stack = 3 * [(6 + 0.5j, 1, 0.3), (1, 1, spacing - 0.3)]
    assert_allclose(r_and_t(found), film_table(stack, 0.3, [35]), atol=1e-6)
    assert_allclose(r_and_t(found, side=1), film_table(stack[::-1], 0.3, [35]), atol=1e-6)


@pytest.mark.fem
def test_shifted_rows_equal_one_row_of_their_supercell():
    shifted = {"vectors": [[0.8, 0.6], [0, 1.5]]}
    found, _ = real_slab(rod(0.25, 6), lattice=shifted, frequency=0.3, layers=2, angles=[25], tolerance=1e-5)
    rods = [rod(0.25, 6, center=[0.4 * sign, 0.3 * sign]) for sign in (-1, 1)]
    double = {"type": "rectangular", "a": 1.6, "b": 1.5}
    expected, _ = real_slab(*rods, lattice=double, frequency=0.48, layers=1, angles=[25], tolerance=1e-5)
    assert_allclose(found, expected, atol=2e-5)


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(
    ("inclusion", "unfolded"),
    [
        (box([1, 0.3], "pec"), [box([2, 0.3], "pec")]),
        (box([1, 0.3], 8), [box([2, 0.3], 8)]),
        (
            box([0.3, 0.4], "pec", center=[0.35, 0]),
            [box([0.3, 0.4], "pec", center=[x, 0]) for x in (-0.15, 0.85)],
        ),
    ],
)
def test_matter_on_the_surface_scatters_as_it_does_inside_a_wider_cell(inclusion, unfolded):
    found, error = real_slab(inclusion, frequency=0.2, layers=2, angles=[30], tolerance=1e-5)
    wide = {"type": "rectangular", "a": 3, "b": 1}
    expected, _ = real_slab(*unfolded, lattice=wide, frequency=0.6, layers=1, angles=[30], tolerance=1e-5)
    assert error < 1e-5
    assert_allclose(found * np.exp(2j * np.pi * 0.2 * np.cos(np.pi / 6)), expected, atol=2e-5)


@pytest.mark.fem
def test_a_mirror_is_solved_although_it_cannot_be_homogenized():
    result = compare_slab(study(box([0.2, 1], "pec"), frequency=0.2), 3, [30])
    delay = np.exp(2j * 2 * np.pi * 0.2 * 0.4 * np.cos(np.pi / 6))
    assert_allclose([result.lattice.r[0, 0], result.lattice.t[0, 0]], [[-delay, delay], [0, 0]], atol=1e-7)
    assert (result.status == "failed").all() and np.isnan(result.error).all()
    assert np.isnan(result.zeta[0, 1, 1])
    assert all("The effective slab is NaN" in str(notes) for notes in result.notes.ravel())


@pytest.mark.fem
@pytest.mark.slow
def test_a_homogeneous_solid_gives_the_airy_formula():
    skew = {"vectors": [[0.8, 0.36, 0.48], [0, 0.9, 0.2], [0, -0.3, 0.8]]}
    found, error = real_slab(host="2+0.2j", lattice=skew, frequency=0.2, layers=5, angles=[40])
    assert np.abs(r_and_t(found) - film_table([(2 + 0.2j, 1, 4)], 0.2, [40])).max() < min(3 * error, 1e-3)


@pytest.mark.fem
@pytest.mark.slow
def test_turned_rods_cross_polarize_as_their_two_plane_problems_say():
    cosine, sine = np.cos(0.5).item(), np.sin(0.5).item()
    turned = {"vectors": [[1, 0, 0], [0, cosine, sine], [0, -sine, cosine]]}
    wire = rod(0.25, 6, axis=[0, -sine, cosine])
    found, _ = real_slab(wire, lattice=turned, frequency=0.2, layers=3, angles=[0])
    flat, _ = real_slab(rod(0.25, 6), frequency=0.2, layers=3, angles=[0])
    # Transmitted, Hz is Ey; so (Ez, Hz) turns as a vector.
    rotation = np.array([[cosine, sine], [-sine, cosine]])
    assert_allclose(found[0, 2:, :2], rotation @ flat[0, 2:, :2] @ rotation.T, atol=3e-3)
    assert abs(found[0, 3, 0]) > 0.2


@pytest.mark.fem
@pytest.mark.slow
def test_compressing_the_interfaces_changes_nothing(monkeypatch):
    keys = {"lattice": CUBIC, "frequency": 0.25, "mesh": {"order": 2, "size": 0.45}, "tolerance": 1e-3}
    monkeypatch.setattr(interfaces, "_FEW_TRACES", 0)
    compressed, _ = real_slab(sphere(0.3, "12+1j"), layers=4, angles=[30], **keys)
    monkeypatch.setattr(interfaces, "_FEW_TRACES", 10**6)
    whole, _ = real_slab(sphere(0.3, "12+1j"), layers=4, angles=[30], **keys)
    assert 0 < np.abs(compressed - whole).max() < 1e-6


@pytest.mark.fem
@pytest.mark.slow
def test_three_layers_of_spheres_match_treams():
    found, _ = real_slab(
        sphere(0.3, 12), lattice=CUBIC, frequency=0.25, tolerance=2e-3, layers=3, angles=[0, 30]
    )
    # treams 0.4.7
    assert_allclose(abs(r_and_t(found)[0]) ** 2, [[0.0188486, 0.0188486], [0.0485685, 0.0120746]], atol=3e-4)
    assert_allclose((abs(found) ** 2).sum(axis=1), 1, atol=1e-8)


@pytest.mark.fem
@pytest.mark.slow
def test_a_split_ring_reflects_differently_from_its_two_sides():
    ring = {"shape": "split_ring", "outer_radius": 0.36, "inner_radius": 0.24, "gap": 0.1, "height": 0.12}
    result = compare_slab(study(ring | {"material": "pec"}, lattice=CUBIC, frequency=0.08, tolerance=0.2), 2)
    real, effective = ((slab.r - slab.r_back)[0, 0] for slab in (result.lattice, result.effective))
    # Only p, with its magnetic field through the ring, feels the coupling.
    assert abs(real[1]) > 0.03 > 10 * abs(real[0])
    assert abs(effective[1] - real[1]) < 0.2 * abs(real[1])
    assert_allclose(result.lattice.t, result.lattice.t_back, atol=1e-6)
