"""A circuit with more or fewer counters."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import UNBOUNDED, Circuit


def with_counter(circuit: Circuit, steps: NDArray[np.int64], low: int, high: int) -> Circuit:
    """With a further limit, on a new counter that has these steps by edge and no guard."""
    unguarded = np.full(len(circuit.floors), UNBOUNDED, np.int64)
    return circuit._replace(
        steps=np.column_stack([circuit.steps, steps]),
        floors=np.column_stack([circuit.floors, -unguarded]),
        ceilings=np.column_stack([circuit.ceilings, unguarded]),
        low=np.append(circuit.low, low),
        high=np.append(circuit.high, high),
    )


def take_counters(circuit: Circuit, counters: Sequence[int] | NDArray[np.int64]) -> Circuit:
    """With only these counters, in this order."""
    kept = np.asarray(counters, np.int64)
    fields = ("steps", "floors", "ceilings", "low", "high")
    return circuit._replace(**{name: getattr(circuit, name).take(kept, axis=-1) for name in fields})
