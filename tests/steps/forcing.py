from contextlib import contextmanager
from unittest import mock

from knapfold.derive import roads
from knapfold.derive.tabling import Effort, Unfinished
from knapfold.derive.tracing import repeating, summarising


def only_tracing():
    """A context in which no function of the user's is tabled."""
    table = roads.table_function

    def refusing(function, structure, marks, budget, is_objective, effort=Effort.FULL):
        if getattr(function, "__module__", "").startswith("knapfold."):
            return table(function, structure, marks, budget, is_objective, effort)
        if effort is not Effort.FULL or marks.pooled:
            raise Unfinished("Not tabled.")
        from knapfold.derive.tracing.outcome import trace_function

        return trace_function(function, structure, marks, budget, is_objective)

    return mock.patch.object(roads, "table_function", refusing)


@contextmanager
def always_translating():
    """A context in which even a short loop, or a recursion over a small tree, is recorded."""
    with (
        mock.patch.multiple(repeating, FEWEST_TURNS=2, FIRST_TURNS=1),
        mock.patch.object(summarising, "ITEMS_A_RECORDED_ONE", 0),
    ):
        yield
