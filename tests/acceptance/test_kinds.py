"""Checkers that carry a number: against every marking, and proved at a tenth of their size."""

import itertools
from fractions import Fraction

import pytest

from tests.acceptance.kinds import BY_NAME


def optimum_and_count(case, rows):
    """By `check`, which runs the functions as Python in exact arithmetic."""
    problem, labels = case.problem(rows), case.labels(rows)
    markings = itertools.product(labels, repeat=len(rows))
    checks = (problem.check(dict(enumerate(each))) for each in markings)
    values = [each.value for each in checks if each.ok]
    best = max if "maximize" in case.kwargs(rows) else min
    return best(values, key=lambda each: Fraction(str(each))), len(values)


@pytest.mark.parametrize("name", BY_NAME)
def test_a_small_one_agrees_with_every_marking(name):
    case = BY_NAME[name]
    rows = case.make(min(case.small, 7) - (len(case.labels(case.make(3))) > 2))
    problem = case.problem(rows)
    assert (problem.solve().value, problem.count()) == optimum_and_count(case, rows)


@pytest.mark.parametrize("name", BY_NAME)
def test_one_with_too_many_markings_to_try_is_proved(name):
    case = BY_NAME[name]
    assert case.problem(case.make(max(case.size // 10, 40))).solve().status == "optimal"
