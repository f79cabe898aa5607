"""A problem as the user stated it, with its arguments checked."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from knapfold.automata.skeleton import Indices
from knapfold.errors import InputError, suggest
from knapfold.rules import Objective, Rule, as_objective, as_rule
from knapfold.runtime.cache import shape_key
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.gathering import gather
from knapfold.structures.exact import shown, to_fraction
from knapfold.structures.marks import UNLIMITED, Marks
from knapfold.structures.structure import Structure

_WITHOUT_END = (math.inf, "inf", "Inf", "infinity", "Infinity")
_BYTES_A_MARK = 600
"""What solving takes for each mark, besides 8 bytes at each item."""


@dataclass(frozen=True, eq=False)
class Specification:
    structure: Structure
    marks: Marks
    given: tuple[Any, ...]
    """The rules as they were passed: text, functions and objects."""
    rules: tuple[Rule, ...]
    objectives: tuple[Objective, ...] = ()
    sign: int = 1
    """1 to maximise, -1 to minimise."""
    ranks_objectives: bool = False
    """Whether the objectives came as a list, so that a value is a tuple."""

    @property
    def worst(self) -> float:
        """An objective returns this to rule a selection out."""
        return -self.sign * math.inf

    @cached_property
    def shape_key(self) -> Hashable:
        return shape_key(self.structure, self.marks)

    def labels(self, marking: Indices) -> list[Any]:
        """The marks as the user knows them."""
        if self.marks.quantities is None:
            marking = np.fromiter(self.marks.labels, object).take(marking)
        labels: list[Any] = marking.tolist()
        return labels

    def marking(self, chosen: Any) -> Indices:
        """From ids, one for each copy, or from a mapping of ids to marks."""
        if isinstance(chosen, str | bytes) or not isinstance(chosen, Iterable):
            raise InputError(f"The chosen items are {shown(chosen)}. Give a list of their ids.")
        marking = np.zeros(len(self.structure), np.int64)
        if isinstance(chosen, Mapping):
            for id, mark in chosen.items():
                marking[self.structure.position(id)] = self._mark(id, mark)
            return marking
        positions = gather(map(self.structure.position, chosen), "chosen ids")
        np.add.at(marking, np.array(positions, np.int64), 1)
        if self.marks.quantities is not None:
            return marking
        if self.marks.levels > 2 and marking.any():
            raise InputError(
                "With several marks, ids alone do not say which mark each item has. Give a dict "
                f"from id to mark, such as {{id: {self.marks.labels[1]!r}}}."
            )
        return np.minimum(marking, 1)

    def _mark(self, id: Any, mark: Any) -> int:
        if self.marks.quantities is not None:
            return _copies(mark, f"The mark of item {shown(id)}", unlimited=False)
        if mark not in self.marks.labels:
            known = suggest(mark, self.marks.labels)
            raise InputError(f"Item {shown(id)} has the unknown mark {shown(mark)}. {known}")
        return self.marks.labels.index(mark)


def specify(
    structure: Structure, maximize: Any, minimize: Any, subject_to: Any, marks: Marks
) -> Specification:
    if maximize is not None and minimize is not None:
        raise InputError(
            "Both maximize and minimize are given. Give one. To rank several objectives, give a "
            'list, and negate those that go the other way: maximize=["value", -kf.total("cost")].'
        )
    goal = minimize if maximize is None else maximize
    ranks = isinstance(goal, list | tuple)
    objectives = tuple(map(as_objective, goal if ranks else [] if goal is None else [goal]))
    alone = isinstance(subject_to, str | Mapping) or not isinstance(subject_to, Iterable)
    several = () if subject_to is None else (subject_to,) if alone else subject_to
    given = tuple(gather(several, "rules"))
    sign = 1 if minimize is None else -1
    rules = tuple(map(as_rule, given))
    return Specification(structure, marks, given, rules, objectives, sign, ranks and bool(goal))


def marks_for(structure: Structure, labels: Sequence[Any] | None, quantity: Any) -> Marks:
    if quantity is None:
        return Marks() if labels is None else Marks(_labels(labels, len(structure)))
    if labels is not None:
        raise InputError("Both marks and quantity are given, but a mark is one or the other.")
    if isinstance(quantity, str):
        table = structure.table
        column = table.resolve(quantity)
        cells = enumerate(table.values(column))
        copies = [
            cell
            if type(cell) is int and 0 <= cell < UNLIMITED
            else _copies(cell, table.place(row, column))
            for row, cell in cells
        ]
    else:
        copies = [_copies(quantity, "The quantity")] * len(structure)
    return Marks((0, 1), np.array(copies, np.int64), pooled=True)


def _labels(labels: Any, items: int) -> tuple[Any, ...]:
    ordered = isinstance(labels, Iterable) and not isinstance(labels, str | set | frozenset)
    what = f"marks for each of {items:,} items"
    listed = tuple(gather(labels, what, _BYTES_A_MARK + 8 * items)) if ordered else ()
    try:
        if len(set(listed)) == len(listed) >= 2:
            return listed
    except TypeError:
        pass
    raise InputError(
        f"The marks are {shown(labels)}. Give a list of two or more different names, of which the "
        'first means not chosen: ["idle", "charge", "sell"].'
    )


def _copies(given: Any, place: str, unlimited: bool = True) -> int:
    if unlimited and isinstance(given, Real | str) and given in _WITHOUT_END:
        return UNLIMITED
    try:
        number = to_fraction(given)
        if number.denominator == 1 and 0 <= number < UNLIMITED:
            return int(number)
    except (InputError, TypeError):
        pass
    remedy = f"Give a whole number from 0 to 10^18{', or inf' * unlimited}."
    raise InputError(f"{place}: {shown(given)} is not a number of copies. {remedy}")
