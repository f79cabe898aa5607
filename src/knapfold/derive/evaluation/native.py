"""Calls of code that is not evaluated. It runs as it is, on concrete values."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from types import BuiltinMethodType, FunctionType
from typing import Any, NoReturn

from knapfold.derive.evaluation import contents, items, prelude
from knapfold.derive.evaluation.columns import Column, Same, elementwise, key_of
from knapfold.derive.evaluation.contents import CONTAINERS
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Node, Series, Stream
from knapfold.derive.plain import exact_version
from knapfold.derive.reading.effects import effect_of
from knapfold.derive.reading.source import is_installed
from knapfold.derive.reading.syntax import syntax_of

NO_SOURCE_REMEDY = (
    "Define it in a file or a notebook cell. At the plain prompt, or through exec or a pipe, "
    "Python may keep no source."
)


def call_opaque(run: Run, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    if effect := effect_of(function):
        run.refuse_side_effect(effect)
    is_join = isinstance(function, BuiltinMethodType) and function.__qualname__ == "str.join"
    if is_join and isinstance(next(iter(arguments), None), Series):
        return run.call(prelude.joined, [function.__self__, *arguments], keywords)
    for value in (*arguments, *keywords.values()):
        if type(value) is Node or (isinstance(value, Series) and _is_whole(run, value)):
            _refuse_unreadable(run, function)
    return for_each_item(run, function, arguments, keywords)


def _is_whole(run: Run, values: Series) -> bool:
    """Whether this is the data itself, rather than a window of it or numbers drawn from it."""
    return not run.fold and contents.reaches_list(run, [values]) and not isinstance(values, Stream)


def _refuse_unreadable(run: Run, function: Any) -> NoReturn:
    name = getattr(function, "__name__", type(function).__name__)
    if isinstance(function, FunctionType) and is_installed(function):
        if (syntax := syntax_of(function)) and syntax.unreadable:
            run.syntax, run.node = syntax, syntax.unreadable
            run.refuse(f"{run.place} is not part of the rule language.", "Move it out of the rule.")
        run.refuse(f"The source of `{name}` cannot be found.", NO_SOURCE_REMEDY)
    run.refuse(
        f"{run.place} hands the structure to `{name}`, which knapfold cannot read.",
        "Write that step as a loop, a comprehension or a function of your own.",
    )


def for_each_item(run: Run, function: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    """Run real code: once, or where an argument depends on the item, once for each."""
    values = [_argument(run, each) for each in (*arguments, *keywords.values())]
    exact = functools.partial(_apply, exact_version(function), tuple(keywords))
    first = next((each for each in values if type(each) is Column), None)
    if first is None:
        result = run.natively(exact, *values)
        # An object that nothing else refers to was made by this call.
        fresh = object()
        is_alone = sys.getrefcount(result) <= sys.getrefcount(fresh)
        is_new = isinstance(result, (*CONTAINERS, Iterator)) and is_alone
        return run.own(result) if is_new else result
    key = key_of(function), *keywords, *(_key(run, each) for each in values)
    if key not in first.derived:
        run.exploration.spend(run.layout.size / 50 * (len(first.derived) > 16))
        first.derived[key] = elementwise(exact, values)
    return run.checked(first.derived[key])


def _argument(run: Run, value: Any) -> Any:
    if type(value) is tuple and any(type(each) is Column for each in value):
        return for_each_item(run, tuple_of, list(value), {})
    return items.columnar(run, value)


def tuple_of(*values: Any) -> tuple[Any, ...]:
    return values


def _key(run: Run, value: Any) -> Any:
    if id(value) in run.owned:
        is_flat = isinstance(value, (list, set))
        return key_of((type(value), *value)) if is_flat else object()
    return Same(value) if type(value) is tuple and len(value) > 16 else key_of(value)


def _apply(function: Any, names: tuple[str, ...], *values: Any) -> Any:
    if not names:
        return function(*values)
    return function(*values[: -len(names)], **dict(zip(names, values[-len(names) :], strict=True)))
