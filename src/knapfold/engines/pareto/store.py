"""Where a sweep keeps its entries, and how that room is reused."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Flags, Floats, Indices, Integers
from knapfold.jit import kernel


class Pool(NamedTuple):
    """Finished lists. Entry 0 is the whole list of NONE, the missing tail."""

    totals: Integers
    value: Integers
    priced: Floats
    trace: Indices
    """The entry's last record in the trail, or NONE if it has chosen nothing."""

    @classmethod
    def of(cls, rows: int, counters: int) -> Pool:
        totals, trace = np.zeros((rows, counters), np.int64), np.full(rows, NONE, np.int32)
        return cls(totals, np.zeros(rows, np.int64), np.zeros(rows), trace)


class Pending(NamedTuple):
    """Candidates for the list of the node at hand."""

    totals: Integers
    value: Integers
    bound: Floats
    origin: Indices
    """Rows of (edge, left trace, right trace), as in the trail."""
    order: Indices
    """A permutation of the rows: those in use, then the free ones."""
    spare: Indices

    @classmethod
    def of(cls, rows: int, counters: int) -> Pending:
        totals, value = np.empty((rows, counters), np.int64), np.empty(rows, np.int64)
        origin, order = np.empty((rows, 3), np.int32), np.arange(rows, dtype=np.int32)
        return cls(totals, value, np.empty(rows), origin, order, np.empty(rows, np.int32))


class Store(NamedTuple):
    """A node's list is `start[node]:stop[node]` of the pool, sorted by totals.

    The sort compares the last counter first, so entries that differ only in counter 0 are adjacent.
    """

    start: Integers
    stop: Integers
    pool: Pool
    pending: Pending
    trail: Indices
    """Rows of (edge, earlier record, earlier record), from which a selection is read back."""


@kernel
def pack_pool(pool: Pool, start: Integers, stop: Integers, nodes: Integers) -> int:
    """Move the lists of these nodes, in rising order, to the front. Returns the rows in use."""
    totals, value, priced, trace = pool
    used = 1
    for node in nodes:
        first, start[node] = start[node], used
        for entry in range(first, stop[node]):
            for k in range(totals.shape[1]):
                totals[used, k] = totals[entry, k]
            value[used], priced[used], trace[used] = value[entry], priced[entry], trace[entry]
            used += 1
        stop[node] = used
    return used


@kernel
def flag_ancestors(trail: Indices, flagged: Flags) -> None:
    """Flag every record that a flagged one leads back to. The last flag is for NONE."""
    for record in range(len(flagged) - 2, -1, -1):
        if flagged[record]:
            flagged[trail[record, 1]] = flagged[trail[record, 2]] = True


@kernel
def pack_trail(trail: Indices, flagged: Flags, number: Indices) -> int:
    """Move the flagged records to the front, noting each one's new `number`. Returns how many."""
    used, number[NONE] = 0, NONE
    for record in range(len(flagged) - 1):
        if flagged[record]:
            trail[used, 0] = trail[record, 0]
            trail[used, 1], trail[used, 2] = number[trail[record, 1]], number[trail[record, 2]]
            number[record] = used
            used += 1
    return used
