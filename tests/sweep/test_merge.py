import itertools
from pathlib import Path

import numpy as np
import pytest
from cli.driving import PHYSICAL, RODS, SWEEP, whom, write

from whitneyhom import read_result, read_slab

pytestmark = pytest.mark.usefixtures("empty_folder")
RADIUS, MATERIAL = "inclusions.0.radius", "inclusions.0.material"
QUICK = RODS.replace("0.24959", "0.1") + "polarization: Hz\n"


def run(name, settings):
    whom("run", "cell.yaml", "-o", name, "--grid", 2, *(f"--set={path}={value}" for path, value in settings))
    return name


def loop(**axes):
    combinations = itertools.product(*axes.values())
    return [run(f"part{n}.h5", zip(axes, values, strict=True)) for n, values in enumerate(combinations)]


@pytest.mark.parametrize(
    ("text", "looped", "swept"),
    [
        (QUICK, {RADIUS: [0.3, 0.1, 0.2]}, {RADIUS: "[0.1, 0.2, 0.3]"}),
        (
            QUICK,
            {MATERIAL: ["pec", "4+1j"], "frequency": [0.1, 0], "tolerance": ["1e-4"]},
            {MATERIAL: "[pec, 4+1j]", "frequency": "[0, 0.1]"},
        ),
        (
            QUICK,
            {"frequency": ["[0.1, 0.05]", "{from: 0.12, to: 0.14, points: 2}"]},
            {"frequency": "[0.05, 0.1, 0.12, 0.14]"},
        ),
        (SWEEP, {"host": [2, "1+0.5j"]}, {"host": "[1+0.5j, 2]"}),
        (SWEEP, {f"sweep.{RADIUS}": ["[0.3]", "[0.1, 0.2]"]}, {RADIUS: "[0.1, 0.2, 0.3]"}),
        (SWEEP, {RADIUS: [0.2, 0.3]}, {}),
        (PHYSICAL, {"lattice.a": ["500 nm", "0.6 um"]}, {"lattice.a": "[500 nm, 600 nm]"}),
    ],
    ids=["radius", "names", "frequencies", "beside-a-sweep", "pieces", "swept-path", "units"],
)
def test_a_merged_loop_is_the_sweep(text, looped, swept):
    write(text)
    whom("merge", *loop(**looped))
    fixed = [(path, values[0]) for path, values in looped.items() if len(values) == 1]
    run("sweep.h5", [*fixed, *((f"sweep.{path}", values) for path, values in swept.items())])
    merged, sweep = read_result("merged.h5"), read_result("sweep.h5")
    assert merged.axes == sweep.axes
    assert merged.input.parameters == sweep.input.parameters
    assert merged.columns.keys() == sweep.columns.keys()
    for name in ("zeta", "waves/k", "waves/direction", "pointwise/zeta"):
        np.testing.assert_allclose(merged.columns[name], sweep.columns[name], atol=1e-6)
    whom("check", "merged.h5", "sweep.h5")
    whom("check", "merged.h5")


def test_a_run_without_the_setting_joins_with_its_own_value_and_a_merged_file_grows():
    write(QUICK)
    whom("merge", run("plain.h5", []), run("two.h5", [("host", 2)]))
    whom("merge", "merged.h5", "two.h5", run("three.h5", [("host", 3)]))
    assert read_result("merged.h5").axes[0].values == (1, 2, 3)
    whom("check", "merged.h5")


def test_what_no_sweep_would_give_is_refused():
    write(QUICK)
    parts = loop(**{RADIUS: [0.1, 0.2], "host": [1, 2]})
    assert f"{RADIUS} = 0.2, host = 2" in whom("merge", *parts[:3], status=2).stderr
    Path("copy.h5").write_bytes(Path(parts[0]).read_bytes())
    assert "both hold" in whom("merge", *parts, "copy.h5", status=2).stderr
    other = run("other.h5", [(RADIUS, 0.1), ("host", 1), ("polarization", "Ez")])
    assert "polarization" in whom("merge", parts[0], other, status=2).stderr
    write(QUICK.replace("9.61", "9.62"))
    other = run("other.h5", [(RADIUS, 0.3), ("host", 1)])
    assert "differ in more than" in whom("merge", parts[0], other, status=2).stderr
    assert "not a result" in whom("merge", parts[0], "cell.yaml", status=2).stderr
    assert "not be replaced" in whom("merge", *parts, "-o", "cell.yaml", status=2).stderr
    assert not Path("merged.h5").exists()


def test_a_changed_table_is_named():
    write(PHYSICAL.replace("9.61", "{file: film.csv}") + "polarization: Hz\n")
    for host, index in ((1, 3.0), (2, 3.1)):
        Path("film.csv").write_text(f"wavelength (nm),n,k\n1000,{index},0.1\n9000,3.5,0.2\n")
        run(f"{host}.h5", [("host", host)])
    assert "film.csv" in whom("merge", "1.h5", "2.h5", status=2).stderr


def test_slab_sweeps_merge_into_what_one_run_gives():
    write(RODS + "polarization: Hz\n")
    for name, frequencies in (("low", "[0.1, 0.15]"), ("high", "0.2"), ("whole", "[0.1, 0.15, 0.2]")):
        whom("slab", "cell.yaml", "--layers", 2, "--set", f"frequency={frequencies}", "-o", f"{name}.h5")
    whom("merge", "high.h5", "low.h5", "-o", "merged.h5")
    merged, whole = read_slab("merged.h5"), read_slab("whole.h5")
    assert merged.lattice.r.shape == whole.lattice.r.shape
    np.testing.assert_allclose(merged.lattice.r, whole.lattice.r, atol=1e-9)
    whom("slab", "cell.yaml", "--layers", 3, "--set", "frequency=0.25", "-o", "thick.h5")
    assert "layers" in whom("merge", "low.h5", "thick.h5", "-o", "mixed.h5", status=2).stderr
