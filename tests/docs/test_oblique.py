"""The page on oblique incidence: its snippet and its table."""

import re
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from whitneyhom import compare_slab

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "oblique.md").read_text("utf-8")


def test_the_snippet_gives_the_real_slab(monkeypatch):
    monkeypatch.chdir(ROOT / "configs")
    names = {}
    exec(re.search(r"^```python\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL)[1], names)
    real = compare_slab("rods.yaml", 5, 50, overrides={"frequency": 0.24959, "polarization": "both"}).lattice
    assert_allclose([names["r"].diagonal(), names["t"].diagonal()], [real.r[0, 0], real.t[0, 0]], atol=1e-6)


@pytest.mark.slow
def test_the_table_is_what_the_script_prints(capsys):
    runpy.run_path(str(ROOT / "scripts" / "slab_accuracy.py"))["oblique_table"]()
    assert capsys.readouterr().out in PAGE
