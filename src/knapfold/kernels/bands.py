"""The inner loops of the dense engine, for a circuit with one counter.

A node's *band* holds its best value at each total of its window `low..high`: node `v` has total
`t` in `cells[base[v] + t]`. Cell 0 is zero, and is the band of a missing tail. A cell that no
derivation reaches holds `dead`, give or take the values added since, which stay under half of that.
"""

from __future__ import annotations

from typing import Any

import cython
import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import FAR, NONE, Floats, Integers
from knapfold.kernels.view import CircuitView

Cells = NDArray[Any]
"""int32 or int64."""

EDGE_CELLS = 100
"""Setting up one run of cells takes as long as this many cells do."""
AT_ONCE = 512
"""So short bands are cleared this many cells at a time."""


def relax(cells: Cells, into: int, source: int, count: int, value: int) -> None:
    """cells[into + k] = max(cells[into + k], cells[source + k] + value), for k under `count`."""
    if cython.compiled:
        for k in range(count):
            candidate = cells[source + k] + value
            cells[into + k] = max(cells[into + k], candidate)
    else:
        band = cells[into : into + count]
        np.maximum(band, cells[source : source + count] + int(value), out=band)


def relax_runs(cells: Cells, count: int, runs: Integers) -> None:
    """Relax by each row of (into, source, value): the inner loop alone, as it is measured."""
    for run in range(len(runs)):
        value = runs[run, 2]
        relax(cells, runs[run, 0], runs[run, 1], count, value)


def _clear(cells: Cells, into: int, count: int, dead: int) -> None:
    if cython.compiled:
        for k in range(count):
            cells[into + k] = dead
    else:
        cells[into : into + count] = dead


class Layout:
    """Where the bands of a circuit lie."""

    def __init__(
        self, circuit: CircuitView, low: Integers, high: Integers, base: Integers, dead: int
    ) -> None:
        self.circuit, self.low, self.high, self.base, self.dead = circuit, low, high, base, dead

    def window(self, node: int, edge: int) -> tuple[int, int]:
        """The totals in a node's window that the guard of one of its edges lets through."""
        low, high, guard = self.low[node], self.high[node], self.circuit.guard[edge]
        if guard == NONE:
            return low, high
        return max(low, self.circuit.floors[guard, 0]), min(high, self.circuit.ceilings[guard, 0])

    def shift(self, node: int, edge: int) -> tuple[int, int, int]:
        """For an edge that is no join: the first cell to relax, its source, and how many follow."""
        tail, step = self.circuit.left[edge], self.circuit.steps[edge, 0]
        low, high = self.window(node, edge)
        low, high = max(low, self.low[tail] + step), min(high, self.high[tail] + step)
        if low > high:
            return 0, 0, 0
        return self.base[node] + low, self.base[tail] + (low - step), high - low + 1

    def place(self, start: int, stop: int, used: int, room: int) -> tuple[int, int]:
        """Lay bands after the `used` cells while they fit. Gives the next node, and their size."""
        node, free = start, used
        while node < stop:
            width = max(self.high[node] - self.low[node] + 1, 0)
            if free + width > room:
                break
            self.base[node] = free - self.low[node]
            node, free = node + 1, free + width
        return node, free - used


def end_of_slice(work: Floats, start: int, stop: int, most: float) -> int:
    """The first node after `start` with which the work would pass `most`, or `stop`."""
    for node in range(start, stop):
        most -= work[node]
        if most < 0:
            return max(node, start + 1)
    return stop


def fill_bands(layout: Layout, cells: Cells, start: int, stop: int, turn: int, turns: int) -> None:
    """Compute the bands of nodes `start:stop`. A long join takes several calls, or `turns`.

    The bands lie one after another, and the cells beyond them are free.
    """
    dead, cleared = layout.dead, 0
    with cython.nogil:
        for node in range(start, stop):
            low, high = layout.low[node], layout.high[node]
            if low > high:
                continue
            first, end = layout.base[node] + low, layout.base[node] + high + 1
            if not turn and end > cleared:
                first, cleared = max(first, cleared), max(end, min(first + AT_ONCE, len(cells)))
                _clear(cells, first, cleared - first, dead)
            for edge in range(layout.circuit.edge_start[node], layout.circuit.edge_start[node + 1]):
                if layout.circuit.right[edge] != NONE:
                    _join(layout, cells, node, edge, turn, turns)
                elif not turn:
                    into, source, count = layout.shift(node, edge)
                    value = layout.circuit.value[edge]
                    relax(cells, into, source, count, value)


def _join(layout: Layout, cells: Cells, node: int, edge: int, turn: int, turns: int) -> None:
    """Relax the wider tail's band once for each of this turn's live cells of the narrower one."""
    wide, narrow = layout.circuit.left[edge], layout.circuit.right[edge]
    if layout.high[narrow] - layout.low[narrow] > layout.high[wide] - layout.low[wide]:
        wide, narrow = narrow, wide
    low, high = layout.window(node, edge)
    step = layout.circuit.steps[edge, 0]
    least, most = layout.low[wide] + step, layout.high[wide] + step
    if low > high or least > most:
        return
    part, last = max(layout.low[narrow], low - most) + turn, min(layout.high[narrow], high - least)
    while part <= last:
        value = cells[layout.base[narrow] + part]
        if value > layout.dead // 2:
            first = max(low, least + part)
            count = min(high, most + part) - first + 1
            value += layout.circuit.value[edge]
            source = layout.base[wide] + (first - step - part)
            relax(cells, layout.base[node] + first, source, count, value)
        part += turns


