"""The best ζ at each frequency: how good it is, whether its stated error holds, and what form it keeps."""

import numpy as np
import pytest
from cells import CRYSTAL, rod
from numpy.testing import assert_allclose
from slabs import study

from whitneyhom import compare_slab, fit_medium
from whitneyhom.api import medium_errors
from whitneyhom.results.fits.result import largest

PAPER = {"frequency": 0.24959, "polarization": "Hz"}
HZ = np.ix_([0, 1, 5], [0, 1, 5])
GRATING = {
    "unit": "nm",
    "layers": [{"thickness": t, "material": eps} for t, eps in ((55, 2.085), (110, 12.11), (55, 2.085))],
    "wavelength": 1550,
    "polarization": "Hz",
}


def stack(*materials, **keys):
    return {"layers": [{"thickness": 1, "material": material} for material in materials], **keys}


def airy_p(zeta, frequency, thickness, angles):
    """r and t of Hz for a diagonal medium in vacuum."""
    sines, (across, along, *_, mu) = np.sin(np.radians(angles)), zeta.diagonal()
    kx = np.sqrt(along * (mu - sines**2 / across) + 0j)
    ratio, phase = kx / along / np.sqrt(1 - sines**2), np.exp(2j * np.pi * frequency * kx * thickness)
    fresnel = (1 - ratio) / (1 + ratio)
    return np.array([fresnel * (1 - phase**2), (1 - fresnel**2) * phase]) / (1 - (fresnel * phase) ** 2)


@pytest.mark.parametrize(
    ("cell", "mu", "least"),
    [
        (study(CRYSTAL, **PAPER), True, 0.045),
        (study(CRYSTAL, **PAPER), False, 0.062),
        (study(CRYSTAL, frequency=0.38, polarization="Hz"), True, 0.25),
        (GRATING, True, 0.060),
    ],
)
def test_the_error_is_as_small_as_a_separate_search_found(cell, mu, least):
    """That search had its own multipole and transfer-matrix solvers, and saw every thickness."""
    fit = fit_medium(cell, (0, 30), mu=mu)
    assert 0.7 * least < fit.error < 1.15 * least and fit.bulk_error > 3 * fit.error
    assert (fit.zeta[0, 5, 5] == 1) == (not mu) and fit.zeta[0, 1, 1].real * fit.bulk_zeta[0, 1, 1].real > 0


def test_the_stated_error_holds_at_other_angles_by_airys_formula():
    cell, angles = study(CRYSTAL, **PAPER), np.arange(0, 30.1, 2.5)
    fit, errors = fit_medium(cell, (0, 30)), []
    for layers in range(1, 11):
        real = compare_slab(cell, layers, angles, real_only=True).lattice
        errors.append(np.abs(airy_p(fit.zeta[0], 0.24959, layers, angles) - [real.r.ravel(), real.t.ravel()]))
    assert np.max(errors) == pytest.approx(fit.error, rel=0.03)


def test_the_search_does_not_see_the_slabs_that_test_it(monkeypatch):
    from whitneyhom.jobs.fit import solving

    cell, finish = study(CRYSTAL, frequency=[0.1, 0.11], polarization="Hz"), solving.finish
    honest = fit_medium(cell, (0, 20))

    def with_false_slabs(study, use, slabs):
        from whitneyhom.results.table import Table

        table = Table.collect(slabs)
        real = table.columns["amplitudes"]
        real[:, 1] += 0.5
        real[:, 0, ~np.outer(use.seen_angles, use.seen_layers)] += 0.5
        return finish(study, use, table)

    monkeypatch.setattr(solving, "finish", with_false_slabs)
    misled = fit_medium(cell, (0, 20))
    assert_allclose(misled.zeta, honest.zeta, rtol=0, atol=0)
    assert honest.error < 0.01 and misled.error == misled.medium().unseen_error == pytest.approx(
        0.5, abs=0.01
    )


@pytest.mark.parametrize("layers", [(1, 4), 300])
@pytest.mark.parametrize("back", [1, 2.25, "pec"])
def test_a_homogeneous_material_is_recovered_from_any_slab(layers, back):
    material = {"eps": [2, "3+0.01j", 4], "mu": [1.2, 1.1, 0.9]}
    fit = fit_medium(stack(material, frequency=0.1, incidence={"back": back}), (0, 40), layers)
    assert_allclose(fit.zeta[0], np.diag([2, 3 + 0.01j, 4, 1.2, 1.1, 0.9]), atol=1e-5)
    assert fit.error < 1e-4


def test_the_medium_is_in_the_cells_axes_whatever_the_surface():
    tensor = [[3, 0.4, 0.2], [0.4, 2, 0], [0.2, 0, 4]]
    fit = fit_medium(stack({"eps": tensor}, frequency=0.1, incidence={"azimuth": 30}), (-30, 30), (1, 2))
    assert_allclose(fit.zeta[0, :3, :3], tensor, atol=1e-5)
    turned = fit_medium(study(rod(0.3, 6), **PAPER, incidence={"normal": "y"}), (0, 30), (1, 3))
    plain = fit_medium(study(rod(0.3, 6), **PAPER), (0, 30), (1, 3))
    assert_allclose(turned.zeta[0].diagonal()[[1, 0, 5]], plain.zeta[0].diagonal()[[0, 1, 5]], atol=1e-3)


