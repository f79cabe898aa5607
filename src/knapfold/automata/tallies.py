"""The paper's cut, taken literally: a total that stops just above its limits joins the state.

That pays for a *tally*, a counter that only grows and is compared with very small numbers, such as
the pieces of a selection that may have one. Unlike a quota it may be stepped, or be on a tree.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from knapfold.automata.combine import too_many_together
from knapfold.automata.crawl import Crawl, Transition
from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Ending, Limit, Step
from knapfold.automata.reduce import merge_by_past, reduce
from knapfold.automata.skeleton import Skeleton
from knapfold.automata.tables import Unrolled
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget


@dataclass(frozen=True)
class Tally:
    counter: Counter
    cut: int
    """Totals from here up are alike."""
    limits: tuple[Limit, ...]
    """Those that hold whatever the ending."""

    @classmethod
    def of(cls, counter: Counter, unrolled: Unrolled, limits: Iterable[Limit]) -> Tally | None:
        """None unless the counter only grows, by levels and constant steps, and has no guard."""
        steps = [step for step in unrolled.steps if step.counter is counter]
        if counter in unrolled.guarded or any(step.term or step.factor < 0 for step in steps):
            return None
        if counter.amounts is None and not steps:  # A program may add to it.
            return None
        if counter.amounts is not None and counter.amounts.min(initial=0) < 0:
            return None
        if counter.per_copy is not None and counter.per_copy.any():
            return None
        own = tuple(limit for limit in limits if limit.counter is counter)
        pairs = [bounds(each) for each in (*own, *unrolled.limits) if each.counter is counter]
        cut = max(max(low or 0, 0 if high is None else high + 1) for low, high in pairs)
        return cls(counter, cut, own)

    def tupled_with(self, unrolled: Unrolled, skeleton: Skeleton, budget: Budget) -> Unrolled:
        """The same markings, with no limit on this counter left."""
        labels = list(zip(unrolled.table_of.tolist(), self._amounts(skeleton), strict=True))

        def expand(layer: int, lefts: list[Any], rights: list[Any]) -> Iterator[Transition]:
            table, amounts = labels[layer]
            ones, others = _by_state(lefts), _by_state(rights)
            for target, one, other, level, effect in unrolled.tables[table].rows:
                added = (amounts[level] if level >= 0 else 0) + self._stepped(effect.steps)
                for left, before in ones.get(one, ()):
                    for right, below in others.get(other, ()):
                        total = min(before + below + added, self.cut)
                        yield (target, total), left, right, level, effect

        def finish(pair: tuple[int, int]) -> Iterator[Ending]:
            return self._endings(unrolled.endings[pair[0]], pair[1])

        tupled = Crawl(expand, too_many_together, budget).run(labels, skeleton, finish)
        return merge_by_past(reduce(tupled, skeleton, budget), skeleton, budget)

    def _amounts(self, skeleton: Skeleton) -> list[tuple[int, ...]]:
        """By layer and level."""
        items, levels = skeleton.allowed.shape
        dense = np.zeros((items + 1, levels), np.int64)
        if self.counter.amounts is not None:
            rows = slice(-1) if self.counter.items is None else self.counter.items
            dense[rows] = np.minimum(self.counter.amounts, self.cut)
        return list(
            zip(*dense[np.where(skeleton.sets_mark, skeleton.item, -1)].T.tolist(), strict=True)
        )

    def _stepped(self, steps: tuple[Step, ...]) -> int:
        return sum(step.factor for step in steps if step.counter is self.counter)

    def _endings(self, endings: tuple[Ending, ...], total: int) -> Iterator[Ending]:
        for ending in endings:
            final = total + self._stepped(ending.steps)
            own = (each for each in ending.limits + self.limits if each.counter is self.counter)
            if all(
                (low is None or low <= final) and (high is None or final <= high)
                for low, high in map(bounds, own)
            ):
                others = tuple(each for each in ending.limits if each.counter is not self.counter)
                yield ending._replace(limits=others)


def _by_state(pairs: list[Any]) -> dict[int, list[tuple[int, int]]]:
    """The places and totals of the pairs that hold each state."""
    places: dict[int, list[tuple[int, int]]] = {}
    for place, pair in enumerate(pairs):
        state, total = pair or (0, 0)
        places.setdefault(state, []).append((place, total))
    return places
