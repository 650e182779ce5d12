"""The child process, tried with functions of the standard library."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from scipy import sparse

from whitneyhom.errors import InputError
from whitneyhom.meshing.process import isolation
from whitneyhom.meshing.process.isolation import NativeError, call

PRELUDE = "import sys; from whitneyhom.meshing.process.isolation import call\n"


def test_arrays_come_back_whole_and_writable():
    matrix = np.random.default_rng(0).random((700, 900))
    dense, strided, empty, packed = call(
        "builtins:tuple", [matrix, matrix[::2].T, matrix[:0], sparse.csr_array(matrix)]
    )
    assert np.array_equal(dense, matrix) and dense.flags.writeable
    assert np.array_equal(strided, matrix[::2].T) and empty.shape == (0, 900)
    assert np.array_equal(packed.toarray(), matrix)


def test_our_errors_come_back_as_themselves_and_keep_the_child():
    child = call("os:getpid")
    with pytest.raises(InputError, match="no such key"):
        call("builtins:exec", "from whitneyhom.errors import InputError; raise InputError('no such key')", {})
    assert call("os:getpid") == child != os.getpid()


@pytest.mark.parametrize(
    ("request_", "timeout", "cause"),
    [
        (("math:sqrt", -1), None, "ValueError"),
        (("os:abort",), None, "crashed"),
        (("time:sleep", 600), 0.2, "did not finish"),
    ],
)
def test_a_failure_is_reported_and_the_next_call_works(request_, timeout, cause):
    child = call("os:getpid")
    with pytest.raises(NativeError, match=cause):
        call(*request_, timeout=timeout)
    assert not psutil.pid_exists(child)
    assert call("math:sqrt", 4) == 2


def test_threads_get_their_own_answers_and_the_child_outlives_them():
    with pytest.raises(NativeError):
        call("os:abort")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda n: call("operator:neg", n), range(50))) == [-n for n in range(50)]
        child = pool.submit(call, "os:getpid").result()
    assert call("os:getpid") == child


def test_the_child_ignores_ctrl_c():
    child = call("os:getpid")
    os.kill(child, signal.SIGINT)
    assert call("os:getpid") == child


def test_nothing_reaches_the_user_or_comes_from_their_folder(tmp_path):
    (tmp_path / "colorsys.py").write_text("raise SystemExit")
    script = PRELUDE + (
        "call('os:write', 1, b'out'); call('os:write', 2, b'err')\n"
        "call('builtins:exec', 'open(\"ng.ini\", \"w\").close()')\n"
        "print(call('colorsys:rgb_to_hsv', 0, 0, 0)[0], 'ngsolve' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert (done.stdout, done.stderr) == ("0.0 False\n", "")
    assert os.listdir(tmp_path) == ["colorsys.py"]


@pytest.mark.skipif(
    sys.platform != "linux", reason="elsewhere the child ends once native code lets Python run"
)
def test_a_busy_child_dies_with_a_killed_parent(tmp_path):
    # `sum` holds the interpreter's lock throughout, as native code may.
    script = PRELUDE + "print(call('os:getpid'), flush=True); call('builtins:sum', range(10**11))"
    environment = {**os.environ, "TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        idle = child.cpu_times().user
        while child.cpu_times().user < idle + 0.1:
            time.sleep(0.02)
        parent.kill()
    try:
        for _ in range(500):
            if child.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.02)
        child.kill()
    except psutil.NoSuchProcess:
        return
    pytest.fail("the child outlived its parent")


@pytest.mark.fem
def test_nothing_is_missing_where_a_wheel_exists():
    assert isolation.missing() is None


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setattr(isolation, "find_spec", lambda name: None)
    assert "NGSolve" in isolation.missing()
