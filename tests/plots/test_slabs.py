"""The pictures of slabs and fields."""

from dataclasses import replace

import numpy as np
import pytest
from cells import CUBIC, sphere
from plots.drawing import cell_file, curves, draw, panel, words

from whitneyhom import InputError, compare_slab, load_cell, slab_fields, wave_fields
from whitneyhom.results.stored import StoredInput

pytestmark = pytest.mark.usefixtures("empty_folder")


def test_spectra_put_the_effective_slab_beside_the_real_one():
    slab = compare_slab(cell_file(frequency=[0.1, 0.15]), 2, [40, 0, 20])
    slab.save("cell.h5")
    figure = draw(at={"frequency": "0.15"}, polarization="Hz")
    axes, p = panel(figure, "reflectance R"), slab.polarizations.index("p")
    np.testing.assert_allclose(curves(axes)[0].T, [[0, 20, 40], slab.lattice.R[1, [1, 2, 0], p]])
    np.testing.assert_allclose(curves(axes, "--")[0][:, 1], slab.effective.R[1, [1, 2, 0], p])
    assert "absorption" not in words(figure) and "s polarization" not in words(figure)
    bars = draw(at={"frequency": "0.1", "angle": "20°"}, polarization="p").axes[0].patches
    assert bars[1].get_height() == pytest.approx(slab.lattice.T[0, 2, p], abs=1e-3)
    assert "Im t" in words(draw(entry=("t",), against=("frequency", "angle")))
    with pytest.raises(InputError, match="a slab has no eps_xx"):
        draw(entry=("eps_xx",))


def test_an_empty_slab_shows_the_incident_plane_wave():
    slab_fields(cell_file(inclusions=[], polarization="Hz", frequency=0.25), 3, [0, 30], grid=8).save(
        "cell.h5"
    )
    k = 2 * np.pi * 0.25 * np.array([np.cos(np.pi / 6), np.sin(np.pi / 6)])
    mesh = draw(case="p 30").axes[0].collections[0]
    assert np.ptp(mesh.get_coordinates()[..., 1]) == 3
    np.testing.assert_allclose(mesh.get_array(), np.cos(mesh.get_coordinates() @ k), atol=1e-3)
    x, imaginary = draw(kind="profile", case="1", cut={"y": "0.25"}).axes[1].lines[0].get_data()
    np.testing.assert_allclose(imaginary, np.sin(k[0] * x + k[1] * 0.25), atol=1e-3)


def test_a_wave_is_drawn_with_its_interpolant_and_the_remainder():
    result = wave_fields(cell_file(), grid=8)
    result.save("cell.h5")
    figure, case = draw(case="Hz +y", entry=("ex",), part="im"), result.labels.index("Hz +y")
    for axes, name in zip(figure.axes, ("fine", "coarse", "remainder"), strict=False):
        np.testing.assert_allclose(
            axes.collections[0].get_array(), result.fields[name][case, :, :, 0, 0].imag
        )
    assert "along lattice vector 2" in words(draw(kind="profile", case="Hz +y"))
    with pytest.raises(InputError, match="Ez is zero in Hz"):
        draw(polarization="Hz", entry=("Ez",))
    with pytest.raises(InputError, match=r"no case 9; choose from 0 \(Ez \+x\)"):
        draw(case="9")


@pytest.mark.parametrize("layers", [0, 1])
def test_a_3d_field_is_cut_where_asked(layers):
    flat = wave_fields(cell_file(polarization="Hz"), grid=4)
    nodes = np.linspace(-0.5, 0.5, 5)
    x, y, z = np.meshgrid(nodes, nodes, nodes, indexing="ij")
    field = np.zeros((4, 5, 5, 5, 6), complex)
    field[..., 1] = x + 10 * y + 100 * z
    replace(
        flat,
        input=StoredInput.of(load_cell(cell_file(lattice=CUBIC, inclusions=[sphere(0.3, 4)]))),
        dimension=3,
        layers=layers,
        grid=(nodes,) * 3,
        fields={"lattice" if layers else "fine": field},
        permittivity=np.ones(x.shape),
        polarizations=("3D",) * 4,
    ).save("cell.h5")
    figure = draw(cut={"y": "0.2"}, part="re")
    mesh = figure.axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array(), mesh.get_coordinates() @ [1, 100] + 2.5)
    assert "y = 0.25 a" in words(figure) and "Re $E_y$" in words(figure)


def test_a_static_field_is_drawn_along_the_applied_one():
    wave_fields(cell_file(frequency=0, polarization="Hz"), grid=8).save("cell.h5")
    text = words(draw(kind="profile", case="Hz static Ey"))
    assert "Re $E_y$" in text and "along lattice vector 2" in text
