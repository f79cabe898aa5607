"""Choices among a few values, and the logic of those that are truth values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from knapfold.derive.tracing.numeric import test_of, truth_from
from knapfold.derive.tracing.symbols import UNREACHED, Choice, Truth, is_same
from knapfold.steps.terms import ONE, ZERO, Term, Terms

_BOOLEAN = frozenset([bool, type(UNREACHED)])


def choice(key: int, options: Sequence[Any]) -> Any:
    """A `Choice`, or the value itself if it is the same for every key that is reached."""
    first: Any = UNREACHED
    for option in options:
        if first is UNREACHED:
            first = option
        elif option is not first and option is not UNREACHED and not is_same(option, first):
            return Choice(key, tuple(options))
    return first


def keyed(terms: Terms, key: Term, options: Sequence[Any]) -> Any:
    """`options[key]`, for a term that stays within them."""
    node, factor, offset = key
    if not factor:
        return options[offset]
    low, high = terms.graph.low[node], terms.graph.high[node]
    shifted = terms.node_of((node, 1, -low))
    places = (factor * each + offset for each in range(low, high + 1))
    return choice(shifted, [options[x] if 0 <= x < len(options) else UNREACHED for x in places])


def compacted(terms: Terms, value: Choice) -> Any:
    """With a key of its own, if most of its options repeat others or are never reached."""
    distinct = {id(each): each for each in value.options if each is not UNREACHED}
    if 2 * len(distinct) >= len(value.options):
        return value
    places = {each: at for at, each in enumerate(distinct)}
    key = terms.look_up(value.key, [places.get(id(each), 0) for each in value.options])
    return keyed(terms, key, [*distinct.values()])


def is_truth(value: Any) -> bool:
    kind = type(value)
    return kind is bool or (kind is Choice and _BOOLEAN.issuperset(map(type, value.options)))


def is_option(value: Choice, test: Any) -> Truth:
    """Whether the option that is taken passes a test."""
    return choice(value.key, [x if x is UNREACHED else test(x) for x in value.options])  # type: ignore[no-any-return]


def negated(truth: Truth) -> Truth:
    if not isinstance(truth, Choice):
        return not truth
    return Choice(truth.key, tuple([x if x is UNREACHED else not x for x in truth.options]))


def both(terms: Terms, one: Truth, other: Truth) -> Truth:
    if not isinstance(one, Choice):
        return other if one else False
    if not isinstance(other, Choice):
        return one if other else False
    if one.key == other.key:
        return _by_key(one, other, decisive=False)
    truth = truth_from(terms, terms.select(test_of(terms, one), test_of(terms, other), ZERO))
    if isinstance(truth, Choice):
        truth.implies = one, other
    return truth


def either(terms: Terms, one: Truth, other: Truth) -> Truth:
    if not isinstance(one, Choice):
        return True if one else other
    if not isinstance(other, Choice):
        return True if other else one
    if one.key == other.key:
        return _by_key(one, other, decisive=True)
    return truth_from(terms, terms.select(test_of(terms, one), ONE, test_of(terms, other)))


def _by_key(one: Choice, other: Choice, decisive: bool) -> Truth:
    pairs = zip(one.options, other.options, strict=True)
    options = [decisive if decisive in (x, y) else x if x is UNREACHED else y for x, y in pairs]
    return False if (truth := choice(one.key, options)) is UNREACHED else truth
