"""The order of the items and the control states: the part of lowering that precedes numbers."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from knapfold.automata import quotas
from knapfold.automata.clauses import as_limit
from knapfold.automata.combine import conjoin, unroll
from knapfold.automata.endings import conjuncts, machines
from knapfold.automata.model import AllOf, Condition, Counter, Ending, Limit
from knapfold.automata.skeleton import Indices, Skeleton, allowed_levels
from knapfold.automata.tables import Effect, Unrolled
from knapfold.budget import Budget
from knapfold.sharing import shape_key, shared
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure


@dataclass(frozen=True, eq=False)
class Layout:
    skeleton: Skeleton
    unrolled: Unrolled
    limits: tuple[Limit, ...]
    """On the grand totals, in every case, beside those of the endings."""
    folded: int = 0
    """How many limits became control states."""
    reordered: bool = False


def lay_out(structure: Structure, marks: Marks, condition: Condition, budget: Budget) -> Layout:
    parts = [as_limit(part) for part in dict.fromkeys(conjuncts(condition))]
    limits = [part for part in parts if isinstance(part, Limit)]
    rest = AllOf(tuple(part for part in parts if not isinstance(part, Limit)))
    order_matters = bool(machines(rest))
    allowed = allowed_levels(len(structure), marks)

    def control(order: Indices | None) -> tuple[Skeleton, Unrolled]:
        skeleton = Skeleton.of(structure, marks) if order is None else Skeleton.path(order, allowed)
        return skeleton, unroll(rest, skeleton, budget)

    in_order = None if order_matters else np.arange(len(structure))
    if len(limits) < 2:
        made = shared(lambda: (rest, shape_key(structure, marks)), lambda: control(in_order))
        return Layout(*made, tuple(limits))
    found, others = quotas.find_quotas(limits)
    skeleton, unrolled = control(
        None if order_matters else quotas.neighbourly_order(found, len(structure))
    )
    return _fold(Layout(skeleton, unrolled, tuple(others), 0, not order_matters), found, budget)


def _fold(layout: Layout, found: list[quotas.Quota], budget: Budget) -> Layout:
    """Make control states of the quotas where that pays. One counter costs little, so it stays."""
    skeleton, unrolled = layout.skeleton, layout.unrolled
    stepped = stepped_counters(unrolled)
    left = [each for each in found if any(limit.counter in stepped for limit in each.limits)]
    foldable = [each for each in found if each not in left]
    allowed = skeleton.allowed.copy()
    foldable = quotas.restrict_levels(foldable, allowed)
    lanes: list[quotas.Lane] = []
    if skeleton.is_path and len(foldable) + len(left) + len(layout.limits) > 1:
        lanes, foldable = quotas.fold(foldable, skeleton.item[1:], unrolled.width)
    if lanes or not np.array_equal(allowed, skeleton.allowed):
        skeleton = replace(skeleton, allowed=allowed)
        unrolled = conjoin(unrolled, AllOf(tuple(lanes)), skeleton, budget)
    kept = [limit for quota in left + foldable for limit in quota.limits]
    folded = sum(len(quota.limits) for quota in found) - len(kept)
    reordered = layout.reordered and folded > 0
    return Layout(skeleton, unrolled, (*layout.limits, *kept), folded, reordered)


def stepped_counters(unrolled: Unrolled) -> set[Counter]:
    sources: list[Effect | Ending] = [
        *_effects(unrolled),
        *(ending for state in unrolled.endings for ending in state),
    ]
    return {step.counter for source in sources for step in source.steps}


def guarded_counters(unrolled: Unrolled) -> set[Counter]:
    return {guard.counter for effect in _effects(unrolled) for guard in effect.guards}


def _effects(unrolled: Unrolled) -> set[Effect]:
    return {row[4] for table in unrolled.tables for row in table.rows}
