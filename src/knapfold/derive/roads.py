"""The two ways to read a function, and which is taken.

Tabling lists every state before it sees the data. That serves a million items, if the states are
few. Tracing leaves the states to be explored, and takes some time for each item: little where a
loop can be translated once, and else much. So each is tried with growing effort.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from knapfold.automata.connectives import refusing
from knapfold.automata.model import Automaton
from knapfold.derive.building.faults import Raises
from knapfold.derive.tabling import Effort, Unfinished, table_function
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks, NeedsEveryLevel
from knapfold.structures.structure import Structure

_MOST_TRACED_COPIES = 64
_FEW_ITEMS, _SOON_TRACED = 48, 700


def derive_function(
    function: Callable[..., Any],
    structure: Structure,
    marks: Marks,
    budget: Budget,
    *,
    is_objective: bool,
    worst: float | None = None,
) -> Automaton:
    """On a forest a rule must hold for each tree, and an objective is summed over them.

    An objective may return the infinity that is `worst`, to rule a selection out.
    """

    given = function, structure, marks, budget, is_objective
    tabled = partial(table_function, *given)

    @cache
    def traced(briefly: bool = False) -> Automaton:
        from knapfold.derive.tracing.outcome import trace_function

        return trace_function(*given, worst=worst, briefly=briefly)

    if structure.kind == "graph" and len(structure):
        return _on_a_graph(traced, marks)
    if not len(structure):
        return tabled()
    if marks.pooled:
        return _with_copies_pooled(tabled, marks)
    in_full: Callable[[], Automaton] = tabled
    for effort in _efforts(len(structure)):
        try:
            return replace(tabled(effort), otherwise=traced)
        except Raises:
            raise
        except Unfinished:
            pass
        except RuleError as refusal:
            in_full = refusing(refusal)
            break
        if effort is Effort.GLANCE and len(structure) > _SOON_TRACED:
            with suppress(RuleError):
                return replace(traced(briefly=True), otherwise=in_full)
    with suppress(RuleError):
        return replace(traced(), otherwise=in_full)
    return in_full()


def _efforts(items: int) -> list[Effort]:
    """On a few items no way takes long, and a table explains more."""
    if items < _FEW_ITEMS:
        return [Effort.BRIEF]
    return [Effort.GLANCE] + [Effort.BRIEF] * (items > _SOON_TRACED)


derive_rule = partial(derive_function, is_objective=False)
derive_objective = partial(derive_function, is_objective=True)


def _on_a_graph(traced: Callable[[], Automaton], marks: Marks) -> Automaton:
    if marks.pooled:
        raise NeedsEveryLevel
    return traced()


def _with_copies_pooled(tabled: Callable[[], Automaton], marks: Marks) -> Automaton:
    """Only tabling can leave the number of copies open."""
    try:
        return tabled()
    except RuleError as error:
        copies = marks.quantities
        if (
            isinstance(error, Raises)
            or copies is None
            or copies.max(initial=0) > _MOST_TRACED_COPIES
        ):
            raise
        raise NeedsEveryLevel from None
