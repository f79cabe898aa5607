"""Runs the instructions of a step program.

Each instruction is applied to a block of transitions, its *lanes*, so that choosing what to do
costs little. Unlike other kernels this one calls back into Python, and so holds the GIL.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import FAR, MAGNITUDE, NONE, Integers
from knapfold.kernels.opcodes import (
    AT_MOST,
    CALL,
    CLAMP,
    CONTEXT,
    DIV,
    EQUAL,
    FAILED,
    FAULT,
    KEY,
    LANES,
    LEFT,
    LEFT_AT,
    LEVEL,
    LINEAR,
    LOOKUP,
    MAX,
    MIN,
    MOD,
    MUL,
    NODE,
    OPERATION,
    REQUIRE,
    RIGHT,
    RIGHT_AT,
    SELECT,
    TARGET,
    VALUE,
    VERDICT,
    A,
    B,
    C,
    X,
    Y,
    Z,
)

_MASK = 0x7FFFFFFF
"""Keys have 31 bits, so that the product of two fits."""

_MIXED, _UNKNOWN = FAR, -FAR


def floored(dividend: int, divisor: int) -> int:
    """The quotient, which C would round towards zero. By zero it is zero."""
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
    """The transitions at hand, and the slots in which their values are worked out.

    Where all lanes have one mark, the next such block of the layer skips much of the code: what the
    mark alone decides still lies in its slot, and the branches of other marks are not needed.

    Attributes:
        level: That of all lanes' marks, or `_MIXED`.
        known_level: The one for which `is_fixed` and `is_needed` hold, by slot.
    """

    def __init__(self, code: Integers, entries: Integers, work: Integers, handles: Handles) -> None:
        self.code, self.entries, self.work, self.handles = code, entries, work, handles
        self.is_fixed, self.is_needed = np.zeros((2, len(work)), np.bool_)
        self.begin(0, 0, 0)

    def begin(self, first: int, stores: int, stop: int) -> None:
        """A layer, with these instructions."""
        self.first, self.stores, self.stop = first, stores, stop
        self.lanes, self.level, self.known_level = 0, _MIXED, _UNKNOWN

    def add(self, count: int, node: int, level: int, right_at: int) -> None:
        """Open lanes that take one edge with one partner."""
        work, first = self.work, self.lanes
        for k in range(first, first + count):
            work[NODE, k], work[LEVEL, k] = node, level
        for k in range(first, first + count):
            work[RIGHT_AT, k], work[VERDICT, k] = right_at, 0
        self.level = level if not first or level == self.level else _MIXED
        self.lanes = first + count

    def number(self, slot: int, count: int, start: int, step: int) -> None:
        """The last lanes."""
        work, lanes = self.work, self.lanes
        for k in range(lanes - count, lanes):
            work[slot, k], start = start, start + step

    def take_over(self, states: Integers, count: int, gain: int) -> None:
        """The last lanes get the contexts and the values of the states that they extend."""
        work, lanes = self.work, self.lanes
        for k in range(lanes - count, lanes):
            row = work[LEFT_AT, k]
            work[VALUE, k], work[CONTEXT, k] = states[row + VALUE] + gain, states[row + CONTEXT]

    def run(self, states: Integers) -> None:
        """On lanes whose operands lie in `states`."""
        work, is_known = self.work, self.level == self.known_level
        for at in range(self.first, self.stores):
            operation, slot = self.code[at, OPERATION], self.code[at, TARGET]
            if is_known and (self.is_fixed[slot] or not self.is_needed[slot]):
                continue
            if operation in (LEFT, RIGHT):
                self._load(at, work, states, LEFT_AT if operation == LEFT else RIGHT_AT)
            elif operation == CALL:
                self.handles.call(self.code[at, A], slot, self.lanes)
            else:
                self._compute(at, work)
        if not is_known and self.lanes == LANES:
            self.known_level = self.level
            self._find_fixed()
            self._find_needed()

    def _find_fixed(self) -> None:
        self.is_fixed[LEVEL] = self.level != _MIXED
        for at in range(self.first, self.stores):
            operation, slot = self.code[at, OPERATION], self.code[at, TARGET]
            is_fixed = operation not in (CALL, LEFT, RIGHT, REQUIRE, FAULT)
            for column in range(X, Z + 1):
                if self._reads(at, column) and not self.is_fixed[self.code[at, column]]:
                    is_fixed = False
            self.is_fixed[slot], self.is_needed[slot] = is_fixed, operation in (REQUIRE, FAULT)

    def _find_needed(self) -> None:
        for at in range(self.stores, self.stop):
            self.is_needed[self.code[at, X]] = True
        for at in range(self.stores - 1, self.first - 1, -1):
            if not self.is_needed[self.code[at, TARGET]]:
                continue
            if self.code[at, OPERATION] == CALL:
                for slot in self.handles.calls[self.code[at, A]][1]:
                    self.is_needed[slot] = True
            for column in range(X, Z + 1):
                if self._reads(at, column):
                    self.is_needed[self.code[at, column]] = True

    def _reads(self, at: int, column: int) -> bool:
        """Whether that operand bears on an instruction's result."""
        operation, test = self.code[at, OPERATION], self.code[at, X]
        if operation == LINEAR:
            return column != Z and self.code[at, A + column - X] != 0
        if operation == SELECT and column != X:
            return not self.is_fixed[test] or (self.work[test, 0] != 0) == (column == Y)
        if column == X:
            return operation not in (CALL, LEFT, RIGHT)
        return column == Y and operation in (MIN, MAX, MUL, DIV, MOD)

    def label(self, nodes: int) -> None:
        """Start each lane's key, in a layer with so many nodes."""
        work, lanes = self.work, self.lanes
        for k in range(lanes):
            work[KEY, k] = (work[CONTEXT, k] * nodes + work[NODE, k]) & _MASK

    def mix(self, x: int, low: int, span: int) -> bool:
        """One more digit of the keys. False unless that of each open lane is within the span."""
        work, lanes, outside = self.work, self.lanes, 0
        for k in range(lanes):
            digit = work[x, k] - low
            outside |= (digit | (span - 1 - digit)) & ~work[VERDICT, k]
            work[KEY, k] = (work[KEY, k] * span + (digit & _MASK) + (digit >> 31) * 8191) & _MASK
        return outside >= 0

    def worst_verdict(self) -> int:
        work, lanes, worst = self.work, self.lanes, 0
        for k in range(lanes):
            worst = max(worst, work[VERDICT, k])
        return worst

    def add_to_values(self, x: int) -> bool:
        """False if that of an open lane is then too large."""
        work, lanes, outside = self.work, self.lanes, 0
        for k in range(lanes):
            work[VALUE, k] = value = work[VALUE, k] + work[x, k]
            outside |= ((MAGNITUDE - 1 + value) | (MAGNITUDE - 1 - value)) & ~work[VERDICT, k]
        return outside >= 0

    def _load(self, at: int, work: Integers, states: Integers, rows: int) -> None:
        to, column, lanes = self.code[at, TARGET], self.code[at, A], self.lanes
        for k in range(lanes):
            cell = work[rows, k] + column
            work[to, k] = states[cell]

    def _compute(self, at: int, work: Integers) -> None:
        """`work` is passed, as C would look an attribute up again after each store."""
        operation, to = self.code[at, OPERATION], self.code[at, TARGET]
        x, y, z = self.code[at, X], self.code[at, Y], self.code[at, Z]
        a, b, c, lanes = self.code[at, A], self.code[at, B], self.code[at, C], self.lanes
        if operation == LINEAR and b:
            for k in range(lanes):
                work[to, k] = a * work[x, k] + b * work[y, k] + c
        elif operation == LINEAR:
            for k in range(lanes):
                work[to, k] = a * work[x, k] + c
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
        elif operation == DIV and a:
            self._divide_small(work, to, x, a)
        elif operation in (DIV, MOD):
            self._divide(work, to, x, y, operation == MOD)
        else:
            self._on_one(work, operation, to, x, a, b)

    def _divide(self, work: Integers, to: int, x: int, y: int, wants_remainder: bool) -> None:
        for k in range(self.lanes):
            dividend, divisor = work[x, k], work[y, k]
            work[to, k] = quotient = floored(dividend, divisor)
            if wants_remainder and divisor:
                work[to, k] = dividend - quotient * divisor

    def _divide_small(self, work: Integers, to: int, x: int, divisor: int) -> None:
        """A float gives the quotient to within one, many times as fast."""
        inverse, lanes = 1.0 / divisor, self.lanes
        for k in range(lanes):
            quotient = int(work[x, k] * inverse)
            rest = work[x, k] - quotient * divisor
            work[to, k] = quotient + (rest >= divisor) - (rest < 0)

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
        elif operation == REQUIRE:
            for k in range(lanes):
                work[VERDICT, k] |= ((work[x, k] - a) | (b - work[x, k])) >> 63
        elif operation == FAULT:
            for k in range(lanes):
                if work[x, k] and not work[VERDICT, k]:
                    work[VERDICT, k] = 1 + a
