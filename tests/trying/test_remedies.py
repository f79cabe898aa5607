"""Each remedy that a refusal prints is followed on a case that prints it, at the same size.

`python -m tests.trying.test_remedies` runs the cases whose refusal takes seconds.
"""

# ruff: noqa: B905

import random
from contextlib import nullcontext
from dataclasses import replace
from functools import reduce
from operator import or_, xor
from unittest import mock

import numpy as np
import pytest

import knapfold as kf
from knapfold.policy import DEFAULT, TrialPolicy
from tests.questions.policies import under
from tests.trying.test_every_marking import without_source

RNG = random.Random(2)
ITEMS = [
    {"value": RNG.randint(1, 99), "weight": RNG.randint(1, 10**6), "team": place % 30}
    for place in range(120)
]
TEAMS = range(30)
TOSSES = [RNG.random() < 0.5 for _ in ITEMS]
UNTRIED = replace(DEFAULT, trials=TrialPolicy(most_markings=0, allowance=0))
BRIEF = replace(DEFAULT, trials=TrialPolicy(allowance=20_000))


def count(xs):
    return sum(1 for x in xs if x.marked)


def by_numpy(xs):
    return np.count_nonzero(np.frompyfunc(lambda x: x.marked, 1, 1)(xs)) <= 3


def under_with(xs):
    with nullcontext():
        return count(xs) <= 3


def reads_twice(xs):
    chosen = (x for x in xs if x.marked)
    return sum(x.weight for x in chosen) >= 0 and sum(1 for _ in chosen) <= 3


def reads_a_list_twice(xs):
    chosen = [x for x in xs if x.marked]
    return sum(x.weight for x in chosen) >= 0 and sum(1 for _ in chosen) <= 3


def reads_an_exception(xs):
    try:
        if count(xs) > 3:
            raise ValueError(False)
    except ValueError as error:
        return error.args[0]
    return True


def keeps_it_in_a_variable(xs):
    verdict = True
    try:
        if count(xs) > 3:
            verdict = False
            raise ValueError
    except ValueError:
        pass
    return verdict


def keeps_a_set(xs):
    seen = set()
    for x in xs:
        if x.marked:
            if x.team in seen:
                return False
            seen.add(x.team)
    return True


def counts_teams(xs):
    return len({x.team for x in xs if x.marked}) >= 5


def counts_each_team(xs):
    return sum(any(x.marked for x in xs if x.team == team) for team in TEAMS) >= 5


def looks_at_each_team(xs):
    return all(sum(x.marked for x in xs if x.team == team) <= 1 for team in TEAMS)


def fades(unit):
    def rule(xs):
        heat = 0
        for x in xs:
            heat = heat * 9 // 10 + x.weight // unit * x.marked
            if heat > 3 * 10**6 // unit:
                return False
        return True

    return rule


def adds_in_place(xs):
    limits = np.ones(2)
    limits += 2
    return count(xs) <= limits[0]


def adds_anew(xs):
    limits = np.ones(2)
    limits = limits + 2
    return count(xs) <= limits[0]


def uses_what_is_returned(xs):
    def marks():
        yield 0
        return count(xs)

    def outer():
        yield (yield from marks())

    return sum(outer()) <= 3


def yields_it(xs):
    def marks():
        yield 0
        yield count(xs)

    def outer():
        yield from marks()

    return sum(outer()) <= 3


def compares_with(is_same):
    def rule(xs):
        first = last = (0, 0)
        for x in xs:
            if x.marked:
                last = (1, last[1])
        return last is first if is_same is None else is_same(last, first)

    return rule


class Bag:
    def __init__(self, weight):
        self.weight = weight

    def __len__(self):
        return self.size()

    def size(self):
        return self.weight // 10**5


def reads_from(places):
    return lambda xs: not any(xs[place].marked for place in places)


def changes_what_it_reads(copy):
    def rule(xs):
        limits = [1, 0]
        pairs = zip(xs[:2], copy(limits))
        limits[0] = 1
        return all(x.marked <= limit for x, limit in pairs)

    return rule


