import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
from cli.driving import (
    PATIENCE,
    RODS,
    SWEEP,
    files_here,
    finish,
    long_sweep,
    points_of,
    start,
    start_hampered,
    whom,
    write,
)

import whitneyhom
from whitneyhom.cli import COMMANDS
from whitneyhom.cli.digits import decimals_for, measured_text, number_text
from whitneyhom.effective.solve.homogenizer import Homogenizer

pytestmark = pytest.mark.usefixtures("empty_folder")
HZ = ("--set", "polarization=Hz")


def test_the_papers_crystal():
    """Tsukerman, JOSA B 28, 577 (2011): rods of r = 0.33 and ε = 9.61, Hz, at a/λ₀ = 0.24959."""
    Path("cells").mkdir()
    done = whom("run", write(RODS, "cells/my.rods.yaml"), *HZ)
    assert "2.015925" in done.stdout and "0.988738" in done.stdout
    assert f"{np.sqrt(2.015925 * 0.988738):.4f}" in done.stdout
    assert done.stderr == ""
    assert files_here() == ["cells", "my.rods.h5"]
    assert done.stdout.startswith(whom("show", "my.rods.h5").stdout)


def test_json_is_all_that_is_printed():
    out, err = finish(start("run", write(RODS), *HZ, "--json", "-o", "out.h5"))
    document = json.loads(out)
    (point,) = document["points"]
    assert (document["format_version"], point["status"], point["frequency"], err) == (1, "ok", 0.24959, "")
    assert point["zeta"][0][0] == pytest.approx([2.015925, 0], abs=1e-6)
    assert point["zeta"][2][2] is None
    assert [wave["direction"] for wave in point["waves"]] == [[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]
    assert len(point["indicators"]) == 7


def test_a_flag_warns_and_fails_only_when_strict():
    """The crystal's Ez waves are in a Bragg gap here."""
    done = whom("run", write(RODS))
    assert "zone_edge_gap" in done.stdout and "poor description" in done.stderr
    whom("run", "cell.yaml", "--strict", "-o", "strict.h5", status=1)
    assert points_of("show", "strict.h5")[0]["status"] == "zone_edge_gap"
    whom("run", "cell.yaml", "--strict", *HZ)


def test_a_sweep_says_each_warning_once_and_keeps_its_table_short():
    done = whom(
        "run", write(RODS), "--set=frequency={from: 0.24, to: 0.25, points: 60}", "--set=polarization=Ez"
    )
    assert done.stderr.count("Bragg gap") == 1 and "of 60 points" in done.stderr
    assert done.stdout.count("zone_edge_gap*") == 50
    assert whom("show", "cell.h5", "--all").stdout.count("zone_edge_gap*") == 60
    assert "a/λ₀ = 0.25" in whom("show", "cell.h5", "--point", 59).stdout
    whom("show", "cell.h5", "--point", 60, status=2)


@pytest.mark.parametrize(
    ("frequency", "host", "index", "impedance"),
    [(0, "4", "2.000000", "0.500000"), (0.1, "3+4j", "2.000000+1.000000i", "0.400000-0.200000i")],
)
def test_the_index_of_a_homogeneous_cell(frequency, host, index, impedance):
    text = f"lattice: {{type: rectangular, a: 1, b: 0.7}}\nhost: {host}\nfrequency: {frequency}\n"
    lines = [line for line in whom("run", write(text)).stdout.splitlines() if line.startswith("  along")]
    assert [line.split()[3:] for line in lines] == [
        [f"n_{wave}", "=", index, f"Z_{wave}", "=", impedance] for wave in ("xy", "xz", "yx", "yz")
    ]


def test_a_backward_wave_has_a_negative_index():
    """Between a/λ₀ = 0.332 and 0.418 the crystal's Hz band has ε < 0 and μ < 0."""
    text = whom("run", write(RODS), *HZ, "--set", "frequency=0.37").stdout
    assert float(text.split("n_xy =")[1].split()[0]) < 0


@pytest.mark.parametrize(
    ("value", "error", "scale", "text"),
    [
        (2.0159251 + 1e-12j, 1e-12, 2, "2.015925"),
        (2.0159251 - 0.5j, 2e-4, 2, "2.016-0.500i"),
        (2.0159251, 9e-3, 2, "2.0"),
        (-4e-4 + 0.25j, 1e-3, 1, "0.250i"),
        (-12345.6, 5e-3, 12345.6, "-12300"),
        (23 + 14j, 0.1, 27, "20+10i"),
        (1.2345e7, 1e-3, 1e7, "1.234e7"),
        (1.0, 5e-3, 12345.6, "?"),
        (2.0159251, np.inf, 2, "2.0"),
        (complex(np.nan, np.nan), 1e-6, 1, "–"),
    ],
)
def test_only_trustworthy_digits_are_shown(value, error, scale, text):
    assert number_text(value, decimals_for(error, scale)) == text


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.0159251 + 1e-12j, 1e-12, "2.015925"),
        (23.4 + 14.1j, 2.7, "23+14i ±3"),
        (-12345.6, 62, "-12350 ±70"),
        (1.0, 62, "?"),
        (4.43 + 0.04j, 0.011, "4.4+0.04i"),
        (4.43 + 0.01j, 0.011, "4.4"),
        (0.004, 0.002, "0.004"),
        (0.001, 0.002, "0"),
        (2.25 + 3.14e-8j, 1e-12, "2.250000+3.1e-8i"),
        (2.25 + 3.14e-8j, 1e-7, "2.250000"),
        (2.0159251, np.inf, "2.0"),
    ],
)
def test_a_part_above_its_error_is_never_zero(value, error, text):
    assert measured_text(value, error) == text


