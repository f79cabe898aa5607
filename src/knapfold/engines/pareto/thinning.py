"""Kernels that thin a node's candidates. They only permute `order`, whose front is in use."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Floats, Indices, Integers
from knapfold.jit import inlined, kernel

_MOST_STAIRS = 1024


@inlined
def _precedes(totals: Integers, one: int, other: int) -> bool:
    k = totals.shape[1] - 1
    while k > 0 and totals[one, k] == totals[other, k]:
        k -= 1
    return bool(totals[one, k] < totals[other, k])


@inlined
def alike_from(totals: Integers, one: int, other: int, counter: int) -> bool:
    """Whether two rows agree on this counter and all later ones."""
    k = counter
    while k < totals.shape[1] and totals[one, k] == totals[other, k]:
        k += 1
    return bool(k == totals.shape[1])


@kernel
def sort_by_totals(totals: Integers, order: Indices, spare: Indices, count: int) -> None:
    """A stable merge of the runs that are there: each edge shifts a list that was sorted."""
    ends = np.empty(count + 1, np.int32)
    runs = 0
    for position in range(1, count + 1):
        if position == count or _precedes(totals, order[position], order[position - 1]):
            ends[runs] = position
            runs += 1
    while runs > 1:
        first = 0
        for pair in range(runs // 2):
            middle, stop = ends[2 * pair], ends[2 * pair + 1]
            for position in range(first, middle):
                spare[position] = order[position]
            one, other = first, middle
            while one < middle:
                if other < stop and _precedes(totals, order[other], spare[one]):
                    order[one + other - middle] = order[other]
                    other += 1
                else:
                    order[one + other - middle] = spare[one]
                    one += 1
            first = ends[pair] = stop
        ends[runs // 2] = count
        runs = (runs + 1) // 2


@kernel
def drop_dominated(
    totals: Integers, value: Integers, order: Indices, count: int, one_sided: bool
) -> int:
    """Keep the best of equal totals, and if `one_sided`, only what beats less of counter 0."""
    kept = min(count, 1)
    for position in range(1, count):
        row, last = order[position], order[kept - 1]
        if alike_from(totals, row, last, 1):
            same = totals[row, 0] == totals[last, 0]
            if value[row] <= value[last] and (same or one_sided):
                continue
            if same:
                kept -= 1
        order[position], order[kept] = order[kept], row
        kept += 1
    return kept


@kernel
def drop_under_stairs(totals: Integers, value: Integers, order: Indices, count: int) -> int:
    """Where counters 0 and 1 are both one-sided, drop what is beaten with no more of either.

    Counter 1 rises along the list, so it is enough to keep a staircase of the best value so far by
    counter 0. A full staircase takes no more steps, which only lets some dominated entries through.
    """
    stairs = np.empty((2, min(count, _MOST_STAIRS)), np.int64)
    at, height = stairs[0], stairs[1]
    size = kept = 0
    for position in range(count):
        row = order[position]
        if kept > 0 and not alike_from(totals, row, order[kept - 1], 2):
            size = 0
        first, stop = 0, size
        while first < stop:
            middle = (first + stop) // 2
            first, stop = (middle + 1, stop) if at[middle] <= totals[row, 0] else (first, middle)
        if first > 0 and height[first - 1] >= value[row]:
            continue
        order[position], order[kept], kept = order[kept], row, kept + 1
        while stop < size and height[stop] <= value[row]:
            stop += 1
        if stop > first or size < len(at):
            _move_stairs(at, height, stop, size, first + 1 - stop)
            at[first], height[first], size = totals[row, 0], value[row], size + first + 1 - stop
    return kept


@inlined
def _move_stairs(at: Integers, height: Integers, first: int, stop: int, shift: int) -> None:
    for index in range(stop - first if shift != 0 else 0):
        step = stop - 1 - index if shift > 0 else first + index
        at[step + shift], height[step + shift] = at[step], height[step]


@kernel
def keep_best(score: Floats, order: Indices, count: int, width: int) -> float:
    """Keep the `width` highest of `score`, by position, in their order. Returns the lowest kept."""
    cut = _ranked(score.copy(), width - 1)
    ties = width
    for position in range(count):
        ties -= score[position] > cut
    kept = 0
    for position in range(count):
        if score[position] > cut or (score[position] == cut and ties > 0):
            ties -= score[position] == cut
            order[position], order[kept] = order[kept], order[position]
            kept += 1
    return cut


@kernel
def keep_spread(score: Floats, order: Indices, count: int, width: int) -> None:
    """Cut the list into `width` stretches, and keep the highest score of each."""
    for stretch in range(width):
        best = stretch * count // width
        for position in range(best + 1, (stretch + 1) * count // width):
            if score[position] > score[best]:
                best = position
        order[stretch], order[best] = order[best], order[stretch]


@kernel
def _ranked(scores: Floats, rank: int) -> float:
    """The score with `rank` others ahead of it, by quickselect, which scrambles them."""
    first, last, seed = 0, len(scores) - 1, 1
    while first < last:
        # Scores rise and fall smoothly along a list, which defeats a pivot at a fixed place.
        seed = seed * 48271 % 2147483647
        pivot = scores[first + seed % (last - first + 1)]
        low, high = first, last
        while low <= high:
            while scores[low] > pivot:
                low += 1
            while scores[high] < pivot:
                high -= 1
            if low <= high:
                scores[low], scores[high] = scores[high], scores[low]
                low, high = low + 1, high - 1
        if rank <= high:
            last = high
        elif rank >= low:
            first = low
        else:
            break
    return float(scores[rank])
