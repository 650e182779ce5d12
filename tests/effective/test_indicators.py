"""Probes, lost directions, symmetry in ζ, and the error of each entry."""

from dataclasses import replace

import numpy as np
import pytest
from cells import CRYSTAL, CUBIC, box, cell, point, rod, solve
from numpy.testing import assert_allclose

from whitneyhom.effective import recipe
from whitneyhom.effective.fit.average import quadrature_average
from whitneyhom.effective.fit.closed_form import transverse_averages
from whitneyhom.effective.fit.laminate import Laminate
from whitneyhom.effective.quality import indicators
from whitneyhom.effective.quality.indicators import fit_qualities
from whitneyhom.effective.quality.probes import probe
from whitneyhom.effective.recipe import bloch_integrals, pole_breaks
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import SolverError
from whitneyhom.waves.harmonics.engine import HarmonicsSolver
from whitneyhom.waves.interface import COMPONENTS, Opaque
from whitneyhom.whitney.quadrature import grid

GYROTROPIC = {"eps": [[4, "1.5j", 0], ["-1.5j", 4, 0], [0, 0, 4]]}


def out_of_basis(*inclusions, **keys):
    return point(*inclusions, **keys).indicators["out_of_basis"]


@pytest.mark.fem
def test_the_default_probes_are_both_diagonals():
    tilted = {"shape": "ellipsoid", "semi_axes": [0.5, 0.15], "rotation": 45, "material": 12}
    keys = {"frequency": 0.2, "polarization": "Ez", "tolerance": 1e-3}
    rising, falling = (out_of_basis(tilted, basis={"probes": [p]}, **keys) for p in ([1, 1], [1, -1]))
    assert max(rising, falling) > 1.5 * min(rising, falling)
    assert out_of_basis(tilted, **keys) == pytest.approx(max(rising, falling), rel=0.01)


def test_the_basis_waves_are_tested_too():
    """With `plain` an empty cell has ε_zz = 0.978448 and μ = 1, which misses every wave alike."""
    keys = {"frequency": 0.25, "polarization": "Ez"}
    assert out_of_basis(basis={"weighting": "plain"}, **keys) == pytest.approx(1 - 0.978448**0.5, rel=1e-3)
    result = point(box([0.5, 1], 9), frequency=0.15, polarization="Ez")
    predicted = 0.15 * np.sqrt(result.zeta[2, 2] * result.zeta[[4, 3], [4, 3]])
    own = np.abs(predicted / result.k[[0, 2], [0, 1]] - 1).max()
    assert own > 0.01 and result.indicators["out_of_basis"] >= own * (1 - 1e-9)


@pytest.fixture
def hampered(monkeypatch):
    """Gives the reasons that replace the waves of some directions, and a list of what was asked for."""
    reasons, asked, waves = {}, [], HarmonicsSolver.waves

    def spied(self, frequencies, polarization, directions, probe=False):
        asked.append((self, tuple(frequencies), tuple(directions)))
        found = waves(self, frequencies, polarization, directions, probe)
        return [[reasons.get(pair.direction, pair) for pair in pairs] for pairs in found]

    monkeypatch.setattr(HarmonicsSolver, "waves", spied)
    return reasons, asked


def test_a_probe_that_symmetry_repeats_is_solved_once(hampered):
    with_symmetry = out_of_basis(CRYSTAL, frequency=0.2, polarization="Hz")
    assert hampered[1][-1][2] == ((1, 1, 0),)
    without = out_of_basis(CRYSTAL, frequency=0.2, polarization="Hz", symmetry="none")
    assert hampered[1][-1][2] == ((1, 1, 0), (1, -1, 0)) and without == pytest.approx(with_symmetry)


def test_a_probe_that_fails_has_a_note(hampered):
    hampered[0][1, 1, 0] = SolverError("it did not converge")
    result = point(CRYSTAL, frequency=0.2, polarization="Hz")
    assert np.isnan(result.indicators["out_of_basis"]) and "along [1, 1], [1, -1]" in result.notes[0]
    result = point(CRYSTAL, frequency=0.2, polarization="Hz", symmetry="none")
    assert result.indicators["out_of_basis"] > 0.01 and "along [1, 1], so" in result.notes[0]


@pytest.mark.parametrize(("kind", "status"), [(Opaque, "ok"), (SolverError, "unconverged")])
def test_a_direction_without_waves_leaves_the_others(hampered, kind, status):
    hampered[0][1, 0, 0] = kind("nothing gets through along x")
    result = point(CRYSTAL, frequency=0.24959, polarization="Hz")
    assert result.status == status and "NaN" in result.notes[0] and "through along x" in result.notes[0]
    assert np.isnan(result.zeta[:, 1]).all() and np.isnan(result.zeta_error[:, 1]).all()
    assert result.zeta[0, 0] == pytest.approx(2.015925198, abs=1e-6) and not result.directions[:, 0].any()


