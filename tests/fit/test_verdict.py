"""The verdict names where a medium fails, and why."""

import re

import numpy as np
import pytest
from cells import CRYSTAL, rod
from slabs import study

from whitneyhom import fit_medium
from whitneyhom.results.fits.use import Use
from whitneyhom.results.fits.verdict import Evidence, bound_text

USE = Use((0, 10, 20, 30, 40), (1, 2, 3))
WAVELENGTHS = np.arange(660.0, 770, 10)


def verdict(where, error=0.5, floor=0.0, **causes):
    errors = np.full((len(WAVELENGTHS), 5, 3), 0.0123)
    errors[where] = error
    signs = {
        n: np.full(errors.shape[:2], causes.get(n, 0), float)
        for n in ("diffracted", "next_wave", "second_wave", "in_gap")
    }
    is_listed = np.arange(len(WAVELENGTHS)) % 2 == 0
    evidence = Evidence(
        "p", USE, WAVELENGTHS, is_listed, errors, 2 * errors, **signs, span_text="from {:g} to {:g} nm".format
    )
    return " ".join(evidence.sentences(floor))


@pytest.mark.parametrize(
    ("where", "causes", "words"),
    [
        (
            np.s_[3:9, 3:],
            {"second_wave": 1},
            "from 690 to 740 nm above 20°, by up to 0.5, where a second wave propagates",
        ),
        (
            np.s_[:, 1:3, 2],
            {"in_gap": 1},
            "throughout the band above 0° and below 30° with more than 2 layers, by up to 0.5, in or",
        ),
        (
            np.s_[:3, :, 0],
            {"next_wave": 0.6},
            "with fewer than 2 layers, by up to 0.5, where a second wave keeps 60%",
        ),
        (np.s_[8:], {"diffracted": 0.2}, "from 740 to 760 nm, by up to 0.5, where other diffraction orders"),
        (np.s_[3], {"second_wave": 1}, "only between the listed frequencies"),
        (np.s_[::3], {}, "from 660 to 750 nm (40% of those slabs), by up to 0.5."),
    ],
)
def test_a_failure_is_placed_and_explained(where, causes, words):
    text = verdict(where, **causes)
    assert words in text and "Elsewhere it is within 0.013. The bulk ζ is off by up to 1." in text


def test_a_bound_is_rounded_up_and_is_never_below_the_real_slabs_own_error():
    assert [bound_text(error) for error in (0.01001, 0.0999, 1.01, 3.21e-7)] == [
        "0.011",
        "0.1",
        "1.1",
        "3.3e-07",
    ]
    assert verdict(0, 0.02).startswith("p: within 0.02.") and verdict(0, 0.02, 0.05).startswith(
        "p: within 0.05."
    )


def test_diffraction_is_named_where_it_begins():
    """The order -1 propagates from sin θ = 1/f - 1, which is 42° at f = 0.6."""
    fit = fit_medium(study(rod(0.2, 2), frequency=0.6, polarization="Ez"), (30, 55), 2)
    diffracts = fit.columns["diffracted"][0, 0, :, 0] > 1e-9
    assert (diffracts == (np.array(fit.use.angles) > 41.8)).all()
    assert "where other diffraction orders propagate" in fit.medium().verdict[0]


def test_a_bragg_gap_is_named():
    fit = fit_medium(study(CRYSTAL, frequency=0.25, polarization="Ez"))
    assert "Bragg gap" in fit.medium().verdict[0]


@pytest.mark.slow
@pytest.mark.fem
def test_a_film_of_gold_nanowires_serves_s_and_fails_for_oblique_p():
    """Near the zero of ε along the wires, p light launches a second wave, which no local medium has."""
    gold, alumina, fill = -18.1 + 1.13j, 2.74, np.pi * 0.2**2
    cell = {
        "unit": "nm",
        "lattice": {"type": "cubic", "a": 100},
        "host": alumina,
        "inclusions": [rod(20, f"{gold.real}+{gold.imag}j", axis="z")],
        "incidence": {"normal": "z"},
        "wavelength": 720,
        "tolerance": 0.05,
    }
    fit = fit_medium(cell, (0, 20), (1, 3))
    s, p, *rest = fit.medium().verdict
    assert float(re.match(r"s: within ([\d.]+)\. ", s)[1]) < 0.03
    assert re.match(r"p: fails above \d°, by up to 0\.\d+, where a second wave propagates\. Elsewhere", p)
    assert "favoured s" in rest[0]
    polarizability = fill * (gold - alumina) / (gold + alumina)
    maxwell_garnett = alumina * (1 + polarizability) / (1 - polarizability)
    assert fit.zeta[0, [0, 1], [0, 1]] == pytest.approx([maxwell_garnett] * 2, rel=0.08)
