"""Pruning a table as it is made. Runs are cut back from their ends, and so stay dense."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.jit import inlined, kernel
from knapfold.questions.chart import RUN_AT, RUN_LENGTH, RUN_TOTALS, Chart
from knapfold.questions.semirings import NOTHING, SOMETHING, Cells

TIES_GO = -1
"""As a `lag`: a cell must beat every cell with a lower last total."""


class Sieve(NamedTuple):
    """A cell stays if `value - prices @ totals + completion[node]`, its *bound*, meets `target`."""

    prices: NDArray[np.float64]
    completion: NDArray[np.float64]
    target: float
    lag: int
    """How far its value may fall behind that of a cell with a lower last total, the rest equal."""


@kernel
def sift(chart: Chart, sieve: Sieve, node: int, table: Cells, floor: int) -> float:
    """Prune a node's runs, and return a bound on what was lost.

    Only cells whose last total is at least `floor` set the pace for those behind them.
    """
    runs, kept, missed, record = chart.runs, chart.run_start[node], -np.inf, SOMETHING
    for run in range(chart.run_start[node], chart.run_stop[node]):
        origin, length = runs[run, RUN_AT], runs[run, RUN_LENGTH]
        free = origin + min(max(floor - runs[run, -1], 0), length)
        start, stop, record = _keeping_up(table, origin, free, origin + length, record, sieve.lag)
        if stop - start < length:
            missed = max(missed, sieve.target)
        if run + 1 < chart.run_stop[node] and not _same_row(runs, run, run + 1):
            record = SOMETHING
        allowance = sieve.completion[node]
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
def _same_row(runs: Cells, run: int, other: int) -> bool:
    same = True
    for column in range(RUN_TOTALS, runs.shape[1] - 1):
        same &= runs[run, column] == runs[other, column]
    return same


@inlined
def _keeping_up(
    table: Cells, start: int, free: int, stop: int, record: int, lag: int
) -> tuple[int, int, int]:
    """What is left of the cells `start:stop`, and the new record. Those before `free` all stay."""
    peak = NOTHING
    for k in range(stop - free):
        peak = max(peak, table[np.uint64(free + k)])
    if peak < record - lag:
        return start, free, record
    if start == free:
        while table[start] < record - lag:
            start += 1
    record = max(record, peak)
    while table[stop - 1] < record - max(lag, 0):
        stop -= 1
    return start, stop, record
