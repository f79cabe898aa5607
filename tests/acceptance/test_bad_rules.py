"""A rule that cannot be derived gets a `RuleError` with its place, its reason and a remedy."""

import inspect
import random

import pytest

import knapfold as kf
from knapfold.derive.tabling import table_function
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure

RNG = random.Random(1)
ITEMS = [{"value": RNG.randint(1, 99), "weight": RNG.randint(1, 10**6)} for _ in range(60)]
LOG = []
CALLS = 0


def palindrome(xs):
    marks = [x.marked for x in xs]
    return marks == marks[::-1]


def hashed(xs):
    code = 0
    for x in xs:
        code = (code * 31 + x.weight * x.marked) % 1_000_000_007
    return code < 1000


def squared(xs):
    n = 2
    for x in xs:
        if x.marked:
            n = n * n
    return n == 2**64 + 1


def logs(xs):
    for x in xs:
        if x.marked:
            LOG.append(x)
    return len(LOG) < 3


def counts_its_calls(xs):
    global CALLS
    CALLS += 1
    return CALLS % 2 and xs[0].marked


def tosses_a_coin(xs):
    return all(random.random() < 0.5 for x in xs if x.marked)


def changes_an_item(xs):
    for x in xs:
        x.weight = 0
    return True


def spins(xs):
    while xs[0].marked:
        pass
    return True


def never_gets_smaller(xs):
    return xs[0].marked and never_gets_smaller(xs)


def reads_past_the_end(xs):
    return not xs[0].marked or reads_past_the_end(xs[1:])


def divides_by_zero(xs):
    return all(x.weight / x.marked > 0 for x in xs)


def takes_a_list_for_a_tree(t):
    return t.item.marked


BAD = [
    hashed,
    squared,
    logs,
    counts_its_calls,
    tosses_a_coin,
    changes_an_item,
    spins,
    never_gets_smaller,
    reads_past_the_end,
    divides_by_zero,
    takes_a_list_for_a_tree,
]


@pytest.mark.parametrize("rule", BAD)
def test_the_error_names_file_line_reason_and_remedy(rule):
    with pytest.raises(kf.RuleError) as caught:
        kf.solve(ITEMS, maximize="value", subject_to=[rule])
    lines, first = inspect.getsourcelines(rule)
    assert caught.value.file == __file__
    assert first <= caught.value.line < first + len(lines)
    assert caught.value.reason
    assert caught.value.remedy


def test_a_palindrome_is_read_from_both_ends():
    values = [each["value"] for each in ITEMS]
    twice = sum(max(0, one + other) for one, other in zip(values, values[::-1], strict=True))
    assert 2 * kf.solve(ITEMS, maximize="value", subject_to=[palindrome]).value == twice


def test_a_side_effect_is_refused_before_it_happens():
    with pytest.raises(kf.RuleError):
        kf.solve(ITEMS, maximize="value", subject_to=[logs])
    assert LOG == []


def test_a_misspelt_field_suggests_the_nearest():
    def light(xs):
        return sum(x.wieght for x in xs if x.marked) <= 5

    with pytest.raises(kf.KnapfoldError, match='"weight"'):
        kf.solve(ITEMS, maximize="value", subject_to=[light])


def test_rounding_as_the_remedy_says_makes_a_rule_derivable():
    def fades(unit):
        def rule(xs):
            heat = 0
            for x in xs:
                heat = heat * 9 // 10 + x.weight // unit * x.marked
                if heat > 3 * 10**6 // unit:
                    return False
            return True

        return rule

    with pytest.raises(kf.RuleError, match="round it"):
        table_function(fades(1), as_structure(ITEMS), Marks(), Budget(), False)
    for rule in ~kf.rule(fades(10**5)), fades(1):
        assert kf.solve(ITEMS, maximize="value", subject_to=[rule]).status == "optimal"


def test_drawing_before_the_solve_as_the_remedy_says_makes_a_rule_derivable():
    with pytest.raises(kf.RuleError, match="before the solve"):
        kf.solve(ITEMS, maximize="value", subject_to=[tosses_a_coin])
    heads = {item["weight"]: RNG.random() < 0.5 for item in ITEMS}

    def reads_the_tosses(xs):
        return all(heads[x.weight] for x in xs if x.marked)

    solution = kf.solve(ITEMS, maximize="value", subject_to=[reads_the_tosses])
    assert solution.value == sum(item["value"] for item in ITEMS if heads[item["weight"]])
