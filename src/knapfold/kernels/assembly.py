"""From placed nodes to instructions: which values each layer holds, and its code.

A value is *live* until it is last read. The live values are the state. On a tree, what a subtree
reads of the values before it is its *context*.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels.nodes import Nodes
from knapfold.kernels.opcodes import (
    AMOUNTS,
    ANYWHERE,
    CALL,
    CLAMP,
    FIRST,
    FREE,
    LEFT,
    LESS,
    LEVEL,
    LINEAR,
    LOADED,
    MARK,
    MORE,
    OF_A_NODE,
    OF_A_TEST,
    OF_AN_AMOUNT,
    OPERATION,
    REGISTERS,
    REQUIRE,
    RIGHT,
    STOP,
    STORE,
    STORES,
    TARGET,
    A,
    B,
    C,
    X,
    Y,
    Z,
)

_MOST_REGISTERS = 256
_WIDEST_SPAN = 1_000_000_007


class Liveness:
    """`computed[start[layer]:start[layer + 1]]` are a layer's nodes, in order.

    Attributes:
        reads: By layer, where in `pool` the earlier values begin and end that it reads or hands on.
        holds: The same for those that its states hold. Those with no wish come first.
    """

    def __init__(self, nodes: Nodes, schedule: Any, wishes: Integers, allowance: int) -> None:
        self.nodes, self.wishes, self.allowance, self.used = nodes, wishes, allowance, 0
        self.places, self.computed, self.start, self.left, self.right = schedule
        self.reads, self.holds = np.zeros((2, len(self.left), 2), np.int64)
        self.pool = np.empty(3 * (allowance + _MOST_REGISTERS), np.int64)
        self.consumer = np.full(len(self.left) + 1, NONE)
        self.seen = np.full(len(self.places), NONE)

    def find(self, final: int) -> bool:
        """With that node live at the end, if any. False if too many are for states to merge."""
        for layer in range(len(self.left) - 1, -1, -1):
            self.consumer[self.left[layer]] = self.consumer[self.right[layer]] = layer
            self.holds[layer, 0] = self.used
            if layer + 1 < len(self.left):
                self._hold(layer)
            elif final != NONE:
                self._add(final, self.holds[layer, 0])
            self.holds[layer, 1] = self.reads[layer, 0] = self.used
            if not self._read(layer):
                return False
            self.reads[layer, 1] = self.used
            self.allowance -= self.used - self.reads[layer, 0]
        return True

    def _hold(self, layer: int) -> None:
        consumer, first = self.consumer[layer], self.used
        for at in range(self.reads[consumer, 0], self.reads[consumer, 1]):
            is_below = (
                self.right[consumer] != NONE and self.places[self.pool[at]] > self.left[consumer]
            )
            if is_below == (self.right[consumer] == layer):
                self._add(self.pool[at], first)
        if self.left[layer + 1] == NONE:
            for at in range(self.reads[layer + 1, 0], self.reads[layer + 1, 1]):
                self._add(self.pool[at], first)

    def _read(self, layer: int) -> bool:
        first, most = self.used, min(self.allowance, _MOST_REGISTERS)
        for at in range(self.holds[layer, 0], self.holds[layer, 1]):
            if not self._read_one(self.pool[at], layer, first, most):
                return False
        for at in range(self.start[layer], self.start[layer + 1]):
            for each in range(self.nodes.count(self.computed[at])):
                if not self._read_one(
                    self.nodes.operand(self.computed[at], each), layer, first, most
                ):
                    return False
        return True

    def _read_one(self, node: int, layer: int, first: int, most: int) -> bool:
        if ANYWHERE < self.places[node] < layer:
            self._add(node, first)
        return self.used - first <= most

    def _add(self, node: int, first: int) -> None:
        """To the set that begins there, which is kept in order."""
        at = self.seen[node]
        if first <= at < self.used:
            return
        at = self.seen[node] = self.used
        while at > first and self._rank(self.pool[at - 1]) > self._rank(node):
            self.pool[at] = self.pool[at - 1]
            at -= 1
        self.pool[at] = node
        self.used += 1

    def _rank(self, node: int) -> int:
        return node + (self.nodes.size if self.wishes[node] in (MORE, LESS) else 0)


class Assembler:
    """Each instruction has a slot of its own. A call names a row of `calls`.

    Attributes:
        checks: Rows that start (layer, operation, node, a, b), in order of layer.
        amounts: Rows of (layer, first part, stop, whether it is left to Python), likewise.
        parts: Rows of (node, factor).
        calls: Rows of (purpose, which one, first argument, stop).
    """

    def __init__(self, live: Liveness, cuts: Integers, results: Any, room: Any) -> None:
        self.live, self.cuts = live, cuts
        self.nodes = self.live.nodes
        self.checks, self.amounts, self.parts = results
        self.code, self.layers, self.calls, self.arguments = room
        self.slot_of, self.made_at, self.tested_by = np.full((3, len(cuts)), NONE)
        self.stored = np.empty(2 * _MOST_REGISTERS + len(self.amounts) + 1, np.int64)
        self.length = self.call_count = self.argument_count = self.layer = 0
        self.next_check = self.next_amount = 0

    def assemble(self) -> None:
        live = self.live
        for layer in range(len(self.layers)):
            self.layer, self.layers[layer, FIRST] = layer, self.length
            self._load(layer)
            for at in range(live.start[layer], live.start[layer + 1]):
                self._compute(live.computed[at])
            while self.next_check < len(self.checks) and self.checks[self.next_check, 0] == layer:
                self._check(self.next_check)
                self.next_check += 1
            self._store(layer)

    def _emit(self, operation: int, x: int, y: int, z: int, a: int, b: int, c: int) -> int:
        at, self.length = self.length, self.length + 1
        slot: int = FREE + at - self.layers[self.layer, FIRST]
        self.code[at, OPERATION], self.code[at, TARGET] = operation, slot
        self.code[at, X], self.code[at, Y], self.code[at, Z] = x, y, z
        self.code[at, A], self.code[at, B], self.code[at, C] = a, b, c
        return slot

    def _define(self, node: int, slot: int) -> None:
        self.slot_of[node], self.made_at[node], self.tested_by[node] = slot, self.layer, NONE

    def _load(self, layer: int) -> None:
        live = self.live
        if live.left[layer] != NONE:
            self._load_state(LEFT, live.left[layer])
        elif layer:
            before = live.holds[layer - 1, 0]
            for at in range(live.reads[layer, 0], live.reads[layer, 1]):
                while live.pool[before] != live.pool[at]:
                    before += 1
                column, source = at - live.reads[layer, 0], before - live.holds[layer - 1, 0]
                slot = self._emit(LEFT, 0, 0, 0, REGISTERS + column, REGISTERS + source, 0)
                self._define(live.pool[at], slot)
        self.layers[layer, LOADED] = self.length
        if live.right[layer] != NONE:
            self._load_state(RIGHT, live.right[layer])

    def _load_state(self, side: int, layer: int) -> None:
        first = self.live.holds[layer, 0]
        for at in range(first, self.live.holds[layer, 1]):
            self._define(
                self.live.pool[at], self._emit(side, 0, 0, 0, REGISTERS + at - first, 0, 0)
            )

    def _slot(self, node: int) -> int:
        if self.made_at[node] != self.layer:  # It is a constant.
            self._compute(node)
        return self.slot_of[node]  # type: ignore[no-any-return]

    def _compute(self, node: int) -> None:
        nodes, count = self.nodes, self.nodes.count(node)
        for at in range(count):
            self._slot(nodes.operand(node, at))
        if nodes.operation[node] == MARK:
            self._define(node, LEVEL)
        elif nodes.is_native[node]:
            x, y, z = self._operand(node, 0), self._operand(node, 1), self._operand(node, 2)
            a, b, c = nodes.a[node], nodes.b[node], nodes.c[node]
            self._define(node, self._emit(nodes.operation[node], x, y, z, a, b, c))
        else:
            for at in range(count):
                self._hand(nodes.operand(node, at))
            self._define(node, self._call(OF_A_NODE, node, count))

    def _operand(self, node: int, at: int) -> int:
        return self.slot_of[self.nodes.operand(node, at)] if at < self.nodes.count(node) else LEVEL

    def _hand(self, node: int) -> None:
        self.arguments[self.argument_count] = self.slot_of[node]
        self.argument_count += 1

    def _call(self, purpose: int, which: int, count: int) -> int:
        """With the last arguments that were handed over."""
        row, self.call_count = self.call_count, self.call_count + 1
        self.calls[row, 0], self.calls[row, 1] = purpose, which
        self.calls[row, 2], self.calls[row, 3] = self.argument_count - count, self.argument_count
        return self._emit(CALL, 0, 0, 0, row, 0, 0)

    def _check(self, row: int) -> None:
        operation, node = self.checks[row, 1], self.checks[row, 2]
        slot, low, high = self._slot(node), self.checks[row, 3], self.checks[row, 4]
        if self.nodes.is_boxed(node):
            self._hand(node)
            slot, low, high = self._call(OF_A_TEST, row, 1), 1, 1
        elif operation == REQUIRE:
            self.tested_by[node] = row
        self._emit(operation, slot, 0, 0, low, high, 0)

    def _store(self, layer: int) -> None:
        """The stores come last, so all that they store is worked out first."""
        live, first_amount = self.live, self.next_amount
        first, registers = live.holds[layer, 0], live.holds[layer, 1] - live.holds[layer, 0]
        for at in range(registers):
            self.stored[at] = self._carried(live.pool[first + at])
        while self.next_amount < len(self.amounts) and self.amounts[self.next_amount, 0] == layer:
            self.stored[registers + self.next_amount - first_amount] = self._sum(self.next_amount)
            self.next_amount += 1
        self.layers[layer, STORES] = self.length
        for at in range(registers):
            self._store_register(live.pool[first + at], self.stored[at])
        self.layers[layer, AMOUNTS] = self.length
        for at in range(self.next_amount - first_amount):
            self._emit(STORE, self.stored[registers + at], 0, 0, 0, 0, first_amount + at)
        self.layers[layer, STOP] = self.length

    def _store_register(self, node: int, slot: int) -> None:
        """The span is odd, so that no register is shifted out of a key."""
        is_boxed, wish = self.nodes.is_boxed(node), self.live.wishes[node]
        low, high, row = self.cuts[node, 0], self.cuts[node, 1], self.tested_by[node]
        if row != NONE:
            low = min(max(self.checks[row, 3], low), high)
            high = max(min(self.checks[row, 4], high), low)
        low, high = 0 if is_boxed else low, _WIDEST_SPAN if is_boxed else high
        span = high - low + 1 | 1 if high - low < _WIDEST_SPAN else _WIDEST_SPAN
        sign = 1 if wish == MORE else -1 if wish == LESS else 0
        self._emit(STORE, slot, is_boxed, low, span, sign, node)

    def _carried(self, node: int) -> int:
        """The slot of a value as later layers need it, which is cut."""
        slot, low, high = self._slot(node), self.cuts[node, 0], self.cuts[node, 1]
        is_whole = low == self.nodes.low[node] and high == self.nodes.high[node]
        if is_whole or self.live.places[node] != self.layer or self.nodes.is_boxed(node):
            return slot
        return self._emit(CLAMP, slot, 0, 0, low, high, 0)

    def _sum(self, amount: int) -> int:
        first, stop = self.amounts[amount, 1], self.amounts[amount, 2]
        for part in range(first, stop):
            self._slot(self.parts[part, 0])
        if self.amounts[amount, 3]:
            for part in range(first, stop):
                self._hand(self.parts[part, 0])
            return self._call(OF_AN_AMOUNT, amount, stop - first)
        total, times = self.slot_of[self.parts[first, 0]], self.parts[first, 1]
        for part in range(first + 1, stop):
            slot = self.slot_of[self.parts[part, 0]]
            total, times = self._emit(LINEAR, total, slot, 0, times, self.parts[part, 1], 0), 1
        return total if times == 1 else self._emit(LINEAR, total, 0, 0, times, 0, 0)
