"""`try` and `except`. To raise what a handler takes is an early exit from the body.

That needs the class of the error, and that Python raises it at this very step. Any other error
within the body ends the trace with a refusal.
"""

from __future__ import annotations

import ast
import builtins
from functools import partial
from typing import Any

from knapfold.derive.reading.syntax import own_nodes
from knapfold.derive.tracing.control import Scope
from knapfold.derive.tracing.executing import Executor
from knapfold.derive.tracing.foreign import by_key
from knapfold.derive.tracing.symbols import UNTOLD, Frame, Truth, Untraceable, is_plain

_FAITHFUL = ArithmeticError, LookupError, ValueError
"""Other errors may come of the form that the tracer has given a value."""


def attempt(run: Executor, node: ast.Try, frame: Frame) -> None:
    def body(scope: Scope) -> int:
        with run.unsure():
            run.catch = partial(catch, scope)
            run.execute(node.body, frame)
        return len(taken)

    def catch(scope: Scope, truth: Truth, error: Any) -> bool:
        if run.array_types or (kind := _class_of(error)) is None:
            return False
        for at, kinds in enumerate(taken):
            if issubclass(kind, kinds):
                run.given(truth, run.leave, scope, at)
                return True
        return outer is not None and outer(truth, error)

    if node.finalbody or any(type(x) in (ast.Yield, ast.YieldFrom) for x in own_nodes(node.body)):
        raise Untraceable("a `try` has a `finally`, or yields")
    taken = [run.evaluate(x.type, frame) if x.type else BaseException for x in node.handlers]
    if not is_plain(tuple(taken)):
        raise Untraceable("what an `except` takes depends on marks")
    outer = run.catch
    by_key(run, run.within(body), partial(_go_on, run, node, frame))


def _go_on(run: Executor, node: ast.Try, frame: Frame, at: int) -> None:
    """With that handler, or with the `else` after the last."""
    if at == len(node.handlers):
        return run.execute(node.orelse, frame)
    if name := node.handlers[at].name:
        run.assign_name(name, UNTOLD, frame)
    run.execute(node.handlers[at].body, frame)


def _class_of(error: Any) -> type | None:
    """Of an error, of its class as `raise` names it, or of its name."""
    if isinstance(error, _FAITHFUL):
        return type(error)
    kind = vars(builtins).get(error) if type(error) is str else error
    return kind if isinstance(kind, type) and issubclass(kind, Exception) else None
