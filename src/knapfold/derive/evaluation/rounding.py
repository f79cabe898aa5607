"""A rounded total that is compared with a number is the total itself, compared with another."""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from functools import partial
from typing import Any

from knapfold.derive.arithmetic import Operator, is_finite, rational
from knapfold.derive.evaluation import signs
from knapfold.derive.evaluation.handlers import HANDLERS
from knapfold.derive.evaluation.linear import Linear
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Ratio, Rounded


def _rounded(function: Any, run: Run, value: Any, places: Any = None) -> Any:
    if type(value) not in (Linear, Ratio) or not (places is None or type(places) is int):
        return NotImplemented
    return Rounded(function, value, Fraction(1, 10) ** (places or 0))


for _real in (round, int, math.floor, math.ceil, math.trunc):
    HANDLERS[id(_real)] = partial(_rounded, _real)


def apply(rounded: Rounded, value: Any) -> Any:
    return rational(rounded.function(rational(value) / rounded.unit) * rounded.unit)


def compare(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if not (is_finite(left) or is_finite(right)):
        parts = (run.definite(x) if type(x) is Rounded else x for x in (left, right))
        return run.compare(operation, *parts)
    if is_finite(left):
        mirrored = {operator.lt: operator.gt, operator.le: operator.ge}
        mirrored |= {after: before for before, after in mirrored.items()}
        return compare(run, mirrored.get(operation, operation), right, left)
    if operation in signs.ORDERS:
        strict, wanted = signs.ORDERS[operation]
        return _is_below(run, left, rational(right), strict) == wanted
    limit = rational(right)
    is_equal = _is_below(run, left, limit, False) and not _is_below(run, left, limit, True)
    return is_equal == (operation is operator.eq)


def _is_below(run: Run, rounded: Rounded, limit: Any, strict: bool) -> bool:
    """The rounding steps past the last allowed multiple at that, half a unit on, or a whole one."""
    unit = rounded.unit
    most = (math.ceil(limit / unit) - 1 if strict else math.floor(limit / unit)) * unit
    steps = (most + halves * unit / 2 for halves in range(3))
    step = next(each for each in steps if apply(rounded, each + unit / 4) > most)
    order = operator.le if apply(rounded, step) <= most else operator.lt
    return run.holds(order, rounded.value, step)
