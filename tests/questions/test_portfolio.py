"""A portfolio is what its definition says, by search and by solves.

`python -m tests.questions.test_portfolio FIRST STOP` checks any range of seeds.
"""

import math
import pickle
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest

import knapfold as kf
from knapfold.policy import DEFAULT
from tests.questions.policies import tuned, under
from tests.questions.problems import gain, mixed_case
from tests.strategies import SHAPES, as_problem

WAYS = {
    "search": tuned(search_patience=math.inf),
    "small pools": tuned(search_patience=math.inf, pool_cells=1, search_slice=5),
    "solves": tuned(search_patience=0),
}
ITEMS = [{"value": value} for value in (9, 8, 7, 6, 5, 4, 3, 2)]


def assert_meets_the_definition(case, problem, n, differ_by, max_share):
    """Ties may go either way, so each is judged against the ones that really came before it."""
    valid, earlier = case.valid(), []
    most_uses = max(math.floor(Fraction(str(max_share)) * n), 1)

    def chosen(marking):
        return {item for item, mark in enumerate(marking) if mark}

    def admitted():
        spent = {
            x for x, uses in Counter(x for b in earlier for x in b).items() if uses >= most_uses
        }
        return {
            marking: gain(case, value)
            for marking, value in valid.items()
            if not (a := chosen(marking)) & spent
            and all(max(len(a - b), len(b - a)) >= differ_by for b in earlier)
        }

    solutions = problem.portfolio(n, differ_by=differ_by, max_share=max_share)
    for solution in solutions:
        left, marking = admitted(), case.numbers(solution.marks)
        assert left[marking] == max(left.values())
        assert float(solution.value) == pytest.approx(float(valid[marking]), rel=1e-12, abs=0)
        assert solution.bound == solutions[0].value
        assert (solution.status == "optimal") == (valid[marking] == case.best())
        earlier.append(chosen(marking))
    assert len(solutions) == n or (len(solutions) < n and not admitted())


def check_seed(shape, seed, policy):
    rng = random.Random(seed)
    case = mixed_case(f"portfolio {shape} {seed}", shapes=[shape], rules=1)
    if seed % 3 == 0:
        case.objective = "club"  # It has many ties.
    request = rng.choice([3, 6, 9]), rng.choice([1, 2, 2, 3]), rng.choice([1, 1, 0.5, 0.3])
    assert_meets_the_definition(case, under(policy, as_problem(case)), *request)


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("shape", [*SHAPES, "graph", "ring"])
def test_it_agrees_with_exhaustive_search(shape, way):
    for seed in range(6):
        print("seed", seed)
        check_seed(shape, seed, WAYS[way])


def test_the_empty_set_is_one_selection_like_any_other():
    sets = [each.chosen for each in kf.Problem(ITEMS[:2], minimize="value").portfolio(9)]
    assert sets == [[], [1], [0], [0, 1]]
    assert [each.chosen for each in kf.Problem([], maximize="count").portfolio(3)] == [[]]


def test_the_first_is_what_solve_gives_and_there_may_be_none():
    problem = kf.Problem(ITEMS, maximize="count", subject_to="count <= 3")
    assert problem.portfolio(2, differ_by=10**30) == [problem.solve()]
    assert problem.portfolio(0) == []
    assert kf.Problem(ITEMS, subject_to="count > 8").portfolio(3) == []


@pytest.mark.parametrize("share", [0.29, Decimal("0.29"), Fraction(29, 100)])
def test_a_share_counts_by_its_spelling(share):
    items = [{"value": 1000 if place == 0 else place} for place in range(40)]
    problem = kf.Problem(items, maximize="value", subject_to="count == 2")
    assert sum(0 in each.chosen for each in problem.portfolio(100, max_share=share)) == 29


def test_endless_copies_do_not_make_new_sets():
    problem = kf.Problem(ITEMS[:2], minimize="value", subject_to="count >= 3", quantity=math.inf)
    assert [each.marks for each in problem.portfolio(5)] == [[0, 3], [1, 2], [3, 0]]


def test_near_twins_by_the_million_are_passed_over():
    """Any 100 of 200 equal items are best."""
    problem = kf.Problem({"value": [1] * 200}, maximize="value", subject_to="count <= 100")
    sets = [set(each.chosen) for each in problem.portfolio(3, differ_by=40)]
    assert [*map(len, sets)] == [100] * 3
    assert min(len(a - b) for a, b in combinations(sets, 2)) >= 40


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"n": -1}, "size is -1"),
        ({"n": 2.5}, "size is 2.5"),
        ({"differ_by": 0}, "differ_by is 0"),
        ({"differ_by": "2"}, "whole number"),
        ({"max_share": 0}, "above 0"),
        ({"max_share": 50}, "max_share is 50"),
        ({"max_share": math.nan}, "max_share is"),
        ({"max_share": Decimal("nan")}, "max_share is"),
        ({"max_share": None}, "max_share is"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(kf.InputError, match=words):
        kf.Problem(ITEMS, maximize="value").portfolio(**{"n": 3, **arguments})


def test_a_limit_raises_and_loses_nothing():
    problem = kf.Problem({"value": range(60)}, maximize="value")
    with pytest.raises(kf.LimitReached) as raised:
        problem.portfolio(10**9, time_limit=0.3)
    found = pickle.loads(pickle.dumps(raised.value)).found[:5]
    assert found == problem.portfolio(len(found))
    with pytest.raises(kf.LimitReached, match="memory limit"):
        problem.portfolio(5, memory_limit=100)


def test_an_interruption_loses_nothing(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("knapfold.questions.portfolio.ways.Rounds", interrupt)
    problem = kf.Problem(ITEMS, maximize="value")
    with pytest.raises(kf.Interrupted) as raised:
        problem.portfolio(3)
    assert raised.value.best == [problem.solve()]


if __name__ == "__main__":
    import sys

    for seed in range(*map(int, sys.argv[1:3])):
        for policy in *WAYS.values(), DEFAULT:
            check_seed(SHAPES[seed % len(SHAPES)], seed, policy)
