import importlib
import linecache
import random
import sys

import pytest

import knapfold as kf

HELPERS = """
LONGEST = 2

def longer(streak, day):
    return streak + 1 if day.marked else 0
"""

RULES = """
from dataclasses import dataclass

import knapfold as kf
import vanished_helpers
from vanished_helpers import longer

@dataclass(frozen=True)
class Day:
    pay: int
    hours: int

def rested(days):
    streak = 0
    for day in days:
        streak = longer(streak, day)
        if streak > vanished_helpers.LONGEST:
            return False
    return True

class Chain(kf.Data):
    pass

@dataclass(frozen=True)
class End(Chain):
    item: Day

@dataclass(frozen=True)
class Link(Chain):
    item: Day
    rest: Chain

def apart(chain):
    match chain:
        case End(_):
            return True
        case Link(day, rest):
            return not (day.marked and rest.item.marked) and apart(rest)
"""


@pytest.fixture
def user(tmp_path, monkeypatch):
    """A user's module whose files are gone, so that no worker can read them."""
    files = {tmp_path / "vanished_helpers.py": HELPERS, tmp_path / "vanished_rules.py": RULES}
    for path, text in files.items():
        path.write_text(text)
    with monkeypatch.context() as briefly:
        briefly.syspath_prepend(tmp_path)
        module = importlib.import_module("vanished_rules")
    for path, text in files.items():
        path.unlink()
        entry = len(text), None, text.splitlines(keepends=True), str(path)
        monkeypatch.setitem(linecache.cache, str(path), entry)
    yield module
    for path in files:
        del sys.modules[path.stem]


@pytest.fixture
def problems(user):
    """Problems of several kinds. The last two are infeasible, and malformed."""
    draw = random.Random(1)

    def days():
        return [user.Day(draw.randint(1, 99), draw.randint(1, 9)) for _ in range(8)]

    rules = [user.rested, "hours <= 20"]
    good = [kf.Problem(days(), maximize="pay", subject_to=rules) for _ in range(70)]
    first, second, third, *_ = days()
    chain = user.Link(first, user.Link(second, user.End(third)))
    return [
        *good,
        kf.Problem(chain, maximize="pay", subject_to=[user.apart]),
        kf.Problem(days(), maximize=kf.total(lambda day: day.pay - 9 * day.hours)),
        kf.Problem(days(), maximize="pay", subject_to=[user.rested, "count == 7"]),
        kf.Problem([{"pay": "n/a"}], maximize="pay"),
    ]


@pytest.fixture
def assert_as_in_a_loop(problems, user):
    expected = [problem.solve() for problem in problems[:-2]]

    def check(results):
        *solutions, infeasible, malformed = results
        assert solutions == expected
        assert solutions[0].rows() == expected[0].rows()
        assert infeasible.conflict == [user.rested, "count == 7"]
        assert isinstance(malformed, kf.InputError)

    return check
