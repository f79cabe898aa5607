"""Dense linear algebra on one thread, in a fixed order of operations."""

from __future__ import annotations

import cython

from knapfold.arrays import Floats


def add_squares(rows: Floats, product: Floats) -> None:
    """product += rows.T @ rows"""
    with cython.nogil:
        for row in range(rows.shape[0]):
            for one in range(rows.shape[1]):
                factor = rows[row, one]
                for other in range(rows.shape[1] if factor != 0.0 else 0):
                    product[one, other] += factor * rows[row, other]


def eliminate(table: Floats) -> None:
    """Solve for the last column, in place. By symmetry, the upper triangle is enough."""
    size = len(table)
    with cython.nogil:
        for pivot in range(size):
            for row in range(pivot + 1, size):
                factor = table[pivot, row] / table[pivot, pivot]
                for column in range(row, size + 1 if abs(factor) > 1e-14 else row):
                    table[row, column] -= factor * table[pivot, column]
        for done in range(size):
            row = size - 1 - done
            for column in range(row + 1, size):
                table[row, size] -= table[row, column] * table[column, size]
            table[row, size] /= table[row, row]
