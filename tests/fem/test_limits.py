"""Where the finite-element engine cannot give what was asked, it says so."""

import gc
import json
import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil
import pytest
import yaml
from cells import CRYSTAL, CUBIC, SQUARE, box, cell, point, rod, sphere

from whitneyhom import machine
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.errors import InputError, OutOfReach
from whitneyhom.meshing.process import isolation
from whitneyhom.waves import memory
from whitneyhom.waves.engines import engine_names

ELLIPSE = {"shape": "ellipsoid", "semi_axes": [0.4, 0.2], "material": "8+0.4j"}


@pytest.mark.fem
def test_auto_takes_harmonics_first_and_only_for_a_centred_rod():
    assert engine_names(cell(CRYSTAL, frequency=0.2)) == ("harmonics", "fem")
    assert engine_names(cell(ELLIPSE, frequency=0.2)) == ("fem",)
    assert engine_names(cell(CRYSTAL, frequency=0.2, mesh={"order": 3})) == ("fem",)


def test_without_ngsolve_rods_still_run_and_other_cells_say_what_is_missing(monkeypatch):
    monkeypatch.setattr(isolation, "find_spec", lambda name: None)
    assert point(CRYSTAL, frequency=0.2).status == "ok"
    for inclusion, engine in ((ELLIPSE, "auto"), (CRYSTAL, "fem")):
        with pytest.raises(InputError, match="needs NGSolve"):
            point(inclusion, frequency=0.2, engine=engine)


@pytest.mark.fem
def test_too_little_memory_for_any_mesh_is_a_refusal():
    result = point(sphere(0.31, 12), lattice=CUBIC, frequency=0.2, mesh={"memory": "1 MB"})
    assert result.status == "failed" and np.isnan(result.zeta).all()
    assert "mesh.memory" in result.notes[0]


@pytest.mark.fem
def test_refinement_stops_before_memory_runs_out(monkeypatch):
    monkeypatch.setattr(machine, "free_bytes", lambda: 2.5e8)
    result = point(sphere(0.3, 12), lattice=CUBIC, frequency=0, tolerance=1e-10)
    assert result.status == "unconverged" and "GB is free" in result.notes[0]
    assert abs(result.zeta[0, 0] - 1.29277763) < 3 * 1.3 * result.indicators["discretization"] < 0.01


@pytest.mark.fem
def test_a_cell_that_fits_only_once_still_gets_an_error_estimate():
    keys = {"frequency": 0.01, "tolerance": 1e-3, "mesh": {"memory": "600 MB"}, "symmetry": "none"}
    isolation.call("math:sqrt", 1)  # The mesher's process is then fully loaded, as after any other test.
    with machine.sharing(machine.Share()):
        result = point(sphere(0.29, 12), lattice=CUBIC, **keys)
    assert result.status == "unconverged" and "order 3" in result.resolution
    assert 1e-3 < result.indicators["discretization"] < 1e-2


@pytest.mark.fem
@pytest.mark.slow
@pytest.mark.parametrize(("megabytes", "jobs"), [(600, 1), (1100, 2)])
def test_the_measured_peak_of_all_processes_stays_under_the_limit(megabytes, jobs, tmp_path):
    keys = {"frequency": [0.1, 0.2], "tolerance": 1e-9, "mesh": {"memory": f"{megabytes} MB"}}
    content = {"lattice": CUBIC, "inclusions": [sphere(0.3, "12+0.1j")], **keys}
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump(content))
    command = [sys.executable, "-m", "whitneyhom", "run", "cell.yaml", "--json", "--jobs", str(jobs)]
    peak = 0
    with open(tmp_path / "out.json", "w") as out, psutil.Popen(command, cwd=tmp_path, stdout=out) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (run, *run.children(recursive=True))))
            time.sleep(0.02)
    assert 0.7 * megabytes < peak / 1e6 < megabytes
    for found in json.loads((tmp_path / "out.json").read_text())["points"]:
        assert found["status"] == "unconverged" and "raise mesh.memory" in str(found)


