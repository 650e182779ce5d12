"""A resolution that is held fixed, and frequencies that the cell does not list."""

from dataclasses import replace

import numpy as np
import pytest
from cells import CRYSTAL, box, cell, rod
from numpy.testing import assert_allclose

from whitneyhom.cell.model import Resolution
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import InputError
from whitneyhom.waves.harmonics.engine import HarmonicsSolver

ENGINES = ["harmonics", pytest.param("fem", marks=pytest.mark.fem)]


def held(built, resolution):
    return Homogenizer(built.changed(resolution=resolution)).point(built.frequencies[0])


@pytest.mark.parametrize("engine", ENGINES)
def test_the_resolution_reached_gives_the_same_point_again(engine):
    built = cell(CRYSTAL, frequency=0.2, polarization="Hz", engine=engine, tolerance=1e-4)
    solved = Homogenizer(built).solve(0.2)
    free, again = solved.point(), held(built.changed(engine="auto"), solved.resolution)
    assert (again.status, again.engine, again.resolution) == ("ok", engine, free.resolution)
    assert_allclose(again.zeta, free.zeta, atol=1e-9)
    assert_allclose(again.zeta_error, free.zeta_error, rtol=1e-3, atol=1e-9)


def test_a_held_level_is_used_whether_it_is_too_coarse_or_finer_than_needed():
    built = cell(rod(0.47, 30), frequency=0.17, polarization="Hz", tolerance=1e-6)
    reached = Homogenizer(built).solve(0.17).resolution
    assert reached.level > 1
    coarse, fine = (held(built, replace(reached, level=level)) for level in (1, reached.level + 1))
    assert (coarse.status, fine.status) == ("unconverged", "ok") and "held fixed" in coarse.notes[0]
    assert fine.resolution != Homogenizer(built).point(0.17).resolution
    assert 1e-7 < np.nanmax(np.abs(coarse.zeta - fine.zeta)) < 3 * np.nanmax(coarse.zeta_error) < 0.1


def test_without_an_estimate_only_the_held_level_is_solved(monkeypatch):
    built = cell(CRYSTAL, frequency=0.2, polarization="Hz")
    estimated, used, waves = held(built, Resolution("harmonics", 2)), set(), HarmonicsSolver.waves
    monkeypatch.setattr(HarmonicsSolver, "waves", lambda s, *a, **k: used.add(s) or waves(s, *a, **k))
    bare = held(built, Resolution("harmonics", 2, with_estimate=False))
    assert [solver.resolution for solver in used] == [estimated.resolution]
    assert_allclose(bare.zeta, estimated.zeta, atol=1e-12)
    assert bare.indicators["discretization"] == np.inf and bare.zeta_error[0, 0] == np.inf
    assert bare.status == "unconverged" and "without an estimate" in bare.notes[0]


def test_a_resolution_that_does_not_exist_is_not_replaced():
    built = cell(CRYSTAL, frequency=0.2, polarization="Hz")
    assert held(built, Resolution("harmonics", 50, with_estimate=False)).status == "failed"
    for wrong in (Resolution("fdtd", 1), Resolution("harmonics", -1), Resolution("layers", 1)):
        with pytest.raises(InputError):
            held(built, wrong)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_frequency_need_not_be_listed(engine):
    keys, asked = {"polarization": "Hz", "tolerance": 1e-4}, [0.1, 0.13, 0.17, 0.24, 0]
    found = dict(Homogenizer(cell(CRYSTAL, frequency=[0.1, 0.2], engine=engine, **keys)).points(asked))
    for index, listed in Homogenizer(cell(CRYSTAL, frequency=asked, **keys)).points(asked):
        assert found[index].status == "ok"
        assert_allclose(found[index].zeta, listed.zeta, atol=5e-4)


def test_a_resonance_between_the_listed_frequencies_is_not_folded():
    """Along its layers a stack is solved in a short cell. At the resonance it must be shorter still."""
    resonant = {"eps": 2, "lorentz": {"strength": 1, "resonance": 0.2, "damping": 1e-5}}
    layer, keys = box([0.05, 1], resonant), {"polarization": "Ez"}
    solver = Homogenizer(cell(layer, frequency=[0.1, 0.3], **keys))
    for frequency in (0.15, 0.1993, 0.1997):
        listed = Homogenizer(cell(layer, frequency=frequency, **keys)).point(frequency)
        found = solver.point(frequency)
        assert found.status == listed.status == "ok"
        assert_allclose(found.k, listed.k, atol=1e-7)
        assert_allclose(found.zeta, listed.zeta, rtol=1e-6, atol=1e-6)
    assert abs(found.k[2, 1].real) > 0.5
