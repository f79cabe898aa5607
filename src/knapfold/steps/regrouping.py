"""Long sums, minima and maxima, taken in the order in which their operands become known.

A function may add up by key, or in the order of a walk, what the layers give in another order. As
it is written, every operand would wait in a register for those before it.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels import opcodes as op
from knapfold.kernels.nodes import piles_up
from knapfold.kernels.opcodes import ANYWHERE
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph, Node
from knapfold.steps.schedule import Walk, place_nodes, place_of
from knapfold.steps.terms import Term

LONGEST_LOCAL = 16
"""A run with more operands is about the whole structure, and not about one item's neighbours."""
_MOST_PILED = 3
_OPPOSITE = {op.MIN: op.MAX, op.MAX: op.MIN}


class Run(NamedTuple):
    """One operation on many operands."""

    operands: list[Term]
    offset: int
    inner: list[int]
    """The nodes that it is made of, but for its last. Nothing else reads them."""


def is_associative(graph: Graph, node: int) -> bool:
    operation, operands, _ = graph.nodes[node]
    return len(operands) == 2 and (operation == op.LINEAR or operation in _OPPOSITE)


def runs(computation: Computation, copied: Container[int] = ()) -> Iterator[tuple[int, Run]]:
    """Each with its last node, from the last to the first.

    A run goes on through the `copied` nodes even if others read them too.
    """
    graph, readers = computation.graph, [0] * len(computation.graph)
    for node in (*computation.results, *(x for _, operands, _ in graph.nodes for x in operands)):
        readers[node] += 1
    for node in graph.loose:
        readers[node] += 2
    taken = set(graph.loose)
    for node in range(len(graph) - 1, 0, -1):
        if node not in taken and is_associative(graph, node):
            taken.update((run := _run(graph, node, readers, copied)).inner)
            yield node, run


def _run(graph: Graph, last: int, readers: list[int], copied: Container[int]) -> Run:
    kind, waiting, found, inner, total = graph.nodes[last][0], [(last, 1, 0, True)], [], [], 0
    while waiting:
        node, factor, offset, is_own = waiting.pop()
        operation, operands, constants = graph.nodes[node]
        is_open = node == last or readers[node] == 1
        is_own, is_open = is_own and is_open, is_open or node in copied
        if is_open and operation == op.LINEAR and (kind == op.LINEAR or len(operands) == 1):
            offset += factor * constants[-1]
            total, offset = (total + offset, 0) if kind == op.LINEAR else (0, offset)
            pairs = zip(operands, constants, strict=False)
            waiting += [(x, factor * a, offset, is_own) for x, a in pairs]
        elif (
            is_open and kind != op.LINEAR and operation == (kind if factor > 0 else _OPPOSITE[kind])
        ):
            waiting += [(each, factor, offset, is_own) for each in operands]
        else:
            found.append((node, factor, offset))
            continue
        if is_own:
            inner.append(node)
    return Run(found[::-1], total, inner[1:])


def regrouped(computation: Computation, walk: Walk) -> tuple[Computation, Integers]:
    """With the layer of each node. A list that is read in another order counts on this pass."""
    places = place_nodes(graph := computation.graph, walk)
    is_reordered = walk.skeleton.is_path and (np.diff(walk.marked_at) < 0).any()
    if not is_reordered and not piles_up(graph.packed, places, np.zeros_like(places), _MOST_PILED):
        return computation, places
    long = {node: run for node, run in runs(computation) if len(run.operands) > 2}
    return Copier(graph, walk).copy_of(computation, long, range(1, len(graph)))


class Part(NamedTuple):
    term: Term
    layer: int


