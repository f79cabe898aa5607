"""The deferred `dataclass` does what the standard one does."""

import copy
import dataclasses
import inspect
import itertools
import re
from dataclasses import field
from typing import ClassVar

import pytest

from knapfold.runtime import deferred

FLAGS = "frozen", "eq", "repr", "slots"
OPTIONS = [dict(zip(FLAGS, each, strict=True)) for each in itertools.product([0, 1], repeat=4)]


def classes(dataclass, options):
    @dataclass(**options)
    class Base:
        first: int
        note: str = field(default="", kw_only=True, compare=False, repr=False)
        shared: ClassVar[int] = 1

    @dataclass(**options)
    class Child(Base):
        second: tuple = field(default_factory=tuple)
        third: float = 0.5

        def __post_init__(self):
            if self.first < 0:
                raise ValueError

    class Plain(Child):
        pass

    return Base, Child, Plain


def trials(base, child, plain):
    return [
        lambda: dataclasses.astuple(plain(1, third=2, note="x")),
        lambda: child(-1),
        lambda: child(),
        lambda: base(1, "x"),
        lambda: child(1, first=1),
        lambda: child(1, fourth=1),
        lambda: [each.kind for each in inspect.signature(child).parameters.values()],
        lambda: [child(1) == each for each in (child(1, note="x"), child(2), plain(1), base(1), 1)],
        lambda: len({child(1), child(1, note="x"), child(1, (2,))}),
        lambda: repr(child(1)).partition(" at 0x")[0],
        lambda: setattr(child(1), "first", 2),
        lambda: delattr(plain(1), "first"),
        lambda: dataclasses.astuple(dataclasses.replace(child(1, (3,), note="x"), first=2)),
        lambda: dataclasses.astuple(copy.deepcopy(child(1, (3,)))),
        lambda: (child.__match_args__, hasattr(child(1), "__dict__")),
    ]


def behaviour(dataclass, options):
    for trial in trials(*classes(dataclass, options)):
        try:
            yield trial()
        except (AttributeError, TypeError, ValueError) as error:
            yield type(error)


@pytest.mark.parametrize("slow_calls", [0, 2, 1000])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_it_behaves_as_the_standard_one(monkeypatch, options, slow_calls):
    monkeypatch.setattr(deferred, "_SLOW_CALLS", slow_calls)
    assert [*behaviour(deferred.dataclass, options)] == [*behaviour(dataclasses.dataclass, options)]


def test_a_pattern_is_compiled_on_first_use():
    faulty, sound = deferred.pattern("("), deferred.pattern(b"a+", re.IGNORECASE)
    assert (sound.fullmatch(b"aA")[0], sound.sub(b"", b"bab")) == (b"aA", b"bb")
    with pytest.raises(re.error):
        faulty.match("")


def test_methods_of_the_class_itself_stay():
    @deferred.dataclass(frozen=True)
    class Own:
        number: int

        def __eq__(self, other):
            return True

        def __repr__(self):
            return "own"

    assert (Own(1) == 2, repr(Own(1)), hash(Own(1))) == (True, "own", hash((1,)))
