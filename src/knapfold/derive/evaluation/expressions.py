"""Evaluate expressions."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import Any, cast

from knapfold.derive.arithmetic import BINARY, CONVERSIONS, ORDERS, is_number
from knapfold.derive.evaluation import (
    access,
    combining,
    comprehensions,
    laziness,
    loops,
    native,
    operators,
    series,
    tallied,
)
from knapfold.derive.evaluation.columns import Abstract, Column
from knapfold.derive.evaluation.frames import Frame, close
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import UNBOUND, Closure


def evaluate(run: Run, frame: Frame, node: Any) -> Any:
    return _EVALUATORS[type(node)](run, frame, node)


def test(run: Run, frame: Frame, node: ast.expr) -> bool:
    return run.truth(_EVALUATORS[type(node)](run, frame, node))


def _name(run: Run, frame: Frame, node: ast.Name) -> Any:
    cell = frame.cells.get(node.id)
    value = _outer(frame.origin, node.id) if cell is None else cell.value
    if value is UNBOUND:
        kind = NameError if cell is None else UnboundLocalError
        run.fail(kind(f"`{node.id}` has no value here"))
    return value


def _outer(function: Any, name: str) -> Any:
    """A variable of the real function's closure, module or built-ins."""
    free = function.__code__.co_freevars
    if name not in free:
        value = function.__globals__.get(name, UNBOUND)
        return function.__builtins__.get(name, UNBOUND) if value is UNBOUND else value
    try:
        return function.__closure__[free.index(name)].cell_contents
    except ValueError:
        return UNBOUND


def define(run: Run, frame: Frame, node: ast.Lambda | ast.FunctionDef) -> Closure:
    spec, names = node.args, frame.syntax.inner[node].positional
    pairs = [*zip(names[len(names) - len(spec.defaults) :], spec.defaults, strict=True)]
    pairs += [(x.arg, y) for x, y in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if y]
    return close(frame, node, [(name, evaluate(run, frame, each)) for name, each in pairs])


def _boolean(run: Run, frame: Frame, node: ast.BoolOp) -> Any:
    stops_at = isinstance(node.op, ast.Or)
    for operand in node.values[:-1]:
        value = evaluate(run, frame, operand)
        if run.truth(value) == stops_at:
            return stops_at if type(value) is Column and value.is_truth else value
    return evaluate(run, frame, node.values[-1])


def _unary(run: Run, frame: Frame, node: ast.UnaryOp) -> Any:
    value = evaluate(run, frame, node.operand)
    if isinstance(node.op, ast.Not):
        return not run.truth(value)
    if isinstance(node.op, ast.Invert):
        return native.for_each_item(run, operator.invert, [value], {})
    is_minus = isinstance(node.op, ast.USub)
    if isinstance(value, Abstract) or is_number(value):
        return run.binary(operator.mul, value, -1 if is_minus else 1)
    return native.for_each_item(run, operator.neg if is_minus else operator.pos, [value], {})


def _binary(run: Run, frame: Frame, node: ast.BinOp) -> Any:
    left = evaluate(run, frame, node.left)
    return run.binary(BINARY[type(node.op)], left, evaluate(run, frame, node.right))


def _comparison(run: Run, frame: Frame, node: ast.Compare) -> Any:
    left, result = evaluate(run, frame, node.left), True
    for relation, operand in zip(node.ops, node.comparators, strict=True):
        if not run.truth(result):
            return False
        right = evaluate(run, frame, operand)
        left, result = right, _relate(run, type(relation), left, right)
    return result


def _relate(run: Run, relation: type[ast.AST], left: Any, right: Any) -> Any:
    if relation in ORDERS:
        return run.compare(ORDERS[relation], left, right)
    if relation in (ast.Is, ast.IsNot):
        return operators.identical(run, left, right) == (relation is ast.Is)
    return run.truth(access.contains(run, right, left)) == (relation is ast.In)


def _conditional(run: Run, frame: Frame, node: ast.IfExp) -> Any:
    return evaluate(run, frame, node.body if test(run, frame, node.test) else node.orelse)


def _spread(run: Run, frame: Frame, nodes: list[ast.expr]) -> list[Any]:
    values = []
    for node in nodes:
        if isinstance(node, ast.Starred):
            values += run.listed(evaluate(run, frame, node.value))
        else:
            values.append(evaluate(run, frame, node))
    return values


def _list(run: Run, frame: Frame, node: ast.List) -> Any:
    parts = [
        evaluate(run, frame, x.value) if isinstance(x, ast.Starred) else (evaluate(run, frame, x),)
        for x in node.elts
    ]
    if any(series.draws_on_structure(run, each) for each in parts):
        return combining.chained(run, parts)
    return run.own([value for each in parts for value in run.listed(each)])


