"""Every example converges, and shows the effect that its comments promise.

Most run at fewer frequencies than their files have, and the 3D ones without probes, which do not change ζ.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pytest

from whitneyhom import compare_slab, homogenize, load_cell
from whitneyhom.reading.examples import examples

FEM, SLOW = (pytest.mark.fem,), (pytest.mark.fem, pytest.mark.slow)
NO_PROBES = {"basis.probes": []}
X, Y, Z = range(3)


@dataclass(frozen=True)
class Example:
    """`check` asserts the effect in a result that meets `tolerance`; `overrides` make the run quick."""

    check: Callable
    tolerance: float
    marks: tuple = ()
    overrides: dict = field(default_factory=dict)


EXAMPLES = {}


def example(name, *settings):
    def register(check):
        EXAMPLES[name] = Example(check, *settings)
        return check

    return register


def solved(name, changes=None):
    """The example's result, which has converged."""
    case = EXAMPLES[name]
    overrides = case.overrides | {"tolerance": case.tolerance} | (changes or {})
    result = homogenize(load_cell(examples()[name], overrides), jobs=1)
    assert (result.status == "ok").all(), result.notes
    assert (result.indicators["discretization"] <= case.tolerance).all()
    return result


def margin(result, row, column):
    """(frequencies,): three times the estimated error of an entry of ζ, which the true error may not pass."""
    return 3 * result.columns["zeta_error"][:, row, column]


def assert_coupling(result, e_axis, h_axis):
    """E along one axis couples to H along the other, far beyond the numerical error, and reciprocally."""
    xi, eta = result.xi[:, e_axis, h_axis], result.eta[:, h_axis, e_axis]
    assert (np.abs(xi) > 3 * margin(result, e_axis, 3 + h_axis)).all()
    assert eta == pytest.approx(-xi, rel=0.1)


@example("rods", 1e-6)
def has_the_values_in_the_readme(result):
    assert result.zeta[0, [0, 1, 5], [0, 1, 5]] == pytest.approx([2.015925, 2.015925, 0.988738], abs=1e-6)


@example("wire-medium", 1e-6)
def has_a_plasma_frequency_between_its_middle_points(result):
    assert np.sign(result.epsilon[:, Z, Z].real).tolist() == [-1, -1, 1, 1]


@example("hexagonal-holes", 1e-6, FEM)
def has_the_mean_permittivity_along_the_holes_and_is_isotropic_across(result):
    air = np.pi * 0.3**2 / (3**0.5 / 2)
    static = result.epsilon[0].diagonal()
    assert static[Z] == pytest.approx(air + 12.1 * (1 - air))
    assert static[X] == pytest.approx(static[Y]) and 1 < static[X].real < 0.9 * static[Z].real


@example("multilayer", 1e-6)
def is_hyperbolic(result):
    assert (np.sign(result.epsilon.diagonal(axis1=1, axis2=2).real) == [1, -1, -1]).all()


@example("niobate-grating", 1e-6, (), {"wavelength": 2000})
def has_tilted_principal_axes(result):
    epsilon = result.epsilon[0].real
    assert epsilon[X, Y] < -0.01 and epsilon[Y, Y] > epsilon[X, X]


@example("ferrite-rods", 1e-6, (), {"frequency": ["6 GHz", "8 GHz"]})
def has_a_gyration_that_changes_sign_at_the_resonance(result):
    assert result.mu[:, X, Y] == pytest.approx(-result.mu[:, Y, X])
    assert result.mu[0, X, Y].imag < -0.1 and result.mu[1, X, Y].imag > 0.1


@example("graphene-ribbons", 1e-4, FEM, {"frequency": ["4 THz", "5.4 THz", "7 THz"]})
def has_a_plasmon_at_the_middle_frequency(result):
    below, peak, above = result.epsilon[:, Y, Y]
    assert peak.imag > 10 * max(below.imag, above.imag) > 0 and below.real > 2.3 > above.real


@example("mie-spheres", 1e-2, FEM, NO_PROBES)
def has_a_permeability_that_grows_toward_the_resonance(result):
    mu = result.mu[:, X, X].real
    assert 1 < mu[0] < mu[1] < 1.2 and mu[2] > 1.5


