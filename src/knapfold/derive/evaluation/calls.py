"""Calls: what is called, how its arguments are bound, and whether it is evaluated."""

from __future__ import annotations

import dataclasses
import functools
import inspect
from types import FunctionType, MethodType
from typing import Any

from knapfold.derive.evaluation import access, contents, descent, native, prelude, special
from knapfold.derive.evaluation.columns import Abstract, Column
from knapfold.derive.evaluation.contents import CONTAINERS
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.frames import Frame, Loop
from knapfold.derive.evaluation.handlers import HANDLERS
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Call, Closure, Item, Method, Stream
from knapfold.derive.plain import recompiled
from knapfold.derive.reading.effects import effect_of
from knapfold.derive.reading.source import CACHED_FUNCTION, is_installed, is_library
from knapfold.derive.reading.syntax import syntax_of
from knapfold.derive.records import field_or_default

_DEEPEST = 40
_PATHS_THAT_VOUCH = 64


def call(
    run: Run, function: Any, arguments: list[Any], keywords: dict[str, Any], is_tail: bool = False
) -> Any:
    run.tick()
    if isinstance(function, FunctionType):
        function = _readable(run, function, arguments, keywords) or function
    if type(function) is Closure:
        return _enter(run, function, arguments, keywords, is_tail)
    if handler := HANDLERS.get(id(function)):
        result = (
            handler(run, *arguments, **keywords)
            if _fits(handler, arguments, keywords)
            else NotImplemented
        )
        if result is not NotImplemented:
            return result
    if type(function) is Method and type(function.function) is str:
        return access.call_method(run, function.function, function.receiver, arguments, keywords)
    if wrapped := unwrapped(function):
        function, before, defaults = wrapped
        return call(run, function, [*before, *arguments], defaults | keywords, is_tail)
    if isinstance(function, Abstract):
        return call(run, run.concrete(function), arguments, keywords)
    if isinstance(function, type) and _is_record_class(function):
        return _construct(run, function, arguments, keywords)
    return native.call_opaque(run, function, arguments, keywords)


@functools.lru_cache(maxsize=512)
def _accepts(handler: Any, count: int, names: tuple[str, ...]) -> bool:
    try:
        inspect.signature(handler).bind(None, *range(count), **dict.fromkeys(names))
    except TypeError:
        return False
    return True


def _fits(handler: Any, arguments: list[Any], keywords: dict[str, Any]) -> bool:
    return _accepts(handler, len(arguments), tuple(keywords))


def _readable(run: Run, function: FunctionType, arguments: list[Any], keywords: Any) -> Any:
    """The function as a closure to evaluate, unless it is to run as it is."""
    known = run.exploration.closures
    if function in known:
        return known[function]
    if id(function) in HANDLERS:
        return None
    is_ours = function is field_or_default
    is_foreign = is_library(function) and not is_ours
    if is_foreign and not (_takes_structure(run, arguments, keywords) and is_installed(function)):
        return None
    syntax = syntax_of(function)
    if syntax is None or syntax.unreadable:
        return None
    values = function.__defaults__ or ()
    defaults = dict(zip(syntax.positional[::-1], values[::-1], strict=False))
    closure = Closure(
        syntax, function, (), (*(defaults | (function.__kwdefaults__ or {})).items(),)
    )
    if not is_foreign:
        known[function] = closure
    return closure


def _takes_structure(run: Run, arguments: list[Any], keywords: dict[str, Any]) -> bool:
    return contents.holds_abstract(run, (*arguments, *keywords.values()))


def unwrapped(function: Any) -> tuple[Any, tuple[Any, ...], dict[str, Any]] | None:
    """What a wrapper calls, and with which arguments of its own."""
    if type(function) is Method:
        return function.function, (function.receiver,), {}
    if isinstance(function, functools.partial):
        return function.func, function.args, function.keywords
    if isinstance(function, CACHED_FUNCTION):
        return function.__wrapped__, (), {}
    if isinstance(function, MethodType) and not effect_of(function):
        return function.__func__, (function.__self__,), {}
    method = getattr(type(function), "__call__", None)  # noqa: B004
    if isinstance(method, FunctionType) and not isinstance(function, type):
        return method, (function,), {}
    return None


def _enter(run: Run, closure: Closure, arguments: list[Any], keywords: Any, is_tail: bool) -> Any:
    syntax = closure.syntax
    is_prelude = closure.origin.__module__ == prelude.__name__
    bound = _bind(run, closure, arguments, keywords)
    pending = Call(closure, bound, run.place if is_prelude else None)
    if not is_prelude:
        run.exploration.functions[syntax] = None
    if syntax.is_generator:
        return Stream(pending)
    if run.group and not is_prelude and _reads_one_item(run, pending):
        return _on_one_item(run, pending, is_tail)
    return descent.invoke(run, pending, is_tail)


