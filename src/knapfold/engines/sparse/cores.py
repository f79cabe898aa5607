"""Good selections from small parts of a residue: the edges whose reduced costs are least."""

from __future__ import annotations

import math

import numpy as np

from knapfold.engines.sparse.branch_and_cut import search_part
from knapfold.engines.sparse.relaxed import Relaxed
from knapfold.engines.turns import Turns, at_most


def by_cores(relaxed: Relaxed) -> Turns:
    """Ever larger ones, until they are much like all that could beat the incumbent."""
    policy, costs = relaxed.effort.policy, relaxed.root.reduced_costs
    yield policy.cores_patience
    least = max(relaxed.relaxation.unit, policy.first_nudge * np.abs(relaxed.circuit.value).max())
    costs, departures = np.sort(costs[costs > least]), policy.first_core
    while 2 * departures < len(costs) and costs[2 * departures] <= relaxed.room:
        room = min(float(costs[:departures].sum()), relaxed.room)
        core = relaxed.within(room, for_edges=float(costs[departures]))
        yield relaxed.passing_work
        yield from at_most(policy.core_work * departures, search_part(core, relaxed.effort))
        departures *= 2
    yield math.inf
