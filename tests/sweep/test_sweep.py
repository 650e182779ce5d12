import os
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cli.driving import PHYSICAL, RODS, SWEEP, finish, long_sweep, points_of, start, whom, write

from whitneyhom import InputError, homogenize, load_cell, read_result
from whitneyhom.effective.solve.homogenizer import Homogenizer
from whitneyhom.jobs.run import homogenizing_job
from whitneyhom.machine import Cost, Share
from whitneyhom.reading.load import parse_cell
from whitneyhom.results.point import Point
from whitneyhom.sweep import threads

pytestmark = pytest.mark.usefixtures("empty_folder")
COSTS = {
    ("harmonics", 2): Cost(0.005, 0.003, 2e8),
    ("fem", 2): Cost(1, 0.03, 5e8),
    ("fem", 3): Cost(30, 0.05, 6e9),
}


def test_each_point_lands_at_its_own_labels():
    """The static ε_zz of a rod lattice is the area mean, which tells every cell from the others."""
    radii, rods = [0.3, 0.1, 0.2], [4.0, 9.0]
    sweep = {"inclusions.0.radius": radii, "inclusions.0.material": rods}
    result = homogenize(write(RODS), {"frequency": [0.1, 0], "sweep": sweep}, jobs=2, grid=0)
    assert result.shape == (3, 2, 2)
    mean = 1 + np.pi * np.square(radii)[:, None] * (np.array(rods) - 1)
    np.testing.assert_allclose(result.epsilon[:, :, 1, 2, 2], mean, rtol=1e-6)
    assert (result.epsilon[:, :, 0, 2, 2].real > mean + 1e-3).all()
    assert np.isnan(result.k[result.polarizations == ""]).all()


@pytest.mark.fem
@pytest.mark.slow
def test_workers_agree_with_one_process_on_finite_elements():
    write(long_sweep(8) + "engine: fem\ntolerance: 1e-4\n")
    whom("run", "cell.yaml", "--jobs", 1, "-o", "one.h5")
    finish(start("run", "cell.yaml", "--jobs", 2))
    assert "agrees" in whom("check", "cell.h5", "one.h5").stdout


def test_a_fault_at_one_point_leaves_the_others(monkeypatch):
    solve = Homogenizer.points

    def points(self, frequencies, grid=0):
        for index, point in solve(self, frequencies, grid):
            if point.frequency == 0.05:
                raise ZeroDivisionError("a bug")
            yield index, point

    monkeypatch.setattr(Homogenizer, "points", points)
    done = whom("run", write(SWEEP), "--jobs", 1, status=1)
    assert "at 2 of 6 points" in done.stderr and done.stderr.count("a bug") == 1
    found = points_of("show", "cell.h5")
    assert [point["status"] for point in found] == ["failed", "ok", "ok"] * 2
    assert found[0]["zeta"] == [[None] * 6] * 6 and not found[0]["waves"]


def interrupt_at(count):
    def progress(done, total):
        if done == count:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        homogenize("cell.yaml", output="cell.h5", progress=progress, grid=0)


def counts_of_next_run():
    counts = []
    result = homogenize("cell.yaml", output="cell.h5", progress=lambda done, _: counts.append(done), grid=0)
    np.testing.assert_allclose(result.zeta, homogenize("cell.yaml", grid=0).zeta, atol=1e-6)
    return counts


@pytest.mark.parametrize(
    ("damage", "kept"),
    [
        (lambda data: data, 4),
        (lambda data: data[:-1], 3),
        (lambda data: data + bytes(5000), 4),
        (lambda data: data[:-900] + bytes([data[-900] ^ 1]) + data[-899:], 3),
        (lambda data: data[:10], 0),
    ],
    ids=["whole", "cut", "padded", "flipped", "header"],
)
def test_only_whole_saved_points_are_trusted(damage, kept):
    write(SWEEP)
    interrupt_at(4)
    journal = Path("cell.h5.partial")
    journal.write_bytes(damage(journal.read_bytes()))
    assert counts_of_next_run() == list(range(kept, 7))


def test_a_comment_keeps_the_saved_points_and_new_material_data_does_not():
    table, text = Path("film.csv"), PHYSICAL.replace("9.61", "{file: film.csv}")
    table.write_text("wavelength (nm),n,k\n1000,3.0,0.1\n9000,3.5,0.2\n")
    write(text)
    interrupt_at(1)
    write("# A comment.\n" + text)
    assert counts_of_next_run() == [1, 2]
    interrupt_at(1)
    table.write_text(table.read_text().replace("3.5", "3.6"))
    assert counts_of_next_run() == [0, 1, 2]


def test_a_failed_point_is_tried_again(monkeypatch):
    write(SWEEP)
    with monkeypatch.context() as patch:
        patch.setattr(
            Homogenizer, "points", lambda _, fs, grid: enumerate(Point.failed(f, "No.") for f in fs)
        )
        interrupt_at(2)
    assert counts_of_next_run()[0] == 0


