"""Folds over layers that compute only where a label meets carries that it has not met before.

Carries soon repeat, which is why Python does next to no work for each item.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels.layers import Repeats
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple

_LAYERS_BETWEEN_CHECKS = 50_000
_SHORTEST_STRETCH = 4
_ROWS_BEFORE_A_LEAP = 60

Labels = Integers | Sequence[Hashable]
"""By layer. An array of numbers is much the quicker."""

Compute = Callable[[int, Any, Any], tuple[int, int]]
"""From a layer and the carries of its operands (None where it has none) to its carry and result."""


class Stretch(NamedTuple):
    """Layers of a path that share a label with those before them, where carries still change."""

    layers: range
    behind: int
    """How many layers before them have that label."""
    earlier: int
    carry: int
    """The carries of the two layers before them."""

    def is_worth_a_leap(self, rows: int) -> bool:
        """Given the size of a table here."""
        is_long = min(self.behind, len(self.layers)) >= _SHORTEST_STRETCH
        return is_long and self.behind * rows >= _ROWS_BEFORE_A_LEAP


class Leap(NamedTuple):
    """A whole stretch at once: the carry of its last layer, and the results of its layers."""

    carry: int
    first: int
    middle: int
    last: int


def scan(
    labels: Labels, first: Integers, second: Integers, compute: Compute, budget: Budget
) -> tuple[Integers, Any]:
    """Each layer's result, and the last carry. `first` and `second` name a layer's operands."""
    count = len(labels)
    carries, results = np.full(count + 1, NONE), np.empty(count, np.int64)
    repeats = Repeats(_numbered(labels), first, second, carries, results)
    for layer in range(0, count, _LAYERS_BETWEEN_CHECKS):
        budget.check()
        stop = min(layer + _LAYERS_BETWEEN_CHECKS, count)
        while (layer := repeats.fill(layer, stop)) < stop:
            one, other = carries.item(first.item(layer)), carries.item(second.item(layer))
            carries[layer], results[layer] = compute(
                layer, None if one == NONE else one, None if other == NONE else other
            )
            layer += 1
    return results, carries.item(-2)


def scan_path(
    labels: Labels,
    compute: Compute,
    budget: Budget,
    leap: Callable[[Stretch], Leap | None] = lambda _: None,
) -> tuple[Integers, Any]:
    """As `scan`, where each layer reads the one before. A run of one label ends at a fixed point.

    Where that is long in coming, `leap` is offered what is left of the run, but its last layer.
    """
    numbers, count = _numbered(labels), len(labels)
    changes = (numbers[1:] != numbers[:-1]).nonzero()[0] + 1
    if 4 * len(changes) > count:
        return scan(numbers, np.arange(-1, count - 1), np.full(count, NONE), compute, budget)
    walk = _Walk(compute, leap, count)
    for start, stop in pairwise([0, *changes.tolist(), count]):
        budget.check()
        walk.run(numbers.item(start), start, stop)
    return walk.results, walk.carry


def _numbered(labels: Labels) -> Integers:
    if isinstance(labels, np.ndarray):
        return np.ascontiguousarray(labels, np.int64)
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.fromiter(map(numbers.__getitem__, labels), np.int64, len(labels))


class _Walk:
    def __init__(
        self, compute: Compute, leap: Callable[[Stretch], Leap | None], layers: int
    ) -> None:
        self._compute, self._leap = compute, leap
        self._known: dict[Hashable, tuple[int, int]] = {}
        self.results = np.empty(layers, np.int64)
        self.carry: Any = None

    def run(self, label: int, start: int, stop: int) -> None:
        earlier: Any = None
        layer = start
        while layer < stop:
            key = label, self.carry
            if key not in self._known:
                stretch = Stretch(range(layer, stop - 1), layer - start, earlier, self.carry)
                if layer > start and len(stretch.layers) > 1 and (leap := self._leap(stretch)):
                    self.results[layer : stop - 1] = leap.middle
                    self.results[layer], self.results[stop - 2] = leap.first, leap.last
                    self.carry, layer = leap.carry, stop - 1
                    continue
                self._known[key] = self._compute(layer, self.carry, None)
            earlier, (self.carry, result) = self.carry, self._known[key]
            if self.carry == earlier:
                self.results[layer:stop] = result
                return
            self.results[layer] = result
            layer += 1
