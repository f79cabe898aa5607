"""The layout of one node's table: its edges applied to its tails' runs, sorted and merged.

A *piece* is an arc that has no place in a table yet, followed by the totals of its first cell.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import Ranges
from knapfold.jit import inlined, kernel
from knapfold.questions.chart import (
    ARC_COLUMNS,
    EDGE,
    FACTOR,
    FACTOR_AT,
    HEAD_AT,
    LENGTH,
    RUN_AT,
    RUN_LENGTH,
    RUN_TOTALS,
    SOURCE,
    SOURCE_AT,
    STRIDE,
    Chart,
)
from knapfold.questions.ranges import HIGH, LOW, guarded

Rows = NDArray[np.int64]

_BRIDGED_GAP = 16
"""A run goes on across this many empty cells, which cost less than a new run does."""


@inlined
def _tails(circuit: Circuit, chart: Chart, edge: int) -> tuple[int, int]:
    """The source and the factor. The factor is the smaller, as each of its cells needs arcs."""
    left, right = circuit.left[edge], circuit.right[edge]
    return (left, right) if chart.size[left] >= chart.size[right] else (right, left)


@kernel
def most_pieces(circuit: Circuit, chart: Chart, node: int) -> int:
    most = 0.0
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        source, factor = _tails(circuit, chart, edge)
        runs = chart.run_stop[source] - chart.run_start[source]
        most += float(min(3 * runs, chart.size[source])) * chart.size[factor]
    return int(min(most, 2.0**50)) + 1


@kernel
def gather(circuit: Circuit, ranges: Ranges, chart: Chart, node: int, pieces: Rows) -> int:
    """Write the node's pieces, and return how many there are."""
    runs, last, count = chart.runs, len(circuit.low) - 1, 0
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        source, factor = _tails(circuit, chart, edge)
        window = ranges.window[node, last, LOW], ranges.window[node, last, HIGH]
        low, high = guarded(circuit, edge, last, window[LOW], window[HIGH])
        floor, ceiling = ranges.safe[node, last, LOW], ranges.safe[node, last, HIGH]
        for other in range(chart.run_start[factor], chart.run_stop[factor]):
            for k in range(runs[other, RUN_LENGTH]):
                shift = circuit.steps[edge, last] + runs[other, RUN_TOTALS + last] + k
                for run in range(chart.run_start[source], chart.run_stop[source]):
                    origin = runs[run, RUN_TOTALS + last] + shift
                    start, end = max(origin, low), min(origin + runs[run, RUN_LENGTH] - 1, high)
                    while start <= end:
                        if last and not _add_totals(
                            circuit, ranges, runs, node, edge, run, other, pieces, count
                        ):
                            break
                        length, is_safe = _stretch(start, end, floor, ceiling)
                        pieces[count, EDGE], pieces[count, LENGTH] = edge, length
                        pieces[count, STRIDE] = 0 if is_safe else 1
                        pieces[count, SOURCE], pieces[count, FACTOR] = source, factor
                        pieces[count, SOURCE_AT] = runs[run, RUN_AT] + start - origin
                        pieces[count, FACTOR_AT] = runs[other, RUN_AT] + k
                        pieces[count, ARC_COLUMNS + last] = floor if is_safe else start
                        start, count = start + length, count + 1
    return count


@kernel
def _stretch(start: int, end: int, floor: int, ceiling: int) -> tuple[int, bool]:
    """How many totals from `start` on lie on one side of the safe range or in it, and which."""
    if floor > ceiling or start > ceiling:
        return end - start + 1, False
    if start < floor:
        return min(end, floor - 1) - start + 1, False
    return min(end, ceiling) - start + 1, True


