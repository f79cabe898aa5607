"""Objectives that lean on Python's finer points. A trace must agree with Python, or be refused."""

import bisect
import functools
import heapq
import itertools
import math
import operator
import statistics
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest

import knapfold as kf
from knapfold.structures.structure import as_structure
from tests.derive.harness import a_term, a_tree, records
from tests.derive.tree_rules import Many, Pair, Tip
from tests.steps.oracle import agrees, is_refused

MORE = {
    "code": ["7", "12", "7", "0", "12"],
    "version": ["1.1", "1.10", "2", "1.1", "02"],
    "cost": [Decimal(each) for each in ("1.50", "2.25", "0.10", "3", "1.50")],
    "day": [date(2024, 2, 26) + timedelta(days=each) for each in (0, 1, 3, 4, 9)],
    "time": [datetime(2024, 1, 1, 22) + timedelta(minutes=50 * each) for each in range(5)],
}
ROWS = [row | {x: y[at] for x, y in MORE.items()} for at, row in enumerate(records(5, 2))]
LIST, FOREST, TERM = as_structure(ROWS), a_tree(6, 2, roots=2), a_term(6, 2)
AGREEING, REFUSED, RAISING = [], [], []


def case(table, structure=LIST, labels=(False, True)):
    def register(function):
        table.append(pytest.param(function, structure, labels, id=function.__name__))
        return function

    return register


must_agree, must_be_refused, must_raise = case(AGREEING), case(REFUSED), case(RAISING)


def load(xs):
    """It has too many values to be tabulated."""
    return sum(10 * x.weight + x.id for x in xs if x.marked)


def number(digits):
    return functools.reduce(lambda total, digit: 7 * total + digit, digits, 1)


class Mode(IntEnum):
    OFF = 0
    ON = 1
    HOT = 5


class Point(NamedTuple):
    x: int
    y: int = 0

    def shifted(self, by):
        return self._replace(x=self.x + by)


@dataclass(frozen=True)
class Frozen:
    level: int


@dataclass
class Tank:
    level: int = 0
    log: list = field(default_factory=list)

    def fill(self, amount):
        if self.level + amount > 9:
            self.level = 1
            return
        self.level += amount
        self.log.append(amount)


class Machine:
    is_warm = False

    def __init__(self, size=1):
        self.size = size

    @functools.cached_property
    def is_large(self):
        return self.size > 3


class Press(Machine):
    def __init__(self, size):
        super().__init__(size + 1)


class Money:
    def __init__(self, cents):
        self.cents = cents

    def __eq__(self, other):
        return self.cents == other.cents

    def __iter__(self):
        yield self.cents


# Objects


@must_agree
def an_attribute_hides_that_of_the_class_on_some_paths(xs):
    machine, total = Machine(), 0
    for x in xs:
        total += x.value * machine.is_warm
        if x.marked:
            machine.is_warm = True
    return total


@must_be_refused
def a_cached_property(xs):
    return 1 if Machine(load(xs)).is_large else 0


@must_agree
def an_own_equality(xs):
    return Money(load(xs)) == Money(0)


@must_agree
def an_own_iterator(xs):
    return sum(Money(load(xs)))


@must_be_refused
def a_call_of_super(xs):
    return Press(load(xs)).size


@must_agree
def a_namespace(xs):
    state = SimpleNamespace(run=0, best=0)
    for x in xs:
        state.run = state.run + x.weight if x.marked else 0
        state.best = max(state.best, state.run)
    return state.best


@must_agree
def one_of_two_objects_is_changed(xs):
    one, other = Tank(), Tank(2)
    for x in xs:
        (one if x.marked else other).fill(x.weight)
    return number([one.level, other.level, *map(number, (one.log, other.log))])


@must_agree
def an_object_is_kept_before_an_early_return(xs):
    tanks = []

    def add(x):
        tanks.append(tank := Tank())
        if x.marked:
            tank.level = x.weight
            return
        tank.level = 1

    for x in xs:
        add(x)
    return number(tank.level for tank in tanks)


@must_agree
def one_of_two_new_objects_is_returned_early(xs):
    def make(x, y):
        one, other = Tank(1), Tank(2)
        if x.marked:
            one.level = 5
            return one if y.marked else other
        return other

    return make(*xs[:2]).level


@must_agree
def records_are_replaced(xs):
    point, frozen = Point(0), Frozen(1)
    for x in xs:
        if x.marked:
            point, frozen = point.shifted(frozen.level), replace(frozen, level=x.weight)
    return point.x + point._asdict()["x"]


@must_be_refused
def the_identity_of_a_merged_record(xs):
    best = first = Frozen(0)
    for x in xs:
        best = Frozen(x.weight) if x.marked else best
    return best is first


