"""A machine whose sums are still symbolic: each edge says how they follow from earlier ones."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from knapfold.derive.arithmetic import Rational
from knapfold.derive.evaluation.columns import Column, Group, Rows
from knapfold.derive.evaluation.decisions import About, Path
from knapfold.derive.evaluation.folds import Fold, Job
from knapfold.derive.evaluation.linear import Linear, Slot, Test, substitute
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.signs import normal_form
from knapfold.runtime.deferred import dataclass

STEP, OPEN, LEAF, ABSORB, CLOSE, TOP = "step", "open", "leaf", "absorb", "close", "top"
_EDGES_LIKE_A_RUN = 8

Updates = dict[Slot, Linear]
"""A slot that is left out keeps its value."""


class Guard(NamedTuple):
    test: Test
    holds: bool
    lead: Rational
    """The factor between the tested sum and its counter."""

    def given(self, meanings: Updates) -> Guard:
        test = Test(substitute(self.test.value, meanings), self.test.strict)
        return Guard(test, self.holds, self.lead)


class Branch(NamedTuple):
    """A path, sorted by what it depends on."""

    levels: dict[int, int]
    outcomes: dict[Fold, int]
    guards: tuple[Guard, ...]
    target: Any
    updates: Updates
    group: Group | None

    @classmethod
    def of(cls, path: Path) -> Branch:
        signs = path.answers(About.SIGN).items()
        guards = tuple([Guard(x, holds, normal_form(x.value.terms)[1]) for x, holds in signs])
        levels, outcomes = path.answers(About.LEVEL), path.answers(About.OUTCOME)
        return cls(levels, outcomes, guards, *path.leaf, path.group)

    def fits(self, outcomes: dict[Fold, int]) -> bool:
        return all(outcomes.get(fold) == number for fold, number in self.outcomes.items())


class Edge(NamedTuple):
    target: int
    sources: tuple[int, ...]
    """The state before and, in a tree, the child's answer."""
    updates: Updates
    guards: tuple[Guard, ...]
    phase: str
    labels: Sequence[tuple[int, int]]
    """The classes and levels of the item whose terms it reads."""
    trigger: Hashable
    """The arguments of the machine's method that has this move."""

    @property
    def triggers(self) -> list[Hashable]:
        """In a list, one edge serves all the classes that take the same paths."""
        return [(*self.sources, *x) for x in self.labels] if self.phase == STEP else [self.trigger]


class End(NamedTuple):
    verdict: bool
    guards: tuple[Guard, ...] = ()
    value: Linear | None = None


Judge = Callable[[dict[Fold, int]], Iterable[End]]
"""From the outcomes of the folds to the ends, whose sums are in terms of those outcomes."""


class Classes:
    """The items, grouped so that those of a class take the same paths in some folds."""

    def __init__(self, exploration: Exploration, folds: Sequence[Fold], *also: Column) -> None:
        self.by_item, everything = exploration.by_item, exploration.layout.everything
        self.of_item: Rows = everything.rows
        self._inside: dict[Group, list[int]] = {}
        self._spans: dict[Any, tuple[Rational, Rational]] = {}
        self._branches: dict[Job, dict[int, list[Branch]]] = {}
        if not self.by_item:
            jobs = [job for fold in folds for job in fold.steps.values()]
            groups = [job.group for job in jobs] + [x.group for job in jobs for x in job.paths]
            groups += [group for column in also for _, group in everything.split(column)]
            self._partition([x for x in dict.fromkeys(groups) if x and x is not everything])
        self.count = int(self.of_item.max()) + 1

    def _partition(self, groups: list[Group]) -> None:
        labels, count = np.zeros_like(self.of_item), 1
        for group in groups:
            before = labels[group.rows]
            present = np.flatnonzero(np.bincount(before))
            labels[group.rows] = count + np.searchsorted(present, before)
            count += len(present)
        self.of_item = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]

    @cached_property
    def rows(self) -> list[Rows]:
        if self.count == 1:
            return [np.arange(len(self.of_item))]
        keys = self.of_item.astype(np.int16) if self.count < 2**15 else self.of_item
        return np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(self.of_item))[:-1])

    def span(self, column: Column, item_class: int) -> tuple[Rational, Rational]:
        if (column, item_class) not in self._spans:
            self._spans[column, item_class] = column.span(self.rows[item_class])
        return self._spans[column, item_class]

    def inside(self, group: Group) -> list[int]:
        if group not in self._inside:
            self._inside[group] = np.flatnonzero(np.bincount(self.of_item[group.rows])).tolist()
        return self._inside[group]

    def branches(self, fold: Fold, state: int, item_class: int) -> list[Branch] | None:
        """None where the fold passes over the items of this class."""
        job = fold.steps.get((state, item_class if self.by_item else None))
        if job is None:
            return None
        if job not in self._branches:
            members = self.inside(job.group) if job.group else [item_class]
            found: dict[int, list[Branch]] = {each: [] for each in members}
            for branch in map(Branch.of, job.paths):
                for each in self.inside(branch.group) if branch.group else members:
                    found[each].append(branch)
            self._branches[job] = found
        return self._branches[job].get(item_class)