def _reads_one_item(run: Run, pending: Call) -> bool:
    if pending.function.cells or not pending.function.syntax.is_plain or run.layout.marks.pooled:
        return False
    return all(
        type(value) in (Item, Column)
        or not (id(value) in run.owned or contents.holds_abstract(run, value))
        for _, value in pending.arguments
    )


def _on_one_item(run: Run, pending: Call, is_tail: bool) -> Any:
    """Where whole columns are no help, real Python is faster. The first paths vouch for it."""
    closure, before = pending.function, len(run.decisions)
    if run.plan.has(Fallback.NATIVE, closure.syntax):
        key = closure.syntax, closure.origin
        function = run.layout.constants.setdefault(key, recompiled(closure.origin, closure.syntax))
        return native.for_each_item(run, function, [value for _, value in pending.arguments], {})
    result = descent.invoke(run, pending, is_tail)
    if any(x.about is About.ITEMS and not x.subject.is_truth for x in run.decisions[before:]):
        run.exploration.listings[closure.syntax] += 1
        is_plain = type(result) is Column or not contents.holds_abstract(run, result)
        if run.exploration.listings[closure.syntax] > _PATHS_THAT_VOUCH and is_plain:
            run.plan.fall_back(Fallback.NATIVE, closure.syntax)
    return result


def _bind(run: Run, closure: Closure, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    syntax, spec = closure.syntax, closure.syntax.arguments
    if syntax.is_plain and not keywords and len(arguments) == len(syntax.positional):
        return tuple(zip(syntax.positional, arguments, strict=True))
    names = syntax.positional + [each.arg for each in spec.kwonlyargs]
    given = dict(zip(syntax.positional, arguments, strict=False))
    extra = tuple(arguments[len(given) :])
    unknown = {name: value for name, value in keywords.items() if name not in names}
    values = dict(closure.defaults) | keywords | given
    is_wrong = (extra and not spec.vararg) or (unknown and not spec.kwarg)
    if is_wrong or given.keys() & keywords.keys() or any(name not in values for name in names):
        run.fail(TypeError(f"{syntax.name}() takes the arguments ({', '.join(names)})"))
    bound = [(name, values[name]) for name in names]
    bound += [(spec.vararg.arg, extra)] if spec.vararg else []
    return (*bound, (spec.kwarg.arg, run.own(unknown))) if spec.kwarg else tuple(bound)


def execute(
    run: Run,
    pending: Call,
    consumer: Loop | None = None,
    feeds_all: bool = False,
    is_tail: bool = False,
) -> Any:
    """Evaluate the body here and now."""
    if len(run.stack) > _DEEPEST:
        run.refuse(
            f"{run.place} recurses more than {_DEEPEST} deep without moving on in the structure.",
            "Recurse on the rest of the list or on a child, or use a loop.",
        )
    frame = Frame(pending, consumer, feeds_all, is_tail)
    place = run.syntax, run.node
    if pending.site:
        run.syntax, run.node = pending.site
    run.stack.append(pending)
    try:
        signal: Any = run.block(frame, frame.syntax.body)
    finally:
        run.stack.pop()
    run.syntax, run.node = place
    return signal.value if signal else None


def _is_record_class(cls: type) -> bool:
    """A named tuple, or a class of the user's, whose instances may hold abstract values."""
    if issubclass(cls, tuple):
        return hasattr(cls, "_fields")
    initialiser = cls.__init__
    is_own = isinstance(initialiser, FunctionType) and is_installed(initialiser)
    is_simple = cls.__new__ is object.__new__ and not hasattr(cls, "__slots__")
    return is_simple and (dataclasses.is_dataclass(cls) or is_own)


def _construct(run: Run, cls: Any, arguments: list[Any], keywords: dict[str, Any]) -> Any:
    special.note_class(run, cls)
    if issubclass(cls, tuple):
        return run.natively(cls, *arguments, **keywords)
    if dataclasses.is_dataclass(cls) and not hasattr(cls, "__post_init__"):
        made = run.own(run.natively(cls, *arguments, **keywords))
        given = {id(each) for each in (*arguments, *keywords.values())}
        for value in vars(made).values():
            if isinstance(value, CONTAINERS) and id(value) not in given:
                run.own(value)
        return made
    if syntax_of(cls.__init__) is None:
        return native.call_opaque(run, cls, arguments, keywords)
    made = run.own(object.__new__(cls))
    call(run, cls.__init__, [made, *arguments], keywords)
    return made
