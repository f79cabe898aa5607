"""The kernels of a sweep: each node's list is made from those of its edges' tails.

An entry is the value and totals of a derivation. It is dropped if it cannot be completed, if its
bound is under the target, or if another dominates it. A list longer than the width loses its least
promising entries too, and then the sweep proves nothing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Indices, Integers
from knapfold.circuit.model import Circuit
from knapfold.engines.pareto.outlook import Course, Outlook
from knapfold.engines.pareto.store import Store
from knapfold.engines.pareto.thinning import (
    drop_dominated,
    drop_under_stairs,
    keep_best,
    keep_spread,
    sort_by_totals,
)
from knapfold.jit import inlined, kernel

# The places in a cursor, which holds all that a sweep needs to go on after a pause.
NODE, EDGE, PARTNER = 0, 1, 2
PENDING, THINNED, TOUCHED = 3, 4, 5
POOLED, RECORDS, NARROWED, WORK, WANTED = 6, 7, 8, 9, 10
SHORTFALL, CURSOR_SIZE = 11, 12

# Why a kernel returned. After a need, `cursor[WANTED]` rows are to be added.
GOING, CROWDED, TOO_WIDE, NEEDS_PENDING, NEEDS_POOL, NEEDS_TRAIL = range(6)

# What to do with a list that is too wide.
GIVE_UP, KEEP_BEST, KEEP_SPREAD = range(3)

_THINNING_WORK = 6
"""By candidate. Twice that where two counters are compared."""
_MOST_SHORTFALL = 2.0**36
"""Small enough that the sum over all layers cannot overflow."""


class Aim(NamedTuple):
    target: float
    widths: Integers
    """By layer, the longest list that a node may keep."""
    narrowing: int
    cut: Floats
    """One number: the score that a candidate needs at this node. It starts at the target."""
    shortfall: Integers
    """By finished layer: every entry falls this far short of what bounds assume for its node.

    The sum over the finished layers that are not below a node raises the target there.
    """


@kernel
def advance(
    circuit: Circuit,
    outlook: Outlook,
    aim: Aim,
    store: Store,
    cursor: Integers,
    stop: int,
    quota: int,
) -> int:
    """Finish the lists of the nodes before `stop`, or pause when the work done reaches `quota`."""
    status = GOING
    while status == GOING and cursor[NODE] < stop and cursor[WORK] < quota:
        finished = cursor[EDGE] == circuit.edge_start[cursor[NODE] + 1]
        if not finished:
            status = _extend(circuit, outlook, aim, store, cursor, quota)
        if finished or status == CROWDED:
            status = _thin(outlook.cuts.one_sided[cursor[NODE]], outlook.course, aim, store, cursor)
        if finished and status == GOING:
            status = _settle(circuit, outlook, aim, store, cursor)
    return status


@inlined
def _extend(
    circuit: Circuit, outlook: Outlook, aim: Aim, store: Store, cursor: Integers, quota: int
) -> int:
    """Add the edge's candidates: its longer tail's list, shifted by each entry of the other's."""
    node, edge, start, stop = cursor[NODE], cursor[EDGE], store.start, store.stop
    longer, shorter = circuit.left[edge], circuit.right[edge]
    if stop[longer] - start[longer] < stop[shorter] - start[shorter]:
        longer, shorter = shorter, longer
    length = stop[longer] - start[longer]
    for partner in range(start[shorter] + cursor[PARTNER], stop[shorter]):
        if cursor[PENDING] > 2 * max(cursor[THINNED], length) + 256:
            return CROWDED
        if cursor[PENDING] + length > len(store.pending.order):
            cursor[WANTED] = length
            return NEEDS_PENDING
        _shift(circuit, outlook, aim, store, cursor, node, edge, longer, partner)
        cursor[PARTNER] += 1
        if cursor[WORK] >= quota:
            return GOING
    cursor[EDGE], cursor[PARTNER] = edge + 1, 0
    return GOING


@inlined
def _shift(
    circuit: Circuit,
    outlook: Outlook,
    aim: Aim,
    store: Store,
    cursor: Integers,
    node: int,
    edge: int,
    tail: int,
    partner: int,
) -> None:
    """Add a candidate for each entry of the tail's list that may pay, with this partner."""
    totals, value, priced, trace = store.pool
    new_totals, new_value, new_bound, origin, order, _ = store.pending
    low, high, safe_low, safe_high, rest, _one_sided = outlook.cuts
    steps, floors, ceilings, guard = (
        circuit.steps,
        circuit.floors,
        circuit.ceilings,
        circuit.guard[edge],
    )
    prices, outside, region = (
        outlook.bounds.prices,
        outlook.bounds.outside,
        outlook.bounds.region[node],
    )
    counters, cut, count, tried = steps.shape[1], aim.cut[0], cursor[PENDING], 0
    head_start = priced[partner] + outlook.bounds.priced[edge] + outside[node]
    gain = value[partner] + circuit.value[edge]
    for entry in range(store.start[tail], store.stop[tail]):
        if priced[entry] + head_start < cut:
            continue
        row, tried = order[count], tried + 1
        new_value[row] = value[entry] + gain
        bound = new_value[row] + outside[node]
        for k in range(counters):
            total = totals[entry, k] + totals[partner, k] + steps[edge, k]
            if total < low[node, k] or total > high[node, k]:
                bound = -np.inf
            if guard != NONE and (total < floors[guard, k] or total > ceilings[guard, k]):
                bound = -np.inf
            if safe_low[node, k] <= total <= safe_high[node, k]:
                total = rest[node, k]
            new_totals[row, k], bound = total, bound - prices[region, k] * total
        if bound >= cut:
            origin[row, 0], origin[row, 1], origin[row, 2] = edge, trace[entry], trace[partner]
            new_bound[row], count = bound, count + 1
    cursor[PENDING], cursor[TOUCHED] = count, max(count, cursor[TOUCHED])
    cursor[WORK] += 16 + store.stop[tail] - store.start[tail] + tried * (12 + 3 * counters)


