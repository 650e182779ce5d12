import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from cli.driving import PHYSICAL, RODS, files_here, points_of, whom
from scipy.io import loadmat

from whitneyhom import homogenize
from whitneyhom.reading.load import parse_cell
from whitneyhom.results.json_text import plain

pytestmark = pytest.mark.usefixtures("empty_folder")
TEXT = PHYSICAL + "polarization: Hz\nbasis: {directions: [x, [1, 1]]}\nsweep: {host: [1, 2+0.1j, 3]}\n"


@pytest.fixture(scope="module")
def original():
    return homogenize(parse_cell(TEXT, overrides={"inclusions.0.radius": "150 nm"}), grid=2)


@pytest.fixture
def result(original, empty_folder):
    original.save("in.h5")
    return original


def rows_of(*options):
    return list(csv.DictReader(io.StringIO(whom("export", "in.h5", *options).stdout)))


def test_csv_has_a_row_for_each_point_with_every_digit(result):
    rows = rows_of()
    assert len(rows) == 6
    row = rows[3]
    labels = ("inclusions.0.radius [nm]", "host_re", "host_im", "frequency", "wavelength_nm")
    assert [float(row[name]) for name in labels] == [150, 2, 0.1, 0.1, 5000]
    assert complex(float(row["xi_yz_re"]), float(row["xi_yz_im"])) == result.zeta[1, 1, 1, 5]
    assert complex(float(row["eta_zx_re"]), float(row["eta_zx_im"])) == result.zeta[1, 1, 5, 0]
    assert float(row["discretization"]) == result.indicators["discretization"][1, 1]
    assert row["epsilon_zz_re"] == row["epsilon_zz_im"] == ""


def test_csv_of_waves(result):
    rows = rows_of("--waves")
    assert [float(row["k_x_re"]) for row in rows] == result.k[..., 0].real.ravel().tolist()
    assert [int(row["direction_2"]) for row in rows] == result.directions[..., 1].ravel().tolist()


def test_a_name_is_never_a_formula():
    names = ["=cmd()", "@x", 'a,"b']
    settings = {"materials": dict(zip(names, [2, 3, 4], strict=True)), "sweep.inclusions.0.material": names}
    homogenize(parse_cell(RODS, overrides=settings), output="in.h5", grid=0)
    assert [row["inclusions.0.material"] for row in rows_of()] == ["'=cmd()", "'@x", 'a,"b']


def test_json_is_what_show_prints(result):
    whom("export", "in.h5", "-o", "out.json")
    points = json.loads(Path("out.json").read_text())["points"]
    assert points == points_of("show", "in.h5")
    assert points[3]["parameters"] == {"inclusions.0.radius": 150, "host": [2, 0.1]}


def test_json_has_no_nan_and_no_infinity():
    assert plain(np.array([1 + 2j, complex(np.nan, 0)])) == [[1, 2], None]
    assert plain(np.array([np.nan, -np.inf])) == [None, np.finfo(float).min]


def test_matlab_keeps_the_order_of_the_axes(result):
    whom("export", "in.h5", "out.mat")
    data = loadmat("out.mat", simplify_cells=True)
    np.testing.assert_array_equal(data["zeta"], result.zeta)
    np.testing.assert_array_equal(data["xi"], result.xi)
    np.testing.assert_array_equal(data["waves"]["k"], result.k)
    assert (data["swept"]["path"], data["swept"]["values"].tolist()) == ("host", [1, 2 + 0.1j, 3])
    assert data["wavelength_nm"].tolist() == [4000, 5000]


@pytest.mark.parametrize("options", [["out.csv"], ["out.csv", "--waves"], ["out.json"], ["out.mat"]])
def test_an_export_replaces_only_an_export(result, options):
    mine = Path(options[0])
    mine.write_text("wavelength,n,k\n")
    assert "--force" in whom("export", "in.h5", *options, status=2).stderr
    assert mine.read_text() == "wavelength,n,k\n"
    whom("export", "in.h5", *options, "--force")
    whom("export", "in.h5", *options)


@pytest.mark.parametrize(
    "options", [["out.xls"], ["out.csv", "-f", "json"], ["out.s2p"], ["in.h5", "-f", "csv", "--force"]]
)
def test_impossible_exports_are_refused(result, options):
    before = Path("in.h5").read_bytes()
    whom("export", "in.h5", *options, status=2)
    assert files_here() == ["in.h5"] and Path("in.h5").read_bytes() == before


def test_a_variable_too_large_for_matlab_is_refused(result, monkeypatch):
    monkeypatch.setattr("whitneyhom.results.export._MATLAB_BYTES", 1000)
    assert "over 2 GB" in whom("export", "in.h5", "out.mat", status=2).stderr
    assert not Path("out.mat").exists()