def reads_ahead(divisors):
    return lambda xs: all(x.marked <= y for x, y in zip(xs[:2], (1 // z for z in divisors)))


def looks_back(xs):
    load = 0
    for at, x in enumerate(xs):
        load += x.weight * x.marked
        if x.marked and sum(y.marked for y in xs[at // 2 : at]) > 2:
            return False
    return load >= 0


def keeps_a_list(xs):
    taken = []
    for x in xs:
        if x.marked:
            taken.insert(0, x.team)
    return len(taken) <= 3


def pairs_off(xs):
    return reduce(xor, [xs[at].marked and xs[at + 60].marked for at in (*range(0, 48, 3),)])


def recurses_on_a_number(xs, left=500):
    return count(xs) <= 3 if left == 0 else recurses_on_a_number(xs, left - 1)


def takes_the_heaviest(xs):
    return max(x.weight for x in xs if x.marked) < 10**5


def takes_the_heaviest_or_none(xs):
    return max((x.weight for x in xs if x.marked), default=0) < 10**5


def at_most(most):
    return lambda xs: count(xs) <= most


CASES = {
    "Write that step as a loop": (by_numpy, at_most(3)),
    "Move it out of the rule": (under_with, at_most(3)),
    "Define it in a file": (without_source(["return not any(x.marked for x in xs)"]), at_most(0)),
    "Make it a list, with brackets": (reads_twice, reads_a_list_twice),
    "Keep that in a variable": (reads_an_exception, keeps_it_in_a_variable),
    "Yield that value": (uses_what_is_returned, yields_it),
    "Write it as `a = a": (adds_in_place, adds_anew),
    "Test each key on its own": (keeps_a_set, looks_at_each_team, kf.per_group("team", max=1)),
    "Compare them with `==`": (compares_with(None), compares_with(lambda a, b: a == b)),
    "Call an ordinary method": (
        lambda xs: all(len(Bag(x.weight)) < 5 for x in xs if x.marked),
        lambda xs: all(Bag(x.weight).size() < 5 for x in xs if x.marked),
    ),
    "Make it a list.": (reads_from(iter(range(5))), reads_from(list(range(5)))),
    "Work on a copy": (changes_what_it_reads(lambda x: x), changes_what_it_reads(list)),
    "of just the values that are needed": (reads_ahead([1, 2, 0]), reads_ahead([1, 2])),
    "one loop carries along": (looks_back, at_most(3)),
    "or use a loop": (recurses_on_a_number, at_most(3)),
    "state each as one comparison": (
        reduce(or_, (kf.total(lambda x, t=t: x.team == t) == 2 for t in range(12))),
        kf.total(lambda x: x.team < 12) == 2,
    ),
    "the empty one included": (takes_the_heaviest, takes_the_heaviest_or_none),
    "call it with their arguments": (at_most, at_most(3)),
    "Put all(...), any": (lambda xs: (x.marked for x in xs), lambda xs: any(x.marked for x in xs)),
    "do it before the solve": (
        lambda xs: all(random.random() < 0.5 for x in xs if x.marked),
        lambda xs: all(TOSSES[x.id] for x in xs if x.marked),
    ),
}
SLOW_CASES = {
    "count the keys": (counts_teams, counts_each_team),
    "Keep only what the verdict needs": (keeps_a_list, at_most(3)),
    "Split it into several": (pairs_off, kf.window(3, max=1)),
    "smaller repeat counts": (kf.pattern(".*1.{24}"), kf.pattern(".*1.{4}")),
    "round it": (fades(1), fades(10**5)),
}


def refusal(problem, policy=UNTRIED):
    """Most remedies are tabling's, and stand where the function cannot be traced either."""
    untraced = mock.patch(
        "knapfold.derive.tracing.outcome.trace_function", side_effect=kf.RuleError("Not traced.")
    )
    with untraced, pytest.raises(kf.RuleError) as raised:
        under(policy, problem).solve()
    return raised.value.remedy


@pytest.mark.parametrize("words", CASES)
def test_following_the_remedy_gives_an_optimum_without_trying(words):
    refused, *mended = (
        under(UNTRIED, kf.Problem(ITEMS, maximize="value", subject_to=[rule, "count <= 12"]))
        for rule in (CASES | SLOW_CASES)[words]
    )
    assert words in refusal(refused)
    assert [each.solve().status for each in mended] == ["optimal"] * len(mended)


def test_copies_as_a_factor_need_no_levels(untried):
    def ask(rule):
        return kf.Problem(ITEMS[:9], maximize="value", subject_to=[rule], quantity=5000)

    odd = ask(lambda xs: sum(x.mark**2 for x in xs) <= 9)
    assert "x.mark only as a factor" in refusal(odd)
    assert ask(lambda xs: sum(x.mark * x.weight for x in xs) <= 10**6).solve().status == "optimal"


def by_search(g):
    chosen = [x for x in g if x.marked]
    reached, waiting = set(chosen[:1]), chosen[:1]
    while waiting:
        for other in g.neighbors(waiting.pop()):
            if other.marked and other not in reached:
                reached.add(other)
                waiting.append(other)
    return len(reached) == len(chosen)


def by_networkx(g):
    import networkx as nx

    chosen = nx.Graph([(a.id, b.id) for a, b in g.edges if a.marked and b.marked])
    chosen.add_nodes_from(x.id for x in g if x.marked)
    return nx.is_connected(chosen)


@pytest.mark.parametrize("rule", [by_search, by_networkx])
def test_a_search_for_one_piece_is_sent_to_the_built_in_rule(rule):
    pytest.importorskip("networkx")

    def ask(rule):
        grid = kf.Graph.grid(ITEMS, 3)
        return kf.Problem(grid, maximize="value", subject_to=[rule, "count == 12"])

    assert "kf.connected()" in refusal(ask(rule), BRIEF)
    with pytest.raises(kf.RuleError, match=r"kf.connected\(\)"):
        ask(rule).count()
    best = ask(kf.connected()).solve()
    assert best.status == "optimal" and ask(rule).check(best).ok


if __name__ == "__main__":
    for words in SLOW_CASES:
        test_following_the_remedy_gives_an_optimum_without_trying(words)
