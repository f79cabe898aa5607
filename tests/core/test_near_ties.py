"""Floats that fill a limit to the last digit, in more ways than could be tried one by one."""

import itertools
import math
import operator
import random
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.circuit.lowering.refining import Region
from knapfold.solving import verification

COPIES = 9
ORDERS = {"<=": operator.le, ">=": operator.ge, "==": operator.eq}


def exact(number):
    return Fraction(repr(number))


def shares(rng):
    whole = rng.randrange(100_001, 200_000, 2)
    return [size / whole for size in (1, 32, 1024, 4096)]


def unrelated(rng):
    return [rng.random() / 10**power for power in (0, 0, 2, 4)]


@pytest.fixture(autouse=True)
def few_tries(monkeypatch):
    monkeypatch.setattr(verification, "_MOST_NEAR_TIES", 100)


def tied(sizes, seed):
    """Items, and by the number taken of each kind: size, count, value and number of ways."""
    rng = random.Random(seed)
    kinds, values = sizes(rng), [rng.randint(1, 9) for _ in range(4)]
    items = {"size": kinds * COPIES, "value": values * COPIES}
    return items, [
        (
            sum(map(operator.mul, taken, map(exact, kinds))),
            sum(taken),
            sum(map(operator.mul, taken, values)),
            math.prod(math.comb(COPIES, each) for each in taken),
        )
        for taken in itertools.product(range(COPIES + 1), repeat=4)
    ]


def just_too_tight(table, order, most=math.inf):
    """A limit that the best selections under a loose one miss by a hair."""
    sign, middle = (1 if order == "<=" else -1), max(table)[0] * 3 / 7
    loose = [each for each in table if ORDERS[order](each[0], middle) and each[1] <= most]
    best = max(loose, key=lambda each: (sign * each[2], -sign * each[0]))
    return best[0] - sign * Fraction(1, 10**30)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("sizes", [shares, unrelated])
@pytest.mark.parametrize("order", ["<=", ">="])
@pytest.mark.parametrize("most", [36, 20])
def test_a_limit_that_the_best_selections_miss_by_a_hair(sizes, order, most, seed):
    items, table = tied(sizes, seed)
    limit = just_too_tight(table, order, most)
    rules = [ORDERS[order](kf.total("size"), limit), kf.count() <= most]
    goal, best = ("maximize", max) if order == "<=" else ("minimize", min)
    solution = kf.solve(items, subject_to=rules, **{goal: "value"})
    valid = [each[2] for each in table if ORDERS[order](each[0], limit) and each[1] <= most]
    assert (solution.status, solution.value) == ("optimal", best(valid))


@pytest.mark.parametrize("sizes", [shares, unrelated])
def test_an_equality_holds_to_the_last_digit(sizes):
    items, table = tied(sizes, 0)
    size = table[4545][0]
    best = kf.solve(items, maximize="value", subject_to=kf.total("size") == size)
    assert best.value == max(each[2] for each in table if each[0] == size)
    last_digit = Fraction(1, math.lcm(*(exact(each).denominator for each in items["size"])))
    with pytest.raises(kf.Infeasible):
        kf.solve(items, maximize="value", subject_to=kf.total("size") == size + last_digit)


def test_a_sum_that_depends_on_the_state():
    def fits(xs):
        total, is_open = 0, False
        for x in xs:
            if x.marked and not is_open:
                total += x.size
            is_open = x.marked and x.value < 0
        return total <= limit

    items, table = tied(unrelated, 0)
    limit = just_too_tight(table, "<=")
    items = {"size": [*items["size"], 0, 0.5], "value": [*items["value"], -99, 0]}
    best = kf.solve(items, maximize="value", subject_to=[fits])
    assert (best.status, best.value) == ("optimal", max(x[2] for x in table if x[0] <= limit))


def test_shares_of_a_whole_are_counted_and_ranked_exactly():
    items, table = tied(shares, 0)
    limit = just_too_tight(table, "<=")
    problem = kf.Problem(items, maximize="value", subject_to=kf.total("size") <= limit)
    assert problem.count() == sum(each[3] for each in table if each[0] <= limit)
    assert next(problem.ranked()).value == max(each[2] for each in table if each[0] <= limit)


def test_shares_as_the_objective_fill_the_limit():
    rng = random.Random(0)
    sizes = [rng.randint(1, 500) for _ in range(150)]
    best = kf.solve(
        {"share": [x / 30_011 for x in sizes]}, maximize="share", subject_to="share <= 0.5"
    )
    assert (best.status, sum(sizes[at] for at in best.chosen)) == ("optimal", 15_005)


def test_ties_that_cannot_be_settled_leave_a_valid_selection_and_a_true_bound(monkeypatch):
    monkeypatch.setattr(Region, "split", lambda *_: [])
    items, table = tied(unrelated, 0)
    limit = just_too_tight(table, "<=")
    best = kf.solve(items, maximize="value", subject_to=kf.total("size") <= limit)
    assert best.status == "feasible"
    assert sum(exact(items["size"][at]) for at in best.chosen) <= limit
    assert best.value <= max(each[2] for each in table if each[0] <= limit) <= best.bound
