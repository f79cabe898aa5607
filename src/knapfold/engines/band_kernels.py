"""The inner loops of the band engine.

A node's *band* holds its best value at each total of its window. A cell that no derivation
reaches holds `dead`, give or take the values added since, which stay under half of that.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pricing import Floats, Integers, unsigned
from knapfold.engines.windows import FAR, Windows
from knapfold.jit import announced, kernel, vectorised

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


def _relax_plainly(cells: Cells, into: int, source: int, count: int, value: int) -> None:
    band = cells[into : into + count]
    np.maximum(band, cells[source : source + count] + int(value), out=band)


@vectorised(_relax_plainly)
def relax(cells: Cells, into: int, source: int, count: int, value: int) -> None:
    """cells[into + k] = max(cells[into + k], cells[source + k] + value), for k under `count`.

    Unsigned indices and the cast back to the cells' type are what lets it vectorise.
    """
    start, origin = np.uint64(into), np.uint64(source)
    for cell in range(np.uint64(count)):
        candidate = cells.dtype.type(cells[origin + cell] + value)
        cells[start + cell] = max(cells[start + cell], candidate)


def _clear_plainly(cells: Cells, into: int, count: int, dead: int) -> None:
    cells[into : into + count] = dead


@vectorised(_clear_plainly)
def clear(cells: Cells, into: int, count: int, dead: int) -> None:
    for cell in range(np.uint64(into), np.uint64(into + count)):
        cells[cell] = dead


@announced
def fill_bands(
    circuit: Circuit, windows: Windows, arena: Arena, start: int, stop: int, turn: int, turns: int
) -> None:
    """Compute the bands of nodes `start:stop`, in the places that the arena has for them.

    An edge relaxes the band of its wider tail once for each live cell of the narrower one. A long
    join is done in `turns` calls, each with its share of those cells.
    """
    (lows, highs), (cells, base, dead) = windows, arena
    edge_start, steps, guards = circuit.edge_start, circuit.steps, circuit.guard
    floors, ceilings = circuit.floors, circuit.ceilings
    for node in range(start, stop):
        if lows[node] > highs[node]:
            continue
        if not turn:
            clear(cells, base[node] + lows[node], highs[node] - lows[node] + 1, dead)
        for edge in unsigned(edge_start[node], edge_start[node + 1]):
            wide, narrow, guard = circuit.left[edge], circuit.right[edge], guards[edge]
            if highs[narrow] - lows[narrow] > highs[wide] - lows[wide]:
                wide, narrow = narrow, wide
            low, high, step = lows[node], highs[node], steps[edge, 0]
            if guard != NONE:
                low, high = max(low, floors[guard, 0]), min(high, ceilings[guard, 0])
            if low > high:
                continue
            part = max(lows[narrow], low - step - highs[wide]) + turn
            while part <= min(highs[narrow], high - step - lows[wide]):
                value = cells[base[narrow] + part]
                if value > dead // 2:
                    first = max(low, lows[wide] + step + part)
                    count = min(high, highs[wide] + step + part) - first + 1
                    source = base[wide] + (first - step - part)
                    relax(cells, base[node] + first, source, count, value + circuit.value[edge])
                part += turns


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


@kernel
def _find_edge(
    circuit: Circuit, windows: Windows, arena: Arena, node: int, total: int
) -> tuple[int, int]:
    """The first edge that gives a cell its value, and the total of that edge's right tail."""
    (lows, highs), (cells, base, dead) = windows, arena
    for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
        left, right, guard = circuit.left[edge], circuit.right[edge], circuit.guard[edge]
        if guard != NONE and not circuit.floors[guard, 0] <= total <= circuit.ceilings[guard, 0]:
            continue
        rest = total - circuit.steps[edge, 0]
        wanted = cells[base[node] + total] - circuit.value[edge]
        least = max(lows[right], rest - highs[left])
        for part in range(least, min(highs[right], rest - lows[left]) + 1):
            first, second = cells[base[left] + (rest - part)], cells[base[right] + part]
            if min(first, second) > dead // 2 and first + second == wanted:
                return edge, part
    raise AssertionError("A live cell has no derivation.")


@kernel
def fill_costs(circuit: Circuit, widths: Integers, work: Floats) -> float:
    """Put each node's cost in `work`, in cells. Returns the most that absolute values add up to."""
    sums = np.zeros(len(widths))
    largest = 0.0
    for node in range(len(work)):
        width, cost, most = float(widths[node]), 0.0, 0.0
        if width:
            for edge in unsigned(circuit.edge_start[node], circuit.edge_start[node + 1]):
                left, right = circuit.left[edge], circuit.right[edge]
                length = min(width, max(widths[left], widths[right]))
                cost += min(widths[left], widths[right]) * (length + EDGE_CELLS)
                most = max(most, abs(circuit.value[edge]) + sums[left] + sums[right])
        work[node], sums[node], largest = cost + width / 2, most, max(largest, most)
    return largest
