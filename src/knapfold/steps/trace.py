"""A function's graph with its result, and several of those as one computation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any, NamedTuple

from knapfold.automata.model import Counter, Program
from knapfold.errors import RuleError
from knapfold.kernels import opcodes as op
from knapfold.runtime.deferred import dataclass
from knapfold.steps.graph import Graph, in_python
from knapfold.steps.ordering import best_order
from knapfold.steps.terms import Term


class Fault(NamedTuple):
    """The function raises under the markings at which this node is 1."""

    node: int
    error: Callable[[], RuleError]


class Worth(NamedTuple):
    """An objective's counter, and its total in the counter's units."""

    counter: Counter
    term: Term


@dataclass(frozen=True, eq=False)
class Trace(Program):
    graph: Graph
    holds: int
    """The node that is 1 under the valid markings, and 0 under the others."""
    faults: tuple[Fault, ...] = ()
    worth: Worth | None = None

    def reading_order(self, others: Sequence[Trace], items: int) -> list[int]:
        return best_order([each.graph for each in (self, *others)], items)

    def run(self, levels: Sequence[int]) -> tuple[bool, dict[Counter, Any]]:
        term = self.worth.term if self.worth else (0, 0, 0)
        values: dict[int, Any] = {0: 0}
        for node in self.graph.needed_by([self.holds, term[0]]):
            operation, operands, constants = self.graph.nodes[node]
            if operation == op.MARK:
                values[node] = levels[constants[0]]
            else:
                values[node] = _attempt(operation, constants, [values[each] for each in operands])
        totals = {self.worth.counter: term[1] * values[term[0]] + term[2]} if self.worth else {}
        return bool(values[self.holds]), totals


def _attempt(operation: int, constants: tuple[Any, ...], values: list[Any]) -> Any:
    """An exception is a value, as only some paths use a call."""
    failure = next((each for each in values if isinstance(each, Exception)), None)
    if operation == op.FAILED:
        return int(failure is not None)
    if failure and operation != op.SELECT:
        return failure
    try:
        return in_python(operation, constants)(*values)
    except Exception as error:
        return error


class Test(NamedTuple):
    """`low <= node <= high`, where None is no bound."""

    node: int
    low: int | None
    high: int | None


@dataclass(frozen=True, eq=False)
class Computation:
    """What some traces need of their graphs, as one graph. A marking must pass every test."""

    graph: Graph
    tests: list[Test]
    faults: list[Fault]
    worths: list[Worth]

    @classmethod
    def of(cls, traces: Sequence[Trace]) -> Computation:
        whole = cls(Graph(origins=[(Graph(), 0)]), [], [], [])
        for trace in traces:
            tests = tests_for(trace.graph, {trace.holds: (1, 1)})
            results = [each.node for each in tests] + [each.node for each in trace.faults]
            worths = [trace.worth] if trace.worth else []
            image = _copy(trace.graph, results + [each.term[0] for each in worths], whole.graph)
            whole.tests.extend(each._replace(node=image[each.node]) for each in tests)
            whole.faults.extend(each._replace(node=image[each.node]) for each in trace.faults)
            whole.worths.extend(Worth(x.counter, (image[x.term[0]], *x.term[1:])) for x in worths)
        return whole


def _copy(source: Graph, results: list[int], target: Graph) -> dict[int, int]:
    """Returns the new number of each node that was needed."""
    nodes = [node for node in source.needed_by(results) if node]
    image = {0: 0} | dict(zip(nodes, range(len(target), len(target) + len(nodes)), strict=True))
    moved = image.__getitem__
    target.nodes += [
        (x, tuple(map(moved, y)), z) for x, y, z in map(source.nodes.__getitem__, nodes)
    ]
    for name in ("low", "high", "site"):
        getattr(target, name).extend(map(getattr(source, name).__getitem__, nodes))
    target.origins += zip(repeat(source), nodes)
    target.loose.update(image[node] for node in source.loose if node in image)
    return image


def tests_for(graph: Graph, wanted: dict[int, tuple[int, int]]) -> list[Test]:
    """Bounds on some nodes, taken apart into tests that can each be made as early as possible."""
    wanted, tests = dict(wanted), []
    for node in range(max(wanted, default=-1), -1, -1):
        if (bounds := wanted.pop(node, None)) is None:
            continue
        low, high = max(bounds[0], graph.low[node]), min(bounds[1], graph.high[node])
        if low > high:
            return [Test(0, 1, None)]
        for operand, least, most in _implied(graph, node, low, high):
            if operand == node:
                open_below, open_above = least <= graph.low[node], most >= graph.high[node]
                if not (open_below and open_above):
                    tests.append(
                        Test(node, None if open_below else least, None if open_above else most)
                    )
            else:
                known = wanted.get(operand, (least, most))
                wanted[operand] = max(known[0], least), min(known[1], most)
    return tests[::-1]


def _implied(graph: Graph, node: int, low: int, high: int) -> list[tuple[int, int, int]]:
    """Bounds on a node and its operands that together say the same as `low <= node <= high`."""
    operation, operands, constants = graph.nodes[node]
    least, most = graph.low, graph.high
    says_nothing = (low, high) == (least[node], most[node])
    if says_nothing or not operands or not graph.loose.isdisjoint(operands):
        return [(node, low, high)]
    x = operands[0]
    if operation == op.MIN:
        return [(node, least[node], high), *((each, low, most[each]) for each in operands)]
    if operation == op.MAX:
        return [(node, low, most[node]), *((each, least[each], high) for each in operands)]
    if operation == op.AT_MOST:
        return [(x, least[x], constants[0]) if low else (x, constants[0] + 1, most[x])]
    if operation == op.EQUAL and low:
        return [(x, constants[0], constants[0])]
    if operation == op.LINEAR and len(operands) == 1:
        factor, offset = constants
        low, high = (low - offset, high - offset) if factor > 0 else (offset - high, offset - low)
        return [(x, -(-low // abs(factor)), high // abs(factor))]
    return [(node, low, high)]
