"""Practitioners' checkers, at their small sizes, against every marking."""

import itertools

import pytest

import knapfold as kf
from tests.acceptance.checkers import CASES, FURTHER

RANKS, MIDDLE_SIZE = 25, 48


def every_value(case, rows):
    judge = case.judge(rows)
    verdicts = {
        each: judge(each) for each in itertools.product(case.labels(rows), repeat=len(rows))
    }
    return {marks: float(value) for marks, (is_valid, value) in verdicts.items() if is_valid}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_solve_count_and_ranked_agree_with_every_marking(case):
    if "pandas" in case.name:
        pytest.importorskip("pandas")
    rows = case.make(case.small)
    values, problem = every_value(case, rows), case.problem(rows)
    expected = sorted(values.values(), reverse="maximize" in case.kwargs(rows))
    assert problem.count() == len(values)
    if not values:
        with pytest.raises(kf.Infeasible):
            problem.solve()
        return
    best = problem.solve()
    assert (best.status, float(best.value)) == ("optimal", expected[0])
    ranked = list(itertools.islice(problem.ranked(), RANKS))
    assert [float(each.value) for each in ranked] == expected[:RANKS]
    assert len({tuple(each.marks) for each in ranked}) == len(ranked)
    assert [values[tuple(each.marks)] for each in ranked] == expected[:RANKS]


@pytest.mark.parametrize("case", FURTHER, ids=lambda case: case.name)
def test_other_spellings_are_proved_on_too_many_items_to_try(case):
    rows = case.make(MIDDLE_SIZE)
    best = case.problem(rows).solve()
    assert best.status == "optimal"
    assert case.evaluate(rows, best.marks) == (True, best.value)
    if case.ref:
        assert best.value == case.ref(rows)
    else:
        rows = case.make(case.small)
        pick = max if "maximize" in case.kwargs(rows) else min
        assert case.problem(rows).solve().value == pick(every_value(case, rows).values())