@dataclass(eq=False)
class Graph:
    """State 0 is the start."""

    exploration: Exploration
    folds: Sequence[Fold]
    classes: Classes
    backward: bool = False
    initial: Updates = field(default_factory=dict)
    states: list[Any] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    ends: dict[int, list[End]] = field(default_factory=dict)
    contexts: dict[int, Hashable] = field(default_factory=dict)
    """In a tree: what each state asks of the next child."""
    last_class: int | None = None
    """The class of the item that is finished last, if it has that class to itself."""
    waiting: deque[int] = field(default_factory=deque)
    _numbers: dict[Any, int] = field(default_factory=dict)

    def number(self, state: Hashable) -> int:
        number = self._numbers.setdefault(state, len(self.states))
        if number == len(self.states):
            self.states.append(state)
            self.waiting.append(number)
        return number

    def add(self, edge: Edge) -> None:
        self.edges.append(edge)
        if not len(self.edges) % 256:
            self.exploration.budget.check()
            self.exploration.spend(256 / _EDGES_LIKE_A_RUN)

    def judge(self, number: int, states: Sequence[int], judge: Judge) -> None:
        if found := outcomes_at(self.folds, states):
            outcomes, meanings = found
            self.ends[number] = [
                End(end.verdict, guards, end.value and substitute(end.value, meanings))
                for end in judge(outcomes)
                if (guards := settled([each.given(meanings) for each in end.guards])) is not None
            ]


def outcomes_at(
    folds: Sequence[Fold], states: Sequence[int]
) -> tuple[dict[Fold, int], Updates] | None:
    """How the folds end if no item follows, and their outcomes' sums in terms of their states'."""
    outcomes: dict[Fold, int] = {}
    meanings: Updates = {}
    for fold, state in zip(folds, states, strict=True):
        if state in fold.outcomes:
            target, updates = state, {slot: Linear({slot: 1}) for slot in fold.slots[state]}
        elif state in fold.closings and fold.closings[state].paths:
            target, updates = fold.closings[state].paths[0].leaf
        else:
            return None
        outcomes[fold] = target
        meanings |= {slot._replace(own=False): value for slot, value in updates.items()}
    return outcomes, meanings


def settled(guards: Iterable[Guard]) -> tuple[Guard, ...] | None:
    """The guards that are still open. None if they cannot all hold."""
    kept: dict[Test, Guard] = {}
    for guard in guards:
        value, strict = guard.test
        if value.terms or type(value.offset) is Column:
            if kept.setdefault(guard.test, guard).holds != guard.holds:
                return None
        elif (value.offset < 0 if strict else value.offset <= 0) != guard.holds:
            return None
    return tuple(kept.values())


def folds_below(folds: Sequence[Fold]) -> list[Fold]:
    """These folds, and all that they ask."""
    found = list(folds)
    seen = set(found)
    for fold in found:
        for job in fold.steps.values():
            asked = (each for path in job.paths for each in path.answers(About.OUTCOME))
            for other in asked:
                if other not in seen:
                    seen.add(other)
                    found.append(other)
    return found
