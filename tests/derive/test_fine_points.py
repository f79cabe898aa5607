"""Aliasing, laziness, identity and effects: tabling agrees with Python, or refuses.

The objectives are those that test tracing, and more that aim at tabling's own short cuts.
"""

# ruff: noqa: B023, B905, RUF007

import heapq
import itertools
import operator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

import knapfold as kf
from knapfold.automata.replay import replay
from knapfold.derive import run_plainly
from knapfold.derive.building.faults import Raises
from knapfold.derive.tabling import table_function
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.derive.harness import markings
from tests.steps.test_python import AGREEING, RAISING, REFUSED, ROWS, Mode, Point, case, number

TABLED, DOUBTFUL = [], []
SHORT = as_structure(ROWS[:4])
must_be_tabled, may_be_refused = case(TABLED, SHORT), case(DOUBTFUL, SHORT)


def count(xs):
    return sum(x.marked for x in xs)


# Views and iterators


@must_be_tabled
def a_view_is_passed_on_before_its_dict_changes(xs):
    stock = {"a": 0}
    views = [stock.values(), stock.keys()]
    for x in xs:
        if x.marked:
            stock[x.id % 2] = 2
    return sum(views[0]) + 10 * len(views[1])


@must_be_tabled
def a_dict_changes_under_a_loop_over_its_items(xs):
    stock, total = {"a": count(xs), "b": 1}, 0
    for _, level in stock.items():
        stock["b"] += level
        total += level
    return total


@must_be_tabled
def a_view_is_read_in_a_loop(xs):
    stock, total = {"a": 0, "b": 0}, 0
    levels = stock.values()
    for x in xs:
        stock["a"] = int(x.marked)
        total += max(levels) + (1 in levels)
    return total


@must_be_tabled
def an_iterator_waits_while_its_list_changes(xs):
    levels = [0, 0]
    pairs = zip(levels, reversed(levels))
    for x in xs:
        levels[0] += x.marked
    return sum(a + 2 * b for a, b in pairs)


@must_be_tabled
def a_total_is_looked_for_in_an_iterator(xs):
    return (2 in iter([count(xs)])) + 2 * (("a", 1) in {"a": count(xs)}.items())


@may_be_refused
def a_list_changes_under_zip(xs):
    limits, total = [1, 1, 1, 1], 0
    for x, limit in zip(xs, limits):
        limits[3] += x.marked
        total += limit
    return total


@must_be_tabled
def a_list_changes_after_zip(xs):
    rates, total = [1, 2, 3, 4], 0
    for _ in range(2):
        total += sum(rate * x.marked for x, rate in zip(xs, rates))
        total += sum([rate * x.marked for x, rate in zip(xs, rates)])
        rates[0] += 5
    return total


@may_be_refused
def a_generator_of_constants_binds_late(xs):
    rate = 1
    costs = (rate * x.weight for x in xs)
    rate = 2
    return sum(costs) * xs[0].marked


@must_be_tabled
def generators_of_constants_are_read_at_once(xs):
    total = 0
    for team in "abc":
        weights = (x.weight for x in xs if x.team == team)
        total += sum(weights) * xs[0].marked + any(x.team == team for x in xs)
    return total


@may_be_refused
def an_iterator_feeds_two_lists_of_constants(xs):
    pairs = zip(xs, xs[1:])
    return len([a.id for a, _ in pairs]) + len([b.id for _, b in pairs]) + count(xs)


@may_be_refused
def a_comprehension_draws_on_a_generator(xs):
    marks = (x.marked for x in xs)
    return number([next(marks) for _ in xs])


@may_be_refused
def a_comprehension_draws_on_an_iterator(xs):
    tickets = iter(range(99))
    drawn = [next(tickets) for x in xs if x.marked]
    return sum(drawn) + max(drawn, default=0)


