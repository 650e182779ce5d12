"""Nothing is lost, whatever ends a run. The processes, signals and write failures are real."""

import os
import re
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from cli.driving import (
    RODS,
    files_here,
    finish,
    long_sweep,
    start,
    start_hampered,
    wait_for_points,
    wait_until,
    whom,
    write,
)

from whitneyhom import compare_slab, homogenize, read_result, read_slab
from whitneyhom.reading.load import parse_cell

pytestmark = [
    pytest.mark.usefixtures("empty_folder"),
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals"),
]
POINTS = 58
TEXT = long_sweep(POINTS)
RUN = ("run", "cell.yaml")


@pytest.fixture(scope="module")
def undisturbed():
    return homogenize(parse_cell(TEXT)).zeta


@pytest.fixture
def earlier(empty_folder):
    """The bytes of an earlier result at the destination."""
    whom("run", write(RODS), "--grid", 0)
    write(TEXT)
    return Path("cell.h5").read_bytes()


def assert_complete(undisturbed):
    np.testing.assert_allclose(read_result("cell.h5").zeta, undisturbed, atol=1e-6)
    assert files_here() == ["cell.h5", "cell.yaml"]


def resumed_points():
    return int(re.search(r"Resuming: (\d+) of", whom(*RUN, "--jobs", 1).stderr)[1])


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def workers_of(process):
    return [c for c in psutil.Process(process.pid).children() if "resource_tracker" not in str(c.cmdline())]


@pytest.mark.parametrize(
    ("number", "jobs", "status"),
    [
        (signal.SIGINT, 2, 130),
        (9, 2, -9),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [(signal.SIGINT, 1, 130), (signal.SIGTERM, 2, 143), (9, 1, -9)]
        ),
    ],
)
def test_a_run_goes_on_where_a_signal_stopped_it(number, jobs, status, earlier, undisturbed):
    process = start_hampered(*RUN, "--jobs", jobs, pause=0.1, start_new_session=True)
    wait_for_points(process)
    workers = workers_of(process)
    assert len(workers) == (jobs if jobs > 1 else 0)
    # Ctrl-C reaches the whole group; `kill` reaches the parent alone.
    (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
    _, err = finish(process, status)
    assert status < 0 or "same command" in err
    wait_until(lambda: all(map(is_gone, workers)))
    assert Path("cell.h5").read_bytes() == earlier
    assert 3 <= resumed_points() < POINTS
    assert_complete(undisturbed)


@pytest.mark.parametrize("jobs", [2, pytest.param(1, marks=pytest.mark.slow)])
def test_a_killed_slab_sweep_goes_on_where_it_stopped(jobs):
    command = ("slab", write(long_sweep(24)), "--layers", 3, "--angle", 20, "-o", "cell.h5")
    process = start_hampered(*command, "--jobs", jobs, pause=0.2)
    wait_for_points(process, size=8_000)
    os.kill(process.pid, signal.SIGKILL)
    finish(process, -signal.SIGKILL)
    assert not Path("cell.h5").exists()
    assert 1 <= int(re.search(r"Resuming: (\d+) of 24", whom(*command, "--jobs", 1).stderr)[1]) < 24
    resumed, whole = read_slab("cell.h5"), compare_slab("cell.yaml", 3, 20)
    np.testing.assert_allclose(resumed.lattice.r, whole.lattice.r, atol=1e-9)
    np.testing.assert_allclose(resumed.effective.t, whole.effective.t, atol=1e-6)
    assert files_here() == ["cell.h5", "cell.yaml"]


@pytest.mark.slow
@pytest.mark.parametrize("change", [("--set", "inclusions.0.radius=0.2"), ("--grid", "2")])
def test_a_changed_cell_is_not_mixed_with_old_points(change, undisturbed):
    write(TEXT)
    process = start_hampered(*RUN, "--jobs", 1, *change)
    wait_for_points(process)
    process.kill()
    finish(process, -9)
    assert "starting afresh" in whom(*RUN, "--jobs", 1).stderr
    assert_complete(undisturbed)


@pytest.mark.slow
def test_a_killed_worker_is_replaced(undisturbed):
    write(TEXT)
    process = start_hampered(*RUN, "--jobs", 2)
    wait_for_points(process)
    workers_of(process)[0].kill()
    finish(process)
    assert_complete(undisturbed)


@pytest.mark.slow
def test_a_point_that_kills_every_worker_fails_alone(undisturbed):
    write(TEXT)
    _, err = finish(start_hampered(*RUN, "--jobs", 2, pause=0, fatal=0.1), 1)
    result = read_result("cell.h5")
    failed = result.status == "failed"
    assert result.frequency[failed].tolist() == [0.1]
    assert "worker died" in err
    np.testing.assert_allclose(result.zeta[~failed], undisturbed[~failed], atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("while_solving", [True, False])
def test_a_full_disk(while_solving, earlier, undisturbed):
    """A limit on file size fails a write as a full disk does. The result is larger than the saved points."""
    import resource

    whom(*RUN, "-o", "probe.h5", "--jobs", 1)
    room = 50_000 if while_solving else Path("probe.h5").stat().st_size - 20_000
    Path("probe.h5").unlink()
    process = start(*RUN, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    _, err = finish(process, 1)
    assert "too large" in err and "same command" in err
    assert Path("cell.h5").read_bytes() == earlier
    assert files_here() == ["cell.h5", "cell.h5.partial", "cell.yaml"]
    assert (resumed_points() < POINTS) == while_solving
    assert_complete(undisturbed)


@pytest.mark.slow
def test_a_second_run_at_the_same_file_is_refused(undisturbed):
    write(TEXT)
    first = start_hampered(*RUN, "--jobs", 1, pause=0.02)
    wait_for_points(first)
    first.send_signal(signal.SIGSTOP)
    try:
        assert "another run" in whom(*RUN, "--set", "host=2", status=2).stderr
    finally:
        first.send_signal(signal.SIGCONT)
    finish(first)
    assert_complete(undisturbed)
