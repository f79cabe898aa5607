"""Nothing is kept from one call to the next."""

import gc
import weakref
from dataclasses import dataclass

import knapfold as kf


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
