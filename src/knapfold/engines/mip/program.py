"""A circuit as a mixed-integer program, and the exact check of what comes back.

There is a binary for each edge, and a node is left as often as it is used. A counter with guards
also has a variable for its total at each layer.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.model import Circuit, Selection


class _Rows:
    """A sparse matrix with bounds on its rows, built a block of rows at a time."""

    def __init__(self) -> None:
        self._low: list[float] = []
        self._high: list[float] = []
        self._cells: list[tuple[NDArray[Any], ...]] = []

    def add(self, low: NDArray[Any], high: NDArray[Any], *cells: tuple[Any, Any, Any]) -> None:
        """Each of `cells` is (rows within the block, columns, coefficients)."""
        for cell in cells:
            row, column, coefficient = np.broadcast_arrays(*cell)
            real = (row != NONE) & (coefficient != 0)
            self._cells.append((row[real] + len(self._low), column[real], coefficient[real]))
        self._low += np.where(low > -UNBOUNDED, low, -np.inf).tolist()
        self._high += np.where(high < UNBOUNDED, high, np.inf).tolist()

    def arrays(self) -> dict[str, Any]:
        row, column, coefficient = (np.concatenate(each) for each in zip(*self._cells, strict=True))
        order = np.argsort(row, kind="stable")
        return {
            "row_low": np.array(self._low),
            "row_high": np.array(self._high),
            "start": np.searchsorted(row[order], np.arange(len(self._low) + 1)),
            "column": column[order],
            "coefficient": coefficient[order].astype(float),
        }


def formulate(circuit: Circuit) -> dict[str, Any]:
    """Plain arrays, which the worker reads without importing this package."""
    edges, rows = np.arange(len(circuit.left)), _Rows()
    is_root = np.arange(len(circuit.edge_start) - 1) == len(circuit.edge_start) - 2
    uses = [(tail, edges, -1) for tail in (circuit.left, circuit.right)]
    rows.add(is_root * 1.0, is_root * 1.0, (_heads(circuit), edges, 1), *uses)
    edge, counter = np.nonzero(circuit.steps)
    rows.add(circuit.low, circuit.high, (counter, edge, circuit.steps[edge, counter]))
    columns = len(edges)
    guarded = ((circuit.floors > -UNBOUNDED) | (circuit.ceilings < UNBOUNDED)).any(axis=0)
    for each in np.flatnonzero(guarded).tolist():
        _add_guards(circuit, each, columns, rows)
        columns += len(circuit.layer_left)
    return {"value": circuit.value.astype(float), "columns": columns, **rows.arrays()}


def _add_guards(circuit: Circuit, counter: int, first_column: int, rows: _Rows) -> None:
    """A derivation has one edge in each layer, so the guard in force there is a sum over edges."""
    edges, layers = np.arange(len(circuit.left)), np.arange(len(circuit.layer_left))
    first_edge = circuit.edge_start[circuit.layer_start]
    layer, steps = np.repeat(layers, np.diff(first_edge)), circuit.steps[:, counter]
    total, zero, free = first_column + layers, 0 * layers, np.full(len(layers), UNBOUNDED)
    below = [
        (np.where(tail == NONE, NONE, layers), first_column + tail, -1)
        for tail in (circuit.layer_left, circuit.layer_right)
    ]
    rows.add(zero, zero, (layers, total, 1), (layer, edges, -steps), *below)
    reach = np.maximum.reduceat(np.abs(steps), first_edge[:-1]).sum() + 1
    for limits, sign in ((circuit.ceilings, 1), (circuit.floors, -1)):
        ceiling = np.append(sign * limits[:, counter], reach)[circuit.guard].clip(-reach, reach)
        rows.add(-free, zero, (layers, total, sign), (layer, edges, -ceiling))


def checked(circuit: Circuit, edges: NDArray[np.int64]) -> Selection | None:
    """The selection of these edges, if in exact arithmetic they are a valid derivation."""
    edges = np.sort(edges)
    totals = {NONE: np.zeros_like(circuit.low)}
    for edge, head in zip(edges.tolist(), _heads(circuit)[edges].tolist(), strict=True):
        tails = [tail for tail in (circuit.left[edge], circuit.right[edge]) if tail != NONE]
        if head in totals or any(tail not in totals for tail in tails):
            return None
        total = totals[head] = circuit.steps[edge] + sum(totals.pop(tail) for tail in tails)
        guard = circuit.guard[edge]
        if guard != NONE and not _within(total, circuit.floors[guard], circuit.ceilings[guard]):
            return None
    root = len(circuit.edge_start) - 2
    if set(totals) != {NONE, root} or not _within(totals[root], circuit.low, circuit.high):
        return None
    marks = np.zeros(circuit.items + 1, np.int64)
    np.add.at(marks, circuit.item[edges], circuit.mark[edges])
    return Selection(int(circuit.value[edges].sum()), marks[:NONE].copy())


def _heads(circuit: Circuit) -> NDArray[np.int64]:
    return np.repeat(np.arange(len(circuit.edge_start) - 1), np.diff(circuit.edge_start))


def _within(totals: NDArray[np.int64], low: NDArray[np.int64], high: NDArray[np.int64]) -> bool:
    return bool(((low <= totals) & (totals <= high)).all())