def test_a_frequency_leaves_its_batch_when_it_has_converged(hampered):
    built = cell(rod(0.45, 30), frequency=[0.01, 0.02, 0.11, 0.17], polarization="Hz", tolerance=1e-7)
    together = dict(Homogenizer(built).points(built.frequencies))
    sizes = [len(frequencies) for _, frequencies, directions in hampered[1] if (1, 0, 0) in directions]
    assert sizes[0] == 4 > sizes[-1]
    for index, frequency in enumerate(built.frequencies):
        alone = Homogenizer(built).point(frequency)
        assert_allclose(together[index].zeta, alone.zeta, atol=1e-9)
        assert together[index].indicators == pytest.approx(alone.indicators, rel=2e-3, abs=1e-7, nan_ok=True)


@pytest.mark.parametrize(
    ("inclusion", "keys"),
    [
        (CRYSTAL, {"frequency": 0.15}),
        (rod(0.33, "9.61+0.05j"), {"frequency": 0.21, "basis": {"weights": [1, 3]}}),
        (rod(0.2, "-40+3j"), {"frequency": 0.3, "lattice": {"type": "rectangular", "a": 1, "b": 0.7}}),
        (CRYSTAL, {"frequency": 0.15, "basis": {"directions": ["x"]}}),
        (box([0.3, 1, 1], 9), {"frequency": 0.15, "lattice": CUBIC, "host": {"eps": [2, 3, 4]}}),
    ],
)
def test_the_closed_form_is_steps_3_to_5_of_the_recipe(inclusion, keys, monkeypatch):
    monkeypatch.setattr(Laminate, "of", lambda cell: None)  # Layers are the cheapest cell in 3D.
    for solution in solve(inclusion, **keys).solutions:
        basis, components = solution.fitted, COMPONENTS[solution.polarization]

        def zeta_on_grid(nodes, basis=basis, components=components):
            waves = basis.lattice.matrix, basis.circulations, basis.fluxes
            fields = recipe.coarse_fields(*waves, grid(nodes), components)
            eh, db = ([field[..., members] for members in basis.members()] for field in fields)
            return recipe.pointwise_zeta(eh, db, basis.weights, norm=basis.norm)[0]

        expected, *_ = recipe.cell_average(zeta_on_grid, basis.phases, basis.phases.any(axis=0), 1e-9)
        assert solution.average.is_transverse and solution.average.error == 0
        assert_allclose(solution.average.zeta, expected, atol=1e-7)


def test_a_loose_tolerance_determines_no_more_entries():
    zeta = point(CRYSTAL, frequency=0.15, basis={"directions": ["x"]}, tolerance=0.5).zeta
    assert np.isnan(zeta.diagonal()).tolist() == [True, False, False, True, False, False]


@pytest.mark.parametrize("frequency", [0.1, 0.203, 0.38])
def test_the_closed_form_of_the_fit_quality_is_the_quadrature(frequency):
    for solution in solve(rod(0.33, "9.61+0.01j"), frequency=frequency, basis={"weights": [1, 3]}).solutions:
        panels = pole_breaks(solution.basis.phases, [True, True, False])
        (direct,) = indicators.pointwise_qualities([solution.fit], [solution.average], panels)
        assert solution.average.is_transverse
        assert vars(fit_qualities([solution])[0]) == pytest.approx(vars(direct), rel=3e-3)


@pytest.mark.parametrize("loss", [0.5, 0.02])
def test_a_stray_circulation_beside_a_pole_is_within_the_error(loss):
    (solution,) = solve(rod(0.33, f"9.61+{loss}j"), frequency=0.21, polarization="Ez").solutions
    basis, stray = solution.basis, 1e-6
    corner = basis.circulations[..., ::4].copy()
    corner[:, 1] += stray * np.abs(corner).max(axis=(1, 2))[:, None] * basis.directions
    circulations, fluxes = bloch_integrals(np.eye(3), corner, basis.phases, 2 * np.pi * 0.21)
    basis = replace(basis, circulations=circulations, fluxes=fluxes)
    exact = quadrature_average(basis.fit("balanced", 1e-9), basis.phases, 1e-6).zeta
    (booked,) = transverse_averages([basis], [False, False], 2e-4 if loss > 0.1 else 2e-3)
    assert booked.error / 10 < np.linalg.norm(booked.zeta - exact, 2) <= booked.error
    assert transverse_averages([basis], [False, False], stray) == [None]


