"""Execute statements."""

from __future__ import annotations

import ast
import operator
from collections import deque
from collections.abc import Callable
from typing import Any

from knapfold.derive.arithmetic import BINARY
from knapfold.derive.evaluation import access, binding, comprehensions, expressions, loops, patterns
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.contents import CONTAINERS, SCALARS
from knapfold.derive.evaluation.frames import BREAK, CONTINUE, Frame, Leave, Loop, Returned, Signal
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.plan import Seen
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import UNBOUND, Members, Raised, Series
from knapfold.derive.reading.gathering import gatherings_of

_NEVER_CHANGED = SCALARS | {Linear}


def block(run: Run, frame: Frame, body: list[ast.stmt]) -> Signal:
    for node in body:
        if not frame.site:
            run.syntax, run.node = frame.syntax, node
        if signal := _EXECUTORS.get(type(node), _unreadable)(run, frame, node):
            return signal
    return None


def _unreadable(run: Run, frame: Frame, node: ast.stmt) -> None:
    run.refuse(f"{run.place} is not part of the rule language.", "Move it out of the rule.")


def _assignment(run: Run, frame: Frame, node: ast.Assign | ast.AnnAssign) -> None:
    if node.value:
        value = run.evaluate(frame, node.value)
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            binding.assign(run, frame, target, value)


def _augmented(run: Run, frame: Frame, node: ast.AugAssign) -> None:
    target = node.target
    if isinstance(target, ast.Name):
        if _is_gathered(run, frame, node):
            return
        before = run.evaluate(frame, target)
        binding.bind(run, frame, target.id, _updated(run, frame, node, before))
        return
    holder = run.evaluate(frame, target.value)
    if isinstance(target, ast.Attribute):
        after = _updated(run, frame, node, access.attribute(run, holder, target.attr))
        access.set_attribute(run, holder, target.attr, after)
        return
    access.require_own(run, holder)
    key = run.evaluate(frame, target.slice)
    after = _updated(run, frame, node, run.subscript(holder, key))
    access.set_subscript(run, holder, key, after)


def _updated(run: Run, frame: Frame, node: ast.AugAssign, before: Any) -> Any:
    """A container is changed in place."""
    operand = run.evaluate(frame, node.value)
    operation = BINARY[type(node.op)]
    name = f"i{operation.__name__.rstrip('_')}"
    if not isinstance(before, (*CONTAINERS, Series, Members)):
        if _may_change(run, before, f"__{name}__"):
            run.refuse(f"{run.place} changes an object in place.", "Write it as `a = a + b`.")
        return run.binary(operation, before, operand)
    access.require_own(run, before)
    if isinstance(before, (list, deque)) and operation is operator.add:
        operand = run.listed(operand)
    else:
        operand = run.concrete(operand)
        if isinstance(before, dict):
            access.make_concrete(run, before)
    return run.natively(getattr(operator, name), before, operand)


def _may_change(run: Run, value: Any, method: str) -> bool:
    if type(value) is Column and value.numbers is None and run.group:
        value = value.cell(int(run.group.rows[0]))
    return type(value) not in _NEVER_CHANGED and hasattr(value, method)


def _if(run: Run, frame: Frame, node: ast.If) -> Signal:
    return block(run, frame, node.body if expressions.test(run, frame, node.test) else node.orelse)


def _for(run: Run, frame: Frame, node: ast.For) -> Signal:
    for gathering in () if frame.site else gatherings_of(frame.syntax).by_loop.get(node, ()):
        comprehensions.gather(run, frame, gathering)
    values = run.evaluate(frame, node.iter)
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    if frame.consumer and _only_yields(node):
        loops.iterate(
            run, values, frame.consumer, frame.feeds_all and node is frame.syntax.body[-1]
        )
        return None
    loop = Loop(frame, node)
    try:
        loops.iterate(run, values, loop)
    except Leave as leave:
        if leave.loop is not loop:
            raise
        return None if leave.signal is BREAK else leave.signal
    except Raised as raised:
        raised.fault = raised.fault._replace(readers=raised.fault.readers - {loop.site})
        raise
    return block(run, frame, node.orelse)


def _only_yields(node: ast.For) -> bool:
    """Such a loop is `yield from`, which does not grow with the depth of a recursion."""
    match node:
        case ast.For(ast.Name(name), _, [ast.Expr(ast.Yield(ast.Name(yielded)))], []):
            return name == yielded
    return False


def _while(run: Run, frame: Frame, node: ast.While) -> Signal:
    while expressions.test(run, frame, node.test):
        if not frame.site:
            run.syntax, run.node = frame.syntax, node
        run.tick()
        signal = block(run, frame, node.body)
        if signal is BREAK or type(signal) is Returned:
            return None if signal is BREAK else signal
    return block(run, frame, node.orelse)