@must_be_refused
def the_identity_of_a_merged_tuple(xs):
    best = first = (0, 0)
    for x in xs:
        best = (x.weight, x.id) if x.marked else best
    return best is first


# Closures and variables


@must_be_refused
def a_closure_outlives_an_early_return(xs):
    def pricing(x):
        rate = 1
        if x.marked:
            rate = 3
            return lambda: rate
        return lambda: rate

    return sum(pricing(x)() for x in xs)


@must_be_refused
def a_closure_outlives_a_generator_that_is_left_early(xs):
    def prices():
        for x in xs:
            yield x.marked, lambda: x.weight  # noqa: B023

    return next((price for is_marked, price in prices() if is_marked), lambda: 0)()


@must_agree
def a_closure_counts(xs):
    def counter():
        count = 0

        def bump(by=1):
            nonlocal count
            count += by
            return count

        return bump

    bump = counter()
    return number(bump(x.weight) if x.marked else bump() for x in xs)


def _remembering():
    calls = 0

    def remembers_earlier_calls(xs):
        def bump():
            nonlocal calls
            calls = 1

        bump()
        return calls + load(xs)

    return remembers_earlier_calls


must_be_refused(_remembering())


@must_agree
def late_binding_and_a_walrus(xs):
    rate, total = 1, 0
    costs = (rate * x.weight for x in xs)
    sums = [total := total + x.weight for x in xs if x.marked]
    for x in xs:
        rate += x.marked
    return sum(costs) + total + len(sums)


@must_raise
def a_variable_may_be_unbound(xs):
    for x in xs:
        if x.marked:
            last = x.weight
    return last


@must_raise
def a_variable_of_an_outer_function_may_be_unbound(xs):
    def read():
        return last

    if xs[0].marked:
        last = 1
    return read()


@must_agree
def a_variable_is_bound_whenever_it_is_read(xs):
    is_seen, total = False, 0
    for x in xs:
        if x.marked:
            if is_seen:
                total += x.at - last  # noqa: F821
            is_seen, last = True, x.at  # noqa: F841
    return total


@must_agree
def imports_and_keywords(xs):
    from math import floor as down

    def cost(amount, *, rate, fee=0):
        return down(amount * rate) + fee

    return cost(load(xs), **{"rate": 0.3}, fee=xs[0].marked)


# Containers


@must_agree
def the_methods_of_a_tuple(xs):
    window, total = (False, False, False), 0
    for x in xs:
        window = (*window[1:], x.marked)
        total = 3 * total + window.count(True) + (*window, True).index(True)
    return total


@must_agree
def items_are_looked_for(xs):
    seen = {x for x in xs[:2] if x.marked}
    rank = {x: x.weight for x in xs[:2]}
    return (xs[0] in seen) + 2 * xs[:3].index(xs[2]) + rank[xs[1]] + (xs[:2] == xs[:2])


@must_agree
def an_item_comes_back_from_a_library(xs):
    return sum(x is xs[1] for x in itertools.chain.from_iterable([xs[:2], xs[1:3]]))


@must_agree
def slices_of_text_and_arrays(xs):
    count = sum(x.marked for x in xs)
    return len("abcdefg"[:count]) + int(np.arange(18).reshape(6, 3)[count:, 1].sum())


@must_agree
def a_list_is_made_in_a_branch_and_kept(xs):
    batch, batches = [], []
    for x in xs:
        batch.append(x.weight)
        if x.marked:
            batches.append(batch)
            batch = []
    return number(map(sum, batches)) + len(batch)


@must_agree
def changes_before_every_kind_of_exit(xs):
    slots, log = 2 * [0], []
    for x in xs:
        slots[0] += 1
        if not x.marked:
            continue
        for at in range(2):
            slots[at] += x.weight
            if slots[at] > 9:
                break
            log.append(at)
        else:
            log.append(5)
        if slots[1] > 4:
            break
    return number(slots + log)


@must_agree
def a_copy_of_a_dict_shares_its_lists(xs):
    teams = {"a": [], "b": [], "c": []}
    copy = teams.copy()
    for x in xs:
        if x.marked:
            teams[x.team].append(x.weight)
    return number(map(sum, copy.values()))


@must_agree
def a_view_of_a_dict_is_live(xs):
    stock = {"a": 0, "b": 0, "c": 0}
    levels = stock.values()
    for x in xs:
        stock[x.team] += x.marked
    for team, level in stock.items():
        stock[{"a": "b", "b": "c", "c": "a"}[team]] += level + 1
    return number(levels) + len(levels) + (2 in levels)


