"""Numbers that do not fit 64-bit totals, and copies without end."""

import math
import random
import re
from fractions import Fraction
from itertools import product

import pytest

import knapfold as kf
from knapfold.solving import conflict
from tests.questions.problems import pareto

NUMBERS = {
    "floats": lambda rng: rng.random() * 10 ** rng.randint(-9, 6),
    "integers": lambda rng: rng.randint(1, 10**25),
}


def exact(number):
    return Fraction(repr(number))


def totals(column, markings):
    return [sum(exact(each) * mark for each, mark in zip(column, m, strict=True)) for m in markings]


@pytest.mark.parametrize("objective", [["value"], ["tier", "value"], ["value", "tier"]])
@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("seed", range(3))
def test_frontier_and_sensitivity_agree_with_exhaustive_search(seed, kind, objective):
    rng = random.Random(seed)
    data = {name: [NUMBERS[kind](rng) for _ in range(5)] for name in ("weight", "value")}
    data["tier"], limit = rng.choices(range(3), k=5), sum(data["weight"][:3])
    every = list(product((0, 1), repeat=5))
    weights = dict(zip(every, totals(data["weight"], every), strict=True))
    valid = [each for each in every if weights[each] <= exact(limit)]
    values = dict(
        zip(valid, zip(*(totals(data[c], valid) for c in objective), strict=True), strict=True)
    )
    problem = kf.Problem(data, maximize=objective, subject_to=kf.total("weight") <= limit)

    points = [(weights[tuple(p.marks)], values[tuple(p.marks)]) for p in problem.frontier("weight")]
    best_first = sorted(set(values.values()))
    ranks = pareto((weights[each], best_first.index(values[each])) for each in valid)
    assert points == [(weight, best_first[rank]) for weight, rank in ranks]
    for item, record in enumerate(problem.sensitivity()):
        for mark, found in enumerate((record.value_without, record.value_with)):
            best = max((values[each] for each in valid if each[item] == mark), default=None)
            if best is None or kind == "integers":
                assert found == best
            else:
                assert found == pytest.approx(tuple(map(float, best)), rel=1e-9, abs=0)


def test_a_tiny_forced_value_is_not_lost_beside_a_large_one():
    data = {"value": [1234567.8901234567, 1.2345678901234567e-15]}
    problem = kf.Problem(data, maximize="value", subject_to="count <= 1")
    assert [each.value_with for each in problem.sensitivity()] == data["value"]
    assert problem.frontier("value")[1].value == data["value"][1]


def test_a_float_that_breaks_ties_does_not_carry_into_the_objective_before_it():
    for seed in range(10):
        rng = random.Random(seed)
        data = {"tier": rng.choices(range(1, 99), k=6), "value": [rng.random() for _ in range(6)]}
        records = kf.Problem(data, maximize=["tier", "value"]).sensitivity()
        whole = sum(data["tier"])
        assert [each.value_with[0] for each in records] == [whole] * 6
        assert [each.value_without[0] for each in records] == [whole - t for t in data["tier"]]


def test_sampling_copes_with_limits_that_rounding_blurs():
    weights = [random.Random(seed).randint(1, 10**25) for seed in range(3)]
    weight, first = kf.total("weight"), weights[0]
    either = kf.Problem({"weight": weights}, subject_to=(weight == first) | (kf.count() == 3))
    assert {each.chosen for each in either.sample(40, seed=1)} == {(0,), (0, 1, 2)}
    with pytest.raises(kf.Infeasible):
        kf.Problem({"weight": weights}, subject_to=weight == first + 1).sample(1)


def test_an_item_is_not_endless_in_an_alternative_that_forbids_it():
    data = {"weight": [3, 2], "value": [5, 1], "stock": [math.inf, 2]}
    light = kf.total("weight") <= 60
    problem = kf.Problem(data, maximize="value", quantity="stock", subject_to=light | kf.forbid(0))
    assert (problem.solve().value, problem.count()) == (100, 60)
    with pytest.raises(kf.InputError, match="unbounded"):
        kf.solve(data, maximize="value", quantity="stock", subject_to=light | kf.forbid(1))


def hint(data, rules):
    with pytest.raises(kf.Infeasible) as raised:
        kf.solve(data, subject_to=rules)
    return str(raised.value)


def test_a_hint_for_a_strict_limit_excludes_the_total_itself():
    assert "works is anything above 2." in hint({"weight": [3, 2]}, ["weight < 2", "count >= 1"])


@pytest.mark.parametrize("seed", range(8))
def test_a_hinted_bound_on_floats_does_work(seed):
    rng = random.Random(seed)
    data = {"weight": [1 + rng.random() * 9 for _ in range(8)]}
    message = hint(data, ["weight <= 1", "count >= 6"])
    [bound] = re.findall(r"upper bound that works is (\d+\.\d+)", message)
    assert len(kf.solve(data, subject_to=[f"weight <= {bound}", "count >= 6"]).chosen) == 6


def test_a_hint_that_is_a_hard_subset_sum_does_not_hold_the_error_back(monkeypatch):
    monkeypatch.setattr(conflict, "_HINT_SECONDS", 0.1)
    data = {"weight": random.Random(1).choices(range(10**15), k=200)}
    assert "These rules clash" in hint(data, [f"weight >= {10**16}", f"weight <= {10**15}"])
