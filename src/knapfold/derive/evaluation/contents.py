"""What a value holds, through the containers that the function made."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any

from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import ITEMS, Cell, Children, Composite, Item, Node, View

CONTAINERS = (list, dict, set, deque)


def holds_abstract(run: Run, value: Any) -> bool:
    """Containers from outside the function never do."""
    if isinstance(value, Abstract):
        return True
    if isinstance(value, tuple) or id(value) in run.owned:
        return any(holds_abstract(run, each) for each in elements_of(value))
    return False


def elements_of(container: Any) -> Any:
    if isinstance(container, (tuple, list, deque)):
        return container
    if isinstance(container, dict):
        return container.values()
    return getattr(container, "__dict__", {}).values()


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
        elif isinstance(value, Composite):
            waiting += [getattr(value, name) for name in value.__match_args__]
        elif type(value) is tuple or id(value) in run.owned:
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
    result = copy(container)
    if isinstance(result, (list, deque)):
        for index, each in enumerate(container):
            result[index] = convert(each)
    elif not isinstance(result, set):
        entries = result if isinstance(result, dict) else getattr(result, "__dict__", {})
        for key in entries:
            entries[key] = convert(entries[key])
    return result
