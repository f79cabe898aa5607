"""A part of a graph that was built once, on parameters, and is built again for each item."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from knapfold.kernels import opcodes as op
from knapfold.kernels.building import Replay
from knapfold.steps.terms import HUGE, ZERO, Term, Terms, constant


class NeedsPython(Exception):
    """An operation has no form in whole numbers, and so cannot be built again."""


class Template:
    """What some results need. An *image* is a list of terms: one for each of its nodes.

    The first places of an image are those of the parameters, in order.
    """

    def __init__(
        self, terms: Terms, first: int, parameters: Sequence[int], results: Iterable[Term]
    ) -> None:
        """The nodes before the `first` do not depend on the parameters."""
        self._places = {node: place for place, node in enumerate(parameters)}
        self.blank = [ZERO] * len(parameters)
        self._nodes = sorted(self._needed(terms, first, [0, *(each[0] for each in results)]))
        steps = []
        for node in self._nodes:
            operation, operands, constants = terms.graph.nodes[node]
            x, y, z = [*(self._places[each] for each in operands), 0, 0][:3]
            steps.append((operation, self._places[node], x, y, z, constants))
        self._replay = Replay(terms, steps)
        self.run, self.steps = self._replay.run, len(steps)

    def _needed(self, terms: Terms, first: int, waiting: list[int]) -> Iterable[int]:
        graph = terms.graph
        while waiting:
            if (node := waiting.pop()) in self._places:
                continue
            operation, operands, constants = graph.nodes[node]
            if node in graph.loose or (node >= first and operation in (op.CALL, op.FAILED)):
                raise NeedsPython
            if operation == op.LINEAR and abs(constants[-1]) >= HUGE:  # A parameter's bound.
                raise NeedsPython
            self._places[node] = len(self.blank)
            is_constant = operation == op.LINEAR and not operands
            self.blank.append(constant(constants[0]) if is_constant else (node, 1, 0))
            if node >= first and operands:
                waiting += operands
                yield node

    def __contains__(self, node: int) -> bool:
        return node in self._places

    def in_image(self, terms: Iterable[Term]) -> list[Term]:
        """With a place for each node, as `kernels.building.read` takes them."""
        return [(self._places[node], factor, offset) for node, factor, offset in terms]

    def steps_before(self, node: int) -> int:
        return bisect_left(self._nodes, node)