@example("gold-spheres", 2e-2, FEM, NO_PROBES)
def absorbs_most_at_the_plasmon(result):
    blue, green, red = result.epsilon[:, X, X].imag
    assert green > 2 * max(blue, red) > 0


@example("split-ring", 5e-2, SLOW, NO_PROBES)
@example("microwave-split-ring", 5e-2, SLOW, NO_PROBES)
def is_bianisotropic(result):
    assert_coupling(result, Y, Z)


@example("gold-ring", 5e-2, SLOW, NO_PROBES | {"basis.directions": ["x"], "wavelength": [2400, 1700]})
def has_a_coupling_that_changes_sign_at_the_resonance(result):
    assert_coupling(result, Y, Z)
    assert result.xi[:, Y, Z].imag.prod() < 0


@example("fishnet", 5e-2, SLOW, NO_PROBES | {"basis.directions": ["z"]})
def has_a_negative_permittivity_and_a_magnetic_response(result):
    assert result.epsilon[0, Y, Y].real < -1 - margin(result, Y, Y)[0]
    assert abs(result.mu[0, X, X] - 1) > 0.2 + margin(result, 3 + X, 3 + X)[0]


@example("rings-and-wire", 1e-2, (pytest.mark.slow,), NO_PROBES | {"frequency": "11.5 GHz"})
def is_double_negative_with_the_index_in_the_readme(result):
    assert result.epsilon[0, Y, Y].real < -margin(result, Y, Y)[0]
    assert result.mu[0, Z, Z].real < -margin(result, 3 + Z, 3 + Z)[0]
    forward = (result.directions[0] == (1, 0, 0)).all(axis=1)
    assert np.abs(result.k[0, forward, X] / result.frequency[0] - (-1.5 + 0.2j)).min() < 0.1


@example("elc", 1e-2, (pytest.mark.slow,), NO_PROBES | {"frequency": ["8 GHz", "10 GHz"]})
def has_an_electric_resonance_without_coupling(result):
    below, above = result.epsilon[:, Y, Y].real
    assert below > 5 and above < -margin(result, Y, Y)[1] and not result.xi[:, Y, Z].any()


@example("absorber", 1e-2, (), NO_PROBES | {"frequency": "10 GHz"})
def is_lossy_and_reflects_little_on_its_ground_plane(result):
    assert result.epsilon[0, X, X].imag > 0.5
    slab = compare_slab(load_cell(examples()["absorber"], {"frequency": "10 GHz"}), 1, real_only=True)
    assert slab.lattice.R.max() < 0.01


@example("woodpile", 1e-2, SLOW, NO_PROBES | {"wavelength": 10})
def is_uniaxial(result):
    epsilon = result.epsilon[0].diagonal().real
    assert epsilon[X] == pytest.approx(epsilon[Y], rel=1e-2) and epsilon[X] - 0.2 > epsilon[Z] > 2


@example("opal", 1e-2, SLOW, NO_PROBES | {"wavelength": "4000 nm"})
def is_within_the_hashin_shtrikman_bounds_for_74_percent_silica(result):
    assert 1.74 < result.epsilon[0, X, X].real < 1.78


@example("inverse-opal", 1e-2, SLOW, NO_PROBES | {"wavelength": "30 um"})
def is_within_the_hashin_shtrikman_bounds_for_18_percent_silicon(result):
    assert 1.5 < result.epsilon[0, X, X].real < 2.5


@example("helix", 5e-2, SLOW, NO_PROBES)
def has_a_chirality_that_changes_sign_with_the_handedness(result):
    assert_coupling(result, Z, Z)
    left = solved("helix", {"inclusions.0.handedness": "left"})
    assert left.xi[0, Z, Z] == pytest.approx(-result.xi[0, Z, Z], rel=0.1)


@example("gyroid", 1e-2, SLOW, NO_PROBES | {"frequency": "12 GHz"})
def keeps_its_static_index_up_to_the_highest_frequency(result):
    index = np.linalg.norm(result.k[0].real, axis=-1).mean() / result.frequency[0]
    assert 1 < index / np.sqrt(1.7578) < 1.003


def test_no_example_is_left_out():
    assert set(EXAMPLES) == set(examples())


@pytest.mark.parametrize("name", [pytest.param(name, marks=case.marks) for name, case in EXAMPLES.items()])
def test_an_example(name):
    EXAMPLES[name].check(solved(name))
