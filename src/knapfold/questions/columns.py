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
        states: LayeredCircuit | None = circuit
        if circuit.sparse and not circuit.has_joins:
            with suppress(OutOfMemory):
                states = _as_states(circuit, inquiry.policy.sparse.few_counters, inquiry)
        made += [densified(states, inquiry.budget)] if states else []
    return made


def for_tables(circuit: LayeredCircuit, inquiry: Inquiry) -> LayeredCircuit | None:
    """The same where that is cheap. Otherwise sparse counters stay, and solves must answer.

    None if nothing is valid.
    """
    if (binding := without_idle(circuit)) is None or not binding.sparse:
        return binding
    tuning, most = inquiry.tuning, inquiry.policy.sparse.most_columns
    if binding.all_counters > most:
        memory = tuning.crowded_chart_bytes * max(binding.layers / tuning.crowded_layers, 1)
        most = inquiry.policy.sparse.few_counters
    else:
        memory = tuning.state_bytes_by_edge * binding.edges
    with suppress(OutOfMemory):
        if not binding.has_joins:
            return _as_states(binding, most, inquiry.within(int(memory)))
    with suppress(OutOfMemory):
        if binding.all_counters <= most:
            return densified(binding, inquiry.budget)
    return binding


def _as_states(circuit: LayeredCircuit, columns: int, inquiry: Inquiry) -> LayeredCircuit | None:
    from knapfold.circuit.passes.diagram import local_as_states

    return local_as_states(circuit, inquiry.policy.sparse.local_share, columns, inquiry.budget)
