"""Each exported material, read back by its solver's own convention, gives the medium."""

import ast
import csv
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from cli.driving import RODS, SWEEP, files_here, whom, write
from exports.media import BAND, DIAGONAL, GHZ, TILTED, save_fit
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0
from scipy.linalg import block_diag
from slabs import films

from whitneyhom import InputError, compare_slab, fit_medium, load_cell, read_result

pytestmark = pytest.mark.usefixtures("empty_folder")
BETWEEN = np.linspace(6, 14, 201)  # GHz


def interpolated(path, hertz, **options):
    """The columns of a table at other frequencies, as a solver finds them."""
    axis, *columns = np.loadtxt(path, ndmin=2, encoding="utf-8", **options).T
    assert (np.diff(axis) > 0).all()
    return np.array([np.interp(hertz, axis, column) for column in columns])


def read_cst(gigahertz):
    """(n, 6) with exp(+jωt), as are the next two."""
    lists = [interpolated(f"out-{name}.txt", gigahertz) for name in ("eps", "mu")]
    assert all((columns[6] == 1).all() for columns in lists)
    return np.vstack([columns[0:6:2] - 1j * columns[1:6:2] for columns in lists]).T


def read_hfss(gigahertz):
    def dataset(name):
        paths = [f"out-{name}_{axis}.tab" for axis in "xyz"]
        assert all(Path(path).read_text().startswith('"Frequency [Hz]"\t') for path in paths)
        return np.vstack([interpolated(path, gigahertz * 1e9, skiprows=1, delimiter="\t") for path in paths])

    eps = dataset("eps") - 1j * dataset("sigma") / (2e9 * np.pi * gigahertz * epsilon_0)
    return np.vstack([eps, dataset("mu") * (1 - 1j * dataset("tan_mu"))]).T


def read_comsol(gigahertz):
    """(n, 6, 6), by the positions that the header gives."""
    columns, zeta = (
        interpolated("out.txt", gigahertz * 1e9, comments="%"),
        np.zeros((len(gigahertz), 6, 6), complex),
    )
    for block, row, column, part, place in re.findall(r"(eps|mu)_(.)(.)_(re|im) (\d+)[,.]", header()):
        i, j = ("xyz".index(axis) + 3 * (block == "mu") for axis in (row, column))
        zeta[:, i, j] += columns[int(place) - 1] * (1j if part == "im" else 1)
    return zeta


def read_yaml(gigahertz):
    cell = f"layers: [{{thickness: 3 mm, material: fitted}}]\nfrequency: {[f'{f} GHz' for f in gigahertz]}\n"
    cell = load_cell(write(cell + Path("out.yaml").read_text("utf-8"))).cell()
    return np.array([block_diag(*cell.materials[-1].medium(f).tensors) for f in cell.frequencies])


def header(path="out.txt"):
    lines = Path(path).read_text("utf-8").splitlines()
    return " ".join(line[1:].strip() for line in lines if line[:1] in ("%", "#"))


def gyrotropic_table():
    zeta = TILTED.zeta(BAND * GHZ)
    zeta[:, 0, 1] += 0.01j
    zeta[:, 1, 0] -= 0.01j
    return zeta


@pytest.mark.parametrize(("form", "read"), [("cst", read_cst), ("hfss", read_hfss)])
def test_lists_of_diagonals_give_the_model_at_its_frequencies_and_between(form, read):
    done = whom("export", save_fit(DIAGONAL), "out.txt", "--format", form)
    for gigahertz, tolerance in ((BAND, 1e-9), (BETWEEN, 2e-3)):
        exact = DIAGONAL.zeta(gigahertz * GHZ).diagonal(axis1=1, axis2=2)
        assert_allclose(read(gigahertz).conj(), exact, rtol=tolerance, atol=tolerance)
    assert done.stderr.count("has a pole") == 2 * (form == "hfss")
    assert "Dropped: nothing" in header() and "from the bulk ζ: epsilon_xx" in header()
    assert "Use: 0°, 1 layer, s and p" in header() and "6 GHz to 14 GHz" in header()


