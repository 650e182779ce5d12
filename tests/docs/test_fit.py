"""The manual's tables on fits and on passivity are what their script prints."""

import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def entries(line):
    def read(text):
        try:
            return float(text)
        except ValueError:
            return text.strip()

    return [read(text) for text in line.strip("| ").split("|")]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "function"), [("fit.md", "uses_table"), ("validation.md", "passivity_table")]
)
def test_the_table_is_what_the_script_prints(name, function, capsys, monkeypatch):
    """A search's last digit depends on rounding, so the figures may differ by a tenth."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    runpy.run_path(str(ROOT / "scripts" / "fit_accuracy.py"))[function]()
    printed, page = capsys.readouterr().out.strip().splitlines(), (ROOT / "docs" / name).read_text("utf-8")
    written = page[page.index(printed[0]) :].splitlines()[: len(printed)]
    for row, expected in zip(written, printed, strict=True):
        assert entries(row) == [
            e if isinstance(e, str) else pytest.approx(e, rel=0.1) for e in entries(expected)
        ]
