"""What `whom show` prints of a point: each entry's digits, and its accuracy in words."""

from pathlib import Path

import numpy as np
import yaml
from cells import SQUARE, rod
from click.testing import CliRunner

from whitneyhom import homogenize
from whitneyhom.cli import main
from whitneyhom.reading.load import parse_cell


def solved(inclusion, frequency, polarization):
    keys = {
        "lattice": SQUARE,
        "inclusions": [inclusion],
        "frequency": frequency,
        "polarization": polarization,
    }
    return homogenize(parse_cell(yaml.safe_dump(keys)))


def printed(path):
    return CliRunner().invoke(main, ["show", str(path)], catch_exceptions=False).stdout


def test_each_entry_has_the_digits_of_its_own_error(tmp_path):
    result = solved(rod(0.33, 9.61), 0.1, "Ez")
    result.columns["zeta_error"][0, [2, 3, 4], [2, 3, 4]] = 0.03, 3e-4, 3e-3
    result.save(tmp_path / "rods.h5")
    words = printed(tmp_path / "rods.h5").split()
    assert {"4.5", "0.910", "0.91"} <= set(words) and "projector" not in words


def test_a_file_without_errors_of_its_entries_is_printed_by_the_whole_error():
    text = printed(Path(__file__).parents[1] / "baselines" / "fem-spheres.h5")
    assert "1.318" in text.split() and "0.994" in text.split() and "to within 0.001" in text


def test_gain_is_named_only_where_it_exceeds_the_numerical_error(tmp_path):
    lossless, resonant = solved(rod(0.33, 9.61), 0.2, "Hz"), solved(rod(0.3, "100+1j"), 0.125, "Hz")
    lossless.columns["indicators/passivity"][...] = -np.finfo(float).eps
    for name, result in (("lossless.h5", lossless), ("resonant.h5", resonant)):
        result.save(tmp_path / name)
    assert "amplifies no field" in printed(tmp_path / "lossless.h5")
    assert "-0.15" in (text := printed(tmp_path / "resonant.h5")) and "amplifies some fields" in text
