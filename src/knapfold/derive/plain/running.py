"""What a user's function returns on one marking."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import repeat
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import total
from knapfold.derive.plain.costs import TooCostly
from knapfold.derive.plain.exact import exact_version
from knapfold.derive.plain.metered import Meter
from knapfold.derive.plain.rewriting import HOOKS
from knapfold.derive.records import Fields, PlainGraph, PlainItem, assemble, quick_item_type
from knapfold.errors import KnapfoldError, RuleError
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure


def run_plainly(
    function: Callable[..., Any],
    structure: Structure,
    marks: Marks,
    marking: Any,
    *,
    objective: bool = False,
    whole_forest: bool = False,
) -> Any:
    """The function's result, or `TooCostly` where that needs more than linear work.

    On a forest, that is the sum over the trees for an objective, and for a rule the first false
    result. A function that has no answer for empty input, because it raises or no `case` matches,
    is taken to hold there, or to be worth 0: the paper's rules are defined on non-empty lists.
    """
    items = _items(structure, marks, range(len(structure)), np.asarray(marking, np.int64))
    nodes = [] if structure.parents is None else assemble(structure, items)
    results = []
    with closing(Meter(items, nodes, _properties(structure))) as meter:
        for argument in _arguments(structure, items, nodes, whole_forest):
            try:
                results.append(meter.run(function, argument))
            except (KnapfoldError, MemoryError):
                raise
            except TooCostly:
                if items:
                    raise
            except Exception as error:
                if items:
                    raise _failure(error) from error
            if not objective and results and not results[-1]:
                break
    if not items and (not results or (results == [None] and meter.has_unmatched)):
        return 0 if objective else True
    return total([0, *results]) if objective else results[-1]


def _arguments(
    structure: Structure, items: list[PlainItem], nodes: list[Any], whole_forest: bool
) -> list[Any]:
    """One for each call of the function."""
    if structure.kind == "list":
        return [items.copy()]
    if structure.kind == "graph":
        return [PlainGraph(structure, items)]
    trees = [nodes[root] for root in structure.roots.tolist()]
    return [trees] if whole_forest else trees


def run_on_chosen(
    function: Callable[[Any], Any], structure: Structure, marks: Marks, marking: Any
) -> list[Any]:
    """What a function of one item gives for each chosen item, in input order."""
    rows = np.flatnonzero(marking)
    items = _items(structure, marks, rows.tolist(), marking[rows])
    try:
        return list(map(exact_version(function), items))
    except (KnapfoldError, MemoryError):
        raise
    except Exception as error:
        raise _failure(error) from error


def run_watched(
    function: Callable[..., Any], structure: Structure, marks: Marks, marking: Any
) -> tuple[Any, list[tuple[str, dict[int, float]]]]:
    """The result on a list, and by name the course of each number that a loop carries."""
    from knapfold.derive.plain.watching import Watcher  # Only pictures need it.

    items = _items(structure, marks, range(len(structure)), np.asarray(marking, np.int64))
    with closing(Watcher(items, _properties(structure))) as watcher:
        return watcher.run(function, items.copy()), list(watcher.courses())


def _items(structure: Structure, marks: Marks, rows: Iterable[int], levels: Any) -> list[PlainItem]:
    labels = levels.tolist()
    if marks.quantities is None:
        labels = map(marks.labels.__getitem__, labels)
    kind, fields = quick_item_type(len(levels)), repeat(Fields(structure))
    return list(map(kind, fields, rows, labels, (levels > 0).tolist()))


def _properties(structure: Structure) -> frozenset[str]:
    classes = {base for each in structure.constructors for base in each.cls.__mro__}
    members = (member for each in classes for member in vars(each).items())
    return frozenset(name for name, member in members if isinstance(member, property))


def _failure(error: Exception) -> RuleError:
    steps = list(traceback.walk_tb(error.__traceback__))
    own = [step for step in steps if HOOKS in step[0].f_code.co_freevars] or steps
    frame, line = own[-1]
    reason = f"The function raises {type(error).__name__} ({error}) on this selection."
    return RuleError(reason, "Make it return a result there.", frame.f_code.co_filename, line)
