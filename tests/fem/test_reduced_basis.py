"""A sweep over frequency gives what separate solves give, from far fewer full solves."""

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, cell, point, rod, sphere
from numpy.testing import assert_allclose

from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.results.columns import zeta_scale
from whitneyhom.waves.fem.bloch import sector_solver

pytestmark = pytest.mark.fem

DRUDE = {"eps": 2, "drude": {"plasma": 0.5, "damping": 0.02}}


@pytest.fixture
def full_solves(monkeypatch):
    made, search = [], sector_solver.search
    monkeypatch.setattr(sector_solver, "search", lambda *arguments: made.append(1) or search(*arguments))
    return made


def sweep(inclusion, low, high, count, **keys):
    built = cell(inclusion, frequency={"from": low, "to": high, "points": count}, **keys)
    points = dict(Homogenizer(built).points(built.frequencies))
    return [points[index] for index in range(count)]


def distance(one, other):
    assert np.isfinite(one.zeta).any() and (np.isnan(one.zeta) == np.isnan(other.zeta)).all()
    return np.linalg.norm(np.nan_to_num(one.zeta - other.zeta), 2) / zeta_scale(other.zeta)


@pytest.mark.parametrize(
    ("inclusion", "polarization", "most"),
    [(CRYSTAL, "Hz", 40), (rod(0.25, DRUDE), "Ez", 30), (rod(0.25, DRUDE), "Hz", 100)],
    ids=["bands and gaps", "dispersive", "plasmons"],
)
def test_every_point_matches_the_other_engine(inclusion, polarization, most, full_solves):
    keys = {"polarization": polarization, "tolerance": 1e-5}
    reduced = sweep(inclusion, 0.05, 0.41, 60, engine="fem", **keys)
    assert 0 < len(full_solves) < most  # separate solves take two or more for each point
    for got, exact in zip(reduced, sweep(inclusion, 0.05, 0.41, 60, engine="harmonics", **keys), strict=True):
        assert got.status == exact.status
        assert distance(got, exact) < 1e-5
        assert_allclose(got.k, exact.k, atol=1e-5)


@pytest.mark.slow
def test_resonant_spheres_match_direct_solves(full_solves):
    resonant, keys = sphere(0.35, "40+0.5j"), {"lattice": CUBIC, "mesh": {"order": 2, "size": 0.4}}
    reduced = sweep(resonant, 0.1, 0.24, 40, **keys)
    assert 0 < len(full_solves) < 30
    for index in (9, 30, 37):
        got = reduced[index]
        # The highest frequency sets the mesh, so this is the same discrete problem.
        direct = point(resonant, frequency=[got.frequency, 0.24], **keys)
        assert distance(got, direct) < 2e-3


@pytest.mark.slow
def test_a_wave_keeps_its_place_along_a_sweep():
    """The waves along x have E along y or along z. The latter is the slower at every frequency here."""
    points = sweep(rod(0.3, 6), 0.05, 0.15, 12, lattice=CUBIC, basis={"directions": ["x"]}, tolerance=0.05)
    k = np.array([p.k[:, 0].real for p in points])
    assert (k[:, 1] > 1.05 * k[:, 0]).all() and (k[:, 0] > 0).all()
    assert_allclose(k[:, 2:], -k[:, :2], atol=1e-6)


def test_the_estimate_covers_the_reduced_basis():
    keys = {"polarization": "Hz", "tolerance": 1e-4}
    reduced = sweep(CRYSTAL, 0.05, 0.24, 40, engine="fem", **keys)
    exact = sweep(CRYSTAL, 0.05, 0.24, 40, engine="harmonics", **keys | {"tolerance": 1e-9})
    for got, known in zip(reduced, exact, strict=True):
        assert distance(got, known) < 3 * got.indicators["discretization"] < 3e-4


@pytest.mark.slow
def test_each_entry_is_covered_where_the_field_is_weak_on_the_edges():
    """Near f = 0.46 ε passes through 0, and a residual moves μ by ten times itself."""
    wires, keys = rod(0.42, {"eps": 1, "drude": {"plasma": 1, "damping": 0.001}}), {"polarization": "Hz"}
    reduced = sweep(wires, 0.3, 0.8, 101, engine="fem", tolerance=1e-2, basis={"probes": []}, **keys)[20:45]
    for got, known in zip(reduced, sweep(wires, 0.4, 0.52, 25, tolerance=1e-8, **keys), strict=True):
        error = np.abs(got.zeta - known.zeta)[[0, 5], [0, 5]]
        assert (error < 1.5 * got.zeta_error[[0, 5], [0, 5]]).all() and got.status == "ok"