@pytest.mark.slow
def test_memory_is_nearly_flat_in_the_number_of_points(monkeypatch):
    point = next(Homogenizer(parse_cell(long_sweep(2)).cell()).points([0.1]))[1]
    monkeypatch.setattr(Homogenizer, "points", lambda _, fs, grid: ((i, point) for i in range(len(fs))))
    peaks = []
    for count in (2, 1100, 3300):
        write(long_sweep(count))
        tracemalloc.start()
        whom("run", "cell.yaml", "--jobs", 1, "--grid", 0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    on_disk = Path("cell.h5").stat().st_size / 3300
    assert (peaks[2] - peaks[1]) / 2200 < on_disk / 10


@pytest.mark.parametrize("kind", COSTS)
def test_tasks_cover_what_is_left_once(kind):
    random = np.random.default_rng(1)
    plan = homogenizing_job(load_cell(write(long_sweep(70) + "sweep: {host: [1, 2, 3, 4, 5]}\n")))
    plan = replace(plan, cost=COSTS[kind], layout=replace(plan.layout, dimension=kind[1]))
    for _ in range(30):
        places = np.sort(random.choice(350, random.integers(1, 351), replace=False))
        tasks = plan.tasks(places, int(random.integers(1, 9)))
        assert all(map(len, tasks))
        assert np.concatenate(tasks).tolist() == places.tolist()


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize("axis", [0, 1])
def test_cells_that_share_their_work_follow_each_other_at_each_frequency(kind, axis):
    sweep = "sweep: {host: [1, 2, 3], inclusions.0.radius: [0.1, 0.2, 0.3, 0.4]}\n"
    plan = replace(homogenizing_job(parse_cell(long_sweep(5) + sweep)), cost=COSTS[kind], together=axis)
    groups = np.moveaxis(np.arange(60).reshape(3, 4, 5), axis, -1)
    for workers in (1, 2, 7, 40):
        tasks = plan.tasks(np.arange(60), workers)
        assert np.concatenate(tasks).tolist() == groups.ravel().tolist()
        assert {len(task) % groups.shape[-1] for task in tasks} == {0}
    assert plan.useful_workers(groups[0, 0]) == 1


def test_workers_are_started_only_where_they_gain():
    plan = homogenizing_job(load_cell(write(long_sweep(1000) + "sweep: {host: [1, 2, 3]}\n")))
    assert plan.useful_workers(np.arange(20)) == 1
    assert plan.useful_workers(np.arange(1000)) > 2
    solid = replace(plan, cost=COSTS["fem", 3], layout=replace(plan.layout, dimension=3))
    assert solid.useful_workers(np.arange(1000)) == 1
    assert solid.useful_workers(np.arange(3000)) == 3
    assert [len(task) for task in solid.tasks(np.arange(3000), 2)] == [1000] * 3
    printed = replace(solid, cost=Cost(4, 0.15, 1e9, is_divisible=True))
    assert (printed.useful_workers(np.arange(10)), printed.useful_workers(np.arange(100))) == (1, 4)
    afresh = replace(solid, cost=Cost(30, 30, 6e9))
    assert afresh.useful_workers(np.arange(5)) == 5
    assert [len(task) for task in afresh.tasks(np.arange(3000), 2)] == [1000, 1000, 500, 500]


def test_workers_share_the_cores_and_leave_the_environment_as_it_was(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 8)
    for name in threads.BLAS_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    assert [threads.blas_threads(*case) for case in [(2, 1), (3, 1), (3, 3), (3, 16)]] == [1, 8, 2, 1]
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert threads.blas_threads(3, 1) == 3
    before = dict(os.environ)
    with threads.worker_limits(3, Share(4)):
        assert os.environ["OPENBLAS_NUM_THREADS"] == "2"
    assert dict(os.environ) == before


@pytest.mark.parametrize("options", [{"jobs": 0}, {"grid": 10_000}, {"overrides": {"hots": 2}}])
def test_bad_arguments_are_refused(options):
    with pytest.raises(InputError):
        homogenize(parse_cell(RODS), **options)


def test_an_unexpected_exception_keeps_its_traceback(monkeypatch):
    solve = Homogenizer.point

    def stumble(self, frequency, *rest):
        return {}["missing"] if frequency == 0.1 else solve(self, frequency, *rest)

    monkeypatch.setattr(Homogenizer, "point", stumble)
    done = whom("run", write(SWEEP), "--jobs", 1, status=1)
    assert "--traceback" in done.stderr and "Traceback" not in done.output
    assert read_result("cell.h5").status.tolist() == [["ok", "failed", "ok"]] * 2
    kept = whom("show", "cell.h5", "--traceback").stdout
    assert "in stumble" in kept and "KeyError: 'missing'" in kept
