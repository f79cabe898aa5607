"""The hooks under which a rewritten function does what Python does, without rounding."""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterable
from fractions import Fraction
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import (
    ARITHMETIC,
    EXACT,
    ORDERS,
    Operator,
    attribute_of,
    calculate,
    compare,
    is_number,
    total,
)
from knapfold.derive.plain.rewriting import HOOKS, rewritten
from knapfold.derive.plain.slices import Slice
from knapfold.derive.reading.source import CACHED_FUNCTION, is_dispatching, is_library
from knapfold.derive.reading.syntax import Syntax, syntax_of
from knapfold.derive.records import PlainItem, PlainTree


class Hooks:
    """What rewritten code calls. The operators, from `add` and `iadd` to `lt`, are added below."""

    def callable(self, function: Any) -> Any:
        kind = type(function)
        if kind is FunctionType and is_dispatching(function):
            return functools.partial(self._dispatched, function)
        if kind is FunctionType:
            return self.function(function)
        if kind is BuiltinFunctionType or kind is type:
            stand_in = _STAND_INS.get(id(function))
            return MethodType(stand_in, self) if stand_in else function
        if kind is MethodType:
            return MethodType(self.callable(function.__func__), function.__self__)
        if isinstance(function, functools.partial):
            inner = self.callable(function.func)
            return functools.partial(inner, *function.args, **function.keywords)
        if kind is CACHED_FUNCTION:
            return self.callable(function.__wrapped__)
        if isinstance(method := getattr(kind, "__call__", None), FunctionType):  # noqa: B004
            return MethodType(self.function(method), function)
        return function

    def _dispatched(self, function: Any, value: Any, /, *others: Any, **options: Any) -> Any:
        return self.callable(function.dispatch(value.__class__))(value, *others, **options)

    def function(self, function: FunctionType) -> Any:
        if HOOKS in function.__code__.co_freevars or is_library(function):
            return function
        return self.rewritten(function)

    def rewritten(self, function: FunctionType) -> FunctionType:
        syntax = syntax_of(function)
        return rewritten(function, syntax, self) if syntax else function

    def attribute(self, holder: Any, name: str) -> Any:
        if isinstance(holder, PlainItem):  # This is several times as fast as `__getattr__`.
            cells = holder._fields.attributes.get(name)
            return getattr(holder, name) if cells is None else cells[holder._row]
        if type(holder) is PlainTree:
            return getattr(holder, name)
        member = getattr(type(holder), name, None)
        getter = member.fget if isinstance(member, property) else None
        if type(getter) is FunctionType and not is_library(getter):
            return self.function(getter)(holder)
        return attribute_of(holder, name) if member is None else getattr(holder, name)

    def operand(self, value: Any) -> Any:
        return _Operand(value) if is_number(value) else value

    def calculate(self, operation: Operator, left: Any, right: Any) -> Any:
        return self.scanned(calculate(operation, left, right))

    def sliced(self, values: Any, start: Any, stop: Any, step: Any) -> Any:
        return values[start:stop:step]

    def middle(self, values: Any, before: int, after: int) -> Any:
        """What a starred name takes."""
        values = values if isinstance(values, list) else list(self.scanned(values))
        return self.sliced(values, before, len(values) - after, None)

    def split(self, values: Any, before: int, after: int) -> tuple[Any, ...]:
        """The values for an assignment to names of which one is starred."""
        values = values if isinstance(values, list) else list(self.scanned(values))
        if (size := len(values)) < before + after:
            raise ValueError(
                f"not enough values to unpack (expected at least {before + after}, got {size})"
            )
        ends = [values[at] for at in (*range(before), *range(size - after, size))]
        return *ends[:before], self.middle(values, before, after), *ends[before:]

    def each(self, values: Any) -> Any:
        """A loop is about to go through these."""
        return values

    def scanned(self, values: Any) -> Any:
        """Python itself copies or searches these."""
        return values

    def changed(self, holder: Any) -> Any:
        """An element or an attribute of this is about to be set or deleted."""
        return holder

    def step(self) -> bool:
        """A `while` loop is about to test its condition."""
        return True

    def unmatched(self) -> None:
        """A `match` had no case for its subject."""


def exact_version(function: Any) -> Any:
    """A callable that does the same, without rounding."""
    return _PLAIN_HOOKS.callable(function)


def exact_attribute(holder: Any, name: str) -> Any:
    """As `getattr`, but a property of the user's does not round."""
    return _PLAIN_HOOKS.attribute(holder, name)


def recompiled(function: FunctionType, syntax: Syntax) -> FunctionType:
    """The syntax as an exact function that sees the globals and the closure of this one."""
    return rewritten(function, syntax, _PLAIN_HOOKS)


