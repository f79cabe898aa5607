"""Runs a step program on every state of a layer, and numbers the distinct states that come out.

Each instruction is applied to a block of transitions, its *lanes*, so that choosing what to do
costs little. A state is a row: its best value and the transition behind that, then the node of the
circuit that it refines, its context, and its registers. Unlike other kernels this one calls back
into Python, and so holds the GIL and grows its own arrays.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from knapfold.arrays import MAGNITUDE, NONE, Flags, Integers
from knapfold.kernels.opcodes import (
    AT_MOST,
    CALL,
    CLAMP,
    CONTEXT,
    DIV,
    EQUAL,
    FAILED,
    FAULT,
    LANES,
    LEFT,
    LINEAR,
    LOOKUP,
    MARK,
    MAX,
    MIN,
    MOD,
    MUL,
    NODE,
    OPERATION,
    ORIGIN,
    REGISTERS,
    REQUIRE,
    RIGHT,
    SELECT,
    TARGET,
    VALUE,
    A,
    B,
    C,
    X,
    Y,
    Z,
)

RIVALS = 48
"""How many of the latest undominated states a new one is compared with."""


def _floor(dividend: int, divisor: int) -> int:
    """C rounds towards zero."""
    if divisor < 0:
        dividend, divisor = -dividend, -divisor
    if not divisor:
        return 0
    return dividend // divisor if dividend >= 0 else -((divisor - 1 - dividend) // divisor)


class Handles:
    """Numbers the values that do not fit a register, and makes the calls of Python's on them.

    Within a layer each call is remembered by its operands. One that raises gives the handle -1, or
    that number: calls are made on every path, and only some paths use them.
    """

    def __init__(self, calls: list[Any], work: Integers) -> None:
        self.calls, self.work, self.made = calls, work, 0
        self.values: list[Any] = []
        self.known: dict[type, dict[Any, int]] = {}
        self.results: dict[int, dict[Any, int]] = {}

    def call(self, number: int, target: int, lanes: int) -> None:
        function, slots, boxed, is_boxed = self.calls[number]
        results = self.results.setdefault(number, {})
        for lane in range(lanes):
            held = []
            for slot in slots:
                held.append(self.work[slot, lane])
            operands = tuple(held)
            result = results.get(operands)
            if result is None:
                result = results[operands] = self._make(function, operands, boxed, is_boxed)
            self.work[target, lane] = result

    def _make(self, function: Any, operands: Any, boxed: Any, is_boxed: bool) -> Any:
        values = [int(each) for each in operands]
        for at in range(len(values)):
            if boxed[at]:
                if values[at] == NONE:
                    return NONE
                values[at] = self.values[values[at]]
        self.made += 1
        try:
            result = function(*values)
        except MemoryError:
            raise
        except Exception:
            return NONE
        return self._handle(result) if is_boxed else result

    def _handle(self, value: Any) -> Any:
        new = len(self.values)
        try:
            handle = self.known.setdefault(type(value), {}).setdefault(value, new)
        except TypeError:  # It cannot be hashed, so it merges with no other.
            handle = new
        if handle == new:
            self.values.append(value)
        return handle


class Block:
    """The transitions at hand, and the slots in which their values are worked out."""

    def __init__(self, code: Integers, entries: Integers, work: Integers, level: Any) -> None:
        self.code, self.entries, self.work, self.level = code, entries, work, level
        self.left, self.right, self.edge, self.verdict = np.zeros((4, LANES), np.int64)
        """A verdict is 0 while a lane is open, -1 once it is rejected, or 1 + a fault's number."""
        self.lanes = 0

    def compute(self, at: int, work: Integers) -> None:
        """`work` is passed, as C would look an attribute up again after each store."""
        operation, to = self.code[at, OPERATION], self.code[at, TARGET]
        x, y, z = self.code[at, X], self.code[at, Y], self.code[at, Z]
        a, b, c, lanes = self.code[at, A], self.code[at, B], self.code[at, C], self.lanes
        if operation == LINEAR:
            for k in range(lanes):
                work[to, k] = a * work[x, k] + b * work[y, k] + c
        elif operation == SELECT:
            for k in range(lanes):
                one, other = work[y, k], work[z, k]
                work[to, k] = one if work[x, k] else other
        elif operation == MIN:
            for k in range(lanes):
                work[to, k] = min(work[x, k], work[y, k])
        elif operation == MAX:
            for k in range(lanes):
                work[to, k] = max(work[x, k], work[y, k])
        elif operation == MUL:
            for k in range(lanes):
                work[to, k] = work[x, k] * work[y, k]
        elif operation in (DIV, MOD):
            self._divide(work, to, x, y, operation == MOD)
        else:
            self._on_one(work, operation, to, x, a, b)

    def _divide(self, work: Integers, to: int, x: int, y: int, wants_remainder: bool) -> None:
        for k in range(self.lanes):
            dividend, divisor = work[x, k], work[y, k]
            work[to, k] = quotient = _floor(dividend, divisor)
            if wants_remainder and divisor:
                work[to, k] = dividend - quotient * divisor

    def _on_one(self, work: Integers, operation: int, to: int, x: int, a: int, b: int) -> None:
        lanes = self.lanes
        if operation == CLAMP:
            for k in range(lanes):
                work[to, k] = min(max(work[x, k], a), b)
        elif operation in (AT_MOST, FAILED):
            a = a if operation == AT_MOST else -1
            for k in range(lanes):
                work[to, k] = work[x, k] <= a
        elif operation == EQUAL:
            for k in range(lanes):
                work[to, k] = work[x, k] == a
        elif operation == LOOKUP:
            for k in range(lanes):
                work[to, k] = self.entries[a + min(max(work[x, k], 0), b - 1)]
        elif operation == MARK:
            for k in range(lanes):
                work[to, k] = self.level[self.edge[k]]
        elif operation == REQUIRE:
            for k in range(lanes):
                self.verdict[k] = self.verdict[k] if a <= work[x, k] <= b else -1
        elif operation == FAULT:
            for k in range(lanes):
                if work[x, k] and not self.verdict[k]:
                    self.verdict[k] = 1 + a

    def load(self, at: int, work: Integers, states: Integers, rows: Integers) -> None:
        to, column = self.code[at, TARGET], self.code[at, A]
        for k in range(self.lanes):
            work[to, k] = states[rows[k], column]


