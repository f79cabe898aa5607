"""Taking a test to hold, so that the branches on it go.

An objective that returns a penalty from inside its loop is a choice between that and a sum. The sum
would have to be a register, and the selections that have met the penalty would go on to add states.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation, Test
from knapfold.steps.graph import Graph


class Hope(NamedTuple):
    """The selections that meet no penalty. The best of them is the best of all if it `suffices`."""

    computation: Computation
    sign: int
    penalty: int
    """The most that the others are worth, times the sign."""

    def suffices(self, total: int) -> bool:
        return self.sign * total >= self.penalty


def assume(graph: Graph, node: int, value: int) -> list[Test]:
    """Tests that a node has this value. The graph is changed, and is right only where they pass."""
    implications = graph.implications
    tests = [Test.of(graph, *each) for each in implications.tests({node: (value, value)})]
    settled = implications.settled
    for at, (operation, operands, _) in enumerate(graph.nodes if settled else ()):
        if operation == op.SELECT and operands[0] in settled and at not in graph.loose:
            graph.replace(at, operands[1 if settled[operands[0]] else 2])
    return tests


def without_penalties(computation: Computation, sign: int) -> Hope | None:
    """None unless its one objective ends in a choice, of which one branch can be worth more."""
    if len(computation.worths) != 1 or not _penalty(computation, sign):
        return None
    whole, worst = Computation.of([computation]), list[int]()
    while found := _penalty(whole, sign):
        test, avoiding, most = found
        whole = replace(whole, tests=[*whole.tests, *assume(whole.graph, test, avoiding)])
        worst.append(most)
        if whole.tests[-1:] == [Test(0, 1, None)]:
            return None
    whole.graph.keep_only(whole.results)
    return Hope(whole, sign, max(worst))


def _penalty(computation: Computation, sign: int) -> tuple[int, int, int] | None:
    """A test, the value at which it avoids the worse branch, and the most that this is worth."""
    graph, (node, factor, offset) = computation.graph, computation.worths[0].term
    while graph.nodes[node][0] == op.LINEAR and len(graph.nodes[node][1]) == 1:
        _, (node,), (times, more) = graph.nodes[node]
        factor, offset = factor * times, offset + factor * more
    operation, operands, _ = graph.nodes[node]
    if operation != op.SELECT or node in graph.loose:
        return None
    test, then, otherwise = operands
    best = [
        max(sign * (factor * end[x] + offset) for end in (graph.low, graph.high))
        for x in (otherwise, then)
    ]
    avoiding = int(best[1] > best[0])
    return (test, avoiding, min(best)) if best[0] != best[1] else None
