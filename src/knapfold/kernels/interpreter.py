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

RIVALS = 16
"""How many of the latest undominated states a new one is compared with."""
MASK = 0x7FFFFFFF
"""Keys have 31 bits, so that the product of two fits."""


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
        self.lanes, self.has_constants = 0, False

    def fill(self, first: int, stop: int, edge: int, partner: int) -> int:
        """Give lanes to as many of these states as there is room for, and say how many."""
        used = self.lanes
        count = min(stop - first, LANES - used)
        for k in range(count):
            self.left[used + k], self.right[used + k] = first + k, partner
            self.edge[used + k], self.verdict[used + k] = edge, 0
        self.lanes = used + count
        return count

    def compute(self, at: int, work: Integers) -> None:
        """`work` is passed, as C would look an attribute up again after each store."""
        operation, to = self.code[at, OPERATION], self.code[at, TARGET]
        x, y, z = self.code[at, X], self.code[at, Y], self.code[at, Z]
        a, b, c, lanes = self.code[at, A], self.code[at, B], self.code[at, C], self.lanes
        if operation == LINEAR and b:
            for k in range(lanes):
                work[to, k] = a * work[x, k] + b * work[y, k] + c
        elif operation == LINEAR:
            for k in range(lanes if a or not self.has_constants else 0):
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
            work[to, k] = quotient = _floor(dividend, divisor)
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
        to, column, lanes = self.code[at, TARGET], self.code[at, A], self.lanes
        for k in range(lanes):
            row = rows[k]
            work[to, k] = states[row, column]

    def mix(self, work: Integers, to: int, x: int, span: int) -> None:
        """One more digit of the keys, which stay distinct while the spans are small."""
        lanes = self.lanes
        for k in range(lanes):
            cell = work[x, k]
            digit = (cell & MASK) + ((cell + (1 << 30)) >> 31) * 8191
            work[to, k] = (work[to, k] * span + digit) & MASK


class States:
    """The distinct states of one layer, found by their keys. There are about `span` of those.

    Where the table has room for every key, a key is its own place: near states then lie together.
    """

    def __init__(self, width: int, expected: int, span: float) -> None:
        self.width, self.count, self.span = width, 0, span
        self.array: Any = None
        self.key_array: Any = None
        self._make_room(expected)

    def _make_room(self, capacity: int) -> None:
        larger, keys = np.empty((capacity, self.width), np.int64), np.empty(capacity, np.int64)
        if self.count:
            larger[: self.count] = self.array[: self.count]
            keys[: self.count] = self.key_array[: self.count]
        self.rows = self.array = larger
        self.keys = self.key_array = keys
        self.is_dense, self.bits = self.span <= 16 * capacity, 4
        while max(2 * capacity, self.span if self.is_dense else 0) > 1 << self.bits:
            self.bits += 1
        self.table, self.mask = np.empty(1 << self.bits, np.int32), (1 << self.bits) - 1
        self.table[:] = NONE
        for state in range(self.count):
            place = self.home(self.keys[state])
            while self.table[place] != NONE:
                place = (place + 1) & self.mask
            self.table[place] = state

    def reserve(self, more: int) -> None:
        if self.count + more > len(self.rows):
            self._make_room(2 * (self.count + more))

    def home(self, key: int) -> int:
        return key & self.mask if self.is_dense else (key * 1327217885 & MASK) >> (31 - self.bits)

    def intern(self, work: Integers, slots: Integers, lane: int) -> int:
        """The number of a lane's state. Each column has a slot; the key has that of `ORIGIN`."""
        slot = slots[ORIGIN]
        key = work[slot, lane]
        place = self.home(key)
        while (state := self.table[place]) != NONE:
            if self.keys[state] == key and self._holds(state, work, slots, lane):
                return state  # type: ignore[no-any-return]
            place = (place + 1) & self.mask
        new = self.table[place] = self.count
        self.keys[new], self.count = key, new + 1
        self.rows[new, VALUE], self.rows[new, ORIGIN] = -MAGNITUDE, 0
        for column in range(NODE, self.width):
            slot = slots[column]
            self.rows[new, column] = work[slot, lane]
        return new

    def _holds(self, state: int, work: Integers, slots: Integers, lane: int) -> bool:
        for column in range(NODE, self.width):
            slot = slots[column]
            if self.rows[state, column] != work[slot, lane]:
                return False
        return True

    def drop_dominated(self, code: Integers, stores: int) -> None:
        """By comparing all pairs. The stores of the registers say which way is never worse."""
        kept = 0
        for state in range(self.count):
            for rival in range(self.count):
                if (rival < kept or rival > state) and self._beats(rival, state, code, stores):
                    break
            else:
                for column in range(self.width):
                    self.rows[kept, column] = self.rows[state, column]
                kept += 1
        self.count = kept

    def _beats(self, rival: int, state: int, code: Integers, stores: int) -> bool:
        if self.rows[rival, VALUE] < self.rows[state, VALUE]:
            return False
        for column in range(NODE, self.width):
            wish = code[stores + column - REGISTERS, B] if column >= REGISTERS else 0
            gap = self.rows[rival, column] - self.rows[state, column]
            if gap and (not wish or (gap > 0) != (wish > 0)):
                return False
        return True


