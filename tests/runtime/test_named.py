"""The quick `NamedTuple` does what the standard one does."""

from __future__ import annotations

import copy
import inspect
import pickle
import typing

import pytest

from knapfold.runtime import named


class Stored(named.NamedTuple):
    first: int
    second: str = "x"


def span_class(base):
    class Span(base):
        """From here to there."""

        low: int
        high: int = 9
        count: int = 1

        @property
        def width(self):
            return self.high - self.low

    return Span


def matched(span):
    kind = type(span)
    match span:
        case kind(low, high, count=count):
            return low, high, count


TRIALS = [
    lambda span: (span(1), span(high=3, low=2).width, span(1).count, span(1) == (1, 9, 1)),
    lambda span: (repr(span(1)), hash(span(1)), span.__doc__, span._fields, span(1)._asdict()),
    lambda span: repr((span(1)._replace(count=4), span._make([1, 2, 3]), copy.deepcopy(span([])))),
    lambda span: [(x.name, x.default) for x in inspect.signature(span).parameters.values()],
    lambda span: matched(span(1, 2)),
    lambda span: span(),
    lambda span: span(1, low=1),
    lambda span: span(1, 2, 3, 4),
    lambda span: span._make([1, 2]),
    lambda span: span(1)._replace(other=1),
    lambda span: setattr(span(1), "low", 2),
    lambda span: setattr(span(1), "other", 2),
]


def outcome(trial, base):
    try:
        return trial(span_class(base))
    except (AttributeError, TypeError, ValueError):
        return "refused"


@pytest.mark.parametrize("trial", TRIALS)
def test_it_behaves_as_the_standard_one(trial):
    assert outcome(trial, named.NamedTuple) == outcome(trial, typing.NamedTuple)


def test_it_is_pickled_by_its_class():
    assert repr(pickle.loads(pickle.dumps(Stored(1)))) == "Stored(first=1, second='x')"


def test_a_default_cannot_come_before_a_field_that_has_none():
    with pytest.raises(TypeError, match="follows one with a default"):

        class Faulty(named.NamedTuple):
            first: int = 0
            second: int
