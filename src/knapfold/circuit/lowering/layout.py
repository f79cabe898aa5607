"""The order of the items and the control states: the part of lowering that precedes numbers."""

from __future__ import annotations

from dataclasses import replace
from itertools import filterfalse
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from knapfold.automata import quotas
from knapfold.automata.clauses import as_limit
from knapfold.automata.combine import conjoin, unroll
from knapfold.automata.endings import censuses, conjuncts, machines, programs
from knapfold.automata.model import AllOf, Condition, Counter, Limit, Program
from knapfold.automata.skeleton import Indices, Skeleton, allowed_levels
from knapfold.automata.tables import Unrolled
from knapfold.runtime.cache import shape_key, shared
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

if TYPE_CHECKING:
    from knapfold.circuit.lowering.shape import Shape

_LIST_CUT, _TREE_CUT = 9, 3
"""The highest cut that pays. In a tree, states cost their square at each join."""

_MOST_STATES = 100


@dataclass(frozen=True, eq=False)
class Layout:
    skeleton: Skeleton
    unrolled: Unrolled
    limits: tuple[Limit, ...]
    """On the grand totals, in every case, beside those of the endings."""
    folded: int = 0
    """How many limits became control states."""
    reordered: bool = False
    shape: Shape | None = None
    """For a graph: its forest, and the rules about its shape, which `unrolled` leaves out."""

    @property
    def cases(self) -> list[tuple[Limit, ...]]:
        """The limits on the grand totals, under each way to end."""
        endings = (each.limits for state in self.unrolled.endings for each in state)
        shaped = [()] if self.shape is None else self.shape.outcomes.cases
        return list({own + more + self.limits: None for own in endings for more in shaped})

    @property
    def stepped(self) -> set[Counter]:
        pieces = self.shape and self.shape.outcomes.counter
        return self.unrolled.stepped | ({pieces} if pieces else set())


def lay_out(structure: Structure, marks: Marks, condition: Condition, budget: Budget) -> Layout:
    """Programs are left out. They only have a say in the order."""
    parts = [as_limit(part) for part in dict.fromkeys(budget.watch(conjuncts(condition)))]
    allowed = allowed_levels(len(structure), marks)
    if structure.kind == "graph" and (censuses(condition) or programs(condition)):
        return _cut_tallies(_on_a_graph(structure, parts, allowed, budget), budget)
    limits = [part for part in parts if isinstance(part, Limit)]
    rest = AllOf(tuple(part for part in parts if not isinstance(part, Limit | Program)))
    traced = programs(condition)
    order_matters = bool(machines(rest) or traced)

    def control(order: Indices | None) -> tuple[Skeleton, Unrolled]:
        if order is not None:
            skeleton = Skeleton.path(order, allowed)
        elif traced and structure.kind == "list" and not machines(rest):
            skeleton = traced[0].skeleton(traced[1:], allowed, budget)
        else:
            skeleton = Skeleton.of(structure, marks)
        return skeleton, unroll(rest, skeleton, budget)

    in_order = None if order_matters else np.arange(len(structure))
    if len(limits) < 2 or quotas.are_crowded(limits, len(structure)):
        made = shared(
            lambda: (rest, *traced, shape_key(structure, marks)), lambda: control(in_order)
        )
        return _cut_tallies(Layout(*made, tuple(limits)), budget)
    found, others = quotas.find_quotas(budget.watch(limits))
    skeleton, unrolled = control(
        in_order if order_matters else quotas.neighbourly_order(found, len(structure), budget)
    )
    layout = Layout(skeleton, unrolled, tuple(others), 0, not order_matters)
    return _cut_tallies(_fold(layout, found, budget), budget)


def _on_a_graph(
    structure: Structure, parts: list[Condition], allowed: NDArray[np.bool_], budget: Budget
) -> Layout:
    """Limits on single items come first, as an item whose mark is known costs a bag little."""
    from knapfold.circuit.lowering.shape import Shape

    found, limits = quotas.find_quotas(budget.watch(x for x in parts if isinstance(x, Limit)))
    kept = [x for quota in quotas.restrict_levels(found, allowed, budget) for x in quota.limits]
    others = [part for part in parts if not isinstance(part, Limit | Program)]
    shape = Shape.of(structure.edges, AllOf(tuple(filter(censuses, others))), allowed, budget)
    skeleton = Skeleton.forest(
        shape.forest.parents, shape.forest.preorder, allowed, structure.edges
    )
    unrolled = unroll(AllOf(tuple(filterfalse(censuses, others))), skeleton, budget)
    folded = sum(len(quota.limits) for quota in found) - len(kept)
    return Layout(skeleton, unrolled, (*limits, *kept), folded, shape=shape)


def _fold(layout: Layout, found: list[quotas.Quota], budget: Budget) -> Layout:
    """Make control states of the quotas where that pays. One counter costs little, so it stays."""
    skeleton, unrolled = layout.skeleton, layout.unrolled
    stepped = unrolled.stepped
    left: list[quotas.Quota] = []
    foldable: list[quotas.Quota] = []
    for each in found:
        (left if any(limit.counter in stepped for limit in each.limits) else foldable).append(each)
    allowed = skeleton.allowed.copy()
    foldable = quotas.restrict_levels(foldable, allowed, budget)
    lanes: list[quotas.Lane] = []
    others = len(left) + len(layout.limits)
    if skeleton.is_path and len(foldable) + others > 1:
        lanes, foldable = quotas.fold(foldable, skeleton.item[1:], unrolled.width, others, budget)
    if lanes or not np.array_equal(allowed, skeleton.allowed):
        skeleton = replace(skeleton, allowed=allowed)
        unrolled = conjoin(unrolled, AllOf(tuple(lanes)), skeleton, budget)
    kept = [limit for quota in left + foldable for limit in quota.limits]
    folded = sum(len(quota.limits) for quota in found) - len(kept)
    reordered = layout.reordered and folded > 0
    return Layout(skeleton, unrolled, (*layout.limits, *kept), folded, reordered)


def _cut_tallies(layout: Layout, budget: Budget) -> Layout:
    """While several counters are left, make control states of those with the smallest limits."""
    highest = _LIST_CUT if layout.skeleton.is_path else _TREE_CUT
    while True:
        unrolled, limits = layout.unrolled, layout.limits
        counters = dict.fromkeys(limit.counter for limit in (*limits, *unrolled.limits))
        # With many, cutting a few would multiply the states and leave many still.
        if not 1 < len(counters.keys() | unrolled.guarded) <= 3:
            return layout
        from knapfold.automata.tallies import Tally

        tallies = filter(None, (Tally.of(counter, unrolled, limits) for counter in counters))
        tally = min(tallies, key=lambda each: each.cut, default=None)
        if tally is None or tally.cut > highest or tally.cut * unrolled.width > _MOST_STATES:
            return layout
        layout = replace(
            layout,
            unrolled=tally.tupled_with(unrolled, layout.skeleton, budget),
            limits=tuple(limit for limit in limits if limit.counter is not tally.counter),
            folded=layout.folded + 1,
        )
