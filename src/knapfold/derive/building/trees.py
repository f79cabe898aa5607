"""The graph of some folds over the roots of a forest, and of all that they ask further down.

A child is given the states of its parent's folds as its context. It answers with what its step
does to each: the next state, and the new sums in terms of the parent's and of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import field
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from knapfold.derive.building.cuts import span
from knapfold.derive.building.graph import (
    ABSORB,
    CLOSE,
    LEAF,
    OPEN,
    TOP,
    Branch,
    Classes,
    Edge,
    Graph,
    Guard,
    Judge,
    Updates,
    folds_below,
    outcomes_at,
    settled,
)
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.folds import Fold
from knapfold.derive.evaluation.linear import Linear, Slot, Test, substitute, weighted_sum
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.tracks import Brood
from knapfold.runtime.deferred import dataclass


class Context(NamedTuple):
    folds: tuple[tuple[Fold, int], ...]
    """Those that have not ended, each with its state."""
    place: int
    """The child's row if items are taken one by one, else its rank as far as that matters."""
    is_root: bool


@dataclass(eq=False)
class Opening:
    """What the nodes of some classes and levels do in one context."""

    context: Context | None
    options: list[list[Branch] | None]
    folds: Sequence[Fold]
    degree: int
    labels: list[tuple[int, int]] = field(default_factory=list)


class NodeState(NamedTuple):
    opening: Opening
    states: tuple[int, ...]
    place: int | None
    """Of the next child. None after the last root."""


class Answer(NamedTuple):
    context: Context
    targets: tuple[int, ...]
    updates: tuple[tuple[Slot, Linear], ...]
    """Over the parent's slots and the answer's own, which have no fold."""
    guards: tuple[Guard, ...]
    """Those that only the parent can test."""


class _Closed(NamedTuple):
    answer: Answer
    updates: Updates
    guards: tuple[Guard, ...]


def tree_graph(exploration: Exploration, folds: Sequence[Fold], judge: Judge) -> Graph:
    return _Builder(exploration, folds).build(judge)


class _Builder:
    def __init__(self, exploration: Exploration, folds: Sequence[Fold]) -> None:
        involved, layout = folds_below(folds), exploration.layout
        self._layout, self._by_item = layout, exploration.by_item
        tracks = [each.track for each in involved[len(folds) :] if isinstance(each.track, Brood)]
        self._ranks = max((each.stop or each.start for each in tracks), default=0)
        self._rank = _capped(layout.rank, self._ranks)
        self._degree = _capped(layout.degree, self._ranks + 1)
        classes = Classes(exploration, involved, layout.is_root, self._rank, self._degree)
        self._graph = Graph(exploration, folds, classes)
        self._roots = layout.structure.roots
        if len(self._roots) == 1:
            self._graph.last_class = int(classes.of_item[self._roots[0]])
        self._askers: dict[Context, list[int]] = {}
        self._answers: dict[Context, list[int]] = defaultdict(list)
        self._closed: dict[Any, list[_Closed]] = {}

    def build(self, judge: Judge) -> Graph:
        graph = self._graph
        top = Opening(None, [], graph.folds, len(self._roots))
        graph.initial = _initial(graph.folds)
        graph.number(NodeState(top, _starts(graph.folds), self._first_child(self._layout.top)))
        while graph.waiting:
            number = graph.waiting.popleft()
            state = graph.states[number]
            if isinstance(state, Answer):
                self._answers[state.context].append(number)
                for asker in self._askers[state.context]:
                    self._absorb(asker, number)
                continue
            if state.place is not None:
                self._ask(number, state)
            is_many = not self._by_item and top.degree > 1
            if state.opening is top and (state.place is None or is_many):
                graph.judge(number, state.states, judge)
        return graph

    def _first_child(self, row: int) -> int:
        return int(self._layout.children(row)[0]) if self._by_item else 0

    def _ask(self, number: int, state: NodeState) -> None:
        assert state.place is not None
        pairs = zip(state.opening.folds, state.states, strict=True)
        going = tuple([(fold, at) for fold, at in pairs if at not in fold.outcomes])
        context = Context(going, state.place, state.opening.context is None)
        self._graph.contexts[number] = context
        if context not in self._askers:
            self._askers[context] = []
            self._open(context)
        self._askers[context].append(number)
        for answer in self._answers[context]:
            self._absorb(number, answer)

    def _classes_for(self, context: Context) -> list[tuple[int, int]]:
        """Each with one of its rows."""
        if self._by_item:
            return [(context.place, context.place)]
        firsts = [int(rows[0]) for rows in self._graph.classes.rows]
        return [
            (item_class, row)
            for item_class, row in enumerate(firsts)
            if self._layout.is_root.units[row] == context.is_root
            and (context.is_root or self._rank.units[row] == context.place)
        ]

    def _open(self, context: Context) -> None:
        graph = self._graph
        openings: dict[Any, Opening] = {}
        for item_class, row in self._classes_for(context):
            found = [graph.classes.branches(fold, at, item_class) for fold, at in context.folds]
            degree = int(self._degree.units[row])
            for level in range(self._layout.marks.levels):
                options = [x and [y for y in x if y.levels.get(0, level) == level] for x in found]
                key = degree, *(None if x is None else tuple(map(id, x)) for x in options)
                if key not in openings:
                    asked = {
                        fold for x in options for branch in x or () for fold in branch.outcomes
                    }
                    folds = sorted(asked, key=lambda fold: fold.number)
                    openings[key] = Opening(context, options, folds, degree)
                openings[key].labels.append((item_class, level))
                self._enter(openings[key], item_class, level, row)

    def _enter(self, opening: Opening, item_class: int, level: int, row: int) -> None:
        graph, starts, initial = self._graph, _starts(opening.folds), _initial(opening.folds)
        labels, trigger = [(item_class, level)], (opening.context, item_class, level)
        if opening.degree:
            state = graph.number(NodeState(opening, starts, self._first_child(row)))
            graph.add(Edge(state, (), initial, (), OPEN, labels, trigger))
        else:
            self._close(opening, starts, Edge(0, (), initial, (), LEAF, labels, trigger))

    def _absorb(self, asker: int, answered: int) -> None:
        graph = self._graph
        state, answer = graph.states[asker], graph.states[answered]
        opening = state.opening
        targets = dict(zip((fold for fold, _ in answer.context.folds), answer.targets, strict=True))
        states = tuple(
            [targets.get(x, y) for x, y in zip(opening.folds, state.states, strict=True)]
        )
        edge = Edge(
            0,
            (asker, answered),
            dict(answer.updates),
            answer.guards,
            ABSORB,
            opening.labels,
            (asker, answered, False),
        )
        following, may_be_last = self._next_place(state)
        if opening.context is None:
            target = graph.number(NodeState(opening, states, following))
            graph.add(edge._replace(target=target, phase=TOP))
            return
        if following is not None:
            graph.add(edge._replace(target=graph.number(NodeState(opening, states, following))))
        if may_be_last:
            self._close(
                opening, states, edge._replace(phase=CLOSE, trigger=(asker, answered, True))
            )

    def _next_place(self, state: NodeState) -> tuple[int | None, bool]:
        """Where another child would be, if there may be one, and whether there may be none."""
        assert state.place is not None
        degree = state.opening.degree
        if self._by_item:
            following = self._layout.sibling(state.place)
            return following, following is None
        if state.opening.context is None:
            return (0 if degree > 1 else None), True
        goes_on = state.place + 1 < degree or degree > self._ranks
        return min(state.place + 1, self._ranks) if goes_on else None, state.place + 1 >= degree

    def _close(self, opening: Opening, states: tuple[int, ...], edge: Edge) -> None:
        """Add the edges that do what `edge` does, and then finish the node."""
        if (opening, states) not in self._closed:
            self._closed[opening, states] = _finish(opening, states)
        for answer, updates, guards in self._closed[opening, states]:
            joint = settled([*edge.guards, *(each.given(edge.updates) for each in guards)])
            if joint is not None:
                sums = {slot: substitute(value, edge.updates) for slot, value in updates.items()}
                target = self._graph.number(answer)
                self._graph.add(edge._replace(target=target, updates=sums, guards=joint))


