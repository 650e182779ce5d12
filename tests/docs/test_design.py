"""The worked designs run, and print what their page shows."""

import re
import shlex
from pathlib import Path

import pytest
from cli.driving import ROOT, empty_folder, whom  # noqa: F401

PAGE = (ROOT / "docs" / "design.md").read_text("utf-8")
SECTIONS = {section.partition("\n")[0]: section for section in PAGE.split("\n## ")}
NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


def numbers(text):
    return [float(number) for number in NUMBER.findall(text)]


@pytest.mark.usefixtures("empty_folder")
@pytest.mark.parametrize(
    "title, relative, absolute",
    [
        ("A grating and its tolerance", 2e-6, 0),
        # Meshes differ between machines, so these are held to the errors that the page shows.
        pytest.param("The table of a Luneburg lens", 5e-3, 1e-2, marks=[pytest.mark.slow, pytest.mark.fem]),
        pytest.param("A printed resonator", 2e-3, 3e-2, marks=pytest.mark.slow),
    ],
)
def test_a_worked_design(title, relative, absolute):
    cell, command, shown = re.findall(r"^```\w*\n(.*?)^```$", SECTIONS[title], re.MULTILINE | re.DOTALL)
    name = re.match(r"# (\S+):", cell)[1]
    Path(name).write_text(cell, "utf-8")
    printed = whom(*shlex.split(command)[1:]).stdout.partition("\nSaved")[0]
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split()
    assert numbers(printed) == pytest.approx(numbers(shown), rel=relative, abs=absolute)
    whom("validate", name.replace(".yaml", "-design.yaml"))
