"""Checkers that carry a number: against every marking, and proved at a tenth of their size."""

import itertools
from fractions import Fraction
from functools import partial

import pytest

from knapfold.derive import run_plainly
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.acceptance.kinds import BY_NAME


def valid_values(case, rows):
    """With the functions run as Python, in exact arithmetic."""
    given, labels = case.kwargs(rows), tuple(case.labels(rows))
    goal = given.get("maximize") or given["minimize"]
    run = partial(run_plainly, structure=as_structure(case.data(rows)), marks=Marks(labels))
    for marking in itertools.product(range(len(labels)), repeat=len(rows)):
        if all(run(rule, marking=marking) for rule in given.get("subject_to", [])):
            if callable(goal):
                yield Fraction(str(run(goal, marking=marking, objective=True)))
            else:
                yield sum(row[goal] for row in itertools.compress(rows, marking))


@pytest.mark.parametrize("name", BY_NAME)
def test_a_small_one_agrees_with_every_marking(name):
    case = BY_NAME[name]
    rows = case.make(case.small - 1)
    problem, values = case.problem(rows), list(valid_values(case, rows))
    best = max if "maximize" in case.kwargs(rows) else min
    assert (Fraction(str(problem.solve().value)), problem.count()) == (best(values), len(values))


@pytest.mark.parametrize("name", BY_NAME)
def test_one_with_too_many_markings_to_try_is_proved(name):
    case = BY_NAME[name]
    assert case.problem(case.make(max(case.size // 10, 40))).solve().status == "optimal"
