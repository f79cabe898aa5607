"""A graph with its results: the tests that a marking must pass, its faults and its values."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from knapfold.automata.model import Counter
from knapfold.errors import RuleError
from knapfold.kernels import opcodes as op
from knapfold.kernels.nodes import copy_nodes
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.garbage import no_collection
from knapfold.steps.graph import Graph, in_python
from knapfold.steps.terms import Term


class Fault(NamedTuple):
    """The function raises under the markings at which this node is 1."""

    node: int
    error: Callable[[], RuleError]
    is_refusal: bool
    """Whether Python may go on there, to a result of which the graph knows nothing."""


class Worth(NamedTuple):
    """An objective's counter, and its total in the counter's units."""

    counter: Counter
    term: Term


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

    @classmethod
    def of(cls, graph: Graph, node: int, low: int, high: int) -> Test:
        """Without a bound that the node keeps anyway."""
        is_low, is_high = low > graph.low[node], high < graph.high[node]
        return cls(node, low if is_low else None, high if is_high else None)

    def admits(self, value: int) -> bool:
        return (self.low is None or self.low <= value) and (self.high is None or value <= self.high)


@dataclass(frozen=True, eq=False)
class Computation:
    """A marking is valid if it passes every test."""

    graph: Graph
    tests: list[Test]
    faults: list[Fault]
    worths: list[Worth]

    @classmethod
    def of(cls, parts: Sequence[Computation]) -> Computation:
        """What some computations need of their graphs, as one graph."""
        whole = cls(Graph(origins=[(Graph(), 0)]), [], [], [])
        for part in parts:
            moved = part.renumbered(_copy(part.graph, part.results, whole.graph))
            whole.tests.extend(moved.tests)
            whole.faults.extend(moved.faults)
            whole.worths.extend(moved.worths)
        return whole

    @property
    def checked(self) -> list[int]:
        return [each.node for each in self.tests] + [each.node for each in self.faults]

    @property
    def results(self) -> list[int]:
        return self.checked + [each.term[0] for each in self.worths]

    def renumbered(self, image: Mapping[int, int] | list[int]) -> Computation:
        return Computation(
            self.graph,
            [Test(image[node], low, high) for node, low, high in self.tests],
            [each._replace(node=image[each.node]) for each in self.faults],
            [Worth(counter, (image[term[0]], *term[1:])) for counter, term in self.worths],
        )

    def values(self, levels: Sequence[int]) -> dict[int, Any]:
        """Of the results under one marking, and of all that they are computed from."""
        values: dict[int, Any] = {0: 0}
        for node in self.graph.needed_by(self.results).tolist():
            operation, operands, constants = self.graph.nodes[node]
            if operation == op.MARK:
                values[node] = levels[constants[0]]
            else:
                values[node] = _attempt(operation, constants, [values[each] for each in operands])
        return values


@no_collection()
def _copy(source: Graph, results: list[int], target: Graph) -> list[int]:
    """Returns the new number of each node that was needed, and 0 for the rest."""
    nodes, image = source.needed_by([0, *results])[1:].tolist(), [0] * len(source)
    copy_nodes(source.nodes, nodes, image, target.nodes)
    for name in ("low", "high", "site"):
        getattr(target, name).extend(map(getattr(source, name).__getitem__, nodes))
    target.origins += map(source.origin, nodes)
    target.loose.update(image[node] for node in source.loose if image[node])
    return image


def tests_for(graph: Graph, wanted: dict[int, tuple[int, int]]) -> list[Test]:
    """Bounds on some nodes, taken apart into tests that can each be made as early as possible."""
    return [Test.of(graph, *each) for each in graph.implications.tests(wanted, {})]
