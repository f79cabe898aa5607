"""A loop that has no trace is left to Python, which runs it on each state that is explored.

Its result is remembered by its inputs. So the cost of a segment, which depends only on where that
begins, is worked out once for each beginning.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Iterator
from types import FunctionType
from typing import Any

from knapfold.derive.plain.exact import Hooks
from knapfold.derive.plain.rewriting import rewritten
from knapfold.derive.reading.effects import effect_of
from knapfold.derive.reading.source import is_library
from knapfold.derive.reading.syntax import Syntax, syntax_of
from knapfold.derive.tracing.foreign import (
    Run,
    apply,
    apply_surely,
    as_content,
    opaque,
    with_real_items,
)
from knapfold.derive.tracing.fusing import Call, Outcome
from knapfold.derive.tracing.regions import Loop, changed_by
from knapfold.derive.tracing.symbols import Chain, Series, Untraceable, is_bare, is_plain

_MOST_TURNS = 1_000_000


class _Bounded(Hooks):
    turns = 0

    def step(self) -> bool:
        self.turns += 1
        if self.turns > _MOST_TURNS:
            raise RuntimeError("a loop does not end")
        return True


def deferred(call: Call, loop: Loop, source: Any) -> Outcome:
    run, region = call.run, call.region
    known = run.terms.remembered(deferred)
    if loop not in known:
        known[loop] = _as_python(call), _reads_marks(call.syntax, call.root, set())
    function, with_marks = known[loop]
    named = dict(zip(region.inputs, call.inputs, strict=True))
    changed = [named.get(name) for name in sorted(region.changed - region.assigned)]

    def is_changed(value: Any) -> bool:
        return any(value is each for each in changed)

    are_apart = len({*map(id, changed)}) == len(changed) == sum(map(is_changed, named.values()))
    if not are_apart or not all(type(x) is Series and is_bare(run.content(x)) for x in changed):
        raise Untraceable("a loop that cannot be traced changes a container")
    if not is_bare(call.carried):
        raise Untraceable("a loop that cannot be traced carries a container")
    given = [
        _real(run, x, with_marks, is_changed(x)) for x in (source, *call.inputs, *call.carried)
    ]
    with run.unsure():
        result = apply(run, function, *given)

    def part(at: int) -> Any:
        return apply_surely(run, operator.itemgetter(at), result)

    contents = [as_content(run, part(4 + len(call.carried) + at)) for at in range(len(changed))]
    for series, content in zip(changed, contents, strict=True):
        run.refill(series, content)  # type: ignore[arg-type]
    has_return = ast.Return in region.kinds
    return Outcome(
        (has_return or ast.Break in region.jumps) and part(0),
        has_return and part(1),
        has_return and part(2),
        as_content(run, part(3)),
        [part(at) for at in range(4, 4 + len(call.carried))],
    )


def _as_python(call: Call) -> Callable[..., tuple[Any, ...]]:
    """It gives one flat tuple: the outcome, the carried names, and the lists that it changes."""
    hooks = _Bounded()
    function = rewritten(call.root, call.syntax, hooks, hooks.properties)
    function.__defaults__ = None
    region = call.region
    changed = [1 + region.inputs.index(x) for x in sorted(region.changed & {*region.inputs})]

    def run(*values: Any) -> tuple[Any, ...]:
        hooks.turns = 0
        try:
            *ending, yielded, carried = function(*values)
        except Untraceable as reason:
            raise RuntimeError(reason) from None
        return *ending, tuple(yielded), *carried, *(tuple(values[at]) for at in changed)

    return run


def _real(run: Run, value: Any, with_marks: bool, is_changed: bool) -> Any:
    """Marks that are not read are left out, or they would tell states apart."""
    if id(value) in run.subject.row_of_tree:
        raise Untraceable("a loop that cannot be traced reads a subtree")
    if type(value) is Chain:
        return opaque(run, value, with_marks=with_marks)
    if type(value) is not Series or is_changed:
        return with_real_items(run, value, with_marks)
    if (cells := run.fixed(value)) is None:
        return run.series(_real(run, run.content(value), with_marks, False))
    known = run.terms.remembered((_real, with_marks))
    if (key := (value, value.changes)) not in known:
        real = with_real_items(run, tuple(cells), with_marks)
        known[key] = list(real) if is_plain(real) else value
    return known[key]


def _reads_marks(syntax: Syntax, function: FunctionType, seen: set[Syntax]) -> bool:
    """Of a function and those that it names. Raises `Untraceable` if one of them has an effect."""
    seen.add(syntax)
    nodes = list(ast.walk(syntax.node))
    is_first = len(seen) == 1
    own = {*syntax.locals} - (set() if is_first else {*syntax.positional})
    if syntax.globals or syntax.nonlocals or syntax.unreadable:
        raise Untraceable("a loop that cannot be traced has an effect")
    if any(getattr(x, "id", "") not in own for node in nodes for x in changed_by(node)):
        raise Untraceable("a loop that cannot be traced changes a container")
    words = syntax.attributes | {x.value for x in nodes if isinstance(x, ast.Constant)}
    reads = not words.isdisjoint(("mark", "marked"))
    for value in _named(syntax, function):
        if callable(value) and (effect := effect_of(value)):
            raise Untraceable(f"it {effect}")
        if isinstance(value, FunctionType) and not is_library(value):
            if (inner := syntax_of(value)) is None:
                raise Untraceable(f"the source of `{value.__name__}` cannot be found")
            reads |= inner not in seen and _reads_marks(inner, value, seen)
    return reads


def _named(syntax: Syntax, function: FunctionType) -> Iterator[Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    scope = function.__builtins__ | function.__globals__ | {x: y.cell_contents for x, y in cells}
    waiting = [scope[name] for name in syntax.free if name in scope]
    for value in waiting:
        yield value
        if hasattr(value, "__dict__"):
            members = (getattr(value, name, None) for name in syntax.attributes)
            waiting += [x for x in members if x is not None and all(x is not y for y in waiting)]
