"""Tables have an axis for each counter. So a question first does away with the sparse ones."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.sparsity import densified, without_idle
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import OutOfMemory


def for_counting(circuits: Iterable[LayeredCircuit], inquiry: Inquiry) -> list[LayeredCircuit]:
    """The same valid derivations with no sparse counter, at whatever cost."""
    made = []
    for circuit in filter(None, map(without_idle, circuits)):
        with suppress(OutOfMemory):
            if (states := _as_states(circuit, inquiry)) is None:
                continue
            circuit = states
        made.append(densified(circuit, inquiry.budget))
    return made


def for_tables(circuit: LayeredCircuit, inquiry: Inquiry) -> LayeredCircuit | None:
    """The same where that is cheap. Otherwise sparse counters stay, and solves must answer.

    None if nothing is valid.
    """
    if (binding := without_idle(circuit)) is None:
        return None
    with suppress(OutOfMemory):
        if binding.all_counters <= inquiry.policy.sparse.most_columns:
            return densified(binding, inquiry.budget)
        tuning = inquiry.tuning
        memory = tuning.crowded_chart_bytes * max(binding.layers / tuning.crowded_layers, 1)
        return _as_states(binding, inquiry.within(int(memory)))
    return binding


def _as_states(circuit: LayeredCircuit, inquiry: Inquiry) -> LayeredCircuit | None:
    """On a path. A few counters that span it become columns, whose tables are cheaper."""
    if not circuit.sparse or circuit.has_joins:
        return circuit
    from knapfold.circuit.passes.diagram import as_states, spans_of

    policy, budget = inquiry.policy.sparse, inquiry.budget
    spanning = spans_of(circuit) > policy.local_share * circuit.layers
    if spanning.sum() <= policy.few_counters:
        circuit = densified(circuit, budget, spanning)
    return as_states(circuit, budget)
