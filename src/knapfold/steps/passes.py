"""What later layers need of each value. `kernels.passes` has the reasoning."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from knapfold.arrays import FAR, NONE, Integers
from knapfold.kernels import passes
from knapfold.kernels.opcodes import LESS, MORE
from knapfold.steps.computation import Computation, Test
from knapfold.steps.graph import Graph, saturated


def delay(computation: Computation, places: Integers) -> Integers:
    """The layers again, with the values one later that would only widen the states."""
    is_tested, delayed = np.zeros(len(places), np.bool_), places.copy()
    is_tested[computation.checked] = True
    passes.Delays(computation.graph.packed, places).delay(is_tested, delayed)
    return delayed


def bounds_of(tests: Sequence[Test]) -> Integers:
    """Rows of (node, low, high). `FAR` is no bound, so one that lies beyond it stops short."""
    rows = [
        (
            node,
            -FAR if low is None else max(low, 1 - FAR),
            FAR if top is None else min(top, FAR - 1),
        )
        for node, low, top in tests
    ]
    return saturated(rows).reshape(-1, 3)


def find_cuts(
    graph: Graph, places: Integers, tests: Integers, exact: Integers, final: int
) -> Integers:
    """By node, the two ends of the interval that matters to later layers.

    Of the `exact` nodes every value matters, and of the `final` one even after the last layer.
    """
    cuts, (tested, low, high) = passes.Cuts(graph.packed, places), tests.T
    for claims in (tested, low - 1, low), (tested, high, high + 1), (exact, -FAR, FAR):
        rows = np.column_stack(np.broadcast_arrays(*claims))
        cuts.claim_all(rows[(rows[:, 2] > -FAR) & (rows[:, 1] < FAR)], NONE)
    if final != NONE:
        cuts.claim_all(np.array([[final, -FAR, FAR]]), FAR)
    cuts.pass_down()
    ends = np.column_stack((cuts.low, cuts.high))
    is_idle = ends[:, 0] > ends[:, 1]
    ends[is_idle] = np.asarray(graph.packed.low)[is_idle, None]
    return ends


def find_wishes(
    graph: Graph, places: Integers, tests: Integers, results: Integers, factors: Integers
) -> Integers:
    """By node, which way helps later layers, if more of each result times its factor helps."""
    wishes, later = np.zeros((2, len(graph)), np.int64)
    wishes[tests[tests[:, 1] > -FAR, 0]] |= MORE
    wishes[tests[tests[:, 2] < FAR, 0]] |= LESS
    wishes[results[factors > 0]] |= MORE
    wishes[results[factors < 0]] |= LESS
    passes.find_wishes(graph.packed, places, wishes, later)
    return later
