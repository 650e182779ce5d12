"""Talking to a Dask scheduler: connecting, who its workers are, and why one has left."""

import logging
import os
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any

from whitneyhom.errors import InputError
from whitneyhom.sweep.remote import introduce

CONNECT_SECONDS = 10
# A worker imports whom before its first answer, which is slow from a shared disk.
ANSWER_SECONDS = 60
_SAME_EVERYWHERE = "Install the same releases of whom, Dask and Python on every machine."
_CREDENTIALS = (
    "Set the variables DASK_DISTRIBUTED__COMM__TLS__CA_FILE, DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT and "
    "DASK_DISTRIBUTED__COMM__TLS__CLIENT__KEY to its files, or the same in Dask's configuration."
)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs a traceback or a table for faults that are reported here in a sentence."""
    # The client has a level of its own. The parts that it talks through inherit the package's.
    levels = {log: log.level for log in map(logging.getLogger, ("distributed", "distributed.client"))}
    for log in levels:
        log.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions|Sending large graph")
            yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _refusal(address: str, error: Exception) -> InputError:
    story = repr(error).lower()
    # A timeout quotes the address, with its tls://. The only files read are the credentials.
    is_about_tls = any(word in story for word in ("tls", "ssl", "encryption")) and "timed out" not in story
    if is_about_tls or isinstance(error, FileNotFoundError):
        return InputError(
            f"{address}: the TLS credentials are missing or do not suit this scheduler ({error}). "
            + _CREDENTIALS
        )
    if isinstance(error, OSError | ValueError | KeyError):
        return InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, and that it is running."
        )
    return InputError(
        f"The scheduler at {address} does not understand Dask {introduce()['Dask']} ({error!r}). "
        + _SAME_EVERYWHERE
    )


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the scheduler with this address or file."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install the `cluster` extra, or `pip install 'dask[distributed]'`."
        ) from None
    if not address.strip() or (address.endswith(".json") and not os.path.isfile(address)):
        raise InputError(f"{address!r} is neither a scheduler's address, as tcp://node:8786, nor its file.")
    where = {"scheduler_file" if os.path.isfile(address) else "address": address}
    with _dask_silenced():
        try:
            client = Client(**where, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            raise _refusal(address, error) from None
        with client:
            yield client


class Roster:
    """The workers as of the last `look`. `mismatches` has a sentence for each release that differs."""

    def __init__(self, client: Any) -> None:
        self._client, self._here = client, introduce()
        self._hosts: dict[str, str] = {}
        self._pools: dict[str, str] = {}
        self.running: list[str] = []
        self.paused: list[str] = []
        self.mismatches: list[str] = []
        packages = client.sync(client.scheduler.versions)["packages"]
        python = ".".join(packages["python"].split(".")[:2])
        self._compare("The scheduler", {"Dask": packages["distributed"], "Python": python})

    def __contains__(self, worker: str) -> bool:
        return worker in self._hosts

    def _compare(self, who: str, theirs: dict[str, str]) -> None:
        for name in (name for name in ("whom", "Dask", "Python") if name in theirs):
            sentence = f"{who} has {name} {theirs[name]}, and this is {self._here[name]}. {_SAME_EVERYWHERE}"
            if theirs[name] != self._here[name] and sentence not in self.mismatches:
                if name == "whom":  # Its numbers would differ. The others often work together.
                    raise InputError(sentence)
                self.mismatches.append(sentence)

    def ask(self, workers: Collection[str], question: Callable[[], Any]) -> dict[str, Any]:
        """Each answer or exception, even of a busy or paused worker; nothing if one of them is silent."""
        if not workers:
            return {}
        try:
            return self._client.run(
                question, workers=list(workers), on_error="return", callback_timeout=ANSWER_SECONDS
            )
        except TimeoutError:
            return {}

    def look(self) -> None:
        if self._client.status != "running":
            raise OSError("it has closed")
        workers = self._client.sync(self._client.scheduler.identity)["workers"]
        self._hosts = {address: worker["host"] for address, worker in workers.items()}
        status = {address: worker["status"] for address, worker in workers.items()}
        self.paused = [address for address in workers if status[address] == "paused"]
        new = [a for a in workers if a not in self._pools and status[a] in ("running", "paused")]
        for address, answer in self.ask(new, introduce).items():
            if isinstance(answer, dict):
                self._compare("A worker", answer)
                self._pools[address] = answer["pool"]
            elif not isinstance(answer, OSError):  # That one has just left.
                raise InputError(f"The worker at {address} cannot run whom ({answer!r}). {_SAME_EVERYWHERE}")
        self.running = [a for a in workers if status[a] == "running" and a in self._pools]

    def neighbours(self, worker: str) -> int:
        """The workers that share its memory, itself included. Two batch jobs on one host do not."""
        host, pool = self._hosts.get(worker), self._pools[worker]
        return max(1, sum(h == host and self._pools.get(w, pool) == pool for w, h in self._hosts.items()))

    def left_cleanly(self, worker: str) -> bool:
        """Whether it was retired, or closed itself for a reason other than a fault of its own."""
        events = [event for _, event in self._client.get_events(worker) if isinstance(event, dict)]
        return any(
            event.get("expected")
            or (event.get("action") == "closing-worker" and "fail-hard" not in str(event.get("reason")))
            for event in events
        )
