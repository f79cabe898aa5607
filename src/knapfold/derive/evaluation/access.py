"""Attributes, subscripts and membership, and the methods of containers."""

from __future__ import annotations

import operator
from collections import defaultdict, deque
from collections.abc import Iterator
from types import MethodType
from typing import Any

from knapfold.derive.evaluation import (
    contents,
    items,
    laziness,
    native,
    prelude,
    sequences,
    special,
    tallied,
)
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.contents import CONTAINERS, DICT_VIEWS, PAIRS, VALUES
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Item, Members, Method, Node, Position, Series, Tallied
from knapfold.derive.plain import exact_attribute
from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.records import FOR_A_GRAPH, OF_A_GRAPH, UnknownField

_BLIND_METHODS = frozenset(
    [
        "append",
        "appendleft",
        "clear",
        "copy",
        "items",
        "keys",
        "popitem",
        "popleft",
        "reverse",
        "values",
    ]
)
"""Those that never look at an element, which may then be abstract."""
_KEYED_METHODS = frozenset(["get", "insert", "pop", "setdefault"])


def attribute(run: Run, value: Any, name: str) -> Any:
    if type(value) is Item:
        return items.item_attribute(run, value, name)
    if type(value) is Node:
        return items.node_attribute(run, value, name)
    if type(value) is Column:
        assert run.group
        if callable(getattr(value.cells[run.group.rows[0]], name, None)):
            return Method(name, value)
        return native.for_each_item(run, exact_attribute, [value, name], {})
    if isinstance(value, Series) and not hasattr(list, name):
        hint = "The data is a list: for a tree, use kf.Tree." if run.layout.is_list else ""
        hint = hint if name in ("item", "children") else "Take one of its elements first."
        hint = FOR_A_GRAPH if name in OF_A_GRAPH and run.layout.is_list else hint
        run.fail(UnknownField(f"A list has no `{name}`. {hint}"))
    if isinstance(value, (Series, Tallied)):
        return Method(name, value)
    if id(value) in run.owned or isinstance(value, tuple):
        return _of_own(run, value, name)
    if name in CHANGING_METHODS and id(value) in run.exploration.borrowed:
        require_own(run, value)
    if isinstance(value, BaseException):
        # The paths on which one place raises are merged, with the first one's exception.
        run.refuse(f"{run.place} reads what an exception holds.", "Keep that in a variable.")
    return run.natively(exact_attribute, run.definite(value), name)


def _of_own(run: Run, holder: Any, name: str) -> Any:
    """Of an object or a tuple, which may hold abstract values."""
    member = getattr(type(holder), name, None)
    if isinstance(holder, CONTAINERS) and callable(member):
        return Method(name, holder)
    if isinstance(member, property):
        return run.call(member.fget, [holder], {})
    if special.computes(holder, name):
        require_own(run, holder)
        holder = special.plain(run, holder)
    found = run.natively(getattr, holder, name)
    if isinstance(holder, tuple) and name in ("count", "index") and callable(found):
        return Method(name, holder)
    return Method(found.__func__, found.__self__) if isinstance(found, MethodType) else found


def set_attribute(run: Run, holder: Any, name: str, value: Any) -> None:
    member = getattr(type(holder), name, None)
    if isinstance(member, property) and member.fset:
        run.call(member.fset, [holder, value], {})
        return
    require_own(run, holder)
    if special.intercepts(holder, name):
        holder, value = special.plain(run, holder), special.plain(run, value)
    run.natively(setattr, holder, name, value)


def require_own(run: Run, holder: Any) -> None:
    """Only what the function made itself may be changed."""
    if type(holder) is Tallied:
        holder = holder.totals
    if type(holder) is Members:
        run.definite(holder)
    laziness.require_original(run, holder)
    run.before_change(holder)
    if isinstance(holder, Series):
        _require_real_list(run, holder)
    if id(holder) not in run.owned and not isinstance(holder, (tuple, str)):
        run.refuse_side_effect("changes an object that the function did not make")


def _require_real_list(run: Run, series: Series) -> None:
    if (maker := run.known.get(("made", id(series)))) is not None:
        run.plan.fall_back(Fallback.EAGER, maker[1])
    run.refuse_side_effect("changes the structure")


