"""Python's functions on iterables, as loops. They are traced, and never run."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

NOTHING: Any = object()


def stretch(values: list[Any], start: int, stop: int) -> Iterator[Any]:
    """`iter(values[start:stop])`. The tracer has its own, in which `start` may depend on marks."""
    return iter(values[start:stop])


def expire(iterator: Iterator[Any]) -> None:
    """The tracer refuses to read the iterator after this."""


def sum_(values: Iterable[Any], /, start: Any = 0) -> Any:
    for value in values:
        start = start + value
    return start


def prod(values: Iterable[Any], /, start: Any = 1) -> Any:
    for value in values:
        start = start * value
    return start


def all_(values: Iterable[Any]) -> bool:
    for value in values:  # noqa: SIM110
        if not value:
            return False
    return True


def any_(values: Iterable[Any]) -> bool:
    for value in values:  # noqa: SIM110
        if value:
            return True
    return False


def is_among(value: Any, values: Iterable[Any]) -> bool:
    return any(each == value for each in values)


def count(values: Iterable[Any], value: Any) -> int:
    return sum(1 for each in values if each == value)


def extreme(pick: Callable[[Any, Any], Any], values: Iterable[Any], default: Any) -> Any:
    best = NOTHING
    for value in values:
        best = value if best is NOTHING else pick(best, value)
    if best is NOTHING and default is NOTHING:
        raise ValueError("it takes the min or max of nothing")
    return default if best is NOTHING else best


def least_by(values: Iterable[Any], key: Callable[[Any], Any], default: Any) -> Any:
    return extreme(lambda best, x: x if key(x) < key(best) else best, values, default)


def greatest_by(values: Iterable[Any], key: Callable[[Any], Any], default: Any) -> Any:
    return extreme(lambda best, x: x if key(x) > key(best) else best, values, default)


def next_(values: Iterable[Any], default: Any = NOTHING) -> Any:
    for value in values:
        return value
    if default is NOTHING:
        raise StopIteration
    return default


def first(values: Iterable[Any]) -> Any:
    for value in values:
        return value
    raise IndexError("list index out of range")


def last(values: Iterable[Any]) -> Any:
    found = NOTHING
    for value in values:
        found = value
    if found is NOTHING:
        raise IndexError("list index out of range")
    return found


def len_(values: Iterable[Any]) -> int:
    return sum(1 for _ in values)


def iter_(values: Iterable[Any]) -> Iterator[Any]:
    yield from values


def enumerate_(values: Iterable[Any], start: int = 0) -> Iterator[tuple[int, Any]]:
    for value in values:
        yield start, value
        start += 1


def map_(function: Callable[..., Any], values: Iterable[Any], *more: Any) -> Iterator[Any]:
    if more:
        for row in zip(values, *more, strict=False):
            yield function(*row)
    else:
        for value in values:
            yield function(value)


def filter_(test: Callable[[Any], Any] | None, values: Iterable[Any]) -> Iterator[Any]:
    for value in values:
        if value if test is None else test(value):
            yield value


def takewhile(test: Callable[[Any], Any], values: Iterable[Any]) -> Iterator[Any]:
    for value in values:
        if not test(value):
            break
        yield value


def chain(*parts: Iterable[Any]) -> Iterator[Any]:
    for part in parts:
        yield from part


def pairwise(values: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    previous = NOTHING
    for value in values:
        if previous is not NOTHING:
            yield previous, value
        previous = value


def accumulate(values: Iterable[Any], func: Any = None, *, initial: Any = None) -> Iterator[Any]:
    total = NOTHING if initial is None else initial
    if initial is not None:
        yield total
    for value in values:
        total = value if total is NOTHING else (func or operator.add)(total, value)
        yield total


def reduce(function: Callable[[Any, Any], Any], values: Iterable[Any], total: Any = NOTHING) -> Any:
    for value in values:
        total = value if total is NOTHING else function(total, value)
    if total is NOTHING:
        raise TypeError("reduce() of empty iterable with no initial value")
    return total


def groupby(values: Iterable[Any], key: Any = None) -> Iterator[tuple[Any, Iterator[Any]]]:
    values = list(values)
    keys = values if key is None else [key(value) for value in values]
    start = 0
    for stop in range(1, len(values) + 1):
        if stop == len(values) or keys[stop] != keys[stop - 1]:
            group = stretch(values, start, stop)
            yield keys[stop - 1], group
            expire(group)
            start = stop


def counted(counts: Any, values: Iterable[Any]) -> Any:
    for value in values:
        counts[value] += 1
    return counts


def field_or_default(item: Any, name: str, default: Any = None) -> Any:
    return item[name] if name in item else default  # noqa: SIM401
