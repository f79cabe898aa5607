"""Calls of code that is not evaluated. It runs as it is, on concrete values."""

from __future__ import annotations

import functools
import sys
from collections.abc import Iterator
from types import BuiltinMethodType, FunctionType
from typing import Any, NamedTuple, NoReturn

from knapfold.derive.evaluation import contents, items, laziness, prelude, sequences, snapshots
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


class ByName(NamedTuple):
    """Calls a method of its first argument."""

    name: str

    def __call__(self, receiver: Any, /, *arguments: Any, **keywords: Any) -> Any:
        return exact_version(getattr(receiver, self.name))(*arguments, **keywords)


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
    given = [*arguments, *keywords.values()]
    values = [_argument(run, each) for each in given]
    exact = (
        function if type(function) is ByName or function is tuple_of else exact_version(function)
    )
    exact = functools.partial(_apply, exact, tuple(keywords)) if keywords else exact
    lent = [(x, y) for x, y in zip(given, values, strict=True) if _may_be_own(run, x)]
    witnesses = [(x, y, contents.shallow(y)) for x, y in lent if id(x) in run.owned]
    column = None
    if any(type(each) is Column for each in values):
        key = key_of(function), *keywords, *(_key(run, each) for each in values)
        column = _on_rows(run, exact, values, key, [x for x, _ in lent])
    result = _once(run, exact, list(map(run.definite, values))) if column is None else column
    for original, handed, before in witnesses:
        if contents.has_changed(handed, before):
            if handed is not original or column:
                run.refuse(f"{run.place} changes its argument.", "Use a method or an assignment.")
            laziness.require_original(run, original)
            run.before_change(original)
    if column:
        return run.checked(column)
    if copied := [(x, y) for x, y in lent if x is not y]:
        snapshots.notice_copies(run, [x for x, _ in copied], [y for _, y in copied], result)
    return result


def _may_be_own(run: Run, value: Any) -> bool:
    """Whether it may be or hold an object that the function made."""
    if isinstance(value, tuple):
        return not contents.SCALARS.issuperset(map(type, value))
    return id(value) in run.owned


def _once(run: Run, function: Any, values: list[Any]) -> Any:
    result = run.natively(function, *values)
    # An object that nothing else refers to was made by this call.
    fresh = object()
    is_alone = sys.getrefcount(result) <= sys.getrefcount(fresh)
    return run.own(result) if isinstance(result, (*CONTAINERS, Iterator)) and is_alone else result


def _on_rows(
    run: Run, function: Any, values: list[Any], key: Any, lent: list[Any]
) -> Column | None:
    """None where a result holds one of the function's own objects, which each run makes anew."""
    first = next(each for each in values if type(each) is Column)
    if key not in first.derived:
        run.exploration.spend_on_column(first, in_python=True)
        column = elementwise(function, values)
        own = snapshots.sources_of(run, lent)
        if own and snapshots.holds_any(column.cells, own):
            return None
        first.derived[key] = column
    return first.derived[key]


def _argument(run: Run, value: Any) -> Any:
    if type(value) is tuple and any(type(each) is Column for each in value):
        return for_each_item(run, tuple_of, list(value), {})
    sequences.require_readable(run, value)
    return items.columnar(run, value)


def tuple_of(*values: Any) -> tuple[Any, ...]:
    return values


def _key(run: Run, value: Any) -> Any:
    if id(value) in run.owned:
        is_flat = isinstance(value, (list, set))
        return key_of((type(value), *value)) if is_flat else object()
    return Same(value) if type(value) is tuple and len(value) > 16 else key_of(value)


def _apply(function: Any, names: tuple[str, ...], *values: Any) -> Any:
    return function(*values[: -len(names)], **dict(zip(names, values[-len(names) :], strict=True)))
