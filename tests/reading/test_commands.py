"""`whom init`, `validate`, `schema` and `materials`, and the manual's agreement with them."""

import json
import re
from pathlib import Path

import jsonschema
import pytest
import yaml
from click.testing import CliRunner

from whitneyhom.cli import main
from whitneyhom.reading import limits
from whitneyhom.reading.examples import examples
from whitneyhom.reading.load import load_cell, parse_cell

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def whom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_init_lists_writes_and_never_overwrites(whom):
    assert re.search(r"(?m)^rods +Alumina rods", whom("init").stdout)
    assert whom("init", "rods").exit_code == 0
    assert Path("rods.yaml").read_bytes() == examples()["rods"].read_bytes()
    Path("rods.yaml").write_text("mine")
    assert (whom("init", "rods").exit_code, Path("rods.yaml").read_text()) == (2, "mine")
    assert "did you mean rods" in whom("init", "rod").stderr


def test_validate_prints_a_cell_file_with_the_job(whom):
    path = examples()["rods"]
    result = whom("validate", str(path), "--set", "host={n: 1.5}", "--set", "sweep.lattice.a=[1, 2, 3]")
    assert parse_cell(result.stdout).cell() == load_cell(path, {"host": 2.25}).cell()
    for words in ("tolerance: 1.0e-06", "host: ε = 2.25", "Engine: harmonics", "3 points"):
        assert words in result.stdout


def test_validate_refuses_an_engine_that_cannot_do_the_cell(whom):
    Path("cell.yaml").write_text("lattice: hexagonal\nfrequency: 0.1\nengine: harmonics")
    result = whom("validate", "cell.yaml")
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("cell.yaml:3: ")


@pytest.mark.parametrize("line", ["frequency: [1 GHz, 2 GHz]", "wavelength: 5 cm", "frequency: 0.01 meV"])
def test_a_result_is_shown_whatever_the_unit(whom, line):
    Path("cell.yaml").write_text(f"lattice: {{type: square, a: 5 mm}}\nhost: 2\n{line}")
    assert whom("run", "cell.yaml").exit_code == 0


def test_the_schema_takes_every_example_and_no_unknown_key(whom):
    schema = json.loads(whom("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in examples().values():
        validator.validate(yaml.safe_load(path.read_bytes()))
        validator.validate(yaml.safe_load(load_cell(path).resolved()))
    good = examples()["rods"].read_text("utf-8")
    for old, new in (("radius:", "raduis:"), ("Hz ", "TE "), ("9.61 ", "{nu: 2} "), ("frequency:", "#")):
        assert not validator.is_valid(yaml.safe_load(good.replace(old, new)))


def test_the_reference_page_is_that_of_the_schema(whom):
    page = (DOCS / "cell-file.md").read_text("utf-8")
    assert page.endswith(whom("schema", "--markdown").stdout), "renew it with `whom schema --markdown`"


def test_the_reference_page_states_the_limits():
    page = (DOCS / "cell-file.md").read_text("utf-8")
    for words in (
        f"| Cell file | {limits.CELL_BYTES // 10**6} MB; {limits.NESTING} levels; {limits.NODES:,} entries",
        f"| Inclusions | {limits.INCLUSIONS:,}, each across at most {limits.IMAGES:,} cells",
        f"| Frequencies | {limits.FREQUENCIES:,}",
        f"| Sweep | {limits.AXES} axes of {limits.AXIS_POINTS:,} values; {limits.POINTS:,} points",
        f"| Table | {limits.DATA_BYTES // 10**6} MB; {limits.TABLE_ROWS:,} lines",
    ):
        assert words in page


@pytest.mark.parametrize("page", ["cell-file.md", "materials.md"])
def test_the_cells_in_the_manual_load(page):
    cells = re.findall(r"```yaml\n(lattice:.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)
    assert cells
    assert all(parse_cell(text).frequencies for text in cells)


def test_materials_searches(whom):
    assert whom("materials", "gold").stdout.startswith("main/Au/Johnson ")
    assert whom("materials", "si").stdout.startswith("main/Si/")
    assert whom("materials", "unobtainium").exit_code == 2


def test_materials_prints_a_table_that_reads_back(whom):
    table = whom("materials", "main/Au/Johnson", "--from", "821.1nm", "--to", "2eV", "--points", "3").stdout
    text = "lattice: {type: square, a: 20 nm}\nhost: {file: gold.txt}\nwavelength: 821.1 nm"
    cell = parse_cell(text, files={"gold.txt": table.encode()}).cell()
    assert cell.media(cell.frequencies[0])[0].eps == pytest.approx((0.16 + 5.083j) ** 2)
    assert "range" in whom("materials", "main/Au/Johnson", "--at", "10um").stderr


def test_materials_plots_a_file_of_any_name(whom):
    Path("$x^{$.csv").write_text("wl,n\n0.4,1.5\n0.8,1.4\n")
    assert whom("materials", "$x^{$.csv", "--plot", "film.svg").exit_code == 0
    assert "$x^{$.csv" in Path("film.svg").read_text("utf-8")