def test_forbidden_entries_are_zero_and_equal_ones_equal():
    for frequency in (0, 0.15):
        result = point(CRYSTAL, frequency=frequency)
        assert np.count_nonzero(result.zeta) == np.count_nonzero(result.zeta_error) == 6
        assert result.zeta[0, 0] == result.zeta[1, 1] and result.zeta[3, 3] == result.zeta[4, 4]


def test_only_the_symmetry_of_the_cut_and_of_the_basis_is_used():
    """An off-centre layer has a mirror, but not where the cell is cut. Only at f = 0 does that not matter."""
    moved = box([0.3, 1, 1], 9, center=[0.2, 0, 0])
    dynamic, static = (point(moved, lattice=CUBIC, frequency=f).zeta for f in (0.15, 0))
    assert abs(dynamic[1, 5]) > 0.01 and dynamic[1, 5] == -dynamic[2, 4] and np.count_nonzero(static) == 6
    assert_allclose(point(moved, lattice=CUBIC, frequency=0.15, symmetry="none").zeta, dynamic, atol=1e-9)
    basis = {"directions": ["x", "y", [1, 1]]}
    assert abs(point(CRYSTAL, frequency=0.15, basis=basis).zeta[0, 1]) > 1e-3
    assert np.isnan(point(CRYSTAL, frequency=0.15, basis={"directions": ["x"]}).zeta[0, 0])


def test_a_bias_is_no_breach_of_reciprocity():
    """Beside another dielectric, opposite waves along these layers differ in k."""
    layers = box([0.3, 1], GYROTROPIC, center=[-0.15, 0]), box([0.3, 1], 8, center=[0.15, 0])
    result = point(*layers, frequency=0.08, polarization="Hz")
    assert abs(result.k[2, 1] + result.k[3, 1]) > 1e-4 and abs(result.zeta[0, 1] - result.zeta[1, 0]) > 0.3
    assert result.indicators["reciprocity"] < 0.02 and result.notes == ()
    unprobed = point(*layers, frequency=0.08, basis={"probes": []}, symmetry="none")
    assert np.isnan(unprobed.indicators["reciprocity"])


def test_a_mirror_that_reverses_the_bias_saves_the_second_solve():
    keys = {"frequency": 0.2, "polarization": "Hz", "lattice": {"type": "rectangular", "a": 1, "b": 1.3}}
    layer = box([0.3, 1.3], GYROTROPIC, center=[0.2, 0])
    solved = point(layer, symmetry="none", **keys).indicators["reciprocity"]
    mirrored = point(layer, basis={"probes": []}, **keys).indicators["reciprocity"]
    assert 1e-4 < solved == pytest.approx(mirrored, rel=1e-5)


def assert_covered(coarse, exact):
    known = np.isfinite(exact.zeta)
    assert exact.status == "ok" and (np.isfinite(coarse.zeta_error) == known).all()
    allowed = 3 * coarse.zeta_error + exact.zeta_error
    assert (np.abs(coarse.zeta - exact.zeta) <= allowed)[known].all()
    assert np.nanmax(coarse.zeta_error) <= coarse.indicators["discretization"] * np.nansum(
        np.abs(coarse.zeta)
    )


@pytest.mark.fem
@pytest.mark.parametrize("seed", range(6))
def test_each_entry_is_within_three_times_its_error(seed):
    """Finite elements against cylindrical harmonics."""
    random = np.random.default_rng(seed)
    material = ["9.61", "-40+3j", "100+1j"][seed % 3]
    inclusion, frequency = rod(random.uniform(0.15, 0.42), material), random.uniform(0.03, 0.12)
    coarse = point(inclusion, frequency=frequency, engine="fem", tolerance=10 ** -random.uniform(2, 4))
    assert_covered(coarse, point(inclusion, frequency=frequency, tolerance=1e-8))


@pytest.mark.fem
def test_a_large_entry_leaves_the_small_ones_their_digits():
    wires = rod(0.1, "pec")
    coarse = point(wires, frequency=0.01, polarization="Ez", engine="fem", tolerance=1e-2)
    assert_covered(coarse, point(wires, frequency=0.01, polarization="Ez", tolerance=1e-7))
    assert abs(coarse.zeta[2, 2]) > 500 and coarse.zeta_error[3, 3] < coarse.zeta_error[2, 2] / 100


@pytest.mark.fem
@pytest.mark.slow
def test_probes_from_a_coarse_resolution_give_the_model_error_of_the_finest():
    solved = solve(box([0, 0.6, 0.6], "pec"), lattice=CUBIC, frequency=0.35, tolerance=4e-3, engine="fem")
    solution = solved.parts[0].solution
    assert len(solution.earlier) > 1
    (coarse,), (finest,) = probe([solution]), probe([replace(solution, earlier=[])])
    assert coarse.error != finest.error and coarse.error == pytest.approx(finest.error, rel=0.2)
