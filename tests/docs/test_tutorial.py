"""The tutorial's and the README's commands run as written, and give the numbers that the pages quote.

A `sh` or `python` block is run. A `text` block is an excerpt of what the block before it printed. Only
numbers are compared, so the layout of a table is free to change.
"""

import contextlib
import io
import re
import shlex
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from whitneyhom import homogenize, read_result, read_slab
from whitneyhom.cli import main

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text("utf-8")
TUTORIAL = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
STEPS = {step.partition("\n")[0]: step for step in TUTORIAL.split("\n## ")[1:]}

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# Whole numbers are counts and labels; a result has a decimal point or an exponent.
NUMBER = re.compile(r"-?\d+(?:\.\d+(?:e[-+]\d+)?|e[-+]\d+)")
# The pages' runs have this tolerance. Values below it are noise, which differs between machines.
TOLERANCE = 1e-6


def blocks(page, language):
    return [body for found, body in BLOCK.findall(page) if found == language]


def rounds_to(value, quoted):
    """Whether the value has the quoted digits, give or take a last one that noise may turn."""
    half_unit = 0.5 * 10.0 ** Decimal(quoted).as_tuple().exponent
    return abs(value - float(quoted)) <= half_unit + TOLERANCE


def missing(shown, printed):
    values = [float(number) for number in NUMBER.findall(printed)]
    return [quoted for quoted in NUMBER.findall(shown) if not any(rounds_to(v, quoted) for v in values)]


def shell(commands):
    printed = ""
    for line in commands.splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program in ("whom", "scripts/whom"), line
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert done.exit_code == 0, f"{line}\n{done.output}"
        printed += done.output
    return printed


def python(code):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    return printed.getvalue()


def follow(step):
    """Do as a step says. Returns the quoted numbers that it did not print."""
    outputs, wrong = [], []
    for language, body in BLOCK.findall(step):
        if language == "yaml":
            Path(re.search(r"Save this as `(.+?)`", step)[1]).write_text(body, "utf-8")
        elif language in ("sh", "python"):
            outputs.append(shell(body) if language == "sh" else python(body))
        elif language == "text":
            wrong += missing(body, outputs[-1])
    return wrong + missing(BLOCK.sub("", step), "".join(outputs))


def needs_ngsolve(title):
    return "engine=fem" in STEPS[title]


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The reader's folder after the steps that need no NGSolve, and what `follow` found in each."""
    folder = tmp_path_factory.mktemp("tutorial")
    with contextlib.chdir(folder):
        return folder, {title: follow(step) for title, step in STEPS.items() if not needs_ngsolve(title)}


@pytest.mark.parametrize(
    "title", [pytest.param(title, marks=[pytest.mark.fem] * needs_ngsolve(title)) for title in STEPS]
)
def test_a_step_prints_the_numbers_that_it_quotes(followed, title):
    folder, wrong = followed
    assert blocks(STEPS[title], "sh")
    with contextlib.chdir(folder):
        assert (follow(STEPS[title]) if needs_ngsolve(title) else wrong[title]) == []


def quotes(page, sentence, *values):
    """Whether the page has this sentence, with these values in place of its {}."""
    pattern = re.escape(sentence).replace(r"\{\}", f"({NUMBER.pattern})")
    found = re.search(pattern, " ".join(page.split()))
    return found and all(rounds_to(v, quoted) for v, quoted in zip(values, found.groups(), strict=True))


def test_the_tutorial_draws_the_right_conclusions(followed):
    folder, _ = followed
    run, static, spectrum = (read_result(folder / f"{name}.h5") for name in ("pillars", "static", "spectrum"))
    default, face = (read_slab(folder / f"{name}.h5").error.ravel() for name in ("pillars-slab", "face"))
    assert quotes(TUTORIAL, "μ is {} although", run.mu[0, 2, 2].real)
    assert quotes(TUTORIAL, "relative error of {}", run.indicators["out_of_basis"][0])
    assert quotes(TUTORIAL, "whom {}, Rayleigh {}", *[static.epsilon[0, 0, 0].real] * 2)
    assert quotes(TUTORIAL, "right to {} at normal incidence, and to {} at 45°", *default)
    assert quotes(TUTORIAL, "falls to {} at normal incidence. At 45° it is {}", *face)
    assert quotes(TUTORIAL, "model error is {}", spectrum.indicators["out_of_basis"][3])
    assert (spectrum.status == "ok").all()
    assert ["poor description" in str(note) for note in spectrum.notes] == [False, False, False, True]
    assert (folder / "pillars-geometry.png").exists() and (folder / "spectrum.csv").exists()


def test_the_readme_shows_what_its_first_run_prints(tmp_path):
    (cell,), (shown,) = blocks(README, "yaml"), blocks(README, "text")
    rods = ROOT / "configs" / "rods.yaml"
    assert yaml.safe_load(cell) == yaml.safe_load(rods.read_text("utf-8"))
    command = blocks(README, "sh")[0].splitlines()[0].replace("configs/rods.yaml", shlex.quote(str(rods)))
    with contextlib.chdir(tmp_path):
        printed = shell(command)
    assert NUMBER.search(shown) and missing(shown, printed) == []
    assert quotes(README, "diagonal wave by {}%", 100 * homogenize(rods).indicators["out_of_basis"][0])


def test_the_readmes_other_commands_run(tmp_path):
    with contextlib.chdir(tmp_path):
        shell(blocks(README, "sh")[1])
    assert read_result(tmp_path / "rods.h5").zeta.shape == (83, 6, 6)
    assert np.isfinite(read_slab(tmp_path / "rods-slab.h5").error).all()
    assert (tmp_path / "rods.png").exists()


def test_the_readmes_design_meets_its_target_and_reaches_meep(tmp_path):
    with contextlib.chdir(tmp_path):
        shell("whom init rods\n" + blocks(README, "sh")[2])
    assert homogenize(tmp_path / "lens.yaml").quantity("n_xy").value == pytest.approx([1.3], abs=1e-5)
    assert "medium = " in (tmp_path / "rods_medium.py").read_text("utf-8")


def test_a_stale_number_is_caught():
    printed = "ε  1.715696   r  0.28073-0.04288i   error  3.2e-08"
    assert missing("1.7157, 0.28073-0.04288i, 5e-09", printed) == []
    assert missing("1.715699, 0.28073+0.04288i, 3.2e-05", printed) == ["1.715699", "0.04288", "3.2e-05"]


def test_the_page_of_quantities_runs_and_prints_what_it_quotes(tmp_path):
    page = (ROOT / "docs" / "quantities.md").read_text("utf-8")
    with contextlib.chdir(tmp_path):
        printed = shell(blocks(page, "sh")[0])
        birefringence, error = map(float, python(blocks(page, "python")[0]).split())
    assert missing(blocks(page, "text")[0], printed) == []
    assert 0.6 < birefringence < 0.8 and error < TOLERANCE * 10
