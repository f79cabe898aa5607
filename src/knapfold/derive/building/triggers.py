"""A loop that only waits for one kind of item, as `any` does, is a limit on a count of them.

As a limit it does not depend on the order of the items, and several on single items add up to one.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.automata.model import AllOf, AnyOf, Condition, Counter, Limit, Machine
from knapfold.derive.building.graph import Graph
from knapfold.runtime.deferred import dataclass

_FEW_ITEMS = 16


@dataclass(frozen=True, eq=False)
class Trigger:
    """That some item has one of the flagged levels, or else that none has."""

    name: str
    rows: NDArray[np.int64]
    flags: NDArray[np.bool_]
    """By row and level."""
    fires: bool
    machine: Machine

    def as_firing(self) -> Trigger | None:
        if self.fires or len(self.rows) != 1:
            return self if self.fires else None
        return Trigger(self.name, self.rows, ~self.flags, True, self.machine)


def trigger_of(graph: Graph, machine: Machine) -> Trigger | None:
    """For a graph on a list, with no counters, whose states all either wait or have decided."""
    verdicts = {state: ends[0].verdict for state, ends in graph.ends.items()}
    fold = graph.folds[0]
    is_simple = len(graph.folds) == 1 and all(
        not x.promises and not x.history for x in graph.states
    )
    if not is_simple or graph.classes.by_item or fold.track.has_slots is False:
        return None
    waiting = [number for number, x in enumerate(graph.states) if x.parts[0] not in fold.outcomes]
    if any(graph.states[number].parts != graph.states[0].parts for number in waiting):
        return None
    ends = {number: graph.states[number].parts[0] for number in range(len(graph.states))}
    by_part = {ends[number]: verdict for number, verdict in verdicts.items()}
    calm = by_part.get(ends[0])
    decided = {by_part.get(part) for number, part in ends.items() if number not in waiting}
    if calm is None:
        # The loop has a single item, on which it always decides.
        calm, is_sound = False, not fold.track.repeats
    else:
        is_sound = decided == {not calm} or not fold.track.repeats
    return _flagged(graph, machine, calm, by_part) if is_sound and None not in decided else None


def _flagged(graph: Graph, machine: Machine, calm: bool, verdicts: dict[int, bool]) -> Trigger:
    layout = graph.exploration.layout
    by_class = np.zeros((graph.classes.count, layout.marks.levels), np.bool_)
    for edge in graph.edges:
        if graph.states[edge.sources[0]].parts == graph.states[0].parts:
            by_class[tuple(zip(*edge.labels, strict=True))] = (
                verdicts.get(graph.states[edge.target].parts[0], calm) != calm
            )
    rows = np.flatnonzero(np.any(by_class, axis=1).take(graph.classes.of_item))
    flags = by_class[graph.classes.of_item[rows]]
    return Trigger(str(graph.folds[0].place), rows, flags, not calm, machine)


def without_triggers(condition: Any, is_required: bool = True) -> Condition:
    """`is_required` says that the whole condition needs this part."""
    if type(condition) is Trigger:
        is_cheap = len(condition.rows) <= _FEW_ITEMS or is_required
        return _limit([condition]) if is_cheap else condition.machine
    if type(condition) is AllOf:
        return AllOf(tuple([without_triggers(each, is_required) for each in condition.parts]))
    if type(condition) is not AnyOf:
        return condition  # type: ignore[no-any-return]
    triggers: Any = condition.parts
    if is_required and all(type(each) is Trigger for each in triggers):
        parts = [each.as_firing() or each for each in triggers]
        if parts and sum(not each.fires for each in parts) <= 1:
            return _limit(parts)
    return AnyOf(tuple([without_triggers(each, False) for each in condition.parts]))


def _limit(triggers: list[Trigger]) -> Limit:
    """That any of these holds. One at most says that no item fires."""
    rows = np.unique(np.concatenate([each.rows for each in triggers]))
    silent = next((each for each in triggers if not each.fires), None)
    # One item that fires must outweigh all those that should not have.
    weight = len(silent.rows) if silent else 1
    amounts = np.zeros((len(rows), triggers[0].flags.shape[1]), np.int64)
    for each in triggers:
        amounts[np.searchsorted(rows, each.rows)] += each.flags * (-weight if each.fires else 1)
    # Counted from the unchosen level, so that an item that is left out adds nothing.
    most = (0 if silent else -1) - int(amounts[:, 0].sum())
    amounts = amounts - amounts[:, :1]
    if amounts.max(initial=0) > 0:
        return Limit(Counter(triggers[0].name, amounts, rows), None, most)
    return Limit(Counter(triggers[0].name, -amounts, rows), -most)
