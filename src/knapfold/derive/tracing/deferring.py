"""A loop that has no trace is left to Python, which runs it on each state that is explored.

Its result is remembered by its inputs. So the cost of a segment, which depends only on where that
begins, is worked out once for each beginning.
"""

from __future__ import annotations

import ast
import operator
from collections import Counter
from collections.abc import Callable
from typing import Any

from knapfold.derive.plain.rewriting import rewritten
from knapfold.derive.tracing.foreign import (
    Run,
    apply,
    apply_surely,
    as_content,
    opaque,
    with_real_items,
)
from knapfold.derive.tracing.fusing import Call, Outcome
from knapfold.derive.tracing.purity import CHANGES_A_CONTAINER, Pure, refuse_effect
from knapfold.derive.tracing.regions import Loop
from knapfold.derive.tracing.snapshots import contents
from knapfold.derive.tracing.subject import Unmarked
from knapfold.derive.tracing.symbols import (
    Box,
    Cells,
    Chain,
    Opaque,
    Series,
    Untraceable,
    is_bare,
    is_nested,
    is_plain,
)


def deferred(call: Call, loop: Loop, source: Any) -> Outcome:
    run, known = call.run, call.run.terms.remembered(deferred)
    if (key := (loop, call.root)) not in known:
        hooks = Pure()
        known[key] = (
            hooks.reads_marks(call.syntax, call.root, is_loop=True),
            _as_python(call, hooks),
        )
    reads_marks, function = known[key]
    changed, values = _changed_lists(call), (source, *call.inputs, *call.carried)
    if not is_bare(call.carried):
        raise Untraceable("a loop that cannot be traced carries a container")
    for value in call.inputs:
        refuse_effect(value)
    with_marks = reads_marks or call.region.hands_on or bool(changed)
    with_marks = with_marks or not all(_can_lose_marks(run, each) for each in values)
    given = [x if any(x is y for y in changed) else _real(run, x, with_marks) for x in values]
    with run.unsure():
        return _outcome(call, apply(run, function, *given), changed)


def _changed_lists(call: Call) -> list[Any]:
    named = dict(zip(call.region.inputs, call.inputs, strict=True))
    changed: list[Any] = list(map(named.get, sorted(call.region.changed - call.region.assigned)))
    if not call.region.changed.isdisjoint(call.region.carried):
        raise Untraceable(CHANGES_A_CONTAINER)
    uses = Counter(map(id, call.inputs))
    for each in changed:
        is_sequence = type(each) in (Series, Box)
        if not is_sequence or uses[id(each)] > 1 or not is_bare(tuple(contents(each))):
            raise Untraceable(CHANGES_A_CONTAINER)
    return changed


def _outcome(call: Call, result: Any, changed: list[Any]) -> Outcome:
    def part(at: int) -> Any:
        return apply_surely(run, operator.itemgetter(at), result)

    run, end = call.run, 4 + len(call.carried)
    for at, holder in enumerate(changed, end):
        if type(holder) is Box:
            run.write(holder, 0, part(at))
        else:
            run.refill(holder, as_content(run, part(at)))
    has_return = ast.Return in call.region.kinds
    return Outcome(
        (has_return or ast.Break in call.region.jumps) and part(0),
        has_return and part(1),
        has_return and part(2),
        as_content(run, part(3)),
        [part(at) for at in range(4, end)],
    )


def _as_python(call: Call, hooks: Pure) -> Callable[..., tuple[Any, ...]]:
    """It gives one flat tuple: the outcome, the carried names, and the lists that it changes."""
    function = rewritten(call.root, call.syntax, hooks)
    function.__defaults__ = None
    region = call.region
    changed = [1 + region.inputs.index(x) for x in sorted(region.changed & {*region.inputs})]

    def run(*values: Any) -> tuple[Any, ...]:
        hooks.turns = 0
        try:
            *ending, yielded, carried = function(*values)
        except Untraceable as reason:
            raise RuntimeError(reason) from None
        if _has_unmarked(result := (*ending, tuple(yielded), *carried)):
            raise RuntimeError("an item without its mark comes out of a loop")
        return *result, *(tuple(values[at]) for at in changed)

    return run


def _has_unmarked(value: Any) -> bool:
    if isinstance(value, tuple | list | set | frozenset):
        return any(map(_has_unmarked, value))
    return type(value) is Unmarked


def _can_lose_marks(run: Run, value: Any) -> bool:
    """Else it may hold items with their marks, which would differ from the same ones without."""
    if type(value) is Series:
        return is_bare(content := run.content(value)) and type(content) is Chain
    if isinstance(value, tuple):
        return all(type(each) is not Series and _can_lose_marks(run, each) for each in value)
    return type(value) is not Opaque and is_bare(value) and not is_nested(value)


def _real(run: Run, value: Any, with_marks: bool) -> Any:
    """Marks that are not read are left out, or they would tell states apart."""
    if id(value) in run.subject.row_of_tree:
        raise Untraceable("a loop that cannot be traced reads a subtree")
    if type(value) is Chain:
        return opaque(run, value, with_marks=with_marks)
    if type(value) is not Series:
        return with_real_items(run, value, with_marks)
    if (cells := run.fixed(value)) is None:
        return run.series(_real(run, run.content(value), with_marks))
    known = run.terms.remembered((_real, with_marks))
    if (key := (value, value.changes)) not in known:
        real = with_real_items(run, tuple(cells), with_marks)
        known[key] = list(real) if is_plain(real) else Series(run.now(), Cells(real))
    return known[key]
