"""Follows the marks, pieces and served vertices of each bag along a frame of a graph's forest.

Each vertex has a *slot*, a bit that no other vertex of a bag with it has. So a set of a bag's
vertices is an integer, and means the same from layer to layer. A subtree guesses the mark of an
ancestor when it first needs it, and a join takes only states whose guesses agree.

A state is a row: the node of the frame that it refines, its outcome so far, the chosen vertices,
the served ones among the others, and how many pieces hold two or more of the bag, followed by
those. The rows of layers that wait for their reader form a stack. Like the interpreter, this
kernel calls back into Python and grows its own arrays.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from knapfold.arrays import NONE, Flags, Indices, Integers

NODE, OUTCOME, CHOSEN, SERVED, COUNT, PIECES = 0, 1, 2, 3, 4, 5
TOUCHING, UNSERVED, PIECE = 1, 2, 4
"""An outcome is the sum of these: two flags, and the finished pieces."""
HEAD, LEFT, RIGHT, SOURCE = 0, 1, 2, 3
"""Of a transition. The source is twice the frame's edge, plus 1 if it finishes a piece."""
ONE = 1


def survey(
    preorder: Integers,
    parents: Integers,
    slots: Integers,
    bags: Integers,
    links: Integers,
    may_have: Flags,
    near: Integers,
    may: Integers,
) -> None:
    """By vertex, among it and its bag: each slot's neighbours, and which may have each mark."""
    for turn in range(len(preorder)):
        vertex = preorder[turn]
        parent, own, bag = parents[vertex], slots[vertex], bags[vertex]
        for place in range(near.shape[1]):
            if ONE << place == own:
                near[vertex, place] = links[vertex]
            elif bag >> place & 1:
                near[vertex, place] = near[parent, place] & bag | own * (links[vertex] >> place & 1)
        for side in range(2):
            may[vertex, side] = may[parent, side] & bag | (own if may_have[vertex, side] else 0)


def _mixed(mixed: int, cell: int) -> int:
    """A hash of 31 bits, of which the highest are the best."""
    mixed = ((mixed ^ mixed >> 15) + (cell & 0x7FFFFFFF) + (cell >> 31) * 8191) & 0x7FFFFFFF
    return mixed * 1327217885 & 0x7FFFFFFF


def _bits_for(count: int) -> int:
    """Of a hash table that stays at most half full."""
    bits = 2
    while ONE << bits < 2 * count:
        bits += 1
    return bits


