"""The functions on iterables."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator
from typing import Any

NOTHING: Any = object()


def blank() -> str:
    """An empty string. The tracer has its own, which is a chain from the start."""
    return ""


def grown(group: Any, *values: Any) -> Any:
    """A longer tuple. The tracer has its own, which is a chain. None stands for an empty one."""
    return (*(group or ()), *values)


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
    return any(_is_like(each, value) for each in values)


def count(values: Iterable[Any], value: Any) -> int:
    return sum(1 for each in values if _is_like(each, value))


def _is_like(one: Any, other: Any) -> Any:
    return one == other or is_one_nan(one, other)


def is_one_nan(one: Any, other: Any) -> bool:
    """A container takes an object as equal to itself. The tracer has its own."""
    return one is other


def equal(one: list[Any], other: list[Any]) -> bool:
    return len(one) == len(other) and all(_is_like(*pair) for pair in zip(one, other, strict=False))


def index(values: Iterable[Any], value: Any) -> int:
    for at, each in enumerate(values):
        if _is_like(each, value):
            return at
    raise ValueError("the value is not in the list")


def extreme(pick: Callable[[Any, Any], Any], values: Iterable[Any], default: Any) -> Any:
    best = NOTHING
    for value in values:
        best = value if best is NOTHING else pick(best, value)
    if best is NOTHING and default is NOTHING:
        raise ValueError("it takes the min or max of nothing")
    return default if best is NOTHING else best


def extreme_by(beats: Callable[[Any, Any], Any], values: Any, key: Any, default: Any) -> Any:
    pairs = ((key(value), value) for value in values)
    last = default if default is NOTHING else (None, default)
    return extreme(lambda best, x: x if beats(x[0], best[0]) else best, pairs, last)[1]


def next_(values: Iterable[Any], default: Any = NOTHING) -> Any:
    for value in values:
        return value
    if default is NOTHING:
        raise StopIteration
    return default


def len_(values: Iterable[Any]) -> int:
    return sum(1 for _ in values)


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
    previous, group = NOTHING, grown(None)
    for value in list(values):
        own = value if key is None else key(value)
        if previous is not NOTHING and own != previous:
            yield previous, (members := iter(group))
            expire(members)
            group = grown(None)
        previous, group = own, grown(group, value)
    if previous is not NOTHING:
        yield previous, (members := iter(group))
        expire(members)


def dropwhile(test: Callable[[Any], Any], values: Iterable[Any]) -> Iterator[Any]:
    has_begun = False
    for value in values:
        has_begun = has_begun or not test(value)
        if has_begun:
            yield value


def compress(values: Iterable[Any], selectors: Iterable[Any]) -> Iterator[Any]:
    return (value for value, is_kept in zip(values, selectors, strict=False) if is_kept)


def starmap(function: Callable[..., Any], rows: Iterable[Any]) -> Iterator[Any]:
    return (function(*row) for row in rows)


def flattened(parts: Iterable[Iterable[Any]]) -> Iterator[Any]:
    for part in parts:
        yield from part


def field_or_default(item: Any, name: str, default: Any = None) -> Any:
    return item[name] if name in item else default  # noqa: SIM401


def with_value(keys: Iterable[Any], value: Any) -> Iterator[tuple[Any, Any]]:
    return ((key, value) for key in keys)
