"""`whom slab` and `whom fields`, and their files."""

import json
import re

import meshio
import numpy as np
import pytest
import xarray
import yaml
from click.testing import CliRunner
from numpy.testing import assert_allclose, assert_array_equal

from whitneyhom import compare_slab, read_fields, read_slab
from whitneyhom.cell.cut import Cut
from whitneyhom.cli import main
from whitneyhom.errors import InputError
from whitneyhom.reading.load import parse_cell

RODS = """\
lattice: {type: square, a: 1}
inclusions:
  - {shape: cylinder, radius: 0.33, material: 9.61}
frequency: 0.2
"""


@pytest.fixture
def whom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rods.yaml").write_text(RODS)
    return lambda line: CliRunner().invoke(main, line.split(), catch_exceptions=False)


def test_a_sweep_gives_the_same_numbers_in_json_the_file_and_xarray(whom, tmp_path):
    swept = RODS.replace("0.2\n", "[0.1, 0.15]\nsweep: {inclusions.0.radius: [0.2, 0.25, 0.3]}\n")
    (tmp_path / "rods.yaml").write_text(swept)
    run = whom("slab rods.yaml --layers 3 --angle 30 --angle 0 --json --strict")
    points, result = json.loads(run.stdout)["points"], read_slab("rods-slab.h5")
    assert run.exit_code == 0 and result.shape == (3, 2, 2, 2)
    assert_array_equal([complex(*point["lattice"]["t"]) for point in points], result.lattice.t.ravel())
    assert_array_equal([point["error"] for point in points], result.error.ravel())
    last = [points[-3][key] for key in ("parameters", "frequency", "angle", "polarization", "status")]
    assert last == [{"inclusions.0.radius": 0.3}, 0.15, 30, "p", "ok"]
    single = compare_slab(parse_cell(RODS, overrides={"frequency": 0.15, "inclusions.0.radius": 0.3}), 3, 30)
    with xarray.open_dataset("rods-slab.h5", engine="h5netcdf") as data:
        chosen = data.sel({"inclusions.0.radius": 0.3, "frequency": 0.15, "angle": 30, "polarization": "p"})
        assert_allclose(chosen["lattice_r"], single.lattice.r[0, 0, 1], atol=1e-12)
    assert "6 points" in whom("slab rods.yaml -n 3").stdout


def test_the_table_labels_an_adapted_matrix(whom):
    run = whom("slab rods.yaml -n 5 --set frequency=0.24959 --set polarization=Hz --adapt --pointwise")
    assert re.search(r"real +0\.39292\+0\.02613i +0\.06099-0\.91717i", run.stdout)
    assert "not a bulk property" in run.stdout and "ζ(r)" in run.stdout
    assert list(read_slab("rods-slab.h5").responses) == ["lattice", "effective", "bulk", "pointwise"]


@pytest.mark.parametrize("command", ["slab rods.yaml -n 2", "fields rods.yaml --grid 4"])
def test_a_flag_is_a_warning_unless_strict(whom, command):
    run = whom(f"{command} --set frequency=0.25")
    assert run.exit_code == 0 and "Bragg gap" in run.stderr
    assert whom(f"{command} --set frequency=0.25 --strict").exit_code == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("slab rods.yaml -n 0", "whole number of layers"),
        ("slab rods.yaml -n 2 --angle 90", "between -90 and 90"),
        ("slab rods.yaml -n 2 --angle nan", "between -90 and 90"),
        ("slab rods.yaml -n 2 --set frequency=[0,0.1]", "frequency 0"),
        ("slab rods.yaml -n 2 -o rods.yaml", "will not be replaced"),
        ("slab rods.yaml -n 2 -o nowhere/out.h5", "does not exist"),
        ("fields rods.yaml --set frequency=[0.1,0.2]", "--set frequency=VALUE"),
        ("fields rods.yaml --angle 10", "--layers"),
        ("fields rods.yaml --grid 0", "1 or more"),
        ("fields rods.yaml --grid 5000", "smaller grid"),
        ("fields rods.yaml -n 1000000", "fewer layers"),
        ("fields rods.yaml -o out.vti", ".vtu or .vtk"),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(whom, tmp_path, line, words):
    run = whom(line)
    assert run.exit_code == 2 and words in run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["rods.yaml"]
    assert (tmp_path / "rods.yaml").read_text() == RODS


@pytest.mark.fem
@pytest.mark.parametrize(
    "lattice",
    [
        "{type: hexagonal, a: 2}",
        "{type: hexagonal, a: 500 nm}",
        "{type: hexagonal, a: 5}\nunit: mm",
        "{vectors: [[0, 1, 1], [1, 0, 1], [1, 1, 0]]}",
    ],
)
def test_a_lattice_without_a_flat_surface_is_told_its_other_vectors(lattice):
    given = parse_cell(f"lattice: {lattice}\nfrequency: 0.1")
    with pytest.raises(InputError, match="cell.yaml:1: ") as refusal:
        compare_slab(given, 2)
    suggested = yaml.safe_load(re.search("`(.*)`", str(refusal.value))[1])
    old, new = given.cell(), parse_cell(given.text, overrides=suggested).cell()
    steps = np.array(new.lattice.vectors) @ np.linalg.inv(old.lattice.vectors)
    assert Cut.of(new.lattice)
    assert_allclose([*(steps - steps.round()).ravel(), abs(np.linalg.det(steps)) - 1], 0, atol=1e-9)
    assert new.lattice_constant == pytest.approx(old.lattice_constant)


@pytest.mark.fem
def test_a_lattice_with_no_plane_normal_to_x_is_told_to_turn():
    with pytest.raises(InputError, match="turn the lattice"):
        compare_slab(parse_cell("lattice: {vectors: [[1, 0], [0.7071, 0.9]]}\nfrequency: 0.1"), 2)


@pytest.mark.parametrize(
    ("options", "name", "field", "array"),
    [
        ("", "rods-fields.h5", "remainder", "Hz_-y_remainder_E_Im"),
        ("-n 2 --angle 20", "rods-slab-fields.h5", "rebuilt", "p_20deg_rebuilt_E_Im"),
    ],
)
@pytest.mark.parametrize("ending", ["vtu", "vtk"])
def test_fields_reach_hdf5_and_vtk_alike(whom, tmp_path, options, name, field, array, ending):
    cases = json.loads(whom(f"fields rods.yaml --grid 6 {options} --json").stdout)["cases"]
    result = read_fields(name)
    assert tuple(case["label"] for case in cases) == result.labels
    with xarray.open_dataset(name, engine="h5netcdf") as data:
        assert_array_equal(
            data[field].sel(case=result.labels[-1], component="Hz"), result.fields[field][-1, ..., 5]
        )
    for _ in range(2):
        assert whom(f"fields rods.yaml --grid 6 {options} -o out.{ending}").exit_code == 0
    mesh = meshio.read(f"out.{ending}")
    assert_allclose(mesh.points, result.points.reshape(-1, 3))
    assert_allclose(mesh.point_data[array], result.fields[field][-1, ..., :3].imag.reshape(-1, 3), atol=1e-6)
    corners = mesh.points[mesh.cells_dict["quad"]]
    assert_allclose(np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])[:, 2], 1 / 36)
    (tmp_path / f"mine.{ending}").write_text("<?xml version='1.0'?>")
    assert whom(f"fields rods.yaml -o mine.{ending}").exit_code == 2