@inlined
def _add_totals(
    circuit: Circuit,
    ranges: Ranges,
    runs: Rows,
    node: int,
    edge: int,
    run: int,
    other: int,
    pieces: Rows,
    piece: int,
) -> bool:
    """Give a piece its totals but the last, and say whether they can still be valid."""
    for counter in range(len(circuit.low) - 1):
        total = runs[run, RUN_TOTALS + counter] + runs[other, RUN_TOTALS + counter]
        total += circuit.steps[edge, counter]
        window = ranges.window[node, counter, LOW], ranges.window[node, counter, HIGH]
        low, high = guarded(circuit, edge, counter, window[LOW], window[HIGH])
        if not low <= total <= high:
            return False
        if ranges.safe[node, counter, LOW] <= total <= ranges.safe[node, counter, HIGH]:
            total = ranges.safe[node, counter, LOW]
        pieces[piece, ARC_COLUMNS + counter] = total
    return True


@inlined
def _precedes(pieces: Rows, first: int, second: int) -> bool:
    column, last = ARC_COLUMNS, pieces.shape[1] - 1
    while column < last and pieces[first, column] == pieces[second, column]:
        column += 1
    return bool(pieces[first, column] < pieces[second, column])


@kernel
def _end_of_rise(pieces: Rows, orders: Rows, row: int, start: int, count: int) -> int:
    stop = min(start + 1, count)
    while stop < count and not _precedes(pieces, orders[row, stop], orders[row, stop - 1]):
        stop += 1
    return stop


@kernel
def sort(pieces: Rows, count: int, orders: Rows) -> int:
    """Order the pieces by totals, in one of the two rows of `orders`, and say in which.

    Each edge gives its pieces nearly in order, so merging the rising stretches takes few rounds.
    """
    for piece in range(count):
        orders[0, piece] = piece
    row = 0
    while True:
        start = merges = 0
        while start < count:
            middle = _end_of_rise(pieces, orders, row, start, count)
            stop = _end_of_rise(pieces, orders, row, middle, count)
            i, j = start, middle
            for place in range(start, stop):
                if i == middle or (j < stop and _precedes(pieces, orders[row, j], orders[row, i])):
                    orders[1 - row, place], j = orders[row, j], j + 1
                else:
                    orders[1 - row, place], i = orders[row, i], i + 1
            start, merges = stop, merges + 1
        row = 1 - row
        if merges <= 1:
            return row


@inlined
def _extends(runs: Rows, run: int, pieces: Rows, piece: int) -> bool:
    last = runs.shape[1] - RUN_TOTALS - 1
    end = runs[run, RUN_TOTALS + last] + runs[run, RUN_LENGTH]
    near = bool(pieces[piece, ARC_COLUMNS + last] <= end + _BRIDGED_GAP)
    for counter in range(last):
        near &= runs[run, RUN_TOTALS + counter] == pieces[piece, ARC_COLUMNS + counter]
    return near


@kernel
def merge(chart: Chart, node: int, pieces: Rows, order: NDArray[np.int64]) -> None:
    """Lay the sorted pieces out in runs, and enter them as the node's arcs."""
    runs, counters = chart.runs, chart.runs.shape[1] - RUN_TOTALS
    run, arc, size, longest = chart.run_start[node] - 1, chart.arc_start[node], 0, 0
    for piece in order:
        if size == 0 or not _extends(runs, run, pieces, piece):
            run += 1
            runs[run, RUN_AT] = size
            for counter in range(counters):
                runs[run, RUN_TOTALS + counter] = pieces[piece, ARC_COLUMNS + counter]
        at = runs[run, RUN_AT] + pieces[piece, -1] - runs[run, -1]
        cells = pieces[piece, LENGTH] if pieces[piece, STRIDE] else 1
        size, longest = max(size, at + cells), max(longest, cells)
        runs[run, RUN_LENGTH] = size - runs[run, RUN_AT]
        pieces[piece, HEAD_AT] = at
        for column in range(ARC_COLUMNS):
            chart.arcs[arc, column] = pieces[piece, column]
        arc += 1
    chart.run_stop[node], chart.arc_start[node + 1] = run + 1, arc
    chart.size[node], chart.longest[node] = size, longest
