"""A rounded total that is compared with a number is the total itself, compared with another."""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from knapfold.derive.arithmetic import Operator, is_finite, rational
from knapfold.derive.evaluation import signs
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.handlers import HANDLERS
from knapfold.derive.evaluation.linear import Copies, Linear, Slot
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Exploration, Run
from knapfold.derive.evaluation.values import Ratio, Rounded
from knapfold.derive.reading.syntax import Variable


def _rounded(function: Any, run: Run, value: Any, ndigits: Any = None) -> Any:
    if type(value) not in (Linear, Ratio) or not (ndigits is None or type(ndigits) is int):
        return NotImplemented
    return Rounded(function, value, Fraction(1, 10) ** (ndigits or 0))


for _real in (round, int, math.floor, math.ceil, math.trunc):
    HANDLERS[id(_real)] = partial(_rounded, _real)


def _apply(rounded: Rounded, value: Any) -> Any:
    return rational(rounded.function(rational(value) / rounded.unit) * rounded.unit)


def worked_out(run: Run, value: Any) -> Any:
    if type(value) is not Rounded:
        return value
    scaled = run.binary(operator.mul, _apply(value, run.definite(value.value)), value.factor)
    return run.binary(operator.add, scaled, value.shift)


def binary(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    rounded, other = (left, right) if type(left) is Rounded else (right, left)
    if is_finite(other) and operation in (operator.add, operator.sub):
        is_negated = operation is operator.sub and rounded is right
        shift = run.binary(operation, *(x.shift if x is rounded else x for x in (left, right)))
        factor = run.binary(operator.mul, rounded.factor, -1 if is_negated else 1)
        return replace(rounded, factor=factor, shift=shift)
    is_scaled = operation is operator.mul or (operation is operator.truediv and rounded is left)
    if is_scaled and is_finite(other) and rational(other):
        factor, shift = (run.binary(operation, x, other) for x in (rounded.factor, rounded.shift))
        return replace(rounded, factor=factor, shift=shift)
    return run.binary(operation, worked_out(run, left), worked_out(run, right))


def compare(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if type(left) is not Rounded:
        return compare(run, signs.MIRRORED.get(operation, operation), right, left)
    if _is_against_count(run, left, right):
        return _compare_with_count(
            run, operation, left, run.binary(operator.sub, right, left.shift)
        )
    if not is_finite(right):
        return run.compare(operation, worked_out(run, left), worked_out(run, right))
    limit = Fraction(rational(right) - rational(left.shift)) / rational(left.factor)
    if left.factor < 0:
        operation = signs.MIRRORED.get(operation, operation)
    if operation in signs.ORDERS:
        strict, wanted = signs.ORDERS[operation]
        return _is_below(run, left, limit, strict) == wanted
    is_equal = _is_below(run, left, limit, False) and not _is_below(run, left, limit, True)
    return is_equal == (operation is operator.eq)


def _is_against_count(run: Run, rounded: Rounded, other: Any) -> bool:
    """The slots of `other` are taken to hold whole numbers, which `check_counts` verifies."""
    if type(other) is not Linear or type(rounded.value) is not Linear:
        return False
    is_whole = _is_whole(rounded.shift) and _has_whole_parts(other)
    is_simple = rounded.unit == rounded.factor == 1 and rounded.function is not round
    return is_whole and is_simple and not run.plan.has(Fallback.FRACTIONS)


def _compare_with_count(run: Run, operation: Operator, rounded: Rounded, count: Linear) -> bool:
    run.exploration.counts.update(count.variables)
    value, function = rounded.value, rounded.function
    is_up = function is math.ceil or (
        function is not math.floor and run.holds(operator.lt, value, 0)
    )

    def is_at_most(shift: int) -> bool:
        edge = run.binary(operator.add, count, shift + (not is_up))
        return run.holds(operator.le if is_up else operator.lt, value, edge)

    if operation in signs.ORDERS:
        strict, wanted = signs.ORDERS[operation]
        return is_at_most(-strict) == wanted
    return (is_at_most(0) and not is_at_most(-1)) == (operation is operator.eq)


def check_counts(exploration: Exploration) -> None:
    """Each must start whole, and add only whole numbers and others like it."""
    if not exploration.counts:
        return
    leaves = [path.leaf for job in exploration.jobs for path in job.paths]
    leaves += [fold.start for fold in exploration.folds.values()]
    counts, checked = exploration.counts, set[Variable]()
    while fresh := counts - checked:
        checked |= fresh
        for value in [y for x in leaves for slot, y in x.updates.items() if slot.variable in fresh]:
            if not _has_whole_parts(value):
                exploration.plan.fall_back(Fallback.FRACTIONS)
            counts.update(value.variables)


def _has_whole_parts(value: Linear) -> bool:
    return _is_whole(value.offset) and all(
        _is_whole(factor) and (type(x) is Slot or (type(x) is Copies and _is_whole(x.weight)))
        for x, factor in value.terms.items()
    )


def _is_whole(value: Any) -> bool:
    if type(value) is Column:
        return bool(value.numbers and value.numbers.scale == 1)
    return is_finite(value) and rational(value).denominator == 1


def _is_below(run: Run, rounded: Rounded, limit: Any, strict: bool) -> bool:
    """The rounding steps past the last allowed multiple at that, half a unit on, or a whole one."""
    unit = rounded.unit
    most = (math.ceil(limit / unit) - 1 if strict else math.floor(limit / unit)) * unit
    steps = (most + halves * unit / 2 for halves in range(3))
    step = next(each for each in steps if _apply(rounded, each + unit / 4) > most)
    order = operator.le if _apply(rounded, step) <= most else operator.lt
    return run.holds(order, rounded.value, step)
