"""Leaping over the layers where states still grow or still part changes no selection."""

import random

import numpy as np
import pytest

import knapfold as kf
from knapfold.automata import scans
from tests.oracle import Call, Case, Logic
from tests.strategies import (
    as_problem,
    assert_agrees,
    random_range,
    random_records,
    random_rule,
)


def leap_always(monkeypatch):
    monkeypatch.setattr(scans, "_SHORTEST_STRETCH", 1)
    monkeypatch.setattr(scans, "_ROWS_BEFORE_A_LEAP", 0)


def leading_run_is_not_three(items):
    """It is read from the far end."""
    return leading_run(items) != 3


def leading_run(items):
    if not items or not items[0].marked:
        return 0
    return min(1 + leading_run(items[1:]), 5)


def long_case(rng, items):
    def stretch():
        name = rng.choice(["runs", "gaps", "window"])
        if name == "window":
            return Call(name, (rng.randint(2, 6),), random_range(rng, 0, 3))
        return Call(name, (), random_range(rng, 1, rng.choice([4, items])))

    case = Case(random_records(rng, items, "signed"))
    makers = [
        stretch,
        stretch,
        lambda: Logic("~", (stretch(),)),
        lambda: Logic("|", (stretch(), random_rule(rng, case, "signed", 0))),
        lambda: random_rule(rng, case, "signed", 0),
        lambda: leading_run_is_not_three,
    ]
    case.rules = [stretch(), *(rng.choice(makers)() for _ in range(rng.randint(0, 2)))]
    return case


def assert_trim(circuit):
    """Each node has an edge, and each but the root is the tail of one."""
    assert np.diff(circuit.edge_start).min() > 0
    assert set(circuit.left.tolist()) == set(range(-1, len(circuit.edge_start) - 2))


@pytest.mark.parametrize("seed", range(20))
def test_leaps_agree_with_exhaustive_search(seed, monkeypatch):
    leap_always(monkeypatch)
    assert_agrees(long_case(random.Random(seed), 9))


@pytest.mark.parametrize("seed", range(20))
def test_leaps_agree_with_going_layer_by_layer(seed, monkeypatch):
    rng = random.Random(seed)
    case = long_case(rng, rng.randint(12, 24))
    case.quantity = rng.choice([None, None, 2])
    monkeypatch.setattr(scans, "_SHORTEST_STRETCH", 10**9)
    expected = as_problem(case).count()
    leap_always(monkeypatch)
    assert as_problem(case).count() == expected
    for circuit in as_problem(case)._circuits():
        assert_trim(circuit)


def test_hundreds_of_states_give_the_exact_count():
    """A marking and one more unchosen item fall into blocks that each end in an unchosen one."""
    items, longest = 260, 100
    ways = [1]
    for length in range(1, items + 2):
        ways.append(sum(ways[max(length - longest - 1, 0) : length]))
    assert kf.Problem({"v": [1] * items}, subject_to=kf.runs(max=longest)).count() == ways[-1]


def test_groups_too_scattered_for_states_stay_sparse_counters():
    groups = 12
    data = {"team": list(range(groups)) * 3, "v": [1] * (3 * groups)}
    rules = [kf.per_group("team", min=1, max=2), kf.runs(max=3 * groups - 1)]
    problem = kf.Problem(data, maximize="v", subject_to=rules)
    assert problem.solve().value == 2 * groups
    assert len(problem._circuits()[0].sparse) > 1


def test_a_forbidden_item_inside_a_long_stretch_splits_the_count():
    def count(items, *more):
        return kf.Problem({"v": [1] * items}, subject_to=[kf.runs(max=60), *more]).count()

    assert count(200, kf.forbid(120), kf.gaps(max=199)) == count(120) * count(79) - 1


def test_a_built_in_rule_with_too_many_states_is_refused_in_its_own_words():
    with pytest.raises(kf.RuleError, match=r"^gaps\(max=90000\) needs too many states"):
        kf.solve({"v": np.ones(100_000, int)}, maximize="v", subject_to=kf.gaps(max=90_000))