def test_a_lossless_symmetric_cell_gets_a_real_diagonal_medium():
    block = fit_medium(study(CRYSTAL, **PAPER), (0, 30), (1, 3)).zeta[0][HZ]
    assert_allclose(block, np.diag(block.diagonal().real), atol=1e-12)


def test_a_lopsided_cell_gets_a_reciprocal_coupling_and_needs_it():
    fit = fit_medium(stack(9, 1, frequency=0.08, polarization="Hz"), (0, 20), (1, 4))
    zeta = fit.zeta[0]
    assert abs(zeta[1, 5]) > 0.1
    assert_allclose([zeta[1, 5] + zeta[5, 1], zeta[1, 5].real, zeta[0, 1], zeta[0, 5]], 0, atol=1e-12)
    assert largest(medium_errors(fit, fit.zeta)) == fit.error
    assert largest(medium_errors(fit, fit.zeta * np.eye(6))) > 10 * fit.error


def test_a_biased_cell_gets_a_lossless_medium_that_is_not_reciprocal():
    biased = {"eps": [[4, "1j", 0], ["-1j", 4, 0], [0, 0, 4]]}
    fit = fit_medium(stack(1, biased, 1, frequency=0.1, polarization="Hz"), (-30, 30), (1, 4))
    block = fit.zeta[0][HZ]
    assert_allclose(block, block.conj().T, atol=1e-12)
    assert abs(block[0, 1].imag) > 0.05 and fit.error < 0.01


def test_normal_incidence_leaves_the_normal_entries_to_the_bulk():
    fit = fit_medium(study(CRYSTAL, frequency=0.2))
    assert fit.medium().from_bulk == ("epsilon_xx", "mu_xx") and not fit.medium().undetermined
    assert_allclose(fit.zeta[0, [0, 3], [0, 3]], fit.bulk_zeta[0, [0, 3], [0, 3]], atol=1e-12)
    assert abs(fit.zeta[0, 1, 1] - fit.bulk_zeta[0, 1, 1]) > 1e-3


def test_a_fit_needs_no_entry_of_the_bulk():
    cell = study(CRYSTAL, **PAPER, basis={"directions": ["x"]})
    oblique, normal = fit_medium(cell, (0, 30)), fit_medium(cell)
    assert oblique.error == pytest.approx(0.045, rel=0.05) and oblique.status.item() == "ok"
    assert np.isnan(oblique.columns["bulk_errors"][0, 0, 1:]).all()
    assert "epsilon_xx" in normal.medium().undetermined and normal.error < 0.01


@pytest.mark.slow
def test_a_table_is_smooth_and_can_be_interpolated():
    band = {"from": 0.17, "to": 0.25, "points": 41}
    fit = fit_medium(study(CRYSTAL, frequency=band, polarization="Hz"), (0, 30))
    assert np.abs(np.diff(fit.zeta[:, [0, 1, 5], [0, 1, 5]], 2, axis=0)).max() < 0.004
    at, between = fit.columns["error"], fit.columns["between_error"]
    assert (between[:-1] < 1.1 * np.maximum(at[1:], at[:-1])).all() and at[-1] < 0.048


def test_the_order_of_the_frequencies_makes_no_difference():
    rising, mixed = (
        fit_medium(study(CRYSTAL, frequency=band, polarization="Hz"), layers=(1, 3))
        for band in ([0.1, 0.12, 0.14, 0.16], [0.14, 0.1, 0.16, 0.12])
    )
    assert_allclose(mixed.errors, rising.errors[[2, 0, 3, 1]], atol=1e-6)


def test_above_a_weak_bragg_gap_the_medium_takes_the_unfolded_wave_and_says_so():
    fit = fit_medium(stack(2, 2.4, 2, frequency=0.5, polarization="Ez"), (0, 30), (1, 5))
    assert fit.error < 0.03 and fit.zeta[0, 2, 2].real > 0 and fit.zeta[0, 4, 4].real > 0
    assert "beyond the zone's edge" in fit.medium().verdict[-1]


def test_adapting_to_one_slab_gives_what_was_released():
    result = compare_slab(study(CRYSTAL, **PAPER), 5, [0, 15, 30, 45, 60], adapt=True)
    assert_allclose(result.zeta[0].diagonal()[[0, 1, 5]], [1.79637542, 1.89522556, 1.03708281], atol=1e-6)


@pytest.mark.fem
def test_a_cell_that_needs_a_mesh_is_fitted():
    ellipse = {"shape": "ellipsoid", "semi_axes": [0.4, 0.2], "material": "8+0.4j", "rotation": 30}
    fit = fit_medium(study(ellipse, frequency=0.15, polarization="Hz", tolerance=1e-3), (-20, 20), (1, 4))
    assert fit.error < min(0.02, fit.bulk_error / 2) and fit.status.item() == "ok"
    assert fit.zeta[0, 0, 1] == pytest.approx(fit.zeta[0, 1, 0]) and fit.zeta[0, 0, 1].real > 0.1
