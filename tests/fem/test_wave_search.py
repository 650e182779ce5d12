"""The search for waves where opposite ones differ, where they decay steeply, and where there are none."""

import numpy as np
import pytest
from cells import box, cell, point, rod
from numpy.testing import assert_allclose

from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.waves.fem.engine import FemEngine
from whitneyhom.waves.fem.mirrors import blocks
from whitneyhom.waves.selection import folded

pytestmark = pytest.mark.fem

ALONG_X = {"directions": ["x"], "probes": []}


def ferrite(bias, loss=0):
    mu = [[f"3+{loss}j", f"{bias}j", 0], [f"{-bias}j", f"3+{loss}j", 0], [0, 0, 1]]
    return {"eps": 4, "mu": mu}


def one_way_cell(bias, loss, frequency):
    """Three layers in a row have no mirror across them, so the waves along them differ in the two senses."""
    layers = box([1, 0.3], ferrite(bias, loss), center=[0, -0.2]), box([1, 0.25], 9, center=[0, 0.075])
    return {"frequency": frequency, "polarization": "Ez", "basis": ALONG_X, "tolerance": 1e-5}, layers


@pytest.mark.parametrize("loss", [0, 0.2])
def test_opposite_waves_differ_as_in_the_layers_engine(loss):
    keys, layers = one_way_cell(1.5, loss, 0.15)
    got, exact = (point(*layers, engine=engine, **keys) for engine in ("fem", "layers"))
    assert abs(exact.k[:, 0].sum()) > 3e-3
    assert_allclose(got.k, exact.k, atol=1e-6)


def test_a_sweep_without_reciprocity_needs_few_factorizations(monkeypatch):
    made, factorize = [], blocks.factorize
    monkeypatch.setattr(blocks, "factorize", lambda *arguments: made.append(1) or factorize(*arguments))
    keys, layers = one_way_cell(1.5, 0.05, {"from": 0.05, "to": 0.15, "points": 30})
    cells = [cell(*layers, engine=engine, **keys) for engine in ("fem", "layers")]
    got, exact = (dict(Homogenizer(each).points(each.frequencies)) for each in cells)
    assert 0 < len(made) < 40  # separate solves take two or more for each point
    for index in range(30):
        assert_allclose(got[index].k, exact[index].k, atol=1e-6)


def film_phase(permittivity, thickness, frequency):
    """θ across a film and a gap of vacuum, from the trace of their transfer matrix."""
    n = np.sqrt(permittivity)
    inside, outside = 2 * np.pi * frequency * np.array([n * thickness, 1 - thickness])
    cosine = np.cos(inside) * np.cos(outside) - (n + 1 / n) / 2 * np.sin(inside) * np.sin(outside)
    return 1j * np.log(cosine + cosine * np.sqrt(1 - 1 / cosine**2))


@pytest.mark.parametrize("symmetry", ["auto", "none"])
@pytest.mark.parametrize(("permittivity", "nepers"), [(-300 + 10j, 11), (-1100 + 50j, 19)])
def test_steep_decay_across_a_film(permittivity, nepers, symmetry):
    built = cell(box([0.4, 1], str(permittivity)), frequency=0.2, symmetry=symmetry, mesh={"order": 12})
    phase = film_phase(permittivity, 0.4, 0.2)
    assert phase.imag == pytest.approx(nepers, abs=1)
    for polarization in built.polarizations:
        solver = next(FemEngine(built).solvers(0.2, polarization))
        ((pairs,),) = solver.waves([0.2], polarization, [(1, 0, 0)])
        assert_allclose(folded(pairs.phases - [phase, -phase]), 0, atol=1e-4)


def steep_film(permittivity, engine, symmetry="auto"):
    keys = {"basis": ALONG_X, "engine": engine, "tolerance": 1e-4, "symmetry": symmetry}
    return point(box([0.4, 1], str(permittivity)), frequency=0.2, **keys)


@pytest.mark.parametrize("symmetry", ["auto", "none"])
@pytest.mark.parametrize("permittivity", [-300 + 10j, -1100 + 50j])
def test_steep_waves_give_a_converged_matrix(permittivity, symmetry):
    result, phase = steep_film(permittivity, "fem", symmetry), film_phase(permittivity, 0.4, 0.2)
    assert result.status == "ok"
    assert_allclose(folded(2 * np.pi * result.k[:, 0] - phase * np.array([1, -1, 1, -1])), 0, atol=1e-3)
    assert_allclose(result.zeta, steep_film(permittivity, "layers").zeta, rtol=1e-4, atol=1e-4)


def test_a_solver_takes_frequencies_that_the_cell_does_not_list(monkeypatch):
    made, factorize = [], blocks.factorize
    monkeypatch.setattr(blocks, "factorize", lambda *arguments: made.append(1) or factorize(*arguments))
    drude = {"eps": 6, "drude": {"plasma": 0.1, "damping": 0.02}}
    built = cell(box([0.4, 1], drude), frequency=[0.1, 0.2], polarization="Ez", tolerance=1e-5)
    solver = next(FemEngine(built).solvers(0.1, "Ez"))
    for frequency in np.random.default_rng(0).uniform(0.1, 0.2, 30).tolist():
        ((pairs,),) = solver.waves([frequency], "Ez", [(1, 0, 0)])
        exact = film_phase(built.media(frequency)[1].eps, 0.4, frequency)
        assert_allclose(np.cos(pairs.phases), np.cos(exact), atol=1e-5)
    assert 0 < len(made) < 30  # A reduced basis serves these too; separate solves would take 60.


def test_a_closed_direction_leaves_the_others():
    wall = box([0.2, 1], "pec"), rod(0.1, 4, center=[0.3, 0.1])
    result = point(*wall, frequency=0.1, polarization="Hz", tolerance=1e-3)
    assert result.status == "ok" and np.isfinite(result.zeta[0, 0]) and np.isnan(result.zeta[1, 1])
    assert any("long x, a conductor closes the cell" in note for note in result.notes)
    assert not any("loss" in note for note in result.notes)
