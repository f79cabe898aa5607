"""Guards as bounds on counters, and when one limit on the final total says the same."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from knapfold.derive.building.amounts import per_copy
from knapfold.derive.building.graph import CLOSE, LEAF, STEP, Edge, Graph, Guard
from knapfold.derive.building.tallies import Tally, counted, parted
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.linear import Linear, Offset, plus, times, weighted_sum
from knapfold.structures.marks import NeedsEveryLevel


class Bound(NamedTuple):
    value: Offset
    is_upper: bool
    strict: bool

    def tightness(self) -> Any:
        """Rises as the bound lets less through. Only for a constant."""
        return times(-1 if self.is_upper else 1, self.value), self.strict


def final_bound(guard: Guard, initial: Offset) -> Bound:
    """On a counter that started from 0 rather than from `initial`, and has no more to add."""
    value = times(-1, plus(counted(guard).offset, initial))
    return Bound(value, guard.holds == (guard.lead > 0), guard.test.strict == guard.holds)


def bound_of(graph: Graph, tally: Tally, index: int, guard: Guard) -> Bound:
    """A move's guard sees the total after the move's own step."""
    edge, step = graph.edges[index], tally.steps[index]
    unseen = weighted_sum([(1, step), (-1, parted(counted(guard), edge)[1])])
    if _span(graph, edge, per_copy(unseen)) != (0, 0):
        raise NeedsEveryLevel
    # In a tree, only the roots' side of the total has the initial value in it.
    has_start = not graph.contexts or not edge.labels
    bound = final_bound(guard, tally.initial(graph) if has_start else 0)
    value = plus(bound.value, step.offset)
    least, most = _span(graph, edge, value)
    return bound._replace(value=least if least == most else value)


def _span(graph: Graph, edge: Edge, offset: Offset) -> tuple[Any, Any]:
    if not isinstance(offset, Column):
        return offset, offset
    spans = [graph.classes.span(offset, item_class) for item_class, _ in edge.labels]
    return min(low for low, _ in spans), max(high for _, high in spans)


def hopeful_states(graph: Graph) -> set[int]:
    """Those from which the verdict may yet be true."""
    sources: dict[int, list[int]] = defaultdict(list)
    for edge in graph.edges:
        sources[edge.target] += edge.sources
    waiting = [state for state, ends in graph.ends.items() if any(x.verdict for x in ends)]
    found = set(waiting)
    while waiting:
        fresh = set(sources[waiting.pop()]) - found
        found |= fresh
        waiting += fresh
    return found


class Relaxation:
    """Replace all guards by limits on the final totals, if that keeps the verdict.

    It does where failing a guard means a false verdict, and either the guard is met last of all,
    or the total only moves towards its bound and is tested each time that it moves.
    """

    def __init__(self, graph: Graph, tallies: list[Tally]) -> None:
        self._graph = graph
        hopeful = hopeful_states(graph)
        self._live = [index for index, edge in enumerate(graph.edges) if edge.target in hopeful]
        self._passing: dict[Any, set[bool]] = defaultdict(set)
        for edge in map(graph.edges.__getitem__, self._live):
            for guard in edge.guards:
                self._passing[edge.trigger, guard.test].add(guard.holds)
        self.limits: dict[Tally, list[Bound]] = {}
        self.is_possible = all(len(each) == 1 for each in self._passing.values()) and all(
            self._relax(tally, is_upper) for tally in tallies for is_upper in (True, False)
        )

    def _relax(self, tally: Tally, is_upper: bool) -> bool:
        graph, live = self._graph, set(self._live)
        bounds = [(x, bound_of(graph, tally, x, guard)) for x, guard in tally.guards if x in live]
        bounds = [(index, bound) for index, bound in bounds if bound.is_upper == is_upper]
        if any(isinstance(bound.value, Column) for _, bound in bounds):
            return False
        if not bounds:
            return True
        tightest = max((bound for _, bound in bounds), key=Bound.tightness)
        tested = {index for index, bound in bounds if bound == tightest}
        last = {index for index in self._live if self._is_last(graph.edges[index])}
        sign, from_zero = 1 if is_upper else -1, tightest.tightness() <= (0, False)
        spans = {index: self._signed_span(tally, index, sign) for index in self._live}
        if from_zero and all(most <= 0 for _, most in spans.values()):
            return True
        is_rising = all(least >= 0 for least, _ in spans.values())
        is_watched = from_zero and all(x in tested for x, (_, most) in spans.items() if most > 0)
        is_final = bool(last) and last <= tested and all(index in last for index, _ in bounds)
        is_implied = is_rising and (
            (bool(last) and last <= tested) or (is_watched and not graph.contexts)
        )
        if graph.contexts and (tally.initial(graph) != 0 or self._adds_at_top(spans)):
            return False
        self.limits.setdefault(tally, []).append(tightest)
        return is_final or is_implied

    def _adds_at_top(self, spans: dict[int, Any]) -> bool:
        return any(span != (0, 0) and not self._graph.edges[x].labels for x, span in spans.items())

    def _is_last(self, edge: Edge) -> bool:
        classes = [item_class for item_class, _ in edge.labels]
        return edge.phase in (STEP, LEAF, CLOSE) and self._graph.last_class in classes

    def _signed_span(self, tally: Tally, index: int, sign: int) -> tuple[Any, Any]:
        step, edge = tally.steps.get(index, Linear({})), self._graph.edges[index]
        ends = [
            sign * x
            for part in (step.offset, per_copy(step))
            for x in _span(self._graph, edge, part)
        ]
        return min(ends), max(ends)

    def applied(self) -> tuple[Graph, dict[Tally, Tally]]:
        """The graph without its guards and the edges that fail them, and the tallies on it."""
        graph, live = self._graph, set(self._live)
        kept = _reachable(graph, [x for x, edge in enumerate(graph.edges) if self._passes(edge)])
        edges = [graph.edges[index]._replace(guards=()) for index in kept]
        reached = {0, *(edge.target for edge in edges)}
        ends = {state: found for state, found in graph.ends.items() if state in reached}
        tallies = {
            tally: Tally(
                tally.forms,
                {
                    new: tally.steps.get(old, Linear({}))
                    for new, old in enumerate(kept)
                    if old in live
                },
            )
            for tally in self.limits
        }
        return replace(graph, edges=edges, ends=ends), tallies

    def _passes(self, edge: Edge) -> bool:
        return all(
            x.holds in (self._passing.get((edge.trigger, x.test)) or {True}) for x in edge.guards
        )


def _reachable(graph: Graph, indices: list[int]) -> list[int]:
    """Those of the edges that the start leads to."""
    users = defaultdict(list)
    for index in indices:
        for source in graph.edges[index].sources:
            users[source].append(index)
    waiting = [0, *(graph.edges[x].target for x in indices if not graph.edges[x].sources)]
    reached: set[int] = set()
    while waiting:
        if (state := waiting.pop()) not in reached:
            reached.add(state)
            edges = (graph.edges[index] for index in users[state])
            waiting += [edge.target for edge in edges if reached.issuperset(edge.sources)]
    return [index for index in indices if reached.issuperset(graph.edges[index].sources)]