def _set(run: Run, frame: Frame, node: ast.Set) -> Any:
    values = run.concrete(tuple(_spread(run, frame, node.elts)))
    made = run.natively(set, values)
    return run.own(made)


def _dict(run: Run, frame: Frame, node: ast.Dict) -> Any:
    if not (node.keys or frame.site):
        run.syntax, run.node = frame.syntax, node
        return tallied.made(run, {})
    made = run.own({})
    for key, value in zip(node.keys, node.values, strict=True):
        if key is None:
            run.natively(made.update, run.definite(evaluate(run, frame, value)))
        else:
            access.set_subscript(run, made, evaluate(run, frame, key), evaluate(run, frame, value))
    return made


def _call(run: Run, frame: Frame, node: ast.Call) -> Any:
    function = evaluate(run, frame, node.func)
    if function is zip and [*map(type, node.args)] == [ast.Starred] and not node.keywords:
        rows = evaluate(run, frame, cast("ast.Starred", node.args[0]).value)
        if not frame.site:
            run.syntax, run.node = frame.syntax, node
        return combining.unzipped(run, rows)
    arguments = _spread(run, frame, node.args)
    keywords: dict[str, Any] = {}
    for keyword in node.keywords:
        value = evaluate(run, frame, keyword.value)
        keywords |= {keyword.arg: value} if keyword.arg else dict(run.definite(value))
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    is_tail = frame.is_tail and node in frame.syntax.tail_calls
    return run.call(function, arguments, keywords, is_tail)


def _attribute(run: Run, frame: Frame, node: ast.Attribute) -> Any:
    holder = evaluate(run, frame, node.value)
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    return access.attribute(run, holder, node.attr)


def _subscript(run: Run, frame: Frame, node: ast.Subscript) -> Any:
    holder, key = evaluate(run, frame, node.value), evaluate(run, frame, node.slice)
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    return run.subscript(holder, key)


def _slice(run: Run, frame: Frame, node: ast.Slice) -> slice:
    return slice(*(x and evaluate(run, frame, x) for x in (node.lower, node.upper, node.step)))


def _walrus(run: Run, frame: Frame, node: ast.NamedExpr) -> Any:
    value = evaluate(run, frame, node.value)
    run.assign(frame, node.target, value)
    return value


def _text(run: Run, frame: Frame, node: ast.JoinedStr) -> Any:
    text: Any = ""
    for part in node.values:
        text = run.binary(operator.add, text, evaluate(run, frame, part))
    return text


def _formatted(run: Run, frame: Frame, node: ast.FormattedValue) -> Any:
    value = evaluate(run, frame, node.value)
    if convert := CONVERSIONS.get(node.conversion):
        value = native.for_each_item(run, convert, [value], {})
    spec = evaluate(run, frame, node.format_spec) if node.format_spec else ""
    return native.for_each_item(run, format, [value, spec], {})


def _yield(run: Run, frame: Frame, node: ast.Yield | ast.YieldFrom) -> None:
    assert frame.consumer
    value = node.value and evaluate(run, frame, node.value)
    if isinstance(node, ast.Yield):
        laziness.notice_element(run, frame.syntax, value)
        frame.consumer.take(run, value)
    elif node not in frame.syntax.discarded:
        run.refuse(f"{run.place} uses what a generator returns.", "Yield that value instead.")
    else:
        loops.iterate(run, value, frame.consumer, False)


_EVALUATORS: dict[type, Callable[[Run, Frame, Any], Any]] = {
    ast.Constant: lambda run, frame, node: node.value,
    ast.Name: _name,
    ast.BoolOp: _boolean,
    ast.UnaryOp: _unary,
    ast.BinOp: _binary,
    ast.Compare: _comparison,
    ast.IfExp: _conditional,
    ast.Tuple: lambda run, frame, node: tuple(_spread(run, frame, node.elts)),
    ast.List: _list,
    ast.Set: _set,
    ast.Dict: _dict,
    ast.Call: _call,
    ast.Attribute: _attribute,
    ast.Subscript: _subscript,
    ast.Slice: _slice,
    ast.NamedExpr: _walrus,
    ast.Lambda: define,
    ast.JoinedStr: _text,
    ast.FormattedValue: _formatted,
    ast.Yield: _yield,
    ast.YieldFrom: _yield,
    **dict.fromkeys(
        [ast.GeneratorExp, ast.ListComp, ast.SetComp, ast.DictComp],
        lambda run, frame, node: comprehensions.evaluate(run, frame, node),
    ),
}
