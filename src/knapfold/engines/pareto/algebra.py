"""Two dense operations, kept off BLAS's threads.

Those stall for whole time slices on a busy machine, and their number changes the rounding.
"""

from __future__ import annotations

import numpy as np

from knapfold import jit
from knapfold.engines.pareto.shape import Floats
from knapfold.jit import kernel

_FEW_COLUMNS, _FEW_UNKNOWNS = 32, 90


def gram(rows: Floats) -> Floats:
    """`rows.T @ rows`."""
    if rows.shape[1] <= _FEW_COLUMNS:
        return np.asarray(np.einsum("ij,ik->jk", rows, rows))
    jit.expect(rows.size * 4)
    product = np.zeros((rows.shape[1], rows.shape[1]))
    _add_squares(rows, product)
    return product


def solve(system: Floats, right_side: Floats) -> Floats:
    """For a positive definite system."""
    if len(system) <= _FEW_UNKNOWNS:
        return np.linalg.solve(system, right_side).astype(float)
    jit.expect(len(system) ** 3)
    table = np.hstack([system, right_side[:, None]]).copy()
    _eliminate(table)
    return table[:, -1]


@kernel
def _add_squares(rows: Floats, product: Floats) -> None:
    for row in rows:
        for one in range(len(row)):
            factor, line = row[one], product[one]
            for other in range(len(row) if factor != 0.0 else 0):
                line[other] += factor * row[other]


@kernel
def _eliminate(table: Floats) -> None:
    """Solve for the last column, in place. By symmetry, the upper triangle is enough."""
    size = len(table)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = table[pivot, row] / table[pivot, pivot]
            source, line = table[pivot, row:], table[row, row:]
            for column in range(len(line) if abs(factor) > 1e-14 else 0):
                line[column] -= factor * source[column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            table[row, size] -= table[row, column] * table[column, size]
        table[row, size] /= table[row, row]
