"""Expressions."""

from __future__ import annotations

import ast
import builtins
import operator
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any, NoReturn

from knapfold.derive.arithmetic import BINARY, CONVERSIONS, ORDERS
from knapfold.derive.tracing import containers, lists, mappings, members, methods, texts
from knapfold.derive.tracing.applying import binary, is_identical, truth_of
from knapfold.derive.tracing.calling import Caller
from knapfold.derive.tracing.foreign import apply, apply_surely
from knapfold.derive.tracing.symbols import (
    MISSING,
    UNMERGED,
    UNTOLD,
    Cells,
    Choice,
    Closure,
    Frame,
    Item,
    Number,
    Series,
    Sink,
    Text,
    Truth,
    Untraceable,
    may_be_missing,
    special,
    usable,
)
from knapfold.derive.tracing.truths import is_truth, negated

_SIGNS: dict[type, Any] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}
_BUILTINS = vars(builtins)
_COLLECTORS = {ast.ListComp: list, ast.SetComp: set, ast.DictComp: dict}


class Evaluator(Caller):
    """Each kind of syntax has a method, which is named after it."""

    @cached_property
    def _methods(self) -> dict[type, Callable[[Any, Frame], Any]]:
        kinds = [each for each in vars(ast).values() if isinstance(each, type)]
        kinds += ast.stmt.__subclasses__()
        return {kind: getattr(self, f"on_{kind.__name__.lower()}", self._refuse) for kind in kinds}

    def evaluate(self, node: ast.AST, frame: Frame) -> Any:
        return self._methods[type(node)](node, frame)

    def condition(self, node: ast.expr, frame: Frame) -> Truth:
        """The truth of an expression, without merging the values that `and` and `or` give."""
        if type(node) is ast.BoolOp:
            return self._connect(node, 0, frame, self.condition)  # type: ignore[no-any-return]
        return truth_of(self, self._methods[type(node)](node, frame))

    def assign_name(self, name: str, value: Any, frame: Frame) -> None:
        while name in frame.function.syntax.nonlocals:
            frame = frame.function.outer
            while type(frame) is Frame and name not in frame.function.syntax.locals:
                frame = frame.function.outer
            if type(frame) is not Frame:
                raise Untraceable("it changes a variable that outlives it")
        self.write(frame, name, value)

    def closure(self, node: Any, frame: Frame) -> Closure:
        syntax = frame.function.syntax.inner[node]
        given = syntax.arguments
        defaults = tuple(self.evaluate(each, frame) for each in given.defaults)
        pairs = zip(given.kwonlyargs, given.kw_defaults, strict=True)
        named = {name.arg: self.evaluate(each, frame) for name, each in pairs if each}
        return Closure(syntax, frame, defaults, named, frame.function.is_standard)

    def _refuse(self, node: ast.AST, _: Frame) -> Any:
        raise Untraceable(f"it has a `{type(node).__name__}`")

    def on_constant(self, node: ast.Constant, _: Frame) -> Any:
        return node.value

    def on_name(self, node: ast.Name, frame: Frame) -> Any:
        value = frame.slots.get(node.id, MISSING)
        if value is MISSING:
            value = self._outer_name(node.id, frame)
        if type(value) is not Choice:
            return usable(value) if value is UNMERGED else value
        if self.has_unbound and may_be_missing(value):
            return self.by_option(value, lambda x: self._unbound(node.id) if x is MISSING else x)
        return self.narrowed(value)

    def _unbound(self, name: str) -> NoReturn:
        self.fail(UnboundLocalError(f"`{name}` has no value yet"))

    def _outer_name(self, name: str, frame: Frame) -> Any:
        if (value := self.variable(name, frame)) is not MISSING:
            return value
        if name in frame.function.syntax.locals:
            self._unbound(name)
        self.fail(NameError(f"name {name!r} is not defined"))

    def variable(self, name: str, scope: Any) -> Any:
        """What a name refers to in a frame, or `MISSING`."""
        while type(scope) is Frame:
            value = scope.slots.get(name, MISSING)
            if value is not MISSING or name in scope.function.syntax.locals:
                if scope.birth < self.recorded_since:
                    self.variables_read[scope, name] = value
                return value
            scope = scope.function.outer
        if name in (free := scope.__code__.co_freevars):
            return scope.__closure__[free.index(name)].cell_contents
        return scope.__globals__.get(name, _BUILTINS.get(name, MISSING))

    def on_namedexpr(self, node: ast.NamedExpr, frame: Frame) -> Any:
        self.assign_name(node.target.id, value := self.evaluate(node.value, frame), frame)
        return value

    def on_attribute(self, node: ast.Attribute, frame: Frame) -> Any:
        holder = self._methods[type(node.value)](node.value, frame)
        if (
            type(holder) is Item
            and not holder.row[1]
            and (cells := self.subject.cells.get(node.attr))
        ):
            return cells[holder.row[2]]
        return members.attribute(self, holder, node.attr)

    def on_subscript(self, node: ast.Subscript, frame: Frame) -> Any:
        holder = self.evaluate(node.value, frame)
        return members.subscript(self, holder, self.evaluate(node.slice, frame))

    def on_slice(self, node: ast.Slice, frame: Frame) -> slice:
        ends = node.lower, node.upper, node.step
        return slice(*(each and self.evaluate(each, frame) for each in ends))

    def on_binop(self, node: ast.BinOp, frame: Frame) -> Any:
        left = self._methods[type(node.left)](node.left, frame)
        right = self._methods[type(node.right)](node.right, frame)
        return binary(self, BINARY[type(node.op)], left, right)

    def on_unaryop(self, node: ast.UnaryOp, frame: Frame) -> Any:
        if type(node.op) is ast.Not:
            return negated(self.condition(node.operand, frame))
        return self._signed(type(node.op), self.evaluate(node.operand, frame))

    def _signed(self, sign: type, value: Any) -> Any:
        if sign is ast.Invert and self.array_types and is_truth(value):
            raise Untraceable("`~` is applied to a truth value that may be NumPy's")
        if type(value) is Choice:
            return self.by_option(value, partial(self._signed, sign))
        if method := special(value, f"__{_SIGNS[sign].__name__}__"):
            return self.call(method)
        if type(value) is Number and sign is not ast.Invert:
            return binary(self, operator.mul, value, -1 if sign is ast.USub else 1)
        return apply(self, _SIGNS[sign], value)

    def on_boolop(self, node: ast.BoolOp, frame: Frame) -> Any:
        return self._connect(node, 0, frame, self.evaluate)

    def _connect(self, node: ast.BoolOp, at: int, frame: Frame, read: Any) -> Any:
        value = read(node.values[at], frame)
        if at + 1 == len(node.values):
            return value
        if type(value) is bool:
            is_decided = value is (type(node.op) is ast.Or)
            return value if is_decided else self._connect(node, at + 1, frame, read)
        rest, own = partial(self._connect, node, at + 1, frame, read), partial(self.narrowed, value)
        sides = (rest, own) if type(node.op) is ast.And else (own, rest)
        return self.fork(truth_of(self, value), *sides)

    def on_ifexp(self, node: ast.IfExp, frame: Frame) -> Any:
        then, otherwise = (
            partial(self.evaluate, node.body, frame),
            partial(self.evaluate, node.orelse, frame),
        )
        return self.fork(self.condition(node.test, frame), then, otherwise)

    def on_compare(self, node: ast.Compare, frame: Frame) -> Any:
        return self._chain(node, 0, self.evaluate(node.left, frame), frame)

    def _chain(self, node: ast.Compare, at: int, left: Any, frame: Frame) -> Any:
        kind, other = type(node.ops[at]), node.comparators[at]
        is_searched = kind in (ast.In, ast.NotIn) and at + 1 == len(node.ops)
        right = (is_searched and _constants(other)) or self.evaluate(other, frame)
        if kind in ORDERS:
            result = binary(self, ORDERS[kind], left, right)
        elif kind in (ast.Is, ast.IsNot):
            result = is_identical(self, left, right)
        else:
            result = members.contains(self, right, left)
        if kind in (ast.IsNot, ast.NotIn):
            result = negated(result)
        if at + 1 == len(node.ops):
            return result
        return self.fork(
            truth_of(self, result), lambda: self._chain(node, at + 1, right, frame), bool
        )

    def on_call(self, node: ast.Call, frame: Frame) -> Any:
        function, arguments, keywords = self.parts_of_call(node, frame)
        return self.call(function, *arguments, **keywords)

    def parts_of_call(self, node: ast.Call, frame: Frame) -> tuple[Any, list[Any], dict[str, Any]]:
        function = self.evaluate(node.func, frame)
        arguments = self._spread(node.args, frame)
        keywords: dict[str, Any] = {}
        for each in node.keywords:
            value = self.evaluate(each.value, frame)
            keywords |= {each.arg: value} if each.arg else self._entries(value)
        return function, arguments, keywords

    def _entries(self, mapping: Any) -> dict[str, Any]:
        return dict(containers.elements(self, self.call(members.attribute(self, mapping, "items"))))

    def _spread(self, nodes: list[ast.expr], frame: Frame) -> list[Any]:
        values: list[Any] = []
        for node in nodes:
            if type(node) is ast.Starred:
                values += containers.elements(self, self.evaluate(node.value, frame))
            else:
                values.append(self.evaluate(node, frame))
        return values

    def on_tuple(self, node: ast.Tuple, frame: Frame) -> Any:
        return tuple(self._spread(node.elts, frame))

    def on_list(self, node: ast.List, frame: Frame) -> Series:
        if ast.Starred not in map(type, node.elts):
            values = self._spread(node.elts, frame)
            return Series(self.now(), Cells(values))
        series = Series(self.now(), Cells())
        for each in node.elts:
            if type(each) is ast.Starred:
                lists.extend(self, series, self.evaluate(each.value, frame))
            else:
                lists.append(self, series, self.evaluate(each, frame))
        return series

    def on_set(self, node: ast.Set, frame: Frame) -> Any:
        return self.call(set, tuple(self._spread(node.elts, frame)))

    def on_dict(self, node: ast.Dict, frame: Frame) -> Any:
        mapping = self.call(dict)
        for key, value in zip(node.keys, node.values, strict=True):
            if key is None:
                entries = self.call(members.attribute(self, self.evaluate(value, frame), "items"))
                methods.update(self, mapping, entries)
            else:
                mappings.assign(self, mapping, *self._spread([key, value], frame))
        return mapping

    def on_lambda(self, node: ast.Lambda, frame: Frame) -> Closure:
        return self.closure(node, frame)

    def on_generatorexp(self, node: Any, frame: Frame) -> Any:
        source = self.evaluate(node.generators[0].iter, frame)
        stream = self.enter(self.closure(node, frame), (source,), {})
        collector = _COLLECTORS.get(type(node))
        return self.call(collector, stream) if collector else stream

    on_listcomp = on_setcomp = on_dictcomp = on_generatorexp

    def on_yield(self, node: ast.Yield, frame: Frame) -> None:
        self.sink_of(frame).put(self.evaluate(node.value, frame) if node.value else None)

    def on_yieldfrom(self, node: ast.YieldFrom, frame: Frame) -> Any:
        """What a generator returns is not kept, so it must not be used."""
        containers.each(self, self.evaluate(node.value, frame), self.sink_of(frame))
        return UNMERGED

    def sink_of(self, frame: Frame) -> Sink:
        if frame.sink is None:
            raise Untraceable("it is a generator")
        if frame.birth < self.recorded_since and not frame.sink.loop:
            raise Untraceable("what takes its values cannot be recorded")
        return frame.sink

    def on_joinedstr(self, node: ast.JoinedStr, frame: Frame) -> Any:
        parts = self._spread(node.values, frame)
        if any(each is UNTOLD for each in parts):
            return UNTOLD
        if Text in map(type, parts) and (text := texts.concatenated(self, *parts)):
            return text
        return apply_surely(self, lambda *each: "".join(each), *parts)

    def on_formattedvalue(self, node: ast.FormattedValue, frame: Frame) -> Any:
        value = self.evaluate(node.value, frame)
        spec = [self.evaluate(node.format_spec, frame)] if node.format_spec else []
        convert = CONVERSIONS.get(node.conversion)
        return self.call(format, self.call(convert, value) if convert else value, *spec)


@lru_cache(maxsize=1024)
def _constants(node: ast.expr) -> Any:
    """A display of constants that is only searched needs no making."""
    if not isinstance(node, ast.Set | ast.List | ast.Tuple):
        return None
    values = tuple([each.value for each in node.elts if isinstance(each, ast.Constant)])
    is_whole = len(values) == len(node.elts)
    return (frozenset(values) if isinstance(node, ast.Set) else values) if is_whole else None
