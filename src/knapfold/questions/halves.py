"""Counting and sampling by meeting in the middle, where few items have too many totals for tables.

A path is cut in two. Each side lists the total of every one of its derivations, so a place in a
list names a derivation. The valid pairs are then found by sorting.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE
from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.derivations import selection_of
from knapfold.circuit.threading import thread
from knapfold.questions.axes import Axes
from knapfold.questions.rewriting import Integers, heads

_FEW_CELLS = 2**22
_MOST_EDGES = 5000
_THREADING_BYTES = 2**22
_MOST_ENTRIES = 2**26
_CELLS_BY_ENTRY = 32
"""About how many cells of a table take as long as one entry of a list."""
_BYTES_BY_ENTRY = 20


class _Sorted(NamedTuple):
    totals: Integers
    places: Integers
    """Where each total stands in the node's own list."""


class _Side:
    """The ways from one end of a path to each node. An edge leads from `origins` to `targets`.

    Attributes:
        sizes: By node, how many ways there are, in the order in which they can be worked out.
    """

    def __init__(self, origins: Integers, targets: Integers, nodes: range) -> None:
        self._links: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for edge, target in enumerate(targets.tolist()):
            self._links[target].append((edge, int(origins[edge])))
        self._nodes, self.sizes = nodes, {nodes[0]: 1}
        for node in nodes[1:]:
            size = sum(self.sizes[origin] for _, origin in self._links[node])
            self.sizes[node] = min(size, _MOST_ENTRIES + 1)

    def lists(self, steps: Integers, wanted: set[int], budget: Budget) -> dict[int, _Sorted]:
        """The totals of all the ways to these nodes."""
        totals, found = {self._nodes[0]: np.zeros(1, np.int64)}, {}
        for node in self._nodes[1 : max(map(self._nodes.index, wanted)) + 1]:
            budget.check()
            parts = [totals[origin] + steps[edge] for edge, origin in self._links[node]]
            totals[node] = np.concatenate([np.zeros(0, np.int64), *parts])
        for node in wanted:
            budget.check()
            places = np.argsort(totals[node], kind="stable")
            found[node] = _Sorted(totals.pop(node)[places], places)
        return found

    def edges(self, node: int, place: int) -> Iterator[int]:
        """The way that has this place in a node's list."""
        while node != self._nodes[0]:
            for edge, origin in self._links[node]:
                if place < self.sizes[origin]:
                    yield edge
                    break
                place -= self.sizes[origin]
            node = origin


class Cut:
    """A path with one counter and no guards, cut where its two sides are smallest.

    Attributes:
        entries: How many totals have to be listed and paired.
    """

    def __init__(self, path: Circuit) -> None:
        self.path, self.heads, root = path, heads(path), len(path.edge_start) - 2
        self.before = _Side(path.left.astype(np.int64), self.heads, range(NONE, root + 1))
        self.after = _Side(self.heads, path.left.astype(np.int64), range(root, NONE, -1))
        up_to = list(accumulate(self.before.sizes.values()))
        down_to = list(accumulate(self.after.sizes.values()))[::-1]
        node = min(range(root + 1), key=lambda each: up_to[each] + down_to[each])
        self.crossing = np.flatnonzero((path.left < node) & (self.heads >= node))
        paired = sum(self.before.sizes[tail] for tail in path.left[self.crossing].tolist())
        self.entries = up_to[node] + down_to[node] + paired


def cheap_cut(axes: Axes, budget: Budget) -> Cut | None:
    """A cut that fits in memory and is quicker than tables, if there is one."""
    circuit, cells = axes.circuit, axes.most_cells()
    if len(circuit.low) > 1 or len(circuit.floors) or len(circuit.left) > _MOST_EDGES:
        return None
    if cells <= _FEW_CELLS or budget.memory < _THREADING_BYTES:
        return None
    path = thread(circuit, replace(budget, memory=_THREADING_BYTES), np.inf)
    if (path.right != NONE).any():
        return None
    cut, most = Cut(path), min(cells / _CELLS_BY_ENTRY, budget.memory / _BYTES_BY_ENTRY)
    return cut if cut.entries <= min(most, _MOST_ENTRIES) else None


class Halves:
    """The valid derivations of a cut path, numbered from 0.

    Attributes:
        count: How many there are.
    """

    def __init__(self, cut: Cut, budget: Budget) -> None:
        self._cut, self._budget = cut, budget
        path, steps = cut.path, cut.path.steps[:, 0]
        self._before = cut.before.lists(steps, set(path.left[cut.crossing].tolist()), budget)
        self._after = cut.after.lists(steps, set(cut.heads[cut.crossing].tolist()), budget)
        counts = [int(self._partners(edge)[1].sum()) for edge in cut.crossing.tolist()]
        self._starts = np.cumsum([0, *counts])
        self.count = int(self._starts[-1])

    def selections(self, numbers: Integers) -> list[Selection]:
        """The derivations with these numbers."""
        crossings = np.searchsorted(self._starts, numbers, side="right") - 1
        found: dict[int, Selection] = {}
        for crossing in np.unique(crossings).tolist():
            asked = np.flatnonzero(crossings == crossing)
            edge, offsets = int(self._cut.crossing[crossing]), numbers[asked]
            through = self._through(edge, offsets - self._starts[crossing])
            found.update(zip(asked.tolist(), through, strict=True))
        return [found[place] for place in range(len(numbers))]

    def _partners(self, edge: int) -> tuple[Integers, Integers]:
        """For each total before an edge, the first total after it that fits, and how many do."""
        self._budget.check()
        path = self._cut.path
        reached = self._before[int(path.left[edge])].totals + path.steps[edge, 0]
        after = self._after[int(self._cut.heads[edge])].totals
        first = np.searchsorted(after, path.low[0] - reached)
        stop = np.searchsorted(after, path.high[0] - reached, side="right")
        return first, (stop - first).clip(0)

    def _through(self, edge: int, numbers: Integers) -> Iterator[Selection]:
        cut, (first, counts) = self._cut, self._partners(edge)
        tail, head, ends = int(cut.path.left[edge]), int(cut.heads[edge]), np.cumsum(counts)
        entries = np.searchsorted(ends, numbers, side="right")
        partners = first[entries] + numbers - (ends[entries] - counts[entries])
        before, after = self._before[tail].places[entries], self._after[head].places[partners]
        for one, other in zip(before.tolist(), after.tolist(), strict=True):
            self._budget.check()
            edges = [*cut.before.edges(tail, one), edge, *cut.after.edges(head, other)]
            yield selection_of(cut.path, np.array(edges, np.int32))
