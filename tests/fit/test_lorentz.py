"""Lorentz models: exact materials, their form, and the part of a band that one can serve."""

import numpy as np
import pytest
from cells import CRYSTAL, rod
from numpy.testing import assert_allclose
from slabs import study

from whitneyhom import fit_medium
from whitneyhom.results.fits.verdict import USABLE
from whitneyhom.slab.fitting.oscillators import HIGHEST_RESONANCE, LEAST_INFINITY


def band(low, high, points):
    return {"from": low, "to": high, "points": points}


def film(*materials, **keys):
    return {"layers": [{"thickness": 1, "material": material} for material in materials], **keys}


def lorentz(strength, resonance, damping):
    return {"strength": strength, "resonance": resonance, "damping": damping}


def assert_fit_for_time_stepping(fit):
    model, highest = fit.medium().lorentz, fit.frequency.max()
    for tensor in (model.epsilon_infinity, model.mu_infinity):
        assert np.linalg.eigvalsh(tensor)[0] >= LEAST_INFINITY - 1e-12 and (tensor == tensor.T).all()
    for term in model.terms:
        assert np.isrealobj(term.sigma) and (term.sigma == term.sigma.T).all()
        assert np.linalg.eigvalsh(term.sigma)[0] >= -1e-12 and term.damping >= 0
        assert term.is_drude or 0 < term.frequency <= HIGHEST_RESONANCE * highest
    zeta = model.zeta(np.geomspace(1e-3, 10, 500))
    assert np.linalg.eigvalsh((zeta - zeta.conj().mT) / 2j).min() > -1e-9


@pytest.mark.parametrize(("polarization", "angles"), [("Hz", (0, 30)), ("Ez", 0)])
def test_a_homogeneous_lorentz_material_is_recovered(polarization, angles):
    material = {
        "eps": 2.5,
        "drude": {"plasma": 0.06, "damping": 0.004},
        "lorentz": [lorentz(0.8, 0.1, 0.006)],
        "mu": {"mu": 1.1, "lorentz": lorentz(0.3, 0.07, 0.003)},
    }
    cell = film(material, frequency=band(0.04, 0.13, 25), polarization=polarization)
    fit = fit_medium(cell, angles, (1, 4), "lorentz")
    model, (e, h) = fit.medium().lorentz, (1, 2) if polarization == "Hz" else (2, 1)
    terms = [term for term in model.terms if term.sigma[(e, e) if term.block == "epsilon" else (h, h)]]
    assert [(term.block, term.is_drude) for term in terms] == [
        ("epsilon", True),
        ("epsilon", False),
        ("mu", False),
    ]
    found = [(term.frequency, term.damping, term.sigma.max()) for term in terms]
    assert_allclose(found, [(0.06, 0.004, 1), (0.1, 0.006, 0.8), (0.07, 0.003, 0.3)], rtol=1e-3)
    assert_allclose([model.epsilon_infinity[e, e], model.mu_infinity[h, h]], [2.5, 1.1], rtol=1e-3)
    assert fit.error < 1e-4
    assert_fit_for_time_stepping(fit)


def test_a_resonance_along_a_tilted_axis_is_recovered():
    along = {"eps": 2, "lorentz": [lorentz(1.5, 0.1, 0.01)]}
    cell = film({"eps": [along, 2, 3], "rotation": 35}, frequency=band(0.07, 0.13, 12), polarization="Hz")
    fit = fit_medium(cell, (-30, 30), (1, 2), "lorentz")
    (term,), axis = fit.medium().lorentz.terms, [np.cos(np.radians(35)), np.sin(np.radians(35)), 0]
    assert_allclose(term.sigma, 1.5 * np.outer(axis, axis), atol=2e-3)
    assert_fit_for_time_stepping(fit)


