"""The order in which to read a list: its own, one that a function suggests, or a forest.

A function that tallies by key is best read key by key, and one that looks at pairs from a table is
best read as the graph of those pairs.
"""

from __future__ import annotations

from collections import Counter
from itertools import combinations

import numpy as np

from knapfold.arrays import Flags
from knapfold.automata.skeleton import Skeleton
from knapfold.kernels import opcodes as op
from knapfold.kernels.nodes import count_late_reads
from knapfold.runtime.limits import Budget
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph
from knapfold.steps.regrouping import LONGEST_LOCAL, Run, runs

Order = tuple[int, ...]
Pairs = tuple[tuple[int, int], ...]

_FEW_LIVE = 4
"""With no more values live on average, no other order is looked for."""
_SMALL_GRAPH = 3000
"""In so many nodes looking costs little, so half as many live values are worth it."""
_SOON, _MOST_GLOBAL = 2, 32
_GATHERING_COST = 1.6
"""An item of a bag that has a partial result beside its mark counts as this many."""


def best_skeleton(computation: Computation, allowed: Flags, budget: Budget) -> Skeleton:
    """The one on which values wait least for their readers. Of equals, the list's own order."""
    items = len(allowed)
    own = tuple(range(items))
    few = _FEW_LIVE if len(computation.graph) > _SMALL_GRAPH else _FEW_LIVE / 2
    if _is_read_soon(computation.graph) or _waiting(computation, {}, own) <= few * items:
        return Skeleton.path(np.arange(items), allowed)
    long = dict(runs(computation))
    orders = (own, _by_use(computation, items), _by_result(computation, long, items), own[::-1])
    costs = {order: _waiting(computation, long, order) for order in dict.fromkeys(orders)}
    best = min(costs, key=lambda order: costs[order] * (1 if order == own else 1.1))
    if costs[best] > _FEW_LIVE * items and (terms := _terms(computation, long)):
        width, skeleton = _best_forest(terms, allowed, budget)
        if width * items < costs[best]:
            return skeleton
    return Skeleton.path(np.array(best), allowed)


def _is_read_soon(graph: Graph) -> bool:
    """Whether, in the list's own order, nearly every value is read within a few items."""
    return count_late_reads(graph.packed, graph.extents()[1], _SOON) <= _FEW_LIVE


def _best_forest(terms: list[list[int]], allowed: Flags, budget: Budget) -> tuple[float, Skeleton]:
    """After about the most values that are live on it."""
    from knapfold.automata.elimination import eliminate
    from knapfold.structures.adjacency import Adjacency

    found = []
    for pairs, cost in ({_stars(terms): _GATHERING_COST} | {_cliques(terms): 1}).items():
        forest = eliminate(graph := Adjacency.of(len(allowed), np.array(pairs)), budget)
        skeleton = Skeleton.forest(forest.parents, forest.preorder, allowed, graph)
        found.append((cost * (forest.width + 1), skeleton))
    return min(found, key=lambda each: each[0])


def _by_use(computation: Computation, items: int) -> Order:
    """As the function's own loops come to the marks."""
    nodes = computation.graph.nodes
    used = (nodes[x] for _, operands, _ in nodes for x in operands)
    return tuple(dict.fromkeys([*(x[2][0] for x in used if x[0] == op.MARK), *range(items)]))


def _by_result(computation: Computation, long: dict[int, Run], items: int) -> Order:
    """As the results need the marks, each part of a result being finished before the next.

    A total over most of the items takes their own amounts in any order, and so has no say.
    """
    first, last = computation.graph.extents().tolist()
    nodes, seen, found = computation.graph.nodes, set(), list[int]()
    waiting = computation.results[::-1]
    while waiting:
        if (node := waiting.pop()) not in seen:
            seen.add(node)
            operation, operands, constants = nodes[node]
            found += constants[:1] * (operation == op.MARK)
            if node in long and len(long[node].operands) > items // 2:
                operands = tuple(x for x, _, _ in long[node].operands if first[x] != last[x])
            waiting += sorted(operands, key=lambda x: (nodes[x][0] == op.MARK, x), reverse=True)
    return tuple(dict.fromkeys([*found, *range(items)]))


def _waiting(computation: Computation, long: dict[int, Run], order: Order) -> int:
    """For how many items in all the values are live. A run of one operation is one value."""
    position = dict(zip(order, range(len(order)), strict=True))
    graph, spans = computation.graph, 0
    made, read = [-1] * len(graph), [-1] * len(graph)
    inner = {node for run in long.values() for node in run.inner}
    for node, (operation, operands, constants) in enumerate(graph.nodes):
        if operation == op.MARK:
            made[node] = position[constants[0]]
        elif node in long:
            known = [made[x] for x, _, _ in long[node].operands if made[x] >= 0] or [0]
            made[node] = max(known)
            spans += made[node] - min(known)
        elif operands and node not in inner:
            made[node] = here = max([made[each] for each in operands])
            for each in operands:
                read[each] = max(read[each], here)
    return spans + sum(
        last - first for first, last in zip(made, read, strict=True) if 0 <= first < last
    )


def _terms(computation: Computation, long: dict[int, Run]) -> list[list[int]] | None:
    """The items that meet in each term. None unless nearly all of the function is such terms."""
    totals = [run for run in long.values() if len(run.operands) > LONGEST_LOCAL]
    inner = {node for run in totals for node in run.inner}
    items: list[frozenset[int] | None] = []
    for node, (operation, operands, constants) in enumerate(computation.graph.nodes):
        known = [own for each in operands if (own := items[each]) is not None]
        own = frozenset(constants[:1] if operation == op.MARK else ()).union(*known)
        is_local = node not in inner and len(known) == len(operands) and len(own) <= LONGEST_LOCAL
        items.append(own if is_local else None)
    if items.count(None) - len(inner) > _MOST_GLOBAL:
        return None
    terms = {
        items[x] for x in (*computation.results, *(x for y in totals for x, _, _ in y.operands))
    }
    return sorted(sorted(each) for each in terms if each and len(each) > 1)


def _cliques(terms: list[list[int]]) -> Pairs:
    """With all of a term's items joined, one bag has all their marks."""
    return tuple(sorted({pair for each in terms for pair in combinations(each, 2)}))


def _stars(terms: list[list[int]]) -> Pairs:
    """Each term as one item's neighbourhood. That item meets the others again in their own."""
    meetings = Counter(pair for each in terms for pair in combinations(each, 2))

    def stars_of(term: list[int]) -> list[list[tuple[int, int]]]:
        return [[(min(x, y), max(x, y)) for y in term if y != x] for x in term]

    stars = (
        max(stars_of(x), key=lambda star: sorted(map(meetings.__getitem__, star))) for x in terms
    )
    return tuple(sorted({pair for star in stars for pair in star}))
