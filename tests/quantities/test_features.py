"""Features between the samples, against models whose resonances, zeros and band edges are exact."""

import numpy as np
import pytest
from cells import SQUARE, rod
from quantities.models import solved, span, stack
from scipy.optimize import brentq

from whitneyhom.results.quantities.curve import Curve
from whitneyhom.results.quantities.estimate import Estimate
from whitneyhom.results.quantities.features import features_of


def lorentz(strength, resonance, damping):
    return {"lorentz": {"strength": strength, "resonance": resonance, "damping": damping}}


def peak_of(resonance, damping):
    """Where Im 1/(f₀² - f² - iγf) is highest."""
    middle = 2 * resonance**2 - damping**2
    return np.sqrt((middle + np.sqrt(middle**2 + 12 * resonance**4)) / 6)


def of_kind(result, kind, quantity=None):
    found = features_of(result)
    return [each for each in found if each.kind == kind and quantity in (None, *each.quantities)]


def assert_at(found, exact, bound):
    """Within three times its uncertainty, which is itself within the bound."""
    assert abs(found.frequency - exact) <= 3 * found.error + 1e-9 * exact and found.error < bound


def test_a_resonance_narrower_than_the_samples_has_its_place_width_and_zeros():
    result = stack((1, {"eps": 2, **lorentz(0.5, 0.0513, 0.0005)}), frequency=span(0.03, 0.08, 21))
    (resonance,) = of_kind(result, "resonance")
    assert resonance.quantities == ("eps_xx", "eps_yy", "eps_zz")
    assert_at(resonance.start, peak_of(0.0513, 0.0005), 1e-6)
    assert resonance.quality[0] == pytest.approx(0.0513 / 0.0005, rel=1e-3) and resonance.quality[1] < 0.1

    def real(f):
        return (2 + 0.5 * 0.0513**2 / (0.0513**2 - f**2 - 0.0005j * f)).real

    zeros = brentq(real, 0.0513, 0.052), brentq(real, 0.052, 0.07)
    for feature, exact in zip(of_kind(result, "zero"), zeros, strict=True):
        assert_at(feature.start, exact, 1e-6)
    assert result.quantity("zero(eps_yy)").value == pytest.approx(zeros[1], abs=1e-8)


def test_a_lossless_pole_is_a_resonance_and_no_zero():
    result = stack(
        (1, {"eps": 2, **lorentz(0.02, 0.0513, 0)}), frequency=span(0.03, 0.08, 21), polarization="Hz"
    )
    found = result.quantity("resonance(eps_xx)"), result.quantity("zero(eps_xx)")
    assert [each.value for each in found] == pytest.approx([0.0513, 0.0513 * np.sqrt(1.01)], abs=1e-8)
    (resonance,) = of_kind(result, "resonance")
    assert resonance.quality[0] == np.inf


def test_the_mie_resonance_of_rods():
    """The reference is the peak of Im μ from cylindrical harmonics on a dense grid."""
    keys = {"inclusions": [rod(0.3, "600+12j")], "polarization": "Hz"}
    result = solved(lattice=SQUARE, frequency=span(0.03, 0.07, 21), **keys)
    (resonance,) = of_kind(result, "resonance")
    assert resonance.quantities == ("mu_zz",) and resonance.quality[0] == pytest.approx(600 / 12, rel=0.02)
    assert_at(resonance.start, 0.0520541, 2e-5)


@pytest.mark.parametrize(("index", "points"), [(3, 24), (1.02, 17)])
def test_a_quarter_wave_stack_has_its_gap_even_between_two_samples(index, points):
    """Yeh, Optical Waves in Layered Media: the half width is (2/π) asin((n - 1)/(n + 1)) of the centre."""
    high, centre = 1 / (1 + index), (1 + index) / (4 * index)
    layers = ((1 - high) / 2, 1), (high, index**2), ((1 - high) / 2, 1)
    keys = {"polarization": "Ez", "basis": {"directions": ["x"], "probes": []}}
    result = stack(*layers, frequency=span(0, 2.3 * centre, points), **keys)
    (gap,) = of_kind(result, "gap")  # the second one is closed
    for edge, sign in ((gap.start, -1), (gap.end, 1)):
        assert_at(edge, centre * (1 + sign * 2 / np.pi * np.arcsin((index - 1) / (index + 1))), 2e-3)


