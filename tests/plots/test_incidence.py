"""The pictures at an angle of incidence, and of errors."""

from dataclasses import replace

import numpy as np
import pytest
from cells import rod
from plots.drawing import cell_file, curves, draw, panel, run, words

from whitneyhom import InputError, compare_slab, slab_fields

pytestmark = pytest.mark.usefixtures("empty_folder")
ANGLES = [-40, 0, 20, 60]
SWEEP = {"incidence.angle": ANGLES}


@pytest.mark.parametrize("normal", ["x", "y"])
def test_the_contour_of_a_uniaxial_medium_is_its_ellipse(normal):
    run(inclusions=[], host={"eps": [2, 5, 1]}, incidence={"normal": normal}, sweep=SWEEP)
    along, across = (2, 5) if normal == "x" else (5, 2)
    lines = draw(kind="isofrequency").axes[0].lines
    assert [line.get_linestyle() for line in lines] == ["-", "-", "None", "None"]
    for k_n, k_t in (line.get_data() for line in lines):
        np.testing.assert_allclose(k_t, 0.1 * np.sin(np.radians(ANGLES)), atol=1e-12)
        np.testing.assert_allclose(k_n**2 / across + k_t**2 / along, 0.1**2, rtol=1e-6)


def test_the_crystal_leaves_its_local_matrix_as_the_angle_grows():
    result = run(frequency=0.24959, sweep=SWEEP)
    axes = panel(draw(entry=("eps_yy",)), "ε")
    np.testing.assert_allclose(curves(axes)[0].T, [ANGLES, result.epsilon[:, 0, 1, 1].real])
    (local,) = (line.get_ydata() for line in axes.lines if line.get_linestyle() == ":")
    np.testing.assert_allclose(local, result.epsilon[1, 0, 1, 1].real, rtol=1e-3)
    real, rings = draw(kind="bands").axes[1].lines
    misses = np.abs(real.get_xdata() - rings.get_xdata())
    assert real.get_xdata()[1] == pytest.approx(0.352374965, abs=1e-4)  # from treams 0.4.7
    assert misses[1] < 1e-4 < 1e-3 < misses[3]
    assert "next_wave" in words(draw(kind="indicators"))


def test_a_contour_needs_angles():
    run(incidence={"angle": 30})
    assert "at 30°" in words(draw())
    with pytest.raises(InputError, match="sweep of the angle"):
        draw(kind="isofrequency")


def test_each_model_of_a_slab_has_its_curve():
    slab = compare_slab(cell_file(frequency=0.24959, polarization="Hz"), 2, ANGLES, non_local=True)
    slab.save("cell.h5")
    axes = panel(draw(), "reflectance R")
    drawn = [line.get_ydata() for line in axes.lines if line.get_marker() == "o"]
    np.testing.assert_allclose(drawn, [response.R[0, :, 0] for response in slab.responses.values()])
    assert len(drawn) == 4


def test_a_half_space_has_fresnels_reflectance_and_nothing_behind():
    name = cell_file(inclusions=[], host=4, polarization="Ez")
    compare_slab(name, np.inf, [0, 30]).save("cell.h5")
    figure = draw()
    assert curves(panel(figure, "reflectance R"))[0][0, 1] == pytest.approx(1 / 9)
    assert "a half-space" in words(figure) and "transmittance" not in words(figure)
    slab_fields(name, np.inf, grid=8).save("cell.h5")
    assert [line.get_xdata()[0] for line in draw().axes[0].lines] == [0]


def test_a_profile_shades_the_rods_and_the_substrate_in_the_slabs_axes():
    name = cell_file(inclusions=[rod(0.1, 6, center=[0, 0.25])], incidence={"normal": "y", "back": 2})
    slab_fields(name, 1, grid=40).save("cell.h5")
    figure = draw(kind="profile")
    paths = (shade.get_paths()[0].vertices for shade in figure.axes[0].collections)
    rods, substrate = (path[path[:, 1] > 0, 0] for path in paths)
    np.testing.assert_allclose([rods.min(), rods.max(), substrate.min()], [0.65, 0.85, 1], atol=0.03)
    assert "x is the cell's y" in words(figure)


def test_each_entry_has_its_own_error_bars():
    result = run(frequency=[0.1, 0.2])
    errors = np.full_like(result.columns["zeta_error"], 1e-9)
    errors[..., [0, 1], [0, 1]] = 0.05
    replace(result, columns=result.columns | {"zeta_error": errors}).save("cell.h5")
    figure = draw()
    bars = np.array(panel(figure, "ε").collections[0].get_segments())[..., 1]
    np.testing.assert_allclose(bars, result.epsilon[:, 0, :1].real + [-0.05, 0.05])
    assert not panel(figure, "μ").collections
    numbers = [text.get_text() for text in draw(at={"frequency": "0.2"}).axes[0].texts]
    assert (len(numbers[0]), len(numbers[35])) == (3, 8)
