"""Whether a table's totals lie close enough together for bands."""

from __future__ import annotations

import math

import numpy as np

from knapfold.circuit.model import Circuit
from knapfold.engines.bands import Table

_FEW_CELLS, DEAR_CELLS, MANY_CELLS = 1e7, 2.5e8, 2e9
_LARGE_STEP, _HUGE_STEP, _LEAP = 30_000, 200_000, 2_000_000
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
    leap = min(int(np.abs(table.circuit.steps).max()), widest)
    if table.cost > DEAR_CELLS and leap > _LEAP:  # A few steps make nearly all the width.
        return True
    spacing = min(typical_step(table.circuit), widest // 8)
    dear = table.cost > MANY_CELLS and spacing > _LARGE_STEP and noise > _NOISY
    return dear or spacing > _HUGE_STEP


def typical_step(circuit: Circuit) -> int:
    steps = np.abs(circuit.steps[circuit.steps != 0])
    return int(np.median(steps)) if len(steps) else 1
