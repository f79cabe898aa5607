"""Each pass keeps the states few, on the kind of function that it is for, and loses nothing."""

import math
import random
from collections import Counter, deque
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.circuit.lowering.exploration import Exploration
from knapfold.solving import beam
from knapfold.structures.structure import as_structure
from tests.steps import generator, oracle

pytestmark = pytest.mark.usefixtures("traced")


def since_an_event(xs):
    last, total = -50, 0
    for x in xs:
        if x.marked:
            total, last = total + x.v - min(x.i - last, 5), x.i
    return total


def falls_little_from_its_peak(xs):
    level = peak = 0
    for x in xs:
        level += (x.v - x.w) * x.marked
        peak = max(peak, level)
        if peak - level > 3:
            return False
    return True


def within_a_window(xs):
    recent = deque(maxlen=4)
    for x in xs:
        recent.append(x.w * x.marked)
        if sum(recent) > 7:
            return False
    return True


def pays_for_its_peak(xs):
    return sum(x.v for x in xs if x.marked) - 9 * max(x.w * x.marked for x in xs)


def never_runs_dry(xs):
    level = 500
    for x in xs:
        level = min(1000, level + (-37 * x.w if x.marked else 41))
        if level < 0:
            return False
    return True


def decays_within_a_band(xs):
    level = Fraction(5)
    for x in xs:
        level = level * Fraction(9, 10) + x.w * x.marked
        if level > 9:
            return False
    return True


def rises_from_the_end(xs):
    last = 0
    for x in reversed(xs):
        if x.marked and x.w < last:
            return False
        last = x.w * x.marked
    return True


def has_a_total_with_a_surcharge(xs):
    total = last = 0
    for x in xs:
        total += (1000 * x.w + x.i + 70 * last) * x.marked
        last = x.w * x.marked
    return total <= 900 * len(xs)


def feeds_within_reach(t, distance=0):
    distance = 0 if t.item.marked else distance + t.item.w
    return distance <= 6 and all(feeds_within_reach(each, distance) for each in t.children)


def keeps_a_short_lead_time(t):
    def lead(t):
        below = max((lead(each) for each in t.children), default=0)
        return below + t.item.w * t.item.marked

    return lead(t) <= 8


def cools_by_a_tenth(xs):
    level, total = 20, 0
    for x in xs:
        level += 3 * x.w * x.marked - (level - x.v) // 10
        total -= abs(level - 40)
    return total


def refills_when_asked(xs):
    tokens, last = 12, 0
    for x in xs:
        if x.marked:
            tokens, last = min(12, tokens + 2 * (x.i - last)) - x.w - 2, x.i
            if tokens < 0:
                return False
    return True


def has_few_in_a_day(xs):
    sent = deque()
    for x in xs:
        if x.marked:
            while sent and x.i - sent[0] >= 5:
                sent.popleft()
            sent.append(x.i)
            if len(sent) > 2:
                return False
    return True


def keeps_a_low_mean(xs):
    count = total = 0
    for x in xs:
        count, total = (count + 1, total + x.w) if x.marked else (0, 0)
        if count > 3 or (count and total / count > 3):
            return False
    return True


OBJECTIVES = since_an_event, pays_for_its_peak, cools_by_a_tenth
ON_TREES = feeds_within_reach, keeps_a_short_lead_time
MOST_STATES = {
    since_an_event: 6,
    cools_by_a_tenth: 150,
    falls_little_from_its_peak: 8,
    within_a_window: 8,
    refills_when_asked: 13,
    has_few_in_a_day: 24,
    keeps_a_low_mean: 4,
    pays_for_its_peak: 6,
    never_runs_dry: 500,
    decays_within_a_band: 2,
    rises_from_the_end: 2,
    has_a_total_with_a_surcharge: 2,
    feeds_within_reach: 64,
    keeps_a_short_lead_time: 32,
}


def problem_of(function, table):
    data = kf.Tree.from_parents(table, parent="up") if function in ON_TREES else table
    if function in OBJECTIVES:
        return kf.Problem(data, maximize=function)
    return kf.Problem(data, maximize="v", subject_to=[function])