class Explorer:
    """Takes the edges of a circuit, with a program run beside them.

    `edges` has, by edge, its `head`, `right` tail and `value`; and `by_left[left_start[v]:
    left_start[v + 1]]` are those whose left tail is `v`, in order of what they have `guessed`.
    """

    def __init__(
        self, block: Block, edges: Any, handles: Handles, pause: Callable[[], None]
    ) -> None:
        self.block, self.handles, self.pause, self.streams = block, handles, pause, edges.streams
        self.head, self.right_tail, self.value = edges.head, edges.right, edges.value
        self.by_left, self.left_start, self.slots = edges.by_left, edges.left_start, edges.slots
        self.fault, self.is_too_large, self.transitions = NONE, False, 0
        self.guessed, self.compared = edges.guessed, 0

    def compare(self, assumed: Integers, compared: int) -> None:
        """From now on an edge is taken only if it has guessed what the context has `assumed` in
        the `compared` bits."""
        self.assumed, self.compared = assumed, compared

    def take_right(
        self, states: Integers, start: Integers, first_node: int, asked: Integers
    ) -> None:
        """The finished subtree of the next layer, in order of node and then of context.

        Those of its `n`th node begin at `start[n]`. Each left state has `asked` for a context.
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
        self.block.has_constants = False
        self.stores, self.found_count = self.stop - self.registers - self.amounts, 0
        self._prepare(len(left) + min(2 * len(left), LANES) + 8, contexts)
        first = 0
        for stop in range(1, len(left) + 1):
            if stop == len(left) or not self._are_alike(first, stop):
                self._extend(first, stop)
                first = stop
        self._flush()

    def _prepare(self, expected: int, contexts: int) -> None:
        """The first slots of a state's columns are the last of the block."""
        self.nodes = (
            1 + self.head[self.first_edge + self.edge_count - 1] - self.head[self.first_edge]
        )
        span = float(self.nodes * contexts)
        for column in range(REGISTERS):
            self.slots[column] = len(self.block.work) - 1 - column
        for register in range(self.registers):
            self.slots[REGISTERS + register] = self.block.code[self.stores + register, X]
            span = min(span * self.block.code[self.stores + register, A], 1e30)
        self.states = States(REGISTERS + self.registers, expected, span)
        if not self.streams:
            self.found = self.found_array = np.empty((2 * expected, 2 + self.amounts), np.int64)

    def drop_dominated(self) -> None:
        self.states.drop_dominated(self.block.code, self.stores)

    def _first_guessing(self, marks: int, first: int, stop: int) -> int:
        """The first of these places whose edge has guessed no less."""
        while first < stop:
            middle = (first + stop) >> 1
            if self.guessed[self.by_left[middle]] < marks:
                first = middle + 1
            else:
                stop = middle
        return first

    def _first_in(self, context: int, first: int, stop: int) -> int:
        """The first of these right states whose context is no less."""
        while first < stop:
            middle = (first + stop) >> 1
            if self.right[middle, CONTEXT] < context:
                first = middle + 1
            else:
                stop = middle
        return first

    def _are_alike(self, state: int, other: int) -> bool:
        """Whether two states take the same edges, with the same partners."""
        if self.left[state, NODE] != self.left[other, NODE]:
            return False
        if self.compared and self.left[state, CONTEXT] != self.left[other, CONTEXT]:
            return False
        is_same: bool = len(self.asked) == 0 or self.asked[state] == self.asked[other]
        return is_same

    def _extend(self, first: int, stop: int) -> None:
        """A row of states takes one edge after another, so that its lanes go the same way."""
        node = self.left[first, NODE]
        marks = self.assumed[self.left[first, CONTEXT]] & self.compared if self.compared else 0
        if node == NONE:
            for edge in range(self.first_edge, self.first_edge + self.edge_count):
                if not self.compared or self.guessed[edge] == marks:
                    self._add(first, stop, edge, 0)
        else:
            begin, end = self.left_start[node], self.left_start[node + 1]
            if self.compared:
                begin = self._first_guessing(marks, begin, end)
                end = self._first_guessing(marks + 1, begin, end)
            for place in range(begin, end):
                self._pair(first, stop, self.by_left[place])

    def _pair(self, first: int, stop: int, edge: int) -> None:
        if self.right_tail[edge] == NONE:
            self._add(first, stop, edge, 0)
        else:
            node, context = self.right_tail[edge] - self.first_right, self.asked[first]
            end = self.right_start[node + 1]
            partner = self._first_in(context, self.right_start[node], end)
            while partner < end and self.right[partner, CONTEXT] == context:
                self._add(first, stop, edge, partner)
                partner += 1

    def _add(self, first: int, stop: int, edge: int, partner: int) -> None:
        while first < stop:
            first += self.block.fill(first, stop, edge, partner)
            if self.block.lanes == LANES:
                self._flush()

    def _flush(self) -> None:
        block = self.block
        for at in range(self.first, self.stores if block.lanes else 0):
            operation = block.code[at, OPERATION]
            if operation == LEFT:
                block.load(at, block.work, self.left, block.left)
            elif operation == RIGHT:
                block.load(at, block.work, self.right, block.right)
            elif operation == CALL:
                self.handles.call(block.code[at, A], block.code[at, TARGET], block.lanes)
            else:
                block.compute(at, block.work)
        block.has_constants = block.lanes == LANES  # No later block of the layer overwrites them.
        self._reserve(block.lanes)
        self._label(block, block.work)
        self._keep(block, self.states, block.work, self.slots)
        before, self.transitions, block.lanes = self.transitions, self.transitions + block.lanes, 0
        if before >> 16 != self.transitions >> 16:
            self.pause()

    def _reserve(self, more: int) -> None:
        self.states.reserve(more)
        if not self.streams and self.found_count + more > len(self.found):
            larger = np.empty((2 * self.found_count + more, 2 + self.amounts), np.int64)
            larger[: self.found_count] = self.found_array[: self.found_count]
            self.found = self.found_array = larger

    def _label(self, block: Block, work: Integers) -> None:
        """Work out each lane's node, context and key."""
        node, context, key = self.slots[NODE], self.slots[CONTEXT], self.slots[ORIGIN]
        for lane in range(block.lanes):
            left, edge = block.left[lane], block.edge[lane]
            head, own = self.head[edge], self.left[left, CONTEXT]
            work[node, lane], work[context, lane] = head, own
            work[key, lane] = (own * self.nodes + head) & MASK
        for at in range(self.stores, self.stores + self.registers):
            block.mix(work, key, block.code[at, X], block.code[at, A])

    def _keep(self, block: Block, states: States, work: Integers, slots: Integers) -> None:
        """Give each open lane the number of its state, in place of its key."""
        to = slots[ORIGIN]
        for lane in range(block.lanes):
            if block.verdict[lane]:
                self.fault, work[to, lane] = max(self.fault, block.verdict[lane] - 1), NONE
            else:
                work[to, lane] = states.intern(work, slots, lane)
        if self.streams:
            self._improve(block, work, states.rows)
        for lane in range(0 if self.streams else block.lanes):
            if work[to, lane] != NONE:
                self._record(work[to, lane], lane)

    def _improve(self, block: Block, work: Integers, rows: Integers) -> None:
        """With no branch on the values, as no processor could foresee it."""
        found, amount = self.slots[ORIGIN], block.code[self.stop - 1, X] if self.amounts else 0
        for lane in range(block.lanes):
            if work[found, lane] == NONE:
                continue
            state, left, right, edge = (
                work[found, lane],
                block.left[lane],
                block.right[lane],
                block.edge[lane],
            )
            value = self.left[left, VALUE] + self.right[right, VALUE] + self.value[edge]
            value += work[amount, lane] if self.amounts else 0
            if not -MAGNITUDE < value < MAGNITUDE:
                value, self.is_too_large = 0, True
            best, origin = rows[state, VALUE], rows[state, ORIGIN]
            rows[state, ORIGIN] = origin + (self._origin(lane) - origin) * (value > best)
            rows[state, VALUE] = max(value, best)

    def _record(self, state: int, lane: int) -> None:
        row, self.found_count = self.found_count, self.found_count + 1
        self.found[row, 0], self.found[row, 1] = state, self._origin(lane)
        for amount in range(self.amounts):
            slot = self.block.code[self.stores + self.registers + amount, X]
            self.found[row, 2 + amount] = self.block.work[slot, lane]

    def _origin(self, lane: int) -> int:
        pair = self.block.left[lane] * len(self.right) + self.block.right[lane]
        origin: int = pair * self.edge_count + self.block.edge[lane] - self.first_edge
        return origin