@may_be_refused
def zip_leaves_the_rest_of_an_iterator(xs):
    tickets = iter(range(9))
    return sum(x.marked * ticket for x, ticket in zip(xs[:2], tickets)) + next(tickets)


@may_be_refused
def zip_stops_before_a_generator_raises(xs):
    shares = (6 // (3 - x.id * x.marked) for x in xs)
    return sum(share for _, share in zip(xs[:2], shares))


@may_be_refused
def groups_are_read_too_late(xs):
    groups = list(itertools.groupby(xs, lambda x: x.marked))
    return sum(sum(1 for _ in group) for _, group in groups[:1])


@may_be_refused
def members_are_read_too_late(xs):
    groups = [group for _, group in itertools.groupby(xs, lambda x: x.marked)]
    return sum(x.weight for x in groups[0])


@must_be_tabled
def groups_by_a_key_that_changes_between_loops(xs):
    total = 0
    for team in "ab":
        for is_in, group in itertools.groupby(xs, lambda x: x.marked and x.team == team):
            total += is_in and sum(1 for _ in group) > 1
    return total


@may_be_refused
def a_generator_returns_a_value(xs):
    def inner():
        yield 1
        return count(xs)

    def outer():
        found = yield from inner()
        yield found or 0

    return sum(outer())


# Effects


def logged(xs, log):
    for x in xs:
        log[0] += 1
        yield x.weight * x.marked


@must_be_tabled
def effects_under_islice(xs):
    log = [0]
    parts = [itertools.islice(logged(xs, log), *ends) for ends in [(0,), (1, 3), (2, 1)]]
    return sum(map(sum, parts)) + 100 * log[0]


@must_be_tabled
def effects_under_a_compared_maximum(xs):
    log = [0]
    return (max(logged(xs, log)) <= 3) + 2 * log[0]


@must_be_tabled
def effects_under_unpacking(xs):
    log = [0]
    first, second = logged(xs[:2], log)
    return first - second + 100 * log[0]


@may_be_refused
def effects_under_zip(xs):
    log = [0]
    return sum(a * b for a, b in zip([1, 2], logged(xs, log))) + 100 * log[0]


@must_be_tabled
def the_widest_gap_is_compared(xs):
    stops = [x.at for x in xs if x.marked]
    return max((b - a for a, b in itertools.pairwise(stops)), default=0) <= 3 and (
        len(stops) < 2 or max(b - a for a, b in itertools.pairwise(stops)) >= 2
    )


@must_be_tabled
def a_list_changes_before_an_exception_is_caught(xs):
    log = [0]
    try:
        for x in xs:
            log[0] += 1
            if x.marked:
                raise ValueError
    except ValueError:
        pass
    return log[0]


@may_be_refused
def an_exception_carries_a_value(xs):
    try:
        for x in xs:
            if x.marked:
                raise ValueError(x.weight)
    except ValueError as error:
        return error.args[0]
    return 0


@may_be_refused
def a_library_changes_a_list(xs):
    levels = [count(xs), 0]
    operator.setitem(levels, 1, 5)
    list.append(levels, 7)
    return sum(levels)


# Aliases


@may_be_refused
def a_library_hands_back_a_list_of_fields(xs):
    total = 0
    for x in xs:
        rows = [[x.weight], [99]]
        least = heapq.nsmallest(1, rows)[0]
        rows[0][0] = x.marked
        total += least[0]
    return total


@may_be_refused
def a_lazy_library_reads_a_list_of_fields(xs):
    total = 0
    for x in xs:
        levels = [x.weight, 1]
        later = itertools.compress(levels, [0, 1])
        levels[1] = x.marked
        total += sum(later)
    return total


@may_be_refused
def an_array_is_changed_in_place(xs):
    levels = alias = np.zeros(2, int)
    levels += xs[0].marked
    return int(alias.sum())


@must_be_tabled
def an_element_is_itself(xs):
    rows = [[x.marked] for x in xs]
    return (rows[0] is rows[0]) + count(xs)


@may_be_refused
def a_function_is_itself(xs):
    def rate():
        return 1

    chosen = rate
    for x in xs:
        if x.marked:
            chosen = rate
    return chosen is rate


@must_be_tabled
def a_member_of_an_integer_enum_is_itself(xs):
    mode = Mode.OFF
    for x in xs:
        if x.marked:
            mode = Mode.HOT if x.weight > 3 else x.weight
    return mode is Mode.HOT


# Objects


class Load:
    def __init__(self):
        self.amount = 0

    def __bool__(self):
        return self.amount != 0

    def __contains__(self, amount):
        return self.amount == amount


class Gauge:
    def __init__(self):
        self.__level = 0

    @property
    def level(self):
        return self.__level

    @level.setter
    def level(self, level):
        self.__level = 0 if level == 2 else level


class Meter:
    __rate = 3

    def __init__(self):
        self.__total = 0

    def add(self, x):
        self.__total += sum(self.__cost(__each) for __each in [x] if __each.marked)

    def __cost(self, x):
        return self.__rate * x.weight

    def total(self):
        return self.__total


@dataclass
class Purse:
    cents: int

    def __add__(self, cents):
        return Purse(self.cents + cents)

    def __iadd__(self, cents):
        self.cents += cents
        return self


class Span(NamedTuple):
    size: int

    def __bool__(self):
        return self.size == 2


@must_be_tabled
def special_methods_read_a_total(xs):
    load = Load()
    for x in xs:
        load.amount += x.marked
    return bool(load) + 2 * (2 in load) + 4 * bool(Span(count(xs)))


@must_be_tabled
def a_setter_reads_a_total(xs):
    gauge = Gauge()
    gauge.level = count(xs)
    return gauge.level


@must_be_tabled
def private_names(xs):
    meter = Meter()
    for x in xs:
        meter.add(x)
    return meter.total()


@may_be_refused
def an_object_is_added_to_in_place(xs):
    purse = alias = Purse(0)
    purse += xs[0].marked
    return alias.cents


@must_be_tabled
def a_named_tuple_is_compared_with_a_plain_one(xs):
    return Point(count(xs)) == (2, 0)


@must_be_tabled
def an_array_meets_a_list_of_totals(xs):
    return int(np.array([2, 3]) @ [count(xs), 1])


def tabled(function, structure, labels):
    return table_function(function, structure, Marks(labels), Budget(), True)


def assert_agrees(automaton, function, structure, labels):
    marks = Marks(labels)
    for marking in markings(structure, marks):
        expected = to_fraction(run_plainly(function, structure, marks, marking, objective=True))
        assert replay(automaton, structure, marks, np.array(marking)) == (True, expected), marking


@pytest.mark.parametrize(("function", "structure", "labels"), TABLED)
def test_the_table_agrees_with_python(function, structure, labels):
    assert_agrees(tabled(function, structure, labels), function, structure, labels)


@pytest.mark.parametrize(("function", "structure", "labels"), DOUBTFUL + AGREEING + REFUSED)
def test_the_table_agrees_with_python_or_is_refused(function, structure, labels):
    if "keys_hang_on_marks" in function.__name__:  # Each order of the keys is a state.
        structure = as_structure(ROWS[:3])
    try:
        automaton = tabled(function, structure, labels)
    except kf.RuleError as error:
        assert not isinstance(error, Raises), error
    else:
        assert_agrees(automaton, function, structure, labels)


@pytest.mark.parametrize(("function", "structure", "labels"), RAISING)
def test_a_function_that_raises_is_not_tabled(function, structure, labels):
    with pytest.raises(kf.RuleError):
        tabled(function, structure, labels)


def test_private_names_are_those_that_python_gives():
    rows = [{"weight": weight} for weight in (2, -1, 4)]
    assert kf.solve(rows, maximize=private_names).value == 18
