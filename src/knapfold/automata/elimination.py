"""An elimination forest of a graph: every edge joins a vertex to one of its ancestors.

A vertex's *bag* holds the ancestors that its subtree has an edge to. The state of a subtree is what
its bag needs to know, so the cost grows exponentially with the *width*, the size of the largest
bag. Several orders are tried, and the cheapest by estimate is kept. How many depends on counted
work and never on the clock, so the same graph always gives the same forest.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import cycle
from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import NONE, Flags, Floats, Integers
from knapfold.kernels import elimination
from knapfold.kernels.trees import fill_preorder
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.adjacency import Adjacency
from knapfold.structures.shape import group_starts

WIDEST = 61
"""A bag and its vertex fit the bits of one integer. No effort goes into wider forests."""

_MOST_COUNTED = 30_000_000
_UNCHOSEN, _CHOSEN, _FREE = 1, 2, 3
"""The kinds of vertex, by the marks that it may have."""
_EDGES_A_STATE = 4
_RANKS = 2**20 - 3
_SCORES = (64, 1), (1, 4096), (2, 1), (1, 0), (1, 2), (4, -1)
"""What a greedy order counts for a vertex's fill and its degree. The first is min-fill."""
_STEPS_A_TRY, _STEPS_A_VERTEX = 15_000, 10
_STEPS_AN_EDGE = 3
"""A circuit's edge costs as much as forty steps, of which this many may go into the order."""
_MOST_TRIES, _MOST_STEPS = 200, 40_000_000
_BYTES_AN_EDGE = 48


class Growth(NamedTuple):
    """What the states hold, which says by how much one more vertex in a bag multiplies them."""

    keeps_apart: bool = False
    """No two neighbours are chosen."""
    has_pieces: bool = False
    has_serving: bool = False

    def width_within(self, edges_an_item: float) -> float:
        """About the widest strip of a grid that has no more edges than this."""
        marks, detail = _factors(self)[_FREE, 1]
        return math.log(max(edges_an_item / _EDGES_A_STATE, 1), 1.08 * marks * detail)


@cache
def _factors(growth: Growth) -> Floats:
    """By kind of vertex and by its neighbours in the bag: on the markings, and on the detail.

    The detail is what else a state remembers. Neighbours leave less of it open. The figures are
    fitted roughly to grids and to networks of pipes.
    """
    factors = np.ones((4, 9, 2))
    factors[_FREE, :, 0] = [1 + 0.5**each for each in range(9)] if growth.keeps_apart else 2
    if growth.has_pieces and not growth.keeps_apart:
        factors[_FREE, :2, 1] *= 1.45, 1.15
        factors[_CHOSEN, 0, 1] *= 2.2
    if growth.has_serving:
        factors[_FREE, :2, 1] *= 1.35, 1.15
        factors[_UNCHOSEN, :, 1] *= 1.7
    return factors


ONLY_MARKS = Growth()


@dataclass(frozen=True, eq=False)
class Forest:
    parents: Integers
    """-1 for a root."""
    sizes: Integers
    """By vertex, the size of its bag."""
    slots: Integers
    """A bit for each vertex, which none in its bag has. Up to a width of `WIDEST`."""
    bags: Integers
    """The slots of each bag."""
    links: Integers
    """The slots of each vertex's neighbours in its bag."""
    markings: Floats
    """In how many ways each vertex and its bag can be marked, at the least."""
    cost: float
    """About how many edges a circuit on it has."""

    @property
    def width(self) -> int:
        return int(self.sizes.max(initial=0))

    @property
    def is_measured(self) -> bool:
        """If not, the bags were too large to count to the end, and are larger than `sizes`."""
        return int(self.sizes.sum()) <= _MOST_COUNTED

    @cached_property
    def preorder(self) -> Integers:
        """Children with small bags come first, as they are joined while the states are few."""
        by_parent = np.lexsort((self.sizes, self.parents))
        start, order = group_starts(self.parents + 1, len(by_parent) + 1), np.empty_like(by_parent)
        fill_preorder(by_parent[: start[1]], start[1:], by_parent, order)
        return order


