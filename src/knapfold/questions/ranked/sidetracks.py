"""The derivations of a chart, best first.

A walk from the root takes a best term at each cell, except at its *sidetracks*. The word is
Eppstein's ("Finding the k Shortest Paths", 1998). Each sidetrack loses a known amount, and the
losses add up. So a derivation's successors are those with one more sidetrack, further on, and they
are tried in the order of its loss. Only sidetracks are stored.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from itertools import count

import numpy as np

from knapfold.arrays import NONE, SOMETHING, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.kernels.terms import Sidetracks, Terms
from knapfold.questions.chart.checkpoints import Tables

Sidetrack = tuple[int, int]
"""Its loss, and its place: how many terms the walk has seen before it."""

_BEFORE_ALL = (-1, -1)


def best_first(circuit: Circuit, tables: Tables) -> Iterator[Selection]:
    """`tables` are the best values, kept whole. Of equals, the first found comes first."""
    if not len(tables.root) or tables.root[0] < SOMETHING:
        return
    pending = np.empty((circuit.nodes, 2), np.int64)
    sidetracks = Sidetracks(Terms(circuit.view, tables.inside), pending)
    queue: list[tuple[int, int, tuple[int, ...], Sidetrack]] = []
    serial = count()

    def expand(value: int, taken: tuple[int, ...], after: Sidetrack) -> Integers:
        """Queue the successor that follows `after`, and return the marks of the walk itself."""
        marks = np.zeros(circuit.items, np.int64)
        loss, place = map(int, sidetracks.walk(np.array(taken, np.int64), *after, marks))
        if place != NONE:
            heapq.heappush(queue, (loss - value, next(serial), taken, (loss, place)))
        return marks

    value = int(tables.root[0])
    yield Selection(value, expand(value, (), _BEFORE_ALL))
    while queue:
        tables.inquiry.budget.check()
        cost, _, taken, (loss, place) = heapq.heappop(queue)
        expand(loss - cost, taken, (loss, place))
        yield Selection(-cost, expand(-cost, (*taken, place), _BEFORE_ALL))
