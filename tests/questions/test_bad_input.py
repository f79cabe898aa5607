"""Problems with no answer, questions that are too large, and arguments that make no sense."""

import random

import pytest

import knapfold as kf

ITEMS = [{"id": name, "weight": 2 + k, "value": 5 - k} for k, name in enumerate("abcd")]


def knapsack(size, top):
    rng = random.Random(size)
    columns = {name: [rng.randint(1, top) for _ in range(size)] for name in ("weight", "value")}
    limit = sum(columns["weight"]) // 2
    return kf.Problem(columns, maximize="value", subject_to=f"weight <= {limit}")


@pytest.mark.parametrize("rules", [["weight == 1"], [kf.require("a"), kf.forbid("a")]])
def test_with_nothing_valid_the_count_is_zero_and_the_lists_are_empty(rules):
    problem = kf.Problem(ITEMS, maximize="value", subject_to=rules)
    assert problem.count() == 0
    assert list(problem.ranked()) == problem.frontier("weight") == []
    assert {(each.value_with, each.value_without) for each in problem.sensitivity()} == {
        (None, None)
    }


def test_where_one_limit_is_to_blame_the_nearest_bound_that_works_is_named():
    rules = ["independent", "count >= 2", "weight <= 4", kf.forbid("d")]
    with pytest.raises(
        kf.Infeasible, match=r"weight <= 4, the nearest upper bound .* 6\."
    ) as raised:
        kf.solve(ITEMS, maximize="value", subject_to=rules)
    assert raised.value.conflict == ["count >= 2", "weight <= 4"]


def test_an_unknown_id_or_column_and_a_negative_size_are_named():
    problem = kf.Problem(ITEMS, maximize="value")
    with pytest.raises(kf.InputError, match="zebra"):
        problem.check(["a", "zebra"])
    with pytest.raises(kf.InputError, match='Did you mean "weight"'):
        problem.frontier("wieght")
    with pytest.raises(kf.InputError, match="-1"):
        problem.sample(-1)
    assert problem.sample(0) == []


@pytest.mark.parametrize(
    "ask",
    [
        lambda problem, **limit: problem.count(**limit),
        lambda problem, **limit: problem.sample(1, **limit),
        lambda problem, **limit: problem.frontier("weight", **limit),
    ],
    ids=["count", "sample", "frontier"],
)
def test_a_question_too_large_for_the_memory_limit_says_what_would_fit(ask):
    with pytest.raises(kf.LimitReached, match=r"8\.0 MiB.* \d+ .*items would fit"):
        ask(knapsack(400, 10**9), memory_limit=2**23)


def test_too_many_samples_for_the_memory_limit_say_how_many_would_fit():
    with pytest.raises(kf.LimitReached, match=r"At most [\d,]+ would fit"):
        knapsack(50, 9).sample(10**9, memory_limit=2**24)


def test_a_time_limit_ends_a_long_count():
    with pytest.raises(kf.LimitReached, match="time limit"):
        knapsack(5000, 1000).count(time_limit=0.2)
