"""Folds over layers that compute only where a label meets carries that it has not met before.

Carries soon repeat, which is why Python does next to no work for each item.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from operator import ne
from typing import Any, NamedTuple

import numpy as np

from knapfold.runtime.limits import Budget

_LAYERS_BETWEEN_CHECKS = 50_000
_SHORTEST_STRETCH = 8
_ROWS_BEFORE_A_LEAP = 4000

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
    labels: Sequence[Hashable],
    first: Sequence[int],
    second: Sequence[int],
    compute: Compute,
    budget: Budget,
) -> tuple[list[int], Any]:
    """Each layer's result, and the last carry. `first` and `second` name a layer's operands."""
    known: dict[Hashable, tuple[int, int]] = {}
    carries: list[int | None] = [None] * (len(labels) + 1)  # So that layer -1 carries None.
    results = [0] * len(labels)
    operands = zip(labels, first, second, strict=True)
    for start in range(0, len(labels), _LAYERS_BETWEEN_CHECKS):
        budget.check()
        layers = range(start, start + _LAYERS_BETWEEN_CHECKS)
        for layer, (label, one, other) in zip(layers, operands, strict=False):
            key = (label, carries[one], carries[other])
            found = known.get(key)
            if found is None:
                found = known[key] = compute(layer, key[1], key[2])
            carries[layer], results[layer] = found
    return results, carries[-2]


def scan_path(
    labels: Sequence[Hashable],
    compute: Compute,
    budget: Budget,
    leap: Callable[[Stretch], Leap | None] = lambda _: None,
) -> tuple[list[int], Any]:
    """As `scan`, where each layer reads the one before. A run of one label ends at a fixed point.

    Where that is long in coming, `leap` is offered what is left of the run, but its last layer.
    """
    changes = np.flatnonzero(np.frombuffer(bytes(map(ne, labels, labels[1:])), np.bool_)) + 1
    if 4 * len(changes) > len(labels):
        return scan(labels, range(-1, len(labels) - 1), [-1] * len(labels), compute, budget)
    walk = _Walk(compute, leap)
    for start, stop in pairwise([0, *changes.tolist(), len(labels)]):
        budget.check()
        walk.run(labels[start], start, stop)
    return walk.results, walk.carry


class _Walk:
    def __init__(self, compute: Compute, leap: Callable[[Stretch], Leap | None]) -> None:
        self._compute, self._leap = compute, leap
        self._known: dict[Hashable, tuple[int, int]] = {}
        self.results: list[int] = []
        self.carry: Any = None

    def run(self, label: Hashable, start: int, stop: int) -> None:
        earlier: Any = None
        while (layer := len(self.results)) < stop:
            key = label, self.carry
            if key not in self._known:
                stretch = Stretch(range(layer, stop - 1), layer - start, earlier, self.carry)
                if layer > start and len(stretch.layers) > 1 and (leap := self._leap(stretch)):
                    middle = [leap.middle] * (len(stretch.layers) - 2)
                    self.results += [leap.first, *middle, leap.last]
                    self.carry = leap.carry
                    continue
                self._known[key] = self._compute(layer, self.carry, None)
            earlier, (self.carry, result) = self.carry, self._known[key]
            self.results += [result] * (stop - layer if self.carry == earlier else 1)
