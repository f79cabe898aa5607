"""What a user's function returns on one marking."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterable
from contextlib import closing
from functools import partial
from itertools import repeat
from types import FrameType, FunctionType, MethodType
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import total
from knapfold.derive.plain.costs import TooCostly
from knapfold.derive.plain.exact import exact_version
from knapfold.derive.plain.metered import Meter
from knapfold.derive.plain.rewriting import HOOKS
from knapfold.derive.reading.source import is_library_file
from knapfold.derive.reading.syntax import syntax_of
from knapfold.derive.records import Fields, PlainGraph, PlainItem, assemble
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
) -> Any:
    """The function's result, or `TooCostly` where that needs more than linear work.

    On a forest, that is the sum over the trees for an objective, and for a rule the first false
    result. A function that has no answer for empty input, because it raises or no `case` matches,
    is taken to hold there, or to be worth 0: the paper's rules are defined on non-empty lists.
    """
    items = _items(function, structure, marks, range(len(structure)), marking)
    return run_on_items(function, structure, items, Meter, objective)


def run_on_items(
    function: Callable[..., Any],
    structure: Structure,
    items: list[PlainItem],
    metering: Callable[[list[Any], list[Any]], Meter],
    objective: bool,
) -> Any:
    """As `run_plainly`, under the hooks that `metering` makes."""
    nodes = [] if structure.parents is None else assemble(structure, items)
    results = []
    with closing(metering(items, nodes)) as meter:
        for argument in _arguments(structure, items, nodes):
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


def _arguments(structure: Structure, items: list[PlainItem], nodes: list[Any]) -> list[Any]:
    """One for each call of the function."""
    if structure.kind == "list":
        return [items.copy()]
    if structure.kind == "graph":
        return [PlainGraph(structure, items)]
    return [nodes[root] for root in structure.roots.tolist()]


def run_on_chosen(
    function: Callable[[Any], Any], structure: Structure, marks: Marks, marking: Any
) -> list[Any]:
    """What a function of one item gives for each chosen item, in input order."""
    rows = np.flatnonzero(marking)
    items = _items(None, structure, marks, rows.tolist(), marking[rows])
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

    items = _items(function, structure, marks, range(len(structure)), marking)
    with closing(Watcher(items)) as watcher:
        return watcher.run(function, items.copy()), list(watcher.courses())


def _items(
    function: Any, structure: Structure, marks: Marks, rows: Iterable[int], marking: Any
) -> list[PlainItem]:
    return plain_items(fields_for(function, structure), marks, rows, np.asarray(marking, np.int64))


def plain_items(fields: Fields, marks: Marks, rows: Iterable[int], levels: Any) -> list[PlainItem]:
    labels = levels.tolist()
    if marks.quantities is None:
        labels = map(marks.labels.__getitem__, labels)
    return list(map(PlainItem, repeat(fields), rows, labels, (levels > 0).tolist()))


def fields_for(function: Any, structure: Structure) -> Fields:
    if type(inner := innermost(function)) is not FunctionType or syntax_of(inner):
        return Fields(structure)
    from knapfold.derive.plain.sourceless import ExactFields

    return ExactFields(structure)


def innermost(function: Any) -> Any:
    """The function behind any partial applications, methods and callable objects."""
    if isinstance(function, partial):
        return innermost(function.func)
    if isinstance(function, MethodType):
        return innermost(function.__func__)
    method = getattr(type(function), "__call__", None)  # noqa: B004
    return method if isinstance(method, FunctionType) else function


def _failure(error: Exception) -> RuleError:
    steps = list(traceback.walk_tb(error.__traceback__))
    own = [(frame.f_code.co_filename, line) for frame, line in steps if is_users(frame)]
    reason = f"The function raises {type(error).__name__} ({error}) on this selection."
    return RuleError(reason, "Make it return a result there.", *(own[-1] if own else ()))


def is_users(frame: FrameType) -> bool:
    """An installed package is the user's if it holds rules, and so was given hooks."""
    if str(frame.f_globals.get("__name__")).startswith("knapfold."):
        return False
    return HOOKS in frame.f_code.co_freevars or not is_library_file(frame.f_code.co_filename)
