"""Limits from control groups, on trees laid out as the kernel's documentation and SLURM's describe them."""

import os
from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest
from cli.driving import long_sweep

from whitneyhom import machine
from whitneyhom.jobs.run import homogenizing_job
from whitneyhom.machine import Cost, Share, free_bytes, memory_pool, sharing, usable_cores
from whitneyhom.reading.load import parse_cell
from whitneyhom.sweep import run

GB = 10**9
NO_LIMIT = 9223372036854771712
V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """\
33 32 0:30 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
35 32 0:32 {0} /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset
36 32 0:33 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
42 32 0:39 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""
JOB, OLD_JOB = "system.slice/slurmstepd.scope/job_7", "slurm/uid_1/job_7"
# Each allows 3 cores and 8 GB, of which 1 GB is taken, besides a file cache.
TREES = {
    "slurm-v2": (
        f"0::/{JOB}/step_0/user/task_0",
        V2,
        {
            f"{JOB}/memory.max": 8 * GB,
            f"{JOB}/memory.stat": f"anon {GB - 5}\nfile {6 * GB}\nshmem 5",
            f"{JOB}/cpu.max": "250000 100000",
            f"{JOB}/step_0/user/memory.max": 9 * GB,
            f"{JOB}/step_0/user/task_0/memory.max": "max",
            f"{JOB}/step_0/user/task_0/cpu.max": "max 100000",
        },
    ),
    "slurm-v1": (
        f"4:memory:/{OLD_JOB}/step_0\n3:cpuset:/other\n2:cpu,cpuacct:/{OLD_JOB}/step_0\n0::/",
        V1.format("/"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            f"memory/{OLD_JOB}/memory.limit_in_bytes": 8 * GB,
            f"memory/{OLD_JOB}/memory.stat": f"rss 0\ntotal_cache {6 * GB}\ntotal_rss {GB}",
            f"memory/{OLD_JOB}/step_0/memory.limit_in_bytes": NO_LIMIT,
            f"cpu,cpuacct/{OLD_JOB}/cpu.cfs_quota_us": 300000,
            f"cpu,cpuacct/{OLD_JOB}/cpu.cfs_period_us": 100000,
            f"cpu,cpuacct/{OLD_JOB}/step_0/cpu.cfs_quota_us": -1,
            f"cpu,cpuacct/{OLD_JOB}/step_0/cpu.cfs_period_us": 100000,
        },
    ),
    "container-v2": (
        "0::/",
        V2,
        {"memory.max": "max", "memory.high": 8 * GB, "memory.stat": f"anon {GB}", "cpu.max": "30000 10000"},
    ),
    "container-v1": (
        "4:memory:/pod/abc\n2:cpu,cpuacct:/pod/abc",
        V1.format("/pod/abc"),
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/memory.stat": f"hierarchical_memory_limit {8 * GB}\ntotal_rss {GB}",
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    """On a host with 64 cores and 500 GB."""
    monkeypatch.setattr(machine, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=500 * GB))

    def lay_out(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return lay_out


@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_limit_sets_the_workers_and_their_shares(lay_out, tree):
    lay_out(*TREES[tree])
    assert (usable_cores(), free_bytes()) == (3, 7 * GB)
    with sharing(Share(workers=2)):
        assert free_bytes() == 3.5 * GB
    job = homogenizing_job(parse_cell(long_sweep(1000)))
    jobs = [replace(job, cost=Cost(first=1, later=1, memory=need * GB)) for need in (1, 3, 20)]
    assert [run._default_workers(job, job.layout.frequencies.argsort()) for job in jobs] == [3, 2, 1]


def test_a_memory_limit_is_divided_among_no_more_workers_than_it_holds(lay_out):
    job = homogenizing_job(parse_cell(long_sweep(1000)))
    job, places = (
        replace(job, cost=Cost(1, 1, memory=6 * GB, limit=26 * GB)),
        job.layout.frequencies.argsort(),
    )
    assert [run._workers(job, places, asked) for asked in (None, 8, 64)] == [2, 8, int(26 * GB / 5e8)]
    with sharing(Share(workers=2, coordinator=2 * GB)):
        assert machine.worker_part(26 * GB) == 12 * GB


def test_without_control_groups_the_whole_machine_is_free(lay_out):
    assert (usable_cores(), free_bytes(), memory_pool()) == (64, 500 * GB, "")


def test_a_ceiling_counts_what_the_process_already_holds(lay_out):
    with sharing(Share(ceiling=psutil.Process().memory_info().rss + GB)):
        assert free_bytes() == pytest.approx(GB, rel=0.05)


def test_tasks_of_one_job_share_memory_and_two_jobs_do_not(lay_out):
    pools = []
    for job, task in (("one", 0), ("one", 1), ("two", 0)):
        lay_out(f"0::/{job}/{task}", V2, {f"{job}/memory.max": GB, f"{job}/{task}/memory.max": "max"})
        pools.append(memory_pool())
    assert pools[0] == pools[1] != pools[2]
