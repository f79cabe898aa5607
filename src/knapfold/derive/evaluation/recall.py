"""Read a column at an item that may lie so far back that its place is forgotten."""

from __future__ import annotations

import operator
from fractions import Fraction
from typing import Any

import numpy as np

from knapfold.derive.evaluation.columns import Column, Same, combine, key_of
from knapfold.derive.evaluation.linear import Linear, Vague
from knapfold.derive.evaluation.runs import Abandoned, Run
from knapfold.derive.evaluation.values import Earlier, Position
from knapfold.derive.reading.syntax import Variable
from knapfold.structures.numbers import Numbers


def read(run: Run, column: Column, where: Any) -> Any:
    if type(where) is not Earlier:
        return run.read(column, where)
    for known, value in where.fields:
        if known is column:
            return value.value if type(value) is Same else value[1]
    if not (where.direction and run.group and column.numbers) or column.is_text:
        run.plan.fields.setdefault(where.variable, {})[column] = None
        run.plan.recall_better(where.variable)
    return some_earlier(run, column, where)


def remembered(run: Run, where: Any, variable: Variable) -> Earlier:
    """An item, by just those of its fields that the function has been seen to read."""
    fields = []
    for column in run.plan.fields.get(variable, ()):
        value = run.definite(run.read(column, where))
        fields.append(
            (column, Same(value) if type(key_of(value)) is Same else (type(value), value))
        )
    return Earlier(variable, 0, 0, tuple(fields))


def some_earlier(run: Run, column: Column, where: Earlier) -> Linear:
    """A number that lies within those of all the items that are far enough back."""
    there = Position(1, -where.direction * where.distance)
    if run.holds(operator.lt, there, 0) or run.holds(operator.ge, there, run.layout.size):
        raise Abandoned
    key, back = (column, where), -where.direction * where.distance
    low, high = (run.layout.gather(_extremes(column, where.direction, x), back) for x in (-1, 1))
    return Linear({Vague(where.variable, low, high, key): 1})


def _extremes(column: Column, direction: int, side: int) -> Column:
    """The least or greatest number so far, widened a little since a vague bound is strict."""
    if (key := (_extremes, direction, side)) not in column.derived:
        assert column.numbers
        extreme = np.maximum if side > 0 else np.minimum
        units = extreme.accumulate(column.units[::direction])[::direction]
        so_far = Column(Numbers(units, column.numbers.scale))
        margin = Fraction(side, 2 * column.numbers.scale)
        column.derived[key] = combine(operator.add, so_far, margin)
    return column.derived[key]