def test_the_limit_counts_what_the_run_holds_and_not_what_its_caller_held(monkeypatch):
    monkeypatch.setattr(memory, "cache_clearers", [])  # They would free what other tests have left.
    gc.collect()
    machine.return_freed_memory()
    limited = cell(CRYSTAL, frequency=0.2, mesh={"memory": "500 MB"})
    ballast = [np.ones(40_000_000)]
    with machine.sharing(machine.Share()):
        memory.require(1e8, limited)
        ballast.append(np.ones(20_000_000))
        with pytest.raises(OutOfReach, match="already holds"):
            memory.require(1e8, limited)
        memory.require(1e8, limited, freed=ballast[1].nbytes)


def test_the_metal_models_and_the_memory_guard_load_nothing_of_the_finite_elements():
    code = "import sys, whitneyhom.waves.metals.models, whitneyhom.waves.memory; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "waves.metals.films" in loaded
    assert not any(name in loaded for name in ("waves.fem", "whitneyhom.meshing", "ngsolve", "netgen"))


@pytest.mark.fem
def test_a_frequency_between_the_listed_ones_gets_a_mesh_of_its_own_if_none_suits_it():
    listed = cell(ELLIPSE, frequency=[0, 0.3], polarization="Ez", tolerance=1e-5)
    alone = point(ELLIPSE, frequency=0.1, polarization="Ez", tolerance=1e-5)
    for band in (listed, listed.changed(frequencies=(0.0,))):
        found = Homogenizer(band).point(0.1)
        assert found.status == "ok"
        np.testing.assert_allclose(found.zeta, alone.zeta, atol=5e-5)


@pytest.mark.fem
def test_a_skin_that_is_neither_resolved_nor_an_impedance_suggests_pec_and_counts_as_error():
    keys, wire = {"frequency": 0.2, "polarization": "Ez"}, rod(0.2, {"eps": ["2e9j", "2e9j", "1e9j"]})
    result, exact = point(wire, engine="fem", **keys), point(rod(0.2, "1e9j"), **keys)
    assert result.status == "unconverged" and "consider material: pec" in " ".join(result.notes)
    error = np.nanmax(np.abs(result.zeta - exact.zeta)) / np.nanmax(np.abs(exact.zeta))
    assert error < 3 * result.indicators["discretization"] < 0.1


@pytest.mark.fem
def test_a_conductor_over_the_cell_edges_is_refused_with_a_remedy():
    result = point(rod(0.1, "pec", center=[0.5, 0.5]), frequency=0.2, polarization="Ez")
    assert result.status == "failed" and "method: face" in result.notes[0]


@pytest.mark.fem
def test_a_conducting_wall_names_the_direction_that_it_closes():
    result = point(box([0.2, 1], "pec"), frequency=0.2, polarization="Hz", engine="fem")
    assert np.isnan(result.zeta[1, 1]) and "along x" in result.notes[0]
    assert result.zeta.diagonal()[[0, 5]] == pytest.approx([1.25, 0.8])


@pytest.mark.fem
def test_a_frequency_lost_in_rounding_points_to_the_static_limit():
    result = point(ELLIPSE, frequency=1e-10)
    assert result.status == "failed" and "frequency 0" in result.notes[0]


@pytest.mark.fem
@pytest.mark.slow
def test_corners_without_a_solution_are_flagged():
    """A right-angled corner has no solution of finite energy for a real ε between -3 and -1/3."""
    result = point(box([0.5, 0.4], -2), frequency=0, polarization="Hz")
    assert result.status == "unconverged"


@pytest.mark.fem
@pytest.mark.parametrize(
    ("lattice", "inclusion"),
    [(SQUARE, ELLIPSE), pytest.param(CUBIC, sphere(0.3, 12), marks=pytest.mark.slow)],
)
def test_two_runs_print_the_same_numbers_and_nothing_else(lattice, inclusion, tmp_path):
    content = {"lattice": lattice, "inclusions": [inclusion], "frequency": 0.2}
    (tmp_path / "cell.yaml").write_text(yaml.safe_dump(content))
    command = [sys.executable, "-m", "whitneyhom", "run", "cell.yaml", "--json"]
    first, second = (subprocess.run(command, cwd=tmp_path, capture_output=True, check=True) for _ in range(2))
    assert first.stdout == second.stdout
    assert json.loads(first.stdout)["points"][0]["status"] == "ok"
