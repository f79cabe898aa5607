"""Trying does not excuse a function that is impure, that never ends, or that raises."""

import heapq
import itertools
import random
import sys
import time
from collections import defaultdict
from functools import cached_property

import numpy as np
import pytest

import knapfold as kf
from knapfold.derive.plain import guarded
from tests.trying.test_every_marking import without_source

LOG, SEEN, HEAP, CALLS, TICKETS = [], {}, [], 0, itertools.count()
DEFAULTS, VERBOSE = defaultdict(int), False
pytestmark = pytest.mark.usefixtures("underivable")


def rows(size):
    return [{"value": 1 + place, "tags": []} for place in range(size)]


class Noisy:
    def __init__(self):
        print("made")


class Stuck:
    def __init__(self):
        while True:
            pass


def prints(xs):
    print(len(xs))


def draws(xs):
    return random.random() < 2


def waits(xs):
    return time.time() > 0


def reads_a_file(xs):
    return bool(open(__file__))


def appends(xs):
    LOG.append(1)


def stores(xs):
    SEEN[0] = 1


def counts_calls(xs):
    global CALLS
    CALLS += 1


def takes_a_ticket(xs):
    return next(TICKETS) >= 0


def changes_a_cell(xs):
    xs[0].tags.append(1)


def spins(xs):
    while xs[0].marked:
        pass


def counts_for_ever(xs):
    return max(itertools.count()) > 0


def recurses(xs):
    return recurses(xs)


def fails_on_nothing(xs):
    return max(x.value for x in xs if x.marked) > 0


def misspells(xs):
    return xs[0].vaule


def makes_a_rule(xs):
    return lambda: xs


def forgets_all(xs):
    return (x.marked for x in xs)


@pytest.fixture(autouse=True)
def soon_endless(monkeypatch):
    monkeypatch.setattr(guarded, "_STEPS", 20_000)


@pytest.mark.parametrize("size", [3, 40])
@pytest.mark.parametrize(
    ("function", "lines_down", "words"),
    [
        (prints, 1, r"`print\(len\(xs\)\)` prints"),
        (draws, 1, "draws random numbers"),
        (waits, 1, "uses the clock"),
        (reads_a_file, 1, "acts outside"),
        (appends, 1, "did not make"),
        (stores, 1, "did not make"),
        (counts_calls, 2, "changes `CALLS`"),
        (takes_a_ticket, 1, "iterator from outside"),
        (changes_a_cell, 1, "did not make"),
        (spins, 1, "still running"),
        (counts_for_ever, 1, "still running"),
        (recurses, 1, "still running"),
        (fails_on_nothing, 1, "raises ValueError.*the empty selection"),
        (misspells, 1, 'Did you mean "value"'),
        (makes_a_rule, 0, "returns a function"),
        (forgets_all, 0, "returns a generator"),
    ],
)
def test_the_error_names_the_place_before_any_harm(function, lines_down, words, size, capsys):
    data = rows(size)
    with pytest.raises(kf.RuleError, match=words) as raised:
        kf.solve(data, maximize="value", subject_to=[function])
    line = function.__code__.co_firstlineno + lines_down
    assert (raised.value.file, raised.value.line) == (__file__, line)
    assert (LOG, SEEN, CALLS, data, capsys.readouterr().out) == ([], {}, 0, rows(size), "")


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (lambda xs: Noisy(), "prints"),
        (lambda xs: Stuck(), "still running"),
        (lambda xs: heapq.heappush(HEAP, 1), "changes a list"),
        (without_source(["import random", "return random.random() < 2"]), "random numbers"),
        (without_source(["from time import time", "return time()"]), "clock"),
        (without_source(["global n", "n = 1"]), "changes `n`"),
        (without_source(["while True: pass"]), "still running"),
        (without_source(["return rule(xs)"]), "too deeply"),
        (without_source(["return 1 / xs[0].marked"]), "ZeroDivisionError"),
    ],
)
def test_code_without_hooks_is_watched_too(rule, words, capsys):
    tracer = sys.gettrace()
    with pytest.raises(kf.RuleError, match=words):
        kf.solve(rows(3), maximize="value", subject_to=[rule])
    assert (sys.gettrace(), capsys.readouterr().out) == (tracer, "")


def test_chance_inside_a_library_shows_when_runs_are_repeated():
    pd = pytest.importorskip("pandas")
    with pytest.raises(kf.RuleError, match="gives two results"):
        kf.solve(rows(4), maximize=lambda xs: pd.Series(range(10**4)).sample(1).item())


def test_an_objective_must_be_a_number():
    with pytest.raises(kf.RuleError, match="None, not a finite number"):
        kf.solve(rows(2), maximize=lambda xs: None)


class Settings:
    @cached_property
    def most(self):
        return 2


SETTINGS = Settings()


def test_a_function_may_change_what_it_made():
    def few(xs):
        marks, seen, queue = np.zeros(len(xs)), set(), xs
        if VERBOSE:
            print(marks)
        while queue:
            item = queue.pop()
            seen.add(id(item))
            marks[len(queue)] = item.marked + DEFAULTS[item.value]
        return marks.sum() <= SETTINGS.most

    assert kf.solve(rows(5), maximize="value", subject_to=[few]).chosen == [3, 4]
