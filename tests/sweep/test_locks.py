"""File systems on which `flock` fails, in whom's own lock and inside HDF5."""

import errno
import os
import shutil
import subprocess
import sys

import pytest
from cli.driving import RODS, SWEEP, files_here, finish, start, whom, write

from whitneyhom.errors import WhomError
from whitneyhom.jobs.run import homogenizing_job
from whitneyhom.reading.load import parse_cell
from whitneyhom.results.atomic import real_path
from whitneyhom.results.table import gather
from whitneyhom.sweep import journal
from whitneyhom.sweep.worker import Worker

fcntl = pytest.importorskip("fcntl")
pytestmark = pytest.mark.usefixtures("empty_folder")
FAILING_FLOCK = """\
#include <errno.h>
int flock(int file, int operation) { errno = NUMBER; return -1; }
"""
# A user's script, with proof that HDF5 itself cannot open the file.
SCRIPT = """\
import h5py, pytest, whitneyhom
for _ in range(2):
    whitneyhom.homogenize("cell.yaml", output="cell.h5")
with pytest.raises(OSError, match="lock"):
    h5py.File("cell.h5")
print(whitneyhom.read_result("cell.h5").status)
"""


def fail_with(number):
    def lock(*arguments):
        raise OSError(number, os.strerror(number))

    return lock


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler")
@pytest.mark.parametrize(("number", "setting"), [(37, ""), (95, "BEST_EFFORT"), (524, "TRUE")])
def test_results_are_written_replaced_and_read(tmp_path_factory, number, setting):
    library = tmp_path_factory.mktemp("library") / "flock.so"
    compiler = ["cc", "-shared", "-fPIC", f"-DNUMBER={number}", "-x", "c", "-o", library, "-"]
    subprocess.run(compiler, input=FAILING_FLOCK, text=True, check=True)
    write(RODS.replace("0.24959", "0.1"))
    environment = os.environ | {"LD_PRELOAD": str(library), "HDF5_USE_FILE_LOCKING": setting}
    assert "'ok'" in finish(start("-c", SCRIPT, command=[sys.executable], env=environment))[0]
    assert files_here() == ["cell.h5", "cell.yaml"]


def test_the_other_kind_of_lock_keeps_a_second_run_out(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", fail_with(524))
    monkeypatch.setattr(journal, "LOCK_SECONDS", 0)
    hold = "import fcntl; f = open('cell.h5.partial', 'w'); fcntl.lockf(f, fcntl.LOCK_EX); input('held\\n')"
    with start("-c", hold, command=[sys.executable], stdin=subprocess.PIPE) as holder:
        holder.stdout.readline()
        assert "another run" in whom("run", write(RODS), status=2).stderr


def test_without_any_lock_a_run_never_takes_another_runs_points(monkeypatch):
    for name in ("flock", "lockf"):
        monkeypatch.setattr(fcntl, name, fail_with(errno.ENOLCK))
    whom("run", write(SWEEP), "--jobs", 1)
    jobs = [homogenizing_job(parse_cell(RODS.replace("9.61", eps))) for eps in ("2", "3")]
    target = real_path("same.h5")
    with journal.open_journal(target, jobs[0]) as first, journal.open_journal(target, jobs[1]) as second:
        for saved, job in zip((first, second), jobs, strict=True):
            saved.append(next(Worker(job).records(saved.missing())))
        with pytest.raises(WhomError, match="changed by another program"):
            gather(first, ["zeta"])
