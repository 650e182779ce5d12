"""The same sweep on a real Dask cluster, on loopback, whose workers cannot see the cell's folder."""

import json
import logging
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from cli.driving import (
    HAMPERED,
    PATIENCE,
    PHYSICAL,
    RODS,
    files_here,
    finish,
    long_sweep,
    start,
    wait_for_points,
    wait_until,
    whom,
    write,
)
from distributed import Client

from whitneyhom import read_result
from whitneyhom.sweep.scheduler import connected

pytestmark = [pytest.mark.usefixtures("empty_folder"), pytest.mark.slow]
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
# `whom`, giving a task to every worker however small the job.
GREEDY = """\
from whitneyhom.cli import main
from whitneyhom.sweep.job import Job
Job.useful_workers = lambda job, places: len(places)
main()
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.file = folder / "scheduler.json"

    def _launch(self, *arguments, **settings):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        environment = os.environ | {name.upper(): str(value) for name, value in settings.items()}
        environment["DASK_TEMPORARY_DIRECTORY"] = str(self.folder)
        command = [sys.executable, *map(str, arguments)]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=environment, **quiet))
        return self.processes[-1]

    def _dask(self, *arguments, **settings):
        return self._launch("-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", self.file, **settings)

    def start(self):
        self.scheduler = self._dask("scheduler", "--port", "0")
        wait_until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def add_worker(self, memory="auto", **settings):
        options = "--nthreads", 2, "--no-nanny", "--memory-limit", memory, "--preload", HAMPERED
        return self._dask("worker", *options, **settings)

    def add_crowd(self, count):
        """Workers that will finish no point."""
        return self._launch(Path(HAMPERED).with_name("crowd.py"), self.address, count, pause=PATIENCE)

    def wait_for(self, question):
        with Client(self.address, set_as_default=False) as client:
            wait_until(lambda: question(client))

    def wait_for_slices(self, count):
        self.wait_for(lambda client: str(client.processing()).count("solve_slice") == count)


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_what_one_process_gives(cluster):
    Path("film.csv").write_text("wavelength (nm),n,k\n1000,3.0,0.1\n9000,3.5,0.2\n")
    write(
        PHYSICAL.replace("9.61", "{file: film.csv}")
        + "sweep:\n  inclusions.0.radius: [80 nm, 90 nm, 0.1 um]\n"
    )
    whom("run", "cell.yaml", "-o", "here.h5", "--jobs", 1)
    process = start("run", "cell.yaml", "--scheduler", cluster.address, "--json")
    assert "Waiting" in process.stderr.readline()
    Path("film.csv").unlink()
    cluster.add_worker()
    cluster.add_worker()
    out, err = finish(process)
    assert len(json.loads(out)["points"]) == 6
    assert err == ""
    whom("check", "cell.h5", "here.h5")


def test_a_run_survives_ctrl_c_and_a_dead_worker(cluster):
    write(long_sweep(60))
    doomed = cluster.add_worker(pause=0.3)
    run = ("run", "cell.yaml", "--scheduler", cluster.file)
    process = start(*run)
    wait_for_points(process)
    process.send_signal(signal.SIGINT)
    assert "same command" in finish(process, 130)[1]
    saved = Path("cell.h5.partial").stat().st_size
    process = start(*run)
    wait_for_points(process, size=saved)
    doomed.kill()
    cluster.add_worker()
    assert "Resuming" in finish(process)[1]
    whom("check", "cell.h5")


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL], ids=["closed", "killed"])
def test_a_whole_batch_job_may_end_at_once(cluster, ending):
    write(long_sweep(40))
    crowd = cluster.add_crowd(32)
    cluster.wait_for(lambda client: len(client.nthreads()) == 32)
    process = start(
        "run", "cell.yaml", "--scheduler", cluster.address, command=[sys.executable, "-c", GREEDY]
    )
    cluster.wait_for_slices(32)
    crowd.send_signal(ending)
    assert "Waiting" in process.stderr.readline()
    cluster.add_worker()
    finish(process)
    whom("check", "cell.h5")


def test_a_point_is_not_blamed_for_workers_that_close(cluster):
    process = start("run", write(RODS), "--scheduler", cluster.address)
    for _ in range(2):
        crowd = cluster.add_crowd(1)
        cluster.wait_for_slices(1)
        crowd.terminate()
        crowd.wait()
    cluster.add_worker()
    assert "2.0159" in finish(process)[0]


def test_a_paused_worker_is_relieved_and_goes_on(cluster):
    cluster.add_worker(memory="900MB", ballast=700_000_000, pause=2)
    _, err = finish(start("run", write(long_sweep(3)), "--scheduler", cluster.address))
    assert "paused" in err
    whom("check", "cell.h5")


def test_workers_that_never_resume_end_the_run(cluster, monkeypatch):
    monkeypatch.setattr("whitneyhom.sweep.cluster.PAUSED_SECONDS", 1)
    cluster.add_worker(memory="20MB")
    assert "--memory-limit" in whom("run", write(RODS), "--scheduler", cluster.address, status=1).stderr


def test_a_solver_may_fill_its_worker_only_up_to_the_pause(cluster):
    cluster.add_worker(memory="1GB", tell_memory=1)
    whom("run", write(RODS), "--scheduler", cluster.address, status=1)
    assert 3e8 < float(read_result("cell.h5").notes.item()) < 7.5e8


def test_other_releases_are_named(cluster, monkeypatch):
    cluster.add_worker()
    monkeypatch.setattr("whitneyhom.sweep.remote.version", lambda name: "2020.1")
    run = "run", write(RODS), "--scheduler", cluster.address
    err = whom(*run).stderr
    assert "The scheduler has Dask" in err and "A worker has Dask" in err and "this is 2020.1" in err
    monkeypatch.setattr("whitneyhom.sweep.remote.__version__", "0.0")
    assert "A worker has whom" in whom(*run, status=2).stderr


def test_tls_without_credentials_is_bad_input(cluster):
    address = cluster.address.replace("tcp:", "tls:")
    assert "CA_FILE" in finish(start("run", write(RODS), "--scheduler", address), 2)[1]


def test_a_lost_scheduler_leaves_the_saved_points(cluster):
    write(long_sweep(200))
    cluster.add_worker(pause=0.3)
    process = start("run", "cell.yaml", "--scheduler", cluster.address)
    wait_for_points(process)
    cluster.scheduler.kill()
    _, err = finish(process, 1)
    assert "scheduler" in err and "same command" in err
    assert "Resuming" in whom("run", "cell.yaml").stderr


@pytest.mark.parametrize("part", ["batched", "client", "core"])
def test_dask_logs_nothing_during_a_run_and_as_before_after_it(cluster, part, monkeypatch):
    """Which part of Dask first meets a broken connection is a matter of timing."""
    logger, heard = logging.getLogger(f"distributed.{part}"), []
    monkeypatch.setattr(logger, "filters", [lambda record: heard.append(record.msg)])
    with connected(cluster.address):
        logger.error("during")
    logger.error("after")
    assert "during" not in heard and "after" in heard


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr("whitneyhom.sweep.scheduler.CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert address in whom("run", write(RODS), "--scheduler", address, status=2).stderr
    assert files_here() == ["cell.yaml"]
