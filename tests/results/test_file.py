import os
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from cli.driving import PHYSICAL, RODS, SWEEP, files_here, whom, write

from whitneyhom import InputError, WhomError, __version__, homogenize, read_result
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.reading.load import parse_cell
from whitneyhom.results import files
from whitneyhom.results.layout import Layout

pytestmark = pytest.mark.usefixtures("empty_folder")
# No symmetry is left in the basis, so that ζ is not its own transpose.
SKEW = SWEEP + "basis: {directions: [x, [1, 1]]}\n"


@pytest.fixture(scope="module")
def result():
    return homogenize(parse_cell(SKEW), grid=3)


def test_the_file_holds_what_the_solver_gave(result):
    result.save("out.h5")
    _, point = next(Homogenizer(parse_cell(SKEW).cell((1,))).points([0.15], 3))
    assert np.abs(point.zeta - point.zeta.T).max() > 1e-4
    expected = {
        "zeta": point.zeta,
        "epsilon": point.zeta[:3, :3],
        "xi": point.zeta[:3, 3:],
        "eta": point.zeta[3:, :3],
        "mu": point.zeta[3:, 3:],
        "waves/k": point.k,
        "waves/direction": point.directions,
        "waves/e_circulations": point.circulations[:, 0],
        "waves/h_circulations": point.circulations[:, 1],
        "waves/d_fluxes": point.fluxes[:, 0],
        "waves/b_fluxes": point.fluxes[:, 1],
        "pointwise/zeta": point.pointwise,
    } | {f"indicators/{name}": value for name, value in point.indicators.items()}
    with h5py.File("out.h5") as file:
        assert (file.attrs["format_version"], file.attrs["version"]) == (1, __version__)
        for name, values in expected.items():
            np.testing.assert_allclose(file[name][1, 2], values, atol=1e-6, err_msg=name)
    again = read_result("out.h5")
    assert (again.axes, again.input) == (result.axes, result.input)
    np.testing.assert_equal(again.columns, result.columns)


def test_xarray_opens_every_group_with_named_axes(result):
    result.save("out.h5")
    with xarray.open_dataset("out.h5", engine="h5netcdf") as data:
        assert data.zeta.dims == ("inclusions.0.radius", "frequency", "row", "column")
        point = data.sel({"inclusions.0.radius": 0.3, "frequency": 0.1})
        assert point.zeta.sel(row="Dx", column="Hz") == point.xi.sel(i="x", j="z") == result.zeta[1, 1, 0, 5]
        assert point.status == "ok"
    with xarray.open_datatree("out.h5", engine="h5netcdf") as tree:
        assert tree["waves/k"].dims[2:] == ("wave", "component")
        assert not [name for node in tree.subtree for name in node.dims if "phony" in name]


def test_physical_axes_stand_beside_the_normalized_one():
    result = homogenize(write(PHYSICAL), output="out.h5", grid=0)
    assert result.frequency.tolist() == [0.125, 0.1]
    assert result.physical_axis().tolist() == [4000, 5000]
    np.testing.assert_allclose(result.physical_axis("THz"), [74.9481145, 59.9584916])
    np.testing.assert_allclose(result.physical_axis("eV"), [1239.841984 / 4000, 1239.841984 / 5000])
    assert homogenize(parse_cell(RODS), grid=0).physical_axis() is None


def test_a_swept_lattice_constant_gives_each_cell_its_own_frequencies():
    result = homogenize(write(PHYSICAL), {"sweep.lattice.a": "[400 nm, 0.6 um]"}, output="out.h5", grid=0)
    np.testing.assert_allclose(result.frequency, [[0.1, 0.08], [0.15, 0.12]])
    alone = homogenize("cell.yaml", {"lattice.a": "600 nm"}, grid=0)
    np.testing.assert_allclose(result.zeta[1], alone.zeta, atol=1e-6)
    with xarray.open_dataset("out.h5", engine="h5netcdf") as data:
        assert (data.frequency.units, data["lattice.a"].units) == ("THz", "nm")
        assert data.epsilon.wavelength_nm.values.tolist() == [4000, 5000]
        np.testing.assert_allclose(data.epsilon.normalized_frequency, result.frequency)