def _capped(column: Column, most: int) -> Column:
    if (key := (_capped, most)) not in column.derived:
        units = np.minimum(column.units, most)
        column.derived[key] = Column.of(units > 0 if most <= 1 else units)
    return column.derived[key]


def _starts(folds: Sequence[Fold]) -> tuple[int, ...]:
    return tuple([fold.start.target for fold in folds])


def _initial(folds: Sequence[Fold]) -> Updates:
    return {slot: value for fold in folds for slot, value in fold.start.updates.items()}


def _finish(opening: Opening, states: tuple[int, ...]) -> list[_Closed]:
    if (ended := outcomes_at(opening.folds, states)) is None:
        return []
    outcomes, meanings = ended
    fitting: list[Any] = [
        [None] if options is None else [each for each in options if each.fits(outcomes)]
        for options in opening.options
    ]
    assert opening.context
    return [_Reply(meanings).of(opening.context, chosen) for chosen in product(*fitting)]


class _Reply:
    """Parts each sum into what the parent brought and what this subtree adds."""

    def __init__(self, meanings: Updates) -> None:
        self._meanings = meanings
        self._slots: dict[Linear, Slot] = {}

    def of(self, context: Context, chosen: Sequence[Branch | None]) -> _Closed:
        targets = [y.target if y else x for (_, x), y in zip(context.folds, chosen, strict=True)]
        taken = [branch for branch in chosen if branch]
        updates = [(x, self._sum(x, y)) for branch in taken for x, y in branch.updates.items()]
        own, deferred = [], []
        for branch in taken:
            for guard in branch.guards:
                if _brought(guard.test.value):
                    deferred.append(self._deferred(guard, branch))
                else:
                    own.append(guard.given(self._meanings))
        answer = Answer(context, tuple(targets), tuple(updates), tuple(deferred))
        return _Closed(answer, {slot: value for value, slot in self._slots.items()}, tuple(own))

    def _added(self, value: Linear) -> Linear:
        brought = _brought(value)
        added = Linear(value.only(lambda symbol: symbol not in brought), value.offset)
        return substitute(added, self._meanings)

    def _sum(self, slot: Slot, value: Linear) -> Linear:
        return Linear(_brought(value) | {self._slot(slot, self._added(value)): 1})

    def _slot(self, like: Slot, content: Linear) -> Slot:
        return self._slots.setdefault(content, Slot(None, like.variable, len(self._slots)))

    def _deferred(self, guard: Guard, branch: Branch) -> Guard:
        """If the test is on a sum that is handed up anyway, it shares that one's counter."""
        brought, added = _brought(guard.test.value), self._added(guard.test.value)
        for content, slot in self._slots.items():
            gap = weighted_sum([(1, added), (-guard.lead, content)])
            least, most = span(gap.offset, branch.group)
            if not gap.terms and least == most:
                value = Linear(brought | {slot: guard.lead}, least)
                break
        else:
            content = weighted_sum([(1 / Fraction(guard.lead), added)])
            value = Linear(brought | {self._slot(next(iter(brought)), content): guard.lead})
        return guard._replace(test=Test(value, guard.test.strict))


def _brought(value: Linear) -> dict[Any, Any]:
    return value.only(lambda symbol: type(symbol) is Slot and symbol.own)