@inlined
def _thin(one_sided: int, course: Course, aim: Aim, store: Store, cursor: Integers) -> int:
    """Sort the candidates, drop those that are dominated, and narrow the rest to the width."""
    totals, value, bound, _, order, spare = store.pending
    count = cursor[PENDING]
    cursor[WORK] += count * _THINNING_WORK * max(one_sided, 1)
    if count > 1:
        sort_by_totals(totals, order, spare, count)
        count = drop_dominated(totals, value, order, count, one_sided > 0)
    if count > 1 and one_sided > 1:
        count = drop_under_stairs(totals, value, order, count)
    layer = course.layer[cursor[NODE]]
    if count > aim.widths[layer]:
        cursor[NARROWED] = 1
        if aim.narrowing == GIVE_UP:
            return TOO_WIDE
        scores = _scores(course, layer, totals, bound, order[:count])
        if aim.narrowing == KEEP_SPREAD:
            keep_spread(scores, order, count, aim.widths[layer])
        else:
            aim.cut[0] = max(aim.cut[0], keep_best(scores, order, count, aim.widths[layer]))
        count = aim.widths[layer]
    cursor[PENDING] = cursor[THINNED] = count
    return GOING


@kernel
def _scores(course: Course, layer: int, totals: Integers, bound: Floats, rows: Indices) -> Floats:
    """Each candidate's bound, less what being off course is likely to cost it.

    A little noise, hashed from the totals, keeps the survivors of a tie from huddling together.
    """
    low, high, stiffness = course.low[layer], course.high[layer], course.stiffness[layer]
    scores = np.empty(len(rows))
    for position, row in enumerate(rows):
        score, noise = bound[row], layer + 1
        for k in range(len(low)):
            off = max(low[k] - totals[row, k], totals[row, k] - high[k], 0.0)
            score -= stiffness[k] * off * off
            noise = (noise + (totals[row, k] & 0x3FFFFFFF)) * 1597334677 & 0x7FFFFFFF
            noise = (noise ^ noise >> 15) * 1597334677 & 0x7FFFFFFF
        scores[position] = score - course.noise * noise / 2**31
    return scores


@inlined
def _settle(circuit: Circuit, outlook: Outlook, aim: Aim, store: Store, cursor: Integers) -> int:
    """Make the thinned candidates the node's list, and move on to the next node."""
    totals, value, priced, trace = store.pool
    new_totals, new_value, _, origin, order, _spare = store.pending
    node, count, trail, mark = cursor[NODE], cursor[PENDING], store.trail, circuit.mark
    entry, records, cursor[WANTED] = cursor[POOLED], cursor[RECORDS], count
    if entry + count > len(value):
        return NEEDS_POOL
    if records + count > len(trail):
        return NEEDS_TRAIL
    prices, region = outlook.bounds.prices, outlook.bounds.region[node]
    store.start[node], store.stop[node], best = entry, entry + count, -np.inf
    for position in range(count):
        row = order[position]
        value[entry], worth = new_value[row], float(new_value[row])
        for k in range(totals.shape[1]):
            totals[entry, k] = new_totals[row, k]
            worth -= prices[region, k] * new_totals[row, k]
        edge, one, other = origin[row, 0], origin[row, 1], origin[row, 2]
        # An edge that marks nothing and joins nothing needs no record of its own.
        priced[entry], trace[entry], best = worth, max(one, other), max(best, worth)
        if mark[edge] != 0 or min(one, other) != NONE:
            trail[records, 0], trail[records, 1], trail[records, 2] = edge, one, other
            trace[entry], records = records, records + 1
        entry += 1
    for position in range(cursor[TOUCHED]):
        order[position] = position
    cursor[NODE], cursor[POOLED], cursor[RECORDS] = node + 1, entry, records
    _carry_shortfall(circuit, outlook, aim, cursor, node, best)
    cursor[PENDING] = cursor[THINNED] = cursor[TOUCHED] = 0
    return GOING


@inlined
def _carry_shortfall(
    circuit: Circuit, outlook: Outlook, aim: Aim, cursor: Integers, node: int, best: float
) -> None:
    """Account for a finished node whose `best` entry has this priced value, and reset the cut."""
    layer, shortfall = outlook.course.layer[node], aim.shortfall
    short = outlook.bounds.inside[node] - best - 2 * outlook.bounds.margin
    short = int(min(max(short, 0.0), _MOST_SHORTFALL))
    shortfall[layer] = short if node == circuit.layer_start[layer] else min(short, shortfall[layer])
    if node + 1 == circuit.layer_start[layer + 1] and layer + 1 < len(circuit.layer_left):
        left, right = circuit.layer_left[layer + 1], circuit.layer_right[layer + 1]
        cursor[SHORTFALL] += shortfall[layer] - shortfall[left] - shortfall[right]
    aim.cut[0] = aim.target + cursor[SHORTFALL]
