"""The states of one layer of a step program: numbering them, sorting them, and dominance.

A state is a row: its best value and the transition behind that, then the node of the circuit that
it refines, its context, and its registers. Rows lie end to end. Unlike most kernels, these grow
their own arrays.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import FAR, NONE, Integers
from knapfold.kernels.opcodes import KEY, NODE, ORIGIN, REGISTERS, VALUE, VERDICT, B, Y

_MASK = 0x7FFFFFFF
_LONGEST_DIGIT, _FEW_ROWS = 11, 24
_RIVALS, _FEW_STATES = 16, 96
"""How many of the latest undominated states a new one is compared with, unless there are few."""
_SAMPLE = 48
_CACHED_STATES, _LONGEST_REST = 1024, 64
"""The processor's cache holds so many states in any order. After a crowd, so many layers hash."""


def with_room(array: Any, used: int, size: int) -> Any:
    """A larger array that starts alike."""
    larger = np.empty(2 * size, array.dtype)
    larger[:used] = array[:used]
    return larger


def _bit_length(number: int) -> int:
    bits = 0
    while number >> bits:
        bits += 1
    return bits


class States:
    """Distinct states, found by their keys. There are about `span` of those.

    Where the table has room for every key, a key is its own place: near states then lie together.
    Keys often lie closer than their span says, so a large table tries that too, until they crowd.
    Its entries have a key in the upper half, and a state's number in the lower.
    """

    def __init__(self) -> None:
        self.cells = self.array = np.empty(1, np.int64)
        self.keys = self.key_array = np.empty(1, np.int32)
        self.table = np.empty(1, np.int64)
        self.width, self.count, self.rest, self.longest_rest = REGISTERS, 0, 0, 1

    def clear(self, width: int, expected: int, span: float) -> None:
        self.width, self.count, self.span = width, 0, span
        self.is_exact = span <= _MASK
        """Whether states with one key are the same."""
        self.rest, self.detours = max(self.rest - 1, 0), 0
        self._make_room(expected)

    def reserve(self, more: int) -> None:
        if self.count + more > self.capacity:
            self._make_room(2 * (self.count + more))

    def _make_room(self, capacity: int) -> None:
        self.capacity, self.has_all = capacity, self.is_exact and self.span <= 8 * capacity
        self.is_dense = self.has_all or (capacity > _CACHED_STATES and not self.rest)
        places = max(int(self.span), capacity + capacity // 4) if self.has_all else 2 * capacity
        self.bits = _bit_length(places)
        self.mask = (1 << self.bits) - 1
        if capacity * self.width > len(self.cells):
            used, size = self.count * self.width, capacity * self.width
            self.cells = self.array = with_room(self.array, used, size)
        if capacity > len(self.keys):
            self.keys = self.key_array = with_room(self.key_array, self.count, capacity)
        if self.mask >= len(self.table):
            self.table = np.empty(self.mask + 1, np.int64)
        self._fill_table(self.table)

    def _fill_table(self, table: Any) -> None:
        for place in range(self.mask + 1):
            table[place] = NONE
        for state in range(self.count):
            place = self._home(key := int(self.keys[state]))
            while table[place] != NONE:
                place = (place + 1) & self.mask
            table[place] = key << 32 | state

    def _home(self, key: int) -> int:
        return key & self.mask if self.is_dense else (key * 1327217885 & _MASK) >> (31 - self.bits)

    def take(self, work: Integers, slots: Integers, lanes: int) -> None:
        """Keep the best of the open lanes, and put their states' numbers in place of their keys.

        Each column has a slot.
        """
        if self.has_all and self.is_exact:  # A register may have left its span since.
            self._take_in_place(work, slots, lanes)
            return
        self._take_by_search(work, slots, lanes)
        self.detours = max(self.detours - lanes, 0)
        if self.is_dense and self.detours > _CACHED_STATES:
            self.rest = self.longest_rest = min(2 * self.longest_rest, _LONGEST_REST)
            self.has_all = self.is_dense = False
            self._fill_table(self.table)

    def _take_in_place(self, work: Integers, slots: Integers, lanes: int) -> None:
        cells, table = self.cells, self.table
        for lane in range(lanes):
            if not work[VERDICT, lane]:
                self._take_at(table, work[KEY, lane] & self.mask, cells, work, slots, lane)

    def _take_by_search(self, work: Integers, slots: Integers, lanes: int) -> None:
        cells, table, seen = self.cells, self.table, 0
        for lane in range(0 if self.is_dense else lanes):
            seen |= table[self._home(work[KEY, lane])]  # Many such reads are under way at once.
        self.seen = seen
        for lane in range(lanes):
            if not work[VERDICT, lane]:
                self._take_at(
                    table, self._place(table, work, slots, lane), cells, work, slots, lane
                )

    def _take_at(
        self, table: Integers, at: int, cells: Integers, work: Integers, slots: Integers, lane: int
    ) -> None:
        if (entry := table[at]) == NONE:
            table[at] = entry = work[KEY, lane] << 32 | self.count
            self._append(cells, work, slots, lane)
        else:
            self._improve(cells, (entry & _MASK) * self.width, work, lane)
        work[KEY, lane] = entry & _MASK

    def _place(self, table: Integers, work: Integers, slots: Integers, lane: int) -> int:
        """Of a lane's state, or else the free one at which it belongs."""
        place = self._home(key := work[KEY, lane])
        while (entry := table[place]) != NONE:
            is_alike = entry >> 32 == key
            if is_alike and (self.is_exact or self._holds(entry & _MASK, work, slots, lane)):
                break
            place, self.detours = (place + 1) & self.mask, self.detours + 1
        return place

    def _append(self, cells: Integers, work: Integers, slots: Integers, lane: int) -> None:
        row, self.keys[self.count] = self.count * self.width, work[KEY, lane]
        for column in range(REGISTERS):
            cells[row + column] = work[column, lane]
        for column in range(REGISTERS, self.width):
            slot = slots[column]
            cells[row + column] = work[slot, lane]
        self.count += 1

    def _improve(self, cells: Integers, row: int, work: Integers, lane: int) -> None:
        """It has no branch, as no processor could foresee one."""
        value, best, origin = work[VALUE, lane], cells[row + VALUE], cells[row + ORIGIN]
        cells[row + ORIGIN] = origin + (work[ORIGIN, lane] - origin) * (value > best)
        cells[row + VALUE] = max(value, best)

    def _holds(self, state: int, work: Integers, slots: Integers, lane: int) -> bool:
        differences, row = 0, state * self.width
        for column in range(NODE, self.width):
            slot = slots[column]
            differences |= self.cells[row + column] ^ work[slot, lane]
        return not differences


class Sorter:
    """Orders rows by radix, and stably. Columns that fit one number are sorted as one.

    Attributes:
        order: The first `count` of `order[side]` are the rows. The other side is spare.
    """

    def __init__(self) -> None:
        self.order, self.keys = np.empty((2, 2, 1), np.int64)
        self.tally = np.empty((1 << _LONGEST_DIGIT) + 1, np.int64)
        self.count = self.bits = self.side = 0

    def start(self, count: int) -> None:
        if count > self.order.shape[1]:
            self.order, self.keys = np.empty((2, 2, 2 * count), np.int64)
        self.count, self.side = count, 0
        for k in range(count):
            self.order[0, k] = k

    def start_by_key(self, states: States) -> None:
        """Where keys are their own places, the next layer then goes through memory in order."""
        self.start(states.count + 1)
        order, table, count = self.order, states.table, 0
        for place in range(states.mask + 1 if states.is_dense else 0):
            order[0, count] = table[place] & _MASK
            count += table[place] != NONE
        self.count = states.count

    def row(self, place: int) -> int:
        return self.order[self.side, place]  # type: ignore[no-any-return]

    def move(self, place: int, to: int) -> None:
        self.order[self.side, to] = self.order[self.side, place]

    def add(self, cells: Integers, width: int, column: int, sign: int) -> None:
        """A column that outranks those before it, rising where the sign is 1."""
        low, high = FAR, -FAR
        for k in range(self.count):
            cell = sign * cells[self.row(k) * width + column]
            low, high = min(low, cell), max(high, cell)
        if high <= low:
            return
        if self.bits + (bits := _bit_length(high - low)) > 63:
            self.sort()
        for k in range(self.count):
            digits = (sign * cells[self.row(k) * width + column] - low) << self.bits
            self.keys[self.side, k] = digits | (self.keys[self.side, k] if self.bits else 0)
        self.bits += bits

    def sort(self) -> None:
        if self.bits and self.count <= _FEW_ROWS:
            self._insert(self.side)
        elif self.bits:
            passes = 1 + (self.bits - 1) // min(_bit_length(self.count), _LONGEST_DIGIT)
            digit = 1 + (self.bits - 1) // passes
            for each in range(passes):
                self._distribute(each * digit, (1 << digit) - 1, self.keys, self.order, self.tally)
        self.bits = 0

    def _insert(self, side: int) -> None:
        for k in range(1, self.count):
            key, row, at = self.keys[side, k], self.order[side, k], k
            while at and self.keys[side, at - 1] > key:
                self.keys[side, at] = self.keys[side, at - 1]
                self.move(at - 1, at)
                at -= 1
            self.keys[side, at], self.order[side, at] = key, row

    def _distribute(
        self, shift: int, mask: int, keys: Integers, order: Integers, tally: Integers
    ) -> None:
        side, count, self.side = self.side, self.count, 1 - self.side
        for digit in range(mask + 2):
            tally[digit] = 0
        for k in range(count):
            digit = keys[side, k] >> shift & mask
            tally[digit + 1] += 1
        for digit in range(mask):
            tally[digit + 1] += tally[digit]
        for k in range(count):
            digit = keys[side, k] >> shift & mask
            to = tally[digit]
            keys[1 - side, to], order[1 - side, to], tally[digit] = (
                keys[side, k],
                order[side, k],
                to + 1,
            )


class Dominance:
    """Finds the states that no other one dominates.

    Attributes:
        keys: For each state its fixed columns, its registers with a wish, and its value, turned
            so that more is never worse. The two registers with the most values come last.
    """

    def __init__(self, sorter: Sorter, host: Any) -> None:
        """`host.rank` orders the numbers behind some handles."""
        self.sorter, self.host = sorter, host
        self.keys = self.key_array = np.empty(1, np.int64)
        self.ranks, self.tree, self.setters = np.empty((3, 1), np.int64)
        self.width = self.fixed = self.spans = self.group = 0

    def keep(self, states: States, code: Integers, stores: int) -> None:
        """Leave only those in the sorter, by rising node and context.

        The stores of the registers say which way is never worse.
        """
        self.width, self.fixed = states.width - 1, states.width - 2
        while self.fixed > 2 and code[stores + self.fixed - 3, B]:
            self.fixed -= 1
        self._make_room(states.count)
        self._fill(states, code, stores)
        if self.width - self.fixed > 3 and states.count > _FEW_STATES:
            self._put_varied_last(states.count)
        self._rank(states.count)
        self.sorter.start(states.count)
        for column in range(self.width - 2, -1, -1):
            self.sorter.add(self.keys, self.width, column, -1)
        self.sorter.sort()
        self._sweep(self.sorter, _RIVALS if states.count > _FEW_STATES else _FEW_STATES)

    def _make_room(self, count: int) -> None:
        if count * self.width > len(self.keys):
            self.keys = self.key_array = np.empty(2 * count * self.width, np.int64)
        if 4 * count + 2 > len(self.tree):
            self.ranks, self.tree, self.setters = np.empty((3, 8 * count + 2), np.int64)

    def _fill(self, states: States, code: Integers, stores: int) -> None:
        for column in range(self.width):
            is_last, store = column + 1 == self.width, stores + column - 2
            source = VALUE if is_last else NODE + column
            sign = 1 if is_last else -1 if column < self.fixed else code[store, B]
            for state in range(states.count):
                cell = states.cells[state * states.width + source]
                self.keys[state * self.width + column] = sign * cell
            if self.fixed <= column and not is_last and code[store, Y]:
                keys = self.key_array[column : states.count * self.width : self.width]
                keys[:] = sign * self.host.rank(sign * keys)

    def _put_varied_last(self, count: int) -> None:
        for last in range(self.width - 2, self.width - 4, -1):
            best = most = 0
            for column in range(self.fixed, last + 1):
                if (variety := self._variety(column, count)) >= most:
                    best, most = column, variety
            for state in range(count if best != last else 0):
                one, other = state * self.width + best, state * self.width + last
                self.keys[one], self.keys[other] = self.keys[other], self.keys[one]

    def _variety(self, column: int, count: int) -> int:
        """How many pairs of a sample differ."""
        stride, pairs = count // _SAMPLE * self.width, 0
        for one in range(_SAMPLE):
            for other in range(one):
                pairs += self.keys[one * stride + column] != self.keys[other * stride + column]
        return pairs

    def _rank(self, count: int) -> None:
        """Of the last register from the highest down, if another one has a wish too."""
        column, low, high = self.width - 2, FAR, -FAR
        for state in range(count):
            key = self.keys[state * self.width + column] if self.fixed < column else 0
            self.ranks[state], low, high = key, min(low, key), max(high, key)
        if high - low < 4 * count:
            self.spans = high - low + 2
            for state in range(count):
                self.ranks[state] = high - self.ranks[state]
        else:
            self._rank_by_sorting(count, high)

    def _rank_by_sorting(self, count: int, high: int) -> None:
        self.sorter.start(count)
        self.sorter.add(self.ranks, 1, 0, -1)
        self.sorter.sort()
        self.spans = 2
        for place in range(count):
            state = self.sorter.row(place)
            self.spans += self.ranks[state] < high
            self.ranks[state], high = self.spans - 2, self.ranks[state]

    def _sweep(self, sorter: Sorter, reach: int) -> None:
        """A state is dominated by one that is equal in the fixed columns, and no less in any other.

        Among states that differ only in the last three, a Fenwick tree finds every such one. Else
        only near rivals are compared, which can only keep more.
        """
        kept = first = before = 0
        exact, has_more = max(self.width - 3, self.fixed), self.width - 3 > self.fixed
        for at in range(self.spans):
            self.setters[at] = NONE
        for place in range(sorter.count):
            state = sorter.row(place)
            column, before = self._first_difference(state, before) if place else 0, state
            self.group = place if column < exact else self.group
            first = kept if column < self.fixed else first
            if self._enter(state) and not (
                has_more and self._has_rival(state, max(first, kept - reach), kept)
            ):
                sorter.move(place, kept)
                kept += 1
        sorter.count = kept

    def _first_difference(self, state: int, other: int) -> int:
        column = 0
        while column < self.width and (
            self.keys[state * self.width + column] == self.keys[other * self.width + column]
        ):
            column += 1
        return column

    def _enter(self, state: int) -> bool:
        """The tree has the best value of each span of ranks, and `setters` whose group it is."""
        value, at = self.keys[(state + 1) * self.width - 1], self.ranks[state] + 1
        while at:
            if self.setters[at] == self.group and self.tree[at] >= value:
                return False
            at &= at - 1
        at = self.ranks[state] + 1
        while at < self.spans and (self.setters[at] != self.group or self.tree[at] < value):
            self.setters[at], self.tree[at] = self.group, value
            at += at & -at
        return True

    def _has_rival(self, state: int, first: int, stop: int) -> bool:
        for place in range(stop - 1, first - 1, -1):
            rival, own, column = self.sorter.row(place) * self.width, state * self.width, self.fixed
            while column < self.width and self.keys[rival + column] >= self.keys[own + column]:
                column += 1
            if column == self.width:
                return True
        return False