class Copier:
    """Makes a new graph, in which each run is put together anew, and places its nodes."""

    def __init__(self, source: Graph, walk: Walk) -> None:
        self._source, self._walk = source, walk
        self.graph, self.places, self.image = Graph(origins=[source.origin(0)]), [ANYWHERE], {0: 0}

    def copy_of(
        self, computation: Computation, long: dict[int, Run], nodes: Iterable[int]
    ) -> tuple[Computation, Integers]:
        """The `nodes` are all but node 0, each after its operands."""
        skipped = {node for run in long.values() for node in run.inner}
        for node in nodes:
            if node in long:
                self.image[node] = self._combine(node, long[node])
            elif node not in skipped:
                self.image[node] = self._copy(node)
        return replace(computation.renumbered(self.image), graph=self.graph), np.array(self.places)

    def _copy(self, node: int) -> int:
        source = self._source
        operation, operands, constants = source.nodes[node]
        moved = operation, tuple([self.image[each] for each in operands]), constants
        new = self._append(moved, source.low[node], source.high[node], node)
        if node in source.loose:
            self.graph.loose.add(new)
        return new

    def _combine(self, node: int, run: Run) -> int:
        return self._finish(node, self._fold(node, self._parts(run)), run.offset)

    def _parts(self, run: Run) -> list[Part]:
        terms = [(self.image[x], factor, offset) for x, factor, offset in run.operands]
        return sorted((Part(each, self.places[each[0]]) for each in terms), key=lambda x: x.layer)

    def _fold(self, node: int, parts: list[Part]) -> Part:
        """Operands are taken together at the lowest layer that has them both."""
        stack: list[Part] = []
        for part in (*parts, None):
            while len(stack) > 1 and (
                part is None or self._meeting(*stack[-2:]) <= self._meeting(stack[-1], part)
            ):
                one, other = stack[-2:]
                stack[-2:] = [self._pair(node, one, other, self._meeting(one, other))]
            stack += filter(None, [part])
        return stack[0]

    def _finish(self, node: int, whole: Part, more: int) -> int:
        (last, factor, offset), layer = whole
        ends = self._source.low[node], self._source.high[node]
        if (factor, offset + more) != (1, 0):
            return self._append((op.LINEAR, (last,), (factor, offset + more)), *ends, node, layer)
        self.graph.low[last], self.graph.high[last] = ends
        return last

    def _meeting(self, one: Part, other: Part) -> int:
        return self._walk.route.meeting(one.layer, other.layer, NONE)

    def _pair(self, origin: int, one: Part, other: Part, layer: int) -> Part:
        operation, layer = self._source.nodes[origin][0], max(layer, 0)
        (low, high), (least, most) = self._bounds(one.term), self._bounds(other.term)
        if operation == op.LINEAR:
            (x, a, c), (y, b, d) = one.term, other.term
            pair: Node = operation, (x, y), (a, b, c + d)
            ends = low + least, high + most
        else:
            pick = min if operation == op.MIN else max
            pair = operation, (self._node(one, origin), self._node(other, origin)), ()
            ends = pick(low, least), pick(high, most)
        return Part((self._append(pair, *ends, origin, layer), 1, 0), layer)

    def _node(self, part: Part, origin: int) -> int:
        node, factor, offset = part.term
        if (factor, offset) == (1, 0):
            return node
        low, high = self._bounds(part.term)
        if part.layer == ANYWHERE:
            return self._append((op.LINEAR, (), (low,)), low, high, origin)
        return self._append((op.LINEAR, (node,), (factor, offset)), low, high, origin, part.layer)

    def _bounds(self, term: Term) -> tuple[int, int]:
        node, factor, offset = term
        low, high = factor * self.graph.low[node] + offset, factor * self.graph.high[node] + offset
        return (low, high) if factor >= 0 else (high, low)

    def _append(
        self, node: Node, low: int, high: int, origin: int, layer: int | None = None
    ) -> int:
        self.graph.origins.append(self._source.origin(origin))
        new = self.graph.append(node, low, high, self._source.site[origin])
        self.places.append(self._place(new) if layer is None else layer)
        return new

    def _place(self, node: int) -> int:
        return place_of(self.graph, node, self.places, self._walk)
