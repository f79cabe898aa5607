"""Taking a test to hold, so that the branches on it go.

An objective that returns a penalty from inside its loop is a choice between that and a sum. The sum
would have to be a register, and the selections that have met the penalty would go on to add states.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from knapfold.kernels import opcodes as op
from knapfold.steps.computation import Computation, Test

_MOST_PENALTIES = 4
"""A longer chain of choices is the objective's own work, such as an update at each item."""


class Hope(NamedTuple):
    """The selections that meet no penalty. The best of them is the best of all if it `suffices`."""

    computation: Computation
    sign: int
    penalty: int
    """The most that the others are worth, times the sign."""

    def suffices(self, total: int) -> bool:
        return self.sign * total >= self.penalty


def assuming(computation: Computation, node: int, value: int) -> Computation:
    """With tests that a node has this value. Its results are right only where those pass.

    A fault may come before such a test, so what it reads keeps its branches.
    """
    asked = replace(computation, tests=[*computation.tests, Test(node, value, value)])
    whole = Computation.of([asked])
    graph, node = whole.graph, whole.tests.pop().node
    settled = {node: value}
    tests = graph.implications.tests({node: (value, value)}, settled)
    whole.tests.extend(Test.of(graph, *each) for each in tests)
    spared = graph.loose.union(graph.needed_by([each.node for each in whole.faults]).tolist())
    for at, (operation, operands, _) in enumerate(graph.nodes):
        if operation == op.SELECT and operands[0] in settled and at not in spared:
            graph.replace(at, operands[1 if settled[operands[0]] else 2])
    graph.keep_only(whole.results)
    return whole


def without_penalties(computation: Computation, sign: int) -> Hope | None:
    """None unless its one objective ends in a choice, of which one branch can be worth more.

    Past a refusal nothing is known, not even that there is a penalty.
    """
    if len(computation.worths) != 1 or any(each.is_refusal for each in computation.faults):
        return None
    penalties: list[int] = []
    while found := _penalty(computation, sign):
        if len(penalties) == _MOST_PENALTIES:
            return None
        test, avoiding, most = found
        computation = assuming(computation, test, avoiding)
        penalties.append(most)
    return Hope(computation, sign, max(penalties)) if penalties else None


def _penalty(computation: Computation, sign: int) -> tuple[int, int, int] | None:
    """A test, the value at which it avoids the worse branch, and the most that this is worth."""
    graph, (node, factor, offset) = computation.graph, computation.worths[0].term
    while graph.nodes[node][0] == op.LINEAR and len(graph.nodes[node][1]) == 1:
        _, (node,), (times, more) = graph.nodes[node]
        factor, offset = factor * times, offset + factor * more
    operation, operands, _ = graph.nodes[node]
    if operation != op.SELECT or node in graph.loose:
        return None
    if node in graph.needed_by([each.node for each in computation.faults]):
        return None
    test, then, otherwise = operands
    best = [
        max(sign * (factor * end[x] + offset) for end in (graph.low, graph.high))
        for x in (otherwise, then)
    ]
    avoiding = int(best[1] > best[0])
    return (test, avoiding, min(best)) if best[0] != best[1] else None
