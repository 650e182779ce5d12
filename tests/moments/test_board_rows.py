"""Slabs of boards, against exact solutions and invariants."""

import numpy as np
import pytest
from boards import FR4, MOMENTS, layer, r_and_t, sheet, split_ring
from cells import box
from numpy.testing import assert_allclose
from slabs import film_table, real_slab, study

from whitneyhom import compare_slab, slab_fields

FROM_ABOVE = {**MOMENTS, "incidence": {"normal": "z"}}


def lattice(height):
    return {"lattice": {"type": "orthorhombic", "a": 1, "b": 1, "c": height}}


@pytest.mark.parametrize("layers", [1, 3])
def test_a_bare_stack_has_the_amplitudes_of_its_films(layers):
    keys = {**MOMENTS, "incidence": {"normal": "z", "front": 1.5, "back": 2.25}}
    found, _ = real_slab(
        layer(-0.5, -0.2, {"eps": "4+0.2j", "mu": 1.3}), frequency=0.5, layers=layers, angles=[0, 35], **keys
    )
    exact = film_table([(4 + 0.2j, 1.3, 0.3), (1, 1, 0.7)] * layers, 0.5, [0, 35], front=1.5, back=2.25)
    assert_allclose(r_and_t(found), exact, atol=1e-7)


def test_a_grating_of_equal_strips_and_gaps_matches_the_wiener_hopf_series():
    strips = box([0, 0.5, "endless"], "pec", center=[0, 0.4, 0])
    found, error = real_slab(strips, frequency=0.4, layers=1, angles=[0], tolerance=1e-3, **MOMENTS)
    first, second = 0.09479176 + 0.26744923j, 0.90380875 - 0.32033602j
    assert np.abs(r_and_t(found)[:, 0] - [[second, first], [first, -second]]).max() < 2 * error < 2e-3


def test_patches_and_their_complement_obey_babinet():
    keys = {"frequency": 0.6, "layers": 1, "angles": [0, 25], "tolerance": 5e-3, **FROM_ABOVE}
    patches, first = real_slab(box([0.6, 0.3, 0], "pec"), **keys)
    holes, second = real_slab(box([1, 1, 0], "pec"), box([0.6, 0.3, 0], "aperture"), **keys)
    free = np.exp(1.2j * np.pi * np.cos(np.radians([0, 25])))[:, None]
    assert np.abs(r_and_t(patches)[1] - free).min() > 0.05
    assert np.abs(r_and_t(patches)[1] + r_and_t(holes)[1, :, ::-1] - free).max() < 2 * (first + second) < 2e-2


@pytest.mark.parametrize("layers", [1, 3])
def test_a_lossless_slab_keeps_the_power_even_where_it_diffracts(layers):
    keys = {**FROM_ABOVE, "incidence": {"normal": "z", "azimuth": 20, "back": 2.25}, "tolerance": 0.1}
    cells = study(layer(0, 0.2, 3), split_ring(), frequency=[0.15, 0.7], **keys)
    slab = compare_slab(cells, layers, [0, 40], real_only=True).lattice
    assert_allclose(slab.R + slab.T, 1, atol=1e-5)
    assert slab.R.max() > 0.3 and slab.diffracted.max() > 0.05


@pytest.mark.parametrize(("back", "z"), [(1, -0.1), (2.25, -0.2), ("pec", -0.2)])
def test_two_rows_equal_one_row_of_twice_the_height(back, z):
    """At z = -0.2 the first patch lies in the slab's surface, with vacuum above it and not the board."""
    keys = {"frequency": 0.25, "angles": [30], "tolerance": 5e-2, "host": 3, **MOMENTS}
    keys |= {"incidence": {"normal": "z", "back": back}}
    patches = [box([0.7, 0.5, 0], "pec", center=[0, 0, z + shift]) for shift in (0, -0.2, 0.2)]
    rows, first = real_slab(patches[0], layers=2, **keys | lattice(0.4))
    double, second = real_slab(*patches[1:], layers=1, **keys | lattice(0.8))
    assert np.abs(rows - double).max() < 2e-3 and first == pytest.approx(second, rel=0.2)


def test_a_sheet_in_the_back_face_is_one_in_the_front_face_seen_from_behind():
    keys = {
        "frequency": 0.3,
        "angles": [0],
        "layers": 2,
        "tolerance": 0.05,
        "host": 3,
        **FROM_ABOVE,
        **lattice(0.4),
    }
    front, back = (
        real_slab(box([0.7, 0.5, 0], sheet(3), center=[0, 0, z]), **keys)[0][0] for z in (-0.2, 0.2)
    )
    assert_allclose(back[:2, :2], front[2:, 2:], atol=1e-4)
    assert np.abs(front[:2, :2] - front[2:, 2:]).max() > 0.1


def test_a_whole_perfect_sheet_in_the_cell_is_a_ground_plane():
    keys = {"frequency": 0.3, "angles": [20], "layers": 1, "tolerance": 0.05, "host": FR4, **MOMENTS}
    patch = box([0.7, 0.5, 0], sheet(3), center=[0, 0, -0.15])
    backed, _ = real_slab(patch, incidence={"normal": "z", "back": "pec"}, **keys | lattice(0.3))
    ground = box([1, 1, 0], "pec", center=[0, 0, 0.15])
    inside, _ = real_slab(
        {**patch, "center": [0, 0, -0.25]},
        {**ground, "center": [0, 0, 0.05]},
        incidence={"normal": "z"},
        **keys | lattice(0.5),
    )
    assert_allclose(inside[:, :2, :2], backed[:, :2, :2], atol=1e-3)
    assert np.abs(inside[:, 2:, :2]).max() < 1e-12 and np.abs(backed[0, 0, 0]) < 0.95


@pytest.mark.fem
@pytest.mark.slow
def test_the_field_in_a_slab_of_strips_is_that_of_finite_elements_in_two_dimensions():
    keys = {"frequency": 0.3, "tolerance": 2e-3}
    plane = slab_fields(study(box([0, 0.5], sheet(1.5 - 1j)), **keys), 2, [25], grid=5)
    solid = slab_fields(study(box([0, 0.5, 1], sheet(1.5 - 1j)), **keys, **MOMENTS), 2, [25], grid=5)
    ours, theirs = solid.fields["lattice"], plane.fields["lattice"]
    assert_allclose(ours, np.broadcast_to(theirs, ours.shape), atol=0.02)
