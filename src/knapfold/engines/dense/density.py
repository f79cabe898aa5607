"""Whether a table's totals lie close enough together for bands."""

from __future__ import annotations

import math

import numpy as np

from knapfold.circuit.model import Circuit
from knapfold.engines.dense.band_table import BandTable


class Sparse(Exception):
    """The totals lie so far apart that lists of them beat bands."""


def is_sparse(table: BandTable, noise: float = math.inf) -> bool:
    """Whether most cells would be dead or dominated, and too many to fill regardless.

    `noise` is how far values stray from the priced totals, in units of the counter. Where it is
    small, few totals dominate others, and lists are nearly as long as bands.
    """
    policy = table.policy
    if table.cost <= policy.few_cells:
        return False
    widest = int(table.widths.max())
    is_wide = table.cost > policy.dear_cells and widest > policy.wide_band
    if is_wide and (widest > policy.vast_band or _leaps(table.circuit, policy.wide_band)):
        return True
    spacing = min(telling_step(table.circuit), widest // 8)
    dear = table.cost > policy.many_cells and spacing > policy.large_step and noise > policy.noisy
    return dear or spacing > policy.huge_step


def suits_bins(table: BandTable, whole: Circuit) -> bool:
    """Whether bins of the whole circuit would cost less than this table of its core."""
    policy = table.policy.bins
    if table.cost <= policy.cells_by_layer * len(whole.tier_start):
        return False
    from knapfold.engines.bins.grain import find_grain

    return (find_grain(whole, policy) or 0) >= policy.least_grain


def work_for_lists(table: BandTable, noise: float, edges: int) -> int:
    """What a try at lists may take, on the table of a core of a circuit with this many edges.

    It is a small part of what would follow a failure: the bands, or lists on the whole circuit.
    """
    policy = table.policy
    if not table.exact or table.cost <= policy.few_cells or noise < policy.list_noise:
        return 0
    if is_sparse(table, noise):
        return policy.list_work + policy.list_work_by_edge * edges
    has_large_steps = typical_step(table.circuit) > policy.large_step
    return int(table.cost * policy.list_work_by_cell) if has_large_steps else 0


def typical_step(circuit: Circuit) -> int:
    """The median of the steps that are not zero."""
    steps = np.abs(circuit.steps[circuit.steps != 0])
    if not len(steps):
        return 1
    middle = [(len(steps) - 1) // 2, len(steps) // 2]
    return int(np.partition(steps, middle)[middle].sum()) // 2


def telling_step(circuit: Circuit) -> int:
    """The typical one, or the mean where guarded joins multiply the widths of a few large ones."""
    step, steps = typical_step(circuit), circuit.steps
    if not (circuit.has_guards and circuit.has_joins and steps.any()):
        return step
    return max(step, int(np.abs(steps[steps != 0]).mean()))


def _leaps(circuit: Circuit, wide: int) -> bool:
    """Whether some wide step is far more than all the smaller ones could fill."""
    steps = np.sort(np.abs(circuit.steps[:, 0])).astype(np.float64)
    return bool(np.any((steps > wide) & (steps > 8 * (steps.cumsum() - steps))))
