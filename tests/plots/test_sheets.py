"""Sheets, stacks and tensors in the pictures of a cell and of its fields."""

import numpy as np
import pytest
from cells import CUBIC, box, rod, sphere
from matplotlib.collections import LineCollection
from plots.drawing import cell_file, colors_at, draw, legend_colors, words

from whitneyhom import slab_fields

pytestmark = pytest.mark.usefixtures("empty_folder")


def segments(axes):
    """(n, 2, 2) the ends of the first set of lines, in the data's coordinates and in rising order."""
    lines = next(each for each in axes.collections if isinstance(each, LineCollection))
    to_data = lines.get_transform() - axes.transData
    return np.array(
        sorted(sorted(to_data.transform(ends).round(6).tolist()) for ends in lines.get_segments())
    )


def test_a_tilted_strip_wraps_around_and_an_aperture_cuts_it():
    place = {"center": [0.4, 0], "rotation": 45}
    strips = [box([0.4 * 2**0.5, 0], "pec", **place), box([0.1 * 2**0.5, 0], "aperture", **place)]
    figure = draw(cell_file(inclusions=strips))
    expected = [[[-0.5, 0.1], [-0.4, 0.2]], [[0.2, -0.2], [0.35, -0.05]], [[0.45, 0.05], [0.5, 0.1]]]
    np.testing.assert_allclose(segments(figure.axes[0]), expected, atol=1e-3)
    assert "inclusion 1" not in words(figure)


@pytest.mark.slow
def test_each_side_of_a_board_gets_a_cut_and_only_the_top_is_in_plain_view():
    board = [
        box([1, 1, 0.2], 4),
        box([0.6, 0.6, 0], {"sheet_resistance": 50}, center=[0, 0, 0.1]),
        rod(0.1, "aperture", height=0, center=[0.1, 0, 0.1]),
        box([0.1, "endless", 0], "pec", center=[0, 0, -0.1]),
    ]
    figure = draw(cell_file(lattice=CUBIC, inclusions=board))
    view, top, bottom, across, _ = figure.axes
    assert [axes.get_title() for axes in (top, bottom)] == ["z = 0.1 a", "z = -0.1 a"]
    _, dielectric, sheet, metal = legend_colors(figure)
    np.testing.assert_allclose(colors_at(figure, top, [(-0.1, 0), (0.1, 0)]), [sheet, dielectric], atol=0.01)
    np.testing.assert_allclose(colors_at(figure, bottom, [(0, 0.3)]), [metal], atol=0.01)
    expected = [[[-0.3, 0.1], [0, 0.1]], [[-0.05, -0.1], [0.05, -0.1]], [[0.2, 0.1], [0.3, 0.1]]]
    np.testing.assert_allclose(segments(across), expected, atol=1e-3)
    # Seen from 27° above its plane, the patch keeps sin 27° of its area. Only its colour is reddish.
    image = view.images[0]
    reddish = image.get_array()[..., 0] > image.get_array()[..., 2] + 0.2
    area = reddish.mean() * np.prod(np.diff(image.get_extent())[::2])
    assert area == pytest.approx((0.36 - np.pi * 0.01) * np.sin(np.radians(27)), rel=0.03)
    assert "sheet of 50 Ω" in words(figure)


@pytest.mark.slow
def test_a_centred_lattice_names_its_inclusion_once():
    figure = draw(cell_file(lattice={"type": "bcc", "a": 1}, inclusions=[sphere(0.2, 4)]), cut={"z": "0.5"})
    seen = colors_at(figure, figure.axes[1], [(0, 0), (0.45, 0.45)])
    np.testing.assert_allclose(seen, legend_colors(figure), atol=0.01)
    assert "inclusion 0: ε = 4" in words(figure)


def test_a_stack_has_its_layers_in_order_and_their_tensors():
    materials = [2, {"eps": [2, 3, 4], "mu": 2}, {"eps": [[2, "1j", 0], ["-1j", 2, 0], [0, 0, 5]]}]
    layers = [{"thickness": f"{d} nm", "material": m} for d, m in zip((50, 30, 20), materials, strict=True)]
    figure = draw(cell_file(lattice=None, inclusions=None, layers=layers))
    seen = colors_at(figure, figure.axes[0], [(-5, 0.1), (25, 0.1), (35, 0.1)])
    np.testing.assert_allclose(seen, legend_colors(figure), atol=0.01)
    assert "layer 1: ε = diag(2, 3, 4), μ = 2" in words(figure)
    assert "layer 2: gyrotropic ε with eigenvalues 1, 3, 5" in words(figure)


def test_a_slabs_map_has_each_rows_sheet():
    layers = [{"thickness": d, "material": 2 if d else {"sheet_resistance": 100}} for d in (0.3, 0, 0.7)]
    slab_fields(cell_file(lattice=None, inclusions=None, layers=layers), 2, grid=8).save("cell.h5")
    np.testing.assert_allclose(segments(draw().axes[0])[..., 0], [[0.3, 0.3], [1.3, 1.3]])
