# cython: wraparound=False
"""Turning the sparse counters of a path into states, a layer at a time.

A state is a row: a node of the circuit, then the total of each counter that is alive, in that
counter's *slot*. A free slot holds 0. `circuit.passes.diagram` says what the result means.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import FAR, NONE
from knapfold.kernels.scattered import Heap

FORGOTTEN = FAR
MIXER = 1_000_003
LOW_BITS = 2**32 - 1


class Route:
    """The fields of a `Schedule`, whose documentation says what they mean."""

    def __init__(self, schedule: Any) -> None:
        self.exit_start, self.exits, self.head = schedule.exit_start, schedule.exits, schedule.head
        self.step_start, self.step_slot = schedule.step_start, schedule.step_slot
        self.step, self.visit_start = schedule.step, schedule.visit_start
        self.slot, self.closes, self.ranges = schedule.slot, schedule.closes, schedule.ranges
        self.multiplier, self.fans = schedule.multiplier, schedule.fans
        self.slots: int = schedule.slots


class Weaver:
    """`made[edge]` is a new edge's head, tail, origin, charge, and whether it forgets."""

    def __init__(self, route: Route, outlook: Any, tier_start: Any) -> None:
        self.route, self.tier_start = route, tier_start
        self.prices, self.outside = outlook.prices, outlook.outside
        self.target, self.widths = outlook.target, outlook.widths
        self.is_alive = np.zeros(self.route.slots + 1, np.uint8)
        self.states, self.priced = np.zeros((1, self.route.slots + 1), np.int64), np.zeros(1)
        self.states[0, 0] = len(self.route.exit_start) - 2
        self.count, self.layer, self.edges, self.found, self.mask, self.work = 1, 0, 0, 0, 0, 0
        self.made = np.empty((0, 5), np.int64)
        self.reserve(1)

    def reserve(self, room: int) -> None:
        """Allow a layer this many edges, and states as many, as well as a wildcard for each."""
        states, priced = np.asarray(self.states), np.asarray(self.priced)
        self.states = np.resize(states[: self.count], (room, self.route.slots + 1))
        self.priced = np.resize(priced[: self.count], room)
        self.rows, self.best = (
            np.empty((2 * room, self.route.slots + 1), np.int64),
            np.empty(2 * room),
        )
        self.number, self.table = np.empty(2 * room, np.int32), np.empty(8 * room, np.int32)
        self.ranking = Heap(room)

    def needed(self) -> int:
        """The most edges that the next layer can have."""
        needed: int = self.count * self.route.fans[self.layer]
        return needed

    def advance(self, quota: int) -> None:
        """Until the work reaches the quota, room runs out, or no state or layer is left."""
        while self.layer < len(self.route.fans) and self.count and self.work < quota:
            if self.needed() > min(len(self.states), len(self.made) - self.edges):
                return
            first = self.edges
            self._start_layer()
            for state in range(self.count):
                node = self.states[state, 0]
                for way in range(self.route.exit_start[node], self.route.exit_start[node + 1]):
                    self._follow(state, self.route.exits[way])
            self._narrow()
            self._finish_layer(first)

    def _start_layer(self) -> None:
        self.work += self.needed() * (40 + 6 * self.route.slots)
        self.found, self.mask = 0, 3
        while self.mask < 4 * self.needed() - 1:
            self.mask = 2 * self.mask + 1
        for place in range(self.mask + 1):
            self.table[place] = NONE
        for visit in range(
            self.route.visit_start[self.layer], self.route.visit_start[self.layer + 1]
        ):
            self.is_alive[self.route.slot[visit]] = not self.route.closes[visit]

    def _follow(self, state: int, edge: int) -> None:
        new = self.found
        for slot in range(self.route.slots + 1):
            self.rows[new, slot] = self.states[state, slot]
        self.rows[new, 0] = self.route.head[edge]
        for step in range(self.route.step_start[edge], self.route.step_start[edge + 1]):
            if self.rows[new, self.route.step_slot[step]] != FORGOTTEN:
                self.rows[new, self.route.step_slot[step]] += self.route.step[step]
        charge = self._settle(new)
        priced = self.priced[state] + (self.prices[edge] - charge)
        if charge != NONE and priced + self.outside[self.route.head[edge]] >= self.target:
            self.made[self.edges, 0] = self._merge(priced)
            self.made[self.edges, 1] = self.tier_start[self.layer] - self.count + state
            self.made[self.edges, 2], self.made[self.edges, 3] = edge, charge
            self.edges += 1

    def _settle(self, row: int) -> int:
        """Check the totals, and merge the safe ones. Returns the charge, or NONE if one fails."""
        charge = 0
        for visit in range(
            self.route.visit_start[self.layer], self.route.visit_start[self.layer + 1]
        ):
            slot, multiplier = self.route.slot[visit], self.route.multiplier[visit]
            total = self.rows[row, slot]
            if total != FORGOTTEN:
                if not self.route.ranges[visit, 0] <= total <= self.route.ranges[visit, 1]:
                    return NONE
                if self.route.ranges[visit, 2] <= total <= self.route.ranges[visit, 3]:
                    self.rows[row, slot] = self.route.ranges[visit, 2 if multiplier < 0 else 3]
                    charge += multiplier * (self.rows[row, slot] - total)
            if self.route.closes[visit]:
                self.rows[row, slot] = 0
        return charge

    def _merge(self, priced: float) -> int:
        """The number of the row that was just written, which may equal an earlier one."""
        new, place = self.found, 0
        for slot in range(self.route.slots + 1):
            total = self.rows[new, slot]
            place = (place * MIXER + (total & LOW_BITS) + (total >> 32)) & LOW_BITS
        place = (place ^ (place >> 15)) & self.mask
        while self.table[place] != NONE:
            row: int = self.table[place]
            if self._are_equal(row, new):
                self.best[row] = max(self.best[row], priced)
                return row
            place = (place + 1) & self.mask
        self.table[place], self.best[new], self.number[new] = new, priced, new
        self.found += 1
        return new

    def _are_equal(self, one: int, other: int) -> bool:
        slot = 0
        while slot <= self.route.slots and self.rows[one, slot] == self.rows[other, slot]:
            slot += 1
        return slot > self.route.slots

    def _narrow(self) -> None:
        """Let its node's wildcard stand for each state beyond the width."""
        found, self.ranking.size = self.found, 0
        for row in range(found if found > self.widths[self.layer] else 0):
            self.ranking.push(self.best[row] + self.outside[self.rows[row, 0]], row)
        while self.ranking.size > self.widths[self.layer]:
            row = self.ranking.pop()
            self.rows[self.found, 0] = self.rows[row, 0]
            for slot in range(1, self.route.slots + 1):
                self.rows[self.found, slot] = FORGOTTEN if self.is_alive[slot] else 0
            self.number[row] = self._merge(self.best[row])

    def _finish_layer(self, first: int) -> None:
        """Number the states that stay. The table is free to hold their numbers."""
        self.count = 0
        for row in range(self.found):
            if self.number[row] == row:
                for slot in range(self.route.slots + 1):
                    self.states[self.count, slot] = self.rows[row, slot]
                self.table[row], self.priced[self.count] = self.count, self.best[row]
                self.count += 1
        start = self.tier_start[self.layer]
        for edge in range(first, self.edges):
            row = self.made[edge, 0]
            self.made[edge, 0] = start + self.table[self.number[row]]
            self.made[edge, 4] = self.number[row] != row
        self.layer += 1
        self.tier_start[self.layer] = start + self.count
