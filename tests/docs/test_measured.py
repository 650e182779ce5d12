"""The manual's measured tables and figures are what its scripts print."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib import rc_context

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
# The scripts run at this tolerance. Values below it are noise, which differs between machines.
TOLERANCE = 1e-6


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def numbers(text):
    plain = text.replace(" × 10", "e").translate(SUPERSCRIPTS)
    return {float(number) for number in re.findall(r"\d+\.\d+(?:e[-+]\d+)?", plain)}


@pytest.mark.parametrize(
    ("name", "function", "count"),
    [("oblique.md", "oblique_table", 1), pytest.param("slabs.md", "slab_tables", 2, marks=pytest.mark.fem)],
)
def test_the_slab_tables_are_what_the_script_prints(name, function, count, capsys):
    runpy.run_path(str(ROOT / "scripts" / "slab_accuracy.py"))[function]()
    tables = capsys.readouterr().out.strip().split("\n\n")
    assert len(tables) == count
    assert [table for table in tables if table not in page(name)] == []


def test_the_validation_page_has_what_its_script_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["paper_figures.py", str(tmp_path)])
    with rc_context():
        runpy.run_path(str(ROOT / "scripts" / "paper_figures.py"), run_name="__main__")
    printed = dict(line.split(": ") for line in capsys.readouterr().out.splitlines())
    # These two are quoted by the README and by the page on slabs, and checked there.
    elsewhere = ("eps and mu at", "Effective slab's error")
    values = numbers(" ".join(text for what, text in printed.items() if not what.startswith(elsewhere)))
    significant = {value for value in values if value > TOLERANCE}
    assert significant and significant - numbers(page("validation.md")) == set()
    assert {file.name for file in tmp_path.iterdir()} <= {
        file.name for file in (ROOT / "docs/figures").iterdir()
    }