def _return(run: Run, frame: Frame, node: ast.Return) -> Returned:
    return Returned(node.value and run.evaluate(frame, node.value))


def _expression(run: Run, frame: Frame, node: ast.Expr) -> None:
    if isinstance(node.value, ast.ListComp):
        comprehensions.run_for_effect(run, frame, node.value)
    elif not _is_gathered(run, frame, node):
        run.evaluate(frame, node.value)


def _is_gathered(run: Run, frame: Frame, node: ast.stmt) -> bool:
    """Whether this adds to a list that is worked out where it is read, and so has it already."""
    addition = None if frame.site else gatherings_of(frame.syntax).additions.get(node)
    if addition and isinstance(frame.cells[addition[0]].value, Series):
        run.evaluate(frame, addition[1])
        return True
    return False


def _definition(run: Run, frame: Frame, node: ast.FunctionDef) -> None:
    function: Any = expressions.define(run, frame, node)
    for each in reversed(node.decorator_list):
        decorator = run.evaluate(frame, each)
        if getattr(decorator, "__module__", "") != "functools":
            function = run.call(decorator, [function], {})
    binding.bind(run, frame, node.name, function)


def _assert(run: Run, frame: Frame, node: ast.Assert) -> None:
    if not expressions.test(run, frame, node.test):
        run.fail(AssertionError(ast.unparse(node.test)))


def _raise(run: Run, frame: Frame, node: ast.Raise) -> None:
    if node.exc is None:
        run.fail(run.known.get(ast.ExceptHandler) or RuntimeError("No active exception to raise"))
    if isinstance(node.exc, ast.Call) and not all(
        isinstance(x, ast.Constant) for x in node.exc.args
    ):
        # A message that quotes a total would put that total into the state.
        kind = run.evaluate(frame, node.exc.func)
        if isinstance(kind, type) and issubclass(kind, Exception):
            exception = kind.__new__(kind)
            exception.args = tuple(map(ast.unparse, node.exc.args))
            run.fail(exception)
    raised = run.evaluate(frame, node.exc)
    run.fail(run.natively(raised) if isinstance(raised, type) else raised)


def _try(run: Run, frame: Frame, node: ast.Try) -> Signal:
    if node.finalbody:
        _unreadable(run, frame, node)
    run.plan.note(Seen.CATCHES)
    try:
        signal = block(run, frame, node.body)
    except Raised as raised:
        if frame.consumer and frame.consumer.site in raised.fault.readers:
            raise
        exception = raised.fault.exception
        for handler in node.handlers:
            caught = run.evaluate(frame, handler.type) if handler.type else Exception
            if isinstance(exception, caught):
                run.known[ast.ExceptHandler] = exception
                if handler.name:
                    binding.bind(run, frame, handler.name, exception)
                return block(run, frame, handler.body)
        raise
    return signal or block(run, frame, node.orelse)


def _delete(run: Run, frame: Frame, node: ast.Delete) -> None:
    for target in node.targets:
        if isinstance(target, ast.Name):
            binding.bind(run, frame, target.id, UNBOUND)
        elif isinstance(target, ast.Subscript):
            holder, key = (run.evaluate(frame, x) for x in (target.value, target.slice))
            access.require_own(run, holder)
            run.natively(operator.delitem, run.definite(holder), run.concrete(key))
        else:
            _unreadable(run, frame, node)


def _import(run: Run, frame: Frame, node: ast.Import | ast.ImportFrom) -> None:
    scope = frame.origin.__globals__
    for alias in node.names:
        if isinstance(node, ast.ImportFrom):
            request = node.module or "", scope, None, [alias.name], node.level
            value = run.natively(getattr, run.natively(__import__, *request), alias.name)
        else:
            value = run.natively(__import__, alias.name, scope, None, ["_"] * bool(alias.asname))
        binding.bind(run, frame, alias.asname or alias.name.partition(".")[0], value)


_EXECUTORS: dict[type, Callable[[Run, Frame, Any], Signal]] = {
    ast.Assign: _assignment,
    ast.AnnAssign: _assignment,
    ast.AugAssign: _augmented,
    ast.If: _if,
    ast.For: _for,
    ast.While: _while,
    ast.Return: _return,
    ast.Expr: _expression,
    ast.Match: lambda run, frame, node: patterns.select(run, frame, node),
    ast.FunctionDef: _definition,
    ast.Assert: _assert,
    ast.Raise: _raise,
    ast.Try: _try,
    ast.Delete: _delete,
    ast.Import: _import,
    ast.ImportFrom: _import,
    ast.Break: lambda run, frame, node: BREAK,
    ast.Continue: lambda run, frame, node: CONTINUE,
    **dict.fromkeys([ast.Pass, ast.Global, ast.Nonlocal], lambda run, frame, node: None),
}
