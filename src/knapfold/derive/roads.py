"""The two ways to read a function, and which is taken.

Tabling reads a loop's body once for all items, so it serves a million of them, but it must list
every state before it sees the data. Tracing reads each item's turn, and leaves the states to be
explored. A function is tabled if that is soon done, and else traced.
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
from knapfold.derive.tabling import Unfinished, table_function
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks, NeedsEveryLevel
from knapfold.structures.structure import Structure

_MOST_TRACED_COPIES = 64


def derive_function(
    function: Callable[..., Any],
    structure: Structure,
    marks: Marks,
    budget: Budget,
    *,
    is_objective: bool,
) -> Automaton:
    """On a forest a rule must hold for each tree, and an objective is summed over them."""

    def tabled(*, briefly: bool = False) -> Automaton:
        return table_function(function, structure, marks, budget, is_objective, briefly=briefly)

    @cache
    def traced() -> Automaton:
        from knapfold.derive.tracing.outcome import trace_function

        return trace_function(function, structure, marks, budget, is_objective)

    if structure.kind == "graph" and len(structure):
        return _on_a_graph(traced, marks)
    if not len(structure):
        return tabled()
    if marks.pooled:
        return _with_copies_pooled(tabled, marks)
    try:
        return replace(tabled(briefly=True), otherwise=traced)
    except Raises:
        raise
    except Unfinished:
        in_full: Callable[[], Automaton] = tabled
    except RuleError as refusal:
        in_full = refusing(refusal)
    with suppress(RuleError):
        return replace(traced(), otherwise=in_full)
    return in_full()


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
