"""All that an exact sweep knows about what is still to come at each node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Indices, Integers, size_in_bytes
from knapfold.circuit.passes.bounds import Intervals, find_ranges
from knapfold.engines.lagrangian.bound import Lagrangian
from knapfold.engines.pareto.branch import Branch

_COMPARED = 2
"""Dominance compares this many counters, and asks that the others be equal."""


class Outlook(NamedTuple):
    """An entry's bound is `value - prices[region] @ totals + lagrangian.outside()`, at its node."""

    window: Intervals
    safe: Intervals
    rest: Integers
    """All safe totals have the same completions, so they all become this one."""
    one_sided: Integers
    """By node: for how many counters in a row, from the first, a lower total is never worse."""
    region: Indices
    """By node, the region of its layer's parent: its own guards are behind it."""
    prices: Floats
    """`[region, counter]`."""
    lagrangian: Lagrangian

    @property
    def nbytes(self) -> int:
        return size_in_bytes((self.lagrangian.circuit, *self))


def look_ahead(branch: Branch) -> Outlook:
    regions = branch.relaxation.regions
    _, window, safe = find_ranges(branch.circuit)
    above = regions.region.copy()
    above[regions.top] = regions.outer[:-1]
    region, prices = above[branch.circuit.node_tier], regions.prices(branch.multipliers)
    # Rest at the end that the prices favour least, which makes the entry's bound tightest.
    rest = np.where((prices < 0)[region], safe.low[:NONE], safe.high[:NONE])
    has_no_floor = safe.low[:, :_COMPARED] <= window.low[:, :_COMPARED]
    one_sided = np.cumprod(has_no_floor, axis=1, dtype=np.int64).sum(axis=1)
    return Outlook(window, safe, rest, one_sided, region, prices, branch.lagrangian)