class States:
    """The distinct states of one layer, found through a hash table."""

    def __init__(self, width: int, expected: int) -> None:
        self.width, self.count = width, 0
        self.array: Any = None
        self._make_room(max(expected, 8))

    def _make_room(self, capacity: int) -> None:
        larger, self.bits = np.empty((capacity, self.width), np.int64), 4
        if self.count:
            larger[: self.count] = self.array[: self.count]
        self.rows = self.array = larger
        while 2 * capacity > 1 << self.bits:
            self.bits += 1
        self.table = np.full(1 << self.bits, NONE, np.int32)
        known, self.count = self.count, 0
        for _ in range(known):
            self.intern()

    def reserve(self, more: int) -> None:
        if self.count + more >= len(self.rows):
            self._make_room(2 * (self.count + more))

    def intern(self) -> int:
        """The number of the state that has been written in the first free row."""
        new, mixed, mask = self.count, 0, len(self.table) - 1
        for column in range(NODE, self.width):
            cell = self.rows[new, column]
            mixed = (mixed * 65599 + (cell & 0x7FFFFFFF) + (cell >> 31) * 8191) & 0x7FFFFFFF
            mixed = mixed * 1327217885 & 0x7FFFFFFF
        place = mixed >> (31 - self.bits)
        while self.table[place] != NONE:
            if self._is_same(self.table[place], new):
                known: int = self.table[place]
                return known
            place = (place + 1) & mask
        self.table[place], self.count = new, new + 1
        return new

    def _is_same(self, row: int, other: int) -> bool:
        column = NODE
        while column < self.width and self.rows[row, column] == self.rows[other, column]:
            column += 1
        return column == self.width


