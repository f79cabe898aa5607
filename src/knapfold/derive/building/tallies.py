"""Work out which counters a graph needs, and what each edge adds to them.

A counter must equal, at each state, some sum of that state's slots: its *form* there. Starting
from the tests and the final values, forms are carried back along the edges. What is left over
on an edge is its step.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import field, replace
from fractions import Fraction
from typing import Any

from knapfold.derive.arithmetic import Rational
from knapfold.derive.building.graph import Edge, End, Graph, Guard
from knapfold.derive.evaluation.linear import (
    Copies,
    Linear,
    Slot,
    substitute,
    variables_of,
    weighted_sum,
)
from knapfold.derive.reading.syntax import Variable
from knapfold.runtime.deferred import dataclass

Form = dict[Slot, Rational]
_MOST_GUESSES = 12
NOTHING = Linear({})


class Conflict(Exception):
    """No counter can follow these variables."""

    def __init__(self, one: Form, other: Form) -> None:
        differing = [slot for slot in one | other if one.get(slot) != other.get(slot)]
        self.variables: list[Variable] = variables_of(differing)
        self.is_scaled = any(slot in one and slot in other for slot in differing)
        """Whether a sum counts by a factor that varies, as under a discount."""


@dataclass(eq=False)
class Tally:
    forms: dict[int, Form] = field(default_factory=dict)
    steps: dict[int, Linear] = field(default_factory=dict)
    """By edge: an offset, and what each further copy adds. An edge left out may add anything."""
    guards: list[tuple[int, Guard]] = field(default_factory=list)
    """With the number of the edge."""

    def initial(self, graph: Graph) -> Any:
        return substitute(Linear(self.forms.get(0, {})), graph.initial).offset

    @property
    def variables(self) -> list[Variable]:
        return variables_of(slot for form in self.forms.values() for slot in form)


def parted(value: Linear, edge: Edge) -> tuple[list[Form], Linear]:
    """A sum over an edge's sources, as a form on each of them and a step."""
    forms: list[Form] = [{} for _ in edge.sources]
    copies = {}
    for symbol, factor in value.terms.items():
        if type(symbol) is Copies:
            copies[symbol] = factor
        else:
            forms[symbol.fold is None][symbol] = factor
    return forms, Linear(copies, value.offset)


def counted(guard: Guard) -> Linear:
    """The tested sum, in the units of its counter."""
    value = guard.test.value
    return value if guard.lead == 1 else weighted_sum([(1 / Fraction(guard.lead), value)])


class Tallies:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.all: list[Tally] = []
        self._incoming = _incoming(graph)

    def extended(self, tally: Tally, seeds: list[tuple[int, Form]]) -> Tally:
        """The tally, changed only if it can take on these forms too."""
        forms: dict[int, Form] = {}
        steps: dict[int, Linear] = {}
        waiting = list(seeds)
        while waiting:
            state, form = waiting.pop()
            known = forms.get(state, tally.forms.get(state))
            if known is not None:
                if known != form:
                    raise Conflict(known, form)
                continue
            forms[state] = form
            for index in self._incoming[state]:
                edge = self.graph.edges[index]
                before, steps[index] = parted(substitute(Linear(form), edge.updates), edge)
                waiting += zip(edge.sources, before, strict=True)
        tally.forms |= forms
        tally.steps |= steps
        return tally

    def serving(self, seeds: list[tuple[int, Form]]) -> Tally:
        for tally in self.all:
            try:
                return self.extended(tally, seeds)
            except Conflict:
                continue
        self.all.append(self.extended(Tally(), seeds))
        return self.all[-1]

    def serve_guards(self) -> None:
        guards = [(index, x) for index, edge in enumerate(self.graph.edges) for x in edge.guards]
        for index, guard in sorted(guards, key=lambda pair: not pair[1].test.value.terms):
            edge = self.graph.edges[index]
            seeds = list(zip(edge.sources, parted(counted(guard), edge)[0], strict=True))
            try:
                self.serving(seeds).guards.append((index, guard))
            except Conflict as conflict:
                conflict.variables += guard.test.value.variables
                raise
        for tally in self.all:
            self._fill_last_steps(tally)

    def _fill_last_steps(self, tally: Tally) -> None:
        """Past its last test a counter may add anything. Best is what keeps the bound constant."""
        open_ = [
            (index, counted(guard)) for index, guard in tally.guards if index not in tally.steps
        ]
        rests = [x.offset for _, x in open_ if not hasattr(x.offset, "cells")]
        edges = self.graph.edges
        usual = {
            (edges[x].phase, y): step for x, step in tally.steps.items() for y in edges[x].labels
        }
        for index, value in open_:
            edge = self.graph.edges[index]
            step = parted(weighted_sum([(1, value)], -min(rests, default=0)), edge)[1]
            known = usual.get((edge.phase, edge.labels[0])) if edge.labels else None
            tally.steps.setdefault(index, known if known and known.terms == step.terms else step)

    def of_values(self) -> Tally:
        ends = self.graph.ends.items()
        seeds = [(state, end.value.terms) for state, found in ends for end in found if end.value]
        return self.extended(Tally(), seeds)


