"""Long sums, minima and maxima, taken in the order in which their operands become known.

A function may add up by key, or in the order of a walk, what the layers give in another order. As
it is written, every operand would wait in a register for those before it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation
from knapfold.steps.graph import LOCAL, Graph
from knapfold.steps.schedule import ANYWHERE, Walk, place_nodes, place_of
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


def runs(computation: Computation) -> Iterator[tuple[int, Run]]:
    """Each with its last node, from the last to the first."""
    graph, readers = computation.graph, [0] * len(computation.graph)
    for node in (*computation.results, *(x for _, operands, _ in graph.nodes for x in operands)):
        readers[node] += 1
    for node in graph.loose:
        readers[node] += 2
    taken = set(graph.loose)
    for node in range(len(graph) - 1, 0, -1):
        if node not in taken and is_associative(graph, node):
            taken.update((run := _run(graph, node, readers)).inner)
            yield node, run


def _run(graph: Graph, last: int, readers: list[int]) -> Run:
    kind, waiting, found, inner, total = graph.nodes[last][0], [(last, 1, 0)], [], [], 0
    while waiting:
        node, factor, offset = waiting.pop()
        operation, operands, constants = graph.nodes[node]
        is_own = node == last or readers[node] == 1
        if is_own and operation == op.LINEAR and (kind == op.LINEAR or len(operands) == 1):
            offset += factor * constants[-1]
            total, offset = (total + offset, 0) if kind == op.LINEAR else (0, offset)
            waiting += [(x, factor * a, offset) for x, a in zip(operands, constants, strict=False)]
        elif (
            is_own and kind != op.LINEAR and operation == (kind if factor > 0 else _OPPOSITE[kind])
        ):
            waiting += [(each, factor, offset) for each in operands]
        else:
            found.append((node, factor, offset))
            continue
        inner.append(node)
    return Run(found[::-1], total, inner[1:])


def regrouped(computation: Computation, walk: Walk) -> tuple[Computation, list[int]]:
    """With the layer of each node."""
    places, graph = place_nodes(computation, walk), computation.graph
    is_local = not walk.skeleton.is_path and LOCAL in graph.site
    if not is_local and not _piles_up(graph, places):
        return computation, places
    long = {node: run for node, run in runs(computation) if len(run.operands) > 2}
    copier = _Copier(graph, walk)
    skipped = {node for run in long.values() for node in run.inner}
    for node in range(1, len(graph)):
        if node in long:
            copier.combine(node, long[node])
        elif node not in skipped:
            copier.copy(node)
    return replace(computation.renumbered(copier.image), graph=copier.graph), copier.places


def _piles_up(graph: Graph, places: list[int]) -> bool:
    """Whether one layer has to go through a row of such operations, for operands that waited."""
    rows = [0] * len(graph)
    for node, (operation, operands, _) in enumerate(graph.nodes):
        if operands and (operation == op.LINEAR or operation in _OPPOSITE):
            here, first, last = places[node], operands[0], operands[-1]
            waited = ANYWHERE < min(places[first], places[last]) < here - 2
            row = max(rows[first] * (places[first] == here), rows[last] * (places[last] == here))
            if (row := row + waited) > _MOST_PILED + 4 * (operation == op.LINEAR):
                return True
            rows[node] = row
    return False


class _Part(NamedTuple):
    term: Term
    layer: int


class _Copier:
    def __init__(self, source: Graph, walk: Walk) -> None:
        self._source, self._walk = source, walk
        self.graph, self.places, self.image = Graph(origins=source.origins[:1]), [ANYWHERE], {0: 0}

    def copy(self, node: int) -> None:
        source = self._source
        operation, operands, constants = source.nodes[node]
        moved = operation, tuple([self.image[each] for each in operands]), constants
        self.image[node] = new = self._append(moved, source.low[node], source.high[node], node)
        self.places.append(place_of(self.graph, new, self.places, self._walk))
        if node in source.loose:
            self.graph.loose.add(new)

    def combine(self, node: int, run: Run) -> None:
        """Operands are taken together at the lowest layer that has them both."""
        terms = [(self.image[x], factor, offset) for x, factor, offset in run.operands]
        parts = sorted((_Part(each, self.places[each[0]]) for each in terms), key=lambda x: x.layer)
        is_local = self._source.site[node] == LOCAL and len(parts) <= LONGEST_LOCAL
        while is_local and len(parts) > 1 and self._go_down(parts):
            parts[:2] = [self._pair(node, *parts[:2], parts[1].layer)]
        stack: list[_Part] = []
        for part in (*parts, None):
            while len(stack) > 1 and (
                part is None or self._meeting(*stack[-2:]) <= self._meeting(stack[-1], part)
            ):
                stack[-2:] = [self._pair(node, *stack[-2:], self._meeting(*stack[-2:]))]
            stack += filter(None, [part])
        (last, factor, offset), layer = stack[0]
        ends = self._source.low[node], self._source.high[node]
        if (factor, offset + run.offset) != (1, 0):
            last = self._append((op.LINEAR, (last,), (factor, offset + run.offset)), *ends, node)
            self.places.append(layer)
        self.graph.low[last], self.graph.high[last] = ends
        self.image[node] = last

    def _go_down(self, parts: list[_Part]) -> bool:
        """Whether the first two are known at items that have all the others below them."""
        walk, last = self._walk, parts[-1].layer
        return all(x.layer == ANYWHERE or walk.is_above(x.layer, last) for x in parts[:2])

    def _meeting(self, one: _Part, other: _Part) -> int:
        return self._walk.meeting(one.layer, other.layer)

    def _pair(self, origin: int, one: _Part, other: _Part, layer: int) -> _Part:
        operation = self._source.nodes[origin][0]
        (low, high), (least, most) = self._bounds(one.term), self._bounds(other.term)
        if operation == op.LINEAR:
            (x, a, c), (y, b, d) = one.term, other.term
            node = self._append(
                (operation, (x, y), (a, b, c + d)), low + least, high + most, origin
            )
        else:
            pick, operands = (
                min if operation == op.MIN else max,
                (self._node(x, origin) for x in (one, other)),
            )
            node = self._append(
                (operation, tuple(operands), ()), pick(low, least), pick(high, most), origin
            )
        self.places.append(max(layer, 0))
        return _Part((node, 1, 0), max(layer, 0))

    def _node(self, part: _Part, origin: int) -> int:
        node, factor, offset = part.term
        if (factor, offset) == (1, 0):
            return node
        ends = self._bounds(part.term)
        self.places.append(part.layer)
        if part.layer == ANYWHERE:
            return self._append((op.LINEAR, (), (ends[0],)), *ends, origin)
        return self._append((op.LINEAR, (node,), (factor, offset)), *ends, origin)

    def _bounds(self, term: Term) -> list[int]:
        node, factor, offset = term
        return sorted(factor * each[node] + offset for each in (self.graph.low, self.graph.high))

    def _append(
        self, node: tuple[int, tuple[int, ...], tuple[int, ...]], low: int, high: int, origin: int
    ) -> int:
        self.graph.origins.append(self._source.origins[origin])
        return self.graph.append(node, low, high, self._source.site[origin])
