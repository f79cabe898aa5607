"""Numbers that do not fit 64 bits as they stand."""

import itertools
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import knapfold as kf
from knapfold.arrays import MAGNITUDE
from knapfold.automata.model import Counter
from knapfold.circuit.lowering.columns import Column
from knapfold.circuit.lowering.fitting import fit, is_of_floats
from knapfold.structures.numbers import NumberKind

KINDS = {
    "multiples": lambda rng: rng.randint(-9, 9) * 3**50,
    "noisy": lambda rng: rng.randint(-9, 9) * 10**22 + rng.randint(-40, 40),
    "wide": lambda rng: rng.randint(-(10**25), 10**25),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_fitted_bounds_err_only_where_rounded_and_only_to_the_asked_side(kind, seed):
    rng = random.Random(seed)
    exact = [KINDS[kind](rng) for _ in range(6)]
    column, fitted = fit(Column(np.array(exact, object), np.arange(6)))
    assert fitted.rounded == (kind == "wide")
    assert column.magnitude() < MAGNITUDE
    picks = list(itertools.product([0, 1], repeat=6))
    totals = [(sum(itertools.compress(exact, p)), int(column.units @ p)) for p in picks]
    for bound in [total + shift for total, _ in totals[::5] for shift in (-1, 0, 1, 10**21)]:
        for total, small in totals:
            assert abs(fitted.exact(small) - total) <= fitted.error
            for holds, wide, narrow in [
                (total <= bound, *(small <= fitted.ceiling(bound, each) for each in (True, False))),
                (total >= bound, *(small >= fitted.floor(bound, each) for each in (True, False))),
            ]:
                assert narrow <= holds <= wide
                assert fitted.rounded or narrow == wide


def exact(number):
    return Fraction(str(number))


NUMBERS = {
    "noise": lambda rng: rng.randint(1, 300) * 0.1 + rng.randint(0, 3) * 0.01,
    "thirds": lambda rng: rng.randint(1, 900) / rng.choice([3, 7, 3000]),
    "integers": lambda rng: rng.randint(1, 4) * 3**60 + rng.randint(0, 5),
    "decimals": lambda rng: Decimal(f"{rng.randint(1, 3)}.{'142857' * 4}{rng.randint(0, 9)}"),
}


@pytest.mark.parametrize("kind", NUMBERS)
@pytest.mark.parametrize("seed", range(4))
def test_every_question_is_right_when_the_last_digit_decides(kind, seed):
    rng = random.Random(seed)
    items = [{"w": NUMBERS[kind](rng), "v": NUMBERS[kind](rng)} for _ in range(7)]
    capacity = sum(exact(each["w"]) for each in items[:3])
    problem = kf.Problem(items, maximize="v", subject_to=kf.total("w") <= capacity)
    subsets = [set(each) for size in range(8) for each in itertools.combinations(range(7), size)]
    valid = [each for each in subsets if sum(exact(items[i]["w"]) for i in each) <= capacity]

    def worth(chosen):
        return sum(exact(items[each]["v"]) for each in chosen)

    best = problem.solve()
    assert best.status == "optimal"
    assert worth(best.chosen) == max(map(worth, valid))
    assert problem.count() == len(valid)
    assert [worth(each.chosen) for each in problem.ranked()] == sorted(map(worth, valid))[::-1]
    assert all(set(each.chosen) in valid for each in problem.sample(20, seed))


@pytest.mark.parametrize(
    ("values", "total"),
    [
        ([1, 2], 3),
        ([0.1, 0.2], 0.3),
        ([Decimal("0.10"), 2], Decimal("2.1")),
        ([2**70, 1], 2**70 + 1),
    ],
)
def test_totals_come_out_in_the_type_that_went_in(values, total):
    best = kf.solve({"v": values}, maximize="v")
    assert (best.value, type(best.value)) == (total, type(total))
    assert best.totals == {"v": total}


def test_later_objectives_break_ties_even_past_64_bits():
    rng = random.Random(1)
    rows = [
        [rng.choice([10**9 + 7, 3]), rng.choice([10**9, 11]), rng.randrange(10**9)]
        for _ in range(9)
    ]
    items = [dict(zip("abc", row, strict=True)) for row in rows]
    best = kf.solve(items, minimize=["a", "b", "c"], subject_to="count == 4")
    sums = (tuple(map(sum, zip(*each, strict=True))) for each in itertools.combinations(rows, 4))
    assert (best.status, best.value) == ("optimal", min(sums))


def test_decimals_of_thousands_of_digits_are_not_taken_for_floats():
    def counter(units):
        amounts = np.array([[0, units]], object)
        return Counter("", amounts, scale=10**5000, kind=NumberKind.DECIMAL)

    assert is_of_floats(counter(12345678901234567 * 10**4990))
    assert not is_of_floats(counter(10**5000 + 1))


@pytest.mark.parametrize("bits", [61, 64, 80, 105, 111, 130, 1100])
def test_rounding_takes_the_nearest_count_and_bounds_what_is_left(bits):
    draw = random.Random(bits)
    exact = [draw.randrange(-(2**bits), 2**bits) >> draw.choice([0, 0, 30]) for _ in range(200)]
    exact[::7] = [0] * len(exact[::7])
    column, fitted = fit(Column(np.array(exact, object), np.arange(200)))
    assert fitted.rounded
    assert column.units.tolist() == list(map(fitted.coarse, exact))
    left = sum(abs(x - fitted.exact(fitted.coarse(x))) for x in exact)
    assert left <= fitted.error <= 3 * left // 2
