"""The operators and methods of sets, dicts and counters."""

from __future__ import annotations

import operator
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from knapfold.derive.tracing.spelled_out.iterables import NOTHING


def add_all(members: set[Any], *others: Iterable[Any]) -> None:
    for other in others:
        for each in other:
            members.add(each)


def discard_all(members: set[Any], *others: Iterable[Any]) -> None:
    for other in others:
        for each in set(other):
            members.discard(each)


def keep_only(members: set[Any], *others: Iterable[Any]) -> None:
    for other in others:
        discard_all(members, difference(members, other))


def remove(members: set[Any], member: Any) -> None:
    if member not in members:
        raise KeyError(member)
    members.discard(member)


def union(one: Iterable[Any], *others: Iterable[Any]) -> set[Any]:
    add_all(members := set(one), *others)
    return members


def intersection(one: Iterable[Any], *others: Iterable[Any]) -> set[Any]:
    keep_only(members := set(one), *others)
    return members


def difference(one: Iterable[Any], *others: Iterable[Any]) -> set[Any]:
    discard_all(members := set(one), *others)
    return members


def symmetric_difference(one: Iterable[Any], other: Iterable[Any]) -> set[Any]:
    other = set(other)
    return union(difference(one, other), difference(other, one))


def issubset(one: Iterable[Any], other: Iterable[Any]) -> bool:
    members = set(other)
    return all(each in members for each in one)


def issuperset(one: Iterable[Any], other: Iterable[Any]) -> bool:
    return issubset(other, one)


def isdisjoint(one: Any, other: Iterable[Any]) -> bool:
    return not any(each in one for each in other)


def same_members(one: Any, other: Any) -> bool:
    return all((each in one) == (each in other) for each in union(one, other))


def same_entries(one: Any, other: Any) -> bool:
    return same_members(one, other) and all(one[key] == other.get(key) for key in one)


def same_counts(one: Any, other: Any) -> bool:
    return all(one[key] == other[key] for key in union(one, other))


def counted(counts: Any, values: Iterable[Any], step: int = 1) -> Any:
    for value in values:
        counts[value] += step
    return counts


def added(counts: Any, others: Any, sign: int = 1) -> Any:
    for key, count in others.items():
        counts[key] += sign * count
    return counts


def total(counts: Any) -> Any:
    return sum(counts.values())


def pop(entries: Any, key: Any, default: Any = NOTHING) -> Any:
    if key not in entries:
        if default is NOTHING:
            raise KeyError(key)
        return default
    value = entries[key]
    del entries[key]
    return value


def get(entries: Any, key: Any, default: Any = None) -> Any:
    return entries[key] if key in entries else default  # noqa: SIM401


_ON_SETS: dict[Any, Callable[..., Any]] = {
    operator.or_: union,
    operator.and_: intersection,
    operator.sub: difference,
    operator.xor: symmetric_difference,
    operator.le: issubset,
    operator.ge: issuperset,
    operator.lt: lambda x, y: issubset(x, y) and not issubset(y, x),
    operator.gt: lambda x, y: issubset(y, x) and not issubset(x, y),
    operator.eq: same_members,
    operator.ne: lambda x, y: not same_members(x, y),
}
_ON_DICTS: dict[Any, Callable[..., Any]] = {
    operator.eq: same_entries,
    operator.ne: lambda x, y: not same_entries(x, y),
}
_ON_COUNTERS: dict[Any, Callable[..., Any]] = {
    operator.eq: same_counts,
    operator.ne: lambda x, y: not same_counts(x, y),
    operator.le: lambda x, y: all(x[key] <= y[key] for key in union(x, y)),
    operator.ge: lambda x, y: all(x[key] >= y[key] for key in union(x, y)),
}
_BUILDING = operator.or_, operator.and_, operator.sub, operator.xor


def operator_for(operation: Any, one: type, other: type) -> Callable[..., Any] | None:
    if {one, other} <= {set, frozenset}:
        return None if one is frozenset and operation in _BUILDING else _ON_SETS.get(operation)
    if one is other is Counter:
        return _ON_COUNTERS.get(operation)
    return _ON_DICTS.get(operation) if {one, other} <= {dict, defaultdict, Counter} else None
