"""A built-in rule on a list is derived once for each length, and keeps none of the user's data."""

import gc
import weakref
from dataclasses import dataclass
from itertools import groupby, product

import pytest

import knapfold as kf
from knapfold import derive


@pytest.fixture
def derivations(monkeypatch):
    made, derive_rule = [], derive.derive_rule

    def counted(function, *arguments, **keywords):
        made.append(function.__name__)
        return derive_rule(function, *arguments, **keywords)

    monkeypatch.setattr(derive, "derive_rule", counted)
    return made


def best_in_runs(values, low, high):
    def is_valid(marks):
        return all(low <= len([*run]) <= high for marked, run in groupby(marks) if marked)

    markings = filter(is_valid, product([0, 1], repeat=len(values)))
    return max(sum(x * y for x, y in zip(values, marks, strict=True)) for marks in markings)


def test_a_rule_is_derived_again_only_for_another_length_or_range(derivations):
    one, other = [5, -1, 7, 2, -9, 4, 4], [-3, 8, 1, 6, 6, -2, 9]
    for values, high, new in (
        (one, 3, 1),
        (other, 3, 0),
        (other, 2, 1),
        (one[:5], 3, 1),
        (one, 3, 0),
    ):
        best = kf.solve({"v": values}, maximize="v", subject_to=f"runs(min=2, max={high})")
        assert (best.value, len(derivations)) == (best_in_runs(values, 2, high), new)
        derivations.clear()


def test_other_marks_get_an_automaton_of_their_own():
    choices = [None, ["off", "low", "high"], None]
    problems = (kf.Problem({"v": [1] * 3}, subject_to="independent", marks=x) for x in choices)
    assert [each.count() for each in problems] == [5, 11, 5]


def test_a_function_of_the_user_s_is_derived_each_time():
    def few(items):
        return sum(item.marked for item in items) <= most

    for most in 1, 2:
        assert kf.solve({"v": [1, 1, 1]}, maximize="v", subject_to=few).value == most


def test_the_items_are_not_kept():
    @dataclass
    class Item:
        v: int

    items = [Item(1), Item(2), Item(3)]
    watched = weakref.ref(items[0])
    assert kf.solve(items, maximize="v", subject_to="independent").value == 4
    del items
    gc.collect()
    assert watched() is None