class Refiner:
    """`outcomes` says what to follow, and which outcomes may yet be accepted.

    `pause` is called after each `period` of transitions and before a vast join, and may raise.

    Attributes:
        found: The transitions, of which there are `edges`. Their nodes count through all layers.
        first_node: By layer, as are `known`, the slots in its states, and `done`, the transitions
            up to its end.
        guesses: By node, the chosen ones among its layer's known slots.
        coming: The pairs of the join that is about to be made.
    """

    def __init__(
        self,
        frame: Any,
        forest: Any,
        near: Integers,
        may: Integers,
        outcomes: Any,
        pause: Callable[[Refiner], None],
        period: int,
    ) -> None:
        self.layer_start, self.edge_start = frame.layer_start, frame.edge_start
        self.layer_left, self.layer_right = frame.layer_left, frame.layer_right
        self.left, self.right = frame.left, frame.right
        self.current, self.level = frame.current, frame.level
        self.slots, self.bags, self.near, self.may = forest.slots, forest.bags, near, may
        self.flags, self.cut, self.viable = outcomes.flags, outcomes.cut, outcomes.viable
        self.is_counted = outcomes.counter is not None
        self.has_pieces = self.is_counted or self.cut > 0
        self.pause, self.period, self.due = pause, period, period

        # The last place by layer, and the first row, stand for a missing operand.
        by_layer = np.zeros((5, len(frame.layer_left) + 1), np.int64)
        self.first_row, self.states, self.first_node, self.known, self.done = by_layer
        self.states[NONE], self.first_node[NONE] = 1, NONE
        self.rows = np.zeros((256, PIECES + near.shape[1] * self.has_pieces), np.int64)
        self.rows[0, NODE] = NONE
        self.found = np.empty((int(min(2 * forest.cost, 2**22)) + 16, 4), np.int32)
        self.guesses = np.empty(256, np.int64)
        self.table = np.empty(256, np.int32)
        self.groups = np.empty(256, np.int32)
        self.group = np.empty((256, 2), np.int32)
        self.linked, self.links, self.fresh, self.fresh_links = np.zeros((4, 64), np.int64)
        self.layer = self.nodes = self.edges = self.coming = 0
        self.top = 1

    def run(self, closes: Flags) -> bool:
        """`closes` tells the last layer of each vertex. False if some layer has no state."""
        for layer in range(len(self.layer_left)):
            self.layer = layer
            left, right = self.layer_left[layer], self.layer_right[layer]
            self._enter(left, right, closes[layer])
            self._group(right)
            for node in range(self.layer_start[layer], self.layer_start[layer + 1]):
                for edge in range(self.edge_start[node], self.edge_start[node + 1]):
                    self.node, self.edge = node, edge
                    self._extend(left, right)
            if not self._leave(left):
                return False
        return True

    def last_outcomes(self) -> Integers:
        """By state of the last layer, which is all that is left on the stack."""
        return np.asarray(self.rows)[1 : self.top, OUTCOME].copy()

    def _enter(self, left: int, right: int, closes: bool) -> None:
        """Work out the layer's bag, and which of its vertices and edges are new."""
        edge = self.edge_start[self.layer_start[self.layer]]
        vertex, one, other = self.current[edge], self.known[left], self.known[right]
        self.opened = self.slots[vertex] if self.level[edge] >= 0 else 0
        self.closed = self.slots[vertex] if closes else 0
        fresh = self.bags[vertex] & ~(one | other) if closes else 0
        self.shared, self.bag = one & other, one | other | self.opened | fresh
        self.may_leave, self.may_choose = self.may[vertex, 0], self.may[vertex, 1]
        self.link_count = self.fresh_count = 0
        for place in range(self.near.shape[1]):
            slot, links = ONE << place, self.near[vertex, place] & self.bag
            links &= ~((one if one & slot else 0) | (other if other & slot else 0))
            if links and slot & self.bag:
                self.linked[self.link_count], self.links[self.link_count] = slot, links
                self.link_count += 1
            if slot & fresh:
                self.fresh[self.fresh_count], self.fresh_links[self.fresh_count] = slot, links
                self.fresh_count += 1
        self.left_node = self.first_node[left] - self.first_row[left]
        self.right_node = self.first_node[right] - self.first_row[right]
        self.first = self.top
        self._clear_table(self.states[left] + self.states[right])

    def _leave(self, left: int) -> int:
        """Move the new states down the stack, over their operands. Gives their number."""
        count, layer = self.top - self.first, self.layer
        base = self.first if left == NONE else self.first_row[left]
        while self.nodes + count > len(self.guesses):
            self.guesses = _doubled(self.guesses)
        for row in range(count):
            self.guesses[self.nodes + row] = self.rows[self.first + row, CHOSEN]
            for column in range(PIECES + self.rows[self.first + row, COUNT]):
                self.rows[base + row, column] = self.rows[self.first + row, column]
        self.first_row[layer], self.states[layer], self.first_node[layer] = base, count, self.nodes
        self.known[layer], self.done[layer] = self.bag & ~self.closed, self.edges
        self.top, self.nodes = base + count, self.nodes + count
        return count

    # Joining

    def _group(self, right: int) -> None:
        """Chain the right states that agree. `group[row]` has the next, and how many are left."""
        self.group_bits = _bits_for(self.states[right])
        if ONE << self.group_bits > len(self.groups):
            self.groups = np.empty(ONE << self.group_bits, np.int32)
        if self.top > len(self.group):
            self.group = np.empty((2 * self.top, 2), np.int32)
        for place in range(ONE << self.group_bits):
            self.groups[place] = NONE
        for row in range(self.first_row[right], self.first_row[right] + self.states[right]):
            place = self._place_of_group(self.rows[row, NODE], row)
            following, self.groups[place] = self.groups[place], row
            self.group[row, 0] = following
            self.group[row, 1] = 1 if following == NONE else 1 + self.group[following, 1]

    def _place_of_group(self, node: int, row: int) -> int:
        """For the right states of this node that agree with the guesses of a row."""
        marks = self.rows[row, CHOSEN] & self.shared
        place = _mixed(_mixed(0, node), marks) >> (31 - self.group_bits)
        while self.groups[place] != NONE:
            other = self.groups[place]
            if self.rows[other, NODE] == node and self.rows[other, CHOSEN] & self.shared == marks:
                break
            place = (place + 1) & ((ONE << self.group_bits) - 1)
        return place

    def _extend(self, left: int, right: int) -> None:
        """Take one edge of the frame from each pair of states that refine its tails."""
        if self.states[left] * self.states[right] > 64 * self.period:
            self._announce(left)
        own = self.opened if self.level[self.edge] > 0 else 0
        for row in range(self.first_row[left], self.first_row[left] + self.states[left]):
            self.one, self.other = row, self._first_partner(row)
            while self.other != NONE:
                self._guess(0, self.rows[row, CHOSEN] | self.rows[self.other, CHOSEN] | own)
                self.other = self.group[self.other, 0]

    def _first_partner(self, row: int) -> int:
        if self.rows[row, NODE] != self.left[self.edge]:
            return NONE
        partner: int = self.groups[self._place_of_group(int(self.right[self.edge]), row)]
        return partner

    def _announce(self, left: int) -> None:
        """Count the pairs of a join that may be vast, before any of them is made."""
        for row in range(self.first_row[left], self.first_row[left] + self.states[left]):
            partner = self._first_partner(row)
            self.coming += 0 if partner == NONE else int(self.group[partner, 1])
        self.pause(self)
        self.coming = 0

    def _guess(self, index: int, chosen: int) -> None:
        """Give each fresh vertex from this one on each mark that it may have."""
        if index == self.fresh_count:
            self._take(chosen)
        else:
            slot = self.fresh[index]
            if slot & self.may_leave:
                self._guess(index + 1, chosen)
            touching = self.flags & TOUCHING if self.fresh_links[index] & chosen else 0
            if slot & self.may_choose and self.viable[touching]:
                self._guess(index + 1, chosen | slot)

    # One transition

    def _take(self, chosen: int) -> None:
        """Write the next state in the first free row, and keep it unless it is hopeless."""
        new, one, other = self.top, self.one, self.other
        left, right = self.rows[one, OUTCOME], self.rows[other, OUTCOME]
        flags, pieces = left | right, (left >> 2) + (right >> 2)
        reached = 0
        if self.flags:
            for link in range(self.link_count):
                reached |= self.links[link] if self.linked[link] & chosen else 0
        served = reached | self.rows[one, SERVED] | self.rows[other, SERVED]
        flags |= TOUCHING if reached & chosen else 0
        flags |= UNSERVED if self.closed & ~(chosen | served) else 0
        flags &= self.flags
        self.rows[new, COUNT] = 0
        finished = self._join_pieces(chosen) if self.has_pieces else 0
        chosen &= ~self.closed
        pieces, least = pieces + finished, min(pieces + finished + (1 if chosen else 0), self.cut)
        if self.viable[least * PIECE + flags]:
            if least == self.cut:  # More pieces would change nothing.
                pieces = least
                self.rows[new, COUNT] *= self.is_counted
            self.rows[new, NODE], self.rows[new, OUTCOME] = self.node, pieces * PIECE + flags
            self.rows[new, CHOSEN] = chosen
            is_open = self.flags & ~flags & UNSERVED
            self.rows[new, SERVED] = served & ~(chosen | self.closed) if is_open else 0
            self._record(self._intern(), finished)
        self.due -= 1
        if not self.due:
            self.due = self.period
            self.pause(self)

    def _join_pieces(self, chosen: int) -> int:
        """Write the new row's pieces in order. 1 if the closing vertex was the last of its own."""
        new, one, other = self.top, self.one, self.other
        self.rows[new, COUNT] = self.rows[other, COUNT]
        for column in range(PIECES, PIECES + self.rows[other, COUNT]):
            self.rows[new, column] = self.rows[other, column]
        for column in range(PIECES, PIECES + self.rows[one, COUNT]):
            self._insert(self._absorb(self.rows[one, column]))
        for link in range(self.link_count):
            # Each edge is listed from both ends, and the end with the higher slot takes it.
            lower = self.links[link] & chosen & (self.linked[link] - 1)
            if lower and self.linked[link] & chosen:
                self._insert(self._absorb(lower | self.linked[link]))
        if not self.closed & chosen:
            return 0
        rest = self._absorb(self.closed) & ~self.closed
        if rest & (rest - 1):
            self._insert(rest)
        return 0 if rest else 1

    def _absorb(self, piece: int) -> int:
        """Take the pieces that meet this one out of the new row, and give their union with it."""
        new, kept = self.top, PIECES
        for column in range(PIECES, PIECES + self.rows[new, COUNT]):
            if self.rows[new, column] & piece:
                piece |= self.rows[new, column]
            else:
                self.rows[new, kept] = self.rows[new, column]
                kept += 1
        self.rows[new, COUNT] = kept - PIECES
        return piece

    def _insert(self, piece: int) -> None:
        new = self.top
        column = PIECES + self.rows[new, COUNT]
        while column > PIECES and self.rows[new, column - 1] > piece:
            self.rows[new, column] = self.rows[new, column - 1]
            column -= 1
        self.rows[new, column] = piece
        self.rows[new, COUNT] += 1

    def _record(self, row: int, finished: int) -> None:
        edge = self.edges
        if edge == len(self.found):
            self.found = _doubled(self.found)
        self.found[edge, HEAD] = self.nodes + row - self.first
        self.found[edge, LEFT] = self.left_node + self.one
        self.found[edge, RIGHT] = self.right_node + self.other
        self.found[edge, SOURCE] = 2 * self.edge + finished
        self.edges += 1

    # Numbering states

    def _intern(self) -> int:
        """The row of the state that has been written in the first free one."""
        place = self._place_of(self.top)
        if self.table[place] != NONE:
            known: int = self.table[place]
            return known
        self.table[place] = self.top
        self.top += 1
        if self.top == len(self.rows):
            self.rows = _doubled(self.rows)
        if 2 * (self.top - self.first) > ONE << self.bits:
            self._clear_table(2 * (self.top - self.first))
            for row in range(self.first, self.top):
                self.table[self._place_of(row)] = row
        return self.top - 1

    def _clear_table(self, states: int) -> None:
        self.bits = _bits_for(states)
        if ONE << self.bits > len(self.table):
            self.table = np.empty(ONE << self.bits, np.int32)
        for place in range(ONE << self.bits):
            self.table[place] = NONE

    def _place_of(self, row: int) -> int:
        """Where the table has this state, or would have it."""
        mixed = _mixed(0, self.rows[row, NODE] * 64 + self.rows[row, OUTCOME])
        mixed = _mixed(_mixed(mixed, self.rows[row, CHOSEN]), self.rows[row, SERVED])
        stop = PIECES + self.rows[row, COUNT]
        for column in range(PIECES, stop):
            mixed = _mixed(mixed, self.rows[row, column])
        place = mixed >> (31 - self.bits)
        while self.table[place] != NONE:
            other, column = self.table[place], 0
            while column < stop and self.rows[other, column] == self.rows[row, column]:
                column += 1
            if column == stop:
                break
            place = (place + 1) & ((ONE << self.bits) - 1)
        return place


def _doubled(rows: Any) -> Any:
    held = np.asarray(rows)
    larger = np.empty((2 * len(held), *held.shape[1:]), held.dtype)
    larger[: len(held)] = held
    return larger


def count_live(found: Indices, live: Flags, sizes: Indices) -> None:
    """From the `live` nodes of the last layer, find the others, and how many edges each has."""
    for edge in range(len(found) - 1, -1, -1):
        if live[found[edge, HEAD]]:
            sizes[found[edge, HEAD]] += 1
            live[found[edge, LEFT]] = live[found[edge, RIGHT]] = True


def sort_live(found: Indices, number: Indices, free: Indices, edges: Indices) -> None:
    """Put each edge whose head has a `number` at that head's `free` place. `edges` is by field."""
    for edge in range(len(found)):
        head = number[found[edge, HEAD]]
        if head != NONE:
            edges[0, free[head]] = number[found[edge, LEFT]]
            edges[1, free[head]] = number[found[edge, RIGHT]]
            edges[2, free[head]] = found[edge, SOURCE]
            free[head] += 1
