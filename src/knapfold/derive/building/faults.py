"""Find out whether some marking really makes the function raise."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from itertools import product

import numpy as np

from knapfold.automata.model import Automaton, Condition, Machine
from knapfold.automata.replay import replay
from knapfold.automata.skeleton import Skeleton
from knapfold.automata.tabulate import tabulate
from knapfold.derive.building.assembly import FALSE, TRUE
from knapfold.derive.building.conditions import Conditions
from knapfold.derive.evaluation.columns import Rows
from knapfold.derive.evaluation.layout import Layout
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.values import Fault
from knapfold.derive.reading.syntax import Place
from knapfold.derive.records import DataRuleError, UnknownField
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

_FEW_MARKINGS = 64
_DENSITIES = (0.05, 0.3, 0.5, 0.9)


Decider = Callable[[Condition, Structure, Marks, Budget], bool | None]
"""Whether some marking meets a condition. None if that could not be settled."""

_decider: ContextVar[Decider | None] = ContextVar("decider", default=None)


@contextmanager
def deciding_with(decider: Decider) -> Iterator[None]:
    """Only a search can tell whether a sum reaches a value, and the engines lie above us."""
    token = _decider.set(decider)
    try:
        yield
    finally:
        _decider.reset(token)


class Raises(RuleError):
    """Some selection surely makes the function raise."""


class RaisesOnData(Raises, DataRuleError):
    pass


def raise_if_reachable(exploration: Exploration, conditions: Conditions) -> bool:
    """Returns whether a doubt remains, as it can only where there is no decider."""
    results = [path.leaf.target for path in exploration.jobs[0].paths]
    faults = {(type(x.exception), x.place): x for x in results if type(x) is Fault}
    is_doubtful = False
    for fault in faults.values():
        if type(fault.exception) in (UnknownField, NameError):
            raise _error(exploration.layout, fault)
        happens = _can_hold(exploration, conditions.where(partial(_is_at, fault.place)), fault)
        if happens:
            raise _error(exploration.layout, fault)
        is_doubtful |= happens is None
    return is_doubtful


def _is_at(place: Place, result: object) -> bool:
    return type(result) is Fault and result.place == place


def _can_hold(exploration: Exploration, condition: Condition, fault: Fault) -> bool | None:
    layout, budget = exploration.layout, exploration.budget
    if condition in (TRUE, FALSE):
        return condition == TRUE
    if isinstance(condition, Machine) and not getattr(condition, "counts", True):
        skeleton = Skeleton.of(layout.structure, layout.marks)
        skeleton = skeleton.mirrored() if getattr(condition, "backward", False) else skeleton
        endings = tabulate(condition, skeleton, budget).endings
        return any(ending.verdict for found in endings for ending in found)
    if (decide := _decider.get()) is None:
        return _shows_in_sample(exploration, condition, fault) or None
    if (happens := decide(condition, layout.structure, layout.marks, budget)) is None:
        raise fault.place.error(
            f"{fault.place} may raise {type(fault.exception).__name__} ({fault.exception}), and no "
            "short search settles whether some selection makes it do so.",
            "Test for that case first, and return a result there.",
        )
    return happens


def _shows_in_sample(exploration: Exploration, condition: Condition, fault: Fault) -> bool:
    structure, marks = exploration.layout.structure, exploration.layout.marks
    for marking in _markings(exploration.layout, fault):
        exploration.budget.check()
        if marks.quantities is not None:
            marking = np.minimum(marking, marks.quantities)
        if replay(Automaton(condition), structure, marks, marking)[0]:
            return True
    return False


def _markings(layout: Layout, fault: Fault) -> Iterator[Rows]:
    """All of them if they are few, and else those likeliest to show a fault."""
    size, levels = layout.size, layout.marks.levels
    if size <= _FEW_MARKINGS and levels**size <= _FEW_MARKINGS:
        yield from map(np.array, product(range(levels), repeat=size))
        return
    for level in range(min(levels, 4)):
        yield np.full(size, level)
        for row in {0, size - 1, min(fault.row or 0, size - 1)}:
            yield np.where(np.arange(size) == row, level or 1, int(not level))
    generator = np.random.default_rng(0)
    for density in _DENSITIES:
        yield (generator.random(size) < density) * generator.integers(1, levels, size)


def _error(layout: Layout, fault: Fault) -> RuleError:
    exception, place = fault.exception, fault.place
    if isinstance(exception, UnknownField):
        return place.error(f"{place} fails.", str(exception), RaisesOnData)
    raised = f"{place} raises {type(exception).__name__} ({exception})"
    if fault.in_cell and fault.row is not None and fault.row < layout.size:
        table = layout.structure.table
        cells = ", ".join(f"{x} = {table.values(x)[fault.row]!r}" for x in list(layout.read)[:6])
        reason = f"{raised} on {table.place(fault.row)}, where {cells}."
        return place.error(
            reason, "Correct the data, or allow for it in the function.", RaisesOnData
        )
    return place.error(
        f"{raised} for some selections.",
        "Make the function return a result for every selection, the empty one included.",
        Raises,
    )
