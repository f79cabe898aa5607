"""Python's functions on iterables, written out as loops so that the evaluator can read them.

These are never run as they stand.
"""

# ruff: noqa: SIM110, SIM113

from __future__ import annotations

from collections.abc import Iterator
from statistics import StatisticsError
from typing import Any

NOTHING: Any = object()


def verdict(result: Any) -> Any:
    """The evaluator has its own version of this, which refuses what is no truth value."""
    return result


def holds_for_each(rule: Any, trees: Any) -> bool:
    for tree in trees:
        if not verdict(rule(tree)):
            return False
    return True


def total_for_each(objective: Any, trees: Any) -> Any:
    value = 0
    for tree in trees:
        value += objective(tree)
    return value


def total_of_chosen(worth: Any, by_copies: bool, items: Any) -> Any:
    value = 0
    for item in items:
        if item.marked:
            value += worth(item) * item.mark if by_copies else worth(item)
    return value


def total(values: Any, /, start: Any = 0) -> Any:
    for value in values:
        start = start + value
    return start


def product(values: Any, /, start: Any = 1) -> Any:
    for value in values:
        start = start * value
    return start


def mean(values: Any) -> Any:
    amount = count = 0
    for value in values:
        amount += value
        count += 1
    if count == 0:
        raise StatisticsError("mean requires at least one data point")
    return amount / count


def is_close(a: Any, b: Any, *, rel_tol: Any = 1e-9, abs_tol: Any = 0) -> Any:
    gap = abs(a - b)
    return gap <= abs_tol or gap <= rel_tol * abs(b) or gap <= rel_tol * abs(a)


def every(values: Any) -> bool:
    for value in values:
        if not value:
            return False
    return True


def some(values: Any) -> bool:
    for value in values:
        if value:
            return True
    return False


def all_compare(values: Any, operation: Any, limit: Any) -> bool:
    for value in values:
        if not operation(value, limit):
            return False
    return True


def extreme(values: Any, greatest: bool, default: Any) -> Any:
    best = NOTHING
    for value in values:
        if best is NOTHING or (value > best if greatest else value < best):
            best = value
    if best is NOTHING and default is NOTHING:
        raise ValueError("max() or min() of no values; give it a default=")
    return default if best is NOTHING else best


def extreme_by(values: Any, key: Any, greatest: bool, default: Any) -> Any:
    best = measure = NOTHING
    for value in values:
        size = key(value)
        if best is NOTHING or (size > measure if greatest else size < measure):
            best, measure = value, size
    if best is NOTHING and default is NOTHING:
        raise ValueError("max() or min() of no values; give it a default=")
    return default if best is NOTHING else best


def length(values: Any) -> int:
    count = 0
    for _ in values:
        count += 1
    return count


def exhaust(values: Any) -> None:
    for _ in values:
        pass


def has_any(values: Any) -> bool:
    for _ in values:
        return True
    return False


def contains(values: Any, wanted: Any) -> bool:
    for value in values:
        if value == wanted:
            return True
    return False


def is_between(value: Any, start: int, stop: int) -> Any:
    return start <= value < stop and value % 1 == 0


def occurrences(values: Any, wanted: Any) -> int:
    count = 0
    for value in values:
        if value == wanted:
            count += 1
    return count


def index_of(values: Any, wanted: Any) -> int:
    for index, value in enumerate(values):
        if value == wanted:
            return index
    raise ValueError("the value is not in the list")


def first(values: Any, default: Any = NOTHING) -> Any:
    for value in values:
        return value
    if default is NOTHING:
        raise StopIteration
    return default


def nth(values: Any, index: int) -> Any:
    for value in values:
        if index == 0:
            return value
        index -= 1
    raise IndexError("list index out of range")


def nth_last(values: Any, index: int) -> Any:
    latest: Any = ()
    for value in values:
        latest = (*latest, value)[index:]
    return latest[index]


def reduced(function: Any, values: Any, result: Any = NOTHING) -> Any:
    for value in values:
        result = value if result is NOTHING else function(result, value)
    if result is NOTHING:
        raise TypeError("reduce() of empty iterable with no initial value")
    return result


def first_width(rows: Any) -> int | None:
    for row in rows:
        return len(row) if isinstance(row, tuple) else 0
    return None


def have_width(rows: Any, width: int) -> bool:
    for row in rows:
        if not isinstance(row, tuple) or len(row) != width:
            return False
    return True


