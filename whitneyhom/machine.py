"""What work costs a machine, and how much of the machine this process may use.

Batch systems and containers set their limits through Linux's control groups. A limit on any group above the
process's own binds it too: SLURM puts one on the job, and the process in a step's task further down.
"""

import ctypes
import math
import mmap
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

ROOT = Path("/")
# Version 2 kills at the first and stalls a process at the second. Version 1 has the third.
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# What a group cannot give back on demand, unlike its file cache: in version 1, then in version 2.
_MEMORY_HELD = (("total_rss", "total_shmem"), ("anon", "shmem"))
_UNLIMITED = 2**62  # Version 1 writes "no limit" as a number near 2**63.
# About what Python, the numerical libraries and an idle mesher take before anything is solved.
STARTUP_BYTES = 3e8

# The ids of the processes that this one has started to work for it. Their memory counts as its own.
child_processes: set[int] = set()


@dataclass(frozen=True)
class Cost:
    """Rough seconds for a cell's first frequency and each later one, and the bytes that a worker needs.

    They steer only the scheduling. `limit` is the most bytes that the user allows the whole run.
    `is_divisible` says that the set-up is so small a part of a sweep that workers may share one cell's band.
    """

    first: float
    later: float
    memory: float
    limit: float | None = None
    is_divisible: bool = False


def _resident(pid: int) -> int:
    with suppress(OSError):  # On Linux this spares a short run the import of psutil.
        return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * mmap.PAGESIZE
    import psutil

    with suppress(psutil.Error):
        return psutil.Process(pid).memory_info().rss
    return 0


def _resident_with_children() -> int:
    return sum(map(_resident, (os.getpid(), *child_processes)))


@dataclass(frozen=True)
class Share:
    """One worker's part of the machine. It is made when the worker starts on a run. Sizes are in bytes.

    workers: how many divide the cores and the free memory.
    ceiling: the size to which this worker's process may grow.
    coordinator: the size of the process that started the workers, if they divide the run's memory limit.
    foreign: what a program that calls the library held beforehand, which does not count against that limit.
    """

    workers: int = 1
    ceiling: float = math.inf
    coordinator: float | None = None
    foreign: float = field(default_factory=lambda: max(0.0, _resident_with_children() - STARTUP_BYTES))


_shares = [Share(foreign=0.0)]


@contextmanager
def sharing(share: Share) -> Iterator[None]:
    _shares.append(share)
    try:
        yield
    finally:
        _shares.pop()


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _words(path: Path) -> list[str]:
    return " ".join(_lines(path)).split()


def _groups(controller: str) -> list[Path]:
    """The folders of this process's control group and of those above it, as far as they are mounted."""
    entries = (line.split(":", 2) for line in _lines(ROOT / "proc/self/cgroup"))
    paths = {name: PurePosixPath(path) for _, names, path in entries for name in names.split(",")}
    # A controller belongs to a hierarchy of version 1, or else to that of version 2, which has no name.
    name, system = (controller, "cgroup") if controller in paths else ("", "cgroup2")
    folders = []
    for line in _lines(ROOT / "proc/self/mountinfo") if name in paths else ():
        mount, _, source = (part.split() for part in line.partition(" - "))
        if source[0] == system and (not name or name in source[-1].split(",")):
            # A container sees only a branch of the tree, whose top is the mount's root.
            branch, top = mount[3], ROOT / mount[4].lstrip("/")
            own = paths[name].relative_to(branch) if paths[name].is_relative_to(branch) else PurePosixPath()
            folders += [top / group for group in (own, *own.parents)]
    return folders


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its quota of their time is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        with suppress(ValueError):  # Without a quota there is "max", -1 or no file.
            quota, period = (int(word) for name in names for word in _words(group / name))
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def _memory_left() -> dict[Path, int]:
    """The bytes left in each group that has a limit, the innermost first."""
    groups, left = _groups("memory"), {}
    for group in groups:
        words = _words(group / "memory.stat")
        counts = dict(zip(words[::2], words[1::2], strict=False))
        limits = [word for name in _MEMORY_LIMITS for word in _words(group / name)]
        if group.parent not in groups:  # Version 1 also tells of limits above what is mounted.
            limits.append(counts.get("hierarchical_memory_limit", ""))
        limit = min((int(word) for word in limits if word.isdecimal()), default=_UNLIMITED)
        if limit < _UNLIMITED:
            left[group] = limit - max(sum(int(counts.get(n, 0)) for n in names) for names in _MEMORY_HELD)
    return left


def memory_pool() -> str:
    """A name that processes on one host have in common if they draw on the same memory."""
    return str(next(iter(_memory_left()), ""))


def held_bytes() -> float:
    """The resident memory that the present run holds in this process and its `child_processes`."""
    return _resident_with_children() - _shares[-1].foreign


def worker_part(limit: float) -> float:
    """The bytes that this worker may hold, if the whole run may hold `limit`."""
    share = _shares[-1]
    return limit if share.coordinator is None else (limit - share.coordinator) / share.workers


def return_freed_memory() -> None:
    """Hand back to the system the freed pages that the GNU C library keeps. Elsewhere this does nothing."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def free_bytes() -> float:
    """The memory that this process may still take."""
    import psutil

    share = _shares[-1]
    free = min([psutil.virtual_memory().available, *_memory_left().values()]) / share.workers
    return max(0.0, min(free, share.ceiling - psutil.Process().memory_info().rss))
