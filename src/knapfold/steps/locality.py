"""Where the terms of a graph's edges and neighbourhoods are computed, on its elimination forest.

The marks of a subtree's bag go down into it, as its context. So an edge's term is computed at its
lower end. A term over an item's neighbours is gathered on the way up from those below it, and takes
in those above it wherever the bag has them. What is gathered so far is a register for each item of
the bag, so all is done to leave it few values.
"""

from __future__ import annotations

from bisect import bisect_left
from functools import cached_property

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels import opcodes as op
from knapfold.kernels.opcodes import ANYWHERE
from knapfold.steps.computation import Computation, Test
from knapfold.steps.graph import Graph, Node
from knapfold.steps.regrouping import LONGEST_LOCAL, Copier, Part, Run, is_associative, runs
from knapfold.steps.relevance import SEVERAL, Gate, Need, find_needs, sole_items
from knapfold.steps.schedule import Walk

_NOTHING = frozenset[int]()


def localised(computation: Computation, walk: Walk) -> tuple[Computation, Integers]:
    """With the layer of each node."""
    graph = computation.graph
    items = sole_items(graph)
    needs = find_needs(computation, items)
    long = {
        node: run._replace(inner=[x for x in run.inner if items[x] == SEVERAL])
        for node, run in runs(computation, _short_runs(graph))
        if node in needs and items[node] == SEVERAL
        if len(run.operands) > 2 or (len(run.operands) == 2 and needs[node].gate)
    }
    # A gate may be numbered after what it gates.
    order = sorted(range(1, len(graph)), key=lambda node: items[node] == SEVERAL)
    copier = _LocalCopier(graph, walk, needs)
    whole, places = copier.copy_of(computation, long, order)
    whole.tests.extend(copier.tests)
    return whole, places


def _short_runs(graph: Graph) -> set[int]:
    """Two neighbourhoods may start alike, and so share nodes. Each is better gathered by itself."""
    sizes: dict[int, int] = {}
    for node, (operation, operands, _) in enumerate(graph.nodes):
        if (operation == op.LINEAR or is_associative(graph, node)) and operands:
            sizes[node] = min(sum([sizes.get(each, 1) for each in operands]), len(graph))
    return {node for node, size in sizes.items() if size <= LONGEST_LOCAL} - graph.loose


