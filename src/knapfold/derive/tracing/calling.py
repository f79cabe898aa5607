"""Calls: what is called, and whether it is traced or left to Python."""

from __future__ import annotations

import ast
import dataclasses
import functools
import inspect
import operator
from abc import abstractmethod
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import Enum
from itertools import islice
from types import BuiltinMethodType, FunctionType, MethodType
from typing import Any

from knapfold.derive.plain import exact_version
from knapfold.derive.plain.stacks import frames_a_stack, is_deeper_than, on_new_stack
from knapfold.derive.reading.effects import effect_of
from knapfold.derive.reading.source import CACHED_FUNCTION, is_library
from knapfold.derive.reading.syntax import Comprehension, Syntax, syntax_of
from knapfold.derive.tracing import containers, members, methods, spelled_out
from knapfold.derive.tracing.control import Scope
from knapfold.derive.tracing.foreign import Run, apply, reading_ahead
from knapfold.derive.tracing.holding import Content
from knapfold.derive.tracing.snapshots import Snapshot
from knapfold.derive.tracing.standard import stand_in
from knapfold.derive.tracing.symbols import (
    OWN,
    UNMERGED,
    Bound,
    Box,
    Builtin,
    Cells,
    Chain,
    Choice,
    Closure,
    Frame,
    Holder,
    Instance,
    Opaque,
    Series,
    Sink,
    Stream,
    Text,
    Untraceable,
    View,
    is_long_list_of,
)
from knapfold.errors import RuleError

_DEEPEST = 20_000
_SPARE_DEPTH, _CALLS_AN_ITEM = 1500, 8
_SURELY_SHALLOW = 4
_MUTABLE = list, dict, set, deque
_SKETCHED = 16
_SHORT_CHAIN = 2


