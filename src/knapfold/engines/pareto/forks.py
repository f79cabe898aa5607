"""Where to split a circuit in two, so that each half can have multipliers of its own.

Prices bound a sum of many small choices closely. They fail on a *lump*: one state on which whole
branches of a tree hang, so that the priced optimum meets a limit only by taking a fraction of it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import Flags
from knapfold.engines.lagrangian.smoothing import Mixture
from knapfold.engines.pareto.relaxation import Relaxation
from knapfold.engines.pareto.shape import first_edges

_LUMP = 4.0
"""The least spread of a total, in its largest steps, that one state must explain to be a lump."""


class Fork(NamedTuple):
    """The edges that each half keeps. Every derivation is in exactly one of them."""

    one: Flags
    other: Flags

    @classmethod
    def on(cls, relaxation: Relaxation, chosen: Flags) -> Fork:
        """Use one of these edges, which share a layer, or none of them."""
        return cls(chosen | (relaxation.layer != relaxation.layer[np.argmax(chosen)]), ~chosen)


def at_choice(relaxation: Relaxation, mixture: Mixture) -> Fork:
    """On the likeliest edge of the layer that most sways the totals."""
    flow, variances = mixture.flow, relaxation.variances(mixture)
    doubt = (variances / (variances.sum(axis=0) + 1e-9)).sum(axis=1)
    doubt[np.diff(first_edges(relaxation.circuit), append=len(flow)) == 1] = -np.inf
    likeliest = np.argmax(np.where(relaxation.layer == np.argmax(doubt), flow, -np.inf))
    return Fork.on(relaxation, np.arange(len(flow)) == likeliest)


def at_lump(relaxation: Relaxation, mixture: Mixture) -> Fork | None:
    """On the node that explains most of the variance of the least settled total, if it is a lump.

    Of a run of nodes that all explain as much, the middle one halves what is left to decide.
    """
    step = np.maximum(relaxation.step_ranges.max(axis=0), 1.0)
    spreads = np.sqrt(relaxation.variances(mixture).sum(axis=0))
    counter = int(np.argmax(spreads / step))
    if spreads[counter] < _LUMP * step[counter]:
        return None
    # A slight reward for the counter moves each node's chance by its covariance with the total.
    nudge = 0.01 / spreads[counter]
    chance = np.bincount(relaxation.head, mixture.flow)
    moved = np.bincount(relaxation.head, relaxation.nudged_flow(mixture, counter, nudge))
    explained = np.abs(moved - chance) / nudge / np.sqrt(np.abs(chance * (1 - chance)) + 1e-6)
    if explained.max() < _LUMP * step[counter]:
        return None
    nodes = np.flatnonzero(explained >= 0.95 * explained.max())
    return Fork.on(relaxation, relaxation.head == nodes[len(nodes) // 2])
