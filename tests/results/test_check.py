import copy
from pathlib import Path

import numpy as np
import pytest
from cli.driving import RODS, ROOT, SWEEP, files_here, points_of, whom, write

from whitneyhom import homogenize, read_fields, read_result, read_slab
from whitneyhom.reading.load import parse_cell

pytestmark = pytest.mark.usefixtures("empty_folder")
BASELINES = sorted((ROOT / "tests" / "baselines").glob("*.h5"))


@pytest.fixture(scope="module")
def original():
    return homogenize(parse_cell(SWEEP), grid=0)


@pytest.fixture
def result(original, empty_folder):
    original.save("base.h5")
    return copy.deepcopy(original)


def check(result, *options, status):
    result.save("new.h5")
    return whom("check", "new.h5", "base.h5", *options, status=status).stdout


def test_the_worst_entry_and_point_are_named(result):
    result.zeta[0, 0, 0, 0] += 1e-4
    result.zeta[1, 2, 1, 5] += 1e-3j
    text = check(result, status=1)
    assert "at 2 of 6 points" in text
    assert "xi_yz at inclusions.0.radius = 0.3, a/λ₀ = 0.15" in text
    assert "A new run has drifted" in whom("check", "new.h5", status=1).stdout


@pytest.mark.parametrize(
    ("change", "options", "status"),
    [
        (1e-7, [], 0),
        (1e-5, [], 1),
        (1e-3, ["--rtol", "2e-3"], 0),
        (1e-3, ["--rtol", "5e-4"], 1),
        (1e-3, ["--atol", "2e-3"], 0),
        (1e-3, ["--atol", "1e-3"], 1),
        (1e-3, ["--atol", "1e-3", "--rtol", "5e-4"], 0),
        (1e-9, ["--rtol", "1e-12"], 1),
        (0, ["--rtol", "0", "--atol", "0"], 0),
        (np.inf, ["--rtol", "10"], 1),
        (0, ["--rtol", "nan"], 2),
        (0, ["--atol", "-1"], 2),
    ],
)
def test_tolerances(result, change, options, status):
    result.zeta.real[1, 1, 0, 0] *= 1 + change  # The entry is about 1.6.
    check(result, *options, status=status)


def test_a_changed_status_or_nan_pattern_is_drift_at_any_tolerance(result):
    result.status[0, 1] = "unconverged"
    result.zeta[1, 0, 3, 3] = np.nan
    text = check(result, "--rtol", 100, "--atol", 100, status=1)
    assert "unconverged, baseline ok" in text
    assert "NaN pattern" in text and "mu_xx" in text


def test_waves_may_change_places_and_zones_but_not_values(result):
    for name in ("waves/k", "waves/direction", "waves/polarization"):
        result.columns[name] = result.columns[name][:, :, ::-1].copy()
    result.k[0, 0, 0, 0] += 1
    check(result, status=0)
    result.k[0, 1, 0, 1] += 1e-3
    assert "k_y of wave 7" in check(result, status=1)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("frequency=[0.05, 0.1, 0.1500001]", "frequency axis changed"),
        ("frequency=0.1", "frequency axis changed"),
        ("sweep.inclusions.0.radius=[0.3, 0.2]", "inclusions.0.radius axis changed"),
        ("inclusions.0.radius=0.2", "swept axes changed"),
        ("polarization=Hz", "set of waves changed"),
    ],
)
def test_a_changed_axis_is_drift(result, setting, words):
    whom("run", write(SWEEP), "--set", setting, "--grid", 0)
    assert words in whom("check", "cell.h5", "base.h5", "--rtol", 1, status=1).stdout


def test_running_a_baseline_again_writes_nothing(result):
    before = Path("base.h5").read_bytes()
    assert "agrees" in whom("check", "base.h5").stdout
    assert files_here() == ["base.h5"] and Path("base.h5").read_bytes() == before


@pytest.mark.parametrize("path", BASELINES, ids=lambda path: path.name)
def test_files_of_earlier_releases_open(path):
    if path.stem.endswith("-fields"):
        result = read_fields(path)
        assert all(np.abs(field).max() > 0 for field in result.fields.values())
    else:
        result = (read_slab if path.stem.endswith("-slab") else read_result)(path)
        assert len(points_of("show", path)) == result.status.size
    assert result.input.text == path.with_suffix(".yaml").read_text("utf-8")


def test_only_the_cell_file_itself_guards_against_its_own_change(result):
    write(SWEEP)
    assert "cell.yaml agrees with base.h5" in whom("check", "cell.yaml", "base.h5").stdout
    write(SWEEP.replace("9.61", "9.7"))
    whom("check", "base.h5")
    assert "ζ drifted at 6 of 6 points" in whom("check", "cell.yaml", "base.h5", status=1).stdout
    whom("check", "cell.yaml", "base.h5", "--set", "inclusions.0.material=9.61")
    whom("check", "base.h5", "--set", "host=2", status=2)


def test_a_cell_file_is_checked_as_the_slab_that_its_baseline_is():
    text = RODS + "polarization: Ez\nincidence: {angle: 20}\n"
    whom("slab", write(text), "--layers", 2, "--set", "host=1.1", "-o", "slab.h5")
    whom("check", "cell.yaml", "slab.h5", "--set", "host=1.1")
    assert "was made with --set host=1.1" in whom("check", "cell.yaml", "slab.h5", status=1).stdout
    write(text.replace("20", "25"))
    assert "angle axis changed" in whom("check", "cell.yaml", "slab.h5", "--set", "host=1.1", status=1).stdout