def trace_bands(
    layout: Layout, cells: Cells, start: int, stop: int, goals: Integers, marks: Integers
) -> bool:
    """Follow the best derivation down through nodes `start:stop`, and add up its marks.

    `goals[v]` is the total that the derivation has at `v`, or `FAR` if it is not known to pass.
    False if a cell has no derivation, which only a fault can bring about.
    """
    for node in range(stop - 1, start - 1, -1):
        if goals[node] != FAR:
            edge, part = _find_edge(layout, cells, node, goals[node])
            if edge == NONE:
                return False
            goals[layout.circuit.left[edge]] = goals[node] - layout.circuit.steps[edge, 0] - part
            goals[layout.circuit.right[edge]] = part
            goals[node] = FAR
            if layout.circuit.item[edge] != NONE:
                marks[layout.circuit.item[edge]] += layout.circuit.mark[edge]
    return True


def _find_edge(layout: Layout, cells: Cells, node: int, total: int) -> tuple[int, int]:
    """The first edge that gives a cell its value, and the total of that edge's right tail."""
    for edge in range(layout.circuit.edge_start[node], layout.circuit.edge_start[node + 1]):
        low, high = layout.window(node, edge)
        if not low <= total <= high:
            continue
        left, right = layout.circuit.left[edge], layout.circuit.right[edge]
        rest = total - layout.circuit.steps[edge, 0]
        wanted = cells[layout.base[node] + total] - layout.circuit.value[edge]
        least = max(layout.low[right], rest - layout.high[left])
        for part in range(least, min(layout.high[right], rest - layout.low[left]) + 1):
            first, second = (
                cells[layout.base[left] + (rest - part)],
                cells[layout.base[right] + part],
            )
            if min(first, second) > layout.dead // 2 and first + second == wanted:
                return edge, part
    return NONE, 0


def list_arcs(
    layout: Layout, cells: Cells, needs: Cells, start: int, stop: int, arcs: Integers, count: int
) -> int:
    """Add a row to `arcs` for each way to give a cell of nodes `start:stop` the value it `needs`.

    A row is an edge and the cells of its head and tails, whose needs it lowers. Heads fall.
    Returns the new number of rows, of which those that do not fit are lost.
    """
    with cython.nogil:
        for node in range(stop - 1, start - 1, -1):
            for total in range(layout.high[node], layout.low[node] - 1, -1):
                at = layout.base[node] + total
                if cells[at] >= needs[at] and count <= len(arcs):
                    first, last = (
                        layout.circuit.edge_start[node],
                        layout.circuit.edge_start[node + 1],
                    )
                    for edge in range(last - 1, first - 1, -1):
                        count = _add_arcs(layout, cells, needs, node, edge, total, arcs, count)
    return count


def _add_arcs(
    layout: Layout,
    cells: Cells,
    needs: Cells,
    node: int,
    edge: int,
    total: int,
    arcs: Integers,
    count: int,
) -> int:
    low, high = layout.window(node, edge)
    left, right = layout.circuit.left[edge], layout.circuit.right[edge]
    rest, head = total - layout.circuit.steps[edge, 0], layout.base[node] + total
    need = needs[head] - layout.circuit.value[edge]
    least = max(layout.low[right], rest - layout.high[left])
    most = min(layout.high[right], rest - layout.low[left]) if low <= total <= high else least - 1
    for part in range(least, most + 1):
        one, other = layout.base[left] + (rest - part), layout.base[right] + part
        first, second = cells[one], cells[other]
        if min(first, second) > layout.dead // 2 and first + second >= need:
            needs[one] = min(needs[one], need - second)
            needs[other] = min(needs[other], need - first)
            if count < len(arcs):
                arcs[count, 0], arcs[count, 1], arcs[count, 2], arcs[count, 3] = (
                    edge,
                    head,
                    one,
                    other,
                )
            count += 1
    return count


def fill_lines(layout: Layout, cells: Cells, nodes: Integers, rays: Floats, lines: Floats) -> None:
    """Raise `lines[node, ray]` to the best priced value in the node's band.

    A cell can only be the best if it beats all those on one side of it.
    """
    with cython.nogil:
        for place in range(len(nodes)):
            node = nodes[place]
            low, high = layout.low[node], layout.high[node]
            from_below = from_above = layout.dead // 2
            while low <= high:
                if from_below <= from_above:
                    from_below = _note_cell(layout, cells, node, low, from_below, rays, lines)
                    low += 1
                else:
                    from_above = _note_cell(layout, cells, node, high, from_above, rays, lines)
                    high -= 1


def _note_cell(
    layout: Layout, cells: Cells, node: int, total: int, best: int, rays: Floats, lines: Floats
) -> int:
    value: int = cells[layout.base[node] + total]
    for ray in range(len(rays) if value > best else 0):
        lines[node, ray] = max(lines[node, ray], value - rays[ray] * total)
    return max(value, best)


def fill_costs(circuit: CircuitView, widths: Integers, sums: Floats, work: Floats) -> float:
    """Put each node's cost in `work`, in cells. Returns the most that absolute values add up to."""
    largest = sums[NONE] = 0.0
    for node in range(circuit.nodes):
        width, cost, most = widths[node], 0.0, 0.0
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1] if width else 0):
            left, right, value = circuit.left[edge], circuit.right[edge], circuit.value[edge]
            length = min(width, max(widths[left], widths[right]))
            cost += min(widths[left], widths[right]) * (length + 1.0 * EDGE_CELLS)
            most = max(most, max(value, -value) + sums[left] + sums[right])
        work[node], sums[node], largest = cost + width / 2.0, most, max(largest, most)
    return largest
