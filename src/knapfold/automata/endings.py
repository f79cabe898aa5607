"""Boolean algebra on endings: disjoint boxes of totals, each with a verdict."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import cast

from knapfold.automata.model import (
    AllOf,
    AnyOf,
    Census,
    Condition,
    Counter,
    Ending,
    Limit,
    Machine,
    Not,
    Program,
)
from knapfold.errors import RuleError

CASE_LIMIT = 1024

Endings = tuple[Ending, ...]


def conjuncts(condition: Condition) -> Iterator[Condition]:
    """The parts that must all hold, with negations pushed in as far as that gives more parts."""
    match condition:
        case AllOf(parts):
            for part in parts:
                yield from conjuncts(part)
        case AnyOf((part,)) | Not(Not(part)):
            yield from conjuncts(part)
        case Not(AnyOf(parts)):
            yield from conjuncts(AllOf(tuple(map(Not, parts))))
        case Not(AllOf((part,))):
            yield from conjuncts(Not(part))
        case Not(Limit() as limit) if len(outside := _outside(limit)) == 1:
            yield outside[0]
        case _:
            yield condition


def atoms(condition: Condition) -> Iterator[Machine | Program | Census | Limit]:
    match condition:
        case AllOf(parts) | AnyOf(parts):
            for part in parts:
                yield from atoms(part)
        case Not(part):
            yield from atoms(part)
        case _:
            yield condition


def machines(condition: Condition) -> list[Machine]:
    return [atom for atom in atoms(condition) if isinstance(atom, Machine)]


def programs(condition: Condition) -> list[Program]:
    return [atom for atom in atoms(condition) if isinstance(atom, Program)]


def censuses(condition: Condition) -> list[Census]:
    return [atom for atom in atoms(condition) if isinstance(atom, Census)]


def bounds(limit: Limit) -> tuple[int | None, int | None]:
    """The bounds of a limit on a grand total, which are never terms."""
    return cast("int | None", limit.low), cast("int | None", limit.high)


def intersect(limits: Iterable[Limit]) -> tuple[Limit, ...] | None:
    """One limit for each counter, or None if some counter is left no room."""
    merged: dict[Counter, Limit] = {}
    for limit in limits:
        pairs = [bounds(limit), bounds(merged.get(limit.counter, limit))]
        low = max((each for each, _ in pairs if each is not None), default=None)
        high = min((each for _, each in pairs if each is not None), default=None)
        if low is not None and high is not None and low > high:
            return None
        merged[limit.counter] = Limit(limit.counter, low, high)
    return tuple(merged.values())


def both(first: Endings, second: Endings) -> Endings:
    return _within_limit(
        Ending(one.verdict and other.verdict, limits, one.steps + other.steps)
        for one in first
        for other in second
        if (limits := intersect(one.limits + other.limits)) is not None
    )


def negated(endings: Endings) -> Endings:
    return tuple(ending._replace(verdict=not ending.verdict) for ending in endings)


def constrained(endings: Endings, condition: Condition) -> Endings:
    """The endings of "and `condition`", where that has no machine. What fails is not split."""
    cases = _cases(condition)
    return _within_limit(
        part
        for ending in endings
        for part in (both((ending,), cases) if ending.verdict else [ending])
    )


def _cases(condition: Condition) -> Endings:
    match condition:
        case Limit():
            if intersect([condition]) is None:
                return (Ending(False),)
            failures = (Ending(False, (each,)) for each in _outside(condition))
            return (Ending(True, (condition,)), *failures)
        case Not(part):
            return negated(_cases(part))
        case AnyOf(parts):
            return negated(_cases(AllOf(tuple(map(Not, parts)))))
    assert isinstance(condition, AllOf)
    endings: Endings = (Ending(True),)
    for part in condition.parts:
        endings = constrained(endings, part)
    return endings


def _outside(limit: Limit) -> list[Limit]:
    low, high = bounds(limit)
    below = [] if low is None else [Limit(limit.counter, None, low - 1)]
    return below + ([] if high is None else [Limit(limit.counter, high + 1, None)])


def _within_limit(endings: Iterable[Ending]) -> Endings:
    kept: list[Ending] = []
    for ending in endings:
        kept.append(ending)
        if len(kept) > CASE_LIMIT:
            raise RuleError(
                f'The limits joined by "or" and "not" split the problem into more than '
                f"{CASE_LIMIT:,} cases.",
                "Use fewer alternatives, or state each as one comparison of totals.",
            )
    return tuple(kept)
