"""Counts against closed forms, and samples against the uniform distribution."""

import math
import random
from collections import Counter
from itertools import accumulate

import numpy as np
import pytest
from scipy.stats import chisquare

import knapfold as kf
from knapfold.kernels.terms import Lottery
from tests.oracle import Call, Case, Compare, Logic
from tests.questions.policies import LEAN, tuned, under
from tests.strategies import as_problem, build_term, random_parents, random_records


def ones(size):
    return {"weight": np.ones(size, np.int64)}


def fibonacci(n):
    a, b = 0, 1
    for _ in range(n):
        a, b = b, a + b
    return a


@pytest.mark.parametrize("size", [0, 1, 1500, 30_000])
def test_the_independent_sets_of_a_list_are_a_fibonacci_number(size):
    assert kf.Problem(ones(size), subject_to="independent").count() == fibonacci(size + 2)


def test_counts_under_a_limit_are_sums_of_binomials():
    assert kf.Problem(ones(900), subject_to="weight == 400").count() == math.comb(900, 400)
    spaced = kf.Problem(ones(900), subject_to=["independent", "count <= 300"])
    assert spaced.count() == sum(math.comb(901 - k, k) for k in range(301))


def test_a_limit_that_is_soon_met_keeps_the_tables_small():
    problem = kf.Problem(ones(20_000), subject_to="count >= 2")
    assert problem.count(memory_limit=2**25) == 2**20_000 - 1 - 20_000


def test_a_weight_limit_is_counted_as_the_textbook_table_does():
    weights, ways = random.Random(1).choices(range(1, 30), k=400), [1] + [0] * 2000
    for weight in weights:
        ways[weight:] = map(sum, zip(ways[weight:], ways, strict=False))
    assert kf.Problem({"weight": weights}, subject_to="weight <= 2000").count() == sum(ways)


@pytest.mark.parametrize("slowdown", [-(10**9), 10**9], ids=["integers", "residues"])
def test_the_rooted_subtrees_of_a_binary_tree_follow_their_recurrence(slowdown):
    rows = [{"id": i, "parent": i // 2 or None} for i in range(1, 2**10)]
    *_, expected = accumulate(range(10), lambda below, _: below**2 + 1, initial=1)
    problem = kf.Problem(kf.Tree.from_parents(rows), subject_to="parent_first")
    assert under(tuned(python_slowdown=slowdown), problem).count() == expected


def test_a_large_quantity_counts_each_number_of_copies_once():
    assert kf.Problem(ones(3), quantity=10**12).count() == (10**12 + 1) ** 3
    limited = kf.Problem(ones(4), quantity=math.inf, subject_to="weight <= 1000")
    assert limited.count() == math.comb(1004, 4)


LIGHT = Compare({"weight": 1}, "<=", 17)
EITHER = Logic("|", (Call("independent"), Compare({None: 1}, "<=", 3)))
SAMPLED = {
    "list": ("list", 8, {"rules": [LIGHT, Call("runs", (), {"max": 2})]}),
    "overlapping cases": ("list", 7, {"rules": [EITHER, Compare({"cost": 1}, "!=", 9)]}),
    "tree": ("tree", 8, {"rules": [Call("connected"), Compare({"weight": 1}, ">=", 8)]}),
    "joins": ("forest", 7, {"rules": [Call("subtree_total", ("weight",), {"max": 14})]}),
    "term": ("term", 7, {"rules": [Call("dominating")], "build": build_term}),
    "marks": ("list", 5, {"rules": [LIGHT], "marks": ["off", "low", "high"]}),
    "quantities": ("list", 3, {"rules": [Compare({None: 1}, "<=", 8)], "quantity": 5}),
}


@pytest.mark.parametrize(("shape", "size", "options"), SAMPLED.values(), ids=SAMPLED)
def test_samples_pass_a_chi_squared_test(shape, size, options):
    rng = random.Random(size)
    case = Case(random_records(rng, size, "positive"), random_parents(rng, size, shape), **options)
    valid = case.valid()
    drawn = as_problem(case).sample(25 * len(valid), seed=5)
    tally = Counter(case.numbers(each.marks) for each in drawn)
    assert len(valid) > 15 and set(tally) == set(valid)
    assert chisquare(list(tally.values())).pvalue > 0.001


def test_samples_are_uniform_where_counts_pass_the_range_of_floats():
    """Of 1,300 items 600 are chosen, so the first four are drawn as from an urn."""
    drawn = kf.Problem(ones(1300), subject_to="count == 600").sample(800, seed=2)
    tally = Counter(sum(each.marks[:4]) for each in drawn)
    ways = [math.comb(4, k) * math.comb(1296, 600 - k) for k in range(5)]
    expected = [800 * each / sum(ways) for each in ways]
    assert chisquare([tally[k] for k in range(5)], expected).pvalue > 0.001


def lottery_of(seed, words):
    return Lottery(np.random.PCG64(seed).random_raw(words).view(np.int64))


@pytest.mark.parametrize("mantissa", [2**30, 2**30 + 1, 1_908_874_354, 2**31 - 1])
def test_lots_are_the_uniform_integers_that_numpy_makes_of_the_same_words(mantissa):
    lottery, expected = (
        lottery_of(1, 1000),
        np.random.default_rng(1).integers(mantissa << 30, size=500),
    )
    assert [lottery.lot(mantissa) for _ in expected] == expected.tolist()


@pytest.mark.parametrize(("number", "shift"), [(5, 0), (13, 3), (3 << 59, 63), (2**62 - 1, 64)])
def test_the_last_lot_of_a_term_wins_as_often_as_its_fraction_says(number, shift):
    lottery, chance = lottery_of(3, 6000), number / 2**shift % 1
    wins = sum(lottery.wins(number, shift) for _ in range(3000))
    assert abs(wins - 3000 * chance) <= 4 * math.sqrt(3000 * chance * (1 - chance))


def test_a_seed_repeats_its_samples_however_the_tables_are_kept():
    weights = random.Random(4).choices(range(1, 9), k=30)
    problem = kf.Problem({"weight": weights}, subject_to=["weight <= 40", "independent"])
    first = problem.sample(5, seed=7)
    assert under(LEAN, problem).sample(5, seed=7) == first != problem.sample(5, seed=8)
    assert problem.sample(5) != problem.sample(5)


def test_a_seed_repeats_its_samples_however_few_words_are_drawn_ahead():
    problem = kf.Problem(ones(12), subject_to="weight <= 5")
    first = problem.sample(300, seed=7)
    assert under(tuned(words_at_once=1), problem).sample(300, seed=7) == first
