"""A computation's tests as counters, so that "or" and "not" can ask whether they pass."""

from __future__ import annotations

from dataclasses import replace

from knapfold.automata.model import Counter, Limit
from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation, Test, Worth
from knapfold.steps.counting import with_totals
from knapfold.steps.graph import Graph, Node
from knapfold.steps.terms import Term


def without_tests(computation: Computation) -> tuple[Computation, list[Limit]]:
    """A long sum keeps its limit. The other tests add up their failures, of which none may be."""
    whole = Computation.of([computation])
    items = sum(operation == op.MARK for operation, _, _ in whole.graph.nodes)
    kept = set(with_totals(whole, items).computation.tests)
    worths, limits = list(whole.worths), []
    for node, low, high in (each for each in whole.tests if each not in kept):
        worths.append(Worth(counter := Counter("a sum"), (node, 1, 0)))
        limits.append(Limit(counter, low, high))
    if others := [each for each in whole.tests if each in kept]:
        counter = Counter("the number of failed tests")
        worths.append(Worth(counter, _failures(whole.graph, others)))
        limits.append(Limit(counter, None, 0))
    return replace(whole, tests=[], worths=worths), limits


def _failures(graph: Graph, tests: list[Test]) -> Term:
    def append(node: Node, most: int, origin: int) -> int:
        graph.origins.append(graph.origins[origin])
        return graph.append(node, 0, most, graph.site[origin])

    total = 0
    for node, low, high in tests:
        sides = [] if low is None else [(low - 1, 1, 0)]
        for bound, factor, offset in sides + ([] if high is None else [(high, -1, 1)]):
            is_under = append((op.AT_MOST, (node,), (bound,)), 1, node)
            adding = op.LINEAR, (total, is_under), (1, factor, offset)
            total = append(adding, graph.high[total] + 1, node)
    return total, 1, 0
