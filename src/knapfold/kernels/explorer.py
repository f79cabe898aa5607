"""Takes the edges of a circuit layer by layer, with a step program run beside them.

The states of the layers that still wait for a reader lie on a stack. A subtree starts from its
*contexts*: the distinct contents of the registers that it reads of the layer before. Those lie on
the stack too. On a graph, the circuit has guessed the marks that a context holds, so a context also
says which of the bag are chosen, and its states refine only the nodes that agree.

Unlike other kernels this one calls back into Python, and so holds the GIL and grows its own arrays.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels.interpreter import Block
from knapfold.kernels.opcodes import (
    AMOUNTS,
    CALL_COST,
    CONTEXT,
    FIRST,
    FREE,
    KEY,
    LANES,
    LEFT_AT,
    LOADED,
    NODE,
    ORIGIN,
    REGISTERS,
    STOP,
    STORES,
    VALUE,
    VERDICT,
    A,
    B,
    X,
    Z,
)
from knapfold.kernels.states import Dominance, Sorter, States, with_room

_WORK_A_PAUSE = 2**14
_FEW_CONTEXTS, _MOST_CONTEXTS = 32, 2**31
_FEW_STATES, _LONGEST_REST = 96, 15
_LONGEST_PAGE = 2**24
_WIDE_SPAN = 1_000_000_007
_PAGE, _OFFSET, _BYTES = range(3)


class History:
    """The transition behind each state's best value, in as few bytes as its layer needs."""

    def __init__(self, layers: int) -> None:
        self.pages: list[Any] = []
        self.page = np.empty(0, np.uint8)
        self.index = np.empty((layers, 3), np.int64)
        self.used = self.size = 0

    def write(
        self, layer: int, states: Integers, first: int, width: int, count: int, most: int
    ) -> None:
        size = 1
        while size < 8 and most >> (8 * size):
            size += 1
        if self.used + count * size > len(self.page):
            length = max(count * size, min(self.size + 4096, _LONGEST_PAGE))
            self.pages.append(np.empty(length, np.uint8))
            self.page, self.used = self.pages[-1], 0
        self.index[layer, _PAGE], self.index[layer, _OFFSET] = len(self.pages) - 1, self.used
        self.index[layer, _BYTES], page, at = size, self.page, self.used
        for state in range(count):
            origin = states[first + state * width + ORIGIN]
            for _ in range(size):
                page[at], origin, at = origin & 255, origin >> 8, at + 1
        self.used, self.size = at, self.size + count * size

    def read(self, layer: int, state: int) -> int:
        page = self.pages[self.index[layer, _PAGE]]
        origin, at = 0, self.index[layer, _OFFSET] + state * self.index[layer, _BYTES]
        for byte in range(self.index[layer, _BYTES] - 1, -1, -1):
            digit = int(page[at + byte])
            origin = origin << 8 | digit
        return origin


