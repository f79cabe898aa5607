"""Attributes and subscripts, to read and to assign."""

from __future__ import annotations

import inspect
import operator
from collections import Counter
from datetime import timedelta
from types import FunctionType, SimpleNamespace
from typing import Any

from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.records import UnknownField
from knapfold.derive.tracing import numeric, spelled_out
from knapfold.derive.tracing.applying import binary, extreme, truth_of
from knapfold.derive.tracing.foreign import Run, apply, as_choice, run_now
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    SYMBOLS,
    Bound,
    Box,
    Cells,
    Choice,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Series,
    Untraceable,
    ends_of,
    is_nested,
    is_plain,
    may_be_missing,
    usable,
)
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
    if kind is Choice:
        return run.by_option(holder, lambda each: attribute(run, each, name))
    if kind is Instance:
        return _of_instance(run, holder, name)
    if kind in (Series, Mapping, Box):
        return holder.longest if name == "maxlen" else Bound(Method(name), holder)
    if kind is Number and holder.kind is timedelta and name in ("days", "total_seconds"):
        if name == "days":
            return numeric.made(
                run.terms.divide(holder.term, constant(numeric.DAY)), 1, numeric.INTEGER
            )
        return Bound(operator.pos, numeric.made(holder.term, 10**6, numeric.FLOAT))
    if kind is Opaque and name in CHANGING_METHODS:
        raise Untraceable("it changes an object that a library made")
    return apply(run, operator.attrgetter(name), holder)


def _of_item(run: Run, item: Item, name: str) -> Any:
    subject = run.subject
    if name in ("mark", "marked"):
        return run.narrowed(subject.mark(item, name))
    if subject.has_method(name):
        if item.row[1]:
            raise Untraceable("it calls a method of an item that depends on marks")
        return Bound(getattr(type(subject.fields.table.record(item.row[2])), name), item)
    if name == "get" and not subject.fields.table.has(name):
        return Bound(spelled_out.field_or_default, item)
    return _field(run, item, name)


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
    return run_now(run, getattr, holder, name)


def _of_instance(run: Run, instance: Instance, name: str) -> Any:
    value = instance.slots.get(name, MISSING)
    return _if_present(run, value, usable, lambda: _of_class(run, instance, name))


def _of_class(run: Run, instance: Instance, name: str) -> Any:
    member = inspect.getattr_static(instance.kind, name, MISSING)
    if isinstance(member, property):
        return run.call(member.fget, instance)
    if isinstance(member, FunctionType):
        return Bound(member, instance)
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
        run.write(holder, name, value)


def _takes_attributes(kind: type) -> bool:
    return kind is SimpleNamespace or not overrides(kind, "__setattr__")


def _is_managed(member: Any) -> bool:
    return hasattr(member, "__set__") and not inspect.ismemberdescriptor(member)


def subscript(run: Run, holder: Any, key: Any) -> Any:
    kind = type(holder)
    if kind is Mapping:
        return by_key(run, key, lambda each: _entry(run, holder, each))
    if kind is Item:
        return by_key(run, key, lambda each: _cell(run, holder, each))
    if is_nested(holder):
        return run.by_option(holder, lambda each: subscript(run, each, key))
    if kind is Box:
        return subscript(run, holder.slots[0], key)
    if kind is Series and holder.guards:
        if type(key) is not int or key not in (0, -1):
            raise Untraceable("a list whose length depends on marks is indexed or sliced")
        return run.call(spelled_out.last if key else spelled_out.first, holder)
    if kind is Series or isinstance(holder, tuple | list):
        return _element(run, holder, key)
    return apply(run, operator.getitem, holder, key)


def by_key(run: Run, key: Any, action: Any) -> Any:
    """Act on each plain value that a key may have."""
    if is_plain(key):
        return action(key)
    spelled = as_choice(run, key) if type(key) in SYMBOLS else apply(run, lambda each: each, key)
    if type(spelled) is Choice:
        return run.by_option(spelled, lambda each: by_key(run, each, action))
    if spelled is None or not is_plain(spelled):
        raise Untraceable("a key depends on many marks")
    return action(spelled)