def eliminate(
    graph: Adjacency, budget: Budget, growth: Growth = ONLY_MARKS, may_have: Flags | None = None
) -> Forest:
    """The cheapest forest found. `Adjacency.of(items, pairs)` makes a graph of any pairs.

    `may_have` says by vertex whether it may be unchosen, and whether chosen.
    """
    kinds = np.full(graph.items, _FREE) if may_have is None else may_have @ [_UNCHOSEN, _CHOSEN]
    kernels.expect(100 * len(graph.pairs))
    orders = _Orders(graph, budget)
    forests = (_forest(graph, order, _factors(growth), kinds) for order in budget.watch(orders))
    best = next(forests)
    while orders.steps < min(_STEPS_AN_EDGE * best.cost, _MOST_STEPS) and best.width > 1:
        if (forest := next(forests, None)) is None:
            break
        best = min(best, forest, key=lambda each: (each.cost, not each.is_measured, each.width))
    return best


class _Orders:
    """The likeliest first: min-fill, then sweeps, then greedy orders with other scores and ties."""

    def __init__(self, graph: Adjacency, budget: Budget) -> None:
        self._graph, self._budget = graph, budget
        self._room = len(graph.pairs) + 2 * graph.items
        self.steps = 0

    def __iter__(self) -> Iterator[Integers]:
        graph = self._graph
        # A graph of width w has fewer than w edges for each vertex.
        tries = range(_MOST_TRIES if len(graph.pairs) <= WIDEST * graph.items else 0)
        greedy = map(self._greedy, tries, cycle(_SCORES))
        yield next(greedy, np.arange(graph.items))
        yield from self._sweeps()
        yield from greedy

    def _greedy(self, attempt: int, score: tuple[int, int]) -> Integers:
        graph, order = self._graph, np.empty(self._graph.items, np.int64)
        rank = np.arange(graph.items) % _RANKS
        if attempt:
            rank = (rank + attempt) ** 2 % _RANKS * (648_391 + 7919 * attempt) % _RANKS
        while True:
            self._budget.require(_BYTES_AN_EDGE * self._room, "Ordering the graph")
            greedy = elimination.Greedy(graph.pairs, rank, *score, WIDEST, self._room)
            while not greedy.run(order, greedy.steps + kernels.slice_steps(5_000_000)):
                self._budget.check()
            self.steps += greedy.steps + _STEPS_A_TRY + _STEPS_A_VERTEX * graph.items
            if not greedy.is_full:
                return order
            self._room *= 4

    def _sweeps(self) -> Iterator[Integers]:
        """Greedy orders miss the plain way along a strip: from one end, a whole front at a time.

        Equal distances from one corner of a grid make a slanting front. Adding the distance from
        the nearest other corner makes it straight, which has far fewer states.
        """
        vertices, degree = np.arange(self._graph.items), np.diff(self._graph.start)
        reached, _ = self._search(vertices)
        outward, distance = self._search(reached[::-1].copy())
        is_corner = (distance > 0) & (degree <= degree[outward[0]])
        _, second = self._search(np.concatenate([outward[is_corner[outward]], outward]))
        yield np.lexsort((distance, distance + second))
        yield vertices
        yield outward

    def _search(self, seeds: Integers) -> tuple[Integers, Integers]:
        """The vertices breadth first, and the distance of each."""
        graph = self._graph
        queue, distance = np.full((2, graph.items), NONE)
        elimination.fill_distances(graph.start, graph.neighbours, seeds, queue, distance)
        return queue, distance


def _forest(graph: Adjacency, order: Integers, factors: Floats, kinds: Integers) -> Forest:
    lists, (parents, top) = (graph.start, graph.neighbours), np.full((2, graph.items), NONE)
    elimination.fill_parents(*lists, order, parents, top)
    bags, weights = np.zeros((5, graph.items), np.int64), np.ones((2, graph.items))
    elimination.fill_bags(*lists, order, parents, factors, kinds, bags, weights, _MOST_COUNTED)
    cost = elimination.weigh(order, parents, weights, np.ones((graph.items, 2)))
    sizes, slots, members, links, _ = bags
    is_narrow = sizes.max(initial=0) <= WIDEST
    return Forest(
        parents, sizes, slots, members, links, weights[0], cost if is_narrow else math.inf
    )