_PLAIN_HOOKS = Hooks()
_WHOLE = frozenset([int, bool])
_EXACT = _WHOLE | {Fraction}


def _calculating(operation: Operator, in_place: bool = False) -> Any:
    is_additive = operation in (operator.add, operator.sub)
    change = getattr(operator, f"i{operation.__name__}")

    def hook(hooks: Hooks, left: Any, right: Any) -> Any:
        if type(left) in _WHOLE and type(right) in _WHOLE:
            return operation(left, right) if is_additive else calculate(operation, left, right)
        if not in_place or (is_number(right) and type(left) is not np.ndarray):
            return hooks.calculate(operation, left, right)
        result = change(left, right)
        hooks.scanned(right if result is left else result)
        return result

    return hook


class _Operand:
    """A number that takes over the chained comparison or the `+=` in which it stands."""

    __array_ufunc__ = None

    def __init__(self, number: Any) -> None:
        self.number = number


def _comparing(operation: Operator) -> Any:
    def method(self: _Operand, other: Any) -> Any:
        return compare(operation, self.number, other.number if type(other) is _Operand else other)

    return method


def _reflected(operation: Operator) -> Any:
    return lambda self, other: calculate(operation, other, self.number)


for _operation in ORDERS.values():
    setattr(Hooks, _operation.__name__, staticmethod(functools.partial(compare, _operation)))
    setattr(_Operand, f"__{_operation.__name__}__", _comparing(_operation))
for _operation in ARITHMETIC.values():
    setattr(Hooks, _operation.__name__, _calculating(_operation))
    setattr(Hooks, f"i{_operation.__name__}", _calculating(_operation, in_place=True))
for _name in ("and", "or", "xor", "lshift", "rshift", *(x.__name__ for x in ARITHMETIC.values())):
    setattr(_Operand, f"__r{_name}__", _reflected(getattr(operator, f"__{_name}__")))


StandIn = Callable[..., Any]
"""Takes the hooks, and then the arguments of the function that it stands in for."""


def _sum(hooks: Hooks, values: Iterable[Any], /, start: Any = 0) -> Any:
    if is_number(start):
        return total([start, *hooks.scanned(values)])
    return functools.reduce(hooks.callable(operator.add), values, start)


def _product(hooks: Hooks, values: Iterable[Any], /, start: Any = 1) -> Any:
    return functools.reduce(hooks.callable(operator.mul), hooks.each(values), start)


def _accumulate(hooks: Hooks, values: Any, func: Any = None, *, initial: Any = None) -> Any:
    combine = hooks.callable(func or operator.add)
    return itertools.accumulate(hooks.each(values), combine, initial=initial)


def _type(_: Hooks, value: Any, /, *others: Any) -> Any:
    return list if type(value) is Slice else type(value, *others)


def _compare_exactly(values: tuple[Any, ...]) -> bool:
    """Whether Python orders them as their spellings would."""
    for each in values:
        if type(each) not in _EXACT and not (type(each) is float and math.isinf(each)):
            return {*map(type, values)} == {float}
    return True


def _ordering(function: Any) -> StandIn:
    def ordered(hooks: Hooks, *values: Any, key: Any = None, **options: Any) -> Any:
        if key is None and _compare_exactly(values):
            return function(*values, **options)
        measure = hooks.callable(key) if key else lambda value: value
        scanned = map(hooks.scanned, values)
        return function(*scanned, key=lambda value: hooks.operand(measure(value)), **options)

    return ordered


def _applying(function: Any) -> StandIn:
    return lambda hooks, applied, values, *others, **options: function(
        hooks.callable(applied), hooks.each(values), *others, **options
    )


def _scanning(function: Any) -> StandIn:
    return lambda hooks, *values: function(*map(hooks.scanned, values))


def _instead(function: Any) -> StandIn:
    return lambda _, *values, **options: function(*values, **options)


_APPLYING = [map, filter, functools.reduce, itertools.starmap, itertools.filterfalse]
_APPLYING += [itertools.takewhile, itertools.dropwhile]
_STAND_INS: dict[int, StandIn] = {
    id(original): stand_in
    for original, stand_in in {
        sum: _sum,
        math.fsum: _sum,
        math.prod: _product,
        type: _type,
        itertools.accumulate: _accumulate,
        **{each: _instead(exact) for each, exact in EXACT.items()},
        **{each: _ordering(each) for each in (min, max, sorted)},
        **{each: _applying(each) for each in _APPLYING},
        **{each: _scanning(each) for each in (all, any, list, tuple, set, frozenset)},
        **{each: _calculating(each) for each in ARITHMETIC.values()},
    }.items()
}