@must_agree
def the_keys_of_a_dict_as_a_set(xs):
    return {"a": load(xs)}.keys() == {"a"}


@must_agree
def a_dict_that_was_chosen_is_copied(xs):
    return Counter({"ab": 3} if xs[0].marked else {"ab": 4})["ab"]


@must_agree
def counts_whose_keys_hang_on_marks(xs):
    counts, loads = Counter(x.team for x in xs if x.marked), defaultdict(int)
    for x in xs:
        if x.marked:
            loads[x.team] += x.weight
    spread = max(loads.values(), default=0) - min(loads.values(), default=0)
    is_even = all(count <= 1 for count in counts.values())
    return number([spread, sum(counts.values()), len(counts), is_even, bool(loads), "a" in loads])


@must_be_refused
def the_order_of_keys_that_hang_on_marks(xs):
    return number(Counter(x.team for x in xs if x.marked).values())


@must_be_refused
def the_first_of_the_commonest_keys(xs):
    counts = Counter(x.team for x in xs if x.marked)
    return max(counts, key=counts.get, default="") == "a"


@must_be_refused
def a_fold_in_disguise_over_keys_that_hang_on_marks(xs):
    counts, total = Counter(x.team for x in xs if x.marked), 0
    return sum(total := 2 * total + count for count in counts.values())


@must_agree
def lists_under_keys_that_hang_on_marks(xs):
    teams, quota = defaultdict(list), {"a": 1, "b": 2, "c": 1}
    for x in xs:
        if x.marked:
            teams[x.team].append(x.weight)
    fits = all(len(members) <= quota[team] for team, members in teams.items())
    return fits + 2 * max((sum(members) for members in teams.values()), default=0)


@must_be_refused
def a_search_of_such_keys_leaves_a_mark(xs):
    counts, asked = Counter(x.team for x in xs if x.marked), defaultdict(int)
    return any(asked[team] == 0 for team in counts) + 2 * ("a" in asked)


@must_agree
def a_default_comes_back_from_a_library(xs):
    own = [0]
    found = MORE.get("none", own)
    own[0] = load(xs)
    return found[0]


@must_agree
def a_deque_and_a_set(xs):
    recent, teams, total = deque(maxlen=2), set(), 0
    for x in xs:
        if x.marked:
            recent.append(x.weight)
            teams.add(x.team)
        elif recent:
            total += recent.popleft()
            teams.discard(x.team)
        total = 2 * total + sum(recent) + len(teams)
    return total


@must_be_refused
def the_limit_of_a_deque_hangs_on_marks(xs):
    return len(deque([1, 2, 3], maxlen=1 + xs[0].marked + xs[1].marked))


@must_agree
def branches_give_values_with_no_common_form(xs):
    return ([1] if xs[0].marked else math.sqrt(load(xs))) == [1]


@must_agree
def values_with_no_common_form_are_never_read(xs):
    _unused = [1]
    if xs[0].marked:
        _unused = math.sqrt(load(xs))
    return load(xs)


@must_agree
def a_heap(xs):
    heap = [1, 2, 3]
    return sum(heapq.heapreplace(heap, x.weight) for x in xs if x.marked)


@must_agree
def a_library_hands_back_the_lists_that_it_was_given(xs):
    rows = [[0], [0]]
    first = heapq.nsmallest(1, rows)[0]
    rows[0][0] = load(xs)
    return first[0]


# Iterators


@must_be_refused
def a_list_is_assigned_to_under_zip_and_reversed(xs):
    levels = [x.weight * x.marked for x in xs]
    for at, (before, here) in enumerate(zip(levels, levels, strict=True)):
        levels[(at + 1) % 5] += before + here
    for at, level in enumerate(reversed(levels)):
        levels[3 - at] += level
    return number(levels)


@must_be_refused
def a_generator_under_zip_reads_what_the_loop_changes(xs):
    level = 0
    for x, cost in zip(xs, (level + 1 for _ in xs), strict=True):
        level += cost * x.marked
    return level


@must_be_refused
def a_generator_with_an_effect_is_read_in_part(xs):
    def weights():
        for x in xs:
            log.append(x.marked)
            yield x.weight

    log = []
    return sum(itertools.islice(weights(), 2)) + sum(log)


