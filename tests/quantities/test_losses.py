"""A small loss has an error of its own, and is printed even where it is below the error of its entry."""

import numpy as np
import pytest
from cells import SQUARE, box
from cli.driving import whom
from quantities.models import solved

pytestmark = pytest.mark.fem


def bar(material, tolerance):
    keys = {"frequency": 0.15, "polarization": "Hz", "basis": {"probes": []}}
    return solved(lattice=SQUARE, inclusions=[box([0.6, 0.3], material)], tolerance=tolerance, **keys)


@pytest.mark.parametrize("material", ["12+0.02j", "-40+0.1j"])
def test_the_loss_is_known_better_than_its_entry(material, tmp_path):
    coarse, fine = bar(material, 3e-2), bar(material, 1e-5)
    for name in ("eps_xx", "n_yx"):
        loss, exact = (result.quantity(f"imag({name})") for result in (coarse, fine))
        assert abs(loss.value - exact.value) < loss.error < abs(loss.value) / 10
        assert abs(loss.value) < coarse.quantity(name).error
    coarse.save(tmp_path / "bar.h5")
    assert f"+{fine.epsilon[0, 0, 0].imag:.5f}i" in whom("show", tmp_path / "bar.h5").stdout


def test_a_lossless_cell_prints_no_loss(tmp_path):
    result = bar(12, 3e-2)
    result.save(tmp_path / "bar.h5")
    words = whom("show", tmp_path / "bar.h5").stdout.split()
    assert np.isfinite(result.columns["zeta_imag_error"][0, 0, 0])
    assert not [word for word in words if word[-1] == "i" and word[-2].isdigit()]
