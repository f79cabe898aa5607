"""Test a sum or an extreme as it grows, for what its later parts cannot make up for.

Without that, a selection that is sure to fail would stay until its test, and multiply the states.
"""

from __future__ import annotations

from dataclasses import replace

from knapfold.arrays import Integers
from knapfold.steps.computation import Computation, Test

_FEW_VALUES = 32
"""A sum with no more is soon complete, so foresight would cost more than it saves."""


def with_foresight(computation: Computation, places: Integers) -> Computation:
    """A function that may raise is left alone: it could do so on the way to its test."""
    if computation.faults or not computation.tests:
        return computation
    graph, least, most = computation.graph, computation.graph.low, computation.graph.high
    wide = [
        (node, least[node] if low is None else low, most[node] if high is None else high)
        for node, low, high in computation.tests
        if most[node] - least[node] > _FEW_VALUES
    ]
    foreseen = (Test.of(graph, *x) for x in graph.implications.foreseen(wide, places.tolist()))
    return replace(computation, tests=[*computation.tests, *foreseen])
