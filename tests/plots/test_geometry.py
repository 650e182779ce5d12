"""The pictures of a cell file."""

import numpy as np
import pytest
from cells import CUBIC, box, rod, sphere
from cli.driving import whom
from plots.drawing import cell_file, colors_at, draw, legend_colors, words

pytestmark = pytest.mark.usefixtures("empty_folder")


def test_a_skew_cell_shows_each_material_where_it_is():
    solids = [rod(40, "pec", center=[100, 60]), box([60, 40], 4, center=[-120, -90])]
    figure = draw(cell_file(lattice={"type": "hexagonal", "a": 400}, unit="nm", host=2, inclusions=solids))
    seen = colors_at(figure, figure.axes[0], [(60, -100), (100, 60), (-120, -90)])
    np.testing.assert_allclose(seen, legend_colors(figure), atol=0.01)
    assert "x (nm)" in words(figure) and "inclusion 0: perfect conductor" in words(figure)


@pytest.mark.slow
def test_cuts_pass_through_an_off_centre_solid_and_can_be_chosen():
    name = cell_file(lattice=CUBIC, inclusions=[sphere(0.1, 4, center=[0.3, -0.2, 0.25])])
    figure = draw(name)
    assert [axes.get_title() for axes in figure.axes[1:]] == ["z = 0.25 a", "y = -0.2 a", "x = 0.3 a"]
    seen = colors_at(figure, figure.axes[2], [(-0.3, 0.25), (0.3, 0.25)])
    np.testing.assert_allclose(seen, legend_colors(figure), atol=0.01)
    # In parallel projection a sphere is a disc of its own radius.
    view = figure.axes[0].images[0]
    area = view.get_array()[..., 3].mean() * np.prod(np.diff(view.get_extent())[::2])
    assert area == pytest.approx(np.pi * 0.1**2, rel=0.12)
    assert [axes.get_title() for axes in draw(name, cut={"x": "-0.1"}).axes[1:]] == ["x = -0.1 a"]


def test_a_sheet_thinner_than_a_pixel_shows_and_a_covered_solid_is_remarked_on():
    solids = [rod(0.1, 3), rod(0.2, 5), box([1e-4, 1], "pec", center=[0.3217, 0])]
    remarks = whom("plot", cell_file(inclusions=solids), "--dpi", 40).stderr
    assert "Nothing is seen of inclusion 0:" in remarks


def test_a_swept_cell_is_drawn_at_the_value_asked_for():
    name = cell_file(sweep={"inclusions.0.radius": [0.1, 0.4]})
    for radius, region in (("0.1", 0), ("0.4", 1)):
        figure = draw(name, at={"radius": radius})
        seen = colors_at(figure, figure.axes[0], [(0.3, 0)])
        np.testing.assert_allclose(seen[0], legend_colors(figure)[region], atol=0.01)


@pytest.mark.fem
@pytest.mark.slow
def test_a_step_solid_is_drawn():
    from netgen import occ

    occ.Box((0.1, -0.3, -0.1), (0.4, 0.3, 0.1)).WriteStep("part.step")
    name = cell_file(lattice=CUBIC, inclusions=[{"shape": "file", "path": "part.step", "material": 4}])
    assert whom("plot", name, "--cut", "z=0", "--dpi", 50).stderr == ""
