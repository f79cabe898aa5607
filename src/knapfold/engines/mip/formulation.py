"""A circuit as a mixed-integer program.

There is a binary for each edge, and a node is left as often as it is used. A counter with guards
also has a variable for its total at each layer.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.model import LayeredCircuit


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


def formulate(circuit: LayeredCircuit) -> dict[str, Any]:
    """Plain arrays, which the worker reads without importing this package."""
    edges, rows = np.arange(circuit.edges), _Rows()
    is_root = np.arange(circuit.nodes) == circuit.root
    uses = [(tail, edges, -1) for tail in (circuit.left, circuit.right)]
    rows.add(is_root * 1.0, is_root * 1.0, (circuit.head, edges, 1), *uses)
    edge, counter = np.nonzero(circuit.steps)
    rows.add(circuit.low, circuit.high, (counter, edge, circuit.steps[edge, counter]))
    columns = len(edges)
    guarded = ((circuit.floors > -UNBOUNDED) | (circuit.ceilings < UNBOUNDED)).any(axis=0)
    for each in np.flatnonzero(guarded).tolist():
        _add_guards(circuit, each, columns, rows)
        columns += circuit.layers
    return {"value": circuit.value.astype(float), "columns": columns, **rows.arrays()}


def _add_guards(circuit: LayeredCircuit, counter: int, first_column: int, rows: _Rows) -> None:
    """A derivation has one edge in each layer, so the guard in force there is a sum over edges."""
    edges, layers = np.arange(circuit.edges), np.arange(circuit.layers)
    layer, steps = circuit.edge_tier, circuit.steps[:, counter]
    total, zero, free = first_column + layers, 0 * layers, np.full(len(layers), UNBOUNDED)
    below = [
        (np.where(tail == NONE, NONE, layers), first_column + tail, -1)
        for tail in (circuit.layer_left, circuit.layer_right)
    ]
    rows.add(zero, zero, (layers, total, 1), (layer, edges, -steps), *below)
    reach = np.maximum.reduceat(np.abs(steps), circuit.first_edges).sum() + 1
    for limits, sign in ((circuit.ceilings, 1), (circuit.floors, -1)):
        ceiling = np.append(sign * limits[:, counter], reach)[circuit.guard].clip(-reach, reach)
        rows.add(-free, zero, (layers, total, sign), (layer, edges, -ceiling))
