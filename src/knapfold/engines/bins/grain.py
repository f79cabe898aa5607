"""Whether a counter's steps come in a few sizes, give or take a little."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import MAGNITUDE
from knapfold.circuit.model import Circuit
from knapfold.policy import BinPolicy


def find_grain(circuit: Circuit, policy: BinPolicy) -> int | None:
    """The distance under which two totals differ only by that little. None if there are no sizes.

    A *size* is a run of steps, each near to the next. Sizes must be few, and far narrower than the
    gaps between them.
    """
    if circuit.counters != 1 or circuit.has_guards:
        return None
    if np.abs(circuit.steps).sum(dtype=float) * len(circuit.tier_start) > MAGNITUDE / 4:
        return None  # A bin's steps are differences of totals, and their sums must stay in range.
    steps = np.unique(np.append(np.abs(circuit.steps[:, 0]), 0))
    gaps = np.diff(steps)
    widest = np.argsort(-gaps, kind="stable")[: min(policy.most_sizes, len(gaps) // policy.alike)]
    for count in range(len(widest), 0, -1):
        ends = np.sort(widest[:count])
        width = int((steps[np.append(ends, -1)] - steps[np.append(0, ends + 1)]).max())
        if policy.separation * width < gaps[widest[count - 1]]:
            return policy.widths_in_grain * width
    return None
