"""What the pictures of a run show. K and the band edges are from treams 0.4.7."""

import numpy as np
import pytest
from cells import rod
from plots.drawing import curves, draw, panel, run, shaded, words

from whitneyhom import InputError, read_result
from whitneyhom.plots.core import poles
from whitneyhom.plots.core.chart import DOUBLE_NEGATIVE, MARKS
from whitneyhom.plots.core.request import PlotRequest
from whitneyhom.plots.core.view import view_of
from whitneyhom.plots.run.waves import predicted_turns

pytestmark = pytest.mark.usefixtures("empty_folder")

PHYSICAL = {
    "lattice": {"type": "square", "a": "500 nm"},
    "inclusions": [rod("100 nm", 9.61)],
    "frequency": None,
}


@pytest.fixture(scope="module")
def spectrum(tmp_path_factory):
    name = tmp_path_factory.mktemp("plots") / "crystal"
    run(name, frequency={"from": 0, "to": 0.42, "points": 22}, polarization="both")
    return f"{name}.h5"


def test_curves_hold_the_stored_values_in_rising_order():
    result = run(frequency=[0.2, 0, 0.1], inclusions=[rod(0.3, "9+2j")])
    figure = draw()
    for label, values in (("ε", result.epsilon[[1, 2, 0], 0, 0]), ("μ", result.mu[[1, 2, 0], 2, 2])):
        (real,), (imaginary,) = curves(panel(figure, label)), curves(panel(figure, label), "--")
        np.testing.assert_array_equal(real[:, 0], [0, 0.1, 0.2])
        np.testing.assert_allclose(real[:, 1] + 1j * imaginary[:, 1], values, atol=1e-8)
    assert "ε$_{xx}$ = ε$_{yy}$" in words(figure) and "coupling" not in words(figure)


def test_a_gap_is_marked_for_its_own_polarization_and_so_is_the_negative_band(spectrum):
    hz, ez = (panel(draw(spectrum), "ε", number) for number in (0, 1))
    gap, negative = MARKS["zone_edge_gap"][0], MARKS[DOUBLE_NEGATIVE][0]
    assert shaded(hz, gap) == []
    np.testing.assert_allclose(shaded(ez, gap), [(0.21, 0.29)])
    np.testing.assert_allclose(shaded(hz, negative), [(0.33, 0.41)])


def test_failed_and_unconverged_points_are_marked_and_the_rest_drawn():
    result = run(frequency=[0.05, 0.1, 0.15, 0.2])
    result.status[1:3] = "failed", "unconverged"
    result.zeta[1] = result.k[1] = np.nan
    result.polarizations[1] = ""
    result.save("cell.h5")
    axes = panel(draw(), "ε")
    np.testing.assert_allclose(shaded(axes, MARKS["failed"][0]), [(0.075, 0.125)])
    np.testing.assert_allclose(shaded(axes, MARKS["unconverged"][0]), [(0.125, 0.175)])
    assert curves(axes)[0][:, 0].tolist() == [0.05, 0.15, 0.2]
    assert "failed" in words(draw(kind="bands")) and "failed" in words(draw(kind="indicators"))
    with pytest.raises(InputError, match="every point to be drawn failed"):
        draw(at={"frequency": "0.1"})


def test_a_pole_is_cut_and_broken_and_a_damped_resonance_is_kept_whole():
    x = np.linspace(0, 1, 400)
    pole, damped = 1 + 0.1 / (0.5 - x), 1 + 0.1 / (0.5 - x - 0.006j)
    low, high = poles.extent([pole])
    assert pole.min() / 10 < low < -1 and 2 < high < pole.max() / 10
    assert poles.extent([damped.imag]) == (damped.imag.min(), damped.imag.max())
    assert poles.extent([np.exp(12 * x)])[1] == np.exp(12)
    assert np.flatnonzero(np.isnan(poles.broken(x, pole, x < 0)[1])).tolist() == [200]
    assert np.isfinite(poles.broken(x, damped.real, x < 0)[1]).all()


def band_points(figure, number):
    """{frequency: K} of the true and of the predicted waves."""
    imaginary, real = figure.axes[2 * number : 2 * number + 2]
    return [
        dict(zip(re.get_ydata().round(6), re.get_xdata() + 1j * im.get_xdata(), strict=True))
        for re, im in zip(real.lines, imaginary.lines, strict=True)
    ]


def test_bands_show_the_true_and_the_predicted_wave_numbers(spectrum):
    figure = draw(spectrum, "bands")
    assert "Hz waves along x, y" in words(figure)
    for band in band_points(figure, 0):
        found = [band[f] for f in (0, 0.1, 0.38, 0.42)]
        np.testing.assert_allclose(found, [0, 0.134117448, 0.359930906, 0.086140761j], atol=1e-4)
    assert band_points(figure, 1)[0][0.2] == pytest.approx(0.463252069, abs=1e-4)


def test_predicted_bands_come_from_the_matrix_alone():
    result = run(frequency=[0.05, 0.1], basis={"directions": ["x"]})
    result.zeta[:, 1, 1] *= 4
    result.save("cell.h5")
    true, predicted = band_points(draw(kind="bands"), 0)
    assert predicted[0.1] == pytest.approx(2 * true[0.1], abs=1e-4)


