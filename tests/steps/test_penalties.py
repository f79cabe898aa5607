"""Objectives that rule a selection out with an infinity, or punish it with a large number."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest

import knapfold as kf
from knapfold.problem import Problem
from tests.steps import generator


def leaves_with(penalty):
    def badness(xs):
        width = total = 0
        for x in xs:
            width += x.w + 1
            if width > 9:
                return penalty
            if x.marked:
                total, width = total + (9 - width) ** 2 - x.v, 0
        return total

    return badness


def adds_an_infinity(xs):
    width = total = 0
    for x in xs:
        width += x.w + 1
        total += math.inf if width > 9 else 0
        if x.marked:
            total, width = total + (9 - width) ** 2 - x.v, 0
    return total


def has_two_penalties(xs):
    width = total = 0
    for x in xs:
        width += x.w + 1
        if width > 9:
            return 5000 + width
        if x.marked:
            total, width = total + (9 - width) ** 2 - x.v, 0
    return total if xs[-1].marked else 1000


FUNCTIONS = {
    "infinite": leaves_with(math.inf),
    "large": leaves_with(10**9),
    "better than the sum": leaves_with(-500),
    "as good as some sums": leaves_with(8),
    "added": adds_an_infinity,
    "two": has_two_penalties,
}


def finite_values(function, table):
    values = {
        marks: function([SimpleNamespace(**x, marked=m) for x, m in zip(table, marks, strict=True)])
        for marks in itertools.product((False, True), repeat=len(table))
    }
    return {marks: value for marks, value in values.items() if value != math.inf}


def by_dictionary(table):
    best = {0: 0}
    for row in table:
        fitting = {width + row["w"] + 1: x for width, x in best.items() if width + row["w"] < 9}
        best = fitting | {0: min(x + (9 - width) ** 2 - row["v"] for width, x in fitting.items())}
    return best


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_answers_are_those_of_every_marking(name, seed, traced):
    table = generator.rows(seed, 8)
    values = finite_values(FUNCTIONS[name], table)
    problem = kf.Problem(table, minimize=FUNCTIONS[name])
    assert problem.solve().value == min(values.values())
    assert {tuple(each.marks): each.value for each in problem.ranked()} == values
    assert {tuple(each.marks) for each in problem.sample(20, seed=0)} <= values.keys()
    limited = kf.Problem(table, minimize=FUNCTIONS[name], subject_to="count <= 5")
    few = [value for marks, value in values.items() if sum(marks) <= 5]
    assert limited.solve().value == min(few)


@pytest.mark.parametrize("name", ["infinite", "large", "added", "two"])
def test_a_penalty_adds_no_states(name):
    table = generator.rows(1, 400)
    best = by_dictionary(table)
    solution = kf.solve(table, minimize=FUNCTIONS[name], memory_limit=4e6)
    assert solution.value == (best[0] if name == "two" else min(best.values()))
    assert solution.status == "optimal"


def test_an_infinity_rules_a_selection_out_where_the_function_is_tried(monkeypatch):
    monkeypatch.undo()
    assert Problem._policy.trials.most_markings

    unreadable = eval("lambda xs: f(xs)", {"f": adds_an_infinity})
    table = generator.rows(0, 7)
    ranked = kf.Problem(table, minimize=unreadable).ranked()
    assert {tuple(each.marks): each.value for each in ranked} == finite_values(unreadable, table)


def test_minus_infinity_rules_a_selection_out_of_a_maximum():
    table = generator.rows(0, 8)
    best = kf.solve(table, maximize=lambda xs: -adds_an_infinity(xs))
    assert best.value == -min(finite_values(adds_an_infinity, table).values())


def test_the_infinity_that_would_be_best_is_an_error():
    with pytest.raises(kf.RuleError, match="inf, not a finite number"):
        kf.solve(generator.rows(0, 8), maximize=adds_an_infinity)


def test_an_objective_that_is_never_finite_leaves_no_selection():
    with pytest.raises(kf.Infeasible, match="badness is inf") as caught:
        kf.solve(generator.rows(0, 8), minimize=FUNCTIONS["infinite"], subject_to="count == 0")
    assert caught.value.conflict == []


def test_rules_that_clash_are_still_named():
    rules = ["count >= 5", "count <= 4"]
    with pytest.raises(kf.Infeasible) as caught:
        kf.solve(generator.rows(0, 8), minimize=FUNCTIONS["infinite"], subject_to=rules)
    assert caught.value.conflict == rules


def test_a_check_says_that_the_objective_rules_a_selection_out():
    check = kf.Problem(generator.rows(0, 8), minimize=FUNCTIONS["infinite"]).check([])
    assert (check.ok, check.value, check.broken) == (False, math.inf, ["objective"])


def has_a_refusal_before(penalty, reward, otherwise):
    """The index is negative and depends on marks, which no trace follows."""

    def result(xs):
        if not xs[0].marked:
            chosen = [x.v for x in xs if x.marked]
            if len(chosen) >= 3 and chosen[-1 - xs[-2].marked - xs[-1].marked] > 2:
                return reward
            return penalty
        return otherwise

    return result


@pytest.mark.parametrize("penalty", [math.inf, 10**9])
def test_a_penalty_hides_no_refusal(penalty, traced):
    with pytest.raises(kf.RuleError, match="negative"):
        kf.solve(generator.rows(1, 9), minimize=has_a_refusal_before(penalty, -5, 700))


def test_a_failed_test_hides_no_refusal(traced):
    rule = has_a_refusal_before(False, True, True)
    with pytest.raises(kf.RuleError, match="negative"):
        kf.solve(generator.rows(1, 9), maximize="v", subject_to=[rule])


@pytest.mark.parametrize("penalty", [math.inf, 10**6])
def test_a_fault_still_reads_the_test_that_guards_it(penalty, traced):
    def cost(xs):
        is_staffed = (xs[0].marked or xs[1].marked) and xs[-1].marked
        share = 600 // (xs[0].marked + xs[1].marked if is_staffed else 1)
        return share + sum(x.v for x in xs if x.marked) if is_staffed else penalty

    table = generator.rows(0, 8)
    assert kf.solve(table, minimize=cost).value == min(finite_values(cost, table).values())


def test_a_check_sees_the_infinity_of_a_function_that_is_judged_by_its_trace():
    def cost(xs):
        marks = np.array([x.marked for x in xs]) * 0.5
        return np.inf if marks.sum() < 1 else marks.sum()

    check = kf.Problem(generator.rows(0, 7), minimize=cost).check([])
    assert (check.ok, check.value) == (False, math.inf)
