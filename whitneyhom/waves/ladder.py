"""Solving at ever finer resolutions until the answer stops changing, and then with the next engine.

A ladder is an iterator over an engine's resolutions, or levels, from coarse to fine. A question is what is
solved on each level: a frequency of the bulk, or an angle of incidence on a slab. Its answer is anything with
a distance, such as a matrix ζ or the amplitudes of a slab. Questions drop out as they meet the tolerance.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from whitneyhom.cell.model import Resolution
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Contraction, Engine

# Two resolutions can agree by chance, so an estimate may not fall faster than this from one to the next.
_FASTEST_CONTRACTION = 0.01
# A change that is more than this share of the one before counts as stagnation.
_SLOWEST_CONTRACTION = 0.8
# A coarse resolution may miss a wave that a finer one finds. Refinement ends only after this many
# failures, or this many stagnant steps.
_PATIENCE = 3
# A finer answer is preferred unless rounding has made its estimate this many times worse.
_CLEARLY_WORSE = 3
# An answer whose relative error is below this is converging, however slowly.
_USABLE = 0.5
OUT_OF_MEMORY = "the machine ran out of memory; raise the tolerance or lower mesh.memory"


class Answer(Protocol):
    def distance(self, other: Self) -> float: ...


A = TypeVar("A", bound=Answer)
Level = TypeVar("Level")
Question = TypeVar("Question")


@dataclass(frozen=True)
class Trial(Generic[A]):
    """An answer at one resolution. Errors are absolute, and the tolerance is relative to `size`.

    floor: an error that all resolutions share, so that comparing them cannot reveal it; and its cause.
        Without a cause, it is an error that finer resolutions may reduce.
    added: an error from a step after the solve, such as a quadrature; and the reason to give if it persists.
        Without a reason, it is an error that finer resolutions reduce.
    """

    solution: A
    contraction: Contraction
    floor: tuple[float, str]
    size: float = 1.0
    added: tuple[float, str] = (0.0, "")


@dataclass(frozen=True)
class Refined(Generic[A]):
    """The best answer, its estimated absolute error, and why refinement stopped short, if it did.

    `level` is the answer's index on the ladder of its `engine`. `floor` is as in `Trial`.
    """

    solution: A
    error: float
    size: float
    obstacle: str = ""
    engine: str = ""
    level: int = 0
    floor: float = 0.0

    @property
    def resolution(self) -> Resolution:
        """The resolution of this answer. A cell whose options hold it gives the same answer again."""
        return Resolution(self.engine, self.level)

    @property
    def relative_error(self) -> float:
        return self.error / self.size


def remaining_error(changes: Sequence[float], expected: Contraction, size: float = 1.0) -> float:
    """The error left after the last of these changes from one resolution to the next.

    If each step keeps a share ρ of the error, the steps still to come add up to ρ/(1 - ρ) times the last one.
    ρ is the expected share, or the observed one if that is larger. A change below `Contraction.erratic`
    may be small by chance, so the estimate is never below it.
    """
    change, share = changes[-1], expected.share
    if len(changes) > 1 and changes[-2] > 0:
        share = max(share, min(expected.pace * change / changes[-2], _SLOWEST_CONTRACTION))
        # One step is not believed to gain more than three steps would at the expected rate.
        change = max(change, changes[-2] * max(_FASTEST_CONTRACTION, min(share, 0.5) ** 3))
    return max(change * share / (1 - share), min(change, expected.erratic * size))


@dataclass
class _Climb(Generic[A]):
    """The refinement of one question. `outcome` is set when it ends."""

    tolerance: float
    held: Resolution | None
    best: Refined[A] | None = None
    last: Trial[A] | None = None
    changes: list[float] = field(default_factory=list)
    failures: list[SolverError] = field(default_factory=list)
    outcome: Refined[A] | SolverError | None = None

    def add(self, trial: Trial[A], level: int) -> None:
        changes, last, error = self.changes, self.last, np.inf
        (floor, cause), (added, lasting) = trial.floor, trial.added
        if last:
            changes.append(trial.solution.distance(last.solution))
            error = remaining_error(changes, trial.contraction, trial.size) + added
        refined, self.last = (
            Refined(trial.solution, max(error, floor), trial.size, level=level, floor=floor),
            trial,
        )
        if self.held:
            if level == self.held.level:
                why = "the resolution is held fixed" + ", without an estimate of the error" * (not last)
                self.outcome = replace(refined, obstacle=why * (refined.relative_error > self.tolerance))
            return
        if self.best is None or error <= _CLEARLY_WORSE * self.best.error:
            self.best = refined
        else:
            self.best = replace(self.best, error=max(self.best.error, changes[-min(len(changes), 2)]))
        recent, earlier = changes[-_PATIENCE:], changes[:-_PATIENCE]
        if refined.relative_error <= self.tolerance:
            self.outcome = refined
        elif error < floor and cause:
            self.stop(OutOfReach(cause))
        elif len(changes) > 1 and error > trial.contraction.hopeless * trial.size:
            self.stop(OutOfReach("the result is too sensitive here, as at the pole of a sharp resonance"))
        elif earlier and min(recent) > _SLOWEST_CONTRACTION * min(earlier):
            self.stop(OutOfReach("finer resolutions stopped improving the result"))
        elif last and lasting and added > max(self.tolerance * trial.size, changes[-1], last.added[0] / 2):
            self.stop(OutOfReach(lasting))

    def fail(self, failure: SolverError, level: int) -> None:
        if self.held:  # No other level may stand in for the one that was asked for.
            self.outcome = failure if level == self.held.level else None
            return
        self.failures.append(failure)
        if isinstance(failure, OutOfReach) or len(self.failures) == _PATIENCE:
            self.stop(failure)

    def stop(self, obstacle: SolverError) -> None:
        if self.outcome is None:
            self.outcome = (
                replace(self.best, obstacle=str(obstacle)) if self.best else [*self.failures, obstacle][0]
            )


def _as_failure(error: Exception) -> SolverError:
    if isinstance(error, SolverError):
        return error.with_traceback(None)  # A traceback would keep a level's factorization in memory.
    if isinstance(error, StopIteration):
        return OutOfReach("there is no finer resolution")
    if isinstance(error, MemoryError):
        return OutOfReach(OUT_OF_MEMORY)
    return SolverError("the equations are singular; move the frequency slightly, or add a little loss")


_FAILURES = (SolverError, np.linalg.LinAlgError, MemoryError)


def climb(
    ladders: Iterator[Level] | Sequence[Iterator[Level]],
    solve: Callable[[Level, Question], Trial[A]],
    questions: Sequence[Question],
    tolerance: float,
    prepare: Callable[[Level, list[Question]], None] = lambda level, pending: None,
    held: Resolution | None = None,
) -> list[Refined[A] | SolverError]:
    """For each question the best answer or, if no resolution gave any, the reason.

    `ladders` is one ladder for all questions, or one for each. `prepare` is given each level with the open
    questions that have reached it, so that it can solve them together. With `held`, the answer is that of
    this level, whatever its error.
    """
    climbs: list[_Climb[A]] = [_Climb(tolerance, held) for _ in questions]
    ladder_of = [ladders] * len(questions) if isinstance(ladders, Iterator) else ladders

    def step(index: int) -> None:
        """A function, so that one step's levels are freed before the next ones are built."""
        sharing: dict[Iterator[Level], list[int]] = defaultdict(list)
        for i in (i for i, each in enumerate(climbs) if not each.outcome):
            sharing[ladder_of[i]].append(i)
        reached: dict[int, tuple[Level, list[int]]] = {}
        for ladder, members in sharing.items():
            try:
                level = next(ladder)
                reached.setdefault(id(level), (level, []))[1].extend(members)
            except (*_FAILURES, StopIteration) as error:
                for i in members:
                    climbs[i].stop(_as_failure(error))
        if held and index < held.level and not held.with_estimate:
            return
        for level, members in reached.values():
            with suppress(*_FAILURES):  # Each question is then solved by itself, and has its own failure.
                prepare(level, [questions[i] for i in members])
            for i in members:
                try:
                    climbs[i].add(solve(level, questions[i]), index)
                except _FAILURES as error:
                    climbs[i].fail(_as_failure(error), index)

    with np.errstate(all="ignore"):
        indices = count()
        while not all(each.outcome for each in climbs):
            step(next(indices))
    return [each.outcome for each in climbs if each.outcome]