def test_a_diagonal_band_in_vacuum_is_the_light_line():
    run(frequency=[0.1, 0.3], inclusions=[], basis={"directions": ["x", "y", [1, -1]]})
    figure = draw(kind="bands")
    assert "along [1, -1]" in words(figure)
    assert band_points(figure, 1)[0] == pytest.approx({0.1: 0.1, 0.3: 0.3}, abs=1e-4)


def test_the_band_of_a_wire_medium_does_not_start_from_zero():
    run(frequency=[0, 0.2], inclusions=[rod(0.05, "pec")], polarization="Ez")
    true, _ = band_points(draw(kind="bands"), 0)
    assert np.isnan(true[0]) and true[0.2] == pytest.approx(0.231860694j, abs=1e-4)


def test_a_chiral_medium_splits_its_two_waves():
    zeta = np.kron([[4, 0.3j], [-0.3j, 1]], np.eye(3))
    found = predicted_turns(zeta, np.array([0, 0.6, 0.8]), 0.1, np.array([0.24, 0.16]))
    np.testing.assert_allclose(found, [0.23, 0.17])


def test_the_physical_axis_has_the_normalized_one_opposite():
    run(**PHYSICAL, wavelength=["4000 nm", "5000 nm", "10000 nm"])
    figure = draw()
    figure.draw_without_rendering()
    top = panel(figure, "ε")
    assert panel(figure, "μ").get_xlabel() == "wavelength (µm)" and top.get_xlim() == (4, 10)
    (second,) = top.child_axes
    assert second.get_xlabel() == "a/λ₀"
    assert second.transData.transform((0.1, 0))[0] == pytest.approx(top.transData.transform((5, 0))[0])
    for name, text in (("frequency", "0.1"), ("wavelength", "5 um"), ("frequency", "59.9585THz")):
        assert "wavelength = 5 µm (a/λ₀ = 0.1)" in words(draw(at={name: text}))


def test_a_swept_lattice_constant_leaves_one_spectral_axis_until_it_is_fixed():
    run(**PHYSICAL, wavelength=["4000 nm", "5000 nm", "6000 nm"], sweep={"lattice.a": ["400 nm", "500 nm"]})
    assert "a/λ₀" not in words(draw()) and "lattice.a = 400 nm" in words(draw())
    assert "a/λ₀ = 0.08" in words(draw(at={"a": "0.4um", "wavelength": "5000nm"}))
    with pytest.raises(InputError, match="has no unit"):
        draw(at={"frequency": "0.1"})


def test_slices_families_and_maps_pick_the_right_points():
    sweep = {"inclusions.0.radius": [0.3, 0.1, 0.2], "host": [1, 2], "inclusions.0.material": ["pec", 4]}
    eps = run(frequency=[0.05, 0.02], sweep=sweep).epsilon[..., 0, 0].real
    label, at = "ε$_{xx}$ = ε$_{yy}$", {"material": "4", "frequency": "0.02"}
    family = curves(panel(draw(at=at), label))
    np.testing.assert_allclose([curve[:, 1] for curve in family], eps[[1, 2, 0], :, 1, 1].T)
    figure = draw(at={"material": "pec", "host": "2"}, against=("frequency", "radius"))
    np.testing.assert_allclose(figure.axes[0].collections[0].get_array(), eps[[1, 2, 0], 1, 0, ::-1])
    figure = draw(at={"host": "1", "radius": "0.2", "frequency": "0.05"})
    assert [tick.get_text() for tick in panel(figure, "μ").get_xticklabels()] == ["pec", "4"]
    request = PlotRequest(at={"radius": "0.21"})
    view = view_of(read_result("cell.h5").layout, request)
    assert [d.name for d in view.free] == ["frequency", "inclusions.0.material"]
    assert "nearest is inclusions.0.radius = 0.2" in request.remarks[0] and "host = 1" in request.remarks[1]


def test_one_point_is_its_matrix_with_undetermined_entries_left_blank():
    run(frequency=0.24959, tolerance=1e-6)
    cells = np.reshape([text.get_text() for text in draw().axes[0].texts[:36]], (6, 6))
    assert float(cells[0, 0]) == pytest.approx(2.015925, abs=2e-6)
    assert (cells[0, 1], cells[2, 2], cells[5, 5][:7]) == ("0", "–", "0.98873")


def test_pointwise_maps_lie_the_right_way_round():
    result = run(frequency=0.2)
    mesh = draw(kind="pointwise", entry=("xi_yz",)).axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), result.pointwise[0, :, :, 0, 1, 5].imag, atol=1e-8)
    np.testing.assert_allclose(mesh.get_coordinates()[-1, 0], (0.5, -0.5))


def test_indicators_are_the_stored_ones(spectrum):
    stored = read_result(spectrum).indicators["out_of_basis"]
    (curve,) = curves(panel(draw(spectrum, "indicators"), "out_of_basis"))
    np.testing.assert_allclose(curve[:, 1], stored[np.isfinite(stored)], atol=1e-11)
