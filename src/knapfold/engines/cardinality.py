"""A second multiplier, on the number of chosen items.

Where each item is worth about a rate times its step plus a fixed premium, one multiplier earns a
fraction of a premium that no selection can. A count is whole: it is at most `k` or at least
`k + 1`, and pricing that on each side gives a bound with no such fraction.
"""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import MAGNITUDE, UNBOUNDED, Circuit
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import relax

_SAMPLE = 4096
_TRIES = 5


def tighten_by_count(circuit: Circuit, count: int, budget: Budget, ledger: Ledger) -> None:
    """Lower the bound, if values carry a premium. `count` is that of a good selection."""
    premium = _premium(circuit)
    if not premium:
        return
    own_side, other_side = _bound(circuit, premium, count, budget), UNBOUNDED
    other_count = count + (1 if premium > 0 else -1)
    for attempt in range(_TRIES):
        if ledger.closed or own_side >= ledger.bound:
            return
        bound = _bound(circuit, -premium * 8**attempt, other_count, budget)
        if bound >= other_side:
            return
        other_side = bound
        ledger.tighten(max(own_side, other_side))


def _premium(circuit: Circuit) -> int:
    """The fixed part of a chosen item's value by least squares, or 0 if it is lost in the noise."""
    edges = np.flatnonzero(circuit.mark)
    edges = edges[:: 1 + len(edges) // _SAMPLE]
    if len(edges) < 3:
        return 0
    copies = circuit.mark[edges]
    steps, values = circuit.steps[edges, 0] / copies, circuit.value[edges] / copies
    spread = steps - steps.mean()
    if not spread.any():
        return 0
    fixed = values - steps * ((spread * values).sum() / (spread * spread).sum())
    return round(float(fixed.mean())) if 4 * fixed.std() < abs(fixed.mean()) else 0


def _bound(circuit: Circuit, price: int, count: int, budget: Budget) -> int:
    """A bound for counts up to `count` if `price` is positive, and from `count` up if negative."""
    if abs(price) * circuit.mark.sum(dtype=np.float64) >= MAGNITUDE:
        return UNBOUNDED
    scratch = Ledger()
    relax(circuit._replace(value=circuit.value - price * circuit.mark), budget, scratch)
    return scratch.bound + price * count