@pytest.fixture
def widths(monkeypatch):
    """The number of states of each layer, in the last exploration."""
    found, run = [], Exploration.run

    def spy(self, patience):
        last = run(self, patience)
        found[:] = self.sizes.tolist()
        return last

    monkeypatch.setattr(Exploration, "run", spy)
    return found


@pytest.mark.parametrize("function", MOST_STATES)
def test_the_states_do_not_grow_with_the_items(function, widths):
    size = 30 if function is decays_within_a_band else 200
    assert problem_of(function, generator.rows(1, size)).solve().status == "optimal"
    assert max(widths) <= MOST_STATES[function]


@pytest.mark.parametrize("function", MOST_STATES)
def test_every_selection_is_still_counted_ranked_and_sampled(function):
    class Program:
        rule = (lambda _: True) if function in OBJECTIVES else function
        value = function if function in OBJECTIVES else (lambda _: 0)

    table = generator.rows(2, 8)
    valid = generator.every_value(Program, table, 2, function in ON_TREES)
    if function not in OBJECTIVES:
        valid = {x: sum(row["v"] * m for row, m in zip(table, x, strict=True)) for x in valid}
    problem = problem_of(function, table)
    assert problem.solve().value == max(valid.values())
    assert problem.count() == len(valid)
    assert {tuple(map(int, each.marks)): each.value for each in problem.ranked()} == valid
    assert {tuple(map(int, each.marks)) for each in problem.sample(20, seed=0)} <= valid.keys()


def test_a_penalty_by_key_is_read_key_by_key_beside_a_total_over_all(widths):
    def spread_out(xs):
        sizes = Counter(x.w for x in xs if x.marked)
        return sum(x.v for x in xs if x.marked) - sum(each * each for each in sizes.values())

    table, best = generator.rows(1, 200), 0
    for key in range(6):
        values = sorted((row["v"] for row in table if row["w"] == key), reverse=True)
        best += max(sum(values[:size]) - size * size for size in range(len(values) + 1))
    assert kf.solve(table, maximize=spread_out).value == best
    assert max(widths) <= 100


def least_of_three_less_a_total(xs):
    totals = dict.fromkeys(range(3), 0)
    for x in xs:
        if x.marked and x.w in totals:
            totals[x.w] += x.v % 3
    return min(totals.values()) - sum(x.v % 2 for x in xs if x.marked) // 4


def few_and_balanced(xs):
    sizes = dict.fromkeys(range(6), 0)
    for x in xs:
        sizes[x.w] += x.marked
    return max(sizes.values()) - min(sizes.values()) <= 1 and sum(sizes.values()) <= 12


def test_a_total_is_taken_in_the_order_that_the_keys_give(widths):
    assert kf.solve(generator.rows(1, 200), maximize=least_of_three_less_a_total).value > 0
    assert max(widths) <= 5000


def test_a_selection_that_is_sure_to_fail_is_dropped_at_once(widths):
    table = generator.rows(1, 200)
    groups = (sorted(row["v"] for row in table if row["w"] == key) for key in range(6))
    best = kf.solve(table, maximize="v", subject_to=[few_and_balanced])
    assert best.value == sum(sum(each[-2:]) for each in groups)
    assert max(widths) <= 5000


def test_of_equal_divisors_the_greater_dividend_dominates(widths):
    def average(xs):
        chosen = [x.v for x in xs if x.marked]
        return sum(chosen) / (len(chosen) + 20)

    table = generator.rows(1, 200)
    values = sorted((row["v"] for row in table), reverse=True)
    best = max(sum(values[:size]) / (size + 20) for size in range(201))
    assert kf.solve(table, maximize=average).value == best
    assert max(widths) <= 201


def test_traced_functions_are_explored_with_the_built_in_rules():
    table = generator.rows(3, 9)
    rules = [never_runs_dry, within_a_window, kf.runs(min=2), "w <= 14"]
    problem = kf.Problem(table, maximize=since_an_event, subject_to=rules)
    checks = (problem.check([at for at in range(9) if bits >> at & 1]) for bits in range(2**9))
    values = [each.value for each in checks if each.ok]
    assert (problem.solve().value, problem.count()) == (max(values), len(values))


