"""The graph of some folds that read a list side by side, in one direction.

A fold may look at the marks around the current item. The state then keeps the last few marks,
and promises about the next few: a wrong promise later finds no move.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

from knapfold.derive.building.graph import (
    STEP,
    Branch,
    Classes,
    Edge,
    Graph,
    Guard,
    Judge,
    Updates,
    folds_below,
    settled,
)
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.folds import Fold
from knapfold.derive.evaluation.linear import Linear, substitute
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.tracks import Rest

_LABELS_LIKE_A_RUN = 60


class Step(NamedTuple):
    target: Any
    levels: dict[int, int]
    updates: Updates
    guards: tuple[Guard, ...]


class ListState(NamedTuple):
    parts: tuple[Any, ...]
    row: int | None
    """The next item, where items are taken one by one."""
    history: tuple[int, ...] = ()
    """The latest marks, the last first."""
    promises: tuple[tuple[int, int], ...] = ()


def direction_of(fold: Fold) -> int:
    """A recursion is answered from its far end."""
    return -fold.track.direction if isinstance(fold.track, Rest) else fold.track.direction


class _Loop:
    """`alike` names outcomes that need not be told apart."""

    def __init__(self, fold: Fold, classes: Classes, alike: dict[int, int]) -> None:
        self.fold, self.classes, self.alike = fold, classes, alike
        self.start = fold.start.target

    def steps(self, state: int, item_class: int, level: int) -> list[Step]:
        branches = self.classes.branches(self.fold, state, item_class)
        if branches is None:
            return [Step(state, {}, {}, ())]
        return [
            Step(self.alike.get(each.target, each.target), each.levels, each.updates, each.guards)
            for each in branches
            if each.levels.get(0, level) == level
        ]

    def key(self, state: int, item_class: int, level: int) -> Hashable:
        """Equal for classes that have the same steps."""
        branches = self.classes.branches(self.fold, state, item_class)
        if branches is None:
            return None
        return tuple([id(each) for each in branches if each.levels.get(0, level) == level])

    def state_of_fold(self, state: int) -> int | None:
        return state

    def has_ended(self, state: int) -> bool:
        return state in self.fold.outcomes


class _Recursion:
    """A state holds the calls that are made on the items read so far, each with its outcome.

    Which calls those are follows from the items yet to be read, so it is a guess.
    """

    start: tuple[tuple[Fold, int], ...] = ()

    def __init__(self, fold: Fold, classes: Classes, exploration: Exploration) -> None:
        self.fold, self.classes, self._exploration = fold, classes, exploration
        self._callers: dict[Hashable, list[tuple[Any, list[list[Branch]]]]] = defaultdict(list)
        contexts: list[tuple[Fold, ...]] = [(fold,)]
        seen = set(contexts)
        for context in contexts:
            for below in self._expand(context):
                if below and below not in seen:
                    seen.add(below)
                    contexts.append(below)

    def _expand(self, context: tuple[Fold, ...]) -> Iterator[tuple[Fold, ...]]:
        exploration = self._exploration
        row = context[0].track.first(exploration.layout, exploration.by_item)
        exploration.spend(len(context))
        for item_class in range(self.classes.count) if row is None else [row]:
            found = [self.classes.branches(x, x.start.target, item_class) or [] for x in context]
            for level in range(exploration.layout.marks.levels):
                options = [[x for x in each if x.levels.get(0, level) == level] for each in found]
                asked = {fold for each in options for branch in each for fold in branch.outcomes}
                below = tuple(sorted(asked, key=lambda fold: fold.number))
                self._callers[below, item_class, level].append((context, options))
                yield below

    def steps(self, state: Any, item_class: int, level: int) -> list[Step]:
        outcomes = dict(state)
        own = {x._replace(own=False): x for fold, number in state for x in fold.slots[number]}
        found = [] if state else [Step((), {}, {}, ())]
        for context, options in self._callers.get((tuple(outcomes), item_class, level), ()):
            for chosen in product(*([x for x in each if x.fits(outcomes)] for each in options)):
                target = tuple(zip(context, (x.target for x in chosen), strict=True))
                if step := _joined(target, chosen):
                    found.append(_renamed(step, own))
        return found

    def key(self, state: Any, item_class: int, level: int) -> Hashable:
        return item_class

    def state_of_fold(self, state: Any) -> int | None:
        return state[0][1] if len(state) == 1 and state[0][0] is self.fold else None

    def has_ended(self, state: Any) -> bool:
        return False


def _renamed(step: Step, names: dict[Any, Any]) -> Step:
    meanings = {old: Linear({new: 1}) for old, new in names.items()}
    updates = {slot: substitute(value, meanings) for slot, value in step.updates.items()}
    return step._replace(updates=updates, guards=tuple(x.given(meanings) for x in step.guards))


def _joined(target: Any, parts: Sequence[Any]) -> Step | None:
    if len(parts) == 1:
        return Step(target, parts[0].levels, parts[0].updates, parts[0].guards)
    levels: dict[int, int] = {}
    for part in parts:
        if any(levels.setdefault(offset, x) != x for offset, x in part.levels.items()):
            return None
    guards = settled(guard for part in parts for guard in part.guards)
    updates = {slot: value for part in parts for slot, value in part.updates.items()}
    return None if guards is None else Step(target, levels, updates, guards)


def list_graph(
    exploration: Exploration, folds: Sequence[Fold], judge: Judge, alike: dict[int, int]
) -> Graph:
    return _Builder(exploration, folds, alike).build(judge)


class _Builder:
    def __init__(
        self, exploration: Exploration, folds: Sequence[Fold], alike: dict[int, int]
    ) -> None:
        involved, layout = folds_below(folds), exploration.layout
        classes = Classes(exploration, involved)
        self._direction = direction_of(folds[0])
        self._graph = Graph(exploration, folds, classes, self._direction < 0)
        self._readers: list[Any] = [
            _Recursion(x, classes, exploration)
            if isinstance(x.track, Rest)
            else _Loop(x, classes, alike)
            for x in folds
        ]
        paths = [path for fold in involved for job in fold.steps.values() for path in job.paths]
        offsets = (each for path in paths for each in path.answers(About.LEVEL))
        self._memory = max((-offset * self._direction for offset in offsets), default=0)
        self._rows = range(layout.size)[:: self._direction]
        self._first_class = self._class_alone(self._rows[0])
        self._graph.last_class = self._class_alone(self._rows[-1])

    def _class_alone(self, row: int) -> int | None:
        """An end of the list that has a class to itself is read at that end only."""
        classes = self._graph.classes
        item_class = int(classes.of_item[row])
        return item_class if classes.by_item or len(classes.rows[item_class]) == 1 else None

    def _classes_at(self, row: int | None) -> list[int]:
        classes = self._graph.classes
        if row is not None:
            return [int(classes.of_item[row])]
        return [each for each in range(classes.count) if each != self._first_class]

    def build(self, judge: Judge) -> Graph:
        graph = self._graph
        graph.initial = {x: y for fold in graph.folds for x, y in fold.start.updates.items()}
        row = None if self._first_class is None else self._rows[0]
        graph.number(ListState(tuple(each.start for each in self._readers), row))
        while graph.waiting:
            number = graph.waiting.popleft()
            state = graph.states[number]
            if state.row is None or state.row in self._rows:
                self._expand(number, state)
            is_last = graph.last_class is None if state.row is None else state.row not in self._rows
            if is_last and not state.promises:
                ends = [x.state_of_fold(y) for x, y in zip(self._readers, state.parts, strict=True)]
                if None not in ends:
                    graph.judge(number, ends, judge)
        return graph

    def _expand(self, number: int, state: ListState) -> None:
        graph, readers = self._graph, list(zip(self._readers, state.parts, strict=True))
        alike: dict[Any, list[tuple[int, int]]] = defaultdict(list)
        for level in range(graph.exploration.layout.marks.levels):
            if dict(state.promises).get(0, level) == level:
                for item_class in self._classes_at(state.row):
                    keys = [reader.key(part, item_class, level) for reader, part in readers]
                    alike[level, item_class == graph.last_class, *keys].append((item_class, level))
        for labels in alike.values():
            for parts in product(*(reader.steps(part, *labels[0]) for reader, part in readers)):
                step = _joined(tuple([each.target for each in parts]), parts)
                if step and (after := self._after(state, step, *labels[0])):
                    edge = graph.number(after), (number,), step.updates, step.guards
                    graph.add(Edge(*edge, STEP, labels, (number, *labels[0])))
        graph.exploration.spend(sum(map(len, alike.values())) / _LABELS_LIKE_A_RUN)

    def _after(self, state: ListState, step: Step, item_class: int, level: int) -> ListState | None:
        """None if the step disagrees with the marks that are remembered or promised."""
        promises = dict(state.promises)
        for offset, wanted in step.levels.items():
            ahead = offset * self._direction
            if ahead > 0 and promises.setdefault(ahead, wanted) != wanted:
                return None
            if ahead < 0 and state.history[-ahead - 1 :][:1] != (wanted,):
                return None
        history = (level, *state.history)[: max(self._memory, 0)]
        if all(x.has_ended(y) for x, y in zip(self._readers, step.target, strict=True)):
            history = ()
        row = item_class + self._direction if self._graph.classes.by_item else None
        if item_class == self._graph.last_class:
            row, history = self._rows.stop, ()
        later = tuple(sorted((ahead - 1, x) for ahead, x in promises.items() if ahead))
        return ListState(step.target, row, history, later)
