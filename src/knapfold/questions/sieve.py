"""Pruning a table as it is made. Runs are cut back from their ends, and so stay dense."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.jit import inlined, kernel
from knapfold.questions.chart import RUN_AT, RUN_LENGTH, RUN_TOTALS, Chart
from knapfold.questions.semirings import SOMETHING, Cells


class Sieve(NamedTuple):
    """A cell stays if `value - prices @ totals + completion[node]`, its *bound*, meets `target`."""

    prices: NDArray[np.float64]
    completion: NDArray[np.float64]
    target: float = -np.inf
    dominance: bool = False
    """Whether a cell goes too if one with a lower last total, and the rest the same, is as good."""


@inlined
def _same_row(runs: Cells, run: int, other: int) -> bool:
    same = True
    for column in range(RUN_TOTALS, runs.shape[1] - 1):
        same &= runs[run, column] == runs[other, column]
    return same


@kernel
def sift(chart: Chart, sieve: Sieve, node: int, table: Cells, floor: int) -> float:
    """Prune a node's runs, and return the highest bound that fell short of the target.

    A cell dominates others only if its last total is at least `floor`.
    """
    runs, kept, missed, record = chart.runs, chart.run_start[node], -np.inf, SOMETHING
    for run in range(chart.run_start[node], chart.run_stop[node]):
        origin = runs[run, RUN_AT]
        start, stop, allowance = origin, origin + runs[run, RUN_LENGTH], sieve.completion[node]
        if sieve.dominance:
            start, stop, record = _undominated(table, start, stop, floor - runs[run, -1], record)
            if run + 1 < chart.run_stop[node] and not _same_row(runs, run, run + 1):
                record = SOMETHING
        for counter in range(len(sieve.prices)):
            allowance -= sieve.prices[counter] * runs[run, RUN_TOTALS + counter]
        for from_start in (True, False):
            while start < stop:
                at = start if from_start else stop - 1
                if table[at] > SOMETHING:
                    bound = table[at] + allowance - sieve.prices[-1] * (at - origin)
                    if bound >= sieve.target:
                        break
                    missed = max(missed, bound)
                start, stop = (start + 1, stop) if from_start else (start, stop - 1)
        if start < stop:
            for column in range(RUN_TOTALS, runs.shape[1]):
                runs[kept, column] = runs[run, column]
            runs[kept, -1] += start - origin
            runs[kept, RUN_AT], runs[kept, RUN_LENGTH], kept = start, stop - start, kept + 1
    chart.run_stop[node] = kept
    return missed


@inlined
def _undominated(
    table: Cells, start: int, stop: int, unsafe: int, record: int
) -> tuple[int, int, int]:
    """The stretch from the first cell that beats `record` to the best one, and the new record.

    The first `unsafe` cells stay, and set no record.
    """
    free = start + min(max(unsafe, 0), stop - start)
    peak = record
    for k in range(stop - free):
        peak = max(peak, table[np.uint64(free + k)])
    if peak == record:
        return start, free, record
    while unsafe <= 0 and table[start] <= record:
        start += 1
    while table[stop - 1] < peak:
        stop -= 1
    return start, stop, peak
