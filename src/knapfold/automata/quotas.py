"""Limits on small sums, which are cheaper as control states than as counters.

A quota on a few neighbouring items needs a few states, and only between the first of them and
the last. Where nothing depends on order, the items are reordered to make such neighbours.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import starts
from knapfold.automata.endings import bounds
from knapfold.automata.model import Ending, Limit, ListMachine, Move
from knapfold.automata.skeleton import Indices
from knapfold.automata.stacks import Stack
from knapfold.errors import RuleError
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget

_STATES_ALONE = 256
_STATES_CROSSING = 24
_STATES_IN_ALL = 1_000_000
_LINKED_ITEMS = 8
_CROWD, _CROWD_ON_AN_ITEM = 200, 5
_FEW_LEFT, _FEW_IN_ALL = 3, 12
"""Of more counters than the second, either so few stay, or all quotas on part of the items fold.
Otherwise none does: a linear program takes over, which states would only make larger."""


@dataclass(frozen=True, eq=False)
class Quota:
    """`low <= total <= high`, on just the items that add something."""

    limits: tuple[Limit, ...]
    items: Indices
    amounts: NDArray[np.int64]
    low: int
    high: int
    reach: tuple[int, int]
    """The least and the greatest total that any of the items can make."""

    @property
    def cut(self) -> int | None:
        """The total from which on all totals are alike, if the sum only grows."""
        least, most = self.reach
        return None if least < 0 else max(0, self.high + 1 if self.high < most else self.low)

    @property
    def states(self) -> int:
        least, most = self.reach
        return most - least + 1 if self.cut is None else self.cut + (self.high >= most)


def find_quotas(limits: Iterable[Limit]) -> tuple[list[Quota], list[Limit]]:
    """The limits whose totals follow from the levels alone, merged where equal, and the others."""
    quotas: dict[tuple[bytes, bytes], Quota] = {}
    others, limits = [], list(limits)
    found = _as_quotas([each for each in limits if _may_be_quota(each)])
    for limit in limits:
        if (quota := found.get(limit)) is None:
            others.append(limit)
            continue
        key = quota.items.tobytes(), quota.amounts.tobytes()
        if twin := quotas.get(key):
            low, high = max(quota.low, twin.low), min(quota.high, twin.high)
            quota = replace(twin, limits=(*twin.limits, limit), low=low, high=high)
        quotas[key] = quota
    return list(quotas.values()), others


def _may_be_quota(limit: Limit) -> bool:
    counter, (low, high) = limit.counter, bounds(limit)
    if counter.amounts is None or counter.amounts.dtype == object or not len(counter.amounts):
        return False
    if counter.per_copy is not None and counter.per_copy.any():
        return False
    return low is None or high is None or low <= high


def _as_quotas(limits: list[Limit]) -> dict[Limit, Quota]:
    """Those whose amounts are small, and not all zero."""
    if not limits:
        return {}
    stack = Stack.of([each.counter for each in limits])
    least, most = np.minimum(stack.across(np.minimum), 0), np.maximum(stack.across(np.maximum), 0)
    sizes, units = np.maximum(most, -least), stack.each(np.gcd, stack.across(np.gcd))
    rows = np.flatnonzero(sizes)
    owner = stack.owner[rows]
    items, amounts = stack.items[rows], stack.amounts[rows] // units[owner, None]
    ends = starts(owner, len(limits)).tolist()
    facts = units, stack.each(np.maximum, sizes), *(stack.each(np.add, x) for x in (least, most))
    quotas = {}
    for limit, own, (unit, size, lowest, highest) in zip(
        limits, map(slice, ends, ends[1:]), np.transpose(facts).tolist(), strict=True
    ):
        if 0 < size <= 2**31:
            low, high = bounds(limit)
            low = -(2**62) if low is None else -(-low // unit)
            high = 2**62 if high is None else high // unit
            reach = lowest // unit, highest // unit
            quotas[limit] = Quota((limit,), items[own], amounts[own], low, high, reach)
    return quotas


def are_crowded(limits: list[Limit], items: int) -> bool:
    """Whether each item is under so many limits that states could take the place of few."""
    rows = sum(len(each.counter.items) for each in limits if each.counter.items is not None)
    return len(limits) > _CROWD and rows > _CROWD_ON_AN_ITEM * items


def restrict_levels(quotas: list[Quota], allowed: NDArray[np.bool_], budget: Budget) -> list[Quota]:
    """Strike out the levels ruled out by quotas on one item, or with no slack. Returns the rest."""
    return [quota for quota in budget.watch(quotas) if not _restricts(quota, allowed)]


def _restricts(quota: Quota, allowed: NDArray[np.bool_]) -> bool:
    amounts = quota.amounts
    if len(quota.items) == 1:
        allowed[quota.items[0]] &= [quota.low <= x <= quota.high for x in amounts[0].tolist()]
        return True
    for extremes, bound in (amounts.max(axis=1), quota.low), (amounts.min(axis=1), quota.high):
        if int(extremes.sum()) == bound and quota.low <= quota.high:
            allowed[quota.items] &= amounts == extremes[:, None]
            return True
    return False


def neighbourly_order(quotas: list[Quota], items: int, budget: Budget) -> Indices:
    """An order in which disjoint quotas are contiguous, and items of one small quota are near."""
    partial = (each for each in budget.watch(quotas) if len(each.items) < items)
    small = [each for each in partial if each.states <= _STATES_ALONE]
    block = np.arange(items)
    taken = np.zeros(items, np.bool_)
    links: dict[int, list[int]] = {}
    for quota in budget.watch(sorted(small, key=lambda each: len(each.items))):
        if not taken[quota.items].any():
            taken[quota.items], block[quota.items] = True, quota.items[0]
    for quota in budget.watch(small):
        if len(quota.items) <= _LINKED_ITEMS:
            for member in (members := block[quota.items].tolist()):
                links.setdefault(member, []).extend(members)
    rank = np.arange(items) + items
    linked = list(budget.watch(_breadth_first(links)))
    rank[linked] = np.arange(len(linked))
    return np.argsort(rank[block], kind="stable")


def _breadth_first(links: dict[int, list[int]]) -> Iterator[int]:
    seen: set[int] = set()
    for start in sorted(links, key=lambda each: len(links[each])):
        queue = deque([start])
        while queue:
            if (block := queue.popleft()) not in seen:
                seen.add(block)
                queue.extend(links[block])
                yield block


def fold(
    quotas: list[Quota], order: Indices, width: int, others: int, budget: Budget
) -> tuple[list[Lane], list[Quota]]:
    """Machines for the quotas that fit beside `width` other states, and the quotas left over.

    A quota that spans much of the list multiplies the whole circuit. That pays only if at most one
    counter remains, the `others` included.
    """
    position = np.argsort(order)
    spans = _spans(quotas, position)
    folded = _fitting(spans, len(order), width, len(quotas) + others - 1, budget)
    if not folded:
        cheap = {q: span for q, span in spans.items() if len(span) * q.states <= 4 * len(order)}
        partial = sum(2 * len(each.items) <= len(order) for each in quotas)
        in_all = len(quotas) + others
        fewest = min(partial, in_all - _FEW_LEFT) if in_all > _FEW_IN_ALL else 0
        folded = _fitting(cheap, len(order), width, fewest, budget)
    left = [each for each in quotas if each not in folded]
    return [Lane(budget.watch(lane), position) for lane in _lanes(list(folded), spans)], left


def _fitting(
    spans: dict[Quota, range], items: int, width: int, fewest: int, budget: Budget
) -> dict[Quota, None]:
    """Take quotas, cheapest first, while the states where they cross stay few: `fewest` or none."""
    states = np.ones(items, np.int64)
    room = _STATES_IN_ALL - width * items
    taken: dict[Quota, None] = {}
    spare = len(spans) - fewest
    for quota in budget.watch(sorted(spans, key=lambda each: len(spans[each]) * each.states)):
        if spare < 0:
            break
        crossed = states[spans[quota].start : spans[quota].stop]
        cost = width * int(crossed.sum()) * (quota.states - 1)
        affordable = cost <= max(room, 4 * width * len(crossed))
        most = _STATES_ALONE if crossed.max() == 1 else _STATES_CROSSING
        if affordable and int(crossed.max()) * quota.states <= most:
            crossed *= max(quota.states, 1)
            room -= cost
            taken[quota] = None
        else:
            spare -= 1
    return taken if spare >= 0 else {}


def _spans(quotas: list[Quota], position: Indices) -> dict[Quota, range]:
    """The positions after which each running total has to be remembered."""
    if not quotas:
        return {}
    first = np.cumsum([0, *(len(each.items) for each in quotas[:-1])])
    positions = position[np.concatenate([each.items for each in quotas])]
    ends = (each.reduceat(positions, first).tolist() for each in (np.minimum, np.maximum))
    return dict(zip(quotas, map(range, *ends), strict=True))


def _lanes(quotas: list[Quota], spans: dict[Quota, range]) -> list[list[Quota]]:
    lanes: list[list[Quota]] = []
    for quota in sorted(quotas, key=lambda each: spans[each].start):
        free = (lane for lane in lanes if spans[lane[-1]].stop < spans[quota].start)
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(quota)
    return lanes


class Lane(ListMachine):
    """Checks quotas that follow one another. The state is a running total, None once broken."""

    def __init__(self, quotas: Iterable[Quota], position: Indices) -> None:
        self.classes = np.zeros(len(position), np.int64)
        kinds: dict[Any, int] = {None: 0}
        for quota in quotas:
            last = quota.items[position[quota.items].argmax()]
            terms = quota.low, quota.high, quota.cut
            self.classes[quota.items] = [
                kinds.setdefault((tuple(amounts), item == last, *terms), len(kinds))
                for item, amounts in zip(quota.items.tolist(), quota.amounts.tolist(), strict=True)
            ]
        self._kinds = list(kinds)

    def start(self) -> int:
        return 0

    def step(self, state: int | None, item_class: int, level: int) -> list[Move]:
        if state is None or item_class == 0:
            return [Move(state)]
        amounts, last, low, high, cut = self._kinds[item_class]
        total = state + amounts[level]
        if last:
            return [Move(0 if low <= total <= high else None)]
        if cut is not None and total > high:
            return [Move(None)]
        return [Move(total if cut is None else min(total, cut))]

    def finish(self, state: int | None) -> list[Ending]:
        return [Ending(state is not None)]

    def too_many_states(self, states: list[Any]) -> RuleError:
        return RuleError("The quotas have too many states.", "Use fewer or tighter quotas.")