@must_be_refused
def a_generator_would_raise_after_what_is_read(xs):
    return sum(itertools.islice((6 // (3 - x.id * x.marked) for x in xs), 2))


@must_agree
def a_lazy_library_reads_what_the_loop_changes(xs):
    levels = [1, 1, 1]
    for at, level in enumerate(itertools.dropwhile(operator.not_, levels)):
        levels[(at + 1) % 3] += level * xs[at].marked
    return number(levels)


@must_be_refused
def the_key_of_groupby_reads_what_the_loop_changes(xs):
    limit = total = 0
    for is_over, _ in itertools.groupby(xs, lambda x: x.weight * x.marked > limit):  # noqa: B023
        limit, total = limit + 3, 2 * total + is_over
    return total


@must_agree
def objects_are_changed_under_zip(xs):
    tanks = [Tank(), Tank(3)]
    for tank, (x, y) in zip(tanks, zip(xs, reversed(xs), strict=True), strict=False):
        tank.fill(x.weight * x.marked + y.marked)
    return number(tank.level for tank in tanks)


@must_agree
def generators_under_zip(xs):
    sums, out = itertools.accumulate((x.weight * x.marked for x in xs), lambda a, b: a + b), []
    for total, mark in zip(sums, (x.marked for x in xs), strict=True):
        out.append(total * mark)
    return number(out)


@must_be_refused
def next_twice(xs):
    chosen = (x.weight for x in xs if x.marked)
    return next(chosen, 0) - next(chosen, 0)


@must_be_refused
def what_a_generator_returns(xs):
    def inner():
        yield 1
        return load(xs)

    def outer():
        yield (yield from inner()) or 0

    return sum(outer())


@must_agree
def an_endless_iterator_is_given_to_a_library(xs):
    return sum(itertools.compress(itertools.count(), [x.marked for x in xs]))


@must_raise
def zip_finds_unequal_lengths_on_some_paths(xs):
    return sum(a * b for a, b in zip([1, 2], [3], strict=True)) if xs[0].marked else 0


@must_agree
def a_dotted_getter(xs):
    return sum(map(operator.attrgetter("day.day"), filter(operator.attrgetter("marked"), xs)))


# Kinds of value


def last_of(xs, name, last=None):
    for x in xs:
        if x.marked:
            last = x[name]
    return last


@must_be_refused
def digits_are_compared_with_text(xs):
    return last_of(xs, "code") == "12"


@must_be_refused
def digits_are_a_key(xs):
    return {"7": 1, "12": 2}.get(last_of(xs, "code"), 0)


@must_be_refused
def digits_are_true_even_if_zero(xs):
    return 1 if last_of(xs, "code") else 0


@must_be_refused
def one_number_is_spelled_in_two_ways(xs):
    return last_of(xs, "version") == xs[0].version


@must_agree
def digits_are_numbers(xs):
    last = last_of(xs, "code", 1)
    return last * 2 + (last == xs[1].code) + (last > 8) + 84 // (last + 1) + last % 5


@must_be_refused
def the_text_of_an_int_or_a_float(xs):
    return len(str(sum(x.price for x in xs if x.marked)))


@must_be_refused
def the_text_of_a_decimal(xs):
    return len(f"{last_of(xs, 'cost', Decimal(0))}")


@must_be_refused
def an_index_that_is_a_float_on_other_paths(xs):
    at = 0.5
    for x in xs:
        at = x.id if x.marked else at
    return at if at == 0.5 else [3, 1, 4, 1, 5][at]


@must_agree
def members_of_an_integer_enum(xs):
    mode, total = Mode.OFF, 0
    for x in xs:
        if x.marked:
            mode = Mode.HOT if mode is Mode.ON else Mode.ON
        total = 2 * total + mode.value + len(mode.name) + mode
    return total


@must_agree
def the_greatest_truth_and_the_greatest_member(xs):
    mode = max(Mode.HOT if xs[0].marked else Mode.OFF, Mode.ON if xs[1].marked else Mode.OFF)
    return len(mode.name) + 2 * (max(x.marked for x in xs) is True)


@must_agree
def a_float_goes_from_library_to_library(xs):
    return np.log(1 + math.floor(4 * math.sqrt(load(xs))) / 4) + np.log(
        1 + round(math.sqrt(load(xs)), 2)
    )


@must_agree
def numpy_truth_values(xs):
    is_heavy, flag = np.array([x.weight for x in xs]) > 3, np.False_
    for x in xs:
        if x.marked:
            flag = is_heavy[x.id]
    return 1 if ~flag else 0


@must_agree
def a_guard_keeps_a_call_from_raising(xs):
    total, count = load(xs), sum(x.marked for x in xs)
    is_high = count > 0 and total / count > 40
    is_low = total == 0 or math.log(total) < 4
    return is_high + 2 * is_low + (round(total / count) if count else 9)


@must_agree
def a_guard_in_a_condition(xs):
    total, count = load(xs), sum(x.marked for x in xs)
    is_high = 1 if count > 0 and total / count > 40 else 0
    return is_high + (2 if count == 0 or 1 + total / count < 30 else 0)


@must_agree
def a_guarded_result_is_passed_on(xs):
    total = load(xs)
    mean = (1000 / total, 1) if total else None
    return len(repr([mean is None, (mean, 1) == (None, 1)]))


@must_agree
def infinities(xs):
    least, most = math.inf, -math.inf
    for x in xs:
        if x.marked:
            least, most = min(least, x.weight), max(most, x.price)
    return max(most - least, -20) + (least == math.inf) + (least < math.nan)


@must_agree
def negative_and_huge_numbers(xs):
    level = -7
    for x in xs:
        level = level * -(10**7) // x.weight - 1 if x.marked else level % -(10**20) + x.value
    return level % 1009 + int(level / 3) % 7 + round(Fraction(level, 2)) % 5 + (level >> 3) % 3


@must_agree
def dates_that_may_be_none(xs):
    day, time = last_of(xs, "day"), last_of(xs, "time")
    if day is None:
        return 0
    return (day - timedelta(days=1)).day + (time - timedelta(hours=1)).hour + (xs[4].day - day).days


@must_agree
def text_and_libraries(xs):
    word = ""
    for x in xs:
        word += x.team if x.marked else "-"
    middle = statistics.median([x.weight * x.marked for x in xs])
    return word.count("--") + middle + bisect.bisect([50, 100, 200], load(xs))


@must_agree
def an_array_of_marks(xs):
    return int(np.array([x.marked for x in xs]) @ np.array([x.weight for x in xs]))


@must_raise
def a_key_is_missing_on_some_paths(xs):
    return {x.team: 1 for x in xs if x.marked}["a"]


@must_raise
def a_division_by_the_count(xs):
    return load(xs) / sum(x.marked for x in xs)


# Other structures and marks


@case(AGREEING, as_structure(ROWS[:4]), ("idle", "buy", "sell"))
def labels_and_early_exits(xs):
    held, total = [], Counter()
    for x in xs:
        if x.mark == "idle":
            continue
        if len(held) > 1:
            break
        if x.mark == "buy":
            held.append(x.weight)
        total[x.mark] += x.value
    return number(held) + total["buy"] - 2 * total["sell"]


@case(AGREEING, FOREST)
def a_walk_with_shared_state(tree):
    log, depths = [], defaultdict(int)

    def walk(node, depth):
        if not node.item.marked:
            return 0
        log.append(node.item.weight)
        depths[depth] += 1
        return 1 + max((walk(child, depth + 1) for child in node.children), default=0)

    return walk(tree, 0) + number(log) + depths[1]


@case(AGREEING, TERM)
def a_generator_over_a_term(term):
    def chosen(term):
        match term:
            case Tip(item) | Pair(item, _, _) | Many(item, _, _) if not item.marked:
                return
            case Pair(item, left, right):
                parts = [left, right]
            case Many(item, first, others):
                parts = [first, *others]
            case Tip(item):
                parts = []
        yield item.weight
        for part in filter(None, parts):
            yield from chosen(part)

    return number(chosen(term))


@pytest.mark.parametrize(("function", "structure", "labels"), AGREEING)
def test_the_trace_agrees_with_python(function, structure, labels):
    agrees(function, structure, True, labels)


@pytest.mark.parametrize(("function", "structure", "labels"), REFUSED)
def test_what_has_no_sound_trace_is_refused(function, structure, labels):
    assert is_refused(function, structure, True, labels)


@pytest.mark.parametrize(("function", "structure", "labels"), RAISING)
def test_an_exception_on_some_selections_is_reported(function, structure, labels, traced):
    with pytest.raises(kf.RuleError, match="on some selection"):
        list(kf.Problem(structure, maximize=function).ranked())


def test_quantities_are_traced_up_to_what_each_item_has(traced):
    def value(xs):
        rates = [[4], [0, 5, 1], [2, 7]]
        return number(rates[at][x.mark] for at, x in enumerate(xs))

    rows = [{"stock": 0}, {"stock": 2}, {"stock": 1}]
    expected = sorted(number([4, y, z]) for y in (0, 5, 1) for z in (2, 7))
    problem = kf.Problem(rows, minimize=value, quantity="stock")
    assert [each.value for each in problem.ranked()] == expected


def test_an_infinity_from_a_library_is_not_blamed_on_the_function(traced):
    def value(xs):
        return min(1 + np.where(math.sqrt(load(xs)) > 10, math.inf, 0).item(), 5)

    with pytest.raises(kf.RuleError, match="cannot be traced"):
        kf.Problem(LIST, maximize=value).solve()
