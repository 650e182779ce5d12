"""Named quantities, features, branches and error bands in the pictures of a run."""

import numpy as np
import pytest
from cells import rod
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from plots.drawing import curves, draw, panel, run, words

from whitneyhom import InputError
from whitneyhom.plots.core.dimensions import Dimension
from whitneyhom.plots.run.bands import branches
from whitneyhom.plots.run.matrix import entry_text

pytestmark = pytest.mark.usefixtures("empty_folder")


def medium(resonance=0.0513, **keys):
    host = {"eps": 2, "lorentz": {"strength": 0.5, "resonance": resonance, "damping": 0.001}}
    return run(inclusions=[], host=host, frequency={"from": 0.03, "to": 0.08, "points": 41}, **keys)


def test_indices_share_a_panel_and_an_expression_has_its_own():
    run(frequency=[0, 0.02], inclusions=[rod(0.3, 4)], polarization="both")
    figure = draw(entry=("n_xy", "n_xz", "n_xz^2 - 1", "mu_zz"))
    assert len(curves(panel(figure, "n"))) == 2 and len(curves(panel(figure, "μ"))) == 1
    (curve,) = curves(panel(figure, "n$_{xz}$^2 - 1"))
    assert curve[0, 1] == pytest.approx(3 * np.pi * 0.09)
    with pytest.raises(InputError, match="n_zx needs a wave along z"):
        draw(entry=("n_zx",))


def test_a_resonance_is_drawn_against_the_swept_value_that_tunes_it():
    medium(sweep={"host.lorentz.resonance": [0.06, 0.05]})
    (curve,) = curves(draw(entry=("resonance(eps_xx)",)).axes[0])
    np.testing.assert_allclose(curve, [[0.05, 0.05], [0.06, 0.06]], rtol=1e-4)


def test_features_are_marked_between_the_samples_and_the_peak_is_kept_whole():
    result = medium()
    figure = draw()
    axes = panel(figure, "ε")
    zeros = [c.get_offsets()[0, 0] for c in axes.collections if isinstance(c, PathCollection)]
    assert zeros[-1] == pytest.approx(0.0513 * np.sqrt(1.25), rel=1e-3)
    ends = [c.get_segments()[0][:, 0] for c in axes.collections if isinstance(c, LineCollection)]
    assert any(np.allclose(each, 0.0513, rtol=1e-4) for each in ends)
    assert any(np.allclose(each, zeros, rtol=3e-3) for each in ends)
    assert "Q = 51" in words(figure) and axes.get_ylim()[1] > result.epsilon[:, 0, 0].imag.max()


def test_a_large_error_does_not_cover_a_resonance():
    result = medium()
    for name in ("zeta_error", "zeta_imag_error"):
        result.columns[name][:] = 0.2 + 0.1 * np.abs(np.nan_to_num(result.zeta)) ** 2
    result.save("cell.h5")
    figure = draw()
    axes = panel(figure, "ε")
    bands = [path for c in axes.collections if isinstance(c, PolyCollection) for path in c.get_paths()]
    assert any(path.contains_point((0.035, 0.1)) for path in bands)
    assert not any(path.contains_point((0.0513, 5)) for path in bands)
    assert "error too large to draw" in words(figure)


def test_a_band_is_whole_through_a_gap_and_broken_at_a_change_of_branch():
    f = np.linspace(0, 0.45, 30)
    cosine = np.cos(2 * np.pi * f) ** 2 - 1.25 * np.sin(2 * np.pi * f) ** 2
    k = np.arccos(cosine + 0j)[:, None] / (2 * np.pi)
    assert np.isfinite(branches(k, f, 0.5)[0]).all() and k.imag.any()
    k[5:] += 0.2
    assert np.flatnonzero(np.isnan(branches(k[:9], f[:9], 0.5)[0])).tolist() == [5]


def test_two_bands_keep_their_curves_through_a_crossing():
    f = np.linspace(0.1, 0.3, 12)
    lines = np.array([f, 0.4 - f]).T
    np.testing.assert_allclose(branches(np.sort(lines, axis=1) + 0j, f, 0.5)[0], lines)


@pytest.mark.parametrize(
    ("values", "unit"), [((0.0, np.pi / 6, 1.0), "rad"), ((0.0, 30.0, 57.0), "deg"), ((0.0, 30.0, 57.0), "")]
)
def test_an_angle_is_found_in_any_unit(values, unit):
    angles, remarks = Dimension.swept("incidence.angle", values, unit), []
    assert [angles.find("angle", text, remarks) for text in ("30", "30°", "30 deg", "0.523599 rad")] == [
        1
    ] * 4
    assert not remarks


def test_the_matrix_shows_a_small_loss_and_no_exponent():
    assert entry_text(4.43 + 0.04j, 0.011) == "4.4\n+0.04i"
    assert entry_text(-234.4 - 14.1j, 2.7) == "−234\n−14i\n±3"
