"""Runs NGSolve in one long-lived child process, where it can print, crash or hang without harm."""

import atexit
import os
import platform
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import Future
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from whitneyhom.errors import SolverError
from whitneyhom.machine import child_processes
from whitneyhom.meshing.process.messages import Message, decode, encode, receive, send

_ENTRY = (
    "import sys; sys.path[:] = sys.argv[2:]; "
    "from whitneyhom.meshing.process.child import main; main(int(sys.argv[1]))"
)
_ONE_THREAD = dict.fromkeys(("NGS_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class NativeError(SolverError):
    """NGSolve or its mesher raised an exception, crashed or ran out of time."""


def missing() -> str | None:
    """The reason why NGSolve cannot run on this machine, or None if it can."""
    if find_spec("ngsolve") is not None and find_spec("netgen") is not None:
        return None
    if sys.platform == "linux" and platform.machine() != "x86_64":
        return (
            f"the finite-element method needs NGSolve, which has no wheel for {platform.machine()} Linux; "
            "build NGSolve from source, or run on x86-64 Linux, macOS or Windows"
        )
    return "the finite-element method needs NGSolve, which is not installed; run `pip install ngsolve`"


def start() -> None:
    """Launch the child, if there is none, and return while it loads NGSolve."""
    if _lock.acquire(blocking=False):
        try:
            _running()
        finally:
            _lock.release()


def call(function: str, *args: Any, timeout: float | None = None) -> Any:
    """Run "package.module:function" in the child. Calls from several threads take turns."""
    request = encode((function, args))
    with _lock:
        child = _running()
        try:
            kind, value = decode(child.exchange(request, timeout))
        except BaseException:
            # After Ctrl-C too: the late answer would be taken for that of the next call.
            _stop()
            raise
        if kind == "exception":
            _stop()
            error = NativeError(f"the finite-element library failed ({value[0]})")
            error.add_note(value[1])
            raise error
    if kind == "error":
        raise value
    return value


class _Child:
    """The child process, and a thread that talks to it for as long as it lives.

    Linux ends the child when the thread that launched it ends, so no caller's thread may launch it.
    """

    def __init__(self) -> None:
        self._requests: SimpleQueue[Message | None] = SimpleQueue()
        self._answers: SimpleQueue[Message | None] = SimpleQueue()
        launched: Future[subprocess.Popen[bytes]] = Future()
        try:
            self._folder = tempfile.mkdtemp(prefix="whom-")
            threading.Thread(target=self._serve, args=(launched,), name="whom-fem", daemon=True).start()
            self.process = launched.result()
        except OSError as error:
            raise NativeError(f"the finite-element process could not be started: {error}") from error
        child_processes.add(self.process.pid)

    def _serve(self, launched: "Future[subprocess.Popen[bytes]]") -> None:
        try:
            process: Any = _launch(self._folder)
        except Exception as error:
            shutil.rmtree(self._folder, ignore_errors=True)
            launched.set_exception(error)
            return
        launched.set_result(process)
        with process.stdin, process.stdout, suppress(OSError, EOFError, MemoryError):
            while (request := self._requests.get()) is not None:
                send(process.stdin, request)
                self._answers.put(receive(process.stdout))
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout=5)  # for its exit status, which tells a crash from a kill
        self._answers.put(None)

    def exchange(self, request: Message, timeout: float | None) -> Message:
        self._requests.put(request)
        try:
            answer = self._answers.get(timeout=timeout)
        except Empty:
            raise NativeError(f"the finite-element library did not finish in {timeout:g} s") from None
        if answer is None:
            raise NativeError(f"the finite-element library {_fate(self.process.returncode)}")
        return answer

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        child_processes.discard(self.process.pid)
        self._requests.put(None)
        shutil.rmtree(self._folder, ignore_errors=True)


def _launch(folder: str) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _ENTRY, str(os.getpid()), *_search_path()],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        cwd=folder,
        env={**os.environ, **_ONE_THREAD, "PYTHONHASHSEED": "0", "TMPDIR": folder},
        process_group=0 if os.name == "posix" else None,
    )


def _search_path() -> list[str]:
    """This process's import path without the current folder, and with the one that holds this package."""
    home = Path(__file__).resolve().parents[3]
    paths = [path for path in sys.path if os.path.isabs(path)]
    with suppress(OSError):
        paths = [path for path in paths if Path(path).resolve() != Path.cwd()]
    return paths if home in (Path(path).resolve() for path in paths) else [str(home), *paths]


def _fate(status: int | None) -> str:
    if status is None or status >= 0:
        return "stopped without an answer"
    if -status == signal.SIGKILL:
        return "was killed, most likely for lack of memory"
    return f"crashed ({signal.strsignal(-status)})"


_lock = threading.Lock()
_child: _Child | None = None


def _running() -> _Child:
    global _child
    if _child is not None and _child.process.poll() is not None:
        _stop()
    if _child is None:
        _child = _Child()
    return _child


def _stop() -> None:
    global _child
    child, _child = _child, None
    if child is not None:
        child.end()


def _forget() -> None:
    """After a fork, leave the NGSolve process to the parent. The fork starts its own when it needs one."""
    global _child, _lock
    _child, _lock = None, threading.Lock()
    child_processes.clear()


atexit.register(_stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