def _cell(run: Run, item: Item, name: Any) -> Any:
    if name in ("mark", "marked") and not run.subject.fields.table.has(name):
        return _of_item(run, item, name)
    return _field(run, item, name)


def look_up(run: Run, mapping: Mapping, key: Any, present: Any, absent: Any) -> Any:
    """`present(value)` on the paths where the key is there, and `absent()` on the others."""
    return _if_present(run, usable(run_now(run, mapping.slots.get, key, MISSING)), present, absent)


def _if_present(run: Run, value: Any, present: Any, absent: Any) -> Any:
    if may_be_missing(value):
        return run.by_option(value, lambda each: absent() if each is MISSING else present(each))
    return absent() if value is MISSING else present(value)


def _entry(run: Run, mapping: Mapping, key: Any) -> Any:
    def absent() -> Any:
        if mapping.kind is Counter:
            return 0
        if mapping.default is None:
            run.fail(KeyError(key))
        assign_entry(run, mapping, key, value := run.call(mapping.default))
        return value

    return look_up(run, mapping, key, usable, absent)


def assign_entry(run: Run, mapping: Mapping, key: Any, value: Any) -> None:
    if run_now(run, mapping.slots.get, key, MISSING) is MISSING:
        is_fresh = key not in mapping.slots and run.truth_since(mapping.birth) is True
        mapping.is_ordered = mapping.is_ordered and is_fresh
    run.write(mapping, key, value)


def _element(run: Run, holder: Any, key: Any) -> Any:
    values = holder.slots if type(holder) is Series else holder
    if type(key) is slice:
        if not is_plain(key):
            return by_key(run, ends_of(key), lambda each: _element(run, holder, slice(*each)))
        part = run_now(run, operator.getitem, values, key)
        run.spend(len(part) // 64)
        return part if isinstance(holder, tuple) else Series(run.now(), Cells(part))
    if type(key) is Number and key.kind is numeric.INTEGER and not as_choice(run, key):
        if type(holder) is Series and holder.was_assigned:
            raise Untraceable(
                "a list that is assigned to is read at a position that depends on marks"
            )
        return run.subject.pick(values, _in_range(run, key, len(values)).term)
    if type(key) is Opaque or (type(key) is Number and key.kind is not numeric.INTEGER):
        return apply(run, operator.getitem, holder, key)
    return by_key(run, key, lambda each: usable(run_now(run, operator.getitem, values, each)))


def _in_range(run: Run, index: Number, size: int) -> Number:
    if index.term[0] in run.terms.graph.loose or not size:
        raise Untraceable("an index comes from a library")
    for operation, limit in ((operator.lt, -size), (operator.ge, size)):
        run.raise_if(binary(run, operation, index, limit), IndexError("index out of range"))
    is_negative = truth_of(run, binary(run, operator.lt, index, 0))
    wrapped = run.fork(is_negative, lambda: binary(run, operator.add, index, size), lambda: index)
    clamped = extreme(run, extreme(run, wrapped, 0, is_least=False), size - 1, is_least=True)
    return numeric.as_number(run.terms, clamped)  # type: ignore[return-value]


def assign_subscript(run: Run, holder: Any, key: Any, value: Any) -> None:
    if type(holder) is Choice:
        run.by_option(holder, lambda each: assign_subscript(run, each, key, value))
    elif type(holder) is Mapping:
        by_key(run, key, lambda each: assign_entry(run, holder, each, value))
    elif type(holder) is Series and type(key) is not slice:
        positions, holder.was_assigned = range(len(holder.plain())), True
        by_key(run, key, lambda x: run.write(holder, run_now(run, positions.__getitem__, x), value))
    else:
        raise Untraceable("it changes an object that it did not make")
