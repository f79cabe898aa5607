"""What each layer adds to each counter: a sum of the nodes that it computes."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from operator import mul
from typing import Any

import numpy as np

from knapfold.arrays import UNBOUNDED, Integers, group
from knapfold.kernels.opcodes import SURELY_NARROW
from knapfold.steps.counting import Tally
from knapfold.steps.graph import Graph, saturated


class Amounts:
    """In order of layer. The parts of amount `k` are `start[k]:start[k + 1]`.

    Attributes:
        tally: By amount, as are `layer`, `unit` and `is_wide`.
        unit: The factor that it lacks.
        is_wide: Whether Python has to add it up.
        node: By part, as is `factor`.
    """

    def __init__(
        self, graph: Graph, tallies: list[Tally], places: Integers, sign: int | None, rough: Any
    ) -> None:
        """With a `sign` the one tally is a value that streams, perhaps in `rough` units."""
        self._must_fit, self._rough_unit = sign is not None, rough
        nodes = np.fromiter(chain.from_iterable(each.parts for each in tallies), np.int64)
        factors = _exact([*chain.from_iterable(each.parts.values() for each in tallies)])
        owners = np.arange(len(tallies)).repeat([len(each.parts) for each in tallies])
        layers = np.maximum(places[nodes], 0)
        order, first, amount = group(layers * len(tallies) + owners)
        self.start, self.node = np.append(first, len(order)), nodes[order]
        self.tally, self.layer = owners[order[first]], layers[order[first]]
        self.unit = np.ones(len(first), np.int64)
        if sign is None and len(first):
            self.unit = abs(np.gcd.reduceat(factors[order], first))
        self.factor = factors[order] // self.unit[amount[order]] * (sign or 1)
        low, high = (np.asarray(each)[self.node] for each in (graph.packed.low, graph.packed.high))
        sizes = np.maximum(-low, high).clip(1) * abs(saturated(self.factor).astype(np.float64))
        self.is_wide = np.bincount(amount[order], sizes, len(first)) >= SURELY_NARROW
        self.is_wide |= bool(rough)

    @property
    def rows(self) -> tuple[Integers, Integers]:
        """Of the amounts and of the parts, for the assembler."""
        amounts = np.column_stack((self.layer, self.start[:-1], self.start[1:], self.is_wide))
        return amounts, np.column_stack((self.node, saturated(self.factor)))

    def nodes_of(self, amount: int) -> tuple[int, ...]:
        return tuple(self.node[self.start[amount] : self.start[amount + 1]].tolist())

    def in_python(self, amount: int) -> Callable[..., Any]:
        """One that must fit a register, and does not, is given as one that is plainly too large."""
        factors = self.factor[self.start[amount] : self.start[amount + 1]].tolist()
        must_fit, unit = self._must_fit, self._rough_unit

        def total(*values: Any) -> Any:
            exact = sum(map(mul, factors, values))
            if not must_fit:
                return exact
            exact = exact * unit.denominator // unit.numerator if unit else exact
            return int(exact) if abs(exact) < UNBOUNDED and exact == int(exact) else UNBOUNDED

        return total


def _exact(numbers: list[int]) -> Integers:
    return np.array(numbers, np.int64 if max(map(abs, numbers), default=0) < UNBOUNDED else object)
