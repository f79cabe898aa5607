"""Attributes and subscripts, to read, to assign and to delete."""

from __future__ import annotations

import inspect
import operator
from collections import Counter
from datetime import timedelta
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import attribute_of
from knapfold.derive.plain import exact_attribute
from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.records import UnknownField
from knapfold.derive.tracing import lists, mappings, numeric, texts
from knapfold.derive.tracing.applying import is_identical, truth_of
from knapfold.derive.tracing.foreign import Run, apply, by_key, run_now
from knapfold.derive.tracing.spelled_out import decimals, iterables
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    Bound,
    Box,
    Builtin,
    Chain,
    Choice,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Series,
    Stream,
    Subtree,
    Text,
    Untraceable,
    View,
    is_long_list_of,
    is_nested,
    is_plain,
    special,
    usable,
)
from knapfold.derive.tracing.truths import negated
from knapfold.runtime.deferred import dataclass
from knapfold.steps.terms import constant


@dataclass(frozen=True)
class Method:
    """Of a container that the function made, by name."""

    name: str


_OF_TUPLES = frozenset(["_replace", "_asdict", "count", "index"])


def overrides(kind: type, method: str) -> bool:
    return getattr(kind, method) is not getattr(object, method)


def attribute(run: Run, holder: Any, name: str) -> Any:
    kind = type(holder)
    if kind is Item:
        return _of_item(run, holder, name)
    if kind not in OWN:
        return _of_object(run, holder, name)
    if kind is Choice and not is_long_list_of({int, str}, holder):
        return run.by_option(holder, lambda each: attribute(run, each, name))
    if kind is Instance:
        return _of_instance(run, holder, name)
    if kind is Subtree and name in ("item", "children") and getattr(holder, name) is not None:
        return getattr(holder, name)
    if holder is run.subject.series and run.subject.graph and not hasattr(tuple, name):
        is_method = name == "neighbors"
        return Builtin(_neighbours) if is_method else run_now(run, getattr, run.subject.graph, name)
    if kind in (Series, Mapping, Box, Text):
        return holder.longest if name == "maxlen" else Bound(Method(name), holder)
    if kind is Number and holder.kind is timedelta and name in ("days", "total_seconds"):
        if name == "days":
            return numeric.made(
                run.terms.divide(holder.term, constant(numeric.DAY)), 1, numeric.INTEGER
            )
        return Bound(operator.pos, numeric.made(holder.term, 10**6, numeric.FLOAT))
    if kind is Number and name in decimals.METHODS and numeric.sort_of(holder) is Number:
        return Bound(decimals.METHODS[name], holder)
    if kind is Number and name == "item" and run.array_types:
        return Bound(operator.pos, holder)
    if kind is Opaque and name in CHANGING_METHODS:
        raise Untraceable("it changes an object that a library made")
    return apply(run, partial(exact_attribute, name=name), holder)


def _neighbours(run: Run, item: Any) -> Any:
    assert run.subject.graph is not None
    return by_key(run, item, lambda each: run_now(run, run.subject.graph.neighbors, each))  # type: ignore[union-attr]


def _of_item(run: Run, item: Item, name: str) -> Any:
    subject = run.subject
    if name in ("mark", "marked"):
        return run.narrowed(subject.mark(item, name))
    if subject.has_method(name):
        if item.row[1]:
            raise Untraceable("it calls a method of an item that depends on marks")
        return Bound(getattr(type(subject.fields.table.record(item.row[2])), name), item)
    if name == "get" and not subject.fields.table.has(name):
        return Bound(iterables.field_or_default, item)
    value = _field(run, item, name)
    subject.cells[name] = subject.fields.cells(name)
    return value


def _field(run: Run, item: Item, name: Any) -> Any:
    try:
        return run.subject.field(item, name)
    except UnknownField as error:
        run.fail(error)


def _of_object(run: Run, holder: Any, name: str) -> Any:
    member = getattr(type(holder), name, None)
    if isinstance(member, property) and isinstance(member.fget, FunctionType):
        return run.call(member.fget, holder)
    if isinstance(holder, tuple) and name in _OF_TUPLES and callable(member):
        return Bound(Method(name), holder)
    return run_now(run, attribute_of, holder, name)


def _of_instance(run: Run, instance: Instance, name: str) -> Any:
    value = run.slots(instance).get(name, MISSING)
    return mappings.if_present(run, value, usable, lambda: _of_class(run, instance, name))


