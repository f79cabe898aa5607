"""Every question under many limits on a few items each, against trying every marking."""

import random
import tracemalloc
from dataclasses import astuple, replace
from itertools import accumulate, islice, product

import pytest

import knapfold as kf
from knapfold.policy import DEFAULT
from tests.engines.sparse_circuits import ROADS
from tests.questions.policies import NO_ROOM, under
from tests.questions.problems import pareto

POLICIES = {
    "columns": DEFAULT,
    "states": ROADS["diagrams"],
    "solves": replace(ROADS["cuts"], questions=NO_ROOM.questions),
}
ITEMS = 10


def many_limits(seed):
    """A problem, its columns, and the value of each valid marking."""
    rng = random.Random(seed)
    most = rng.choice([1, 1, 1, 2])
    items, is_tree = ITEMS if most == 1 else 7, rng.random() < 0.3
    columns = {
        "value": [rng.randint(-4, 20) for _ in range(items)],
        "weight": [rng.randint(1, 6) for _ in range(items)],
        "share": [rng.choice([0.1, 0.2, 0.1 + 0.2, 1 / 3, 2 / 3]) for _ in range(items)],
    }
    parents = [None, *(rng.randrange(item) if is_tree else item - 1 for item in range(1, items))]
    rules, checks = [], []
    for name in "abcdef":
        labels = columns[name] = [rng.randrange(4) for _ in range(items)]
        low, high = int(rng.random() < 0.15), rng.choice([1, 2, 2, 2])
        groups = [[i for i in range(items) if labels[i] == each] for each in set(labels)]
        if name == "d" and most == 1 and rng.random() < 0.5:
            rules.append(kf.per_group(name, max=0.55, total="share"))
            low, high, amounts = 0, 0.55, columns["share"]
        else:
            rules.append(kf.per_group(name, min=low, max=high))
            amounts = [1] * items
        checks += [_within(group, amounts, low, high) for group in groups]
    rule, check = _further_rule(rng, columns["weight"], parents, is_tree or most > 1)
    data = {**columns, "parent": parents, "id": list(range(items))}
    problem = kf.Problem(
        kf.Tree.from_parents(data) if is_tree else columns,
        maximize="value",
        subject_to=[*rules, rule],
        **({"quantity": most} if most > 1 else {}),
    )
    markings = product(range(most + 1), repeat=items)
    valid = (each for each in markings if all(holds(each) for holds in [*checks, check]))
    return problem, columns, {each: _total(columns["value"], each) for each in valid}


def _total(column, marking):
    return sum(amount * mark for amount, mark in zip(column, marking, strict=True))


def _within(group, amounts, low, high):
    return lambda marking: low <= sum(amounts[item] for item in group if marking[item]) <= high


def _further_rule(rng, weights, parents, is_plain):
    def apart(marking):
        return not any(marking[i] and marking[p] for i, p in enumerate(parents) if p is not None)

    def light(marking):
        return _total(weights, marking) <= 9

    def paced(marking):
        steps = (weight * mark - 1 for weight, mark in zip(weights, marking, strict=True))
        return max(accumulate(steps)) <= 4

    def paced_rule(xs):
        level = 0
        for x in xs:
            level += (x.weight if x.marked else 0) - 1
            if level > 4:
                return False
        return True

    either = "weight <= 9 or count == 4", lambda each: light(each) or sum(each) == 4
    options = [("independent", apart), ("weight <= 9", light), either, (paced_rule, paced)]
    return rng.choice(options[:3] if is_plain else options)


def marking_of(solution):
    return tuple(int(each) for each in solution._marking)


@pytest.mark.parametrize("road", POLICIES)
def test_every_question_agrees_with_trying_every_marking(road):
    sparse = 0
    for seed in range(22):
        print("seed", seed)
        problem, columns, valid = many_limits(seed)
        problem = under(POLICIES[road], problem)
        assert problem.count() == len(valid)
        if not valid:
            continue
        sparse += any(circuit.sparse for circuit in problem._circuits())
        ranked = [(each.value, marking_of(each)) for each in islice(problem.ranked(), 12)]
        assert [value for value, _ in ranked] == sorted(valid.values(), reverse=True)[:12]
        assert len(set(ranked)) == len(ranked)
        assert all(valid[marking] == value for value, marking in ranked)
        assert problem.solve().value == ranked[0][0]
        assert all(marking_of(each) in valid for each in problem.sample(5, seed=1))
        points = pareto((_total(columns["weight"], each), valid[each]) for each in valid)
        assert [(x.totals["weight"], x.value) for x in problem.frontier("weight")] == points
        for item, (_, inside, outside) in enumerate(map(astuple, problem.sensitivity())):
            for chosen, value in (True, inside), (False, outside):
                others = (valid[each] for each in valid if bool(each[item]) == chosen)
                assert value == max(others, default=None)
    assert sparse >= 8


def test_a_long_window_is_counters_where_it_must_hold_and_states_where_it_may_fail():
    """As 2,981 limits, its negation would be as many cases."""
    window, data = kf.window(20, max=2), {"value": [1] * 3000}
    assert len(kf.Problem(data, subject_to=window & "count >= 1")._circuits()[0].sparse) == 2981
    assert kf.solve(data, minimize="value", subject_to=~window).value == 3


def test_thousands_of_windows_need_no_table_of_edges_by_counters():
    rng = random.Random(0)
    values = [rng.randint(1, 1000) for _ in range(3000)]
    rules = [kf.window(24, max=6), "count == 700"]
    problem = kf.Problem({"value": values}, maximize="value", subject_to=rules)
    tracemalloc.start()
    best = problem.solve()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert best.status == "optimal"
    assert peak < 6000 * 3000 * 8 / 2
