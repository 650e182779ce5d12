"""The error estimate and the stopping rules, on sequences whose limit is known."""

from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import pytest

from whitneyhom.cell.model import Resolution
from whitneyhom.errors import OutOfReach, SolverError
from whitneyhom.waves.interface import Contraction
from whitneyhom.waves.ladder import Trial, climb, remaining_error


@dataclass(frozen=True)
class Number:
    value: float

    def distance(self, other):
        return abs(self.value - other.value)


def climbed(values, tolerance, share=0.2, floor=(0.0, "")):
    def solve(value, question):
        if isinstance(value, Exception):
            raise value
        return Trial(Number(value), Contraction(share), floor)

    return climb(iter(values), solve, [None], tolerance)[0]


@pytest.mark.parametrize("share", [0.5, 0.6, 0.75])
def test_the_estimate_of_a_geometric_sequence_is_its_true_error(share):
    changes = [share**n * (1 - share) for n in range(4)]
    assert remaining_error(changes, Contraction(0.2)) == pytest.approx(share**4)


def test_an_expected_rate_is_used_before_one_can_be_observed():
    assert remaining_error([0.1], Contraction(0.75)) == pytest.approx(0.3)


def test_only_a_change_ruled_by_a_known_term_is_discounted():
    assert remaining_error([0.03], Contraction(0.25)) == pytest.approx(0.03)
    assert remaining_error([0.03], Contraction(0.25, erratic=0.001)) == pytest.approx(0.01)


def test_two_levels_that_agree_by_chance_are_not_believed():
    assert remaining_error([0.1, 0.0], Contraction(0.5)) == pytest.approx(0.1 / 8)


def test_the_estimate_covers_the_error_of_sequences_with_two_rates():
    rng = np.random.default_rng(9)
    for _ in range(200):
        rates, weights = rng.uniform(0.05, 0.7, 2), rng.uniform(0.1, 1, 2)
        found = climbed((float(weights @ rates**n) for n in count()), 1e-4)
        assert found.error <= 1e-4
        assert abs(found.solution.value) <= 3 * found.error


def test_one_level_has_no_estimate():
    found = climbed([1.0, OutOfReach("no memory")], 0.1)
    assert (found.solution.value, found.error, found.obstacle) == (1.0, np.inf, "no memory")


def test_stagnation_ends_the_climb():
    found = climbed(islice(((-1) ** n * 0.01 for n in count()), 50), 1e-6)
    assert "stopped improving" in found.obstacle
    assert found.error >= 0.01


def test_an_error_that_refinement_cannot_see_is_the_floor():
    found = climbed((0.1**n for n in count()), 1e-6, floor=(1e-3, "a thin skin"))
    assert (found.error, found.obstacle) == (1e-3, "a thin skin")


def test_a_coarse_failure_is_passed_over_and_a_lasting_one_is_reported():
    assert climbed([SolverError("no wave"), 1.0, 1.0], 0.1).solution.value == 1
    assert str(climbed([SolverError(f"failure {n}") for n in range(9)], 0.1)) == "failure 0"


def number_at(value, question):
    return Trial(Number(value), Contraction(0.2), (0.0, ""))


@pytest.mark.parametrize(("reason", "level"), [("no quadrature settles", 1), ("", 2)])
def test_an_added_error_ends_the_climb_only_if_refinement_cannot_reduce_it(reason, level):
    def solve(added, question):
        return Trial(Number(1.0), Contraction(0.2), (0.0, ""), added=(added, reason))

    (found,) = climb(iter([1e-5, 1e-2, 0.0]), solve, [None], 1e-4)
    assert (found.level, found.obstacle) == (level, reason)


def test_each_question_can_have_its_own_ladder():
    shared, prepared = 1.0, []
    ladders = [iter([shared, 0.5, 0.5, 0.5]), iter([shared, shared]), iter([])]
    slow, fast, empty = climb(ladders, number_at, "abc", 1e-3, lambda *given: prepared.append(given))
    assert (slow.level, slow.solution.value, fast.level, fast.solution.value) == (3, 0.5, 1, 1.0)
    assert prepared[0] == (shared, ["a", "b"]) and isinstance(empty, OutOfReach)


@pytest.mark.parametrize("tolerance", [1e-9, 0.9])
def test_a_held_level_has_its_own_error_whatever_the_tolerance(tolerance):
    (found,) = climb((0.5**n for n in count()), number_at, [None], tolerance, held=Resolution("any", 4))
    assert found.solution.value == 0.5**4 == pytest.approx(found.error)
    assert bool(found.obstacle) == (found.error > tolerance)
