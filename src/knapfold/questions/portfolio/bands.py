"""The best selection that the picks admit, by a solve with a counter for each pick.

A chosen set A differs from a pick B by `len(B - A)` if it is no larger, and else by `len(A - B)`.
Either is a counter. So the selections are split into *bands* by their size, in each of which it is
known which one counts. A band is solved only when its last value leads the queue.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.counter_edits import with_counter
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.portfolio.picks import Picks
from knapfold.questions.ranked import ranked


class _Band(NamedTuple):
    """The selections that choose so many items, and their ranking under the picks so far."""

    fewest: int
    most: int
    best: Selection | None = None
    rest: Iterator[Selection] = iter(())


def by_solves(
    circuit: LayeredCircuit, most_chosen: int, picks: Picks, inquiry: Inquiry
) -> Iterator[Selection]:
    """Each selection that is admitted when its turn comes, maybe more than once."""
    queue, serial = [(-UNBOUNDED, True, 0, _Band(0, most_chosen))], count(1)

    def advance(band: _Band, rest: Iterator[Selection]) -> None:
        if best := next(rest, None):
            entry = -best.value, False, next(serial), band._replace(best=best, rest=rest)
            heapq.heappush(queue, entry)

    while queue:
        cost, _, _, band = heapq.heappop(queue)
        if band.best and picks.admit(band.best.marks):
            yield band.best
        if band.best and picks.admit(band.best.marks):
            advance(band, band.rest)
        elif sizes := [x for x in picks.sizes.tolist() if band.fewest < x < band.most]:
            for half in _Band(band.fewest, sizes[-1]), _Band(sizes[-1] + 1, band.most):
                heapq.heappush(queue, (cost, True, next(serial), half))
        elif confined := _confined(circuit, band, most_chosen, picks, inquiry):
            advance(band, ranked([confined], inquiry.budget, inquiry.policy, inquiry.spend))


def _confined(
    circuit: LayeredCircuit, band: _Band, most_chosen: int, picks: Picks, inquiry: Inquiry
) -> LayeredCircuit | None:
    """The band's selections that the picks admit."""
    if (left := picks.left_of(circuit, band.most)) is None:
        return None
    inquiry.require(16 * left.edges * (left.counters + len(picks)))
    if (band.fewest, band.most) != (0, most_chosen):
        most = band.most if band.most < most_chosen else left.items
        left = _choosing(left, np.ones(left.items, np.bool_), band.fewest, most)
    for held, size in zip(picks.held.T, picks.sizes.tolist(), strict=True):
        if band.most <= size < band.most + picks.differ_by:
            left = _choosing(left, held, 0, size - picks.differ_by)
        elif band.fewest - picks.differ_by < size <= band.fewest:
            left = _choosing(left, ~held, picks.differ_by, left.items)
    return left


def _choosing(circuit: LayeredCircuit, items: Flags, fewest: int, most: int) -> LayeredCircuit:
    """With so many of these items chosen. Only an item that is left out has one edge to say so."""
    skips = (circuit.item != NONE) & items[circuit.item] & (circuit.mark == 0)
    size = int(items.sum())
    low, high = size - most if most < size else -UNBOUNDED, size - fewest if fewest else UNBOUNDED
    return with_counter(circuit, skips.astype(np.int64), low, high)
