"""Designs of static laminates, whose ε is exact: the mean along the layers, the harmonic mean across them."""

import math
import random

import numpy as np
import pytest

from whitneyhom import InputError, WhomError, design, homogenize
from whitneyhom.inverse import model

LAMINATE = {
    "parameters": {"t": 0.4, "e": 10},
    "layers": [{"thickness": "t", "material": "e"}, {"thickness": "1 - t", "material": 1}],
    "frequency": 0,
}
SHARE = {"t": (0.05, 0.95)}


def along(t, e=10):
    return 1 + t * (e - 1)


def across(t, e=10):
    return 1 / (t / e + 1 - t)


def test_one_parameter_with_its_sensitivity_and_spread():
    (found,) = design(LAMINATE, SHARE, {"eps_xx": across(0.7)}, spread={"t": 0.01, "e": "10%"})
    assert found.status == "ok"
    assert found.parameters["t"] == pytest.approx(0.7, abs=1e-7)
    assert found.sensitivities["eps_xx"]["t"] == pytest.approx(0.9 * across(0.7) ** 2, rel=1e-4)
    assert found.spread["eps_xx"] == pytest.approx((across(0.69, 9), across(0.71, 11)), rel=1e-6)


@pytest.mark.parametrize("difference", [3, 4.6752])
def test_both_solutions_are_given_and_the_nearer_first(difference):
    """The anisotropy peaks at 4.67544, so the second pair lies between two samples of the scan."""
    roots = np.roots([8.1, -8.1 - 0.9 * difference, difference])
    found = design(LAMINATE, SHARE, {"eps_yy - eps_xx": difference})
    assert [each.parameters["t"] for each in found] == pytest.approx(sorted(roots), abs=2e-5)


def test_a_target_above_a_peak_gives_the_peak():
    found = design(LAMINATE, SHARE, {"eps_yy - eps_xx": 5})
    peak = (1 - math.sqrt(0.1)) / 0.9
    assert [each.status for each in found] == ["unreachable"]
    assert found[0].parameters["t"] == pytest.approx(peak, abs=2e-3)
    extremes = [along(t) - across(t) for t in (0.05, peak)]
    assert found.reachable["eps_yy - eps_xx"] == pytest.approx(extremes, rel=1e-5)


def test_a_pole_is_no_solution():
    """With ε = -2 the harmonic mean has a pole at t = 2/3, and no value between -2 and 1."""
    missed, met = design(LAMINATE, SHARE, {"eps_xx": [-1, -20]}, overrides={"e": -2})
    assert (missed.status, missed.parameters["t"]) == ("unreachable", 0.95)
    assert any("At t = 0.6666" in note and "jumps" in note for note in missed.notes)
    assert (met.status, met.parameters["t"]) == ("ok", pytest.approx(0.7, abs=1e-7))


def test_the_search_goes_around_cells_that_are_refused():
    found = design(LAMINATE, {"t": (-1, 2.2)}, {"eps_yy": along(0.999)})
    assert found[0].parameters["t"] == pytest.approx(0.999, abs=1e-6)
    assert "layers.0.thickness" in found.notes[0]
    with pytest.raises(WhomError, match="None of the .* not positive"):
        design(LAMINATE, {"t": (2, 3)}, {"eps_yy": 2})


def test_a_wide_range_is_searched_in_equal_ratios():
    (found,) = design(LAMINATE, {"e": (0.01, 1e6)}, {"eps_xx": across(0.4, 0.03)})
    assert found.parameters["e"] == pytest.approx(0.03, rel=1e-6)
    assert found.sensitivities["eps_xx"]["e"] == pytest.approx(
        0.4 * (across(0.4, 0.03) / 0.03) ** 2, rel=1e-3
    )


def test_two_parameters_for_a_table_of_two_targets():
    shares = np.array([0.3, 0.5, 0.8])
    targets = {"eps_yy": along(shares, 6), "eps_xx": across(shares, 6)}
    found = design(LAMINATE, {"t": (0.05, 1.3), "e": (2, 20)}, targets).to_xarray()
    assert found.parameters.sel(parameter="t").values == pytest.approx(shares, abs=1e-5)
    assert found.parameters.sel(parameter="e").values == pytest.approx(6, abs=1e-4)
    assert found.sensitivities.sel(quantity="eps_yy", parameter="e").values == pytest.approx(shares, rel=1e-4)


def test_targets_that_contradict_each_other():
    """The harmonic mean is never above the arithmetic one."""
    (found,) = design(LAMINATE, SHARE | {"e": (2, 20)}, {"eps_yy": 2, "eps_xx": 3})
    assert found.status == "unreachable"
    assert found.parameters["t"] == 0.95
    assert found.reached["eps_xx"] < found.reached["eps_yy"] < 3


