"""The file beside a result in which points are saved as they come, and which is the run's lock."""

import errno
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO, Protocol, TypeVar

import numpy as np

from whitneyhom.errors import InputError, WhomError
from whitneyhom.results.columns import Columns
from whitneyhom.results.layout import Span
from whitneyhom.sweep.job import Job
from whitneyhom.sweep.records import HEAD, Codec, is_intact
from whitneyhom.version import __version__

MAGIC = b"whom: finished points of an unfinished run\n"
SYNC_SECONDS = 5.0  # The work that a power cut may lose; a sync for each point would slow a fast sweep.
# The workers of a killed run hold its lock until they notice that it is gone.
LOCK_SECONDS = 2.0


def _lock(stream: BinaryIO) -> bool:
    """False if the file system has no locks, and BlockingIOError if another process holds this one.

    The system drops the lock when its holder dies, however that happens.
    """
    if sys.platform == "win32":
        import msvcrt

        ways = [partial(msvcrt.locking, stream.fileno(), msvcrt.LK_NBLCK, 1)]
    else:
        import fcntl

        # Some file systems, such as Cray's DVS, have only the second kind, which workers do not inherit.
        ways = [partial(lock, stream, fcntl.LOCK_EX | fcntl.LOCK_NB) for lock in (fcntl.flock, fcntl.lockf)]
    for lock in ways:
        try:
            lock()
        except OSError as error:
            # Those without locks say so in many ways: 37 on NFS, 38 or 95 on Lustre, 524 on DVS.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise BlockingIOError from None
        else:
            return True
    return False


def _open_locked(path: Path) -> tuple[BinaryIO, bool]:
    """The stream, and whether it could be locked."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0), 0o666)
        stream = os.fdopen(descriptor, "rb+", buffering=0)
        with suppress(FileNotFoundError, BlockingIOError):
            is_locked = _lock(stream)
            # The last holder may have removed the file between the opening and the locking.
            if os.path.samestat(os.fstat(stream.fileno()), path.stat()):
                return stream, is_locked
        stream.close()
        if time.monotonic() > deadline:
            raise InputError(
                f"{path.with_suffix('')}: another run is writing this file. "
                "Wait for it to end, or choose another name with -o."
            )
        time.sleep(0.05)


def _key(job: Job) -> str:
    """A hash of all that the points depend on."""
    schema = job.schema
    scales = {name: scale.array().tolist() for name, scale in schema.scales.items()}
    facts = job.fingerprint, __version__, job.layout.axes, schema.about, list(schema.stored), scales
    return hashlib.sha256(repr(facts).encode() + job.layout.frequencies.tobytes()).hexdigest()


class Journal:
    """Records appended in any order, and read back as a `Source`. Only an index of them is in memory.

    Records of another job are dropped, and so is a tail that was cut short. A point that failed is tried
    again by the next run. Without a lock another run may write here too, so the index has each checksum.
    """

    def __init__(self, stream: BinaryIO, job: Job, is_locked: bool = False) -> None:
        layout = self.layout = job.layout
        self.input, self.schema, self.is_locked = job.input, job.schema, is_locked
        self._stream, self._codec = stream, Codec(job.schema)
        self._offsets = np.zeros(layout.size, np.int64)
        self._lengths = np.zeros(layout.size, np.uint32)
        self._checksums = np.zeros(layout.size, np.uint32)
        self._synced = time.monotonic()
        header = MAGIC + _key(job).encode() + b"\n"
        stream.seek(0)
        found = stream.read(len(header))
        size = os.fstat(stream.fileno()).st_size
        self.dropped_other_run = found != header and size > len(header)
        self._end = len(header) if found == header else 0
        if self._end:
            self._recover(size)
        stream.truncate(self._end)
        if not self._end:
            self._write(header)
        self.count = int(np.count_nonzero(self._offsets))

    def _recover(self, size: int) -> None:
        while len(head := self._stream.read(HEAD.size)) == HEAD.size:
            checksum, place, failed, length = HEAD.unpack(head)
            if length > size - self._end or place >= self.layout.size:
                return
            if not is_intact(head + self._stream.read(length)):
                return
            if not failed:
                self._offsets[place], self._lengths[place] = self._end, HEAD.size + length
                self._checksums[place] = checksum
            self._end += HEAD.size + length

    def _write(self, data: bytes) -> None:
        self._stream.seek(self._end)
        rest = memoryview(data)
        while rest:
            rest = rest[self._stream.write(rest) :]
        self._end += len(data)

    def missing(self) -> np.ndarray:
        """The places, in row-major order, of the points still to be done."""
        return np.flatnonzero(self._offsets == 0)

    def append(self, record: bytes) -> None:
        (checksum, place, _, _), offset = HEAD.unpack_from(record), self._end
        try:
            self._write(record)
            if time.monotonic() - self._synced > SYNC_SECONDS:
                os.fsync(self._stream.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise WhomError(
                f"A point could not be saved ({error.strerror}). Make room on the disk."
            ) from None
        self.count += not self._offsets[place]
        self._offsets[place], self._lengths[place], self._checksums[place] = offset, len(record), checksum

    def read(self, block: Span, names: Collection[str]) -> Columns:
        records = []
        for place in range(block.start, block.stop):
            self._stream.seek(self._offsets[place])
            record = self._stream.read(self._lengths[place])
            ours = len(record) >= HEAD.size and HEAD.unpack_from(record)[0] == self._checksums[place]
            if not (ours and is_intact(record)):
                raise WhomError(
                    "The saved points were changed by another program during the run. "
                    "Give each run an output of its own."
                )
            records.append(record)
        return self._codec.unpack(records, names)


def journal_path(target: Path) -> Path:
    return target.with_name(target.name + ".partial")


@contextmanager
def open_journal(target: Path | None, job: Job) -> Iterator[Journal]:
    """The journal of the result `target`, or with None one in a scratch file."""
    if target is None:
        with tempfile.TemporaryFile(buffering=0) as scratch:
            yield Journal(scratch, job)
        return
    with saving_points(journal_path(target), lambda stream, locked: Journal(stream, job, locked)) as journal:
        yield journal


class _Saved(Protocol):
    count: int


_Points = TypeVar("_Points", bound=_Saved)


@contextmanager
def saving_points(path: Path, read: Callable[[BinaryIO, bool], _Points]) -> Iterator[_Points]:
    """A locked file of points, removed if the block ends well or nothing was saved in it.

    `read` is given its stream, and whether it could be locked.
    """
    stream, remove = None, False
    try:
        try:
            stream, is_locked = _open_locked(path)
            if not MAGIC.startswith(stream.read(len(MAGIC))):
                raise InputError(
                    f"{path}: a run saves its points under this name, but the file is something else. "
                    "Move it, or choose another name with -o."
                )
            remove = not os.fstat(stream.fileno()).st_size
            journal = read(stream, is_locked)
        except OSError as error:
            raise InputError(f"{path}: cannot write here ({error.strerror}). Choose another place.") from None
        try:
            yield journal
        except BaseException:
            remove = not journal.count
            raise
        remove = True
    finally:
        if stream and sys.platform == "win32":
            stream.close()  # Windows cannot remove an open file; elsewhere the lock must outlast the name.
        if remove:
            with suppress(OSError):
                path.unlink()
        if stream:
            stream.close()
