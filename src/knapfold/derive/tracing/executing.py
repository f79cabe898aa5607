"""Statements, but for loops."""

from __future__ import annotations

import ast
import importlib
import operator
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

from knapfold.derive.arithmetic import BINARY
from knapfold.derive.reading.syntax import Place
from knapfold.derive.tracing import containers, lists, members, methods
from knapfold.derive.tracing.applying import binary, truth_of
from knapfold.derive.tracing.evaluating import Evaluator
from knapfold.derive.tracing.foreign import run_now
from knapfold.derive.tracing.matching import matches
from knapfold.derive.tracing.symbols import (
    OWN,
    Cells,
    Choice,
    Frame,
    Instance,
    Mapping,
    Number,
    Series,
    Untraceable,
    special,
)

_new_place = tuple.__new__
_CHANGEABLE = (list, set, dict, bytearray)
_IN_PLACE = {
    (Series, operator.add): "extend",
    (set, operator.or_): "update",
    (set, operator.and_): "intersection_update",
    (set, operator.sub): "difference_update",
}


class Executor(Evaluator):
    def execute(self, statements: list[ast.stmt], frame: Frame) -> None:
        handlers, function = self._methods, frame.function
        self.spend(len(statements))
        for statement in statements:
            if not function.is_standard:
                self.place = _new_place(Place, (function.syntax, statement))
            handlers[type(statement)](statement, frame)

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
            self.assign(target, frame, value)

    def on_annassign(self, node: ast.AnnAssign, frame: Frame) -> None:
        if node.value:
            self.assign(node.target, frame, self.evaluate(node.value, frame))

    def on_augassign(self, node: ast.AugAssign, frame: Frame) -> None:
        old, store = self._place(node.target, frame)
        new = self._augmented(BINARY[type(node.op)], old, self.evaluate(node.value, frame))
        store(new)

    def _place(self, target: ast.expr, frame: Frame) -> tuple[Any, Callable[[Any], None]]:
        """What a target holds, and a way to assign to it that does not evaluate it again."""
        if type(target) is ast.Name:
            return self.on_name(target, frame), partial(self.assign, target, frame)
        holder = self.evaluate(target.value, frame)  # type: ignore[attr-defined]
        if type(target) is ast.Attribute:
            store = partial(members.assign_attribute, self, holder, target.attr)
            return members.attribute(self, holder, target.attr), store
        key = self.evaluate(target.slice, frame)  # type: ignore[attr-defined]
        store = partial(members.assign_subscript, self, holder, key)
        return members.subscript(self, holder, key), store

    def _augmented(self, operation: Any, old: Any, value: Any) -> Any:
        if (kind := type(old)) in (int, Number):
            return binary(self, operation, old, value)
        if kind is Choice and any(map(_is_changeable, old.options)):
            return self.by_option(old, lambda each: self._augmented(operation, each, value))
        if not _is_changeable(old):
            return binary(self, operation, old, value)
        name = operation.__name__.rstrip("_")
        if kind is Instance and not hasattr(old.kind, f"__i{name}__"):
            return binary(self, operation, old, value)
        if method := special(old, f"__i{name}__"):
            return self.call(method, value)
        if not (change := _IN_PLACE.get((old.kind if kind is Mapping else kind, operation))):
            raise Untraceable("it changes an object in place")
        methods.call_method(self, old, change, value)
        return old

    def assign(self, target: ast.expr, frame: Frame, value: Any) -> None:
        if type(target) is ast.Name:
            self.assign_name(target.id, value, frame)
        elif type(target) is ast.Attribute:
            members.assign_attribute(self, self.evaluate(target.value, frame), target.attr, value)
        elif type(target) is ast.Subscript:
            holder, key = self.evaluate(target.value, frame), self.evaluate(target.slice, frame)
            members.assign_subscript(self, holder, key, value)
        elif type(value) is Choice:
            self.by_option(value, partial(self.assign, target, frame))
        else:
            targets = target.elts  # type: ignore[attr-defined]
            self._unpack(targets, frame, self._unpacked(value, targets))

    def _unpacked(self, value: Any, targets: list[ast.expr]) -> Sequence[Any]:
        if isinstance(value, tuple):
            return value
        series = value if type(value) is Series else containers.listed(self, value)
        if ast.Starred in map(type, targets) or self.fixed(series) is not None:
            return self.cells(series)
        differs = binary(self, operator.ne, self.call(len, series), len(targets))
        self.raise_if(
            truth_of(self, differs), ValueError("the number of values to unpack is wrong")
        )
        return [lists.subscript(self, series, at) for at in range(len(targets))]

    def _unpack(self, targets: list[ast.expr], frame: Frame, values: Sequence[Any]) -> None:
        star = next((at for at, each in enumerate(targets) if type(each) is ast.Starred), None)
        spare = len(values) - len(targets) + 1
        if spare < 0 or (star is None and spare != 1):
            self.fail(ValueError("the number of values to unpack is wrong"))
        if star is not None:
            middle = Series(self.now(), Cells(values[star : star + spare]))
            values = [*values[:star], middle, *values[star + spare :]]
        for target, value in zip(targets, tuple(values), strict=True):
            self.assign(target.value if type(target) is ast.Starred else target, frame, value)

    def on_if(self, node: ast.If, frame: Frame) -> None:
        truth = self.condition(node.test, frame)
        if type(truth) is bool:
            self.execute(node.body if truth else node.orelse, frame)
        else:
            otherwise = partial(self.execute, node.orelse, frame) if node.orelse else None
            self.fork(truth, partial(self.execute, node.body, frame), otherwise)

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

    def on_break(self, node: ast.Break | ast.Continue, frame: Frame) -> None:
        self.leave(frame.targets[type(node)])

    on_continue = on_break

    def on_return(self, node: ast.Return, frame: Frame) -> None:
        self.leave(frame.targets[ast.Return], self.result(node, frame), is_call=True)

    def give_back(self, frame: Frame, value: Any) -> None:
        """A `return` of a value that is at hand."""
        value = self.narrowed(value)
        value = frame.finish(value) if frame.finish else value
        self.leave(frame.targets[ast.Return], value, is_call=True)

    def result(self, statement: ast.Return, frame: Frame) -> Any:
        if not frame.function.is_standard:
            self.place = Place(frame.function.syntax, statement)
        value = self.evaluate(statement.value, frame) if statement.value else None
        return frame.finish(value) if frame.finish else value

    def on_delete(self, node: ast.Delete, frame: Frame) -> None:
        for target in node.targets:
            if type(target) is not ast.Subscript:
                raise Untraceable("it deletes a name or an attribute")
            holder, key = self.evaluate(target.value, frame), self.evaluate(target.slice, frame)
            members.delete_subscript(self, holder, key)

    def on_raise(self, node: ast.Raise, frame: Frame) -> None:
        self.fail(_spelling(node))

    def on_assert(self, node: ast.Assert, frame: Frame) -> None:
        self.fork(
            self.condition(node.test, frame), lambda: None, partial(self.fail, "AssertionError")
        )


def _is_changeable(value: Any) -> bool:
    kind = type(value)
    is_own = kind in OWN and hasattr(kind, "birth")
    return is_own or hasattr(kind, "__iadd__") or isinstance(value, _CHANGEABLE)


@lru_cache(maxsize=1024)
def _spelling(node: ast.Raise) -> str:
    return ast.unparse(node.exc) if node.exc else "an exception"
