"""What a value holds, through the containers that the function made."""

from __future__ import annotations

import gc
import operator
from collections import deque
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any

from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    ITEMS,
    Cell,
    Children,
    Composite,
    Item,
    Known,
    Node,
    View,
)

CONTAINERS = (list, dict, set, deque)
_EMPTY: dict[Any, Any] = {}
KEYS, VALUES, PAIRS = type(_EMPTY.keys()), type(_EMPTY.values()), type(_EMPTY.items())
DICT_VIEWS = KEYS, VALUES, PAIRS
SCALARS = frozenset([bool, int, float, str, type(None)])


def is_mutable(value: Any) -> bool:
    return isinstance(value, CONTAINERS) or (hasattr(value, "__dict__") and not callable(value))


def holds_abstract(run: Run, value: Any) -> bool:
    """Containers from outside the function never do."""
    if isinstance(value, Abstract):
        return True
    if isinstance(value, tuple) or (id(value) in run.owned and not isinstance(value, KEYS)):
        parts = elements_of(value)
        return any(type(each) not in SCALARS and holds_abstract(run, each) for each in parts)
    return False


def elements_of(container: Any) -> Any:
    if isinstance(container, (tuple, list, deque)):
        return container
    if isinstance(container, dict):
        return container.values()
    if isinstance(container, DICT_VIEWS):
        return [viewed(container)[0]]
    if _is_built_in_iterator(container):
        return _read_by(container)
    return () if type(container) is Known else getattr(container, "__dict__", {}).values()


def viewed(view: Any) -> tuple[dict[Any, Any], str]:
    """The dict, and its method that makes the view. Only the collector can tell the first."""
    name = "keys" if isinstance(view, KEYS) else "values" if isinstance(view, VALUES) else "items"
    return gc.get_referents(view)[0], name


def _is_built_in_iterator(value: Any) -> bool:
    return isinstance(value, Iterator) and not hasattr(value, "__dict__")


def _read_by(iterator: Any) -> list[Any]:
    """What a real iterator draws on, through any others. One that has ended may hold nothing."""
    waiting, seen = [iterator], {id(iterator)}
    found: list[Any] = []
    while waiting:
        for each in gc.get_referents(waiting.pop()):
            if id(each) not in seen:
                seen.add(id(each))
                (
                    waiting if isinstance(each, tuple) or _is_built_in_iterator(each) else found
                ).append(each)
    return found


def reachable(run: Run, values: Iterable[Any], repeats: bool = False) -> Iterator[Any]:
    """These values, and all that they hold."""
    waiting, seen = list(values), set()
    while waiting:
        value = waiting.pop()
        if id(value) in seen and (type(value) is Cell or id(value) in run.owned or not repeats):
            yield from [None] * repeats
            continue
        seen.add(id(value))
        yield value
        if type(value) is Cell:
            waiting.append(value.value)
        elif type(value) is Known:
            waiting.append(value.generator)
        elif isinstance(value, Composite):
            waiting += [getattr(value, name) for name in value.__match_args__]
        elif isinstance(value, tuple) or id(value) in run.owned:
            waiting += elements_of(value)


def reaches_list(run: Run, values: Iterable[Any]) -> bool:
    return any(type(each) is View and each.source == ITEMS for each in reachable(run, values))


def reaches_structure(run: Run, values: Iterable[Any]) -> bool:
    kinds = View | Children | Node | Item | Linear
    return any(isinstance(each, kinds) for each in reachable(run, values))


def rebuilt(container: Any, convert: Any) -> Any:
    """A copy of a container, with each element converted."""
    if isinstance(container, tuple):
        return tuple.__new__(type(container), map(convert, container))
    if isinstance(container, DICT_VIEWS):
        entries, name = viewed(container)
        return getattr(convert(entries), name)()
    if _is_built_in_iterator(container):
        return map(convert, container)
    result = copy(container)
    if isinstance(result, (list, deque)):
        for index, each in enumerate(container):
            result[index] = convert(each)
    elif not isinstance(result, set):
        entries = result if isinstance(result, dict) else getattr(result, "__dict__", {})
        for key in entries:
            entries[key] = convert(entries[key])
    return result


def shallow(holder: Any) -> list[Any]:
    if type(holder) is Cell:
        return [holder.value]
    if isinstance(holder, (list, set, deque)):
        return list(holder)
    entries = holder if isinstance(holder, dict) else getattr(holder, "__dict__", {})
    return [*entries, *entries.values()]


def has_changed(holder: Any, before: list[Any]) -> bool:
    after = shallow(holder)
    return len(after) != len(before) or any(map(operator.is_not, before, after))
