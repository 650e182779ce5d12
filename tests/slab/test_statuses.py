"""The real slab and ζ each have a status, and the real slab can be had alone."""

import numpy as np
import pytest
from cells import CRYSTAL
from cli.driving import RODS, empty_folder, points_of, whom, write  # noqa: F401
from numpy.testing import assert_allclose
from slabs import study

from whitneyhom import compare_slab, read_slab
from whitneyhom.slab import comparison

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.mark.parametrize("non_local", [False, True])
def test_a_local_slab_that_is_nan_shows_in_the_status_of_zeta_and_not_in_the_real_slabs(non_local):
    cell = study(CRYSTAL, frequency=0.1, polarization="Hz", basis={"directions": ["x"]})
    slab = compare_slab(cell, 2, [0, 20], non_local=non_local)
    assert slab.lattice_status.ravel().tolist() == ["ok", "ok"]
    assert slab.zeta_status.ravel().tolist() == ["ok", "failed"]
    assert slab.status.ravel().tolist() == ["ok", "ok" if non_local else "failed"]


def test_a_gap_is_the_status_of_zeta_alone():
    (point,) = points_of("slab", write(RODS), "-n", 2, "--set", "frequency=0.33", "--set", "polarization=Hz")
    assert (point["lattice_status"], point["zeta_status"]) == ("ok", "zone_edge_gap")


def test_the_real_slab_alone_solves_no_zeta(monkeypatch):
    both = compare_slab(write(RODS), 3, 20)
    monkeypatch.setattr(comparison, "Homogenizer", None)
    assert "effective" not in whom("slab", "cell.yaml", "-n", 3, "--angle", 20, "--real-only").stdout
    alone = read_slab("cell-slab.h5")
    assert_allclose(alone.lattice.t, both.lattice.t, atol=1e-12)
    assert list(alone.responses) == ["lattice"] and np.isnan(alone.error).all() and np.isnan(alone.zeta).all()
    assert "agrees" in whom("check", "cell-slab.h5").stdout
    whom("plot", "cell-slab.h5")
    assert "Give one" in whom("slab", "cell.yaml", "-n", 3, "--real-only", "--adapt", status=2).stderr


@pytest.mark.parametrize("angles", ["{from: 0 rad, to: 1.2 rad, points: 3}", "[0, 0.6 rad, 68.75493542 deg]"])
def test_a_sweep_of_angles_in_radians_is_solved_at_those_angles(angles):
    slab = compare_slab(write(RODS + f"sweep: {{incidence.angle: {angles}}}"), 3, real_only=True)
    assert_allclose(slab.angles, np.degrees([0, 0.6, 1.2]))
