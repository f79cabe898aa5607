"""The evaluator, put together: each operation of a run, from the module that implements it."""

from __future__ import annotations

from knapfold.derive.evaluation import (  # noqa: F401 (they register handlers)
    access,
    binding,
    calls,
    expressions,
    items,
    iterables,
    library,
    operators,
    sequences,
    statements,
)
from knapfold.derive.evaluation.runs import Run


class Evaluator(Run):
    evaluate = expressions.evaluate
    block = statements.block
    assign = binding.assign
    call = calls.call
    execute = calls.execute
    binary = operators.binary
    compare = operators.compare
    truth = operators.truth
    subscript = access.subscript
    listed = sequences.listed
    level_of = items.level_of
    lowered = operators.lowered
    definite = operators.definite
    concrete = items.concrete
