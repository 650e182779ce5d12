"""Stacks of many layers, whose waves along the layers are picked out by Arnoldi's iteration."""

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from slabs import film_table

from whitneyhom import compare_slab
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.reading.load import parse_cell
from whitneyhom.waves.layers import modes


def stack(thicknesses, materials, **keys):
    layers = [
        {"thickness": float(thickness), "material": materials[i % len(materials)]}
        for i, thickness in enumerate(thicknesses)
    ]
    return parse_cell(yaml.safe_dump({"layers": layers, **keys}))


def solved(study):
    built = study.cell()
    return Homogenizer(built).point(built.frequencies[0])


def test_a_repeated_period_has_the_waves_of_one_period():
    keys = {"materials": [2.1, "6+0.1j", 2.1], "wavelength": 30, "basis": {"probes": []}}
    one, many = (solved(stack([1, 2, 1] * count, **keys)) for count in (1, 40))
    along = one.directions[:, 1] != 0
    assert_allclose(many.k[along] / 40, one.k[along], atol=1e-8)
    assert_allclose(many.zeta[[0, 3], [0, 3]], one.zeta[[0, 3], [0, 3]], rtol=1e-6)


@pytest.mark.parametrize(
    ("materials", "count", "frequency"),
    [
        ([2.1, 6], 30, 2),
        ([5, "-20+1j"], 30, 0.5),
        ([2.1, "-3000+500j"], 24, 0.4),
        ([2.5, {"eps": [[5, 0, 0], [0, 5, "1j"], [0, "-1j", 5]]}], 14, 0.8),
    ],
    ids=["dielectric", "plasmons", "steep", "gyrotropic"],
)
def test_the_search_finds_what_a_dense_solve_does(materials, count, frequency, monkeypatch):
    thicknesses, searched, search = (
        np.random.default_rng(1).uniform(1, 3, count),
        [],
        modes.launched_eigenpairs,
    )
    study = stack(thicknesses, materials, frequency=frequency, basis={"probes": []}, tolerance=1e-4)
    monkeypatch.setattr(modes, "launched_eigenpairs", lambda *a: searched.append(search(*a)) or searched[-1])
    found = solved(study)
    assert searched and all(searched)
    monkeypatch.setattr(modes, "SIZES", [np.inf])
    monkeypatch.setattr(modes, "_LARGEST_DENSE", np.inf)
    dense = solved(study)
    assert_allclose(found.k, dense.k, atol=1e-7)
    assert_allclose(found.zeta, dense.zeta, rtol=1e-5, atol=1e-6)


def test_a_thick_stack_has_an_exact_slab_and_says_which_entries_it_lacks():
    thicknesses = np.random.default_rng(2).uniform(1, 3, 80)
    study = stack(thicknesses, [2.1, 2.4], frequency=40, polarization="Ez", tolerance=1e-8)
    result = compare_slab(study, 1, angles=[0, 40])
    films = [([2.1, 2.4][i % 2], 1, share) for i, share in enumerate(thicknesses / thicknesses.sum())]
    r, t = film_table(films, 40, [0, 40])
    assert_allclose([result.lattice.r.ravel(), result.lattice.t.ravel()], [r[:, 0], t[:, 0]], atol=1e-7)
    assert result.error.ravel()[0] < 1e-6
    point = solved(study)
    assert np.isnan(point.zeta[3, 3]) and any("along y, the period is so many" in n for n in point.notes)


def test_a_mirror_of_many_layers_keeps_the_digits_of_its_transmission():
    """Of N quarter-wave pairs in vacuum, |t| = 2/(ρᴺ + ρ⁻ᴺ), with ρ the ratio of the indices."""
    result = compare_slab(stack([1 / 8, 1 / 4] * 60, [4, 1], wavelength=1, polarization="Ez"), 1)
    assert abs(result.lattice.t.item()) == pytest.approx(2 / 2.0**60, rel=1e-5, abs=0)


def test_a_period_of_many_wavelengths_diffracts_nothing():
    """A cell of this width would have 20,000 orders. The plate is a whole number of half waves thick."""
    result = compare_slab(stack([1], [{"eps": [3, 4, 2.25]}], frequency=80, incidence={"azimuth": 90}), 1)
    assert_allclose(abs(result.lattice.t), 1, atol=1e-5)