def test_the_stored_input_is_enough_and_credits_its_data():
    Path("film.csv").write_text("wavelength (nm),n,k\n1000,1.2,0\n9000,1.3,0\n")
    text = PHYSICAL.replace("9.61", "{library: main/Au/Ordal}") + "host: {file: film.csv}\n"
    assert "Ordal" in whom("run", write(text), "--set", "inclusions.0.radius=90 nm").stdout
    Path("film.csv").unlink()
    Path("cell.yaml").unlink()
    stored = read_result("cell.h5").input
    assert stored.text == text and "90 nm" in stored.resolved
    assert any("Ordal" in reference for reference in stored.references)
    whom("check", "cell.h5")
    with xarray.open_datatree("cell.h5", engine="h5netcdf") as tree:
        assert len(tree["input/files"].data_vars) == 2


@pytest.mark.parametrize("name", ["a/b", "[bold red]x[/bold red]", "=1+1", "zeta", "50% Ω"])
def test_a_users_name_stays_plain_text(name):
    text = RODS.replace("9.61", f'"{name}"') + f'materials: {{"{name}": {{eps: 4}}}}\n'
    done = whom("run", write(text + f'sweep: {{"materials.{name}.eps": [4, 5]}}\n'), "--grid", 0)
    assert f"materials.{name}.eps" in done.stdout
    assert read_result("cell.h5").axes[0].path == f"materials.{name}.eps"
    with xarray.open_dataset("cell.h5", engine="h5netcdf") as data:
        assert data[data.zeta.dims[0]].values.tolist() == [4, 5]


@pytest.mark.parametrize("shape", [(1,), (1300,), (3, 700), (40, 30), (2, 3, 5, 100), (600, 1)])
def test_blocks_cover_the_points_in_order(shape):
    layout = Layout((), np.zeros(shape), None, None, None, 2, "", 8, 0)
    places = np.arange(layout.size).reshape(shape)
    blocks = list(layout.blocks())
    assert [p for block in blocks for p in places[block.index].flat] == list(range(layout.size))
    for block in blocks:
        assert places[block.index].shape == block.shape
        assert block.stop - block.start == np.prod(block.shape) <= 512


def test_a_failed_write_leaves_the_earlier_file(result):
    result.save("out.h5")
    before = Path("out.h5").read_bytes()
    with pytest.raises(WhomError, match="intact"), files.create_file("out.h5", "run"):
        raise OSError(28, "No space left on device")
    assert Path("out.h5").read_bytes() == before
    assert files_here() == ["out.h5"]


def test_replacing_keeps_a_link_and_the_permissions(result):
    homogenize(parse_cell(RODS), output="real.h5", grid=0)
    os.chmod("real.h5", 0o640)
    os.symlink("real.h5", "link.h5")
    with xarray.open_dataset("real.h5", engine="h5netcdf"):
        result.save("link.h5")
    assert Path("link.h5").is_symlink()
    assert os.stat("real.h5").st_mode & 0o777 == 0o640
    assert read_result("real.h5").shape == (2, 3)


def test_what_is_not_a_sound_result_is_refused(result):
    with pytest.raises(InputError, match="cannot be read"):
        read_result("absent.h5")
    result.save("out.h5")
    Path("cut.h5").write_bytes(Path("out.h5").read_bytes()[:20_000])
    with pytest.raises(InputError, match="damaged"):
        read_result("cut.h5")
    with h5py.File("out.h5", "r+") as file:
        del file["waves/k"]
    with pytest.raises(InputError, match="damaged"):
        read_result("out.h5")
    with h5py.File("out.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="later release"):
        read_result("out.h5")