def keep_undominated(
    rows: Integers, fixed: int, ranks: Integers, room: Integers, keep: Flags
) -> None:
    """The rows fall, column by column, and end in a value. `ranks` are those of the column before.

    A row is dominated by one that is equal in the first `fixed` columns, and no less in any other.
    Among rows that differ only in the last three, a Fenwick tree finds every such one. Else only
    near rivals are compared, which can only keep more. `room` has two rows of NONE.
    """
    group = first = count = 0
    last = rows.shape[1] - 1
    for row in range(len(rows)):
        column = 0
        while row and column < last and rows[row, column] == rows[row - 1, column]:
            column += 1
        group = row if column < max(last - 2, fixed) else group
        first = count if column < fixed else first
        keep[row] = _enter(rows, row, group, ranks[row], room)
        if keep[row] and last - 2 > fixed:
            keep[row] = not _has_near_rival(
                rows, row, fixed, room, max(first, count - RIVALS), count
            )
            room[1, count] = row
            count += keep[row]


def _enter(rows: Integers, row: int, group: int, rank: int, room: Integers) -> bool:
    """The tree holds the best row of each span of ranks. Rows before the group count as none."""
    last, at = rows.shape[1] - 1, rank + 1
    while at:
        if room[0, at] >= group and rows[room[0, at], last] >= rows[row, last]:
            return False
        at &= at - 1
    at = rank + 1
    while at < room.shape[1] and (room[0, at] < group or rows[room[0, at], last] < rows[row, last]):
        room[0, at] = row
        at += at & -at
    return True


def _has_near_rival(
    rows: Integers, row: int, fixed: int, room: Integers, first: int, stop: int
) -> bool:
    for place in range(stop - 1, first - 1, -1):
        column = fixed
        while column < rows.shape[1] and rows[room[1, place], column] >= rows[row, column]:
            column += 1
        if column == rows.shape[1]:
            return True
    return False
