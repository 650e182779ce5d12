"""The two shortcuts on which the search stands, against the slower ways to the same amplitudes."""

from math import inf

import numpy as np
import pytest
from cells import CRYSTAL
from numpy.testing import assert_allclose
from slabs import film_table, real_slab, study

from whitneyhom.cell.cut import Cut
from whitneyhom.cell.media import CONDUCTOR, Medium
from whitneyhom.results.fits.use import MOST_ANGLES, MOST_THICKNESSES, Use, sampled_angles, sampled_layers
from whitneyhom.slab.fitting.amplitudes import ModelSlabs
from whitneyhom.slab.fitting.oscillators import Form, Oscillators
from whitneyhom.slab.homogeneous import UniformSlab
from whitneyhom.slab.real import Question, RowLadder
from whitneyhom.waves.light import Light

ANGLES = [0.0, 25.0, -70.0]


@pytest.mark.parametrize(("eps", "mu"), [(4, 1), (-2 + 0.1j, -1.5 + 0.1j), (-30 + 1j, 1), (0.2, 1), (1, 1)])
def test_isotropic_slabs_give_the_airy_formula(eps, mu):
    thicknesses, lights = [0.01, 3, 1e5], [Light(2 * np.pi * 0.2, angle) for angle in ANGLES]
    found = ModelSlabs.of([lights], thicknesses).amplitudes(np.diag([eps] * 3 + [mu] * 3)[None] + 0j)[0]
    for slab, thickness in zip(found.swapaxes(0, 1), thicknesses, strict=True):
        expected = film_table([(eps, mu, thickness)], 0.2, ANGLES)
        assert_allclose([slab[:, [0, 1], [0, 1]], slab[:, [2, 3], [0, 1]]], expected, atol=1e-8)


@pytest.mark.parametrize("is_coupled", [False, True])
@pytest.mark.parametrize("back", [Medium(), Medium(2 + 0.3j), CONDUCTOR, None])
def test_any_medium_between_any_media_gives_what_transfer_matrices_do(is_coupled, back):
    rng, is_s = np.random.default_rng(0), np.isin(range(6), [2, 3, 4])
    part = rng.normal(size=(6, 6)) + 1j * rng.normal(size=(6, 6))
    zeta = ((3 + 0.1j) * np.eye(6) + 0.3 * (part + part.conj().T)) * (is_coupled | (is_s[:, None] == is_s))
    lights, thicknesses = [Light(1.3, a, Medium(2.25), back) for a in ANGLES], [0.5, 40] if back else [inf]
    found = ModelSlabs.of([lights], thicknesses).amplitudes(zeta[None])[0]
    expected = [UniformSlab(lights, thickness).of_finite_zeta(zeta) for thickness in thicknesses]
    assert_allclose(found.swapaxes(0, 1), expected, atol=1e-10)


def test_a_wave_that_is_opaque_one_way_and_clear_the_other_keeps_its_digits():
    zeta, lights = np.eye(6, dtype=complex), [Light(1.0, 0.0)]
    zeta[1, 1], zeta[1, 5] = -8 + 14j, 1 + 13j
    found = ModelSlabs.of([lights], [10]).amplitudes(zeta[None])[0]
    assert_allclose(found[:, 0], UniformSlab(lights, 10).of_finite_zeta(zeta), rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("back", [2.25, "pec"])
@pytest.mark.parametrize("layers", [(1, 2, 3, 7), (2, 5), (1,)])
def test_slabs_that_are_solved_together_are_those_that_are_solved_alone(layers, back):
    keys = {"frequency": 0.2, "polarization": "Hz", "incidence": {"back": back}}
    keys["lattice"] = {"vectors": [[0.866025403784, 0.5], [0, 1]]}
    cell = study(CRYSTAL, **keys).cell()
    question = Question(Light.of(cell.incidence, 0.2, 35.0), layers)
    (together,) = RowLadder(cell, Cut.of_cell(cell)).solve(0.2, "Hz", [question])
    alone = [real_slab(CRYSTAL, layers=count, angles=[35.0], **keys)[0][0] for count in layers]
    assert_allclose(together.solution.scattering.amplitudes, alone, atol=3e-6)


def test_the_derivatives_of_a_lorentz_model_are_its_differences():
    rng, x = np.random.default_rng(0), np.linspace(0.5, 1, 4)
    model = Oscillators.vacuum(Form.of([np.eye(6)], np.ones(6, bool)), is_lossless=False)
    model = model.with_term(0, np.zeros(8)).with_term(1, np.zeros(8))
    values = rng.uniform(0.3, 1, model.free.sum())
    steps = 1e-6 * np.eye(len(values))
    changes = [
        model.changed(values + s).coordinates(x) - model.changed(values - s).coordinates(x) for s in steps
    ]
    assert_allclose(model.changed(values).derivatives(x), np.stack(changes, -1) / 2e-6, atol=1e-7)


@pytest.mark.parametrize(("low", "high"), [(0, 30), (-40, 40), (0, 0.01), (60, 89.99), (-89, -1)])
@pytest.mark.parametrize("phase", [0, 20, 1e6])
def test_the_angles_span_the_use_and_some_are_kept_from_the_search(low, high, phase):
    use = Use(sampled_angles(low, high, phase), (1,))
    assert (use.angles[0], use.angles[-1]) == (low, high) and (np.diff(use.angles) > 0).all()
    assert len(use.angles) <= MOST_ANGLES and use.seen_angles[[0, -1]].all()
    assert (use.between_angles & ~use.seen_angles).any()


@pytest.mark.parametrize(("low", "high"), [(1, 4), (1, 10), (5, 28), (1, 10**6), (1000, 1030)])
def test_the_thicknesses_span_the_use_and_some_are_kept_from_the_search(low, high):
    use = Use((0,), sampled_layers(low, high))
    assert (use.layers[0], use.layers[-1]) == (low, high) and len(use.layers) <= MOST_THICKNESSES
    assert use.seen_layers[[0, -1]].all() and not use.seen_layers.all()