def test_a_material_without_dispersion_gets_no_term():
    model = fit_medium(film(4, frequency=[0.1, 0.2]), (0, 20), (1, 2), "lorentz").medium().lorentz
    assert not model.terms
    assert_allclose([model.epsilon_infinity, model.mu_infinity], [4 * np.eye(3), np.eye(3)], atol=1e-5)


def test_a_hyperbolic_stack_keeps_its_axis_in_three_dimensions():
    metal = {"eps": 1, "drude": {"plasma": 0.1, "damping": 0.002}}
    cell = film(2, metal, 2, frequency=band(0.02, 0.035, 8), incidence={"azimuth": 20})
    fit = fit_medium(cell, (0, 30), (2, 5), "lorentz", mu=False)
    across, along = fit.zeta[:, 0, 0], fit.zeta[:, 1, 1]
    assert fit.error < 0.01 and (across.real > 0).all() and (along.real < 0).all()
    assert_allclose(
        fit.zeta, [np.diag([a, b, b, 1, 1, 1]) for a, b in zip(across, along, strict=True)], atol=1e-12
    )
    assert_fit_for_time_stepping(fit)


def test_a_lossless_cell_gets_no_damping_and_no_more_terms_than_allowed():
    cell = study(CRYSTAL, frequency=band(0.05, 0.25, 12), polarization="Hz")
    fit = fit_medium(cell, model="lorentz", terms=1)
    terms = fit.medium().lorentz.terms
    assert terms and not any(term.damping for term in terms)
    assert len({term.block for term in terms}) == len(terms) and fit.error < 0.05


def test_a_magnetic_resonance_is_followed_though_its_zeta_has_gain():
    cell = study(rod(0.3, "600+12j"), frequency=band(0.04, 0.065, 40), polarization="Hz")
    table, fit = fit_medium(cell), fit_medium(cell, model="lorentz")
    assert table.columns["passivity"].min() < -0.1 and "has gain" in table.medium().verdict[-1]
    # The rods' first resonance is near the zero of J₀(√ε ωr), at 0.0521.
    assert any(t.block == "mu" and abs(t.frequency - 0.0521) < 3e-4 for t in fit.medium().lorentz.terms)
    assert fit.error < 0.06 and fit.medium().served == {}
    assert_fit_for_time_stepping(fit)


@pytest.mark.slow
def test_where_no_passive_model_will_do_the_bands_that_are_named_can_be_served():
    def fitted(low, high, points):
        cell = study(rod(0.3, "100+1j"), frequency=band(low, high, points), polarization="Hz")
        return fit_medium(cell, model="lorentz")

    whole = fitted(0.08, 0.16, 60)
    assert whole.error > 0.2 and "too far from passive" in " ".join(whole.medium().verdict)
    below, above = whole.medium().served["p"]
    assert 0.105 < below[1] < 0.1275 < above[0] < 0.15
    assert all(fitted(*served, 20).error < USABLE for served in (below, above))
    assert_fit_for_time_stepping(whole)


@pytest.mark.parametrize(
    ("cell", "lacking"),
    [
        (film(12, 1, frequency=band(0.08, 0.12, 6)), "ξ and η"),
        (film({"eps": [[4, 0, 0], [0, 4, "1j"], [0, "-1j", 4]]}, frequency=band(0.1, 0.11, 3)), "gyrotropy"),
    ],
)
def test_the_verdict_names_what_the_model_lacks(cell, lacking):
    assert f"the cell needs {lacking}" in " ".join(fit_medium(cell, 0, (1, 3), "lorentz").medium().verdict)


def test_a_coarse_band_gets_no_resonance_between_its_frequencies():
    """Without loss, a pole beside a listed frequency would mend that one at will."""
    cell = study(rod(0.05, "pec"), frequency=band(0.2, 0.36, 12), polarization="Ez")
    fit = fit_medium(cell, (0, 20), model="lorentz")
    assert fit.error < USABLE
    assert not any(0.2 < t.frequency < 0.36 and not t.is_drude for t in fit.medium().lorentz.terms)
