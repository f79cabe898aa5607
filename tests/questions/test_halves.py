"""Counts and samples of a few dozen items whose weights are too wide for tables."""

import math
import random
from collections import Counter

import pytest
from scipy.stats import chisquare

import knapfold as kf
from knapfold.questions import halves
from tests.questions.policies import tuned, under
from tests.questions.problems import mixed_case
from tests.strategies import SHAPES, as_problem, random_comparison

ROOM = {"memory_limit": 2**26}
HALVING = tuned(halving_cells=0, cells_by_entry=1e-9)


@pytest.fixture
def halvings(monkeypatch):
    """The list grows with each problem that is halved."""
    made, real = [], halves.Halving
    monkeypatch.setattr(halves, "Halving", lambda *given: made.append(given) or real(*given))
    return made


@pytest.mark.parametrize("shape", SHAPES)
def test_halves_agree_with_exhaustive_search(shape, halvings):
    for seed in range(20):
        case = mixed_case(f"halves {shape} {seed}", shapes=[shape], rules=1)
        case.rules.append(random_comparison(random.Random(seed), case))
        valid, problem = case.valid(), under(HALVING, as_problem(case))
        assert problem.count() == len(valid)
        if valid:
            assert {case.numbers(each.marks) for each in problem.sample(20, 1)} <= set(valid)
    assert len(halvings) > 5


def test_samples_from_halves_pass_a_chi_squared_test(halvings):
    weights = random.Random(2).choices(range(10**9), k=9)
    rules = [kf.total("weight").between(10**9, 3 * 10**9), "runs(max=2)"]
    problem = under(HALVING, kf.Problem({"weight": weights}, subject_to=rules))
    tally = Counter(each.marks for each in problem.sample(4000, seed=3))
    assert halvings and len(tally) == len(list(problem.ranked())) > 100
    assert chisquare(list(tally.values())).pvalue > 0.001


def test_three_dozen_wide_weights_are_counted_and_sampled():
    """The small parts never add up to one large part, so only the number of items tells."""
    weights = [10**13 + each for each in random.Random(5).choices(range(10**11), k=36)]
    problem = kf.Problem({"weight": weights}, subject_to=f"weight < {18 * 10**13}")
    assert problem.count(**ROOM) == sum(math.comb(36, k) for k in range(18))
    assert len({each.marks for each in problem.sample(30, seed=1, **ROOM)}) == 30


def test_half_of_all_selections_weigh_less_than_half_of_an_odd_total():
    weights = [1] + [2 * each for each in random.Random(6).choices(range(10**9), k=35)]
    problem = kf.Problem({"weight": weights}, subject_to=kf.total("weight") <= sum(weights) // 2)
    assert problem.count(**ROOM) == 2**35
