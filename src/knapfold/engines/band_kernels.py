"""The inner loops of the band engine.

A node's *band* holds its best value at each total of its window. A cell that no derivation
reaches holds `dead`, give or take the values added since, which stay under half of that.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pricing import Integers
from knapfold.engines.windows import FAR, Windows, edge_window
from knapfold.jit import announced, inlined, vectorised

Cells = NDArray[Any]
"""int32 or int64."""

EDGE_CELLS = 100
"""Setting up one run of cells takes as long as this many cells do."""


class Arena(NamedTuple):
    """The bands at hand. Cell 0 is zero: it is the band of a missing tail."""

    cells: Cells
    base: Integers
    """Node `v` has total `t` in `cells[base[v] + t]`."""
    dead: int


def _relax_plainly(into: Cells, source: Cells, value: int) -> None:
    np.maximum(into, source + value, out=into)


@vectorised(_relax_plainly)
def relax(into: Cells, source: Cells, value: int) -> None:
    """into[k] = max(into[k], source[k] + value). The cast keeps the lanes narrow."""
    for cell in range(len(into)):
        into[cell] = max(into[cell], into.dtype.type(source[cell] + value))


@announced
def fill_bands(
    circuit: Circuit, windows: Windows, arena: Arena, start: int, stop: int, used: int
) -> None:
    """Compute the bands of nodes `start:stop`, one after another from cell `used` on."""
    lows, highs = windows
    cells, base = arena.cells, arena.base
    for node in range(start, stop):
        width = highs[node] - lows[node] + 1
        if width <= 0:
            continue
        base[node] = used - lows[node]
        cells[used : used + width] = arena.dead
        used += width
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            wide, narrow = _operands(circuit, windows, edge)
            low, high = edge_window(circuit, 0, edge, lows[node], highs[node])
            step = circuit.steps[edge, 0]
            if low > high or lows[wide] > highs[wide]:
                continue
            least = max(lows[narrow], low - step - highs[wide])
            for part in range(least, min(highs[narrow], high - step - lows[wide]) + 1):
                value = cells[base[narrow] + part]
                if value > arena.dead // 2:
                    first = max(low, lows[wide] + step + part)
                    count = min(high, highs[wide] + step + part) - first + 1
                    into, source = base[node] + first, base[wide] + (first - step - part)
                    value = cells.dtype.type(value + circuit.value[edge])
                    relax(cells[into : into + count], cells[source : source + count], value)


@inlined
def _operands(circuit: Circuit, windows: Windows, edge: int) -> tuple[int, int]:
    """An edge's tails, with the wider band first: that is the one to vectorise over."""
    left, right = circuit.left[edge], circuit.right[edge]
    swap = windows.high[right] - windows.low[right] > windows.high[left] - windows.low[left]
    return (right, left) if swap else (left, right)


@announced
def trace_bands(
    circuit: Circuit,
    windows: Windows,
    arena: Arena,
    start: int,
    stop: int,
    goals: Integers,
    marks: Integers,
) -> None:
    """Follow the best derivation down through nodes `start:stop`, and add up its marks.

    `goals[v]` is the total that the derivation has at `v`, or `FAR` if it is not known to pass.
    """
    for node in range(stop - 1, start - 1, -1):
        if goals[node] != FAR:
            edge, part = _find_edge(circuit, windows, arena, node, goals[node])
            goals[circuit.left[edge]] = goals[node] - circuit.steps[edge, 0] - part
            goals[circuit.right[edge]] = part
            goals[node] = FAR
            if circuit.item[edge] != NONE:
                marks[circuit.item[edge]] += circuit.mark[edge]


@inlined
def _find_edge(
    circuit: Circuit, windows: Windows, arena: Arena, node: int, total: int
) -> tuple[int, int]:
    """The first edge that gives a cell its value, and the total of that edge's right tail."""
    lows, highs = windows
    cells, base = arena.cells, arena.base
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        left, right = circuit.left[edge], circuit.right[edge]
        low, high = edge_window(circuit, 0, edge, total, total)
        if low > high or lows[left] > highs[left]:
            continue
        rest = total - circuit.steps[edge, 0]
        wanted = cells[base[node] + total] - circuit.value[edge]
        least = max(lows[right], rest - highs[left])
        for part in range(least, min(highs[right], rest - lows[left]) + 1):
            first, second = cells[base[left] + (rest - part)], cells[base[right] + part]
            if min(first, second) > arena.dead // 2 and first + second == wanted:
                return edge, part
    raise AssertionError("A live cell has no derivation.")


@announced
def fill_costs(circuit: Circuit, windows: Windows, work: NDArray[np.float64]) -> float:
    """Put each node's cost in `work`, in cells. Returns the most that absolute values add up to."""
    lows, highs = windows
    sums = np.zeros(len(lows))
    largest = 0.0
    for node in range(len(work)):
        width = float(highs[node] - lows[node] + 1)
        if width <= 0:
            continue
        work[node] = width / 2
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            wide, narrow = _operands(circuit, windows, edge)
            runs = max(0.0, float(highs[narrow] - lows[narrow] + 1))
            length = min(width, max(0.0, float(highs[wide] - lows[wide] + 1)))
            work[node] += runs * (length + EDGE_CELLS)
            sums[node] = max(sums[node], abs(circuit.value[edge]) + sums[wide] + sums[narrow])
        largest = max(largest, sums[node])
    return largest