class Explorer:
    """Takes the edges of a circuit, with a program run beside them.

    `edges` has, by edge, its `head`, `right` tail and `value`; and `by_left[left_start[v]:
    left_start[v + 1]]` are those whose left tail is `v`.
    """

    def __init__(
        self, block: Block, edges: Any, handles: Handles, pause: Callable[[], None]
    ) -> None:
        self.block, self.handles, self.pause, self.streams = block, handles, pause, edges.streams
        self.head, self.right_tail, self.value = edges.head, edges.right, edges.value
        self.by_left, self.left_start = edges.by_left, edges.left_start
        self.fault, self.is_too_large, self.transitions = NONE, False, 0

    def take_right(
        self, states: Integers, start: Integers, first_node: int, asked: Integers
    ) -> None:
        """The finished subtree of the next layer, in order of node and then of context.

        Those of the `n`th such pair begin at `start[n]`. Each left state has `asked` for a context.
        """
        self.right, self.right_start = states, start
        self.first_right, self.asked = first_node, asked

    def expand(
        self, left: Integers, layer: Any, first_edge: int, stop_edge: int, contexts: int
    ) -> None:
        """Fill `states`, and unless it streams, `found`: rows of (state, origin, amounts)."""
        self.left, self.first, self.stop = left, layer.first, layer.stop
        self.registers, self.amounts = len(layer.registers), len(layer.amounts)
        self.first_edge, self.edge_count = first_edge, stop_edge - first_edge
        self.states = States(REGISTERS + self.registers, len(left) + min(len(left), LANES) + 8)
        self.found = self.found_array = np.empty((0, 2 + self.amounts), np.int64)
        self.found_count = 0
        for state in range(len(left)):
            node = left[state, NODE]
            if node == NONE:
                for edge in range(first_edge, stop_edge):
                    self._add(state, edge, 0)
            else:
                for place in range(self.left_start[node], self.left_start[node + 1]):
                    self._pair(state, self.by_left[place], contexts)
        self._flush()

    def _pair(self, state: int, edge: int, contexts: int) -> None:
        if self.right_tail[edge] == NONE:
            self._add(state, edge, 0)
        else:
            key = (self.right_tail[edge] - self.first_right) * contexts + self.asked[state]
            for partner in range(self.right_start[key], self.right_start[key + 1]):
                self._add(state, edge, partner)

    def _add(self, state: int, edge: int, partner: int) -> None:
        lane = self.block.lanes
        self.block.left[lane], self.block.right[lane] = state, partner
        self.block.edge[lane], self.block.verdict[lane] = edge, 0
        self.block.lanes = lane + 1
        if lane + 1 == LANES:
            self._flush()

    def _flush(self) -> None:
        block, stores = self.block, self.stop - self.registers - self.amounts
        for at in range(self.first, stores if block.lanes else 0):
            operation = block.code[at, OPERATION]
            if operation == LEFT:
                block.load(at, block.work, self.left, block.left)
            elif operation == RIGHT:
                block.load(at, block.work, self.right, block.right)
            elif operation == CALL:
                self.handles.call(block.code[at, A], block.code[at, TARGET], block.lanes)
            else:
                block.compute(at, block.work)
        self._reserve(block.lanes)
        for lane in range(block.lanes):
            if not block.verdict[lane]:
                self._keep(lane, stores)
            elif block.verdict[lane] > 0:
                self.fault = block.verdict[lane] - 1
        before, self.transitions, block.lanes = self.transitions, self.transitions + block.lanes, 0
        if before >> 16 != self.transitions >> 16:
            self.pause()

    def _reserve(self, more: int) -> None:
        self.states.reserve(more)
        if not self.streams and self.found_count + more > len(self.found):
            larger = np.empty((2 * self.found_count + more, 2 + self.amounts), np.int64)
            larger[: self.found_count] = self.found_array[: self.found_count]
            self.found = self.found_array = larger

    def _keep(self, lane: int, stores: int) -> None:
        left, right, edge = self.block.left[lane], self.block.right[lane], self.block.edge[lane]
        new = self.states.count
        self.states.rows[new, NODE] = self.head[edge]
        self.states.rows[new, CONTEXT] = self.left[left, CONTEXT]
        for register in range(self.registers):
            self.states.rows[new, REGISTERS + register] = self._stored(stores + register, lane)
        state = self.states.intern()
        origin = (left * len(self.right) + right) * self.edge_count + edge - self.first_edge
        if not self.streams:
            self._record(state, origin, stores + self.registers, lane)
            return
        value = self.left[left, VALUE] + self.right[right, VALUE] + self.value[edge]
        value += self._stored(self.stop - 1, lane) if self.amounts else 0
        if not -MAGNITUDE < value < MAGNITUDE:
            value, self.is_too_large = 0, True
        if state == new or value > self.states.rows[state, VALUE]:
            self.states.rows[state, VALUE], self.states.rows[state, ORIGIN] = value, origin

    def _record(self, state: int, origin: int, stores: int, lane: int) -> None:
        row, self.found_count = self.found_count, self.found_count + 1
        self.found[row, 0], self.found[row, 1] = state, origin
        for amount in range(self.amounts):
            self.found[row, 2 + amount] = self._stored(stores + amount, lane)

    def _stored(self, at: int, lane: int) -> int:
        stored: int = self.block.work[self.block.code[at, X], lane]
        return stored


def keep_undominated(rows: Integers, fixed: int, rivals: Integers, keep: Flags) -> None:
    """The rows fall, column by column. A row is dominated by one that is equal in the first
    `fixed` columns, and no less in any other. Far rivals are passed over, which only keeps more.
    """
    first = count = 0
    for row in range(len(rows)):
        column = 0
        while row and column < fixed and rows[row, column] == rows[row - 1, column]:
            column += 1
        if column < fixed:
            first = count
        keep[row] = True
        for place in range(count - 1, max(first, count - RIVALS) - 1, -1):
            column = fixed
            while column < rows.shape[1] and rows[rivals[place], column] >= rows[row, column]:
                column += 1
            if column == rows.shape[1]:
                keep[row] = False
                break
        if keep[row]:
            rivals[count], count = row, count + 1
