"""Comprehensions, and the loops that only append: as constants, as recipes, or built at once."""

from __future__ import annotations

import ast
from typing import Any

from knapfold.derive.evaluation import (
    combining,
    constants,
    contents,
    prelude,
    recipes,
    sequences,
    series,
    snapshots,
)
from knapfold.derive.evaluation.columns import Same
from knapfold.derive.evaluation.frames import Frame, close
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    Call,
    Children,
    Closure,
    Known,
    Members,
    Node,
    Once,
    Series,
    Stream,
    View,
)
from knapfold.derive.reading.gathering import Gathering
from knapfold.derive.reading.syntax import SOURCE, Comprehension

_PARTS = View | Children | Node


def evaluate(run: Run, frame: Frame, node: Comprehension) -> Any:
    source = run.evaluate(frame, node.generators[0].iter)
    closure = close(frame, node)
    stream = Stream(Call(closure, ((SOURCE, source),)))
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    if (known := constants.constant_values(run, closure, source)) is not None:
        series.reusable(run, source)
        if isinstance(node, ast.GeneratorExp) and node not in frame.syntax.drained:
            return _read_ahead(run, closure, known)
        snapshots.release(run, source)
        return _collected(run, node, closure, known)
    if isinstance(node, ast.GeneratorExp):
        return stream
    if isinstance(node, ast.SetComp) and not run.fold and _may_wait(run, closure, source):
        return Members(recipes.delayed(run, closure, source, is_indexed=False))
    if isinstance(node, ast.ListComp) and _may_wait(run, closure, source):
        return recipes.delayed(run, closure, source)
    collect = {ast.ListComp: prelude.to_list, ast.SetComp: prelude.to_set}
    return run.helper(collect.get(type(node), prelude.to_dict), stream)


def run_for_effect(run: Run, frame: Frame, node: ast.ListComp) -> None:
    """A list that is thrown away need not be built."""
    source = run.evaluate(frame, node.generators[0].iter)
    call = Call(close(frame, node), ((SOURCE, source),))
    run.helper(prelude.exhaust, Stream(call))


def _read_ahead(run: Run, closure: Closure, values: tuple[Any, ...]) -> Any:
    made = Known(values, closure)
    snapshots.take(run, snapshots.sources_of(run, [closure]), made, made.has_more)
    return run.own(made)


def _collected(run: Run, node: Comprehension, closure: Closure, values: tuple[Any, ...]) -> Any:
    """A long result is shared by all runs and counts as a constant, unless one changes it."""
    if isinstance(node, ast.GeneratorExp):
        return run.own(Known(values, closure))
    kind = {ast.ListComp: list, ast.SetComp: set}.get(type(node), dict)
    if run.plan.has(Fallback.EAGER, closure.syntax):
        return run.own(run.natively(kind, values))
    key = kind, Same(values)
    if key not in run.layout.constants:
        run.layout.constants[key] = run.natively(kind, values)
    made = run.layout.constants[key]
    run.exploration.borrowed[id(made)] = made, closure.syntax
    return made


def gather(run: Run, frame: Frame, gathering: Gathering) -> None:
    """Put a recipe in the place of a list that the coming statements only append to."""
    syntax, cells = gathering.generator, frame.cells
    free = tuple([(name, cells[name]) for name in syntax.free if name in cells])
    arguments = tuple([(name, cells[name].value) for name in syntax.positional])
    call = Call(Closure(syntax, frame.origin, free), arguments)
    is_window = run.layout.is_list and run.fold
    held = contents.reachable(run, [call])
    if (
        is_window
        or run.plan.has(Fallback.EAGER, syntax)
        or not any(isinstance(x, _PARTS) for x in held)
    ):
        return
    copier = recipes.Copier(run, syntax)
    made = Stream(copier.copy(call), is_list=True)
    if copier.may_change:
        sequences.length(run, made)
    if so_far := cells[gathering.name].value:
        made = combining.chained(run, [so_far, made])
    run.known["made", id(made)] = made, syntax
    cells[gathering.name].value = made


def _may_wait(run: Run, closure: Closure, source: Any) -> bool:
    syntax = closure.syntax
    if run.plan.has(Fallback.EAGER, syntax):
        return False
    source = source.base if type(source) is Once else source
    if isinstance(source, Series):
        return series.draws_on_structure(run, source)
    later = syntax.read(each.iter for each in syntax.node.generators[1:])  # type: ignore[union-attr]
    held = contents.reachable(run, [cell for name, cell in closure.cells if name in later])
    return isinstance(source, (list, tuple, range, *contents.DICT_VIEWS)) and any(
        isinstance(each, _PARTS) for each in held
    )
