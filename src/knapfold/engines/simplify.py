"""Dropping the counters, limits and guards that cannot bind, and the common factor of the steps."""

from __future__ import annotations

import numpy as np

from knapfold.circuit.counter_edits import take_counters
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.engines.aliases import merge_aliases, without_guards
from knapfold.engines.pricing import Integers
from knapfold.engines.windows import spans
from knapfold.jit import kernel


def simplify(circuit: Circuit) -> Circuit | None:
    """A circuit with the same valid derivations, or None if one counter rules them all out."""
    if len(circuit.low) > 1 and len(circuit.floors):
        circuit = merge_aliases(circuit)
    low, high = circuit.low.copy(), circuit.high.copy()
    binding, guarded = [], False
    for counter in range(len(low)):
        windows, clipped = spans(circuit, counter)
        least, most = windows.low[-2], windows.high[-2]
        if max(least, low[counter]) > min(most, high[counter]):
            return None
        low[counter] = low[counter] if low[counter] > least else -UNBOUNDED
        high[counter] = high[counter] if high[counter] < most else UNBOUNDED
        guarded |= clipped
        if clipped or low[counter] > least or high[counter] < most:
            binding.append(counter)
    circuit = circuit._replace(low=low, high=high)
    if len(circuit.floors) and not guarded:
        circuit = without_guards(circuit)
    if len(binding) < len(low):
        circuit = take_counters(circuit, binding)
    return _in_coarsest_units(circuit) if len(binding) == 1 else circuit


def _in_coarsest_units(circuit: Circuit) -> Circuit | None:
    unit = int(common_factor(circuit.steps.ravel()))
    if unit == 1:
        return circuit

    def down(bounds: Integers) -> Integers:
        return np.where(np.abs(bounds) >= UNBOUNDED, bounds, bounds // unit)

    circuit = circuit._replace(
        steps=circuit.steps // unit,
        floors=-down(-circuit.floors),
        ceilings=down(circuit.ceilings),
        low=-down(-circuit.low),
        high=down(circuit.high),
    )
    return circuit if circuit.low[0] <= circuit.high[0] else None


@kernel
def common_factor(numbers: Integers) -> int:
    """Their greatest common divisor, or 1 if all are zero."""
    divisor = 0
    for number in numbers:
        rest = abs(number)
        while rest:
            divisor, rest = rest, divisor % rest
        if divisor == 1:
            break
    return max(divisor, 1)