def to_list(values: Any) -> list[Any]:
    found = []
    for value in values:
        found.append(value)
    return found


def to_set(values: Any) -> set[Any]:
    found = set()
    for value in values:
        found.add(value)
    return found


def to_dict(pairs: Any) -> dict[Any, Any]:
    found = {}
    for key, value in pairs:
        found[key] = value
    return found


def tally(values: Any, counts: Any) -> Any:
    for value in values:
        counts[value] += 1
    return counts


def joined(separator: str, values: Any) -> str:
    text: Any = None
    for value in values:
        text = "" + value if text is None else text + separator + value
    return text or ""


def column(rows: Any, index: int) -> Iterator[Any]:
    for row in rows:
        yield row[index]


def chained(parts: Any) -> Iterator[Any]:
    for part in parts:
        yield from part


def picked(values: Any, indices: frozenset[int]) -> Iterator[Any]:
    for index, value in enumerate(values):
        if index in indices:
            yield value


def all_pairs(values: Any) -> Iterator[Any]:
    for index, value in enumerate(values):
        for later in values[index + 1 :]:
            yield value, later


def numbered(values: Any, index: int) -> Iterator[Any]:
    for value in values:
        yield index, value
        index += 1


def pairs(values: Any) -> Iterator[Any]:
    previous = NOTHING
    for value in values:
        if previous is not NOTHING:
            yield previous, value
        previous = value


def windows(values: Any, offsets: tuple[int, ...], width: int) -> Iterator[Any]:
    """`zip` of slices of one list."""
    earlier: Any = ()
    for value in values:
        window = (*earlier, value)
        if len(window) == width:
            yield tuple([window[offset] for offset in offsets])
            window = window[1:]
        earlier = window


def alongside(values: Any, place: int, others: Any) -> Iterator[Any]:
    """`zip`, where all but one of the iterables are known."""
    index = 0
    for value in values:
        if index == len(others):
            return
        yield (*others[index][:place], value, *others[index][place:])
        index += 1


def without_ends(values: Any, head: int, tail: int) -> Iterator[Any]:
    held: Any = ()
    for value in values:
        if head > 0:
            head -= 1
            continue
        held = (*held, value)
        if len(held) > tail:
            yield held[0]
            held = held[1:]


def between(values: Any, start: int, stop: int | None) -> Iterator[Any]:
    """It reads as far as `islice` does, and no further."""
    index, stop = 0, None if stop is None else max(start, stop)
    if stop == 0:
        return
    for value in values:
        if index >= start:
            yield value
        index += 1
        if stop is not None and index >= stop:
            return


def mapped(function: Any, values: Any) -> Iterator[Any]:
    for value in values:
        yield function(value)


def star_mapped(function: Any, values: Any) -> Iterator[Any]:
    for value in values:
        yield function(*value)


def filtered(test: Any, values: Any) -> Iterator[Any]:
    for value in values:
        if value if test is None else test(value):
            yield value


def taken_while(test: Any, values: Any) -> Iterator[Any]:
    for value in values:
        if not test(value):
            return
        yield value


def dropped_while(test: Any, values: Any) -> Iterator[Any]:
    dropping = True
    for value in values:
        if not (dropping and test(value)):
            dropping = False
            yield value


def accumulated(values: Any, func: Any = None, *, initial: Any = None) -> Iterator[Any]:
    if initial is not None:
        yield initial
    for value in values:
        if initial is None:
            initial = value
        else:
            initial = initial + value if func is None else func(initial, value)
        yield initial


def pass_over(group: Any) -> None:
    """The evaluator has its own version of this, after which the group cannot be read."""


def group_sizes(values: Any, key: Any, members: Any) -> Iterator[Any]:
    """`groupby`, for a caller that only counts the members."""
    label = NOTHING
    count = 0
    for value in values:
        found = value if key is None else key(value)
        if label is not NOTHING and found != label:
            group = members(count)
            yield label, group
            pass_over(group)
            count = 0
        label = found
        count += 1
    if label is not NOTHING:
        group = members(count)
        yield label, group
        pass_over(group)


def grouped(values: Any, key: Any = None) -> Iterator[Any]:
    label = NOTHING
    members: Any = ()
    for value in values:
        found = value if key is None else key(value)
        if members and found != label:
            group = iter(members)
            yield label, group
            exhaust(group)
            members = ()
        if not members:
            label = found
        members = (*members, value)
    if members:
        group = iter(members)
        yield label, group
        exhaust(group)
