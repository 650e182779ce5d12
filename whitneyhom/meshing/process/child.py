"""The process that `isolation` starts: requests come on standard input, answers leave on standard output."""

import ctypes
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from queue import SimpleQueue
from typing import IO

from whitneyhom.errors import WhomError
from whitneyhom.machine import return_freed_memory
from whitneyhom.meshing.process.messages import Message, decode, encode, receive, send

_PR_SET_PDEATHSIG = 1
# After an answer of this size, the memory that went into it is handed back for the solver to use.
_LARGE_ANSWER_BYTES = 4e6


def main(parent: int) -> None:
    requests, answers = os.fdopen(os.dup(0), "rb", 0), os.fdopen(os.dup(1), "wb", 0)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        _die_with(parent)
    # A broken installation is reported by the first call that needs it.
    with suppress(Exception):
        ngsolve = import_module("ngsolve")
        ngsolve.SetNumThreads(1)
        ngsolve.ngsglobals.msg_level = 0
    queue: SimpleQueue[Message] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, queue), daemon=True).start()
    while True:
        answer = _answer(queue.get())
        send(answers, answer)
        is_large = sum(map(len, answer)) > _LARGE_ANSWER_BYTES
        del answer
        if is_large:
            return_freed_memory()


def _die_with(parent: int) -> None:
    """Have the kernel end this process with its parent, even while native code is running."""
    import resource

    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:
        os._exit(0)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _listen(requests: IO[bytes], queue: SimpleQueue[Message]) -> None:
    try:
        while True:
            queue.put(receive(requests))
    finally:
        os._exit(0)


def _answer(request: Message) -> Message:
    try:
        name, args = decode(request)
        module, function = name.split(":")
        return encode(("value", getattr(import_module(module), function)(*args)))
    except WhomError as error:
        return encode(("error", error))
    except Exception as error:
        return encode(("exception", (f"{type(error).__name__}: {error}", traceback.format_exc())))