def test_more_parameters_than_targets():
    found = design(LAMINATE, SHARE | {"e": (2, 20)}, {"eps_yy": 5})
    t, e = found[0].parameters.values()
    assert along(t, e) == pytest.approx(5, rel=1e-6)
    assert abs(t - 0.4) < 0.1 and "many designs" in found.notes[0]


@pytest.mark.parametrize("is_costly", [False, True])
def test_noise_gives_no_further_solution_and_no_wrong_slope(monkeypatch, is_costly):
    exact, error = model._reading, 0.004

    def noisy(*arguments):
        value, _ = exact(*arguments)
        return value + random.Random(value).uniform(-error, error), error

    monkeypatch.setattr(model, "_reading", noisy)
    monkeypatch.setattr(model, "_COSTLY_SECONDS", 0 if is_costly else math.inf)
    shares = np.linspace(0.2, 0.7, 6)
    found = design(LAMINATE, SHARE, {"eps_xx": across(shares)}, overrides={"tolerance": 0.01})
    assert [each.status for each in found] == ["ok"] * 6
    assert [across(each.parameters["t"]) for each in found] == pytest.approx(across(shares), abs=2 * error)
    slopes = [each.sensitivities["eps_xx"]["t"] for each in found]
    assert slopes == pytest.approx(0.9 * across(shares) ** 2, rel=0.1)
    assert found.solves < 45


@pytest.mark.slow
@pytest.mark.parametrize("costly_seconds, slope_error", [(math.inf, 0.01), (0, 0.05)])
def test_the_wavelength_of_a_zero(monkeypatch, costly_seconds, slope_error):
    """A thin stack with a Drude metal has ε = 0 along its layers at λ = λp √(1 + 2 (1 - t) / t)."""
    monkeypatch.setattr(model, "_COSTLY_SECONDS", costly_seconds)
    metal = {"drude": {"plasma": f"{299792.458 / 200} THz", "damping": "0.01 THz"}}
    stack = {
        "unit": "nm",
        "parameters": {"d": 0.2},
        "layers": [{"thickness": "d", "material": metal}, {"thickness": "1 - d", "material": 2}],
        "wavelength": {"from": 450, "to": 750, "points": 7},
    }
    found = design(stack, {"d": ("1 Å", "0.6 nm")}, {"zero(eps_zz)": "0.6 um"}, overrides={"tolerance": 1e-4})
    assert found.units == {"d": "", "zero(eps_zz)": "um"}
    assert found[0].parameters["d"] == pytest.approx(0.2, abs=1e-4)
    assert found[0].sensitivities["zero(eps_zz)"]["d"] == pytest.approx(-0.2 / 3 / 0.2**2, rel=slope_error)


def test_a_frequency_is_picked_from_a_band_while_the_period_varies():
    rods = {
        "lattice": {"type": "square", "a": "3 mm"},
        "inclusions": [{"shape": "cylinder", "radius": "1 mm", "material": 4}],
        "frequency": ["5 GHz", "8 GHz"],
    }
    (found,) = design(rods, {"lattice.a": (2.5, 5)}, {"n_xz@10GHz": 1.3})
    solved = homogenize(rods, {"lattice.a": f"{found.parameters['lattice.a']} mm", "frequency": "10 GHz"})
    assert solved.quantity("n_xz").value.real == pytest.approx(1.3, abs=1e-6)
    with pytest.raises(InputError, match="2 frequencies; pick one"):
        design(rods, {"lattice.a": (2.5, 5)}, {"n_xz": 1.3})


def test_a_fill_takes_no_solve():
    spheres = {"lattice": "cubic", "inclusions": [{"shape": "sphere", "radius": 0.2, "material": 4}]}
    found = design(spheres | {"frequency": 0.1}, {"inclusions.0.radius": (0.1, 0.49)}, {"fill": 0.25})
    assert found[0].parameters["inclusions.0.radius"] == pytest.approx(
        (3 / 16 / math.pi) ** (1 / 3), rel=1e-3
    )
    assert found.solves == 0


@pytest.mark.fem
@pytest.mark.slow
def test_finite_elements_give_rayleighs_radius():
    """Rayleigh's series gives ε = 1.771612 at r = 0.33, with a slope of 6.552."""
    rods = {"lattice": "square", "inclusions": [{"shape": "cylinder", "radius": 0.2, "material": 9.61}]}
    options = {"frequency": 0, "engine": "fem", "tolerance": 1e-5}
    (found,) = design(rods | options, {"inclusions.0.radius": (0.05, 0.45)}, {"eps_xx": 1.771612})
    assert found.parameters["inclusions.0.radius"] == pytest.approx(0.33, abs=1e-5)
    assert found.sensitivities["eps_xx"]["inclusions.0.radius"] == pytest.approx(6.552, rel=0.02)
