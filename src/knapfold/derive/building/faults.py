"""Find out whether some marking really makes the function raise."""

from __future__ import annotations

from functools import partial

from knapfold.automata.model import Condition, Machine
from knapfold.automata.skeleton import Skeleton
from knapfold.automata.tabulate import tabulate
from knapfold.derive.arithmetic import Infinite
from knapfold.derive.building.assembly import FALSE, TRUE
from knapfold.derive.building.conditions import Conditions
from knapfold.derive.evaluation.layout import Layout
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.values import Fault
from knapfold.derive.reading.syntax import Place
from knapfold.derive.records import DataRuleError, UnknownField
from knapfold.errors import Flawed, RuleError


class Raises(Flawed):
    """Some selection surely makes the function raise."""


class RaisesOnData(Raises, DataRuleError):
    pass


def raise_if_reachable(exploration: Exploration, conditions: Conditions) -> None:
    results = [path.leaf.target for path in exploration.jobs[0].paths]
    faults = {(type(x.exception), x.place): x for x in results if type(x) is Fault}
    for fault in faults.values():
        is_misspelt = type(fault.exception) in (UnknownField, NameError)
        is_here = partial(_is_at, fault.place)
        if is_misspelt or _can_hold(exploration, conditions.where(is_here), fault):
            raise _error(exploration.layout, fault)


def _is_at(place: Place, result: object) -> bool:
    return type(result) is Fault and result.place == place


def _can_hold(exploration: Exploration, condition: Condition, fault: Fault) -> bool:
    layout, budget = exploration.layout, exploration.budget
    if condition in (TRUE, FALSE):
        return condition == TRUE
    if isinstance(condition, Machine) and not getattr(condition, "counts", True):
        skeleton = Skeleton.of(layout.structure, layout.marks)
        skeleton = skeleton.mirrored() if getattr(condition, "backward", False) else skeleton
        endings = tabulate(condition, skeleton, budget).endings
        return any(ending.verdict for found in endings for ending in found)
    from knapfold.engines.possible import is_possible  # Few functions need a search.

    if (happens := is_possible(condition, layout.structure, layout.marks, budget)) is None:
        raise fault.place.error(
            f"{fault.place} may raise {type(fault.exception).__name__} ({fault.exception}), and no "
            "short search settles whether some selection makes it do so.",
            "Test for that case first, and return a result there.",
        )
    return happens


def _error(layout: Layout, fault: Fault) -> RuleError:
    exception, place = fault.exception, fault.place
    if isinstance(exception, UnknownField):
        return place.error(f"{place} fails.", str(exception), RaisesOnData)
    if isinstance(exception, Infinite):  # Only tracing can rule such a selection out.
        return place.error(f"{place} may be infinite.", "Return a large number, or state a rule.")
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
