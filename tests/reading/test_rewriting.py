"""Changing values in a cell file's own text."""

import pytest

from whitneyhom.reading.load import parse_cell
from whitneyhom.reading.rewriting import rewritten

TEXT = """\
# Stäbe 😀, with w: 0.2 in a comment
parameters: {θ: 5, w: 0.2}  # both
lattice:
  type: square
  a: '1'   # quoted
inclusions:
- shape: box
  size: [w, 0.3]
  rotation: θ
  material: &glass 2.25 # anchored
frequency:
- 0.1
- 0.2

# the end
"""


def changed(text, overrides):
    return rewritten(text, parse_cell(text, overrides=overrides).template.tree)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "overrides, edits",
    [
        ({"w": 0.25, "θ": "0.1 rad"}, {"θ: 5, w: 0.2}": "θ: 0.1 rad, w: 0.25}"}),
        ({"lattice.a": 2, "inclusions.0.size.1": "min(w, 1)"}, {"'1'": "2", "0.3]": "'min(w, 1)']"}),
        ({"inclusions.0.material": 4}, {"2.25": "4"}),
        ({"frequency": 0.3}, {"- 0.1\n- 0.2": "  0.3"}),
        ({"wavelength": 9}, {"frequency:\n- 0.1\n- 0.2\n": "", "end\n": "end\nwavelength: 9\n"}),
    ],
)
def test_all_else_stays_as_it_was(overrides, edits, line_end):
    expected = TEXT
    for old, new in edits.items():
        expected = expected.replace(old, new)
    assert changed(TEXT.replace("\n", line_end), overrides) == expected.replace("\n", line_end)


@pytest.mark.parametrize("text, ending", [(TEXT.rstrip(), ""), (f"---\n{TEXT}...\n", "...\n")])
def test_a_new_key_goes_at_the_end(text, ending):
    assert changed(text, {"tolerance": 0.01}).endswith(f"# the end\ntolerance: 0.01\n{ending}")


def test_no_edit_is_given_that_an_alias_would_follow():
    assert changed(TEXT + "host: *glass\n", {"inclusions.0.material": 4}) is None
    assert changed(TEXT + "host: *glass\n", {"host": 4}) == TEXT + "host: 4\n"
