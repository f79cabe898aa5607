"""Two dense operations, kept off BLAS's threads.

Those stall for whole time slices on a busy machine, and their number changes the rounding.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Floats
from knapfold.kernels import algebra

_FEW_COLUMNS, _FEW_UNKNOWNS = 32, 90


def gram(rows: Floats) -> Floats:
    """`rows.T @ rows`."""
    if rows.shape[1] <= _FEW_COLUMNS:
        return np.asarray(np.einsum("ij,ik->jk", rows, rows))
    product = np.zeros((rows.shape[1], rows.shape[1]))
    algebra.add_squares(np.ascontiguousarray(rows), product)
    return product


def solve(system: Floats, right_side: Floats) -> Floats:
    """For a positive definite system."""
    if len(system) <= _FEW_UNKNOWNS:
        return np.linalg.solve(system, right_side).astype(float)
    table = np.hstack([system, right_side[:, None]]).copy()
    algebra.eliminate(table)
    return table[:, -1]
