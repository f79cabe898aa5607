"""Past exhaustive search: the pruned methods against whole tables and against single solves."""

import random
from itertools import islice

import numpy as np
import pytest

import knapfold as kf
from benchmarks import suite
from tests.questions.policies import LEAN, NO_ROOM, tuned, under
from tests.questions.problems import pareto

ROWS = [f"{rule}-{shape}-weak-120" for rule, shape in suite.FAMILIES]
ROWS += ["independent-list-strong-120", "parent_first-deep-uncorrelated-120"]


def problem_of(row, *more):
    instance = suite.make(row)
    data = kf.Tree.from_parents(instance.records()) if instance.parents else instance.records()
    return kf.Problem(data, maximize="value", subject_to=[*instance.rules(), *more])


def optimum(problem):
    try:
        return problem.solve().value
    except kf.Infeasible:
        return None


@pytest.mark.parametrize("row", ROWS)
def test_ranking_in_rounds_gives_the_values_that_whole_tables_give(row):
    pruned = list(islice(problem_of(row).ranked(), 150))
    whole = islice(under(tuned(first_departures=10**9), problem_of(row)).ranked(), 150)
    assert [each.value for each in pruned] == [each.value for each in whole]
    assert len({each.chosen for each in pruned}) == 150
    assert pruned[0] == problem_of(row).solve()


@pytest.mark.parametrize("row", ROWS)
def test_narrow_tables_give_the_sensitivity_that_whole_tables_give(row):
    whole = under(tuned(LEAN, narrowing_cells=np.inf), problem_of(row)).sensitivity()
    assert under(LEAN, problem_of(row)).sensitivity() == whole


@pytest.mark.parametrize("row", ["independent-list-wide-150", "parent_first-bushy-wide-150"])
def test_sensitivity_with_huge_weights_agrees_with_forced_solves(row):
    for record in problem_of(row).sensitivity()[::30]:
        assert record.value_with == optimum(problem_of(row, kf.require(record.id)))
        assert record.value_without == optimum(problem_of(row, kf.forbid(record.id)))


@pytest.mark.parametrize("row", ["runs-list-weak-120", "connected-deep-wide-120"])
def test_each_point_of_a_frontier_is_the_optimum_up_to_the_next(row):
    points = problem_of(row).frontier("weight")
    pairs = [(each.totals["weight"], each.value) for each in points]
    assert pairs == pareto(pairs) and pairs[-1][1] == optimum(problem_of(row))
    for place in random.Random(0).sample(range(1, len(pairs)), 4):
        assert optimum(problem_of(row, f"weight < {pairs[place][0]}")) == pairs[place - 1][1]


def test_astronomically_many_ties_come_lazily_and_the_same_each_time():
    problem = kf.Problem(
        {"value": np.ones(1000, np.int64)},
        maximize="value",
        subject_to=["count <= 200", "independent"],
    )
    first = list(islice(problem.ranked(), 200))
    assert {each.value for each in first} == {200}
    assert len({each.chosen for each in first}) == 200
    assert first == list(islice(problem.ranked(), 200))


def test_nothing_recurses_on_a_deep_chain():
    size = 20_000
    rows = {"id": np.arange(1, size + 1), "parent": np.arange(size), "value": np.ones(size, int)}
    problem = kf.Problem(kf.Tree.from_parents(rows), maximize="value", subject_to="parent_first")
    assert [each.value for each in islice(problem.ranked(), 3)] == [size, size - 1, size - 2]
    assert problem.count() == size + 1
    assert [each.value_without for each in problem.sensitivity()] == list(range(size))
    [drawn] = problem.sample(1, seed=0)
    assert drawn.chosen == list(range(1, drawn.value + 1))


def line_up():
    rng = random.Random(0)
    salaries = [rng.randint(40, 130) for _ in range(120)]
    players = {
        "salary": salaries,
        "points": [3 * each + rng.randint(-60, 60) for each in salaries],
        "team": rng.choices(range(20), k=120),
        "position": rng.choices("GDDMMF", k=120),
    }
    needed = {"G": 1, "D": 4, "M": 4, "F": 2}
    quotas = [kf.per_group("team", max=2), kf.per_group("position", min=needed, max=needed)]
    return kf.Problem(players, maximize="points", subject_to=["salary <= 800", *quotas])


def test_the_top_line_ups_are_the_same_from_tables_and_from_solves():
    from_tables = [each.value for each in islice(line_up().ranked(), 6)]
    assert [each.value for each in islice(under(NO_ROOM, line_up()).ranked(), 6)] == from_tables
