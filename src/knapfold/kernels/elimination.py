"""Orders in which to eliminate a graph's vertices, and the forest and the bags that one gives.

To eliminate a vertex is to take it away and join all its neighbours to each other. Those are its
*bag*, and the edges that this adds are its *fill*.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, Floats, Integers

RANKS = 1048576
"""A rank, which breaks ties, is below this. So is a degree, as far as a key tells."""
TURN, BY_TURN, LAST, TOP = 0, 1, 2, 3
SLOT, BAG, LINKS, SEEN = 0, 1, 2, 3


class Greedy:
    """Always eliminates the vertex with the least `fill * by_fill + degree * by_degree`.

    It holds `room` edges at most, the fill included, in linked lists and in a hash table. From the
    first bag of more than `widest` vertices on, it only lists what is left.
    """

    def __init__(
        self, pairs: Integers, rank: Integers, by_fill: int, by_degree: int, widest: int, room: int
    ) -> None:
        self.pairs, self.rank, self.widest = pairs, rank, widest
        self.by_fill, self.by_degree = by_fill, by_degree
        self.degree, self.triangles, self.key, self.bag = np.zeros((4, len(rank)), np.int64)
        self.heap, self.place = np.arange(len(rank)), np.arange(len(rank))
        self.first = np.full(len(rank), NONE)
        self.following, self.end = np.empty((2, 2 * room), np.int32)
        slots = 4
        while slots < 2 * room:
            slots *= 2
        self.table = np.full(slots, NONE)
        self.waiting, self.edges, self.steps = len(rank), 0, 0
        self.is_keyed = self.is_full = False

    def run(self, order: Integers, steps: int) -> bool:
        """Go on until so many steps have been taken in all. Whether it is done, or full."""
        while self.edges < len(self.pairs) and self.steps < steps:
            self._link(self.pairs[self.edges, 0], self.pairs[self.edges, 1])
        if self.edges >= len(self.pairs) and not self.is_keyed:
            self.is_keyed = True
            for vertex in range(len(order)):
                self._rekey(vertex)
        while self.waiting and self.steps < steps and not self.is_full:
            vertex = self._pop()
            order[len(order) - self.waiting - 1] = vertex
            if self.degree[vertex] > self.widest:
                self.widest = NONE
            else:
                self._eliminate(vertex)
        return self.is_full or not self.waiting

    def _eliminate(self, vertex: int) -> None:
        size, arc = 0, self.first[vertex]
        while arc != NONE:
            if self.place[self.end[arc]] != NONE:
                self.bag[size] = self.end[arc]
                size += 1
            arc = self.following[arc]
        for one in range(size):
            self.degree[self.bag[one]] -= 1
        for one in range(size):
            for other in range(one):
                if self.table[self._slot(self.bag[one], self.bag[other])] == NONE:
                    self._link(self.bag[one], self.bag[other])
                else:
                    self.triangles[self.bag[one]] -= 1
                    self.triangles[self.bag[other]] -= 1
        for one in range(size):
            self._rekey(self.bag[one])

    def _link(self, one: int, other: int) -> None:
        if 2 * self.edges == len(self.end):
            self.is_full = True
            return
        if self.degree[one] < self.degree[other]:
            self._close_triangles(one, other)
        else:
            self._close_triangles(other, one)
        self.table[self._slot(one, other)] = min(one, other) * len(self.rank) + max(one, other)
        self._attach(2 * self.edges, one, other)
        self._attach(2 * self.edges + 1, other, one)
        self.edges += 1

    def _attach(self, arc: int, vertex: int, neighbour: int) -> None:
        self.end[arc], self.following[arc] = neighbour, self.first[vertex]
        self.first[vertex] = arc
        self.degree[vertex] += 1

    def _close_triangles(self, one: int, other: int) -> None:
        """Look among the neighbours of `one`, and drop the eliminated ones from its list."""
        before, arc = NONE, self.first[one]
        while arc != NONE:
            third = int(self.end[arc])
            if self.place[third] != NONE:
                before = arc
                if self.table[self._slot(third, other)] != NONE:
                    self.triangles[one] += 1
                    self.triangles[other] += 1
                    self.triangles[third] += 1
                    self._rekey(third)
            elif before == NONE:
                self.first[one] = self.following[arc]
            else:
                self.following[before] = self.following[arc]
            arc = self.following[arc]

    def _slot(self, one: int, other: int) -> int:
        """Where the table has this edge, or would have it."""
        low, high, mask = min(one, other), max(one, other), len(self.table) - 1
        slot = (low * 1327217885 + high * 912784717) >> 5 & mask
        while self.table[slot] != NONE and self.table[slot] != low * len(self.rank) + high:
            slot = (slot + 1) & mask
        self.steps += 1
        return slot

    def _rekey(self, vertex: int) -> None:
        if self.is_keyed:
            degree = min(self.degree[vertex], RANKS - 1)
            fill = min(degree * (degree - 1) // 2 - self.triangles[vertex], RANKS)
            score = fill * self.by_fill + degree * self.by_degree
            self.key[vertex] = score * RANKS + self.rank[vertex]
            self._sift(vertex, self.place[vertex])

    def _pop(self) -> int:
        vertex: int = self.heap[0]
        self.waiting -= 1
        self._sift(self.heap[self.waiting], 0)
        self.place[vertex] = NONE
        return vertex

    def _sift(self, vertex: int, at: int) -> None:
        """Put the vertex in the heap, from a free place, where its key belongs."""
        key = self.key[vertex]
        while at and self.key[self.heap[(at - 1) // 2]] > key:
            at = self._move((at - 1) // 2, at)
        while 2 * at + 1 < self.waiting:
            child = 2 * at + 1
            if child + 1 < self.waiting:
                child += self.key[self.heap[child + 1]] < self.key[self.heap[child]]
            if self.key[self.heap[child]] >= key:
                break
            at = self._move(child, at)
        self.heap[at], self.place[vertex] = vertex, at

    def _move(self, source: int, target: int) -> int:
        self.heap[target] = self.heap[source]
        self.place[self.heap[target]] = target
        self.steps += 1
        return source


def fill_distances(
    start: Integers, neighbours: Integers, seeds: Integers, queue: Integers, distance: Integers
) -> None:
    """Breadth first, in each part of the graph from its first seed. Distances start as NONE."""
    done = queued = 0
    for seed in range(len(seeds)):
        if distance[seeds[seed]] == NONE:
            queue[queued], distance[seeds[seed]] = seeds[seed], 0
            queued += 1
        while done < queued:
            vertex = queue[done]
            done += 1
            for arc in range(start[vertex], start[vertex + 1]):
                if distance[neighbours[arc]] == NONE:
                    queue[queued], distance[neighbours[arc]] = neighbours[arc], distance[vertex] + 1
                    queued += 1


def fill_parents(
    start: Integers, neighbours: Integers, order: Integers, parents: Integers, top: Integers
) -> None:
    """A vertex's parent is the first of its bag to be eliminated. Both outputs start as NONE.

    This is Liu's method: `top` is a short cut towards the root of a vertex's tree so far.
    """
    for turn in range(len(order)):
        vertex = order[turn]
        top[vertex] = vertex
        for arc in range(start[vertex], start[vertex + 1]):
            below = neighbours[arc]
            while top[below] != NONE and top[below] != vertex:
                above = top[below]
                if above == below:
                    parents[below] = vertex
                top[below], below = vertex, above


def count_bags(
    start: Integers,
    neighbours: Integers,
    order: Integers,
    parents: Integers,
    work: Integers,
    sizes: Integers,
) -> None:
    """The size of each bag, in about linear time however large they are (Gilbert, Ng and Peyton).

    A vertex is in the bags on the ways up to it from its neighbours. So it counts 1 at each of
    those, and -1 where two successive ways meet and at itself. A size is the sum over a subtree.
    `sizes` starts as 0, and `work` as four rows of NONE, with a last column for the roots' parent.
    """
    _number_in_postorder(order, parents, work)
    for turn in range(len(order)):
        vertex = work[BY_TURN, turn]
        for arc in range(start[vertex], start[vertex + 1]):
            above = neighbours[arc]
            if work[TURN, above] > turn:
                sizes[vertex] += 1
                sizes[above if work[LAST, above] == NONE else _top(work, work[LAST, above])] -= 1
                work[LAST, above] = vertex
        work[TOP, vertex] = parents[vertex]
        if parents[vertex] != NONE:
            sizes[parents[vertex]] += sizes[vertex]


def _number_in_postorder(order: Integers, parents: Integers, work: Integers) -> None:
    """`LAST` holds minus the size of each subtree, and `TOP` the turn before its free ones."""
    for turn in range(len(order)):
        work[LAST, parents[order[turn]]] += work[LAST, order[turn]]
    for turn in range(len(order) - 1, -1, -1):
        vertex = order[turn]
        work[TOP, vertex] = work[TOP, parents[vertex]]
        work[TOP, parents[vertex]] -= work[LAST, vertex]
        work[TURN, vertex] = work[TOP, parents[vertex]]
        work[BY_TURN, work[TURN, vertex]] = vertex
    for vertex in range(len(order)):
        work[LAST, vertex] = work[TOP, vertex] = NONE


def _top(work: Integers, vertex: int) -> int:
    """Its lowest ancestor whose turn is not over. The way there is halved."""
    while work[TOP, vertex] != NONE:
        if work[TOP, work[TOP, vertex]] != NONE:
            work[TOP, vertex] = work[TOP, work[TOP, vertex]]
        vertex = work[TOP, vertex]
    return vertex


def fill_bags(
    start: Integers,
    neighbours: Integers,
    order: Integers,
    parents: Integers,
    factors: Floats,
    kinds: Integers,
    bags: Integers,
    weights: Floats,
) -> None:
    """Enter each vertex in its bags, from the top down. None may hold more than 61.

    `bags` starts as 0, and gets a row each for slots, bags and links, with one to spare. A
    vertex's *slot* is a bit that none in its bag has, and its *links* are the slots of its
    neighbours there. Both `weights` of a bag start as 1, and each member multiplies them by its
    `factors[kind, neighbours above it in that bag]`. The first also counts the bag's own vertex.
    """
    for turn in range(len(order) - 1, -1, -1):
        vertex = order[turn]
        slot = ~bags[BAG, vertex] & (bags[BAG, vertex] + 1)
        bags[SLOT, vertex], bags[SEEN, vertex], links = slot, NONE, bags[LINKS, vertex]
        weights[0, vertex] *= factors[kinds[vertex], _members(links, factors.shape[1] - 1), 0]
        for arc in range(start[vertex], start[vertex + 1]):
            below = neighbours[arc]
            if bags[SEEN, below] != NONE:
                bags[LINKS, below] |= slot
            while bags[SEEN, below] != vertex + 1 and bags[SEEN, below] != NONE:
                above = _members(links & bags[BAG, below], factors.shape[1] - 1)
                weights[0, below] *= factors[kinds[vertex], above, 0]
                weights[1, below] *= factors[kinds[vertex], above, 1]
                bags[BAG, below] |= slot
                bags[SEEN, below] = vertex + 1
                below = parents[below]


def _members(slots: int, most: int) -> int:
    count = 0
    while slots and count < most:
        slots &= slots - 1
        count += 1
    return count


def weigh(order: Integers, parents: Integers, weights: Floats, below: Floats) -> float:
    """Turn each second weight into a cost, and give their sum.

    That is the first weight, times the two largest second weights of the children. None of those
    can be more than the markings of its subtree. `below` starts as 1, with three places a vertex.
    """
    total = 0.0
    for turn in range(len(order)):
        vertex = order[turn]
        parent, markings = parents[vertex], 2 * below[vertex, 2]
        detail = min(weights[1, vertex], markings)
        weights[1, vertex] = weights[0, vertex] * below[vertex, 0] * below[vertex, 1]
        total += weights[1, vertex]
        if parent != NONE:
            below[parent, 1] = max(below[parent, 1], min(below[parent, 0], detail))
            below[parent, 0] = max(below[parent, 0], detail)
            below[parent, 2] = min(below[parent, 2] * markings, 1e30)
    return total