def _of_class(run: Run, instance: Instance, name: str) -> Any:
    member = inspect.getattr_static(instance.kind, name, MISSING)
    if isinstance(member, property):
        return run.call(member.fget, instance)
    if isinstance(member, FunctionType | Builtin):
        return Bound(member, instance)
    if member is MISSING and special(instance, "_as_real"):
        return apply(run, operator.attrgetter(name), instance)
    is_computed = hasattr(member, "__get__") and not isinstance(member, staticmethod | classmethod)
    if member is MISSING or name.startswith("__") or is_computed:
        raise Untraceable(f"an object may have no plain `{name}`")
    return getattr(instance.kind, name)


def assign_attribute(run: Run, holder: Any, name: str, value: Any) -> None:
    if type(holder) is Choice:
        run.by_option(holder, lambda each: assign_attribute(run, each, name, value))
    elif type(holder) is not Instance or not _takes_attributes(holder.kind):
        raise Untraceable("it changes an object that it did not make")
    elif _is_managed(inspect.getattr_static(holder.kind, name, None)):
        raise Untraceable("it assigns to a property")
    else:
        run.slots(holder)
        run.write(holder, name, value)


def _takes_attributes(kind: type) -> bool:
    return kind is SimpleNamespace or not overrides(kind, "__setattr__")


def _is_managed(member: Any) -> bool:
    return hasattr(member, "__set__") and not inspect.ismemberdescriptor(member)


def subscript(run: Run, holder: Any, key: Any) -> Any:
    kind = type(holder)
    if kind is Series or isinstance(holder, tuple | list):
        return lists.subscript(run, holder, key)
    if kind is Mapping and holder.kind is not set:
        return mappings.entry(run, holder, key)
    if kind is Item:
        return by_key(run, key, lambda each: _cell(run, holder, each))
    if is_nested(holder):
        return run.by_option(holder, lambda each: subscript(run, each, key))
    if kind is Box:
        return subscript(run, run.slots(holder)[0], key)
    if kind is Text:
        return lists.of_text(run, holder, key)
    if method := special(holder, "__getitem__"):
        return run.call(method, key)
    if kind is np.ndarray and (method := special(key, "_as_index")):
        return run.call(method, holder)
    return apply(
        run, operator.getitem, holder, texts.as_word(run, key, holder) if kind is dict else key
    )


def _cell(run: Run, item: Item, name: Any) -> Any:
    if name in ("mark", "marked") and not run.subject.fields.table.has(name):
        return _of_item(run, item, name)
    return _field(run, item, name)


def contains(run: Run, holder: Any, value: Any) -> Any:
    kind = type(holder)
    if kind is Mapping:
        return mappings.has(run, holder, value)
    if kind is Item:
        return by_key(run, value, run.subject.fields.table.has)
    if (
        kind is Series
        and type(value) is Text
        and is_plain(cells := tuple(run.fixed(holder) or [holder]))
    ):
        return contains(run, cells, value)
    if kind in (Series, Stream, Chain, View) or (kind is tuple and not is_plain(holder)):
        return run.call(iterables.is_among, value, holder)
    if kind is Box:
        return contains(run, usable(run.slots(holder)[0]), value)
    if is_nested(holder):
        return run.by_option(holder, lambda each: contains(run, each, value))
    if method := special(holder, "__contains__"):
        return truth_of(run, run.call(method, value))
    if kind is Text and (found := _is_in_text(run, holder, value)) is not None:
        return found
    is_collection = kind in (set, frozenset, dict, tuple, list)
    if is_collection and (word := texts.as_word(run, value, holder)) is not value:
        return negated(is_identical(run, word, None))
    return truth_of(run, apply(run, operator.contains, holder, value))


def _is_in_text(run: Run, text: Text, word: Any) -> Any:
    try:
        return texts.has(run, text, word) if type(word) is str else None
    except texts.NoAutomaton:
        return None


def assign_subscript(run: Run, holder: Any, key: Any, value: Any) -> None:
    if type(holder) is Choice:
        run.by_option(holder, lambda each: assign_subscript(run, each, key, value))
    elif type(holder) is Mapping and holder.kind is not set:
        mappings.assign(run, holder, key, value)
    elif type(holder) is Series and type(key) is not slice:
        lists.assign(run, holder, key, value)
    elif method := special(holder, "__setitem__"):
        run.call(method, key, value)
    else:
        raise Untraceable("it changes an object that it did not make")


def delete_subscript(run: Run, holder: Any, key: Any) -> None:
    if type(holder) is Choice:
        run.by_option(holder, lambda each: delete_subscript(run, each, key))
    elif type(holder) is Mapping and holder.kind is not set:
        if holder.kind is not Counter:
            run.raise_if(negated(mappings.has(run, holder, key)), "KeyError")
        mappings.discard(run, holder, key)
    elif type(holder) is Series:
        lists.change(run, holder, operator.delitem, key)
    else:
        raise Untraceable("it changes an object that it did not make")
