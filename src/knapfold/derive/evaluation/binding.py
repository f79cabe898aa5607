"""Give values to the targets of an assignment, a loop or a pattern."""

from __future__ import annotations

import ast
import operator
from typing import Any

from knapfold.derive.evaluation import access, laziness, recipes, sequences, series
from knapfold.derive.evaluation.frames import Frame
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Series


def bind(run: Run, frame: Frame, name: str, value: Any) -> None:
    cell = frame.cells.get(name)
    if cell is None or name in frame.syntax.globals:
        run.refuse_side_effect(f"changes `{name}`, which lives outside the function")
    if name in frame.syntax.nonlocals:
        laziness.require_original(run, cell)
        run.before_change(cell)
    elif run.snapshots:
        run.require_no_snapshot(cell)
    cell.value = value


def assign(run: Run, frame: Frame, target: ast.expr, value: Any) -> None:
    match target:
        case ast.Name(name):
            bind(run, frame, name, value)
        case ast.Tuple(targets) | ast.List(targets):
            stars = [index for index, each in enumerate(targets) if isinstance(each, ast.Starred)]
            values = unpacked(run, value, len(targets), stars[0] if stars else None)
            if values is None:
                run.fail(ValueError(f"the wrong number of values to unpack into {len(targets)}"))
            for each, part in zip(targets, values, strict=True):
                assign(run, frame, each.value if isinstance(each, ast.Starred) else each, part)
        case ast.Subscript(holder, key):
            parts = (run.evaluate(frame, each) for each in (holder, key))
            access.set_subscript(run, next(parts), next(parts), value)
        case ast.Attribute(holder, name):
            access.set_attribute(run, run.evaluate(frame, holder), name, value)


def unpacked(run: Run, values: Any, count: int, star: int | None) -> list[Any] | None:
    """A value for each of `count` targets, or None if the length does not fit."""
    if series.is_iterator(values):
        values = recipes.as_list(run, values)
    elif not (isinstance(values, Series) or type(values) is tuple):
        values = run.listed(values)
    size = sequences.length(run, values)
    if star is None:
        fits = run.holds(operator.eq, size, count)
        return [run.subscript(values, index) for index in range(count)] if fits else None
    if run.holds(operator.lt, size, count - 1):
        return None
    after = count - star - 1
    parts = [run.subscript(values, index) for index in (*range(star), *range(-after, 0))]
    rest = run.subscript(values, slice(star, -after or None))
    parts.insert(star, rest if isinstance(rest, Series) else run.own(list(rest)))
    return parts
