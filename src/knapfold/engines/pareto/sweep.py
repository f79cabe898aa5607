"""One sweep over a circuit: the kernels run in slices, and are given room as they ask for it."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from knapfold import jit
from knapfold.arrays import NONE, Integers, owners, size_in_bytes
from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import Circuit, Selection, parents
from knapfold.engines.pareto import lists
from knapfold.engines.pareto.arrange import narrow_widths
from knapfold.engines.pareto.lists import (
    NARROWED,
    NODE,
    PENDING,
    POOLED,
    RECORDS,
    TOUCHED,
    WANTED,
    WORK,
)
from knapfold.engines.pareto.meeting import meet
from knapfold.engines.pareto.outlook import Outlook
from knapfold.engines.pareto.store import (
    Pending,
    Pool,
    Store,
    flag_ancestors,
    pack_pool,
    pack_trail,
)

_SLICE = 60_000_000
_FIRST_ROWS = 256
Table = TypeVar("Table", Pool, Pending)


class Plan(NamedTuple):
    """A circuit that is ready to be swept."""

    circuit: Circuit
    outlook: Outlook
    folded: bool


class Outcome(NamedTuple):
    best: Selection | None
    exact: bool
    """If so, `best` is optimal or no selection reaches the target."""
    work: int
    """In steps of a nanosecond or two. Unlike time, it is the same on every run."""
    out_of_room: bool = False


def sweep(
    plan: Plan, target: int, width: int, narrowing: int, budget: Budget, held: int
) -> Outcome:
    """Look for the best selection worth `target` or more. The caller holds `held` bytes."""
    # The conversion must not round up.
    threshold = float(np.nextafter(float(target), -np.inf))
    widths = _widths(plan, width, narrowing)
    shortfall = np.zeros(len(widths) + 1, np.int64)
    aim = lists.Aim(threshold, widths, narrowing, np.array([threshold]), shortfall)
    run = _Sweep(plan, budget, held + size_in_bytes(plan))
    try:
        best = run.best(target) if run.fill(aim) else None
    except OutOfMemory:
        return Outcome(None, False, int(run.cursor[WORK]), out_of_room=True)
    return Outcome(best, not run.cursor[NARROWED], int(run.cursor[WORK]))


def _widths(plan: Plan, width: int, narrowing: int) -> Integers:
    if narrowing == lists.GIVE_UP:
        return np.full(len(plan.circuit.layer_left), width, np.int64)
    return narrow_widths(plan.circuit, width, plan.folded, tapered=narrowing == lists.KEEP_BEST)


class _Sweep:
    def __init__(self, plan: Plan, budget: Budget, held: int) -> None:
        self._plan, self._budget, self._held = plan, budget, held
        circuit = plan.circuit
        self._counters, nodes = len(circuit.low), len(circuit.edge_start)
        start, stop = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
        stop[NONE] = 1
        pool = Pool.of(_FIRST_ROWS + nodes, self._counters)
        trail = np.empty((_FIRST_ROWS + nodes, 3), np.int32)
        self._store = Store(start, stop, pool, Pending.of(_FIRST_ROWS, self._counters), trail)
        self.cursor = np.zeros(lists.CURSOR_SIZE, np.int64)
        self.cursor[POOLED] = 1
        layer = owners(circuit.layer_start)
        reader = parents(circuit.layer_left, circuit.layer_right)[layer]
        self._needed_until = circuit.layer_start[reader + 1]

    def fill(self, aim: lists.Aim) -> bool:
        """Make the lists. False if one was too wide for an aim that gives up."""
        circuit, outlook, folded = self._plan
        stop = len(circuit.edge_start) - 1 - folded
        remedies = {
            lists.NEEDS_PENDING: self._grow_pending,
            lists.NEEDS_POOL: self._free_pool,
            lists.NEEDS_TRAIL: self._free_trail,
        }
        while self.cursor[NODE] < stop:
            self._budget.check()
            quota = int(self.cursor[WORK]) + jit.slice_steps(_SLICE)
            status = lists.advance(circuit, outlook, aim, self._store, self.cursor, stop, quota)
            if status == lists.TOO_WIDE:
                return False
            if status != lists.GOING:
                remedies[status](int(self.cursor[WANTED]))
        return True

    def best(self, target: int) -> Selection | None:
        store = self._store
        if self._plan.folded:
            circuit, outlook, _ = self._plan
            # Boxes take a few copies of the longer half's totals.
            boxes = (self._counters > 1) * (store.stop - store.start).max() * 48 * self._counters
            self._budget.require(self._held + size_in_bytes(store) + boxes, "Meeting in the middle")
            best, work = meet(circuit, outlook.bounds, store, target, self._budget)
            self.cursor[WORK] += work
            traces = store.pool.trace[best[1:]].tolist()
            return Selection(int(best[0]), self._marks(traces)) if best[0] >= target else None
        first, stop = store.start[-2], store.stop[-2]
        if first == stop:
            return None
        entry = first + np.argmax(store.pool.value[first:stop])
        return Selection(int(store.pool.value[entry]), self._marks([store.pool.trace[entry]]))

    def _marks(self, traces: list[int]) -> Integers:
        circuit, trail = self._plan.circuit, self._store.trail
        flagged = np.zeros(self.cursor[RECORDS] + 1, np.bool_)
        flagged[traces] = True
        flag_ancestors(trail, flagged)
        edges = trail[np.flatnonzero(flagged[:NONE]), 0]
        marks = np.zeros(circuit.items + 1, np.int64)
        np.add.at(marks, circuit.item[edges], circuit.mark[edges])
        return marks[:NONE].copy()

    def _pack_pool(self) -> None:
        store, node = self._store, self.cursor[NODE]
        needed = np.flatnonzero(self._needed_until[:node] > node)
        self.cursor[POOLED] = pack_pool(store.pool, store.start, store.stop, needed)

    def _free_pool(self, wanted: int) -> None:
        self._pack_pool()
        old = self._store.pool
        if rows := self._new_length(old, int(self.cursor[POOLED]) + wanted, 2.5):
            self._store = self._store._replace(
                pool=_copied(old, Pool.of(rows, self._counters), self.cursor[POOLED])
            )

    def _grow_pending(self, wanted: int) -> None:
        old = self._store.pending
        rows = self._new_length(old, int(self.cursor[PENDING]) + wanted, 1.5)
        self._store = self._store._replace(
            pending=_copied(old, Pending.of(rows, self._counters), self.cursor[TOUCHED])
        )

    def _free_trail(self, wanted: int) -> None:
        """Keep only the records that a listed entry or a candidate leads back to."""
        self._pack_pool()
        pending, trail = self._store.pending, self._store.trail
        traces, rows = self._store.pool.trace[: self.cursor[POOLED]], pending.order[:wanted]
        flagged = np.zeros(self.cursor[RECORDS] + 1, np.bool_)
        flagged[traces] = flagged[pending.origin[rows, 1:]] = True
        flag_ancestors(trail, flagged)
        number = np.empty(len(flagged), np.int32)
        used = self.cursor[RECORDS] = pack_trail(trail, flagged, number)
        traces[:], pending.origin[rows, 1:] = number[traces], number[pending.origin[rows, 1:]]
        if length := self._new_length((trail,), used + wanted, 2.5):
            self._store = self._store._replace(trail=np.empty((length, 3), np.int32))
            self._store.trail[:used] = trail[:used]

    def _new_length(self, table: tuple[NDArray[Any], ...], needed: int, spare: float) -> int:
        """The rows of a larger table, or 0 if this one has enough to spare not to fill at once."""
        length = len(table[0])
        if needed * spare <= length:
            return 0
        row, least = size_in_bytes(table) / length, int(needed * 1.1)
        # Half as much again covers the scratch arrays of sorting, narrowing and packing.
        taken = self._held + 1.5 * size_in_bytes(self._store)
        affordable = min(int((self._budget.memory - taken) / row / 1.5), 2**31 - 1)
        if affordable <= length and least <= length:
            return 0
        if affordable < least:
            raise OutOfMemory
        return min(max(int(needed * spare * 1.3), length * 3 // 2), affordable)


def _copied(old: Table, new: Table, rows: int) -> Table:
    for name in old._fields:
        getattr(new, name)[:rows] = getattr(old, name)[:rows]
    return new