def subscript(run: Run, holder: Any, key: Any) -> Any:
    if type(holder) is Item:
        return items.item_field(run, holder, run.definite(key))
    if isinstance(holder, Series):
        return sequences.index_into(run, holder, key)
    if type(holder) is Tallied:
        return tallied.read(run, holder, key)
    if type(holder) is Node:
        run.fail(TypeError("a tree has no subscripts; use `.item` or `.children`"))
    if type(key) is slice:
        key = slice(*run.concrete((key.start, key.stop, key.step)))
    if type(holder) is Column or _is_table(run, holder, key):
        return native.for_each_item(run, operator.getitem, [holder, key], {})
    holder, key = run.definite(holder), run.concrete(key)
    fills = isinstance(holder, defaultdict) and id(holder) in run.owned and holder.default_factory
    if fills and not run.natively(holder.__contains__, key):
        run.before_change(holder)
        holder[key] = run.call(fills, [], {})
    found = run.natively(operator.getitem, holder, key)
    return run.own(found) if type(key) is slice and isinstance(found, list) else found


def _is_table(run: Run, holder: Any, key: Any) -> bool:
    """Whether this is a look-up of each item's key in something that never changes."""
    parts = key if type(key) is tuple else (key,)
    if not any(type(each) in (Column, Position) for each in parts) or id(holder) in run.owned:
        return False
    return not contents.holds_abstract(run, holder)


def set_subscript(run: Run, holder: Any, key: Any, value: Any) -> None:
    require_own(run, holder)
    if type(holder) is Tallied:
        tallied.write(run, holder, key, value)
        return
    tallied.notice_keys(run, holder, key)
    if type(key) is slice:
        key = slice(*run.concrete((key.start, key.stop, key.step)))
        value = run.listed(value)
    if type(holder) in run.exploration.special_classes:
        holder, value = special.plain(run, holder), special.plain(run, value)
    run.natively(operator.setitem, holder, run.concrete(key), value)


def contains(run: Run, holder: Any, wanted: Any) -> Any:
    if type(holder) is Item:
        return run.layout.fields.table.has(run.definite(wanted))
    if type(holder) is Members:
        holder = holder.values
    if type(holder) is Column or _is_table(run, holder, wanted):
        return native.for_each_item(run, operator.contains, [holder, wanted], {})
    is_listed = isinstance(holder, (list, tuple, deque, VALUES, PAIRS, Iterator))
    if isinstance(holder, (set, frozenset, range)) and type(wanted) is Linear:
        if type(holder) is range and holder.step == 1 and len(holder) > 8:
            return run.helper(prelude.is_between, wanted, holder.start, holder.stop)
        is_listed = len(holder) <= 8
    has_unknown = is_listed and contents.holds_abstract(run, (holder, wanted))
    if isinstance(holder, Series) or has_unknown:
        return run.helper(prelude.contains, holder, wanted)
    holder, wanted = run.definite(holder), run.concrete(wanted)
    return run.natively(operator.contains, holder, wanted)


def call_method(run: Run, name: str, receiver: Any, arguments: list[Any], keywords: Any) -> Any:
    if type(receiver) is Tallied:
        return tallied.call_method(run, name, receiver, arguments)
    if name in CHANGING_METHODS:
        require_own(run, receiver)
    if type(receiver) is Column:
        return native.for_each_item(run, native.ByName(name), [receiver, *arguments], keywords)
    search = {"count": prelude.occurrences, "index": prelude.index_of}.get(name)
    if search and isinstance(receiver, (Series, list, tuple, deque)) and len(arguments) == 1:
        return run.helper(search, receiver, *arguments)
    if isinstance(receiver, Series):
        if name == "copy":
            return receiver
        receiver = run.listed(receiver)
    return _on_container(run, name, receiver, arguments, keywords)


def _on_container(run: Run, name: str, receiver: Any, arguments: list[Any], keywords: Any) -> Any:
    if name in ("extend", "extendleft") and arguments:
        arguments = [run.listed(arguments[0])]
    elif name in _KEYED_METHODS and (arguments or name == "pop"):
        arguments = [*run.concrete(tuple(arguments[:1])), *arguments[1:]]
    elif name not in _BLIND_METHODS:
        make_concrete(run, receiver)
        arguments, keywords = run.concrete((tuple(arguments), run.own(dict(keywords))))
    method = run.natively(getattr, receiver, name)
    result = run.natively(method, *arguments, **keywords)
    is_new = name not in ("get", "pop", "popleft", "setdefault")
    return run.own(result) if is_new and isinstance(result, CONTAINERS + DICT_VIEWS) else result


def make_concrete(run: Run, container: Any) -> None:
    if isinstance(container, (list, deque)):
        for index in range(len(container)):
            container[index] = run.concrete(container[index])
    elif isinstance(container, dict):
        for key in container:
            container[key] = run.concrete(container[key])
