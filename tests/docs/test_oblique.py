"""The page on oblique incidence: its snippet."""

import re
from pathlib import Path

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
