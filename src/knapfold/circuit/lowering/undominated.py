"""Which of many distinct states no other one dominates."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels import interpreter

_SAMPLE = 256


def undominated(keys: Integers, wishes: int) -> Integers:
    """`keys[column, state]` ends in so many registers of which more is never worse, and the value.

    The two registers with the most values are compared exactly.
    """
    fixed, states = len(keys) - 1 - wishes, keys.shape[1]
    if wishes > 2:
        variety = [len(np.unique(each[:: states // _SAMPLE + 1])) for each in keys[fixed:-1]]
        keys[fixed:-1] = keys[fixed + np.argsort(variety, kind="stable")]
    order = _falling(keys[:-1])
    rows = keys.T.take(order, axis=0)
    ranks = _ranks(rows[:, -2]) if wishes > 1 else np.zeros(states, np.int64)
    room, keep = np.full((2, max(states, ranks.max() + 1) + 1), NONE), np.empty(states, np.bool_)
    interpreter.keep_undominated(rows, fixed, ranks, room, keep)
    return order[keep]


def _falling(keys: Integers) -> Integers:
    """The order of the states, column by column. Columns that fit one number are sorted as one."""
    packed, room = list[Integers](), 0
    for column in keys:
        top = int(column.max())
        if (span := top - int(column.min()) + 1) > room:
            packed.append(top - column)
            room = 2**62 // span
        elif span > 1:
            packed[-1], room = packed[-1] * span + (top - column), room // span
    return packed[0].argsort() if len(packed) == 1 else np.lexsort(packed[::-1])


def _ranks(column: Integers) -> Integers:
    """From the highest down."""
    below = column.max() - column
    return below if below.max() < 4 * len(column) else np.unique(below, return_inverse=True)[1]