class Caller(Run):
    _depth = 0

    @abstractmethod
    def execute(self, statements: list[ast.stmt], frame: Frame) -> None:
        """Run a function's body."""

    @abstractmethod
    def result(self, statement: ast.Return, frame: Frame) -> Any:
        """What a `return` gives."""

    @abstractmethod
    def summary(self, function: Closure, slots: dict[str, Any], site: int | None) -> list[Any]:
        """The result of a call in a list, if it need not be traced."""

    def call(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        function, arguments, keywords = self.unwrap(function, arguments, keywords)
        kind = type(function)
        if kind is Closure:
            return self.enter(function, arguments, keywords)
        if kind is Builtin:
            return self._stand_in(function.function, arguments, keywords)
        if kind is members.Method:
            call = functools.partial(methods.call_method, self, arguments[0], function.name)
            return self._stand_in(lambda _, *x, **y: call(*x, **y), arguments[1:], keywords)
        if kind is Choice and _are_pure_methods(function):
            return self._by_python(function, arguments, keywords)
        if kind is Choice:
            return self.by_option(function, lambda each: self.call(each, *arguments, **keywords))
        if isinstance(function, type) and _is_the_users(function):
            return self._instantiate(function, arguments, keywords)
        return self._foreign(function, arguments, keywords)

    def as_a_whole(self, values: Any) -> Content | None:
        if type(values) is not Stream:
            return _worth_folding(self, values)
        if isinstance(values.source, Chain | Opaque):
            content = _worth_folding(self, values.source)
            if content:
                values.spend(self.recorded_since)
            return content
        if not self._draws_on_a_whole(values):
            return None
        with self.changing_only(frozenset()), self.unsure():
            return containers.content_of(self, values)

    def _draws_on_a_whole(self, stream: Stream) -> bool:
        function, *given = stream.reads or (None,)
        if type(function) is not Closure or not (
            function.is_standard or isinstance(function.syntax.node, Comprehension)
        ):
            return False
        return any(
            self._draws_on_a_whole(x)
            if type(x) is Stream and x.source is None
            else _worth_folding(self, x.source if type(x) is Stream else x)
            for x in given
        )

    def perform(self, function: Any, /, *arguments: Any, **keywords: Any) -> None:
        """A call whose result is dropped. Its effect can only be followed if it is traced."""
        if type(function) is Choice:
            self.by_option(function, lambda each: self.perform(each, *arguments, **keywords))
        elif type(self.unwrap(function, (), {})[0]) in (Closure, Builtin, members.Method):
            self.call(function, *arguments, **keywords)
        else:
            raise Untraceable("it calls a library for an effect")

    def unwrap(self, function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """What a call comes down to: a closure, a stand-in, or what cannot be looked into."""
        while type(function) is not Closure:
            kind = type(function)
            if kind is Builtin:
                break
            if own := stand_in(function):
                function = own
            elif kind is Bound:
                function, arguments = function.function, (function.receiver, *arguments)
            elif kind is FunctionType and (closure := self._closure_of(function)):
                function = closure
            elif kind is MethodType and _is_readable(function.__func__):
                function, arguments = function.__func__, (function.__self__, *arguments)
            elif kind is functools.partial:
                arguments, keywords = (*function.args, *arguments), function.keywords | keywords
                function = function.func
            elif kind is CACHED_FUNCTION:
                function = function.__wrapped__
            elif kind is Instance:
                function, arguments = function.kind.__call__, (function, *arguments)
            elif _is_readable(method := getattr(kind, "__call__", None)):  # noqa: B004
                function, arguments = method, (function, *arguments)
            else:
                break
        return function, arguments, keywords

    def enter(
        self,
        function: Closure,
        arguments: tuple[Any, ...],
        keywords: dict[str, Any],
        finish: Callable[[Any], Any] | None = None,
    ) -> Any:
        if function.syntax.unreadable or function.syntax.globals:
            raise Untraceable("it has a statement that cannot be traced")
        slots = self._bind(function, arguments, keywords)
        site = self._site(arguments) if self.subject.row_of_tree else None
        if function.syntax.is_generator and finish is None:
            feed = functools.partial(self.activate, function, slots, site, finish=None)
            return Stream(self.now(), feed, None, (function, *slots.values()))
        if self.subject.trees and finish is None and (known := self.summary(function, slots, site)):
            return known[0]
        return self.activate(function, slots, site, None, finish)

    def _site(self, values: tuple[Any, ...]) -> int | None:
        rows = self.subject.row_of_tree
        return next((rows[id(each)] for each in values if id(each) in rows), None)

    @contextmanager
    def visiting(self, values: tuple[Any, ...]) -> Iterator[None]:
        """As in a call with these arguments: what is worked out belongs to their subtree."""
        before, site = self.terms.site, self._site(values)
        self.terms.site = before if site is None else site
        try:
            yield
        finally:
            self.terms.site = before

    @functools.cached_property
    def active(self) -> dict[Syntax, int]:
        """By function, how many of its calls are under way."""
        return defaultdict(int)

    @functools.cached_property
    def _closure_of(self) -> Callable[[FunctionType], Closure | None]:
        return functools.cache(_closure_of)

    def activate(
        self,
        function: Closure,
        slots: dict[str, Any],
        site: int | None,
        sink: Sink | None,
        finish: Callable[[Any], Any] | None,
    ) -> Any:
        def body(scope: Scope) -> Any:
            frame = Frame(self.now(), slots, function, sink, finish, {ast.Return: scope})
            statements, last = function.syntax.body, function.syntax.body[-1]
            try:
                if type(last) is ast.Return:
                    # No path is left after it, so it needs no exit.
                    self.execute(statements[:-1], frame)
                    return self.result(last, frame)
                self.execute(statements, frame)
            finally:
                if function.syntax.inner and (
                    sink or any(x.truth is not True for x in scope.exits)
                ):
                    # Its variables are not merged where it is left, so no closure may read them.
                    frame.slots = dict.fromkeys(function.syntax.locals, UNMERGED)
            return finish(None) if finish else None

        if self._depth >= min(_DEEPEST, _SPARE_DEPTH + _CALLS_AN_ITEM * len(self.subject.items)):
            raise Untraceable("it nests its calls too deeply")
        self.spend()
        before = self._depth, self.terms.site, self.place
        self._depth, self.terms.site = self._depth + 1, self.terms.site if site is None else site
        self.active[function.syntax] += 1
        try:
            if self._depth > _SURELY_SHALLOW and is_deeper_than(frames_a_stack()):
                return on_new_stack(lambda: self.within(body))
            return self.within(body)
        finally:
            self._depth, self.terms.site, self.place = before
            self.active[function.syntax] -= 1

    def _bind(
        self, function: Closure, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> dict[str, Any]:
        syntax = function.syntax
        names, given = syntax.positional, syntax.arguments
        if syntax.is_plain and len(arguments) == len(names) and not keywords:
            return dict(zip(names, arguments, strict=True))
        named = names + [each.arg for each in given.kwonlyargs]
        slots = dict(zip(names[::-1], function.defaults[::-1], strict=False))
        slots |= function.keyword_defaults | dict(zip(names, arguments, strict=False)) | keywords
        if given.vararg:
            slots[given.vararg.arg] = arguments[len(names) :]
        is_twice = not keywords.keys().isdisjoint(names[: len(arguments)])
        is_over = len(arguments) > len(names) and not given.vararg
        if given.kwarg or is_twice or is_over or len(slots) != len(named) + bool(given.vararg):
            raise Untraceable(f"the arguments of `{syntax.name}` do not simply fit")
        return slots

    def _stand_in(self, own: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        try:
            return own(self, *arguments, **keywords)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise Untraceable("a standard function is called in a way that is not traced") from None

    def _foreign(self, function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if type(function) is not Opaque and (effect := effect_of(function)):
            raise Untraceable(f"it {effect}")
        if type(function) in (operator.attrgetter, operator.itemgetter):
            return self._getter(function, *arguments)
        call = functools.partial(self._by_python, function, arguments, keywords)
        return (
            call() if OWN.isdisjoint(map(type, arguments)) else reading_ahead(self, arguments, call)
        )

    def _by_python(
        self, function: Any, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> Any:
        names, count = tuple(keywords), len(arguments)
        given = [containers.listed(self, x) if type(x) in (Stream, View) else x for x in arguments]
        if type(function) not in (Opaque, Choice) and not keywords:
            return apply(self, _watched(self, exact_version(function), given), *given)

        def call(real: Any, *values: Any) -> Any:
            named = dict(zip(names, values[count:], strict=True))
            return exact_version(real)(*values[:count], **named)

        given += keywords.values()
        return apply(self, _watched(self, call, [function, *given]), function, *given)

    def _getter(self, getter: Any, holder: Any) -> Any:
        def read(key: Any) -> Any:
            if type(getter) is operator.itemgetter:
                return members.subscript(self, holder, key)
            return functools.reduce(
                functools.partial(members.attribute, self), key.split("."), holder
            )

        values = tuple(map(read, getter.__reduce__()[1]))
        return values if len(values) > 1 else values[0]

    def _instantiate(self, kind: type, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return kind(*arguments, **keywords)
        if members.overrides(kind, "__new__") or {"__getattr__", "__del__"} & {*dir(kind)}:
            raise Untraceable(f"`{kind.__name__}` is no plain class")
        instance, start = Instance(self.now(), {}, kind), kind.__init__  # type: ignore[misc]
        if dataclasses.is_dataclass(kind) and syntax_of(start) is None:
            self._fill_fields(instance, arguments, keywords)
        elif start is not object.__init__:
            self.call(start, instance, *arguments, **keywords)
        return instance

    def _fill_fields(
        self, instance: Instance, arguments: tuple[Any, ...], keywords: dict[str, Any]
    ) -> None:
        try:
            given = inspect.signature(instance.kind).bind(*arguments, **keywords).arguments
        except TypeError as error:
            self.fail(error)
        for field in dataclasses.fields(instance.kind):
            if field.name in given or field.default is not dataclasses.MISSING:
                instance.slots[field.name] = given.get(field.name, field.default)
            elif field.default_factory is not dataclasses.MISSING:
                instance.slots[field.name] = self.call(field.default_factory)
        if after := getattr(instance.kind, "__post_init__", None):
            self.call(after, instance)


def _worth_folding(run: Run, values: Any) -> Content | None:
    """A content that a loop could not go through, or only by doing its work again."""
    if type(values) is Series and type(values.slots) is not Cells:
        values = run.content(values)
    elif type(values) is Box:
        values = run.slots(values)[0]
    chain = values.chain if type(values) is Text else values
    if type(chain) is not Chain:
        return chain if type(chain) is Opaque else None
    if chain.depth > _SHORT_CHAIN and not (chain.is_cleared or chain.is_reread or chain.was_read):
        link = chain
        while link.before and not link.was_read:
            link = link.before
        chain.is_reread = link.was_read and link.depth > _SHORT_CHAIN // 2
        chain.was_read = True
    is_long = chain.depth > _SHORT_CHAIN and chain.is_ordered
    return chain if is_long and (chain.is_cleared or chain.is_reread) else None


def _watched(run: Run, function: Callable[..., Any], given: list[Any]) -> Callable[..., Any]:
    """A library may change a container, as `heappop` does, and no other path would be spared."""
    if not any(isinstance(each, (Holder, Choice, *_MUTABLE)) for each in given):
        return function

    def call(*values: Any) -> Any:
        held = [each for each in values if isinstance(each, _MUTABLE)]
        before = list(map(_sketch, held))
        result = function(*values)
        if before != list(map(_sketch, held)):
            raise RuleError("The function cannot be traced: a library changes a container.")
        if held and isinstance(result, _MUTABLE):  # It may be the copy, as from `get(key, own)`.
            run.lent += [
                Snapshot((), [x])
                for x, y in zip(given, values, strict=True)
                if y is result and isinstance(x, Holder)
            ]
        return result

    return call


def _sketch(container: Any) -> tuple[int, list[int]]:
    return len(container), list(map(id, islice(container, _SKETCHED)))


def _closure_of(function: FunctionType) -> Closure | None:
    """None for a library's."""
    if is_library(function):
        return None
    if (syntax := syntax_of(function)) is None:
        raise Untraceable(f"the source of `{function.__name__}` cannot be found")
    defaults = function.__defaults__ or (), function.__kwdefaults__ or {}
    is_standard = (function.__module__ or "").startswith(spelled_out.__name__)
    return Closure(syntax, function, *defaults, is_standard)


def _are_pure_methods(methods: Choice) -> bool:
    receivers = (type(x.__self__) for x in methods.options if type(x) is BuiltinMethodType)
    return is_long_list_of({BuiltinMethodType}, methods) and {*receivers} <= {int, str}


def _is_readable(function: Any) -> bool:
    return isinstance(function, FunctionType) and not is_library(function)


@functools.lru_cache(maxsize=256)
def _is_the_users(kind: type) -> bool:
    if issubclass(kind, BaseException | Enum):
        return False
    is_record = dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")
    return is_record or any(map(_is_readable, vars(kind).values()))
