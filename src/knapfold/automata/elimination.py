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
from itertools import chain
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

_HOPELESS_MARKINGS = 2.0**36
_SAMPLE = 5000
_UNCHOSEN, _CHOSEN, _FREE = 1, 2, 3
"""The kinds of vertex, by the marks that it may have."""
_EDGES_A_STATE = 4
_RANKS = 2**20 - 3
_SCORES = (64, 1), (1, 4096), (2, 1), (1, 0), (1, 2), (4, -1)
"""What a greedy order counts for a vertex's fill and its degree. The first is min-fill."""
_STEPS_A_TRY, _STEPS_A_VERTEX = 4000, 8
_STEPS_AN_EDGE = 1.5
"""A circuit's edge costs as much as fifteen steps, of which this many may go into the order."""
_MOST_TRIES, _MOST_STEPS = 200, 8_000_000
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
    if growth.has_serving:
        factors[_FREE, :2, 1], factors[_UNCHOSEN, :, 1] = (1.4, 1.15), 1.7
    if growth.has_pieces and not growth.keeps_apart:
        factors[_FREE, :2, 1], factors[_CHOSEN, 0, 1] = (1.5, 1.15), 2.2
    return factors


ONLY_MARKS = Growth()


@dataclass(frozen=True, eq=False)
class Forest:
    parents: Integers
    """-1 for a root."""
    sizes: Integers
    """By vertex, the size of its bag."""
    slots: Integers
    """A bit for each vertex, which none in its bag has. This and the rest need a finite cost."""
    bags: Integers
    """The slots of each bag."""
    links: Integers
    """The slots of each vertex's neighbours in its bag."""
    markings: Floats
    """In how many ways each vertex and its bag can be marked, at the least."""
    costs: Floats
    """About how many edges a circuit has at each vertex."""
    cost: float
    """Their sum."""

    @cached_property
    def width(self) -> int:
        return int(self.sizes.max(initial=0))

    @property
    def is_hopeless(self) -> bool:
        """Whether no better order is likely to bring it within any memory."""
        return self.width > WIDEST or bool(self.markings.sum() > _HOPELESS_MARKINGS)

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
    kernels.expect(100 * len(graph.pairs))
    kinds = np.full(graph.items, _FREE) if may_have is None else may_have @ [_UNCHOSEN, _CHOSEN]
    return _Search(graph, _factors(growth), kinds, budget).run()


class _Search:
    """Min-fill first, then sweeps, then greedy orders with other scores and ties."""

    def __init__(self, graph: Adjacency, factors: Floats, kinds: Integers, budget: Budget) -> None:
        self._graph, self._factors, self._kinds, self._budget = graph, factors, kinds, budget
        self._room = len(graph.pairs) + 3 * graph.items
        self._steps = 0

    def run(self) -> Forest:
        if not self._is_worth_greed():
            return min(map(self._forest, self._sweeps()), key=_by_cost)
        best = self._forest(self._greedy(0))
        if self._may_pay(best):
            best = min(best, *(self._forest(each, best) for each in self._sweeps()), key=_by_cost)
        for attempt in range(1, _MOST_TRIES):
            if best.is_hopeless or not self._may_pay(best) or self._steps > _MOST_STEPS:
                break
            best = min(best, self._forest(self._greedy(attempt), best), key=_by_cost)
        return best

    def _may_pay(self, best: Forest) -> bool:
        return best.width > 1 and self._steps < _STEPS_AN_EDGE * best.cost

    def _is_worth_greed(self) -> bool:
        """A graph is at least as wide as its edges for each vertex, and as any part of it."""
        graph = self._graph
        if len(graph.pairs) > WIDEST * graph.items:
            return False
        if graph.items <= 2 * _SAMPLE:
            return True
        reached, _ = graph.breadth_first(np.arange(graph.items))
        part = graph.breadth_first(np.roll(reached, graph.items // 2))[0][:_SAMPLE]
        sample = _Search(graph.among(part), self._factors, self._kinds[part], self._budget)
        forests = (sample._forest(each) for each in chain([sample._greedy(0)], sample._sweeps()))
        return not all(each.is_hopeless for each in forests)

    def _greedy(self, attempt: int) -> Integers:
        graph, order = self._graph, np.empty(self._graph.items, np.int64)
        rank, score = np.arange(graph.items) % _RANKS, _SCORES[attempt % len(_SCORES)]
        if attempt:
            rank = (rank + attempt) ** 2 % _RANKS * (648_391 + 7919 * attempt) % _RANKS
        while True:
            self._budget.require(_BYTES_AN_EDGE * self._room, "Ordering the graph")
            greedy = elimination.Greedy(graph.pairs, rank, *score, WIDEST, self._room)
            while not greedy.run(order, greedy.steps + kernels.slice_steps(2_000_000)):
                self._budget.check()
            self._steps += greedy.steps
            if not greedy.is_full:
                return order
            self._room *= 3

    def _sweeps(self) -> Iterator[Integers]:
        """Greedy orders miss the plain way along a strip: from one end, a whole front at a time.

        Equal distances from one corner of a grid make a slanting front. Adding the distance from
        the nearest other corner makes it straight, which has far fewer states.
        """
        graph = self._graph
        vertices, degree = np.arange(graph.items), np.diff(graph.start)
        outward, distance = graph.breadth_first(graph.breadth_first(vertices)[0][::-1])
        is_corner = (distance > 0) & (degree <= degree[outward[0]])
        _, second = graph.breadth_first(np.concatenate([outward[is_corner[outward]], outward]))
        yield np.lexsort((distance, distance + second))
        yield vertices
        yield outward

    def _forest(self, order: Integers, rival: Forest | None = None) -> Forest:
        """Its bags are filled in only if it is narrow enough to be of use."""
        self._budget.check()
        items, lists = self._graph.items, (self._graph.start, self._graph.neighbours)
        (parents, top), sizes = np.full((2, items), NONE), np.zeros(items, np.int64)
        elimination.fill_parents(*lists, order, parents, top)
        elimination.count_bags(*lists, order, parents, np.full((4, items + 1), NONE), sizes)
        bags, weights, cost = np.zeros((4, items), np.int64), np.ones((2, items)), math.inf
        self._steps += _STEPS_A_TRY + _STEPS_A_VERTEX * items
        if sizes.max(initial=0) <= min(WIDEST, 2 * rival.width if rival else WIDEST):
            elimination.fill_bags(*lists, order, parents, self._factors, self._kinds, bags, weights)
            cost = elimination.weigh(order, parents, weights, np.ones((items, 3)))
        (slots, members, links, _), (markings, costs) = bags, weights
        return Forest(parents, sizes, slots, members, links, markings, costs, cost)


def _by_cost(forest: Forest) -> tuple[float, int]:
    return forest.cost, forest.width