class Explorer:
    """`edges` has, by edge, its `head`, `right` tail, `level` and `value`.

    `by_left[left_start[v]:left_start[v + 1]]` are the edges whose left tail is `v`, in order of
    what they have `guessed`.

    Attributes:
        sizes: By finished layer, how many states it has. They are numbered in rising order of node
            and context.
        found: Unless it streams, each transition's state, left state, right state and edge, where
            states are numbered through all layers. Its amounts are in `amounts`.
    """

    def __init__(self, block: Block, layers: Any, edges: Any, host: Any) -> None:
        """`host` has the methods that it calls back."""
        self.block, self.host, self.streams, self.beam = block, host, edges.streams, edges.beam
        self.code, self.work = self.block.code, self.block.work
        self.layers, self.left, self.right, self.edge_start, self.known, self.compares = layers
        self.head, self.right_tail, self.level, self.value = edges[:4]
        self.by_left, self.left_start, self.guessed, self.chosen = edges[4:8]
        count = len(self.left)
        self.sizes, self.offset, self.numbered, self.opening = np.zeros((4, count), np.int64)
        self.contexts_at, self.contexts, self.found_stop = np.zeros((3, count), np.int64)
        self.states, self.sorter, self.history = States(), Sorter(), History(count)
        self.dominance = Dominance(self.sorter, host)
        self.stack = self.stack_array = np.zeros(REGISTERS, np.int64)
        self.found = self.found_array = np.empty(1, np.int64)
        self.amounts = self.amount_array = np.empty(1, np.int64)
        self.slots = np.arange(len(self.work) + REGISTERS)
        self.layer = self.transitions = self.work_before = self.next_pause = 0
        self.found_count = self.amount_count = self.comparing_from = self.rest = 0
        self.top, self.fault, self.is_too_large = REGISTERS, NONE, False

    def effort(self) -> int:
        """In transitions."""
        return self.transitions + CALL_COST * self.block.handles.made

    def advance(self) -> bool:
        """Through all layers. False if one has no state. After `pause` has raised, it can go on."""
        while self.layer < len(self.left):
            self.work_before = self.effort()
            self._expand(self.layer)
            if not self.states.count:
                return False
            self._keep(self.layer)
            self.layer += 1
        return True

    def trace_back(self, state: int, edges: Integers, wanted: Integers) -> None:
        """By layer, the edge of the best run to a state of the last one."""
        wanted[len(self.left) - 1] = state
        for layer in range(len(self.left) - 1, -1, -1):
            origin, right = self.history.read(layer, wanted[layer]), self.right[layer]
            count = self.edge_start[layer + 1] - self.edge_start[layer]
            edges[layer], pair = self.edge_start[layer] + origin % count, origin // count
            rights = 1 if right == NONE else self.sizes[right]
            wanted[self.left[layer]], wanted[right] = pair // rights, pair % rights

    # Setting up a layer

    def _width(self, layer: int) -> int:
        return REGISTERS + self.layers[layer, AMOUNTS] - self.layers[layer, STORES]  # type: ignore[no-any-return]

    def _expand(self, layer: int) -> None:
        self.block.begin(
            self.layers[layer, FIRST], self.layers[layer, STORES], self.layers[layer, STOP]
        )
        self._find_operands(layer, self.left[layer], self.right[layer])
        self._prepare(layer)
        first = 0
        while first < self.lefts:
            stop = self._end_of_row(first)
            self._extend(first, stop)
            first = stop
        self._flush()
        if self.block.handles.results:
            self.block.handles.results.clear()

    def _find_operands(self, layer: int, left: int, right: int) -> None:
        """With no right operand, the first row of the stack stands in for one."""
        self.opening[layer] = opening = layer if left == NONE else self.opening[left]
        self.context_width = REGISTERS + self.layers[opening, LOADED] - self.layers[opening, FIRST]
        if left == NONE:
            self._open(layer)
        self.left_at = self.contexts_at[layer] if left == NONE else self.offset[left]
        self.lefts = self.contexts[layer] if left == NONE else self.sizes[left]
        self.left_width = self.context_width if left == NONE else self._width(left)
        self.right_at = 0 if right == NONE else self.offset[right]
        self.rights = 1 if right == NONE else self.sizes[right]
        self.right_width = 0 if right == NONE else self._width(right)

    def _prepare(self, layer: int) -> None:
        self.first_edge, self.compared = self.edge_start[layer], self.compares[layer]
        self.edge_count = self.edge_start[layer + 1] - self.first_edge
        self.nodes = (
            1 + self.head[self.first_edge + self.edge_count - 1] - self.head[self.first_edge]
        )
        span = float(self.nodes * self.contexts[self.opening[layer]])
        for column in range(REGISTERS, self._width(layer)):
            store = self.layers[layer, STORES] + column - REGISTERS
            self.slots[column], span = self.code[store, X], min(span * self.code[store, A], 1e30)
        self.states.clear(self._width(layer), self.lefts + min(2 * self.lefts, LANES) + 8, span)

    def _reserve_stack(self, used: int, more: int) -> None:
        self.top = used + more
        if self.top > len(self.stack):
            self.stack = self.stack_array = with_room(self.stack_array, used, self.top)

    # Contexts

    def _open(self, layer: int) -> None:
        """A context has the chosen slots of its bag as its origin. A state of the layer before has
        its context's number there."""
        states, width = self.states, self.context_width
        before = self.sizes[layer - 1] if layer else 1
        at = self.offset[layer - 1] + before * self._width(layer - 1) if layer else REGISTERS
        states.clear(width, min(before, LANES) + 8, 1e30)
        first = 0
        while first < before:
            self._number_contexts(layer, first, min(before - first, LANES))
            first += LANES
        self._reserve_stack(at, states.count * width)
        self.contexts_at[layer], self.contexts[layer] = at, states.count
        for number in range(states.count):
            row = at + number * width
            for column in range(width):
                self.stack[row + column] = states.cells[number * width + column]
            self.stack[row + VALUE], self.stack[row + ORIGIN] = 0, self.stack[row + CONTEXT]
            self.stack[row + NODE], self.stack[row + CONTEXT] = NONE, number
        if self.known[layer] and states.count > _FEW_CONTEXTS:
            self.host.rule_out(layer, self.stack_array[at : self.top].reshape(-1, width))

    def _number_contexts(self, layer: int, first: int, count: int) -> None:
        width = self._width(layer - 1) if layer else 0
        at = self.offset[layer - 1] + first * width if layer else 0
        for lane in range(count):
            row, self.work[VERDICT, lane] = at + lane * width, 0
            chosen = self._chosen(layer - 1, row) & self.known[layer] if self.known[layer] else 0
            self.work[NODE, lane], self.work[CONTEXT, lane], self.work[KEY, lane] = 0, chosen, 0
        self.block.lanes = count
        self.block.mix(CONTEXT, 0, _WIDE_SPAN)
        for column in range(self.context_width - REGISTERS):
            source, slot = self.code[self.layers[layer, FIRST] + column, B], FREE + column
            for lane in range(count):
                self.work[slot, lane] = self.stack[at + lane * width + source]
            self.slots[REGISTERS + column] = slot
            self.block.mix(slot, 0, _WIDE_SPAN)
        self.block.lanes = 0
        self.states.reserve(count)
        self.states.take(self.work, self.slots, count)
        for lane in range(count):
            self.stack[at + lane * width + ORIGIN] = self.work[KEY, lane]

    def _chosen(self, layer: int, row: int) -> int:
        """The slots that a state's context or its node takes to be chosen."""
        return self._assumed(layer, row) | self.chosen[self.stack[row + NODE]]  # type: ignore[no-any-return]

    def _assumed(self, layer: int, row: int) -> int:
        opening = self.opening[layer]
        width = REGISTERS + self.layers[opening, LOADED] - self.layers[opening, FIRST]
        return self.stack[self.contexts_at[opening] + self.stack[row + CONTEXT] * width + ORIGIN]  # type: ignore[no-any-return]

    # Transitions

    def _end_of_row(self, first: int) -> int:
        """Of the states that are like this one. They are in order of node."""
        is_by_node = not self.compared and not self.right_width
        if is_by_node and self.left[self.layer] != NONE and self._are_alike(first, self.lefts - 1):
            return self.lefts  # type: ignore[no-any-return]
        stop = first + 1
        while stop < self.lefts and self._are_alike(first, stop):
            stop += 1
        return stop

    def _are_alike(self, state: int, other: int) -> bool:
        """Whether two states take the same edges, with the same partners."""
        one, two = self.left_at + state * self.left_width, self.left_at + other * self.left_width
        if self.stack[one + NODE] != self.stack[two + NODE]:
            return False
        if self.compared and self.stack[one + CONTEXT] != self.stack[two + CONTEXT]:
            return False
        return not self.right_width or self.stack[one + ORIGIN] == self.stack[two + ORIGIN]

    def _extend(self, first: int, stop: int) -> None:
        """A row of states takes one edge after another, so that its lanes go the same way."""
        row = self.left_at + first * self.left_width
        node = self.stack[row + NODE]
        marks = self._assumed(self.layer, row) & self.compared if self.compared else 0
        if node == NONE:
            for edge in range(self.first_edge, self.first_edge + self.edge_count):
                if not self.compared or self.guessed[edge] == marks:
                    self._add(first, stop, edge, 0)
        elif node >= 0:  # Else it is a context that was ruled out.
            begin, end = self.left_start[node], self.left_start[node + 1]
            if self.compared:
                begin = self._first_guessing(marks, begin, end)
                end = self._first_guessing(marks + 1, begin, end)
            for place in range(begin, end):
                self._pair(first, stop, self.by_left[place], self.stack[row + ORIGIN])

    def _first_guessing(self, marks: int, first: int, stop: int) -> int:
        """The first of these places whose edge has guessed no less."""
        while first < stop:
            middle = (first + stop) >> 1
            if self.guessed[self.by_left[middle]] < marks:
                first = middle + 1
            else:
                stop = middle
        return first

    def _pair(self, first: int, stop: int, edge: int, context: int) -> None:
        node = int(self.right_tail[edge])
        if node == NONE:
            self._add(first, stop, edge, 0)
        else:
            key = node * _MOST_CONTEXTS + context
            partner = self._first_partner(key)
            while partner < self.rights and self._right_key(partner) == key:
                self._add(first, stop, edge, partner)
                partner += 1

    def _first_partner(self, key: int) -> int:
        first, stop = 0, self.rights
        while first < stop:
            middle = (first + stop) >> 1
            if self._right_key(middle) < key:
                first = middle + 1
            else:
                stop = middle
        return first

    def _right_key(self, state: int) -> int:
        row = self.right_at + state * self.right_width
        return self.stack[row + NODE] * _MOST_CONTEXTS + self.stack[row + CONTEXT]  # type: ignore[no-any-return]

    def _add(self, first: int, stop: int, edge: int, partner: int) -> None:
        block, right = self.block, self.right_at + partner * self.right_width
        gain = self.stack[right + VALUE] + self.value[edge] if self.streams else 0
        stride, width = self.rights * self.edge_count, self.left_width
        origin = partner * self.edge_count + edge - self.first_edge
        while first < stop:
            count = min(stop - first, LANES - block.lanes)
            block.add(count, self.head[edge], self.level[edge], right)
            block.number(ORIGIN, count, origin + first * stride, stride)
            block.number(LEFT_AT, count, self.left_at + first * width, width)
            block.take_over(self.stack, count, gain)
            first += count
            if block.lanes == LANES:
                self._flush()

    def _flush(self) -> None:
        block, layer = self.block, self.layer
        if block.lanes:
            block.run(self.stack)
            block.label(self.nodes)
            for store in range(self.layers[layer, STORES], self.layers[layer, AMOUNTS]):
                if not block.mix(self.code[store, X], self.code[store, Z], self.code[store, A]):
                    self.states.is_exact = False
            self._take(block, layer)
        self.transitions, block.lanes = self.transitions + block.lanes, 0
        if self.effort() >= self.next_pause or self.fault != NONE or self.is_too_large:
            self.next_pause = self.effort() + _WORK_A_PAUSE
            self.host.pause()

    def _take(self, block: Block, layer: int) -> None:
        store = self.layers[layer, AMOUNTS]
        self.fault = max(self.fault, block.worst_verdict() - 1)
        if self.streams:
            amount = self.code[store, X] if store < self.layers[layer, STOP] else VERDICT
            self.is_too_large = not block.add_to_values(amount) or self.is_too_large
        self.states.reserve(block.lanes)
        self.states.take(self.work, self.slots, block.lanes)
        if not self.streams:
            self._record(block.lanes, self.left[layer], self.right[layer])

    def _record(self, count: int, left: int, right: int) -> None:
        first, stop = self.layers[self.layer, AMOUNTS], self.layers[self.layer, STOP]
        if (size := 4 * (self.found_count + count)) > len(self.found):
            self.found = self.found_array = with_room(self.found_array, 4 * self.found_count, size)
        if (size := self.amount_count + count * (stop - first)) > len(self.amounts):
            self.amounts = self.amount_array = with_room(self.amount_array, self.amount_count, size)
        for lane in range(count):
            if not self.work[VERDICT, lane]:
                self._record_lane(lane, left, right)
                for store in range(first, stop):
                    self.amounts[self.amount_count] = self.work[self.code[store, X], lane]
                    self.amount_count += 1

    def _record_lane(self, lane: int, left: int, right: int) -> None:
        row, origin = 4 * self.found_count, self.work[ORIGIN, lane]
        pair, self.found_count = origin // self.edge_count, self.found_count + 1
        self.found[row] = self.work[KEY, lane]
        self.found[row + 1] = NONE if left == NONE else self.numbered[left] + pair // self.rights
        self.found[row + 2] = NONE if right == NONE else self.numbered[right] + pair % self.rights
        self.found[row + 3] = self.first_edge + origin % self.edge_count

    # Finishing a layer

    def _keep(self, layer: int) -> None:
        """Its states take the place of its operands on the stack."""
        states, sorter, width = self.states, self.sorter, self.states.width
        self._choose(layer)
        at = self.left_at + (self.lefts * self.left_width if self.left[layer] == NONE else 0)
        self._reserve_stack(at, sorter.count * width)
        for place in range(sorter.count):
            row = sorter.row(place) * width
            for column in range(width):
                self.stack[at + place * width + column] = states.cells[row + column]
            states.cells[row + ORIGIN] = place
        self.offset[layer], self.sizes[layer] = at, sorter.count
        self.numbered[layer] = self.numbered[layer - 1] + self.sizes[layer - 1] if layer else 0
        if self.streams:
            most = self.lefts * self.rights * self.edge_count
            self.history.write(layer, self.stack, at, width, sorter.count, most)
        self.found_stop[layer] = self.found_count
        for row in range(self.found_stop[layer - 1] if layer else 0, self.found_count):
            place = states.cells[self.found[4 * row] * width + ORIGIN]
            self.found[4 * row] = self.numbered[layer] + place

    def _choose(self, layer: int) -> None:
        """Leave the states to keep in the sorter. Where none is dominated, it looks more seldom.

        It always looks after a join, as the next join would multiply what is left.
        """
        states, sorter, stores = self.states, self.sorter, self.layers[layer, STORES]
        has_wish = states.width > REGISTERS and self.code[self.layers[layer, AMOUNTS] - 1, B] != 0
        is_few = states.count <= _FEW_STATES
        is_due = is_few or layer >= self.comparing_from or self.right[layer] != NONE
        if has_wish and states.count > 1 and is_due:
            self.dominance.keep(states, self.code, stores)
            has_paid = 8 * sorter.count < 7 * states.count or is_few
            self.rest = 0 if has_paid else min(2 * self.rest + 1, _LONGEST_REST)
            self.comparing_from = layer + 1 + self.rest
        else:
            sorter.start_by_key(states)
            self._group(layer)
        if 0 < self.beam < sorter.count:
            sorter.add(states.cells, states.width, VALUE, -1)
            sorter.sort()
            sorter.count = self.beam
            self._group(layer)

    def _group(self, layer: int) -> None:
        if self.contexts[self.opening[layer]] > 1:
            self.sorter.add(self.states.cells, self.states.width, CONTEXT, 1)
        if self.nodes > 1:
            self.sorter.add(self.states.cells, self.states.width, NODE, 1)
        self.sorter.sort()
