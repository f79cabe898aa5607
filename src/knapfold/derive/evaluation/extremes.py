"""`max(values) <= limit` is a test on each value, and needs no running maximum."""

from __future__ import annotations

import operator
from typing import Any

from knapfold.derive.arithmetic import Operator, is_number
from knapfold.derive.evaluation import prelude, sequences
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.signs import MIRRORED
from knapfold.derive.evaluation.values import Extreme

_NEGATED: dict[Operator, Operator] = {
    operator.lt: operator.ge,
    operator.le: operator.gt,
    operator.gt: operator.le,
    operator.ge: operator.lt,
}


def compare(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    if operation in MIRRORED and is_number(left):
        return compare(run, MIRRORED[operation], right, left)
    if operation not in MIRRORED or not is_number(right):
        return run.compare(operation, worked_out(run, left), worked_out(run, right))
    if (operation in (operator.gt, operator.ge)) == left.greatest:
        return not run.truth(compare(run, _NEGATED[operation], left, right))
    values = left.values
    has_default = left.default is not prelude.NOTHING
    may_be_empty = has_default and run.holds(operation, left.default, right)
    if not (may_be_empty or sequences.is_filled(run, values)):
        empty = worked_out(run, Extreme((), left.greatest, left.default))
        return run.compare(operation, empty, right)
    return run.helper(prelude.all_compare, values, operation, right)


def worked_out(run: Run, value: Any) -> Any:
    if type(value) is not Extreme:
        return value
    return run.helper(prelude.extreme, value.values, value.greatest, value.default)
