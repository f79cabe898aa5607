"""The built-in and standard functions that the tracer has its own version of."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import math
import operator
from collections import deque
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import partial
from types import BuiltinMethodType, FunctionType, SimpleNamespace
from typing import Any

from knapfold.derive.arithmetic import ARITHMETIC, Numeral, unit_of
from knapfold.derive.plain import exact_version
from knapfold.derive.reading.source import is_dispatching
from knapfold.derive.tracing import applying, arrays, iterating, members, numeric, searching
from knapfold.derive.tracing.foreign import Run, apply, apply_surely, by_key, run_now
from knapfold.derive.tracing.spelled_out import iterables
from knapfold.derive.tracing.symbols import (
    OWN,
    UNTOLD,
    Bound,
    Box,
    Builtin,
    Choice,
    Instance,
    Mapping,
    Number,
    Series,
    Text,
    Untraceable,
    is_nested,
    is_plain,
    special,
)
from knapfold.steps.terms import Term, Terms
from knapfold.structures.numbers import NumberKind


def stand_in(function: Any) -> Any:
    """None where there is none."""
    if type(function) is FunctionType and is_dispatching(function):
        return Bound(Builtin(_dispatch), function)
    if type(function) is not BuiltinMethodType or id(function) in _STAND_INS:
        return _STAND_INS.get(id(function))
    receiver, name = function.__self__, function.__name__
    if isinstance(receiver, type):
        own = iterating.CLASS_METHODS.get((receiver, name))
        return own and Builtin(own)
    own = _METHODS.get((type(receiver), name))
    return own and Bound(Builtin(own), receiver)


def _on_number(real: Any, own: Callable[..., Any]) -> Callable[..., Any]:
    """`own` serves where the first argument is a number that depends on marks."""

    def function(run: Run, *values: Any) -> Any:
        first, *others = values or (None,)
        if is_nested(first):
            return run.by_option(first, lambda each: function(run, each, *others))
        is_own = type(first) is Number and numeric.sort_of(first) is Number
        if is_own and all(type(each) is int for each in others):
            with contextlib.suppress(NotImplementedError):
                return own(run.terms, first, *others)
        return apply(run, exact_version(real), *values)

    return function


def _whole(rounding: Callable[[Terms, Number], Term]) -> Callable[..., Any]:
    def own(terms: Terms, number: Number, *others: int) -> Any:
        if others:
            raise NotImplementedError
        return numeric.made(rounding(terms, number), 1, NumberKind.INTEGER)

    return own


def _round(terms: Terms, number: Number, *places: int) -> Any:
    return (numeric.rounded if places else _whole(numeric.nearest))(terms, number, *places)


def _as_float(_: Terms, number: Number) -> Number:
    return Number(number.term, number.scale, NumberKind.FLOAT)


def _as_fraction(_: Terms, number: Number, divisor: int = 1) -> Any:
    if number.kind is NumberKind.FLOAT or divisor <= 0:
        raise NotImplementedError
    return numeric.made(number.term, number.scale * divisor, NumberKind.DECIMAL)


def _as_text(real: Callable[..., str]) -> Callable[..., Any]:
    """A message that nothing reads costs nothing."""

    def function(run: Run, *values: Any) -> Any:
        first, *spec = values or (None,)
        if is_nested(first):
            return run.by_option(first, lambda each: function(run, each, *spec))
        if type(first) is Text and real in (str, format) and not any(spec):
            return first
        if type(first) is not Number or numeric.sort_of(first) is not Number:
            return first if first is UNTOLD else apply(run, real, *values)
        if first.kind is not NumberKind.INTEGER or first.term[0] in run.terms.graph.loose:
            return UNTOLD
        return (apply if spec else apply_surely)(run, real, *values)

    return function


def _abs(run: Run, value: Any) -> Any:
    method = special(value, "__abs__")
    return run.call(method) if method else _on_number(abs, numeric.absolute)(run, value)


_TYPES: dict[type, type] = {Series: list, Box: deque, Text: str}


def _type(run: Run, value: Any) -> Any:
    kind = type(value)
    if kind is Choice:
        return run.by_option(value, partial(_type, run))
    if kind in (Instance, Mapping):
        return getattr(value.kind, "_real_type", value.kind)
    if kind in _TYPES or kind not in OWN:
        return _TYPES.get(kind, kind)
    raise Untraceable("it asks for the type of a value that depends on marks")


def _isinstance(run: Run, value: Any, kinds: Any) -> Any:
    if type(value) is Choice:
        return run.by_option(value, lambda each: _isinstance(run, each, kinds))
    if type(value) is Number and is_plain(kinds):
        answers = {run_now(run, issubclass, each, kinds) for each in _types_of(run, value)}
        if len(answers) == 1:
            return answers.pop()
    return apply(run, issubclass, _type(run, value), kinds)


def _types_of(run: Run, number: Number) -> tuple[type, ...]:
    """Those that Python may have for it."""
    if isinstance(number.kind, type):
        return (number.kind,)
    is_whole = numeric.whole_term(number) and number.term[0] not in run.terms.graph.loose
    return (int, bool) if is_whole else (int, bool, float, Fraction, Decimal, Numeral)


def _dispatch(run: Run, function: Any, value: Any, /, *others: Any, **keywords: Any) -> Any:
    if type(value) is Choice:
        return run.by_option(value, lambda x: _dispatch(run, function, x, *others, **keywords))
    return run.call(function.dispatch(_type(run, value)), value, *others, **keywords)


def _replace(run: Run, instance: Any, /, **changes: Any) -> Any:
    if type(instance) is not Instance:
        raise Untraceable("it copies an object that it did not make")
    slots = run.slots(instance)
    fields = {each.name: slots[each.name] for each in dataclasses.fields(instance.kind)}
    return run.call(instance.kind, **(fields | changes))


def _divmod(run: Run, left: Any, right: Any) -> tuple[Any, ...]:
    return tuple(
        applying.binary(run, each, left, right) for each in (operator.floordiv, operator.mod)
    )


def _operator(operation: Any) -> Callable[..., Any]:
    return lambda run, left, right: applying.binary(run, operation, left, right)


def _getattr(run: Run, holder: Any, name: Any) -> Any:
    return by_key(run, name, partial(members.attribute, run, holder))


_BUILTINS: dict[Any, Callable[..., Any]] = {
    **iterating.FUNCTIONS,
    **arrays.FUNCTIONS,
    **searching.FUNCTIONS,
    bool: lambda run, value=False: applying.truth_of(run, value),
    abs: _abs,
    int: _on_number(int, _whole(numeric.truncated)),
    float: _on_number(float, _as_float),
    round: _on_number(round, _round),
    Fraction: _on_number(Fraction, _as_fraction),
    Decimal: _on_number(Decimal, _as_fraction),
    math.floor: _on_number(math.floor, _whole(numeric.floor)),
    math.ceil: _on_number(math.ceil, _whole(numeric.ceiling)),
    operator.pos: _on_number(operator.pos, lambda _, number: numeric.replace_text(number, False)),
    **{each: _as_text(each) for each in (str, repr, ascii, format)},
    divmod: _divmod,
    unit_of: lambda run, exp: apply(run, unit_of, exp),
    **{each: _operator(each) for each in (*ARITHMETIC.values(), *applying.ORDERS)},
    SimpleNamespace: lambda run, /, **slots: Instance(run.now(), slots, SimpleNamespace),
    type: _type,
    isinstance: _isinstance,
    getattr: _getattr,
    dataclasses.replace: _replace,
}
_LOOPS: dict[Any, Callable[..., Any]] = {
    sum: iterables.sum_,
    math.fsum: iterables.sum_,
    math.prod: iterables.prod,
    all: iterables.all_,
    any: iterables.any_,
    map: iterables.map_,
    filter: iterables.filter_,
    functools.reduce: iterables.reduce,
    itertools.accumulate: iterables.accumulate,
    itertools.chain: iterables.chain,
    itertools.compress: iterables.compress,
    itertools.dropwhile: iterables.dropwhile,
    itertools.pairwise: iterables.pairwise,
    itertools.starmap: iterables.starmap,
    itertools.takewhile: iterables.takewhile,
}
_STAND_INS: dict[int, Any] = {id(real): Builtin(own) for real, own in _BUILTINS.items()}
"""By the identity of the real function, as not every callable can be hashed."""
_STAND_INS |= {id(real): own for real, own in _LOOPS.items()}
_METHODS = iterating.METHODS | arrays.METHODS | searching.METHODS
