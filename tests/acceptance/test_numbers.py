"""Exact numbers: decimals, float noise, and integers near and past 64 bits."""

import math
import random
from contextlib import nullcontext
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import pytest

import knapfold as kf
from tests.oracle import Call, Case, Compare
from tests.steps.forcing import only_tracing
from tests.strategies import as_problem, assert_agrees


def fits_in_three_tenths(xs):
    return sum(x.weight for x in xs if x.marked) <= 0.3


def adds_up_in_a_loop(xs):
    total = 0.0
    for x in xs:
        total += x.weight if x.marked else 0
    return total == 0.3


@pytest.mark.parametrize("spell", [float, Decimal, str])
@pytest.mark.parametrize(
    "rule", ["weight <= 0.3", kf.total("weight") == 0.3, fits_in_three_tenths, adds_up_in_a_loop]
)
def test_a_tenth_and_two_tenths_fit_in_three_tenths(spell, rule):
    items = [{"weight": spell(weight)} for weight in ("0.1", "0.2", "0.31")]
    assert kf.solve(items, maximize=kf.count(), subject_to=[rule]).chosen == [0, 1]


def large_case(rng, bits):
    def large():
        return rng.choice([1, 1, 1, -1]) * (2**bits - rng.randint(0, 3))

    items = [{"weight": large(), "value": large()} for _ in range(6)]
    limit = sum(item["weight"] for item in rng.sample(items, 3))
    rules = [Compare({"weight": 1}, rng.choice(["<=", "<", "==", ">="]), limit)]
    others = [Call("independent"), Call("running_total", ("weight",), {"max": 2 ** (bits + 1) - 3})]
    return Case(items, rules=rules + rng.sample(others, rng.randint(0, 1)))


@pytest.mark.parametrize("bits", [15, 28, 30, 31, 32, 53, 56])
def test_integers_whose_totals_fit_in_64_bits_are_exact(bits):
    for seed in range(6):
        assert_agrees(large_case(random.Random(seed), bits))


@pytest.mark.parametrize("bits", [58, 60, 62, 63, 64, 100, 1100])
def test_a_few_larger_integers_are_exact_too(bits):
    for seed in range(6):
        assert_agrees(large_case(random.Random(seed), bits))


@pytest.mark.parametrize("rule", ["weight <= 1e40", "weight >= -1e40", "weight > 1e-40"])
def test_a_bound_may_have_more_digits_than_the_totals(rule):
    assert kf.solve([{"weight": 3}] * 2, maximize="weight", subject_to=[rule]).value == 6


@pytest.mark.parametrize("seed", range(24))
def test_floats_with_too_many_digits_exceed_no_limit_and_lose_almost_nothing(seed):
    rng = random.Random(seed)

    def noisy():
        return rng.choice([rng.random(), rng.randint(1, 9) * 0.1 * 3]) * 10 ** rng.randint(-5, 3)

    items = [{"weight": noisy(), "value": noisy()} for _ in range(8)]
    limit = sum(item["weight"] for item in rng.sample(items, 4))
    case = Case(items, rules=[Compare({"weight": 1}, ">=" if seed % 2 else "<=", limit)])
    case.maximize = not seed % 2
    solution = as_problem(case).solve()
    assert case.valid()[case.numbers(solution.marks)] == pytest.approx(case.best(), rel=1e-9)
    assert solution.value == pytest.approx(case.best(), rel=1e-9)


def test_totals_scale_exactly():
    items = [{"a": 1, "b": 0.1}, {"a": 2, "b": 0.2}]
    objective = kf.total("a") / 3 - Fraction(10, 3) * kf.total("b") + kf.count() + 5
    assert kf.solve(items, maximize=objective).value == 7


PACKS = [{"grams": 3, "price": 4}, {"grams": 5, "price": 7}]


@pytest.mark.parametrize("quantity", [10**9, math.inf])
@pytest.mark.parametrize("rule", ["grams <= 100003", "running_total(grams, max=100003)"])
def test_a_large_quantity_does_not_cost_an_item_for_each_copy(quantity, rule):
    solution = kf.solve(PACKS, maximize="price", subject_to=[rule], quantity=quantity)
    assert (solution.value, solution.marks) == (140_004, [1, 20_000])


def test_an_unbounded_objective_says_so():
    with pytest.raises(kf.KnapfoldError, match=r"(?i)unbounded"):
        kf.solve(PACKS, maximize="price", subject_to=["grams >= 10"], quantity=math.inf)


@dataclass
class Tariff:
    energy: float
    grid: float

    @property
    def whole(self):
        return self.energy + self.grid


FLAT = Tariff(0.1, 0.2)


def by_a_cell(xs):
    return all(x.tariff.whole <= 0.3 for x in xs if x.marked)


def by_a_global(xs):
    return sum(x.marked for x in xs) * FLAT.whole <= 0.3 * len(xs)


def by_its_own_object(xs):
    tariff = Tariff(0.1, 0)
    for x in xs:
        tariff.grid = 0.2 if x.marked else 0
        if tariff.whole > 0.3:
            return False
    return True


@pytest.mark.parametrize("road", [nullcontext, only_tracing])
@pytest.mark.parametrize("rule", [by_a_cell, by_a_global, by_its_own_object])
def test_a_property_is_exact_wherever_its_object_is(rule, road):
    hours = [{"tariff": Tariff(0.1, 0.2)} for _ in range(40)]
    with road():
        assert kf.solve(hours, maximize="count", subject_to=[rule]).value == 40
