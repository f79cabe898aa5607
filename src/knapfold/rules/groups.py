"""Rules about some of the items: groups, and items named by id. Each is a few sparse counters."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import AllOf, AnyOf, Automaton, Counter, Limit
from knapfold.rules.logic import Rule
from knapfold.rules.structural import first
from knapfold.rules.sums import Sum, whole_bounds
from knapfold.rules.wording import item_name, outside, spell, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.structure import Structure

GroupBound = Fraction | tuple[tuple[Hashable, Fraction | None], ...] | None
"""One bound for all groups, or pairs of a group and its bound."""


def chosen_among(
    name: str, items: NDArray[np.int64] | None, marks: Marks, size: int = 0
) -> Counter:
    """How many of these items are chosen, each counted once whatever its copies."""
    amounts = np.ones((size if items is None else len(items), marks.levels), np.int64)
    amounts[:, 0] = 0
    return Counter(name, amounts, items)


class _Group(NamedTuple):
    label: Any
    items: NDArray[np.int64]
    low: Fraction | None
    high: Fraction | None


@dataclass(frozen=True, repr=False)
class PerGroup(Rule):
    column: str
    low: GroupBound
    high: GroupBound
    total: Sum | None
    """What is bounded in each group, if not the number of chosen items."""

    def _spelling(self) -> str:
        low, high = (dict(b) if isinstance(b, tuple) else b for b in (self.low, self.high))
        return spell_call("per_group", self.column, min=low, max=high, total=self.total)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        whole = self._counter(structure, marks)
        groups = list(budget.watch(self._groups(structure)))
        limits = tuple(
            self._limit(whole, group) for group in budget.watch(groups) if len(group.items)
        )
        unmet = any(outside(0, group.low, group.high) for group in groups if not len(group.items))
        summed = self.total.columns(structure) if self.total else ()
        return Automaton(
            AnyOf() if unmet else AllOf(limits),
            columns=(structure.table.resolve(self.column), *summed),
            notes=(f"Each of {len(limits):,} groups has a counter over its own items.",),
        )

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        if self.total:
            amounts, scale = self.total.shares(structure, marks, marking)
        else:
            amounts, scale = (marking > 0).tolist(), 1
        for label, items, low, high in self._groups(structure):
            found = Fraction(sum(amounts[item] for item in items.tolist()), scale)
            if words := outside(found, low, high):
                absent = "" if len(items) else ", and no item is in that group"
                return f"{self._name(label)} is {words}{absent}"
        return None

    @property
    def _portable(self) -> bool:
        return False

    def _name(self, label: object) -> str:
        return f"{self.total or 'the number chosen'} where {self.column} is {spell(label)}"

    def _counter(self, structure: Structure, marks: Marks) -> Counter:
        if self.total:
            return self.total.counter(structure, marks)
        return chosen_among("", None, marks, len(structure))

    def _limit(self, whole: Counter, group: _Group) -> Limit:
        amounts, per_copy = (
            None if each is None else each[group.items] for each in (whole.amounts, whole.per_copy)
        )
        name = self._name(group.label)
        counter = replace(whole, name=name, amounts=amounts, items=group.items, per_copy=per_copy)
        return Limit(counter, *whole_bounds(group.low, group.high, whole.scale))

    def _groups(self, structure: Structure) -> Iterator[_Group]:
        """The groups that have a bound: those in the data, and those that only a bound names."""
        codes, labels = structure.table.codes(structure.table.resolve(self.column))
        order = np.argsort(codes, kind="stable")
        starts = np.searchsorted(codes[order], np.arange(len(labels) + 1)).tolist()
        members = {label: order[starts[k] : starts[k + 1]] for k, label in enumerate(labels)}
        lows, highs = _by_label(self.low, members), _by_label(self.high, members)
        for label in dict.fromkeys(
            [*(each for each in members if each is not None), *lows, *highs]
        ):
            low = lows.get(label) if isinstance(self.low, tuple) else self.low
            high = highs.get(label) if isinstance(self.high, tuple) else self.high
            if low is not None or high is not None:
                yield _Group(label, members.get(label, order[:0]), low, high)


def _by_label(bound: GroupBound, labels: dict[Any, Any]) -> dict[Any, Fraction | None]:
    """A bound's groups as the data spells them: the text "3" names the group 3, and conversely."""
    if not isinstance(bound, tuple):
        return {}
    spelled = {str(label): label for label in labels}
    return {key if key in labels else spelled.get(str(key), key): each for key, each in bound}


@dataclass(frozen=True, repr=False)
class _ByIds(Rule):
    ids: tuple[Any, ...]

    name: ClassVar[str]

    def _spelling(self) -> str:
        return spell_call(self.name, *self.ids)

    @property
    def _portable(self) -> bool:
        return False

    def _positions(self, structure: Structure) -> NDArray[np.int64]:
        return np.array([structure.position(each) for each in self.ids], np.int64)


class _Fixed(_ByIds):
    chosen: ClassVar[int]

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        items = np.unique(self._positions(structure))[:, None]
        counters = (
            chosen_among(item_name(structure, item[0]), item, marks) for item in budget.watch(items)
        )
        return Automaton(AllOf(tuple(Limit(each, self.chosen, self.chosen) for each in counters)))

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        items = self._positions(structure)
        if (at := first((marking[items] > 0) != self.chosen)) is None:
            return None
        return f"{item_name(structure, items[at])} is {'not ' * self.chosen}chosen"


class Require(_Fixed):
    name, chosen = "require", 1


class Forbid(_Fixed):
    name, chosen = "forbid", 0


class _Pair(_ByIds):
    """The first item is not chosen while the second one's being chosen equals `clash`."""

    clash: ClassVar[bool]

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        items, rows = np.unique(self._positions(structure), return_inverse=True)
        factors = np.zeros(len(items), np.int64)
        np.add.at(factors, rows, [1, 1 if self.clash else -1])
        counter = Counter(str(self), factors[:, None] * (np.arange(marks.levels) > 0), items)
        return Automaton(Limit(counter, high=int(self.clash)))

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        one, other = self._positions(structure)
        if not marking[one] or (marking[other] > 0) != self.clash:
            return None
        word = "with" if self.clash else "without"
        return f"{item_name(structure, one)} is chosen {word} {item_name(structure, other)}"


class Excludes(_Pair):
    name, clash = "excludes", True


class Requires(_Pair):
    name, clash = "requires", False
