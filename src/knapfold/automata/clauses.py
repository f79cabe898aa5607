"""An "or" of statements about single items, as one limit and not as a case for each."""

from __future__ import annotations

import numpy as np

from knapfold.automata.endings import bounds, conjuncts
from knapfold.automata.model import AnyOf, Condition, Counter, Limit, Not


def as_limit(condition: Condition) -> Condition:
    """`a or b or c` fails only if all three do, so at most two may. Other conditions stay."""
    if not isinstance(condition, AnyOf | Not):
        return condition
    failures = [_truth_by_level(part) for part in conjuncts(Not(condition))]
    if not failures or None in failures:
        return condition
    items, truths = zip(*filter(None, failures), strict=True)
    distinct, rows = np.unique(items, return_inverse=True)
    amounts = np.zeros((len(distinct), len(truths[0])), np.int64)
    np.add.at(amounts, rows, truths)
    return Limit(Counter("alternatives that fail", amounts, distinct), high=len(failures) - 1)


def _truth_by_level(condition: Condition) -> tuple[int, list[bool]] | None:
    """The one item that a condition is about, if so, and whether it holds at each level."""
    limit = condition.part if isinstance(condition, Not) else condition
    if not isinstance(limit, Limit):
        return None
    counter, (low, high) = limit.counter, bounds(limit)
    if counter.items is None or counter.amounts is None or counter.per_copy is not None:
        return None
    if len(counter.items) != 1:
        return None
    within = (
        (low is None or low <= each) and (high is None or each <= high)
        for each in counter.amounts[0].tolist()
    )
    return int(counter.items[0]), [each == (limit is condition) for each in within]
