"""The variables worth drawing along a list: those that the user's functions carry."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold import derive
from knapfold.report.solution_view import LARGEST_DRAWN, View
from knapfold.rules.functions import FunctionObjective, FunctionRule
from knapfold.rules.logic import Conjunction, Disjunction, Rule

if TYPE_CHECKING:
    from knapfold.derive.plain.watching import Course

_MOST_VARIABLES, _MOST_ITEMS = 4, 100_000


class Carried(NamedTuple):
    name: str
    owner: str
    """The rule or objective."""
    values: NDArray[np.float64]
    """After each item. NaN before the variable has a value."""
    is_result: bool


def carried(view: View) -> list[Carried]:
    """An objective's running total says least, so it comes last."""
    structure = view.specification.structure
    if structure.kind != "list" or len(structure) > _MOST_ITEMS:
        return []
    distinct: dict[bytes, Carried] = {}
    for owner, function, value in _functions(view):
        # The answer is worth showing without them, whatever the user's code now does.
        with suppress(Exception, derive.TooCostly):
            for each in _carried_by(view, owner, function, value):
                distinct.setdefault(each.values.tobytes(), each)
    shown = sorted(distinct.values(), key=lambda each: each.is_result)[:_MOST_VARIABLES]
    names = [each.name for each in shown]
    return [
        x._replace(name=f"{x.name} in {x.owner}") if names.count(x.name) > 1 else x for x in shown
    ]


def _functions(view: View) -> Iterator[tuple[str, Callable[..., Any], Any]]:
    """Each with the value that it had, or None for a rule."""
    stated, value = view.specification, view.solution.value
    values = value if isinstance(value, tuple) else (value,)
    for objective, each in zip(stated.objectives, values, strict=False):
        if isinstance(objective, FunctionObjective):
            yield str(objective), objective.function, each
    yield from ((str(each), each.function, None) for each in _function_rules(stated.rules))


def _function_rules(rules: Iterable[Rule]) -> Iterator[FunctionRule]:
    for rule in rules:
        if isinstance(rule, FunctionRule):
            yield rule
        elif isinstance(rule, Conjunction | Disjunction):
            yield from _function_rules(rule.parts)


def _carried_by(
    view: View, owner: str, function: Callable[..., Any], value: Any
) -> Iterator[Carried]:
    """Nothing if the function no longer gives what it gave, as when a global has changed."""
    structure, marks = view.specification.structure, view.specification.marks
    result, courses = derive.run_watched(function, structure, marks, view.marking)
    if not (result if value is None else math.isclose(float(result), float(value))):
        return
    for name, course in courses:
        numbers = np.array(list(course.values()))
        if _is_telling(np.array(list(course)), numbers):
            is_result = value is not None and math.isclose(numbers[-1], float(value))
            yield Carried(name, owner, _held(course, len(structure)), is_result)


def _is_telling(positions: NDArray[np.int64], numbers: NDArray[np.float64]) -> bool:
    """A constant is not, nor is a count of the turns, nor the position of some earlier item."""
    if np.abs(numbers).max() >= LARGEST_DRAWN:
        return False
    changes = np.flatnonzero(np.diff(numbers)) + 1
    counts_turns = (np.diff(numbers) == np.diff(positions)).all()
    return not counts_turns and bool((numbers[changes] != positions[changes]).any())


def _held(course: Course, items: int) -> NDArray[np.float64]:
    """A variable keeps its value over the items that the loop passes by."""
    first, second, *_ = course
    values, held = np.empty(items), math.nan
    for position in range(items)[:: 1 if first < second else -1]:
        values[position] = held = course.get(position, held)
    return values