def test_the_first_screen_says_what_the_model_error_leaves_out_and_keeps_the_fits_indicators_off():
    first, full = whom("run", write(RODS), *HZ).stdout, whom("show", "cell.h5", "--point", 0).stdout
    assert "leaves out surfaces, oblique incidence and further waves; `whom fit`" in first
    assert all(name in full and name not in first for name in ("in_basis", "averaging"))


def test_a_lossless_sweep_prints_no_imaginary_part():
    write(long_sweep(12))
    for arguments in (("run", "cell.yaml"), *(("show", "cell.h5", "--point", n) for n in (0, 5, 11))):
        assert not re.search(r"\di\b", whom(*arguments).stdout)


def test_a_bad_destination_is_found_before_the_solve(monkeypatch):
    solved = []
    write(RODS)
    whom("run", "cell.yaml", "-o", "locked.h5")
    monkeypatch.setattr(Homogenizer, "points", lambda *arguments: solved.append(arguments))
    os.chmod("locked.h5", 0o444)
    h5py.File("theirs.h5", "w").close()
    Path("folder").mkdir()
    Path("empty.h5").touch()
    Path("taken.h5.partial").write_text("half of a download")
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    names = ["cell.yaml", "theirs.h5", "empty.h5", "locked.h5", "taken.h5", "folder", "new/", "absent/out.h5"]
    for name in [*names, "cell.yaml/out.h5", "", "x" * 300]:
        assert name in whom("run", "cell.yaml", "-o", name, status=2).stderr
    assert {path: path.read_bytes() for path in Path().iterdir() if path.is_file()} == before
    assert not solved


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["typo.yaml"], "typo.yaml:3:"),
        (["absent.yaml"], "absent.yaml"),
        (["cell.yaml", "--set", "radius"], "PATH=VALUE"),
        (["cell.yaml", "--set", "inclusions.0.radius=-1"], "radius"),
        (["cell.yaml", "--jobs", "0"], "--jobs"),
        (["cell.yaml", "--grid", "5000"], "grid"),
        (["cell.yaml", "--scheduler", "absent.json"], "absent.json"),
        (["cell.yaml", "--set", "engine=harmonics", "--set", "lattice.type=hexagonal"], "harmonics"),
    ],
)
def test_bad_input_leaves_no_output(arguments, words):
    write(RODS)
    write(RODS.replace("radius", "raduis"), "typo.yaml")
    done = whom("run", *arguments, "--json", status=2)
    assert words in done.stderr and done.stdout == ""
    assert files_here() == ["cell.yaml", "typo.yaml"]


def test_help_lists_every_command_and_imports_nothing_heavy():
    script = (
        "import sys; from whitneyhom.cli import main; main(['--help'], standalone_mode=False); "
        "print(*{name.partition('.')[0] for name in sys.modules}, file=sys.stderr)"
    )
    out, err = finish(start(command=[sys.executable, "-c", script]))
    assert all(f"\n  {name} " in out for name in COMMANDS)
    assert not {"numpy", "scipy", "h5py", "rich", "pydantic", "yaml", "matplotlib"} & set(err.split())


def test_every_public_name_exists():
    assert all(getattr(whitneyhom, name) for name in whitneyhom.__all__)
    assert not hasattr(whitneyhom, "nothing")


def test_a_terminal_without_greek_gets_the_letters_spelled_out():
    out, _ = finish(
        start("run", write(RODS), *HZ, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="cp1252")
    )
    assert "a/lambda0 = 0.24959" in out and "\neps " in out


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX file names")
def test_a_file_name_cannot_drive_the_terminal():
    name = write(RODS, "[bold]\x1b]0;x\x07.yaml")
    out = whom("run", name, *HZ).stdout
    assert "[bold]\\x1b]0;x\\x07.yaml" in out and "\x1b" not in out


def test_a_reader_that_leaves_early_costs_no_result():
    process = start("run", write(SWEEP), "--json", stdout=subprocess.PIPE)
    process.stdout.close()
    assert process.stderr.read() == ""
    process.wait(PATIENCE)
    assert whitneyhom.read_result("cell.h5").shape == (2, 3)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_long_run_has_a_progress_bar_on_a_terminal_only(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    write(long_sweep(25))
    screen, terminal = os.openpty()
    watched = start_hampered("run", "cell.yaml", "--json", "-j", 1, pause=0.1, stderr=terminal)
    piped = start_hampered("run", "cell.yaml", "--json", "-j", 1, "-o", "piped.h5", pause=0.1)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert b"/25" in shown
    assert finish(piped) == (finish(watched)[0], "")
