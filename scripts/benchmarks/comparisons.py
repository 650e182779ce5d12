"""Benchmarks beside treams and MPB, on one thread and at equal accuracy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from importlib.util import find_spec
from itertools import islice
from statistics import fmean

import numpy as np

from benchmarks import converged
from benchmarks.converged import Sample, k_error
from benchmarks.peers import Attempt, Trial, climb, find_mpb, mpb_ladder, seconds_in_hindsight, treams_ladder
from benchmarks.runner import Run, Runner
from benchmarks.table import Row, duration, error_text, size
from whitneyhom import read_result

_REPEATS = 2


@dataclass(frozen=True)
class Task:
    """What a peer is asked for.

    copies: how many solves a frequency needs for each one in the sample, which covers one axis.
    """

    work: str
    copies: int


def _own_error(run: Run, sample: Sample) -> float:
    result = read_result(run.path)
    errors = []
    for index, waves in sample.waves.items():
        for point in np.flatnonzero(np.isclose(result.frequency, sample.frequency(index), rtol=1e-9)):
            forward = (result.directions[point] == (1, 0, 0)).all(-1)
            for wave in waves:
                alike = forward & (result.polarizations[point] == wave.polarization)
                errors += [k_error(k, wave.k) for k in result.k[point, alike, 0]] or [np.inf]
    return max(errors)


def _trial_text(trial: Trial) -> str:
    return f"{trial.setting}: K to {error_text(trial.error)}, {duration(fmean(trial.seconds))} a solve"


def _standing(seconds: float, own: Run) -> str:
    ratio = seconds / own.seconds
    winner = "`whom`" if ratio >= 1 else "the peer"
    return f"{duration(seconds)}, so {winner} is {max(ratio, 1 / ratio):.2f} times as fast"


def _peer(runner: Runner, sample: Sample, own: Run, task: Task, ladder: Iterable[Attempt]) -> Row:
    accuracy = sample.cell["tolerance"]
    trials = climb(islice(ladder, 1), accuracy, 0) if runner.quick else climb(ladder, accuracy, _REPEATS)
    *coarser, trial = trials
    scale = task.copies * sample.points / len(sample.waves)
    seconds, accurate = scale * sum(trial.seconds), trial.error <= accuracy
    figure = (
        f"{_standing(seconds, own)} ({_trial_text(trial)}{'' if accurate else '; short of the accuracy'})"
    )
    note = f"{task.work}: timed at {len(sample.waves)} frequencies, without start-up, and scaled."
    if coarser:
        note += f" Coarser settings: {'; '.join(map(_trial_text, coarser))}."
    if coarser and accurate:
        least = scale * seconds_in_hindsight(trials, accuracy)
        note += f" With the best setting for each frequency, known in hindsight: {_standing(least, own)}."
    return Row(task.work, figure, [own], note)


def _beside_peers(runner: Runner, sample: Sample, work: str, treams: Task, mpb: Task) -> Iterator[Row]:
    own = runner.whom("run", sample.cell, "--jobs", "1", one_core=True)
    error = _own_error(own, sample)
    figure = f"{duration(own.seconds)}, {size(own.memory)}, K to {error_text(error)}"
    note = "The error in K is relative, and the worst against converged values at the sampled frequencies."
    yield Row(f"{work}, full ζ and indicators, one thread", figure, [own], note)
    if find_spec("treams"):
        yield _peer(runner, sample, own, treams, treams_ladder(sample, runner.folder))
    else:
        yield Row(treams.work, "skipped: needs `.venv/bin/python -m pip install treams`")
    if program := find_mpb():
        yield _peer(runner, sample, own, mpb, mpb_ladder(program, sample, runner.folder))
    else:
        yield Row(mpb.work, "skipped: needs the program `mpb`")


def crystal_sweep(runner: Runner) -> Iterator[Row]:
    """The crystal at 1,000 frequencies, beside treams and MPB."""
    return _beside_peers(
        runner,
        converged.CRYSTAL,
        "The crystal, 1,000 frequencies from 0.02 to 0.45, both polarizations, 1e-6",
        treams=Task("treams, K along one axis", copies=1),
        mpb=Task("MPB, K along one axis, pass bands only", copies=1),
    )


def spheres_sweep(runner: Runner) -> Iterator[Row]:
    """Dielectric spheres at 200 frequencies, beside treams and MPB."""
    return _beside_peers(
        runner,
        converged.SPHERES,
        "Spheres, r = 0.3, ε = 12, 200 frequencies from 0.05 to 0.25, 1e-3",
        treams=Task("treams, K along three axes, as 3 times one", copies=3),
        mpb=Task("MPB, K of six pairs of waves, as 6 times one", copies=6),
    )