@pytest.mark.parametrize("rule", [falls_little_from_its_peak, within_a_window, feeds_within_reach])
def test_a_traced_function_may_stand_under_or_and_not(rule):
    table = generator.rows(4, 7)
    data = kf.Tree.from_parents(table, parent="up") if rule in ON_TREES else table
    mixed = ~kf.rule(rule) | (kf.total("w") <= 4)
    problem = kf.Problem(data, maximize="v", subject_to=[mixed, "count <= 5"])
    checks = (problem.check([at for at in range(7) if bits >> at & 1]) for bits in range(2**7))
    values = [each.value for each in checks if each.ok]
    assert (problem.solve().value, problem.count()) == (max(values), len(values))


def scrambled(xs):
    level = total = 0.0
    for x in xs:
        level = abs(level * 0.75 - x.w * x.marked)
        total += x.v * level
    return total


def noisy_rows(size=24):
    draw = random.Random(0)
    return [{"w": draw.randint(1, 999), "v": draw.randint(-9, 9)} for _ in range(size)]


def test_too_many_states_name_the_variable_and_a_rounding():
    with pytest.raises(kf.RuleError, match=r"`level` took [\d,]+ values.*round\(level") as caught:
        kf.solve(noisy_rows(), maximize=scrambled, memory_limit=20e6)
    assert (caught.value.file, caught.value.line) == (
        __file__,
        scrambled.__code__.co_firstlineno + 3,
    )


@pytest.mark.parametrize("size", [24, 48])
def test_with_a_time_limit_they_give_a_selection_and_no_bound(size, monkeypatch):
    """Of 48 items, the value has too many digits for a counter."""
    monkeypatch.setattr(beam, "_WIDTHS", (8, 64))
    problem = kf.Problem(noisy_rows(size), maximize=scrambled)
    found = problem.solve(memory_limit=20e6, time_limit=600)
    assert (found.status, found.bound) == ("feasible", None)
    assert math.isclose(problem.check(found).value, found.value)
    assert found.value > max(0, problem.check(range(size)).value)


def test_a_beam_whose_history_has_many_pages_is_traced_back_twice(monkeypatch):
    """Once for its exact value, and once for its marks."""
    monkeypatch.setattr(beam, "_WIDTHS", (512,))
    problem = kf.Problem(noisy_rows(48), maximize=scrambled)
    found = problem.solve(memory_limit=20e6, time_limit=600)
    assert math.isclose(problem.check(found).value, found.value)


def test_a_function_that_raises_on_a_reachable_selection_is_refused():
    def divides(xs):
        level = 3
        for x in xs:
            level = max(0, level - x.marked)
        return 6 // level

    with pytest.raises(kf.RuleError, match="raises ZeroDivisionError"):
        kf.solve(generator.rows(0, 40), maximize=divides)
    assert kf.solve(generator.rows(0, 2), maximize=divides).value == 6


@pytest.mark.parametrize("unit", [10**19, -(10**19)])
def test_a_limit_beyond_64_bits_still_binds(unit):
    def stays_within(xs):
        level = 0
        for x in xs:
            level = max(level - 1, 0) + x.w * x.marked
        total = level * unit + xs[-1].marked
        return total <= 5 * unit if unit > 0 else total >= 5 * unit

    table = [{"w": 1 + 3 * at % 5, "value": 1 + 5 * at % 7} for at in range(7)]
    oracle.agrees(stays_within, as_structure(table), is_objective=False)


def test_dominance_does_not_hide_a_selection_that_tracing_cannot_follow(traced):
    def bonus(xs):
        streak = 0
        for x in xs:
            streak = streak + 1 if x.marked else 0
            try:
                if streak > 3:
                    return x.v + None
            except TypeError:
                return 1000
        return -sum(x.marked for x in xs)

    with pytest.raises(kf.RuleError, match="TypeError"):
        kf.solve(generator.rows(0, 8), maximize=bonus)
