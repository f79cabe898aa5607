"""Statements."""

from __future__ import annotations

import ast
import importlib
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from knapfold.derive.arithmetic import BINARY
from knapfold.derive.reading.syntax import Place, own_nodes
from knapfold.derive.tracing import containers, members
from knapfold.derive.tracing.applying import binary
from knapfold.derive.tracing.control import Scope
from knapfold.derive.tracing.evaluating import Evaluator
from knapfold.derive.tracing.foreign import run_now
from knapfold.derive.tracing.matching import matches
from knapfold.derive.tracing.symbols import (
    OWN,
    Box,
    Cells,
    Choice,
    Frame,
    Series,
    Stretch,
    Untraceable,
)

_CHANGEABLE = (list, set, dict, bytearray)


class Tracer(Evaluator):
    def execute(self, statements: list[ast.stmt], frame: Frame) -> None:
        methods, function = self._methods, frame.function
        self.spend(len(statements))
        for statement in statements:
            if not function.is_standard:
                self.place = Place(function.syntax, statement)
            methods[type(statement)](statement, frame)

    def on_pass(self, *_: Any) -> None:
        pass

    on_nonlocal = on_pass

    def on_expr(self, node: ast.Expr, frame: Frame) -> None:
        if type(node.value) is ast.Call:
            function, arguments, keywords = self.parts_of_call(node.value, frame)
            self.perform(function, *arguments, **keywords)
        else:
            self.evaluate(node.value, frame)

    def on_functiondef(self, node: ast.FunctionDef, frame: Frame) -> None:
        function = self.closure(node, frame)
        if node.decorator_list:
            raise Untraceable("an inner function has a decorator")
        self.assign_name(node.name, function, frame)

    def on_import(self, node: ast.Import, frame: Frame) -> None:
        for alias in node.names:
            module = importlib.import_module(alias.name) if alias.asname else __import__(alias.name)
            self.assign_name(alias.asname or module.__name__, module, frame)

    def on_importfrom(self, node: ast.ImportFrom, frame: Frame) -> None:
        if node.level or not node.module:
            raise Untraceable("it has a relative import")
        module = run_now(self, __import__, node.module, None, None, [x.name for x in node.names])
        for alias in node.names:
            self.assign_name(alias.asname or alias.name, getattr(module, alias.name), frame)

    def on_assign(self, node: ast.Assign, frame: Frame) -> None:
        value = self.evaluate(node.value, frame)
        for target in node.targets:
            self._assign(target, frame, value)

    def on_annassign(self, node: ast.AnnAssign, frame: Frame) -> None:
        if node.value:
            self._assign(node.target, frame, self.evaluate(node.value, frame))

    def on_augassign(self, node: ast.AugAssign, frame: Frame) -> None:
        old, store = self._place(node.target, frame)
        new = self._augmented(BINARY[type(node.op)], old, self.evaluate(node.value, frame))
        store(new)

    def _place(self, target: ast.expr, frame: Frame) -> tuple[Any, Callable[[Any], None]]:
        """What a target holds, and a way to assign to it that does not evaluate it again."""
        if type(target) is ast.Name:
            return self.on_name(target, frame), partial(self._assign, target, frame)
        holder = self.evaluate(target.value, frame)  # type: ignore[attr-defined]
        if type(target) is ast.Attribute:
            store = partial(members.assign_attribute, self, holder, target.attr)
            return members.attribute(self, holder, target.attr), store
        key = self.evaluate(target.slice, frame)  # type: ignore[attr-defined]
        store = partial(members.assign_subscript, self, holder, key)
        return members.subscript(self, holder, key), store

    def _augmented(self, operation: Any, old: Any, value: Any) -> Any:
        kind = type(old)
        if kind is Choice and any(map(_is_changeable, old.options)):
            return self.by_option(old, lambda each: self._augmented(operation, each, value))
        if not _is_changeable(old):
            return binary(self, operation, old, value)
        if (kind, operation) == (Series, operator.add):
            containers.call_method(self, old, "extend", value)
        elif kind is Box and (old.kind, operation) == (set, operator.or_):
            containers.call_method(self, old, "update", value)
        else:
            raise Untraceable("it changes an object in place")
        return old

    def _assign(self, target: ast.expr, frame: Frame, value: Any) -> None:
        if type(target) is ast.Name:
            self.assign_name(target.id, value, frame)
        elif type(target) is ast.Attribute:
            members.assign_attribute(self, self.evaluate(target.value, frame), target.attr, value)
        elif type(target) is ast.Subscript:
            holder, key = self.evaluate(target.value, frame), self.evaluate(target.slice, frame)
            members.assign_subscript(self, holder, key, value)
        elif type(value) is Choice:
            self.by_option(value, partial(self._assign, target, frame))
        else:
            self._unpack(target.elts, frame, containers.elements(self, value))  # type: ignore[attr-defined]

    def _unpack(self, targets: list[ast.expr], frame: Frame, values: Sequence[Any]) -> None:
        star = next((at for at, each in enumerate(targets) if type(each) is ast.Starred), None)
        spare = len(values) - len(targets) + 1
        if spare < 0 or (star is None and spare != 1):
            self.fail(ValueError("the number of values to unpack is wrong"))
        if star is not None:
            middle = Series(self.now(), Cells(values[star : star + spare]))
            values = [*values[:star], middle, *values[star + spare :]]
        for target, value in zip(targets, tuple(values), strict=True):
            self._assign(target.value if type(target) is ast.Starred else target, frame, value)

    def on_if(self, node: ast.If, frame: Frame) -> None:
        truth = self.condition(node.test, frame)
        if type(truth) is bool:
            self.execute(node.body if truth else node.orelse, frame)
        else:
            self.fork(truth, *(partial(self.execute, x, frame) for x in (node.body, node.orelse)))

    def on_match(self, node: ast.Match, frame: Frame) -> None:
        self._try_cases(node.cases, self.evaluate(node.subject, frame), frame)

    def _try_cases(self, cases: list[ast.match_case], subject: Any, frame: Frame) -> None:
        if cases:
            case, *others = cases
            truth = matches(self, case.pattern, subject, frame)
            if case.guard:
                truth = self.fork(truth, partial(self.condition, case.guard, frame), bool)
            otherwise = partial(self._try_cases, others, subject, frame)
            self.fork(truth, partial(self.execute, case.body, frame), otherwise)

    def on_for(self, node: ast.For, frame: Frame) -> None:
        values = self.evaluate(node.iter, frame)

        def loop(turn: Callable[[], None]) -> None:
            def sink(value: Any) -> None:
                self._assign(node.target, frame, value)
                turn()

            containers.each(self, values, sink)
            self.execute(node.orelse, frame)

        self._loop(node, frame, loop)

    def on_while(self, node: ast.While, frame: Frame) -> None:
        def loop(turn: Callable[[], None]) -> None:
            def finish() -> None:
                self.execute(node.orelse, frame)
                self.leave(scope)

            scope = frame.targets[ast.Break]
            while True:
                self.spend()
                self.fork(self.condition(node.test, frame), lambda: None, finish)
                turn()

        self._loop(node, frame, loop)

    def _loop(self, node: Any, frame: Frame, loop: Callable[[Callable[[], None]], None]) -> None:
        """Run a loop, with a scope for each kind of exit that it has."""
        exits, outer = _exits(node), dict(frame.targets)
        if node.orelse and not exits.isdisjoint(map(type, own_nodes(node.orelse))):
            raise Untraceable("the `else` of a loop leaves another loop")

        def scoped(kind: type, body: Callable[[], None]) -> Callable[[], None]:
            def inside(scope: Scope) -> None:
                frame.targets[kind] = scope
                body()

            return partial(self.within, inside) if kind in exits else body

        turn = scoped(ast.Continue, partial(self.execute, node.body, frame))
        try:
            scoped(ast.Break, partial(loop, turn))()
        finally:
            frame.targets = outer

    def on_break(self, node: ast.Break | ast.Continue, frame: Frame) -> None:
        self.leave(frame.targets[type(node)])

    on_continue = on_break

    def on_return(self, node: ast.Return, frame: Frame) -> None:
        value = self.evaluate(node.value, frame) if node.value else None
        value = frame.finish(value) if frame.finish else value
        self.leave(frame.targets[ast.Return], value, is_call=True)

    def on_raise(self, node: ast.Raise, frame: Frame) -> None:
        self.fail(_spelling(node))

    def on_assert(self, node: ast.Assert, frame: Frame) -> None:
        self.fork(
            self.condition(node.test, frame), lambda: None, partial(self.fail, "AssertionError")
        )


def _is_changeable(value: Any) -> bool:
    kind = type(value)
    is_own = kind in OWN and hasattr(kind, "birth")
    return is_own or kind is Stretch or hasattr(kind, "__iadd__") or isinstance(value, _CHANGEABLE)


@lru_cache(maxsize=1024)
def _spelling(node: ast.Raise) -> str:
    return ast.unparse(node.exc) if node.exc else "an exception"


@lru_cache(maxsize=1024)
def _exits(loop: ast.For | ast.While) -> frozenset[type]:
    kinds = {ast.Break, ast.Continue} & {*map(type, own_nodes([loop]))}
    return frozenset(kinds | ({ast.Break} if type(loop) is ast.While else set()))