def test_comsol_gets_whole_tensors_conjugated_and_not_transposed():
    whom("export", save_fit(zeta := gyrotropic_table()), "out.txt", "-f", "comsol")
    assert_allclose(read_comsol(BAND).conj(), zeta, atol=1e-10)
    whom("export", save_fit(DIAGONAL), "out.txt", "-f", "comsol")
    assert_allclose(read_comsol(BETWEEN).conj(), DIAGONAL.zeta(BETWEEN * GHZ), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize(("model", "tolerance"), [(DIAGONAL, 1e-10), (TILTED, 2e-3)])
def test_a_cell_file_gives_a_model_back(model, tolerance):
    whom("export", save_fit(model), "out.yaml")
    assert_allclose(read_yaml(BETWEEN), model.zeta(BETWEEN * GHZ), rtol=tolerance, atol=tolerance)
    assert "gain" not in yaml.safe_load(Path("out.yaml").read_text("utf-8"))["materials"]["fitted"]


def test_a_cell_file_gives_a_table_back_with_its_gain_and_only_in_its_band():
    whom("export", save_fit(zeta := gyrotropic_table().conj()), "out.yaml")
    assert_allclose(read_yaml([*BAND, 6.5]), [*zeta, zeta[:2].mean(axis=0)], atol=1e-10)
    with pytest.raises(InputError, match="never extrapolated"):
        read_yaml([10, 14.1])
    write(Path("out.yaml").read_text("utf-8").replace("gain: true", ""), "out.yaml")
    with pytest.raises(InputError, match="has gain"):
        read_yaml([10])


def test_the_header_names_what_is_dropped_and_measures_its_cost():
    zeta = np.tile(np.diag([2.25, 3, 3, 1, 1, 1]).astype(complex), (9, 1, 1))
    zeta[:, 1, 2] = zeta[:, 2, 1] = 0.5
    zeta[:, 1, 5], zeta[:, 5, 1] = 0.2j, -0.2j
    done = whom("export", save_fit(zeta), "out.txt", "-f", "cst")
    assert "lacks them: epsilon_yz, xi_yz, epsilon_zy, eta_zy, of size up to 0.5" in done.stderr
    # What is left is a film of ε = 3, and the real slab is one of 2.25.
    amplitudes = np.array([[films([(eps, 1, 1)], f * GHZ, 0, "s") for f in BAND] for eps in (3, 2.25)])
    cost, stated = (
        np.abs(np.diff(amplitudes, axis=0)).max(),
        re.search(r"them the error is at most (\S+),", header()),
    )
    assert cost <= float(stated[1]) < 1.1 * cost
    assert "lacks them: xi_yz, eta_zy," in whom("export", "fit.h5", "-f", "comsol").stderr


def test_a_cell_of_a_run_is_exported_with_its_undetermined_entries_named():
    whom("run", write(SWEEP + "polarization: Hz\n"), "--jobs", 1)
    assert "--cell, from 0 to 1" in whom("export", "cell.h5", "-f", "comsol", status=2).stderr
    done = whom("export", "cell.h5", "out.txt", "-f", "comsol", "--cell", 1)
    zeta = read_result("cell.h5").zeta[1]
    assert_allclose(
        read_comsol(np.array([0.05, 0.1, 0.15])).conj(), np.where(np.isnan(zeta), np.eye(6), zeta), atol=1e-7
    )
    assert "vacuum: epsilon_zz, mu_xx, mu_yy" in done.stderr and "has no units" in done.stderr
    assert "inclusions.0.radius = 0.3" in header() and "Use: none" in header()


def test_one_frequency_is_a_constant_material():
    whom("run", write(RODS))
    text = whom("export", "cell.h5", "-f", "yaml").stdout
    cell = load_cell(write(RODS.replace("9.61", "bulk") + text)).cell()
    assert_allclose(
        block_diag(*cell.materials[1].medium(0.2).tensors), read_result("cell.h5").zeta[0], atol=1e-7
    )


def test_frequencies_without_a_medium_are_left_out_and_counted():
    zeta = DIAGONAL.zeta(BAND * GHZ)
    zeta[3, 1, 1] = zeta[5] = np.nan
    assert (
        "at 2 of 9 frequencies"
        in whom("export", save_fit(zeta), "out.txt", "-f", "cst", "--unit", "mhz").stderr
    )
    assert_allclose(np.loadtxt("out-eps.txt")[:, 0], np.delete(BAND, [3, 5]) * 1e3)


@pytest.mark.parametrize(
    "name", ['a"""\nimport os\r#\x85\u2028b: \'c\\', "coding: utf-7 +AAo-import os", "x" * 300 + "\n1 2 3"]
)
def test_a_files_name_stays_text(name):
    save_fit(DIAGONAL, "plain.h5")
    save_fit(DIAGONAL, name=name)
    parsers = {
        "meep": lambda text: ast.dump(ast.parse(text.encode())),
        "yaml": yaml.safe_load,
        "comsol": lambda text: [line for line in text.splitlines() if not line.startswith("%")],
    }
    for form, parse in parsers.items():
        plain, odd = (whom("export", path, "-f", form).stdout for path in ("plain.h5", "fit.h5"))
        assert parse(odd) == parse(plain) and name[:4] in odd


def test_files_beside_an_export_replace_only_their_like():
    save_fit(DIAGONAL)
    write("mine", "out-mu.txt")
    whom("export", "fit.h5", "out.txt", "-f", "comsol")
    assert "out-mu.txt: this file exists" in whom("export", "fit.h5", "out.txt", "-f", "cst", status=2).stderr
    assert files_here() == ["fit.h5", "out-mu.txt", "out.txt"] and "COMSOL" in header()
    whom("export", "fit.h5", "out.txt", "-f", "cst", "--force")
    whom("export", "fit.h5", "out.txt", "-f", "cst", "--unit", "Hz")
    assert np.loadtxt("out-mu.txt")[0, 0] == 6e9


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("table.h5 out.py", "--model lorentz"),
        ("fit.h5 out.py --unit GHz", "unit of length"),
        ("fit.h5 out.py --unit 0nm", "unit of length"),
        ("fit.h5 out.txt -f cst --unit mm", "that of its frequencies"),
        ("fit.h5 out.yaml --unit mm", "Leave out --unit"),
        ("fit.h5 out.csv --unit mm", "--unit is for"),
        ("fit.h5 meep.py", "Meep itself"),
        ("fit.h5 -f hfss", "several files"),
        ("fit.h5 out.py --cell 1", "leave out --cell"),
        ("fit.h5 out.py --angle 0", "Touchstone only"),
        ("fit.h5 --waves", "export of a run"),
        ("fit.h5 --entry n_xy", "export of a run"),
        ("fit.h5 table.h5 -f comsol --force", "never replaces"),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(line, words):
    save_fit(DIAGONAL)
    save_fit(DIAGONAL.zeta(BAND * GHZ), "table.h5")
    assert words in whom("export", *line.split(), status=2).stderr
    assert files_here() == ["fit.h5", "table.h5"]


def test_a_slab_and_a_run_at_an_angle_are_no_material():
    whom("slab", write(RODS), "-n", 1, "--real-only")
    whom("run", "cell.yaml", "--set", "incidence.angle=30")
    assert "`whom fit` or `whom run`" in whom("export", "cell-slab.h5", "-f", "comsol", status=2).stderr
    assert "one angle only" in whom("export", "cell.h5", "-f", "comsol", status=2).stderr


def test_an_expression_gets_columns_in_a_runs_csv():
    whom("run", write(RODS))
    (row,) = csv.DictReader(whom("export", "cell.h5", "--entry", "2*eps_xx").stdout.splitlines())
    assert float(row["2*eps_xx_re"]) == pytest.approx(2 * read_result("cell.h5").zeta[0, 0, 0].real)


def test_a_layer_of_the_exported_table_stands_in_for_the_lattice():
    cell = yaml.safe_load(RODS) | {"frequency": [0.1, 0.11, 0.12], "polarization": "Hz"}
    fit = fit_medium(cell, (0, 30), 3, output="fit.h5")
    layer = yaml.safe_load(whom("export", "fit.h5", "-f", "yaml").stdout)
    layer |= {"layers": [{"thickness": 1, "material": "fitted"}], "frequency": 0.11, "polarization": "Hz"}
    real, model = (
        compare_slab(each, 3, 30, real_only=True).lattice for each in (cell | {"frequency": 0.11}, layer)
    )
    error = np.abs([real.r - model.r, real.t - model.t]).max()
    assert error == pytest.approx(fit.errors[1, 0, -1].item(), abs=1e-6) and error < 0.01
