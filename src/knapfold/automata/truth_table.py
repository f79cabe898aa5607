"""A table with a verdict and a number for every marking, as a machine.

It is the table's decision diagram, with the numbers on its edges: two prefixes reach the same state
if their completions have the same verdicts, and numbers that differ by a constant.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from knapfold.arrays import Flags, Integers
from knapfold.automata.model import Counter, Ending, ListMachine, Move, Step
from knapfold.errors import InternalFault, RuleError


class TruthTable(ListMachine):
    """Reads the items in input order. The table is in the order of `itertools.product`.

    Attributes:
        counter: Totals a valid marking's number.
    """

    is_listed = True

    def __init__(self, radices: Sequence[int], is_valid: Flags, numbers: Integers) -> None:
        self.classes, self.counter = np.arange(len(radices)), Counter("the table's number")
        self._layers: list[tuple[list[list[int]], list[list[int]]]] = []
        state, offset = is_valid.astype(np.int64), numbers * is_valid
        for radix in reversed(radices):
            targets, offsets = state.reshape(-1, radix), offset.reshape(-1, radix)
            is_valid = is_valid.reshape(-1, radix)
            offset = offsets.max(axis=1)
            gains = (offsets - offset[:, None]) * is_valid
            rows, state = np.unique(np.hstack([targets, gains]), axis=0, return_inverse=True)
            self._layers.insert(0, (rows[:, :radix].tolist(), rows[:, radix:].tolist()))
            is_valid = np.logical_or.reduce(is_valid, axis=1)
        self._start, self._offset = int(state.item()), int(offset.item())

    def start(self) -> int:
        return self._start

    def step(self, state: int, item_class: int, level: int) -> list[Move]:
        targets, gains = self._layers[item_class]
        return [Move(targets[state][level], self._steps(gains[state][level]))]

    def finish(self, state: int) -> list[Ending]:
        return [Ending(bool(state), steps=self._steps(self._offset))]

    def too_many_states(self, states: list[Any]) -> RuleError:
        raise InternalFault("A table of few markings has too many states.")

    def _steps(self, gain: int) -> tuple[Step, ...]:
        return (Step(self.counter, gain),) if gain else ()
