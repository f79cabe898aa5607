import datetime as dt
import inspect
import math
import sys

import numpy as np
import pytest

import knapfold as kf

ITEMS = [
    {"id": "a", "value": 5, "weight": 3, "team": "x", "at": 1},
    {"id": "b", "value": 4, "weight": 2, "team": "x", "at": 4},
    {"id": "c", "value": 3, "weight": 1, "team": None, "at": 2},
]
TREE = kf.Tree.from_parents([{**item, "parent": None} for item in ITEMS])


def solve(*rules, data=ITEMS, maximize="value", **options):
    return kf.solve(data, maximize=maximize, subject_to=rules, **options)


MISUSES = [
    (lambda: 2 <= kf.count() <= 5, "between"),
    (lambda: kf.independent() and kf.connected(), "drop a rule"),
    (lambda: not kf.independent(), "drop a rule"),
    (lambda: kf.count() <= 3 & kf.independent(), "bracket"),
    (lambda: kf.count() <= 3 & kf.total("weight") <= 5, "bracket"),
    (lambda: kf.count() * kf.count(), "numbers only"),
    (lambda: kf.count() / 0, "zero"),
    (lambda: kf.count() <= math.nan, "finite"),
    (lambda: kf.count() <= None, "not a number"),
    (lambda: kf.total(3), "column name"),
    (lambda: kf.runs(min=-1), "0 or more"),
    (lambda: kf.runs(min=2.5), "whole number"),
    (lambda: kf.runs(min=8, max=3), "above max"),
    (lambda: kf.window(0), "1 or more"),
    (lambda: kf.per_group("team", max={"x": "many"}), "not a number"),
    (lambda: kf.running_total("weight", min=2, max=1), "above max"),
    (lambda: kf.spacing("at", -1), "negative"),
    (lambda: kf.spacing("at", "2 huors"), '"hours"'),
    (lambda: kf.spacing("at", "1 month"), "no fixed length"),
    (lambda: kf.pattern("(1"), "cannot be read"),
    (lambda: kf.pattern("(?=1)1"), "lookaround"),
    (lambda: kf.pattern("ab*"), "Marks are digits"),
    (lambda: kf.excludes(["a"], "b"), "not an id"),
    (lambda: solve(kf.count()), "Compare it"),
    (lambda: solve(True), "not a rule"),
    (lambda: solve(maximize=kf.independent()), "not an objective"),
    (lambda: solve("wieght <= 3"), '"weight"'),
    (lambda: solve("cuont <= 3"), '"count"'),
    (lambda: solve(maximize="vaule"), '"value"'),
    (lambda: solve("require(d)"), 'id "d"'),
    (lambda: solve("parent_first"), "rule on trees"),
    (lambda: solve("runs(min=2)", data=TREE), "rule on lists"),
    (lambda: solve("spacing(at, 2)"), "2 comes after 4"),
    (lambda: solve("spacing(at, 2h)"), "does not hold a date"),
    (lambda: solve("pattern('.*1.{40}')"), "too many states"),
    (lambda: solve("pattern('1*')", quantity=10), "ten marks"),
]


@pytest.mark.parametrize(("misuse", "message"), MISUSES, ids=[each for _, each in MISUSES])
def test_a_misuse_is_a_clear_error(misuse, message):
    with pytest.raises(kf.KnapfoldError, match=message):
        misuse()


def test_rules_combine_with_text_and_functions():
    rule = "weight <= 3" & ~kf.rule(lambda xs: xs[0].marked) | kf.forbid("a", "b", "c")
    assert solve(rule).chosen == ["b", "c"]


def test_a_numpy_number_may_stand_on_the_left():
    assert solve(np.int64(4) >= np.float32(2) * kf.count()).chosen == ["a", "b"]


def test_a_rule_without_arguments_need_not_be_called():
    assert solve(kf.independent, maximize=kf.count).chosen == ["a", "c"]


def test_an_objective_is_a_column_before_it_is_an_expression():
    assert solve(maximize="value - 2 * weight + 1").value == 2
    assert solve(maximize="count").value == 3
    assert solve(data=[{"count": 7}], maximize="count").value == 7
    assert solve(data=[{"a-b": 7, "a": 1, "b": 1}], maximize="a-b").value == 7
    assert solve(data=[], maximize=kf.count() + 4).value == 4


@pytest.mark.parametrize("quantity", [None, 3])
def test_a_total_of_a_function_counts_each_copy(quantity):
    profit, size = kf.total(lambda x: x.value - 0.5), kf.total(lambda x: x.weight**2)
    solution = solve(size <= 5, maximize=profit + kf.count(), quantity=quantity)
    assert (solution.value, solution.marks) == ((10.5, [0, 0, 3]) if quantity else (8, [0, 1, 1]))


def test_per_group_counts_items_unless_it_is_given_a_total():
    assert solve("per_group(team, max=1)", quantity=2).marks == [2, 0, 2]
    assert solve("per_group(team, max=3, total=count())", quantity=2).marks == [2, 1, 2]
    assert solve("per_group(team, max=4, total=weight)", quantity=2).marks == [0, 2, 2]


@pytest.mark.parametrize("spell", [lambda moment: moment, str, np.datetime64])
@pytest.mark.parametrize("least", ["90 min", dt.timedelta(hours=1.5), np.timedelta64(90, "m")])
def test_spacing_takes_a_duration(spell, least):
    start = dt.datetime(2024, 3, 1, 23)
    slots = [{"at": spell(start + dt.timedelta(minutes=30 * k))} for k in range(7)]
    assert solve(kf.spacing("at", least), data=slots, maximize="count").chosen == [0, 3, 6]
    with pytest.raises(kf.InputError, match="needs a unit"):
        solve("spacing(at, 90)", data=slots, maximize="count")


@pytest.mark.parametrize(
    ("rule", "value"),
    [
        ("window(24, max=2)", 6),
        ("window(24, max=10)", 30),
        ("window(1000000000, min=1)", 72),
        ("runs(max=1000000000000) & gaps(min=1000000000000)", 72),
        ("pattern('^(1{3,8}0{2,24})*$')", 56),
    ],
)
def test_long_stretches_stay_tractable(rule, value):
    assert solve(rule, data=[{"value": 1}] * 72).value == value


def chosen_up_to_nine(xs):
    if not xs:
        return 0
    return chosen_up_to_nine(xs[1:]) + xs[0].marked if chosen_up_to_nine(xs[1:]) < 9 else 9


def all_chosen(xs):
    return not xs or (xs[0].marked and all_chosen(xs[1:]))


def test_a_function_that_python_cannot_finish_is_checked_by_its_automaton():
    items = [{"value": 1}] * 140
    assert solve(lambda xs: chosen_up_to_nine(xs) < 5, data=items).value == 4
    assert solve(data=items, maximize=chosen_up_to_nine).value == 9


def test_so_is_a_function_that_runs_out_of_stack():
    problem = kf.Problem([{"value": 1}] * 140, subject_to=[all_chosen])
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + 120)
    try:
        verdicts = [problem.check(range(size)).ok for size in (139, 140)]
    finally:
        sys.setrecursionlimit(limit)
    assert verdicts == [False, True]