def test_a_lossy_medium_has_no_gap_where_its_wave_passes_the_zone_edge():
    found = features_of(stack((1, "4+0.2j"), frequency=span(0.1, 0.6, 21)))
    assert [feature.kind for feature in found] == ["quasi_static"]


def test_a_medium_of_wires_and_rings_has_its_negative_index_between_two_gaps():
    mu = {"mu": 1, **lorentz(0.44, 0.031, 1e-7)}
    medium = {"eps": 1, "drude": {"plasma": 0.0555, "damping": 1e-7}, "mu": mu}
    result = stack((1, medium), frequency=span(0.02, 0.07, 26))
    (band,) = of_kind(result, "negative_index", "n_xz")
    assert_at(band.start, 0.031, 2e-4)
    assert_at(band.end, 0.031 * 1.2, 1e-5)
    below, above = of_kind(result, "gap", "n_xz")
    assert np.isnan(below.start.error) and not band.is_aliased
    assert_at(above.end, 0.0555, 1e-5)


@pytest.mark.parametrize("rotation", [0, 30])
def test_a_crystal_is_hyperbolic_between_its_two_plasma_frequencies(rotation):
    first, second = ({"drude": {"plasma": plasma, "damping": 0.001}} for plasma in (0.0333, 0.0611))
    medium = {"eps": [first, second, second], "rotation": rotation}
    (band,) = of_kind(stack((1, medium), frequency=span(0.02, 0.08, 16)), "hyperbolic")
    assert_at(band.start, np.sqrt(0.0333**2 - 1e-6), 1e-5)
    assert_at(band.end, np.sqrt(0.0611**2 - 1e-6), 1e-5)


@pytest.mark.parametrize(("lowest", "points"), [(0, 15), (0.005, 15), (0.008, 120)])
def test_the_index_keeps_its_static_value_up_to_a_known_frequency(lowest, points):
    result = stack((1, lorentz(1, 0.2, 0)), frequency=span(lowest, 0.1, points))
    (band,) = of_kind(result, "quasi_static")
    assert_at(band.end, 0.2 * np.sqrt(1 - 1 / (2 * 1.01**2 - 1)), 1e-3)


def test_no_static_value_is_guessed_from_a_distant_band():
    assert not of_kind(stack((1, lorentz(1, 0.2, 0)), frequency=span(0.02, 0.04, 15)), "quasi_static")


def test_the_uncertainty_covers_the_truth_for_noisy_and_shifted_samples():
    """As a solver's error does, the samples' error moves the resonance, and adds noise."""
    rng, misses = np.random.default_rng(5), []
    for _ in range(40):
        f, centre = np.linspace(0.5, 1.5, rng.integers(15, 60)), rng.uniform(0.8, 1.2)
        damping, level = 10 ** rng.uniform(-2, -1), 10 ** rng.uniform(-6, -3)
        exact, moved = (
            np.sqrt(2 + f) + 0.3 / (c**2 - f**2 - 1j * damping * f) for c in (centre, centre * (1 + level))
        )
        noise = level * np.abs(exact) * (rng.normal(size=len(f)) + 1j * rng.normal(size=len(f))) / 3
        samples = Estimate.of(moved + noise, np.abs(moved - exact) + level * np.abs(exact))
        (peak,) = Curve(f, samples).peaks()
        assert peak.error < f[1] - f[0]
        misses.append(abs(peak.frequency - peak_of(centre, damping)) / peak.error)
    assert max(misses) < 3 and np.median(misses) > 0.05
