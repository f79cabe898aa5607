"""Whether a table's totals lie close enough together for bands."""

from __future__ import annotations

import math

import numpy as np

from knapfold.circuit.model import Circuit
from knapfold.engines.bands import Table

_FEW_CELLS, DEAR_CELLS, MANY_CELLS = 1e7, 2.5e8, 2e9
_LARGE_STEP, _HUGE_STEP = 30_000, 200_000
_WIDE, _VAST = 2_000_000, 20_000_000
_NOISY = 500


class Sparse(Exception):
    """The totals lie so far apart that lists of them beat bands."""


def is_sparse(table: Table, noise: float = math.inf) -> bool:
    """Whether most cells would be dead or dominated, and too many to fill regardless.

    `noise` is how far values stray from the priced totals, in units of the counter. Where it is
    small, few totals dominate others, and lists are nearly as long as bands.
    """
    if table.cost <= _FEW_CELLS:
        return False
    widest = int(table.widths.max())
    if table.cost > DEAR_CELLS and widest > _WIDE and (widest > _VAST or _leaps(table.circuit)):
        return True
    spacing = min(typical_step(table.circuit), widest // 8)
    dear = table.cost > MANY_CELLS and spacing > _LARGE_STEP and noise > _NOISY
    return dear or spacing > _HUGE_STEP


def typical_step(circuit: Circuit) -> int:
    steps = np.abs(circuit.steps[circuit.steps != 0])
    return int(np.median(steps)) if len(steps) else 1


def _leaps(circuit: Circuit) -> bool:
    """Whether some huge step is far more than all the smaller ones could fill."""
    steps = np.sort(np.abs(circuit.steps[:, 0])).astype(np.float64)
    return bool(np.any((steps > _WIDE) & (steps > 8 * (steps.cumsum() - steps))))