class _LocalCopier(Copier):
    """A copier for which ancestors' marks go down.

    Attributes:
        tests: Those that follow from the computation's own, and can be made sooner.
    """

    def __init__(self, source: Graph, walk: Walk, needs: dict[int, Need]) -> None:
        super().__init__(source, walk)
        assert walk.skeleton.eliminated is not None
        self._edges, self._needs, self.tests = walk.skeleton.eliminated, needs, list[Test]()
        self._longest = max(LONGEST_LOCAL, 1 + self._edges.highest_degree)
        self._reads: list[frozenset[int]] = [_NOTHING]
        """By node at a layer that opens an item, the items whose marks it follows from."""
        self._resting: dict[int, tuple[Gate, int]] = {}
        """By node of the source, the one value that its copy has where a gate is shut."""

    # Placing

    def _append(
        self, node: Node, low: int, high: int, origin: int, layer: int | None = None
    ) -> int:
        new, (operation, operands, constants) = (
            super()._append(node, low, high, origin, layer),
            node,
        )
        reads = frozenset(constants) if operation == op.MARK else _NOTHING
        for operand in operands if self._walk.opens[self.places[new]] else ():
            reads = reads | self._reads[operand] if reads else self._reads[operand]
        self._reads.append(reads)
        return new

    def _place(self, node: int) -> int:
        """A term of a few marks is computed at the lowest, even if no edge joins them."""
        places, walk, operands = self.places, self._walk, self.graph.nodes[node][1]
        known = [each for each in operands if places[each] != ANYWHERE]
        if len(known) < 2:
            return places[known[0]] if known else super()._place(node)
        layer = max(map(places.__getitem__, known))
        if all(len(self._reads[x]) == 1 and walk.is_above(places[x], layer) for x in known):
            return layer
        for operand in known:
            layer = self._first_with(operand, layer)
        return layer

    def _first_with(self, node: int, layer: int) -> int:
        """The first layer, from this one up, that has a node."""
        walk, place = self._walk, self.places[node]
        while place != ANYWHERE and (item := walk.item[layer]) != NONE:
            if place >= walk.marked_at[item] or self._is_seen(node, layer):
                break
            layer = walk.joined_at[item]
        return layer

    def _is_seen(self, node: int, layer: int) -> bool:
        """Whether a node follows from the marks of a layer's item and of its bag."""
        walk, place = self._walk, self.places[node]
        if place == ANYWHERE or not walk.is_above(place, layer):
            return place == ANYWHERE
        item = walk.item[layer]
        return all(each == item or self._is_in_bag(each, item) for each in self._reads[node])

    def _is_in_bag(self, ancestor: int, item: int) -> bool:
        start, layers = self._around
        stop = start[ancestor + 1]
        at = bisect_left(layers, self._walk.marked_at[item], start[ancestor], stop)
        return at < stop and layers[at] < self._walk.joined_at[item]

    @cached_property
    def _around(self) -> tuple[list[int], list[int]]:
        """The layers that open each item's neighbours, in order, after where each item's start."""
        start, layers = self._edges.start, np.array(self._walk.marked_at)[self._edges.neighbours]
        owners = np.repeat(np.arange(self._edges.items), np.diff(start))
        return start.tolist(), layers[np.lexsort((layers, owners))].tolist()

    # Gathering

    def _combine(self, node: int, run: Run) -> int:
        parts, need = self._parts(run), self._needs[node]
        if len(parts) > self._longest:
            return self._finish(node, self._fold(node, parts), run.offset)
        first, gated = len(self.graph), self._gated(node, parts, run.offset)
        new = self._finish(node, self._gather(node, gated or parts), run.offset)
        is_plain = not need.gate and len(parts) <= LONGEST_LOCAL
        if is_plain or (gated and need.low <= self._resting[node][1] <= need.high):
            self._require(new, need.low, need.high, first)
        return new

    def _gather(self, node: int, parts: list[Part]) -> Part:
        """An extreme takes in a part from above wherever it can, as that may settle it."""
        walk, last = self._walk, parts[-1].layer
        count = next(
            at
            for at, part in enumerate(parts)
            if at == len(parts) - 1
            or not (part.layer == ANYWHERE or walk.is_above(part.layer, last))
        )
        above, below, taken = dict(enumerate(parts[:count])), parts[count:], set()
        may_repeat = self._source.nodes[node][0] != op.LINEAR
        for place, part in enumerate(below):
            for at, other in above.items():
                if (may_repeat or at not in taken) and self._is_seen(other.term[0], part.layer):
                    below[place] = self._pair(node, other, below[place], part.layer)
                    taken.add(at)
        whole = self._fold(node, below)
        rest = [part for at, part in above.items() if at not in taken]
        for layer, part in sorted((self._first_with(x.term[0], whole.layer), x) for x in rest):
            whole = self._pair(node, part, whole, layer)
        return whole

    def _require(self, node: int, low: int, high: int, first: int) -> None:
        """Test a run, and its nodes from the `first` on for what the others cannot make up for."""
        graph, waiting = self.graph, [(node, low, high)]
        for node, low, high in waiting:
            if low > graph.low[node] or high < graph.high[node]:
                self.tests.append(Test.of(graph, node, low, high))
                waiting += graph.implications.of_parts(node, low, high) if node >= first else []

    # Gates

    def _gated(self, node: int, parts: list[Part], offset: int) -> list[Part] | None:
        """The parts, each made a constant where the run does not matter. None if that cannot be."""
        source, walk, (gate, low, high) = self._source, self._walk, self._needs[node]
        if gate is None:
            return None
        opened, operation = self.places[self.image[gate.node]], source.nodes[node][0]
        if not all(walk.is_above(*sorted((opened, x.layer))) for x in parts):
            return None
        columns = zip(*(self._bounds(each.term) for each in parts), strict=True)
        ends = [offset + {op.MIN: min, op.MAX: max}.get(operation, sum)(x) for x in columns]
        if ends != [source.low[node], source.high[node]]:  # Its readers rely on these.
            return None
        side = int(low > ends[0] and high >= ends[1])
        self._resting[node] = gate, ends[side]
        return sorted((self._shut(node, x, gate, side) for x in parts), key=lambda x: x.layer)

    def _shut(self, origin: int, part: Part, gate: Gate, side: int) -> Part:
        """Where the gate is shut, the part is at its low or its high end."""
        (node, factor, offset), test = part.term, self.image[gate.node]
        ends = self.graph.low[node], self.graph.high[node]
        rest = ends[side if factor > 0 else 1 - side]
        fixed = self._append((op.LINEAR, (), (rest,)), rest, rest, origin) if rest else 0
        operands = (test, node, fixed) if gate.when else (test, fixed, node)
        layer = max(part.layer, self.places[test])
        new = self._append((op.SELECT, operands, ()), *ends, origin, layer)
        return Part((new, factor, offset), layer)

    def _copy(self, node: int) -> int:
        """A gate on what is gated already only adds to it, so that a sum stays a sum."""
        source = self._source
        operation, operands, constants = source.nodes[node]
        for operand in filter(self._resting.__contains__, operands):
            gate, value = self._resting[operand]
            if operation == op.LINEAR and len(operands) == 1:
                self._resting[node] = gate, constants[0] * value + constants[1]
            elif (shut := _where_shut(source, node, operand, gate)) is not None:
                gap, pair = shut - value, (self.image[operand], self.image[gate.node])
                factors = (1, -gap, gap) if gate.when else (1, gap, 0)
                ends = source.low[node], source.high[node]
                return self._append((op.LINEAR, pair, factors), *ends, node) if gap else pair[0]
        return super()._copy(node)


def _where_shut(graph: Graph, node: int, operand: int, gate: Gate) -> int | None:
    """A node's value where the gate is shut, if that is fixed, and elsewhere it is the operand."""
    operation, operands, _ = graph.nodes[node]
    if operation == op.MUL and gate.when and set(operands) == {gate.node, operand}:
        return 0
    if operation != op.SELECT or (operands[0], operands[2 - gate.when]) != (gate.node, operand):
        return None
    other = operands[1 + gate.when]
    return graph.low[other] if graph.low[other] == graph.high[other] else None
