"""Corners of Python in which a lazy list, a generator or a rounded total could mislead."""

# ruff: noqa: B023, B905, C417, RUF015, SIM105, SIM110

import math
import statistics

import numpy as np
import pytest

from knapfold.automata.replay import replay
from knapfold.derive import derive_objective, derive_rule, run_plainly
from knapfold.derive.tabling import table_function
from knapfold.engines import possible
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marks
from knapfold.structures.numbers import NumberKind
from knapfold.structures.structure import as_structure
from tests.derive.harness import a_list, a_tree, check


def compares_a_tuple(xs):
    return tuple([x.marked for x in xs[:2]]) != (True, False)


def looks_up_a_tuple(xs):
    marks = [x.marked for x in xs]
    return tuple(marks[:3]) not in {(True, True, False), (False, False, False)}


def asks_for_the_type(xs):
    return isinstance(tuple(xs), tuple) and xs[0].marked


def extends_a_tuple(xs):
    c = tuple(x.weight for x in xs if x.marked)
    d = c
    c += (3,)
    return sum(c) + sum(d) < 20


def catches_from_a_list(xs):
    try:
        shares = [6 // x.value for x in xs if x.marked]
    except ZeroDivisionError:
        return False
    return any(s > 0 for s in shares) or len(xs) > 0


def catches_from_an_unread_list(xs):
    try:
        _caps = [x.cap + 1 for x in xs if x.marked]
    except TypeError:
        return False
    return True


def catches_from_a_maximum(xs):
    caps = []
    for x in xs:
        if x.marked:
            caps.append(x.cap)
    try:
        return max(caps) <= 6
    except (TypeError, ValueError):
        return True


def raises_while_a_generator_waits(xs):
    try:
        return sum(x.cap for x in forgiving(xs) if x.marked) < 20
    except TypeError:
        return False


def catches_an_empty_mean(xs):
    try:
        return statistics.mean(x.weight for x in xs if x.marked) > 4
    except statistics.StatisticsError:
        return True


def binds_late_in_a_list(xs):
    k = 2
    fs = [(lambda: k * x.weight) for x in xs[:1]]
    k = 5
    return sum(x.weight for x in xs if x.marked) <= fs[0]()


def changes_each_element(xs):
    rows = [{"w": x.weight * x.marked} for x in xs]
    for r in rows:
        r["w"] += 1
    return sum(r["w"] for r in rows) <= 12


def appends_to_each_element(xs):
    rows = [[x.weight] for x in xs if x.marked]
    for r in rows:
        r.append(2)
    return sum(sum(r) for r in rows) <= 12


def changes_one_element(xs):
    rows = list(map(lambda x: [x.marked], xs))
    rows[0][0] = True
    return sum(r[0] for r in rows) <= 2


def changes_appended_elements(xs):
    rows = []
    for x in xs:
        if x.marked:
            rows.append([x.weight])
    for r in rows:
        r[0] *= 2
    return sum(r[0] for r in rows) <= 20


def compares_a_quotient_with_decimals(xs):
    return sum(x.price for x in xs if x.team == "a" and x.marked) >= sum(x.marked for x in xs) // 3


def chosen_as_a_tuple(xs):
    c = tuple(x for x in xs if x.marked)
    return len(c) <= 3 and all(x.weight > 1 for x in c)


def negative_divisor(xs):
    return sum(x.value for x in xs if x.marked) % -3 == -1


def whole_total(xs):
    return sum(x.price for x in xs if x.marked) % 1 == 0


def decimal_divisor(xs):
    return sum(x.price for x in xs if x.marked) % 0.5 == 0


def priced_boxes(xs):
    return (sum(x.weight for x in xs if x.marked) + 4) // 5 * 2 <= 6


def rounds_up_by_negating(xs):
    return -(-sum(x.weight for x in xs if x.marked) // 4) <= 3


def calculates_with_rounded_totals(xs):
    return (
        10 - 2 * round(sum(x.price for x in xs if x.marked)) / 4 >= 9
        and 1 + int(sum(x.value for x in xs if x.marked) / 3) != 2
    )


def names_its_arguments(xs):
    thirds = sum(round(x.weight / 3, ndigits=1) for x in xs if x.marked)
    return round(thirds / 7, ndigits=1) <= 0.4 and all(
        int(x.team, base=36) == 10 for x in xs[:2] if x.marked
    )


def at_least_half(xs):
    return sum(x.marked for x in xs if x.team == "a") >= sum(x.marked for x in xs) // 2


def truncated_equals_count(xs):
    return int(sum(x.value for x in xs if x.marked) / 4) + 1 == sum(x.marked for x in xs)


def ceiling_below_count(xs):
    return math.ceil(sum(x.value for x in xs if x.marked) / 4) < sum(x.marked for x in xs)


def nearly_one(xs):
    return math.isclose(sum(x.price for x in xs if x.marked), 1.0)


def short_span(xs):
    c = [i for i, x in enumerate(xs) if x.marked]
    return not c or c[-1] - c[0] < 4


def short_span_as_a_loop(xs):
    first = last = None
    for i, x in enumerate(xs):
        if x.marked:
            if first is None:
                first = i
            last = i
    return first is None or last - first < 4


def one_block(xs):
    c = [i for i, x in enumerate(xs) if x.marked]
    return not c or c[-1] - c[0] + 1 == len(c)


def discounted(xs):
    return 0 if not xs else xs[0].value * xs[0].marked + 0.9 * discounted(xs[1:])


def holding_cost(xs):
    s = c = 0
    for x in xs:
        s += x.weight * x.marked - 2
        c += s
    return c


def streak_bonus(xs):
    t = s = 0
    for x in xs:
        s = s + 1 if x.marked else 0
        t += x.value * min(s, 3)
    return t


def discounted_by_depth(t):
    return t.item.value * t.item.marked + 0.9 * sum(discounted_by_depth(c) for c in t.children)


def flow(t):
    return weight_of(t) + sum(flow(c) for c in t.children)


def forgiving(xs):
    for x in xs:
        try:
            yield x
        except TypeError:
            pass


def weight_of(t):
    return (t.item.weight if t.item.marked else 0) + sum(weight_of(c) for c in t.children)


def catches_among_children(t):
    try:
        _caps = [c.item.cap + 1 for c in t.children if c.item.marked]
    except TypeError:
        return False
    return all(catches_among_children(c) for c in t.children)


def within_budget_on_each_path(t, left=60):
    if t.item.marked:
        left -= t.item.weight
    if left < 0:
        return False
    for c in t.children:
        if not within_budget_on_each_path(c, left):
            return False
    return True


def fails_on_one_total(xs):
    return (
        sum(x.value for x in xs if x.marked)
        + {True: 0}[sum(x.weight for x in xs if x.marked) != 17]
    )


def changes_what_a_list_holds(xs):
    cell = [1]
    c = [cell for x in xs if x.marked]
    cell[0] = 3
    return sum(r[0] for r in c) <= 7


def reads_a_view_of_a_dict(xs):
    d = {"a": 0}
    v = d.values()
    d["a"] = sum(x.marked for x in xs)
    return sum(v) <= 2


def unzips_the_chosen(xs):
    c = [(x.weight, x.value) for x in xs if x.marked]
    if not c:
        return True
    w, v = zip(*c)
    return sum(w) <= 15 and sum(v) >= 3


def unzips_ragged_rows(xs):
    return len(list(zip(*[(1, 2, 3)[: 1 + x.weight % 3] for x in xs if x.marked]))) != 2


def compares_an_unzipped_column(xs):
    return list(zip(*[(x.marked, 1) for x in xs[:2]]))[0] != (True, False)


def unzips_results(t):
    def go(n):
        if not n.children:
            return n.item.marked, True
        ms, oks = zip(*map(go, n.children))
        return n.item.marked, all(oks) and (not any(ms) or n.item.marked)

    return go(t)[1]


CORNERS = [
    unzips_ragged_rows,
    compares_an_unzipped_column,
    changes_what_a_list_holds,
    reads_a_view_of_a_dict,
    compares_a_tuple,
    looks_up_a_tuple,
    asks_for_the_type,
    extends_a_tuple,
    catches_from_a_list,
    catches_from_an_unread_list,
    catches_from_a_maximum,
    raises_while_a_generator_waits,
    catches_an_empty_mean,
    binds_late_in_a_list,
    changes_each_element,
    appends_to_each_element,
    changes_one_element,
    changes_appended_elements,
    compares_a_quotient_with_decimals,
]
LONG_RULES = [
    unzips_the_chosen,
    chosen_as_a_tuple,
    negative_divisor,
    whole_total,
    decimal_divisor,
    priced_boxes,
    rounds_up_by_negating,
    calculates_with_rounded_totals,
    names_its_arguments,
    at_least_half,
    truncated_equals_count,
    ceiling_below_count,
    nearly_one,
    short_span,
    short_span_as_a_loop,
    one_block,
]
LONG_OBJECTIVES = [discounted, holding_cost, streak_bonus]
TREE_OBJECTIVES = [discounted_by_depth, flow]


def check_sample(function, structure, objective=False):
    derive = derive_objective if objective else derive_rule
    automaton = derive(function, structure, Marks(), Budget())
    for density in (0.005, 0.02, 0.5):
        marking = (np.random.default_rng(1).random(len(structure)) < density).astype(np.int64)
        expected = run_plainly(function, structure, Marks(), marking, objective=objective)
        verdict, value = replay(automaton, structure, Marks(), marking)
        assert value == to_fraction(expected) if objective else verdict == bool(expected)


@pytest.mark.parametrize("function", CORNERS + LONG_RULES + LONG_OBJECTIVES)
def test_every_marking_of_a_short_list(function):
    for size, seed in [(3, 5), (6, 1)]:
        check(function, a_list(size, seed), objective=function in LONG_OBJECTIVES)


@pytest.mark.parametrize("function", LONG_RULES + LONG_OBJECTIVES)
def test_a_long_list(function):
    check_sample(function, a_list(250), function in LONG_OBJECTIVES)


@pytest.mark.parametrize(
    "function",
    [*TREE_OBJECTIVES, unzips_results, catches_among_children, within_budget_on_each_path],
)
def test_trees(function):
    check(function, a_tree(6, 1, roots=2), objective=function in TREE_OBJECTIVES)
    check_sample(function, a_tree(200), function in TREE_OBJECTIVES)


def test_the_engines_search_for_a_selection_that_raises():
    with pytest.raises(RuleError, match="raises KeyError"):
        table_function(fails_on_one_total, a_list(300), Marks(), Budget(), is_objective=True)
    even = as_structure([{"weight": 2 * each, "value": 1} for each in range(300)])
    assert table_function(fails_on_one_total, even, Marks(), Budget(), is_objective=True).value


def test_a_search_that_settles_nothing_is_a_refusal(monkeypatch):
    monkeypatch.setattr(possible, "is_possible", lambda *_: None)
    with pytest.raises(RuleError, match="may raise KeyError"):
        table_function(fails_on_one_total, a_list(300), Marks(), Budget(), is_objective=True)


def test_a_reversed_range_is_an_iterator():
    def reads_twice(xs):
        rows = reversed(range(len(xs)))
        return sum(xs[row].marked for row in rows) + sum(xs[row].marked for row in rows) <= 3

    with pytest.raises(RuleError, match="read before"):
        check(reads_twice, a_list(3))


def test_powers_of_a_float_stay_floats():
    value = derive_objective(discounted, a_list(60), Marks(), Budget()).value
    assert value.kind is NumberKind.FLOAT