def _incoming(graph: Graph) -> dict[int, list[int]]:
    incoming = defaultdict(list)
    for index, edge in enumerate(graph.edges):
        incoming[edge.target].append(index)
    return incoming


def with_guesses(graph: Graph) -> Graph:
    """Give each state a copy for each set of forms that the ends need there.

    A sum that may yet be dropped, such as the pay for a run that must reach some length, then
    guesses at its start whether it will count. The copies are found backwards, so one guess fits.
    """
    split = replace(graph, states=[], edges=[], ends={}, contexts={}, initial={}, _numbers={})
    split.number((None, ()))
    incoming, copies = _incoming(graph), defaultdict(list)
    for state, ends in graph.ends.items():
        for end in ends:
            split.ends.setdefault(split.number((state, _needs(end))), []).append(end)
    split.waiting.popleft()
    while split.waiting:
        number = split.waiting.popleft()
        state, needs = split.states[number]
        copies[state].append(needs)
        if len(copies[state]) > _MOST_GUESSES:
            raise Conflict(
                *(dict(form for each in copies[state][x] for form in each) for x in (-1, -2))
            )
        for index in incoming[state]:
            _copy_edge(graph, split, graph.edges[index], number, needs)
    return _rejoined(graph, split)


def _needs(end: End) -> tuple[Any, ...]:
    sums = [counted(each) for each in end.guards] + ([end.value] if end.value else [])
    return tuple(tuple(each.terms.items()) for each in sums)


def _copy_edge(graph: Graph, split: Graph, edge: Edge, target: int, needs: Any) -> None:
    forms = [parted(substitute(Linear(dict(each)), edge.updates), edge)[0] for each in needs]
    sources = tuple(
        split.number((source, tuple(tuple(sorted(x[side].items(), key=_by_name)) for x in forms)))
        for side, source in enumerate(edge.sources)
    )
    trigger: Any = edge.trigger
    split.add(
        edge._replace(target=target, sources=sources, trigger=(*sources, *trigger[len(sources) :]))
    )


def _by_name(term: Any) -> Any:
    slot = term[0]
    return (
        slot.fold.number if slot.fold else -1,
        slot.variable.name,
        slot.variable.part,
        slot.ordinal,
    )


def _rejoined(graph: Graph, split: Graph) -> Graph:
    """One start again, with the moves of all the old start's copies."""
    split.contexts = {
        x: graph.contexts[y] for x, (y, _) in enumerate(split.states) if y in graph.contexts
    }
    if graph.contexts:
        split.contexts[0] = graph.contexts[0]
    for edge in list(split.edges):
        if edge.sources and split.states[edge.sources[0]][0] == 0:
            trigger: Any = edge.trigger
            updates = graph.initial | {
                x: substitute(y, graph.initial) for x, y in edge.updates.items()
            }
            guards = tuple(each.given(graph.initial) for each in edge.guards)
            first = Edge(
                edge.target,
                (0, *edge.sources[1:]),
                updates,
                guards,
                edge.phase,
                edge.labels,
                (0, *trigger[1:]),
            )
            split.add(first)
    split.states = [graph.states[state or 0] for state, _ in split.states]
    return split
