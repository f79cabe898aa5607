from unittest import mock

from knapfold.derive import roads
from knapfold.derive.tabling import Unfinished


def only_tracing():
    """A context in which no function of the user's is tabled."""
    table = roads.table_function

    def refusing(function, structure, marks, budget, is_objective, **options):
        if getattr(function, "__module__", "").startswith("knapfold."):
            return table(function, structure, marks, budget, is_objective, **options)
        if options["briefly"] or marks.pooled:
            raise Unfinished("Not tabled.")
        from knapfold.derive.tracing.outcome import trace_function

        return trace_function(function, structure, marks, budget, is_objective)

    return mock.patch.object(roads, "table_function", refusing)
