"""A loop or a recursion that is translated once means what Python says, turn by turn."""

import itertools
import math
import random
from collections import Counter, defaultdict, deque
from dataclasses import dataclass
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.derive.tracing import repeating
from knapfold.derive.tracing.recordings import Translation
from knapfold.structures.structure import as_structure
from tests.steps import oracle
from tests.steps.forcing import always_translating

SIZE = 14
RATES = {"a": 3, "b": 5, "c": 7}


def rows(size=SIZE):
    draw = random.Random(size)
    return [
        {
            "id": at,
            "up": draw.randrange(max(at - 4, 0), at) if at else None,
            "v": draw.randint(-9, 9),
            "w": draw.randint(0, 5),
            "share": draw.randint(1, 9) / 4,
            "mixed": draw.choice([1, 2, 2.5]),
            "cost": Decimal(draw.randint(10, 99)) / 10,
            "kind": draw.choice("abc"),
            "name": f"item {at}",
            "code": "07",
            "limit": draw.choice([None, draw.randint(0, 30)]),
            "day": date(2025, 1, 1) + timedelta(days=at // 3),
            "noon": datetime(2025, 1, 1, 12 + at % 3, tzinfo=timezone(timedelta(hours=at % 3))),
        }
        for at in range(size)
    ]


def clamps_a_level(xs):
    level, total = 4, 0
    for x in xs:
        level = min(9, level + x.w) if x.marked else max(0, level - x.share)
        total += level * x.v
    return total


def leaves_by_break(xs):
    level, last = 0, None
    for at, x in enumerate(xs, 3):
        level += x.w * x.marked
        if level > 9:
            last = at
            break
    else:
        level = -level
    return level + 100 * (last or 0)


def returns_in_two_places(xs):
    level = 0
    for x in xs:
        level += x.v * x.marked
        if level > 12:
            return x.w
        if not x.marked:
            continue
        if level < -9:
            return level * x.share
    return 77


def leaves_by_the_data_alone(xs):
    total = 0
    for x in xs:
        if x.id > 9:
            break
        total = max(total + x.v, 0) if x.marked else total
    return total + x.id


def changes_its_callers_dict_and_returns(xs):
    def fill(state):
        for x in xs:
            state["level"] += x.w * x.marked
            if state["level"] > 11:
                state["over"] = x.v
                return 1
        return 0

    state = {"level": 0, "over": 0}
    return fill(state) + 10 * state["level"] + 1000 * state["over"]


def looks_back_and_ahead(xs):
    return sum(
        xs[at - 1].v * xs[at].marked + sum(y.w for y in xs[at : at + 3] if y.marked) ** 2
        for at in range(1, len(xs) - 2)
    )


def wraps_round(xs):
    return sum(xs[at - 5].marked * xs[at].v for at in range(len(xs)))


def takes_pairs(xs):
    return sum(a.v * b.w for a, b in itertools.pairwise(xs) if a.marked != b.marked) + all(
        a.marked or b.marked for a, b in zip(xs, xs[2:], strict=False)
    )


def takes_the_chosen_two_by_two(xs):
    chosen = [x for x in xs if x.marked]
    return sum(a.w < b.w for a, b in itertools.combinations(chosen, 2))


def remembers_an_item(xs):
    last, total = None, 0
    for x in xs:
        if x.marked:
            total += 0 if last is None else last.v * (x.day - last.day).days
            last = x
    return total


def calls_libraries_on_the_data(xs):
    total = 0
    for x in xs:
        if x.marked and x.day.isoweekday() < 6:
            total = max(total, math.isqrt(x.w) + len(x.name.upper()) + RATES[x.kind]) + 1
    return total


def divides_only_where_it_can(xs):
    total = 0
    for x in xs:
        if x.w:
            total += x.marked * Fraction(x.v, x.w)
        if x.limit is not None:
            total = min(total, x.limit)
    return total


def tallies_by_key(xs):
    hours, seen, counts = defaultdict(int), set(), Counter()
    for x in xs:
        hours[x.day] += x.w * x.marked
        if x.marked:
            counts[x.kind, x.w > 2] += 1
            seen.add(x.w)
    return sum(h * h for h in hours.values()) + 100 * len(seen) + 1000 * len(counts)


def reads_a_tally_by_key(xs):
    last, total = {}, 0
    for x in xs:
        if x.marked:
            total += x.id - last.get(x.kind, -5)
            last[x.kind] = x.id
    return total


def keeps_the_order_of_keys(xs):
    totals = {}
    for x in xs:
        totals[x.w] = totals.get(x.w, 0) + x.marked
    return sum(at * total for at, total in enumerate(totals.values()))


@dataclass
class Tank:
    level: int = 5
    mode: str = "idle"


def changes_an_object_and_a_deque(xs):
    tank, recent, total = Tank(), deque([0, 0], maxlen=2), 0
    for x in xs:
        tank.mode = "fill" if x.marked else "drain" if tank.level > 6 else tank.mode
        tank.level += {"idle": 0, "fill": x.w, "drain": -2}[tank.mode]
        recent.append(tank.level)
        total += max(recent)
    return total


def has_no_nearest_at_first(xs):
    nearest, total = math.inf, 0
    for x in xs:
        nearest = 0 if x.marked else nearest + x.w
        total += min(nearest, 7)
    return total


def goes_through_sums(xs):
    levels, peak, fall = list(itertools.accumulate(x.v * x.marked for x in xs)), 0, 0
    for level in levels:
        peak = max(peak, level)
        fall = max(fall, peak - level)
    return fall


def raises_a_tally_that_is_there(xs):
    peaks = dict.fromkeys("abc", 0)
    for x in xs:
        peaks[x.kind] = max(peaks[x.kind], x.w * x.marked)
    return sum(each * each for each in peaks.values())


def skips_a_key(xs):
    last = {}
    for x in xs:
        if (kind := x.kind) != "b":
            last[kind] = None if x.marked else x.w
    return sum(at * (each or 7) for at, each in enumerate(last.values()))


def tells_equal_times_apart(xs):
    return sum(x.noon.hour * x.marked for x in xs)


def calls_only_where_it_is_cheap(xs):
    total = 0
    for x in xs:
        size = x.w if x.id < 9 else 2**60
        if size < 9:
            total += x.marked * len("-" * size)
    return total


def leaves_an_object_with_its_caller(xs):
    def fill(site):
        site["tank"] = tank = Tank()
        for x in xs:
            tank.level += x.w * x.marked
            if tank.level > 16:
                return 1
        return 0

    return 100 * fill(site := {}) + site["tank"].level


def leaves_it_there_in_a_late_turn(xs):
    def fill(site):
        tank = Tank()
        for x in xs:
            tank.level += x.w * x.marked
            site["tank"] = tank if x.id > 4 else site["tank"]
            if tank.level > 22:
                return 1
        return 0

    return 100 * fill(site := {"tank": Tank()}) + site["tank"].level


def leaves_a_closure_with_its_caller(xs):
    def fill(site):
        level, site["gauge"] = 0, lambda: level
        for x in xs:
            level += x.w * x.marked
            if x.id == 9:
                return
            level += 1

    fill(site := {})
    return site["gauge"]()


def passes_up(t):
    below = max((passes_up(each) for each in t.children), default=0)
    return 0 if t.item.marked else below + t.item.w


def passes_down(t, distance=0, kind="a"):
    distance = 0 if t.item.marked else distance + t.item.w
    own = distance * (t.item.kind == kind)
    return own + sum(passes_down(each, distance, t.item.kind) for each in t.children)


def passes_a_pair(root):
    def nearest(t):
        near, total = 0 if t.item.marked else math.inf, 0
        for child in t.children:
            below, more = nearest(child)
            near, total = min(near, below + child.item.share), total + more
        return near, total + min(near, 5)

    return nearest(root)[1]


def reads_a_variable_that_changes(root):
    def cost(t):
        return min(cap, t.item.w * t.item.marked + sum(map(cost, t.children)))

    total = 0
    for cap in 2, 9:  # noqa: B007
        total = 10 * total + cost(root)
    return total


def weight(t):
    return t.item.w * t.item.marked + sum(weight(each) for each in t.children)


def calls_another_recursion(t):
    return weight(t) % 5 + sum(calls_another_recursion(x) for x in t.children if not x.item.marked)


# These cannot be translated once, or not all of their turns.


def takes_from_an_iterator(xs):
    numbers, total = iter(range(100)), 0
    for x in xs:
        total += x.marked * (next(numbers) if x.id % 5 == 4 else 1)
    return total


def appends_by_the_data(xs):
    late, total = [], 0
    for x in xs:
        total += x.marked * len(late)
        if x.id > 6:
            late.append(x.w)
    return total + late[1]


def changes_the_list_that_it_reads(xs):
    levels = [x.w for x in xs]
    total = 0
    for at, level in enumerate(levels):
        total += level * xs[at].marked
        if at == 7:
            levels[9] = 100
    return total


def has_two_keys(xs):
    totals = defaultdict(int)
    for x in xs:
        totals[x.w] += x.marked
        totals[x.v] += totals[x.w]
    return sum(totals.values())


def counts_the_keys_on_the_way(xs):
    seen, total = set(), 0
    for x in xs:
        if x.marked:
            seen.add(x.kind)
        total += len(seen)
    return total


def keeps_the_type_of_a_cell(xs):
    total = 0
    for x in xs:
        total, last = total + x.marked * len(repr(x.mixed)), x.cost
    return total + len(last.as_tuple().digits)


def keeps_the_type_of_a_constant(xs):
    rate, total = Decimal("1.50"), 0
    for x in xs:
        rate = Decimal("2.50") if x.id > 6 else rate
        total += rate * x.marked
    return total + len(str(rate))


def picks_among_its_variables(xs):
    level, total = 0, 0
    for x in xs:
        level = min(level + x.marked, 3)
        total += [level, x.v, 2][x.w % 3] + sum((level, 1, x.w, 5)[x.id % 2 : x.id % 2 + 2])
    return total


def picks_among_its_fields(xs):
    return sum((x.v, x.w)[at % 2] * x.marked for at, x in enumerate(xs))


def leaves_a_tally_with_its_caller(xs):
    def fill(site):
        site["loads"] = loads = Counter()
        for x in xs:
            loads[x.kind] += x.w * x.marked
            if loads[x.kind] > 7:
                return 1
        return 0

    return 100 * fill(site := {}) + site["loads"].total()


def reads_what_it_has_yet_to_bind(xs):
    total = 0
    for x in (each for each in xs if each.id):
        total += x.marked and last is None  # noqa: F821
        last = x.w  # noqa: F841
    return total


def raises_late(xs):
    total = 0
    for x in xs:
        total += 12 // (x.id - 9) if x.marked else 0
    return total


def looks_at_grandchildren(t):
    own = sum(y.item.marked for x in t.children for y in x.children) * t.item.v
    return own + sum(map(looks_at_grandchildren, t.children))


def picks_among_results(t):
    below = sum(map(picks_among_results, t.children))
    return (below, 2 * below, 0)[t.item.id % 3] + t.item.marked


def takes_any_number_of_trees(root):
    def weight(*trees):
        return sum(t.item.w * t.item.marked + weight(*t.children) for t in trees)

    return weight(root)


def hands_digits_down_and_up(root):
    def echo(t, code):
        return echo(t.children[0], code) if t.children else code

    return (echo(root, root.item.code) == "07") + root.item.marked


def asks_for_the_root(root):
    def visit(t):
        return t.item.marked * (5 if t is root.children[0] else 1) + sum(map(visit, t.children))

    return visit(root)


def counts_its_calls(root):
    calls = 0

    def visit(t):
        nonlocal calls
        calls += 1
        return calls * t.item.marked + sum(visit(each) for each in t.children)

    return visit(root)


FUNCTIONS = [x for x in list(vars().values()) if getattr(x, "__module__", "") == __name__]
FUNCTIONS = [x for x in FUNCTIONS if x not in (rows, Tank)]
TRANSLATED = FUNCTIONS[: FUNCTIONS.index(takes_from_an_iterator)]


def structure_for(function, size=SIZE):
    is_tree = function.__code__.co_varnames[0] != "xs"
    return as_structure(kf.Tree.from_parents(rows(size), parent="up") if is_tree else rows(size))


@pytest.fixture
def repeats(monkeypatch):
    """One entry for each time that a translation is repeated."""
    found, finish = [], Translation.finish
    monkeypatch.setattr(Translation, "finish", lambda *x: found.append(1) or finish(*x))
    with always_translating():
        yield found


@pytest.mark.parametrize("function", TRANSLATED)
def test_a_translation_is_repeated_and_gives_what_python_does(function, repeats):
    oracle.replays(function, structure_for(function), (False, True))
    assert len(repeats) >= SIZE // 2


@pytest.mark.parametrize("function", FUNCTIONS[len(TRANSLATED) :])
def test_what_a_translation_cannot_hold_is_traced(function, repeats):
    assert oracle.never_differs(function, structure_for(function)) > 3


def test_a_range_that_is_all_but_endless_is_not_listed(repeats):
    def halves(xs):
        total = 2**10
        for at in range(10**15):
            if at == len(xs):
                return total
            total //= 1 + xs[at].marked

    assert oracle.never_differs(halves, structure_for(halves)) > 3


def test_a_loop_that_is_soon_left_is_not_translated_again_and_again(repeats, monkeypatch):
    def waits(xs):
        total = []
        for x in xs:
            for at in range(50):
                if at == 2:
                    break
            total.append(at * x.marked)
        return sum(total)

    monkeypatch.setattr(repeating, "FEWEST_TURNS", 24)
    oracle.replays(waits, structure_for(waits), (False, True), draws=2)
    assert len(repeats) == 2


def test_a_long_loop_is_translated_unasked(monkeypatch):
    found, finish = [], Translation.finish
    monkeypatch.setattr(Translation, "finish", lambda *x: found.append(1) or finish(*x))
    oracle.replays(clamps_a_level, structure_for(clamps_a_level, 100), (False, True), draws=2)
    assert len(found) > 90


@pytest.mark.parametrize("stop", [3, 1000])
def test_turns_that_may_raise_are_repeated_and_raise_where_python_does(stop, repeats):
    def divides(xs):
        level, total = 1, 0
        for x in xs:
            level += 1 if x.marked else -1
            total += 60 // level
            if level > stop:
                return total
        return total

    assert oracle.never_differs(divides, structure_for(divides)) > 3
    assert len(repeats) >= SIZE // 2
