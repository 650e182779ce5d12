"""Solving at ever finer resolutions until the answer stops changing, and then with the next engine.

An answer is anything with a distance: a matrix ζ, or the amplitudes of a slab. Several questions, such as the
angles of a slab, can share each resolution, and drop out as they meet the tolerance.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Generic, Protocol, Self, TypeVar

import numpy as np

from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.engines import Engines
from whitneyhom.waves.interface import Contraction, Engine

# Two resolutions can agree by chance, so an estimate may not fall faster than this from one to the next.
_FASTEST_CONTRACTION = 0.01
# Changes that keep more than this share of the one before are taken for stagnation.
_SLOWEST_CONTRACTION = 0.8
# A coarse resolution may miss a wave that a finer one finds. So many failures or stagnant steps end a climb.
_PATIENCE = 3
# A finer answer is preferred unless rounding has made its estimate this many times worse.
_CLEARLY_WORSE = 3
OUT_OF_MEMORY = "the machine ran out of memory; raise the tolerance or lower mesh.memory"


class Answer(Protocol):
    def distance(self, other: Self) -> float: ...


A = TypeVar("A", bound=Answer)
Rung = TypeVar("Rung")
Question = TypeVar("Question")


@dataclass(frozen=True)
class Trial(Generic[A]):
    """An answer at one resolution. Errors are absolute, and the tolerance is relative to `size`.

    hidden: an error that comparing resolutions cannot see, and its cause.
    added: an error that arises after the solve, and what it means if that one does not fall.
    """

    solution: A
    contraction: Contraction
    hidden: tuple[float, str]
    size: float = 1.0
    added: tuple[float, str] = (0.0, "")


@dataclass(frozen=True)
class Refined(Generic[A]):
    """The best answer, its estimated absolute error, and why refinement stopped short, if it did."""

    solution: A
    error: float
    size: float
    obstacle: str = ""
    engine: str = ""

    @property
    def relative_error(self) -> float:
        return self.error / self.size


def remaining_error(changes: Sequence[float], expected: Contraction, size: float = 1.0) -> float:
    """The error left after the last of these changes from one resolution to the next.

    If each step keeps a share ρ of the error, the steps still to come add up to ρ/(1 - ρ) times the last one.
    ρ is the expected share, or the observed one if that is larger. A change too small to be ruled by one
    known term (see `Contraction`) may be small by chance, so the estimate is never below it.
    """
    change, share = changes[-1], expected.share
    if len(changes) > 1 and changes[-2] > 0:
        share = max(share, min(change / changes[-2], _SLOWEST_CONTRACTION))
        # One step is not believed to gain more than three steps would at the expected rate.
        change = max(change, changes[-2] * max(_FASTEST_CONTRACTION, min(share, 0.5) ** 3))
    return max(change * share / (1 - share), min(change, expected.erratic * size))


@dataclass
class _Climb(Generic[A]):
    """One question's way up the ladder. `outcome` is set when it ends."""

    tolerance: float
    best: Refined[A] | None = None
    last: Trial[A] | None = None
    changes: list[float] = field(default_factory=list)
    failures: list[SolverError] = field(default_factory=list)
    outcome: Refined[A] | SolverError | None = None

    def add(self, trial: Trial[A]) -> None:
        changes, last, error, (hidden, cause) = self.changes, self.last, np.inf, trial.hidden
        if last:
            changes.append(trial.solution.distance(last.solution))
            error = remaining_error(changes, trial.contraction, trial.size) + trial.added[0]
        refined, self.last = Refined(trial.solution, max(error, hidden), trial.size), trial
        if self.best is None or error <= _CLEARLY_WORSE * self.best.error:
            self.best = refined
        else:
            self.best = replace(self.best, error=max(self.best.error, changes[-min(len(changes), 2)]))
        recent, earlier = changes[-_PATIENCE:], changes[:-_PATIENCE]
        if refined.relative_error <= self.tolerance:
            self.outcome = refined
        elif error < hidden:
            self.stop(OutOfReach(cause))
        elif earlier and min(recent) > _SLOWEST_CONTRACTION * min(earlier):
            self.stop(OutOfReach("finer resolutions stopped improving the result"))
        elif last and trial.added[0] > max(self.tolerance * trial.size, changes[-1], last.added[0] / 2):
            self.stop(OutOfReach(trial.added[1]))

    def fail(self, failure: SolverError) -> None:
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
        return error.with_traceback(None)  # which would keep a level's factors alive
    if isinstance(error, MemoryError):
        return OutOfReach(OUT_OF_MEMORY)
    return SolverError("the equations are singular; move the frequency slightly, or add a little loss")


_FAILURES = (SolverError, np.linalg.LinAlgError, MemoryError)


def climb(
    rungs: Iterator[Rung],
    solve: Callable[[Rung, Question], Trial[A]],
    questions: Sequence[Question],
    tolerance: float,
    prepare: Callable[[Rung, list[Question]], None] = lambda rung, pending: None,
) -> list[Refined[A] | SolverError]:
    """For each question the best answer or, if no resolution gave any, the reason.

    `prepare` is told of each rung which questions are still open, so that it can solve them together.
    """
    climbs: list[_Climb[A]] = [_Climb(tolerance) for _ in questions]
    obstacle: SolverError = OutOfReach("there is no finer resolution")
    try:
        with np.errstate(all="ignore"):
            for rung in rungs:
                prepare(rung, [q for q, each in zip(questions, climbs, strict=True) if not each.outcome])
                for question, each in zip(questions, climbs, strict=True):
                    try:
                        if not each.outcome:
                            each.add(solve(rung, question))
                    except _FAILURES as error:
                        each.fail(_as_failure(error))
                if all(each.outcome for each in climbs):
                    break
                del rung  # Its factors are freed before the next ones are made.
    except _FAILURES as error:
        obstacle = _as_failure(error)
    for each in climbs:
        each.stop(obstacle)
    return [each.outcome or obstacle for each in climbs]


def refine(
    engines: Engines,
    rungs: Callable[[Engine, list[Question]], Iterator[Rung]],
    solve: Callable[[Rung, Question], Trial[A]],
    questions: Sequence[Question],
    tolerance: float,
    prepare: Callable[[Rung, list[Question]], None] = lambda rung, pending: None,
) -> list[Refined[A] | SolverError]:
    """`climb` with each engine in turn, for the questions on which those before it missed the tolerance."""

    def rank(outcome: Refined[A] | SolverError) -> tuple[bool, float]:
        return (True, np.inf) if isinstance(outcome, SolverError) else (False, outcome.relative_error)

    found: dict[Question, Refined[A] | SolverError] = {}
    pending = list(questions)
    for name, engine in engines:
        for question, new in zip(
            pending, climb(rungs(engine, pending), solve, pending, tolerance, prepare), strict=True
        ):
            named = new if isinstance(new, SolverError) else replace(new, engine=name)
            found[question] = min(named, found.get(question, named), key=rank)
        if not (pending := [question for question in pending if rank(found[question])[1] > tolerance]):
            break
    return [found[question] for question in questions]