def _lacks_only_resolution(outcome: Refined[A] | SolverError) -> bool:
    return isinstance(outcome, Refined) and outcome.floor < outcome.error < _USABLE * outcome.size


def refine(
    engines: Engines,
    ladders: Callable[[Engine, list[Question]], Iterator[Level] | Sequence[Iterator[Level]]],
    solve: Callable[[Level, Question], Trial[A]],
    questions: Sequence[Question],
    tolerance: float,
    prepare: Callable[[Level, list[Question]], None] = lambda level, pending: None,
) -> list[Refined[A] | SolverError]:
    """`climb` with each engine in turn, for the questions on which those before it missed the tolerance.

    If the cell's options hold a resolution, there is only its engine, and only its level gives the answers.
    """

    def rank(outcome: Refined[A] | SolverError) -> tuple[bool, float]:
        return (True, np.inf) if isinstance(outcome, SolverError) else (False, outcome.relative_error)

    found: dict[Question, Refined[A] | SolverError] = {}
    pending, held = list(questions), engines.cell.resolution
    for name, engine in engines:
        outcomes = climb(ladders(engine, pending), solve, pending, tolerance, prepare, held)
        for question, new in zip(pending, outcomes, strict=True):
            named = new if isinstance(new, SolverError) else replace(new, engine=name)
            found[question] = min(named, found.get(question, named), key=rank)
        pending = [question for question in pending if rank(found[question])[1] > tolerance]
        if engines.is_sharpest(name):
            pending = [question for question in pending if not _lacks_only_resolution(found[question])]
        if not pending:
            break
    return [found[question] for question in questions]
