"""Users' functions mean what Python says: each agrees with running it on every marking."""

import random
from contextlib import nullcontext, suppress

import pytest

import knapfold as kf
from tests.acceptance.corpus import objectives, on_lists, on_trees, traps
from tests.oracle import Logic
from tests.strategies import assert_agrees, random_case

TREES = ["tree", "forest"]


def each_of(functions):
    names = [getattr(each, "__name__", type(each).__name__) for each in functions]
    return pytest.mark.parametrize("function", functions, ids=names)


def sample_cases(shapes, marking="plain"):
    for seed, numbers in enumerate(["positive", "decimal", "positive", "signed"]):
        yield random_case(random.Random(seed), shapes, [numbers], [marking], rules=seed % 2)


def check_rule(function, shapes, marking="plain"):
    for number, case in enumerate(sample_cases(shapes, marking)):
        case.rules.append(Logic("~", (function,)) if number == 2 else function)
        assert_agrees(case)


def check_objective(function, shapes):
    for case in sample_cases(shapes):
        case.objective = function
        assert_agrees(case)


@each_of(on_lists.RULES)
def test_a_rule_on_a_list(function):
    check_rule(function, ["list"])


@each_of(on_lists.WITH_MARKS)
def test_a_rule_on_three_marks(function):
    check_rule(function, ["list"], "marks")


@each_of(on_lists.WITH_COPIES)
def test_a_rule_on_copies(function):
    check_rule(function, ["list"], "quantity")


@each_of(on_trees.RULES)
def test_a_rule_on_a_tree_or_forest(function):
    check_rule(function, TREES)


@each_of(on_trees.ON_TERMS)
def test_a_rule_on_a_term(function):
    check_rule(function, ["term"])


@each_of(objectives.ON_LISTS)
def test_an_objective_on_a_list(function):
    check_objective(function, ["list"])


@each_of(objectives.ON_TREES)
def test_an_objective_on_a_tree_or_forest(function):
    check_objective(function, TREES)


@each_of(traps.ON_LISTS + traps.ON_TREES)
def test_a_trap_gets_no_wrong_answer(function):
    with suppress(kf.RuleError) if function in traps.MAY_BE_REFUSED else nullcontext():
        check_rule(function, ["list"] if function in traps.ON_LISTS else TREES)


def test_a_rule_reads_its_closure_anew_for_each_problem():
    def few(xs):
        return sum(x.marked for x in xs) <= settings["most"]

    settings, items = {}, [{"value": 1}] * 200
    for settings["most"] in (3, 5):
        assert kf.solve(items, maximize="value", subject_to=[few]).value == settings["most"]
